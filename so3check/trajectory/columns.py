"""Which columns of a log hold what, and what their names say about the conventions."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from so3check.errors import UsageError
from so3check.files.log_tables import LogTable
from so3check.text import excerpt, printable
from so3check.trajectory.conventions import defects
from so3check.trajectory.names import (
    NOT_THE_MOTION,
    Group,
    any_match,
    form_of,
    groups_of,
    in_reading_order,
    kind_of,
    of_kind,
    words_of,
)

# Columns as the user gives them: names or numbers from 1, in a list or separated by commas.
Selection = str | int | Sequence[str | int]

_TIME = (
    r"t|times?|timestamps?|stamp|(date|sim)time|epoch|utc(g|gregorian)?|seconds|secs?|elapsed"
    r"|tout|zeit"
)
_TIME_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis\w*",
    "us": r"us|usecs?|micros\w*",
    "ns": r"ns|nsecs?|nanos\w*",
}
_FOREIGN_UNITS = {
    "time": (r"minutes?|min|hours?|hrs?|days?|m?jd", "seconds"),
    "rate": (r"rpm|mrad|urad|mdeg|mdps|arcsec|hr|hour", "rad/s or deg/s"),
}
# A tolerance for recognising attitudes by their values. It admits three decimals and some drift.
_UNIT_LENGTH = 5e-3
_FAR_FROM_A_ROTATION = 0.25
_LISTED_COLUMNS = 60


class UnclearColumnsError(UsageError):
    """Columns that were guessed do not fit, so they may be the wrong ones."""

    def __init__(self, message: str, guessed: set[str]) -> None:
        super().__init__(message)
        self.guessed = guessed


@dataclass
class Choice:
    """The columns of one table that will be read."""

    columns: dict[str, list[int]] = field(default_factory=dict)  # By the name of the flag.
    # What the header says, by the name of the convention. It decides between equal readings.
    hints: dict[str, str] = field(default_factory=dict)
    firm_hints: set[str] = field(default_factory=set)  # Those that the header says outright.
    guessed: set[str] = field(default_factory=set)  # Flags whose columns had no usual name.
    notices: list[str] = field(default_factory=list)
    row_step: float = 0  # The mean time between rows, if rows that differ share a time.

    def hint(self, convention: str, value: str | None, *, firm: bool = True) -> None:
        if value and convention not in self.hints:
            self.hints[convention] = value
            if firm:
                self.firm_hints.add(convention)


def choose_columns(table: LogTable, wanted: dict[str, Selection | None]) -> Choice:
    """Find the columns of each quantity in `wanted`, unless the user has given them there."""
    choice = Choice()
    groups = groups_of(table.names)
    for flag, selection in wanted.items():
        if selection is not None and not (selection == "none" and flag in ("torque", "wheels")):
            choice.columns[flag] = _selected(table, groups, flag, selection)
    finders: dict[str, Callable[[LogTable, list[Group], Choice], list[int]]] = {
        "attitude": _find_attitude,
        "time": _find_time,
        "torque": _find_torque,
        "wheels": _find_wheels,
        "rate": _find_rate,
    }
    for flag, find in finders.items():
        if flag in wanted and wanted[flag] is None:
            free = [group for group in groups if not _taken(choice) & set(group.columns)]
            if found := find(table, free, choice):
                choice.columns[flag] = found
    used = [at for columns in choice.columns.values() for at in columns]
    if twice := [at for at in used if used.count(at) > 1]:
        raise UsageError(f"column {column_label(table, twice[0])} is given twice")
    _read_hints(table, groups, choice)
    return choice


def column_label(table: LogTable, at: int) -> str:
    """Return the column's name if a flag can take it as it is, or else its number."""
    name = table.names[at]
    is_plain = re.fullmatch(r"[^\W\d][\w.\[\]]{0,59}", name) and table.names.count(name) == 1
    return name if is_plain else str(at + 1)


def flag_for(table: LogTable, flag: str, columns: Sequence[int]) -> str:
    """Return the flag that selects these columns, quoted for a shell if need be."""
    value = ",".join(column_label(table, at) for at in columns)
    return f'--{flag} "{value}"' if "[" in value else f"--{flag} {value}"


def list_columns(table: LogTable, first_of_all: Collection[int] = ()) -> str:
    """List the columns by number, each with its name or else its first value.

    A long list is cut short, but keeps the columns `first_of_all`.
    """
    kept = sorted(range(len(table.names)), key=lambda at: at not in first_of_all)[:_LISTED_COLUMNS]
    shown = [
        f"{at + 1:4}  {printable(name[:80]) if name else f'(no name; begins with {first:.6g})'}"
        for at, (name, first) in enumerate(zip(table.names, table.sample[0], strict=True))
        if at in kept
    ]
    if more := len(table.names) - len(kept):
        shown.append(f"      and {more} more")
    return "The columns are:\n" + "\n".join(shown).replace("begins with nan", "not numbers")


def _unclear(table: LogTable, message: str) -> UsageError:
    return UsageError(f"{message}\n{list_columns(table)}")


def _only(table: LogTable, flag: str, options: Sequence[Sequence[int]]) -> list[int]:
    if len(options) > 1:
        flags = " or ".join(flag_for(table, flag, option) for option in options[:6])
        listing = list_columns(table, {at for option in options for at in option})
        raise UsageError(f"several columns could hold the {flag}. Add {flags}\n{listing}")
    return list(options[0]) if options else []


def _taken(choice: Choice) -> set[int]:
    return {at for columns in choice.columns.values() for at in columns}


def _selected(table: LogTable, groups: list[Group], flag: str, selection: Selection) -> list[int]:
    if isinstance(selection, str):
        # A comma inside brackets, as in R(1,2), belongs to the name.
        parts: Sequence[str | int] = re.split(r",(?![^\[(]*[\])])", selection)
        if selection in table.names:
            parts = [selection]
        elif whole := [
            g for g in groups if flag != "time" and g.stem == tuple(words_of(selection))
        ]:
            return _only(table, flag, [in_reading_order(group) for group in whole])
    else:
        parts = selection if isinstance(selection, Sequence) else [selection]
    columns = [_column(table, flag, str(part).strip()) for part in parts]
    counts = {"time": (1, 2), "attitude": (3, 4, 9)}.get(flag, (3,))
    if flag == "time" and len(columns) == 2 and _with_nanoseconds(table, columns[0]) != columns:
        raise _unclear(table, "--time takes one column, or two that are named sec and nanosec.")
    if len(columns) not in counts:
        needed = " or ".join(map(str, counts))
        raise _unclear(table, f"--{flag} takes {needed} columns, not {len(columns)}.")
    return columns


def _column(table: LogTable, flag: str, text: str) -> int:
    if text.isascii() and text.isdigit() and len(text) < 9:
        if 1 <= int(text) <= len(table.names):
            return int(text) - 1
        raise _unclear(table, f"--{flag}: there is no column {text}. They are numbered from 1.")

    def without_unit(name: str) -> str:
        return re.sub(r" ?[\[(][^\d\])]*(\^?-?\d)?(?<![\[(]\d)[\])]$", "", name).casefold()

    for spelling in (str, str.casefold, without_unit):
        found = [at for at, name in enumerate(table.names) if spelling(name) == spelling(text)]
        if text and len(found) == 1:
            return found[0]
        if text and found:
            raise _unclear(table, f"--{flag}: several columns are named {excerpt(text)}.")
    nearest = difflib.get_close_matches(text[:100], table.names, n=1)
    advice = f" (did you mean {excerpt(nearest[0])}?)" if nearest else ""
    raise _unclear(table, f"--{flag}: no column is named {excerpt(text)}{advice}.")


def _find_attitude(table: LogTable, groups: list[Group], choice: Choice) -> list[int]:
    kinds = ("quaternion", "matrix", "Rodrigues parameters", "rotation vector", "Euler angles")
    likely = [group for group in groups if not _is_something_else(table, group)]
    named = [found for kind in kinds if (found := of_kind(likely, kind))]
    if not named and not _runs_of_rotations(table):
        named = [found for kind in kinds if (found := of_kind(groups, kind))]
    if named:
        columns = _only(table, "attitude", [in_reading_order(group) for group in named[0]])
        choice.notices += [
            f"the log has another attitude, which was not judged; "
            f"{flag_for(table, 'attitude', in_reading_order(others[0]))} selects it"
            for others in named[1:]
        ]
        return columns
    others = {at for group in groups if group.says(NOT_THE_MOTION) for at in group.columns}
    runs = [run for run in _runs_of_rotations(table) if not set(run) & (others | _taken(choice))]
    if len(runs) > 1 and not any(table.names) and len(table.names) == len(runs[0]) + 4:
        # Columns of zeros make several runs. The usual order is time, attitude, rates.
        runs = [run for run in runs if run[0] == 1] or runs
    if runs:
        choice.guessed.add("attitude")
        return _only(table, "attitude", runs)
    example = next((group for group in groups if kind_of(group) in kinds), None)
    flag = flag_for(table, "attitude", example.columns) if example else "--attitude C,C,C,C"
    raise _unclear(
        table,
        f"no columns have the usual names of an attitude. Add {flag}, with the names or numbers "
        "of a quaternion, a matrix, three Euler angles or a rotation vector.",
    )


def _is_something_else(table: LogTable, group: Group) -> bool:
    """Tell whether columns such as q1 to q4 or A11 to A33 only share the names of an attitude.

    They may be the angles of joints, or any other matrix, so another attitude is preferred.
    """
    says_attitude = group.says(r"quat\w*|orient\w*|att\w*|rot\w*|dcm|r")
    if len(group.axes) == 3 or says_attitude or (group.stem and "w" in group.axes):
        return False
    values = table.sample[:, group.columns]
    values = values[np.isfinite(values).all(axis=1) & values.any(axis=1)]
    return bool(len(values) and defects(values).min() > _FAR_FROM_A_ROTATION)


def _runs_of_rotations(table: LogTable) -> list[list[int]]:
    """Find adjacent columns whose values are rotation matrices or unit quaternions."""
    width = table.sample.shape[1]
    for size in (9, 4):
        defects = {}
        for start in range(width - size + 1):
            values = table.sample[:, start : start + size]
            values = values[(np.abs(values) < 2).all(axis=1)]
            if 2 * len(values) > len(table.sample):
                rows = values.reshape(len(values), *((3, 3) if size == 9 else (1, 4)))
                products = rows @ rows.transpose(0, 2, 1) - np.eye(rows.shape[1])
                defects[start] = max(np.abs(products).mean() / 2, 1e-16)
        # Near the identity, a quaternion's neighbours can pass too, but less exactly.
        best = [
            start
            for start, defect in defects.items()
            if defect < _UNIT_LENGTH
            and not any(abs(s - start) < size and 10 * d < defect for s, d in defects.items())
        ]
        if best:
            return [list(range(start, start + size)) for start in best]
    return []


def _find_time(table: LogTable, groups: list[Group], choice: Choice) -> list[int]:
    steps = np.diff(table.sample, axis=0)
    rising = (steps >= 0).mean(axis=0) > 0.8 if len(steps) else np.ones(len(table.names), bool)
    in_groups = _taken(choice) | {at for g in groups if kind_of(g) for at in g.columns}
    free = [at for at in range(len(table.names)) if at not in in_groups]
    words = {at: words_of(table.names[at]) for at in free}
    unit = "|".join(_TIME_UNITS.values())
    timed = [at for at in free if any_match(_TIME, words[at])]
    plain = [at for at in timed if all(re.fullmatch(f"{_TIME}|{unit}", w) for w in words[at])]
    # ROS and PX4 log when a sample was taken, beside the less regular time when it arrived.
    sampled = [at for at in timed if any_match("header|sample", words[at])]
    pairs = [pair for at in sampled or timed if len(pair := _with_nanoseconds(table, at)) == 2]
    if pairs:
        return _only(table, "time", pairs)
    for candidates in ([at for at in sampled if any_match(r"\w*stamp", words[at])], plain, timed):
        # A column T that does not rise is a temperature or a thrust.
        usable = [at for at in candidates if rising[at] and steps[:, at].any()]
        usable = usable or [at for at in candidates if at in table.calendar_columns]
        if usable:
            return _only(table, "time", [[at] for at in usable])
    if table.calendar_columns or plain:
        return _only(table, "time", [[at] for at in table.calendar_columns or plain])
    nameless = [at for at in free if not table.names[at]]
    if not any(table.names) and nameless[:1] == [0] and rising[0] and len(nameless) != 3:
        choice.guessed.add("time")
        return [0]
    if "attitude" in choice.columns:
        message = "Add --time C with its name or number, or --step SECONDS if there is none."
    else:
        message = "Give it one named time, or add --step SECONDS if neither file has one."
    raise _unclear(table, f"no column has the usual name of a time. {message}")


def _with_nanoseconds(table: LogTable, at: int) -> list[int]:
    """Return the column, and the next one if the two are seconds and nanoseconds, as in ROS."""
    first, second = (words_of(name) for name in [*table.names, ""][at : at + 2])
    is_pair = any_match(_TIME_UNITS["s"], first[-1:]) and any_match("nanosec|nsecs?", second[-1:])
    return [at, at + 1] if is_pair and first[:-1] == second[:-1] else [at]


def _find_rate(table: LogTable, groups: list[Group], choice: Choice) -> list[int]:
    named = of_kind(groups, "rate") or [group for group in groups if group.stem == ("g",)]
    if named:
        return _only(table, "rate", [group.columns for group in named])
    is_number = ~np.isnan(table.sample).all(axis=0)
    rest = [at for at in np.flatnonzero(is_number).tolist() if at not in _taken(choice)]
    triples = [group for group in groups if len(group.axes) == 3]
    if "attitude" not in choice.columns and (len(triples) == 1 or len(rest) == 3):
        return list(triples[0].columns) if triples else rest  # The file holds nothing else.
    if len(rest) == 3 and not any(
        kind_of(group) or group.says(NOT_THE_MOTION) for group in triples
    ):
        choice.guessed.add("rate")
        return list(triples[0].columns) if triples else rest
    flags = " or ".join(flag_for(table, "rate", group.columns) for group in triples[:4])
    example = f", such as {flags}" if flags else ""
    elsewhere = " If they are in another file, add --rate-file FILE." * (
        "attitude" in choice.columns
    )
    raise _unclear(
        table,
        "no columns have the usual names of angular rates. "
        f"Add --rate C,C,C with their names or numbers{example}.{elsewhere}",
    )


def _find_torque(table: LogTable, groups: list[Group], choice: Choice) -> list[int]:
    named = [group for group in groups if kind_of(group) == "torque"]
    if not named:
        named = [g for g in groups if g.stem in (("t",), ("m",), ("l",)) or g.axes == tuple("lmn")]
        choice.guessed.update(["torque"] if named else [])
    return _only(table, "torque", [group.columns for group in named])


def _find_wheels(table: LogTable, groups: list[Group], choice: Choice) -> list[int]:
    named = of_kind(groups, "wheels")
    if not named:
        named = [group for group in groups if group.stem == ("h",)]
        choice.guessed.update(["wheels"] if named else [])
    return _only(table, "wheels", [group.columns for group in named])


def _read_hints(table: LogTable, groups: list[Group], choice: Choice) -> None:
    def words(flag: str) -> list[str]:
        return words_of(table.names[choice.columns[flag][0]]) if flag in choice.columns else []

    def group_of(flag: str) -> Group | None:
        columns = set(choice.columns.get(flag, ()))
        return next((group for group in groups if set(group.columns) == columns), None)

    for flag, (pattern, units) in _FOREIGN_UNITS.items():
        if any_match(pattern, words(flag)):
            name = excerpt(table.names[choice.columns[flag][0]])
            raise UsageError(f"the unit of the column {name} is not read: convert it to {units}")
    for unit, pattern in _TIME_UNITS.items():
        choice.hint("time_unit", unit if any_match(pattern, words("time")) else None)
    for unit, pattern in (("deg", r"deg\w*|dps"), ("rad", r"rad(ians?|ps)?")):
        choice.hint("angle_unit", unit if any_match(pattern, words("attitude")) else None)
        choice.hint("rate_unit", f"{unit}/s" if any_match(pattern, words("rate")) else None)
    rate = group_of("rate")
    if any_match(r"body|b|gyro?\w*|local", words("rate")) or (rate and "".join(rate.axes) == "pqr"):
        choice.hint("rate_frame", "body")
    elif any_match(r"inertial|world|global|spatial|space|eci|ned|enu", words("rate")):
        choice.hint("rate_frame", "inertial", firm=False)  # It may mean "relative to".
    attitude = group_of("attitude")
    # A name such as q4 suggests that the scalar is last, but an index such as q(4) does not.
    if attitude and "(4)" not in table.names[attitude.columns[-1]]:
        axes = [attitude.axes[attitude.columns.index(at)] for at in choice.columns["attitude"]]
        choice.hint("form", form_of(attitude, axes), firm="w" in axes or len(axes) == 9)
    if re.search(r"^stk\.v\.|QUATERNION_TYPE\s*=\s*LAST", table.preamble, re.I | re.M):
        choice.hint("form", "xyzw" if len(choice.columns.get("attitude", ())) == 4 else None)
