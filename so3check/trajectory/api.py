"""`so3check.check_trajectory`, which the command calls too."""

import math
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import chdir, nullcontext
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from so3check.errors import UsageError, naming, own_failures_as_usage_errors
from so3check.files.log_tables import LogTable
from so3check.files.logs import ArrayLog, open_log
from so3check.files.source import Floats, reading
from so3check.locations import ROOT
from so3check.text import excerpt, unknown
from so3check.trajectory.columns import (
    Choice,
    Selection,
    UnclearColumnsError,
    choose_columns,
    column_label,
    flag_for,
    list_columns,
)
from so3check.trajectory.conventions import CHOICES, FORMS
from so3check.trajectory.dynamics import RigidBody
from so3check.trajectory.judge import judge_log
from so3check.trajectory.kinematic_verdict import KinematicJudge
from so3check.trajectory.log import Log, read_series
from so3check.trajectory.report import TrajectoryReport

_LONG_LOG = 200_000  # From this many rows on, judging takes long enough to show progress.
_ARRAY_SHAPES = {"time": (1,), "attitude": (3, 4, 9), "rate": (3,), "torque": (3,), "wheels": (3,)}


def check_trajectory(
    log: str | os.PathLike[str] | ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    time: Selection | ArrayLike | None = None,
    attitude: Selection | ArrayLike | None = None,
    rate: Selection | ArrayLike | None = None,
    torque: Selection | ArrayLike | None = None,
    wheels: Selection | ArrayLike | None = None,
    step: float | None = None,
    rate_file: str | os.PathLike[str] | None = None,
    skip_nan: bool = False,
    form: str | None = None,
    direction: str | None = None,
    rate_frame: str | None = None,
    time_unit: str | None = None,
    angle_unit: str | None = None,
    rate_unit: str | None = None,
    inertia: ArrayLike | None = None,
    body: object = None,
    accuracy: float = 0.01,
    progress: Callable[[str], None] | None = None,
) -> TrajectoryReport:
    """Judge whether a logged motion obeys the physics, as `so3check trajectory` does.

    Parameters
    ----------
    log : path, array of shape (n, columns), mapping of names to columns, or None
        The log. A pandas DataFrame counts as a mapping.
    time, attitude, rate, torque, wheels : optional
        With `log`, these select its columns, by name or by number from 1. Without it they are the
        data: times of shape (n,); attitudes of shape (n, 4), (n, 3, 3) or (n, 3), or a SciPy
        `Rotation`; and rates, torques (N m) and wheel momenta (N m s) of shape (n, 3).
    step : float, optional
        The seconds between two rows, for a log without times.
    rate_file : path, optional
        A second file that holds the rates, with its own times.
    skip_nan : bool
        Whether NaN marks a missing sample, as it does in pandas. Otherwise NaN is refused.
    form, direction, rate_frame, time_unit, angle_unit, rate_unit : str, optional
        The conventions, with the values of the command's flags. One that is given is judged, and
        one that is not is inferred.
    inertia : array of shape (3,), (9,) or (3, 3), optional
        In kg m². With it, the dynamics are judged too.
    body : optional
        In place of `inertia`, a body on a pivot: a problem file, a case of the paper, or any object
        with the attributes `m`, `g`, `J` and `rho`.
    accuracy : float
        The relative mismatch that is allowed.
    progress : callable, optional
        Receives a line of text now and then while a long log is judged.

    Returns
    -------
    TrajectoryReport
        It is true if the log is consistent.

    Raises
    ------
    UsageError
        Where the command exits with 2: for bad input, or if the log allows no verdict.
    """
    conventions = (form, direction, rate_frame, time_unit, angle_unit, rate_unit)
    stated = {name: v for name, v in zip(CHOICES, conventions, strict=True) if v is not None}
    given: dict[str, Any] = {"time": time, "attitude": attitude, "rate": rate}
    given |= {"torque": torque, "wheels": wheels}
    with own_failures_as_usage_errors(), np.errstate(all="ignore"):
        _require_valid(
            stated, accuracy, step, given, has_body=inertia is not None or body is not None
        )
        notices: list[str] = []
        rigid_body = _rigid_body(inertia, body, notices)
        if rigid_body is None:
            del given["torque"], given["wheels"]
        if log is None and rate_file is not None:
            raise UsageError("rate_file needs a log that holds the attitudes")
        place = log if isinstance(log, str | os.PathLike) else None
        with reading(place) if place is not None else nullcontext():
            if log is None:
                table, given = _table_of_arrays(given, stated)
            else:
                table = _table_of(log, progress)
        sources = _Sources(table, place, given, step, rate_file, skip_nan, progress)
        sources.log.notices[:0] = notices
        if sources.has_seconds and stated.setdefault("time_unit", "s") != "s":
            raise UsageError("--time-unit does not apply: these times are known to be in seconds")
        with naming(place) if place is not None else nullcontext():
            return sources.judge(stated, rigid_body, accuracy, may_reorder=attitude is None)


class _Sources:
    """The one or two tables of a log, and the columns that were chosen in them."""

    def __init__(
        self,
        table: LogTable,
        place: object,
        given: dict[str, Selection | None],
        step: float | None,
        rate_file: str | os.PathLike[str] | None,
        skip_nan: bool,
        progress: Callable[[str], None] | None,
    ) -> None:
        wanted = {flag: how for flag, how in given.items() if flag != "time" or step is None}
        rate = {"rate": wanted.pop("rate")} if rate_file is not None else {}
        self._table, self._progress = table, progress
        with reading(place) if place is not None else nullcontext():
            self._choice = choice = choose_columns(table, wanted)
            series, origin = read_series(table, choice, step, skip_nan)
        time = choice.columns.get("time", []) if step is None else []
        self.has_seconds = len(time) != 1 or time[0] in table.calendar_columns
        self._labels = _labels(table, choice)
        if rate_file is not None:
            with reading(rate_file):
                other = open_log(Path(rate_file), progress)
                if step is None:  # --time names a column of the log, which this file may share.
                    name = table.names[time[0]] if given["time"] and len(time) == 1 else ""
                    rate["time"] = (
                        other.names.index(name) + 1 if name and name in other.names else None
                    )
                second = choose_columns(other, rate)
                series |= read_series(other, second, step, skip_nan, origin)[0]
            self._labels["rate"] = _labels(other, second)["rate"]
            choice.hints = second.hints | choice.hints
            choice.firm_hints |= second.firm_hints
            choice.notices += [f"{rate_file}: {notice}" for notice in second.notices]
        if guessed := self._flags(choice.guessed):
            choice.notices.append(f"these columns have no usual names, and were guessed: {guessed}")
        self.log = Log(
            **series,
            origin=origin,
            row_word=table.row_word,
            hints=choice.hints,
            firm_hints=choice.firm_hints,
            guessed=choice.guessed,
            notices=choice.notices,
            row_step=choice.row_step,
        )

    def _flags(self, flags: set[str]) -> str:
        columns = self._choice.columns
        return " ".join(flag_for(self._table, f, columns[f]) for f in _ARRAY_SHAPES if f in flags)

    def judge(
        self, stated: dict[str, str], body: RigidBody | None, accuracy: float, may_reorder: bool
    ) -> TrajectoryReport:
        log = self.log
        rows, width = log.attitude.values.shape
        if stated.get("form", FORMS[width][0]) not in FORMS[width]:
            raise UsageError(
                f"--form {stated['form']} does not fit the {width} columns of the attitude "
                f"({self._flags({'attitude'})}); select others with --attitude"
            )
        progress = self._progress if self._progress and rows >= _LONG_LOG else lambda _: None
        judge = KinematicJudge(log, stated, accuracy)
        if width == 3 and may_reorder and "form" not in stated and judge.best_score() > accuracy:
            # Roll, pitch and yaw are seldom logged in the order in which they are applied.
            for order in ([0, 2, 1], [1, 0, 2]):
                attitude = replace(log.attitude, values=log.attitude.values[:, order])
                hints = {name: value for name, value in log.hints.items() if name != "form"}
                other = KinematicJudge(
                    replace(log, attitude=attitude, hints=hints), stated, accuracy
                )
                if other.best_score() < min(judge.best_score() / 10, 0.1):
                    judge, ordered = other, [self._choice.columns["attitude"][at] for at in order]
                    self._labels["attitude"] = [column_label(self._table, at) for at in ordered]
                    log.notices.append(
                        "the angles are not logged in the order in which they are applied, so they "
                        f"were read as {flag_for(self._table, 'attitude', ordered)}"
                    )
                    break
        try:
            columns = {flag: self._labels[flag] for flag in _ARRAY_SHAPES if flag in self._labels}
            return judge_log(judge, body, columns, progress)
        except UnclearColumnsError as error:
            advice = "Give the right columns, or confirm this guess by passing those flags"
            if error.guessed == {"time"}:
                advice = "Add --step SECONDS, or confirm that it is the time by passing that flag"
            elif error.guessed <= {"torque", "wheels"}:
                advice += f", or --{min(error.guessed)} none"
            raise UsageError(
                f"the columns have no usual names, so {self._flags(error.guessed)} was guessed, "
                f"but {error}. {advice}.\n{list_columns(self._table)}"
            ) from None


def _labels(table: LogTable, choice: Choice) -> dict[str, list[str]]:
    return {
        flag: [table.names[at] or str(at + 1) for at in columns]
        for flag, columns in choice.columns.items()
    }


def _require_valid(
    stated: dict[str, str],
    accuracy: float,
    step: float | None,
    given: dict[str, Any],
    has_body: bool,
) -> None:
    for name, value in stated.items():
        if value not in CHOICES[name]:
            raise UsageError(unknown(f"--{name.replace('_', '-')}", value, CHOICES[name]))
    if not (isinstance(accuracy, int | float | np.floating) and 0 < accuracy < 1):
        raise UsageError(
            f"--accuracy is a share between 0 and 1, such as 0.01 for 1%, not {accuracy}"
        )
    if step is not None:
        if not (isinstance(step, int | float | np.number) and 1e-12 <= step <= 1e12):
            raise UsageError(f"--step is a positive number of seconds, not {step}")
        if given["time"] is not None:
            raise UsageError("--step is for a log without times: give either it or --time")
    for flag in ("torque", "wheels"):
        if given[flag] is not None and not has_body:
            raise UsageError(
                f"--{flag} is used to judge the dynamics, which needs --inertia or --body"
            )


def _table_of(log: Any, progress: Callable[[str], None] | None) -> LogTable:
    if isinstance(log, str | os.PathLike):
        return open_log(Path(log), progress)
    if hasattr(log, "keys"):
        return ArrayLog({str(name): _array(str(name), log[name]) for name in log.keys()})  # noqa: SIM118
    return ArrayLog({"": _array("the log", log)})


def _array(name: str, values: Any) -> Any:
    try:
        return np.asarray(values)
    except ValueError:
        raise UsageError(f"the rows of {name} are not all of one length") from None


def _table_of_arrays(
    given: dict[str, Any], stated: dict[str, str]
) -> tuple[LogTable, dict[str, Any]]:
    """Return a table of the given arrays, and the columns that select each of them."""
    if given["attitude"] is None or given["rate"] is None:
        raise UsageError("give a log, or arrays as attitude= and rate=, with time= or step=")
    if hasattr(given["attitude"], "as_quat"):
        given = given | {"attitude": given["attitude"].as_quat()}
        stated.setdefault("form", "xyzw")
    arrays, selections, start = {}, dict[str, Any].fromkeys(given), 1
    for name, values in given.items():
        if values is None:
            continue
        array = _array(name, values)
        width = math.prod(array.shape[1:])
        if array.dtype.kind not in ("fiuMm" if name == "time" else "fiu"):
            raise UsageError(f"{name} must be an array of real numbers, not {excerpt(values)}")
        if array.ndim == 0 or width not in _ARRAY_SHAPES[name]:
            shapes = " or ".join(f"(n, {n})" for n in _ARRAY_SHAPES[name]).replace(", 1", ",")
            raise UsageError(f"{name} must have the shape {shapes}, not {array.shape}")
        arrays[name] = array.reshape(len(array), width)
        selections[name], start = list(range(start, start + width)), start + width
    if len({len(array) for array in arrays.values()}) > 1:
        counts = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
        raise UsageError(f"the arrays must have the same number of rows, but {counts}")
    if len(arrays["rate"]) < 2:
        raise UsageError("there are too few rows for a verdict")
    return ArrayLog(arrays, rows=len(arrays["rate"])), selections


def _rigid_body(inertia: ArrayLike | None, body: Any, notices: list[str]) -> RigidBody | None:
    if body is None:
        return None if inertia is None else RigidBody(_inertia(inertia, notices), np.zeros(3))
    if inertia is not None:
        raise UsageError("--body gives the inertia too: give either it or --inertia")
    if isinstance(body, str | os.PathLike):
        body = _body_of_problem(os.fspath(body))
    body = getattr(body, "body", body)
    try:
        mg_rho = float(body.m) * float(body.g) * np.asarray(body.rho, np.float64).reshape(3)
        J = body.J
    except (AttributeError, TypeError, ValueError):
        mg_rho = np.full(3, np.nan)
    if not np.isfinite(mg_rho).all():
        raise UsageError("body must be a problem, or an object with the numbers m, g, J and rho")
    return RigidBody(_inertia(J, []), mg_rho)


def _body_of_problem(problem: str) -> object:
    """Problems are read with our `reference_impl`. If the caller has another, use a new process."""
    loaded = sys.modules.get("reference_impl")
    spec = loaded.__spec__ if loaded else find_spec("reference_impl")
    if spec and spec.origin and Path(spec.origin).parent == Path(ROOT, "reference_impl"):
        from so3check.files.problems import read_problem

        return read_problem(problem)[0]
    from so3check.runner.subprocesses import events_of

    request = [str(Path.cwd()), problem]
    (event,) = events_of(f"{__name__}:publish_body", request, "the reader of the problem")
    return SimpleNamespace(**event["body"])


def publish_body(request: list[str]) -> None:
    """Run in the new process of `_body_of_problem`."""
    from so3check.files.problems import problem_as_json, read_problem
    from so3check.runner.subprocesses import publish

    folder, problem = request
    with chdir(folder):
        publish({"body": problem_as_json(read_problem(problem)[0])["body"]})


def _inertia(given: Any, notices: list[str]) -> Floats:
    try:
        parts = given.replace(",", " ").split() if isinstance(given, str) else given
        entries = np.asarray(parts, np.float64).ravel()
    except (TypeError, ValueError):
        entries = np.zeros(0)
    if entries.size not in (3, 9) or not (np.abs(entries) < 1e30).all():
        raise UsageError(
            "--inertia takes three or nine finite numbers, separated by commas, "
            f"not {excerpt(given)}"
        )
    J = np.diag(entries) if entries.size == 3 else entries.reshape(3, 3)
    if np.abs(J - J.T).max() > 1e-6 * np.abs(J).max():
        raise UsageError("--inertia is not symmetric")
    J = (J + J.T) / 2
    moments = np.linalg.eigvalsh(J)
    if moments[0] <= 1e-30:
        raise UsageError(f"--inertia must be positive definite, but one moment is {moments[0]:.3g}")
    if moments[2] > (1 + 1e-3) * (moments[0] + moments[1]):
        notices.append("no real body has this inertia: one moment exceeds the other two together")
    return np.asarray(J)
