"""A rigid body on a pivot, and the bodies of the paper."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Protocol

import numpy as np

from reference_impl import validation
from reference_impl.arrays import E3, I3, Matrix, Vector
from reference_impl.errors import InvalidInput

# The paper states no g. This one gives its costs.
GRAVITY = 9.81


class BodyLike(Protocol):
    """Any object with a body's four attributes."""

    @property
    def m(self) -> float: ...
    @property
    def g(self) -> float: ...
    @property
    def J(self) -> Matrix: ...
    @property
    def rho(self) -> Vector: ...


@dataclass(frozen=True, eq=False)
class Body:
    """A rigid body on a frictionless pivot, in uniform gravity.

    Parameters
    ----------
    m : float
        The mass, in kg.
    g : float
        The acceleration of gravity along the inertial axis +e₃, in m/s². It may be zero.
    J : array_like, shape (3, 3)
        The inertia about the pivot in the body frame, in kg m². It must be symmetric and positive
        definite.
    rho : array_like, shape (3,)
        The vector ρ from the pivot to the centre of mass in the body frame, in metres.
    """

    m: float
    g: float
    J: Matrix
    rho: Vector

    def __post_init__(self) -> None:
        vars(self).update(
            m=validation.positive("m", self.m),
            g=validation.number("g", self.g),
            J=validation.inertia("J", self.J),
            rho=validation.vector("rho", self.rho),
        )
        # The values cached below must not go stale.
        self.J.flags.writeable = self.rho.flags.writeable = False

    @cached_property
    def J_d(self) -> Matrix:
        """The nonstandard moment of inertia ½ tr(J) I − J, of shape (3, 3), in kg m²."""
        return np.asarray(np.trace(self.J) / 2 * I3 - self.J)

    @cached_property
    def is_physical(self) -> bool:
        """Whether, as in any real body, no moment exceeds the other two together."""
        return bool(np.linalg.eigvalsh(self.J_d)[0] >= -1e-14 * np.trace(self.J))

    @cached_property
    def J_inverse(self) -> Matrix:
        """J⁻¹, of shape (3, 3)."""
        return np.linalg.inv(self.J)

    @cached_property
    def mg_rho(self) -> Vector:
        """m g ρ, of shape (3,), in N m. The motion depends on m, g and ρ only through this."""
        return self.m * self.g * self.rho


def as_body(body: BodyLike) -> Body:
    """Convert any object with the attributes m, g, J and rho to a `Body`."""
    if isinstance(body, Body):
        return body
    missing = [name for name in ("m", "g", "J", "rho") if not hasattr(body, name)]
    if missing:
        raise InvalidInput(f"body needs m, g, J and rho, but has no {', '.join(missing)}")
    m, g = validation.positive("m", body.m), validation.number("g", body.g)
    J, rho = validation.array("J", body.J, 3, 3), validation.vector("rho", body.rho)
    return _body_with(m, g, J.tobytes(), rho.tobytes())


@lru_cache(maxsize=16)
def _body_with(m: float, g: float, J: bytes, rho: bytes) -> Body:
    """Build a body, or reuse a recent one: a caller usually gives the same at every step."""
    return Body(m, g, np.frombuffer(J).reshape(3, 3), np.frombuffer(rho))


def elliptical_cylinder(
    a: float, b: float, length: float, m: float = 1.0, g: float = GRAVITY
) -> Body:
    """Build a solid elliptical cylinder along e₃, with its pivot at the centre of an end face.

    Parameters
    ----------
    a, b : float
        The semi-axes along e₁ and e₂, in metres.
    length : float
        The length, in metres.
    m : float, optional
        The mass, in kg.
    g : float, optional
        The acceleration of gravity, in m/s².

    Returns
    -------
    Body
        The cylinder.
    """
    for name, size in (("a", a), ("b", b), ("length", length), ("m", m)):
        validation.positive(name, size)
    xx, yy, zz = a * a / 4, b * b / 4, length * length / 3  # The means of x², y² and z².
    return Body(m, g, m * np.diag([yy + zz, xx + zz, xx + yy]), length / 2 * E3)


# "B" is an inference: the printed J is this cylinder's cut off at two decimals, and only the
# cylinder gives the paper's costs. See docs/paper.md.
BODIES: Mapping[str, Body] = MappingProxyType(
    {
        "A": Body(1.0, GRAVITY, np.diag([0.13, 0.28, 0.17]), 0.3 * E3),
        "B": elliptical_cylinder(0.3, 0.2, 0.8),
        "B-printed": Body(1.0, GRAVITY, np.diag([0.22, 0.23, 0.03]), 0.4 * E3),
    }
)
"""The paper's bodies by name: "A", "B", and "B-printed", which has the J printed for body B."""
