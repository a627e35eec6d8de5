"""A change of frames and of units."""

from typing import NamedTuple

from reference_impl.arrays import I3, Matrix


class Dimension(NamedTuple):
    """Powers of mass, length and time."""

    mass: int = 0
    length: int = 0
    time: int = 0


INERTIA, MOMENTUM, MOMENT = Dimension(1, 2), Dimension(1, 2, -1), Dimension(1, 2, -2)


class Change(NamedTuple):
    """New axes for the world and for the body, and the factors of new units."""

    world: Matrix = I3
    frame: Matrix = I3
    mass: float = 1.0
    length: float = 1.0
    time: float = 1.0

    def factor(self, dimension: Dimension) -> float:
        return self.mass**dimension.mass * self.length**dimension.length * self.time**dimension.time
