"""General inputs, and distances taken without rounding the oracles' digits away."""

from types import SimpleNamespace

import mpmath
import numpy as np
from scipy.spatial.transform import Rotation

EPS = np.finfo(float).eps
E3 = (0, 0, 1)


def body(J, rho=(0, 0, 0), m=1, g=9.81):
    return SimpleNamespace(m=m, g=g, J=np.diag(J) if np.ndim(J) == 1 else J, rho=rho)


def rotation(rng):
    return Rotation.from_quat(rng.normal(size=4)).as_matrix()


def directions(rng, *shape):
    x = rng.normal(size=(*shape, 3))
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


def turned_inertia(rng, moments):
    Q = rotation(rng)
    J = Q @ np.diag(moments) @ Q.T
    return (J + J.T) / 2


def general(seed):
    """A body and a start with nothing special about them, in units near one."""
    rng = np.random.default_rng(seed)
    J = turned_inertia(rng, rng.uniform(1, 2, 3))
    return SimpleNamespace(
        body=body(J, 0.3 * directions(rng), m=rng.uniform(0.5, 2)),
        h=rng.uniform(0.02, 0.1),
        R=rotation(rng),
        Pi=rng.normal(size=3),
        u=rng.normal(size=3),
        lam=rng.normal(size=6),
    )


def flatten(x):
    if isinstance(x, tuple | list | np.ndarray):
        return [number for item in x for number in flatten(item)]
    return [x]


def distance(a, b):
    """The Euclidean distance of two nests of numbers; NaN if either holds one."""
    pairs = zip(flatten(a), flatten(b), strict=True)
    return mpmath.norm([mpmath.fsub(x, y, exact=True) for x, y in pairs])


def size(a):
    return mpmath.norm(flatten(a))


def relative(got, expected):
    return distance(got, expected) / size(expected)


def hat(v):
    return mpmath.matrix([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def exact(x):
    """An mpmath matrix, or column, with the very values of x."""
    return mpmath.matrix(np.asarray(x).tolist())
