import pytest

from tests.power import floor, page

pytestmark = pytest.mark.heavy


@pytest.mark.parametrize("output", floor.OUTPUTS, ids=str)
def test_floor_is_as_documented_and_reaches_the_goal(apart, output):
    documented, id = {name: rest for name, *rest in page.read_rows("floor")}[str(output)]
    goal = floor.GOALS[output.function]
    assert float(documented) <= goal
    # At the floor itself the error is near the tolerance, and round-off has a say.
    assert apart(floor.catcher, output, min(goal, 2 * float(documented)), id)
    assert apart(floor.catcher, output, -goal, id)
