"""Explain a mismatch by fitting the effects that could cause it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from so3check.files.source import Floats
from so3check.text import number
from so3check.trajectory.log import Log
from so3check.trajectory.report import Finding, Value, percent
from so3check.trajectory.signals import rms
from so3check.trajectory.steps import Comparison, is_noise

Parameters = Mapping[str, Floats]  # By the name of the effect.
# Gives the residual of each step under some effects, scaled so that its RMS is the mismatch.
Model = Callable[[Parameters], Floats]

FITTED_STEPS = 600
_MOST_EFFECTS = 3
# Fits whose mismatches differ by less than this factor are equally good.
_TIE = 1.3
# The share of the mismatch that may remain. Noise cannot be fitted, so more of it may. Several
# effects can imitate much, so they must leave less.
_LEFT_AS_NOISE, _LEFT_BY_ONE, _LEFT_BY_SEVERAL = 0.5, 0.2, 0.05
# A fault of the rates that leaves only pure noise need explain just half of the squared mismatch.
# That is unsafe in the dynamics, where a torque that chatters between the rows looks like noise.
_LEFT_AS_PURE_NOISE, _PURE_NOISE_CORRELATION = 0.7, 0.05
# The models of some faults are of second order in the step, and leave about this share.
_LEFT_BY_THE_MODEL = 0.003
# Noise beyond this mismatch leaves too little of the motion to call the log right.
LOUDEST_NOISE = 0.6
_LARGEST_SUGGESTED_ACCURACY = 0.25


@dataclass(frozen=True)
class Effect:
    """One way in which a log can be wrong, and the parameters that say by how much."""

    name: str
    noun: str  # As in "this motion cannot tell that from a bias".
    describe: Callable[[Floats], tuple[str, Value]]
    starts: Sequence[Floats]  # The fit begins at the best of these.
    _: KW_ONLY
    cause: str
    is_discrete: bool = False  # One of the starts is the answer.
    # Effects of one family exclude each other. By default each is a family of its own.
    family: str = ""
    is_plausible: Callable[[Floats], bool] = lambda _: True
    # Of two effects that fit equally well, the one with the lower cost is named.
    extra_cost: float = 0

    @property
    def cost(self) -> float:
        return (0.5 if self.is_discrete else len(self.starts[0])) + self.extra_cost


@dataclass(frozen=True)
class Fit:
    effects: tuple[Effect, ...]
    parameters: Parameters
    mismatch: float
    rivals: tuple[Effect, ...] = ()  # Other causes that fit as well.

    @property
    def cost(self) -> float:
        return sum(effect.cost for effect in self.effects)


def delays(step: float, duration: float) -> list[Floats]:
    """Return trial delays up to a quarter of the log, the shortest first."""
    sizes = np.geomspace(step / 2, max(duration / 4, step), 16)
    return [np.array([sign * size]) for size in sizes for sign in (1, -1)]


def good_enough(comparison: Comparison, accuracy: float) -> float:
    """Return the mismatch below which a fit needs no further effect."""
    return min(max(comparison.resolution, _LEFT_BY_THE_MODEL * comparison.mismatch), accuracy)


def best_fit(model: Model, effects: Sequence[Effect], floor: float) -> Fit:
    """Add effects one at a time, and return the simplest set that fits about as well as any."""
    last = Fit((), {}, rms(model({})))
    fits = [last]
    while not last.effects or (len(last.effects) < _MOST_EFFECTS and last.mismatch > floor):
        families = {effect.family or effect.name for effect in last.effects}
        trials = [
            _fit(model, (*last.effects, effect), last.parameters)
            for effect in effects
            if (effect.family or effect.name) not in families
        ]
        chosen = min(trials, key=lambda trial: trial.mismatch)
        if chosen.mismatch > 0.95 * last.mismatch:
            break
        if chosen.mismatch < last.mismatch / 2:
            chosen = simplest(trials, floor)
        rivals = [
            trial.effects[-1]
            for trial in trials
            if trial.mismatch <= max(1.1 * chosen.mismatch, floor)
            and trial.effects[-1].cause != chosen.effects[-1].cause
        ]
        last = replace(chosen, rivals=tuple(rivals))
        fits += [last, *trials]
    # An effect that was chosen early may have only stood in for the later ones.
    for dropped in last.effects[:-1]:
        rest = tuple(effect for effect in last.effects if effect is not dropped)
        fits.append(_fit(model, rest, last.parameters))
    return simplest(fits, floor)


def simplest(fits: Sequence[Fit], floor: float) -> Fit:
    """Of the fits that are about as good as the best, return the first of the lowest cost."""
    limit = max(_TIE * min(fit.mismatch for fit in fits), floor)
    return min((fit for fit in fits if fit.mismatch <= limit), key=lambda fit: fit.cost)


def _fit(model: Model, effects: tuple[Effect, ...], known: Parameters) -> Fit:
    from scipy.optimize import least_squares  # It is slow to import, and a right log needs no fit.

    parameters = {effect.name: known[effect.name] for effect in effects if effect.name in known}
    for effect in effects:
        if effect.name not in known:
            scores = [rms(model(parameters | {effect.name: start})) for start in effect.starts]
            # Earlier starts are preferred: in a periodic motion, longer delays fit too.
            enough = min(scores) * (1 if effect.is_discrete else 1.1)
            parameters[effect.name] = effect.starts[int(np.argmax(np.less_equal(scores, enough)))]
    free = [effect.name for effect in effects if not effect.is_discrete]
    if free:
        cuts = np.cumsum([len(parameters[name]) for name in free])

        def unpacked(x: Floats) -> dict[str, Floats]:
            return parameters | dict(zip(free, np.split(x, cuts[:-1]), strict=True))

        start = np.concatenate([parameters[name] for name in free])
        if model(parameters).size <= 2 * len(start):
            return Fit(effects, parameters, np.inf)
        solution = least_squares(
            lambda x: model(unpacked(x)).ravel(), start, ftol=1e-4, gtol=1e-14, max_nfev=15
        )
        parameters = unpacked(solution.x)
    is_plausible = all(effect.is_plausible(parameters[effect.name]) for effect in effects)
    return Fit(effects, parameters, rms(model(parameters)) if is_plausible else np.inf)


def findings_of(
    fit: Fit,
    sample: Model,
    whole: Model,
    comparison: Comparison,
    accuracy: float,
    *,
    of_rates: bool = False,
) -> list[Finding]:
    """Name the effects of a fit, if they explain most of the mismatch of the whole log."""
    if not fit.effects:
        return []
    residual = whole(fit.parameters)
    before, after = comparison.mismatch, rms(residual)
    limit = max(accuracy, comparison.resolution)
    leaves_noise = is_noise(residual) and after < LOUDEST_NOISE
    share = _LEFT_BY_ONE if len(fit.effects) == 1 else _LEFT_BY_SEVERAL
    if leaves_noise or after <= comparison.resolution:
        share = _LEFT_AS_NOISE
        if of_rates and len(fit.effects) == 1 and is_noise(residual, _PURE_NOISE_CORRELATION):
            share = _LEFT_AS_PURE_NOISE
    if not after <= share * before:
        return []

    def without(effect: Effect) -> float:
        return rms(sample({k: v for k, v in fit.parameters.items() if k != effect.name}))

    ranked = sorted(fit.effects, key=without, reverse=True)
    findings: list[Finding] = []
    # The other effects improve the fit, but are within the accuracy.
    named = ranked[:1] + [effect for effect in ranked[1:] if without(effect) > limit]
    for effect in named:
        sentence, value = effect.describe(fit.parameters[effect.name])
        others = [other.noun for other in named if other is not effect]
        allowed = " and ".join(["that", *others, *["smaller effects"] * (named != ranked)])
        first, stop, rest = sentence.partition(". ")
        summary = (
            f"{first}; allowing for {allowed}, the mismatch falls from {percent(before)} to "
            f"{percent(after)}.{f' {rest}.' if stop else ''}"
        )
        if fit.rivals and effect is fit.effects[-1]:
            nouns = " or ".join(dict.fromkeys(rival.noun for rival in fit.rivals))
            summary += f" This motion cannot tell that from {nouns}."
        if not findings and leaves_noise and after > limit:
            summary += f" The rest looks like noise, which --accuracy {enough(after)} would allow."
        findings.append(Finding(effect.cause, summary, value))
    return findings


def unexplained(log: Log, comparison: Comparison, opening: str) -> Finding:
    """Describe a mismatch that no effect explains, beginning with the words `opening`."""
    residual = comparison.residual[comparison.judged]
    if comparison.mismatch < LOUDEST_NOISE and is_noise(residual):
        return Finding(
            "unexplained",
            f"{opening}. That looks like noise, as in a sensor's log, and no fitted cause "
            f"explains it. It passes with --accuracy {enough(comparison.mismatch)}.",
        )
    at = int(np.argmax(comparison.errors * comparison.judged))
    line = int(log.attitude.lines[comparison.steps.last[at]])
    summary = (
        f"{opening}, and no fitted cause explains most of that. The mismatch is largest at "
        f"{log.place(line)}."
    )
    if comparison.mismatch < _LARGEST_SUGGESTED_ACCURACY:
        summary += f" If it is to be expected, --accuracy {enough(comparison.mismatch)} allows it."
    return Finding("unexplained", summary, None, line)


def enough(mismatch: float) -> str:
    """Return a round accuracy a little above a mismatch."""
    unit = 10 ** np.floor(np.log10(1.02 * mismatch))
    step = next(s for s in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if s * unit >= 1.02 * mismatch)
    return number(step * unit)


def vector(values: Floats) -> str:
    """Write three numbers to the precision of the largest."""
    decimals = 2 - int(np.floor(np.log10(max(float(np.abs(values).max()), 1e-300))))
    return f"({', '.join(number(round(float(v), decimals) + 0.0, 3) for v in values)})"


def duration(seconds: float) -> str:
    for unit, name in ((1, "s"), (1e-3, "ms")):
        if abs(seconds) >= 0.9995 * unit:
            return f"{number(abs(seconds) / unit, 3)} {name}"
    return f"{number(abs(seconds) * 1e6, 3)} µs"
