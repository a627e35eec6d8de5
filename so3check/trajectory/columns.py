"""Which columns of a log hold what, and what their names say about the conventions."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from so3check.errors import UsageError
from so3check.files.logs import LogTable
from so3check.text import excerpt, printable

# Columns as the user gives them: names or numbers from 1, in a list or separated by commas.
Selection = str | int | Sequence[str | int]

_XYZ, _RPY, _GREEK = ("x", "y", "z"), ("roll", "pitch", "yaw"), ("phi", "theta", "psi")
# The components of one quantity, in their usual order. A longer set wins over a part of it.
_AXIS_SETS: tuple[tuple[str, ...], ...] = (
    *(tuple(i + j for i in axes for j in axes) for axes in ("123", "012", "xyz")),
    *map(tuple, ("012345678", "123456789", "wxyz", "sxyz", "0xyz", "wijk", "0123", "1234")),
    ("c", "1", "2", "3"),
    _XYZ,
    _RPY,
    _GREEK,
    *map(tuple, ("123", "012", "pqr", "lmn")),
)
_SYNONYMS = {"heading": "yaw", "bank": "roll", "φ": "phi", "θ": "theta", "ψ": "psi"}
_SYNONYMS |= {"ω": "omega", "τ": "tau", "°": "deg", "µs": "us", "μs": "us"}
_GLUED = re.compile(
    r"(quat|q|omega|om|w|gyro|gyr|g|rate|tau|torque|trq|t|m|l|hw|h|rotvec|rv|r)([wxyz])"
    r"|(q)([scijk])|(r|dcm)([xyz]{2})|(roll|pitch|yaw|[pqr](?=dot))(speed|rate|angle|dot|deg|rad)"
    r"|(w|omega)([bi])([xyz])"
)
_UNIT_WORDS = r"rad(ians?)?|deg(rees?)?|s|secs?|[dr]ps|radps|degps|per"
# Words for what is not the motion itself: a set point, an error, a derivative.
_OTHER = (
    r"reset|delta|bias|cmd|command(ed)?|des(ired)?|target|setpoint|sp|d|err(or)?|dot|deriv\w*"
    r"|cov\w*|std|sigma|var|acc|accel\w*|ref|reference|goal|offset"
)
_QUATERNION = r"q\w{0,3}|quat\w*|orient\w*|att\w*|rot\w*|e|ep|beta"
_MATRIX = r"r|dcm|rot\w*|c|a|m|mat\w*|xmat|att\w*"
_EULER = r"euler\w*|eul|rpy|ypr|angles?"
_RATE = r"omega\w*|om|w|w[bi]\w?|gyro\w*|gyr|rates?|angvel|avel|pqr|qvel"
_SPEED = r"vel\w*|speed"
_TORQUE = r"tau|torques?|trq|moments?"
_WHEEL = r"wheels?|whl|rwa?|hw|hrw"
_TIME = r"t|times?|timestamps?|stamp|(date|sim)time|epoch|utcg?|seconds|secs?|elapsed|tout|zeit"
_TIME_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis\w*",
    "us": r"us|usecs?|micros\w*",
    "ns": r"ns|nsecs?|nanos\w*",
}
# A tolerance for recognising attitudes by their values. It admits three decimals and some drift.
_UNIT_LENGTH = 5e-3
_LISTED_COLUMNS = 60


@dataclass
class Choice:
    """The columns of one table that will be read."""

    columns: dict[str, list[int]] = field(default_factory=dict)  # By the name of the flag.
    # What the header says, by the name of the convention. It decides between equal readings.
    hints: dict[str, str] = field(default_factory=dict)
    firm_hints: set[str] = field(default_factory=set)  # Those that the header says outright.
    guessed: set[str] = field(default_factory=set)  # Flags whose columns had no usual name.
    notices: list[str] = field(default_factory=list)

    def hint(self, convention: str, value: str | None, *, firm: bool = True) -> None:
        if value and convention not in self.hints:
            self.hints[convention] = value
            if firm:
                self.firm_hints.add(convention)


class _Group(NamedTuple):
    """Columns whose names differ only in their axis."""

    stem: tuple[str, ...]
    axes: tuple[str, ...]
    columns: tuple[int, ...]  # In the order of `axes`.

    def says(self, pattern: str) -> bool:
        return _any_match(pattern, self.stem)


def choose_columns(table: LogTable, wanted: dict[str, Selection | None]) -> Choice:
    """Find the columns of each quantity in `wanted`, unless the user has given them there."""
    choice = Choice()
    groups = _groups(table.names)
    for flag, selection in wanted.items():
        if selection is not None and not (selection == "none" and flag in ("torque", "wheels")):
            choice.columns[flag] = _selected(table, groups, flag, selection)
    finders: dict[str, Callable[[LogTable, list[_Group], Choice], list[int]]] = {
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


def list_columns(table: LogTable) -> str:
    """List the columns by number, each with its name or else its first value."""
    shown = [
        f"{at + 1:4}  {printable(name[:80]) if name else f'(no name; begins with {first:.6g})'}"
        for at, (name, first) in enumerate(zip(table.names, table.sample[0], strict=True))
    ]
    if len(shown) > _LISTED_COLUMNS:
        shown[_LISTED_COLUMNS:] = [f"      and {len(shown) - _LISTED_COLUMNS} more"]
    return "The columns are:\n" + "\n".join(shown).replace("begins with nan", "not numbers")


def _unclear(table: LogTable, message: str) -> UsageError:
    return UsageError(f"{message}\n{list_columns(table)}")


def _only(table: LogTable, flag: str, options: Sequence[Sequence[int]]) -> list[int]:
    if len(options) > 1:
        flags = " or ".join(flag_for(table, flag, option) for option in options[:6])
        raise _unclear(table, f"several columns could hold the {flag}. Add {flags}")
    return list(options[0]) if options else []


def _taken(choice: Choice) -> set[int]:
    return {at for columns in choice.columns.values() for at in columns}


def _any_match(pattern: str, words: Sequence[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _words(name: str) -> list[str]:
    """Split `bodyRate_x [rad/s]` into body, rate, x, rad, s."""
    text = unicodedata.normalize("NFKC", name[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"\^? ?-1\b(?=\s*[\])])", "", text)  # As in [rad s^-1].
    text = re.sub(r"([\[(]\d)(?:, ?|\]\[)(\d[\])])", r"\1\2", text)  # R(1,2) and R[1][2].
    text = re.sub(r"(?<=[a-z]_\d)_(?=\d$)", "", text)  # R_1_2
    words: list[str] = []
    for word in re.findall(r"[a-z]+|\d+|[^\W\d_]+|°", text):
        glued = _GLUED.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [_SYNONYMS.get(word, word)]
    return words


def _groups(names: list[str]) -> list[_Group]:
    found: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, name in enumerate(names):
        words = _words(name)
        for place, axis in enumerate(words):
            rest = words[:place] + words[place + 1 :]
            found[tuple(w for w in rest if not re.fullmatch(_UNIT_WORDS, w))][axis].append(at)
    groups = []
    for stem, members in found.items():
        for axes in _AXIS_SETS:
            # Names may be repeated, as when two sensors each have a qw, qx, qy and qz.
            for columns in zip(*(members.get(axis, ()) for axis in axes), strict=False):
                groups.append(_Group(stem, axes, columns))
    groups.sort(key=lambda group: -len(group.axes))
    kept: list[_Group] = []
    for group in groups:
        if not any(set(group.columns) <= set(other.columns) for other in kept):
            kept.append(group)
    return sorted(kept, key=lambda group: min(group.columns))


def _selected(table: LogTable, groups: list[_Group], flag: str, selection: Selection) -> list[int]:
    if isinstance(selection, str):
        # A comma inside brackets, as in R(1,2), belongs to the name.
        parts: Sequence[str | int] = re.split(r",(?![^\[(]*[\])])", selection)
        if selection in table.names:
            parts = [selection]
        elif whole := [g for g in groups if flag != "time" and g.stem == tuple(_words(selection))]:
            return _only(table, flag, [_in_reading_order(group) for group in whole])
    else:
        parts = selection if isinstance(selection, Sequence) else [selection]
    columns = [_column(table, flag, str(part).strip()) for part in parts]
    counts = {"time": (1,), "attitude": (3, 4, 9)}.get(flag, (3,))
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


def _in_reading_order(group: _Group) -> tuple[int, ...]:
    """Keep the file's order for quaternions and Euler angles, to which --form refers."""
    in_file = tuple(sorted(group.columns))
    first, *rest = group.columns
    is_usual_quaternion = len(group.axes) == 4 and in_file == (*rest, first)
    return in_file if is_usual_quaternion or _kind(group) == "Euler angles" else group.columns


def _kind(group: _Group) -> str | None:
    """Say what the group's names describe."""
    if len(group.axes) == 9:
        return "matrix" if group.says(_MATRIX) else None
    if len(group.axes) == 4:
        is_bare = not group.stem and group.axes[0] == "w"
        return "quaternion" if is_bare or group.says(_QUATERNION) else None
    if group.says(_WHEEL):
        is_momentum = not group.says(f"{_SPEED}|{_RATE}|{_TORQUE}|rpm") or group.says("h|mom\\w*um")
        return "wheels" if is_momentum else None
    if group.says(_TORQUE):
        return None if group.says("inertia|mag\\w*|dipole") else "torque"
    is_angular = group.axes == _RPY or group.says("ang|angular|rot\\w*")
    if (
        group.says(_RATE)
        or (is_angular and group.says(_SPEED))
        or group.stem[-2:] == ("twist", "angular")
    ):
        return None if group.says(f"{_EULER}|b" if group.stem[0] == "b" else _EULER) else "rate"
    if group.axes == ("p", "q", "r"):
        return "rate"
    if group.says("rotvec|rv") or (group.says("rot|rotation") and group.says("vec|vector")):
        return "rotation vector"
    return "Euler angles" if group.axes in (_RPY, _GREEK) or group.says(_EULER) else None


def _named(groups: list[_Group], kind: str) -> list[_Group]:
    return [group for group in groups if _kind(group) == kind and not group.says(_OTHER)]


def _find_attitude(table: LogTable, groups: list[_Group], choice: Choice) -> list[int]:
    kinds = ("quaternion", "matrix", "rotation vector", "Euler angles")
    named = [found for kind in kinds if (found := _named(groups, kind))]
    if named:
        columns = _only(table, "attitude", [_in_reading_order(group) for group in named[0]])
        choice.notices += [
            f"the log has another attitude, which was not judged; "
            f"{flag_for(table, 'attitude', _in_reading_order(others[0]))} selects it"
            for others in named[1:]
        ]
        return columns
    others = {at for group in groups if group.says(_OTHER) for at in group.columns}
    runs = [run for run in _runs_of_rotations(table) if not set(run) & (others | _taken(choice))]
    if runs:
        choice.guessed.add("attitude")
        return _only(table, "attitude", runs)
    example = next((group for group in groups if _kind(group) in kinds), None)
    flag = flag_for(table, "attitude", example.columns) if example else "--attitude C,C,C,C"
    raise _unclear(
        table,
        f"no columns have the usual names of an attitude. Add {flag}, with the names or numbers "
        "of a quaternion, a matrix, three Euler angles or a rotation vector.",
    )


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


def _find_time(table: LogTable, groups: list[_Group], choice: Choice) -> list[int]:
    steps = np.diff(table.sample, axis=0)
    rising = (steps >= 0).mean(axis=0) > 0.8 if len(steps) else np.ones(len(table.names), bool)
    in_groups = _taken(choice) | {at for g in groups if _kind(g) for at in g.columns}
    free = [at for at in range(len(table.names)) if at not in in_groups]
    words = {at: _words(table.names[at]) for at in free}
    unit = "|".join(_TIME_UNITS.values())
    timed = [at for at in free if _any_match(_TIME, words[at])]
    plain = [at for at in timed if all(re.fullmatch(f"{_TIME}|{unit}", w) for w in words[at])]
    for candidates in (plain, timed):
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


def _find_rate(table: LogTable, groups: list[_Group], choice: Choice) -> list[int]:
    named = _named(groups, "rate") or [group for group in groups if group.stem == ("g",)]
    if named:
        return _only(table, "rate", [group.columns for group in named])
    is_number = ~np.isnan(table.sample).all(axis=0)
    rest = [at for at in np.flatnonzero(is_number).tolist() if at not in _taken(choice)]
    triples = [group for group in groups if len(group.axes) == 3]
    if "attitude" not in choice.columns and (len(triples) == 1 or len(rest) == 3):
        return list(triples[0].columns) if triples else rest  # The file holds nothing else.
    if len(rest) == 3 and not any(_kind(group) or group.says(_OTHER) for group in triples):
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


def _find_torque(table: LogTable, groups: list[_Group], choice: Choice) -> list[int]:
    named = [group for group in groups if _kind(group) == "torque"]
    if not named:
        named = [g for g in groups if g.stem in (("t",), ("m",), ("l",)) or g.axes == tuple("lmn")]
        choice.guessed.update(["torque"] if named else [])
    return _only(table, "torque", [group.columns for group in named])


def _find_wheels(table: LogTable, groups: list[_Group], choice: Choice) -> list[int]:
    named = _named(groups, "wheels")
    if not named:
        named = [group for group in groups if group.stem == ("h",)]
        choice.guessed.update(["wheels"] if named else [])
    return _only(table, "wheels", [group.columns for group in named])


def _read_hints(table: LogTable, groups: list[_Group], choice: Choice) -> None:
    def words(flag: str) -> list[str]:
        return _words(table.names[choice.columns[flag][0]]) if flag in choice.columns else []

    def group_of(flag: str) -> _Group | None:
        columns = set(choice.columns.get(flag, ()))
        return next((group for group in groups if set(group.columns) == columns), None)

    for unit, pattern in _TIME_UNITS.items():
        choice.hint("time_unit", unit if _any_match(pattern, words("time")) else None)
    for unit, pattern in (("deg", r"deg\w*|dps"), ("rad", r"rad(ians?|ps)?")):
        choice.hint("angle_unit", unit if _any_match(pattern, words("attitude")) else None)
        choice.hint("rate_unit", f"{unit}/s" if _any_match(pattern, words("rate")) else None)
    rate = group_of("rate")
    if _any_match(r"body|b|gyro?\w*|local", words("rate")) or (
        rate and "".join(rate.axes) == "pqr"
    ):
        choice.hint("rate_frame", "body")
    elif _any_match(r"inertial|world|global|spatial|space|eci|ned|enu", words("rate")):
        choice.hint("rate_frame", "inertial", firm=False)  # It may mean "relative to".
    if attitude := group_of("attitude"):
        axes = [attitude.axes[attitude.columns.index(at)] for at in choice.columns["attitude"]]
        choice.hint("form", _form_of(attitude, axes), firm="w" in axes or len(axes) == 9)
    if re.search(r"^stk\.v\.|QUATERNION_TYPE\s*=\s*LAST", table.preamble, re.I | re.M):
        choice.hint("form", "xyzw" if len(choice.columns.get("attitude", ())) == 4 else None)


def _form_of(group: _Group, axes: list[str]) -> str | None:
    if len(axes) == 9:
        return "matrix"
    if len(axes) == 4:
        scalar = "4" if "4" in axes else group.axes[0]
        return {0: "wxyz", 3: "xyzw"}.get(axes.index(scalar))
    if _kind(group) == "rotation vector":
        return "rotvec"
    if _kind(group) != "Euler angles":
        return None
    sequence = "".join("xyz"[group.axes.index(axis)] for axis in axes)
    return sequence.upper() if sequence[0] == "z" else sequence  # Yaw comes first in both.
