"""Libraries in which some functions follow the JPL convention, and the others Hamilton's."""

from types import SimpleNamespace

from tests.sound.algebra import conjugate, matrix_of, product
from tests.sound.attitudes import BY_QUATERNIONS as HAMILTON

JPL = {
    "from_quaternion": lambda q: matrix_of(q).T,
    "quaternion_multiply": lambda p, q: product(q, p),
    "quaternion_rotate": lambda q, v: HAMILTON["quaternion_rotate"](conjugate(q), v),
    "from_mrp": lambda sigma: HAMILTON["from_mrp"](sigma).T,
    "to_mrp": lambda R: HAMILTON["to_mrp"](R.T),
}


def library(*in_jpl):
    functions = {name: (JPL if name in in_jpl else HAMILTON)[name] for name in JPL}
    return SimpleNamespace(**functions, DECLARES={name: {} for name in functions})


throughout = library(*JPL)
only = SimpleNamespace(**{name: library(name) for name in JPL})
