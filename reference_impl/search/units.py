"""Scale a problem to natural units, so that the solver's constants suit every body."""

from dataclasses import dataclass

import numpy as np

from reference_impl.arrays import length
from reference_impl.bodies import Body
from reference_impl.errors import InvalidInput
from reference_impl.flow import Trajectory
from reference_impl.problem import Problem

# λ¹ goes as inertia²/time³, which must neither overflow nor vanish.
EXTREME = 1e60


@dataclass(frozen=True)
class Units:
    """Units of time and inertia. They are powers of two, so no conversion rounds."""

    time: float
    inertia: float

    @classmethod
    def natural_for(cls, problem: Problem) -> "Units":
        """Choose the units in which the mean inertia and the rate of the motion are near one."""
        time, inertia = 1 / typical_rate(problem), np.trace(problem.body.J) / 3
        if not all(1 / EXTREME < unit < EXTREME for unit in (time, inertia)):
            raise InvalidInput(
                f"the problem's time scale of {time:.3g} and inertia of {inertia:.3g} are too "
                "extreme for float64: choose other units"
            )
        return cls(*(float(2 ** np.round(np.log2(unit))) for unit in (time, inertia)))

    @property
    def momentum(self) -> float:
        return self.inertia / self.time

    def express(self, p: Problem) -> Problem:
        """Convert a problem to these units."""
        body = Body(
            p.body.m / self.inertia, p.body.g * self.time**2, p.body.J / self.inertia, p.body.rho
        )
        Pi0, Pi_target = p.Pi0 / self.momentum, p.Pi_target / self.momentum
        return Problem(body, p.h / self.time, p.N, p.R0, Pi0, p.R_target, Pi_target)

    def restore(self, path: Trajectory) -> Trajectory:
        """Convert a trajectory from these units back to those of the problem."""
        moment = self.momentum / self.time
        multiplier = np.repeat([moment * self.momentum, moment], 3)
        return Trajectory(path.R, path.Pi * self.momentum, path.lam * multiplier)


def typical_rate(p: Problem) -> float:
    """Return the largest of: the spin at either end, the swing frequency, and 1/T."""
    spins = [length(p.body.J_inverse @ Pi)[0] for Pi in (p.Pi0, p.Pi_target)]
    swing = np.sqrt(length(p.body.mg_rho)[0] / (np.trace(p.body.J) / 3))
    return float(max(*spins, swing, 1 / p.T))
