"""Changes of frame and of units, as linear maps on the arguments and results of the contract."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reference_impl import Body
from reference_impl.arrays import I3, Matrix


@dataclass(frozen=True)
class Change:
    """New axes for the world and for the body, and the factors of new units."""

    world: Matrix | None = None
    frame: Matrix | None = None
    mass: float = 1.0
    length: float = 1.0
    time: float = 1.0

    def of(self, name: str, value: Any) -> Any:
        """The argument or result of this name, after the change."""
        if name == "body":
            g = value.g * self.length / self.time**2
            J, rho = self.of("J", value.J), self.of("rho", value.rho)
            return Body(value.m * self.mass, g, J, rho)
        if name in ("h", "N", "phase"):
            return value * self.time if name == "h" else value
        left, right = self._sides(name)
        return value @ right.T if left is None else left @ value @ right.T

    def of_tolerance(self, name: str, tolerance: Any, shape: tuple[int, ...]) -> Any:
        """What errors of up to `tolerance` in each entry of a result may become."""
        if name == "phase":
            return tolerance
        left, right = self._sides(name)
        spread = np.broadcast_to(tolerance, shape) @ np.abs(right.T)
        return spread if left is None else np.abs(left) @ spread

    def _sides(self, name: str) -> tuple[Matrix | None, Matrix]:
        """L and M, for X ↦ L X Mᵀ. A vector, or a table of them, has no L."""
        Q = I3 if self.frame is None else self.frame
        inertia = self.mass * self.length**2
        momentum = inertia / self.time
        moment = momentum / self.time
        if name in ("R", "R0", "R_next", "R_N"):
            return I3 if self.world is None else self.world, Q
        if name == "lam0":
            return None, np.kron(np.diag([moment * momentum, moment]), Q)
        if name == "Psi12":
            per_multiplier = np.diag([1 / (moment * momentum), 1 / moment])
            return np.kron(np.diag([1, momentum]), Q), np.kron(per_multiplier, Q)
        matrices = {"J": inertia, "F": 1, "A": 1, "B": 1 / momentum, "C": momentum, "D": 1}
        if name in matrices:
            return matrices[name] * Q, Q
        vectors = {"rho": self.length, "Gamma": 1, "u": moment}
        return None, (momentum if name.startswith("Pi") else vectors[name]) * Q
