"""The geometric phase of a closed loop of Γ."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

import reference_impl
from reference_impl import Body
from reference_impl.arrays import I3, Array, Vector
from reference_impl.so3 import exp
from so3check.spec import builders, mixups, tolerances
from so3check.spec.builders import Loop, without_long_arcs
from so3check.spec.claims import Claims
from so3check.spec.curated import GENERAL, HARD_BODIES, TILTED, unit
from so3check.spec.function import Case, Diagnosis, FunctionSpec, Inputs, Oracle, Outputs, Truth
from so3check.spec.quantities import BODY, Angle, Directions
from so3check.spec.structure import COUNTS, LARGE_COUNT, Classes, Factor, constant, factors_of
from so3check.spec.tolerances import Bound, Bounds


class ClosedLoop(Directions):
    """The corners of a closed loop on the sphere, one to a row."""


@factors_of.register
def _(kind: ClosedLoop, claims: Claims) -> list[Factor]:
    def wavy(points: int) -> Callable[[Array], Array]:
        turn = 2 * np.pi * np.arange(points) / points
        tilts = exp((0.8 + 0.2 * np.sin(3 * turn))[:, None] * I3[1])
        return constant(exp(turn[:, None] * I3[2]) @ tilts @ I3[2] @ TILTED)

    def with_row(k: int, point: Vector, rows: Array) -> Array:
        return without_long_arcs([*rows[:k], point, *rows[k:]])

    def in_plane(k: int, rows: Array) -> Array:
        return without_long_arcs([unit(*row) for row in rows * (1 - I3[k])])

    sizes = {f"of {n} points": wavy(n) for n in (4, *COUNTS) if 3 < n < LARGE_COUNT}
    large = {f"of {n} points": wavy(n) for n in COUNTS if n > LARGE_COUNT}
    places = {
        f"with point {k + 1} at {'+' if sign > 0 else '−'}e{axis + 1}": partial(
            with_row, k, sign * I3[axis] + 0.0
        )
        for axis, sign, k in product((2, 0, 1), (1, -1), (0, 1))
    }
    places |= {f"in the plane {'xyz'[k]} = 0": partial(in_plane, k) for k in range(3)}
    repeats: Classes = {
        "closed by its first point": lambda rows: rows[[*range(len(rows)), 0]],
        "with its first point twice": lambda rows: rows[[0, *range(len(rows))]],
        "with every point twice": lambda rows: np.repeat(rows, 2, axis=0),
        "run twice": lambda rows: np.tile(rows, (2, 1)),
        "through its first point again": lambda rows: np.vstack(
            [rows, rows[0], unit(*rows[0] - rows[1])]
        ),
        "of one point, three times": lambda rows: rows[[0, 0, 0]],
    }
    return [Factor(sizes, alone=large), Factor(places, common=2), Factor(repeats, common=1)]


def _geometric_phase_tolerance(claims: Claims, body: Body, Gamma: Array) -> tuple[Bound]:
    """Return the tolerance of the phase, as a sum over the arcs.

    Each arc adds a term of up to 2π. An arc near a half circle gets more, because its ends
    determine it poorly.
    """
    opposite = np.linalg.norm(Gamma + np.roll(Gamma, -1, axis=0), axis=1)
    per_arc = 2 * np.pi * tolerances.rounding(claims) * np.linalg.cond(
        body.J
    ) + tolerances.stopping(claims)
    return (float(per_arc * np.sum(2 / opposite)),)


def _loops() -> Iterator[Case]:
    e1, e2, e3 = I3

    def circle(colatitude: float, points: int, turns: int = 1) -> list[Vector]:
        return [
            exp(2 * np.pi * turns * k / points * e3) @ exp(colatitude * e2) @ e3
            for k in range(points)
        ]

    loops = {
        "an octant": [e1, e2, e3],
        "an octant, clockwise": [e3, e2, e1],
        "an octant, closed by its first point": [e1, e2, e3, e1],
        "an octant, with a point repeated": [e1, e2, e2, e3],
        "out and back": [e1, unit(1, 2, 2), e3, unit(1, 2, 2)],
        "a lune through both poles": [e3, e1, -e3, unit(3, 4, 0)],
        "the equator": [e1, e2, -e1, -e2],
        "a figure of eight": [unit(2, 1, 2), unit(-1, -1, 3), unit(-1, 2, 3), unit(2, -2, 1)],
        "an arc of 170°": [e1, exp(np.radians(170) * unit(0, 3, 4)) @ e1, unit(1, 2, 2)],
        "arcs of 1e-5 to 1e-11": [
            *(exp(10.0**-k * unit(0, 3, 4)) @ e1 for k in (5, 7, 9, 11)),
            *(e1, e2, e3),
        ],
        "a small circle": circle(1e-3, 6),
        "a circle about the south pole": circle(2.9, 7),
        "a star, twice around": circle(0.8, 5, turns=2),
        "a fine circle": circle(0.6, 150),
    }
    yield "an octant of a sphere", Loop(HARD_BODIES["sphere"], I3)
    for name, points in loops.items():
        yield name, Loop(GENERAL, np.array(points))
    for name in ("body A", "body B", "flat plate", "nearly diagonal J", "a gram", "tonnes"):
        yield (
            f"a triangle, {name}",
            Loop(HARD_BODIES[name], np.array(loops["a figure of eight"][:3])),
        )
    # A quadrature is least accurate on the long arcs of a slender body.
    for k, name in product(range(3), ("an octant", "an arc of 170°", "a figure of eight")):
        rod = replace(GENERAL, J=np.diag(np.roll([1.0, 0.97, 0.051], k)))
        yield f"{name}, for a rod along e{(k + 2) % 3 + 1}", Loop(rod, np.array(loops[name]))


def _modulo_turns(got: Outputs, expected: Outputs, tolerance: Bounds) -> tuple[Outputs, Bounds]:
    """Shift the expected phase by whole turns, to the value nearest to the candidate's.

    The shift is capped. Otherwise any huge number would match, within its own rounding error.
    """
    turns = np.clip(np.round((got[0] - expected[0]) / (2 * np.pi)), -1000, 1000)
    return (expected[0] + 2 * np.pi * turns,), tolerance


GEOMETRIC_PHASE = FunctionSpec(
    name="geometric_phase",
    position=90,
    arguments=(BODY, ClosedLoop("Gamma", (None, 3))),
    outputs=(Angle("phase"),),
    returns="the phase of the closed loop of great arcs through the rows of `Gamma`",
    is_of_paper=True,
    claims=("precision", "tolerance"),
    checks=(
        *("generated", "oracle", "reversal", "subdivision", "circle", "body_frame", "units"),
        *("paper_cases",),
    ),
    cost_share=1 / 8,
    inputs=Inputs(
        ordinary=(GENERAL, TILTED),
        hard_cases=_loops,
        build=builders.loop,
        samples=16,
        search_share=0.01,
    ),
    truth=Truth(
        oracles=(Oracle("geometric_phase", reference_impl.geometric_phase),),
        slow_oracle=True,
        tolerance=_geometric_phase_tolerance,
        nearest=_modulo_turns,
    ),
    diagnosis=Diagnosis(
        mixups=(
            mixups.misread(
                "The sign is wrong. It returns the phase of the reversed loop.", "Gamma", np.flipud
            ),
            mixups.inaccuracy,
        ),
    ),
)
SPECS = (GEOMETRIC_PHASE,)
