import numpy as np
import pytest

from reference_impl import arrays
from reference_impl.so3 import hat
from tests.reference.support import E1, assert_close

RNG = np.random.default_rng(0)
M = RNG.normal(size=(2, 4, 3, 3)) + 4 * np.eye(3)
X, Y = RNG.normal(size=(2, 2, 4, 3))
LAWS = {
    "T": ((M,), np.transpose),
    "apply": ((M, X), np.dot),
    "apply_inverse": ((M, X), np.linalg.solve),
    "dot": ((X, Y), lambda x, y: [x @ y]),
    "outer": ((X, Y), np.outer),
    "length": ((X,), lambda x: [np.sqrt(x @ x)]),
    "trace_complement": ((M,), lambda A: np.trace(A) * np.eye(3) - A),
    "join": ((X, Y), np.append),
}


@pytest.mark.parametrize("name", LAWS)
def test_each_item_of_a_stack_gets_what_numpy_gives_it_alone(name):
    stacks, law = LAWS[name]
    function = getattr(arrays, name)
    for index in np.ndindex(2, 4):
        items = [stack[index] for stack in stacks]
        assert_close(function(*items), law(*items))
        assert_close(function(*stacks)[index], law(*items))


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_length_neither_underflows_nor_overflows(size):
    assert_close(arrays.length(size * np.array([3.0, 0, -4])) / size, [5])


def test_the_trace_complement_moves_a_matrix_inside_the_hat():
    A = M[0, 0]
    assert_close(hat(E1) @ A + A.T @ hat(E1), hat(arrays.trace_complement(A) @ E1))
