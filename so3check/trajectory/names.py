"""What the names in a header mean: which columns form a vector, and what kind of vector."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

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
_SYNONYMS = {"heading": "yaw", "hding": "yaw", "bank": "roll", "φ": "phi", "θ": "theta"}
_SYNONYMS |= {"ψ": "psi", "ω": "omega", "τ": "tau", "°": "deg", "µs": "us", "μs": "us"}
_GLUED = re.compile(
    r"(omega|om|w|gyro|gyr|g|rate|tau|torque|trq|t|m|l|hw|h|rw|rotvec|rv|r)([xyz])"
    r"|(quat|q)([wxyz])|(q)([scijk])|(r|dcm)([xyz]{2})"
    r"|(roll|pitch|yaw|[pqr](?=dot))(speed|rate|angle|dot|deg|rad)"
    r"|(w|omega)([bi])([xyz])"
)
_UNIT_WORDS = r"rad(ians?)?|deg(rees?)?|s|secs?|[dr]ps|radps|degps|per"
# Words for what is not the motion itself: a set point, an error, a derivative.
NOT_THE_MOTION = (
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


class Group(NamedTuple):
    """Columns whose names differ only in their axis."""

    stem: tuple[str, ...]
    axes: tuple[str, ...]
    columns: tuple[int, ...]  # In the order of `axes`.

    def says(self, pattern: str) -> bool:
        return any_match(pattern, self.stem)


def any_match(pattern: str, words: Sequence[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def words_of(name: str) -> list[str]:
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


def groups_of(names: list[str]) -> list[Group]:
    found: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for at, name in enumerate(names):
        words = words_of(name)
        for place, axis in enumerate(words):
            rest = words[:place] + words[place + 1 :]
            found[tuple(w for w in rest if not re.fullmatch(_UNIT_WORDS, w))][axis].append(at)
    groups = []
    for stem, members in found.items():
        for axes in _AXIS_SETS:
            # Names may be repeated, as when two sensors each have a qw, qx, qy and qz.
            for columns in zip(*(members.get(axis, ()) for axis in axes), strict=False):
                groups.append(Group(stem, axes, columns))
    groups.sort(key=lambda group: -len(group.axes))
    kept: list[Group] = []
    for group in groups:
        if not any(set(group.columns) <= set(other.columns) for other in kept):
            kept.append(group)
    # Of a free body in MuJoCo, the position and the velocity come first.
    for name, indices in (("qpos", "3456"), ("qvel", "345")):
        if all(index in found.get((name,), ()) for index in indices):
            columns = tuple(found[(name,)][index][0] for index in indices)
            kept = [group for group in kept if group.stem != (name,)]
            kept.append(Group((name,), tuple("0123"[: len(columns)]), columns))
    return sorted(kept, key=lambda group: min(group.columns))


def in_reading_order(group: Group) -> tuple[int, ...]:
    """Keep the file's order for quaternions and Euler angles, to which --form refers."""
    in_file = tuple(sorted(group.columns))
    first, *rest = group.columns
    is_usual_quaternion = len(group.axes) == 4 and in_file == (*rest, first)
    return in_file if is_usual_quaternion or kind_of(group) == "Euler angles" else group.columns


def kind_of(group: Group) -> str | None:
    """Say what the group's names describe."""
    if len(group.axes) == 9:
        return "matrix" if group.says(_MATRIX) else None
    if len(group.axes) == 4:
        # Where they stand apart, w is a velocity, and x, y and z are a position.
        is_adjacent = max(group.columns) - min(group.columns) == 3
        is_bare = not group.stem and group.axes[0] == "w" and is_adjacent
        return "quaternion" if is_bare or group.says(_QUATERNION) else None
    if group.says(_WHEEL) or group.stem[:2] == ("h", "w"):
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
    if group.says("mrps?") or (group.says("sigma") and group.says("bn")):
        return "Rodrigues parameters"
    if group.says("rotvec|rv") or (group.says("rot|rotation") and group.says("vec|vector")):
        return "rotation vector"
    return "Euler angles" if group.axes in (_RPY, _GREEK) or group.says(_EULER) else None


def of_kind(groups: list[Group], kind: str) -> list[Group]:
    # Among these parameters, sigma is their symbol and not a standard deviation.
    others = NOT_THE_MOTION.replace("|sigma", "") if "Rodrigues" in kind else NOT_THE_MOTION
    return [group for group in groups if kind_of(group) == kind and not group.says(others)]


def form_of(group: Group, axes: list[str]) -> str | None:
    if len(axes) == 9:
        return "matrix"
    if len(axes) == 4:
        scalar = "4" if "4" in axes else group.axes[0]
        return {0: "wxyz", 3: "xyzw"}.get(axes.index(scalar))
    if (kind := kind_of(group)) != "Euler angles":
        return {"rotation vector": "rotvec", "Rodrigues parameters": "mrp"}.get(kind or "")
    sequence = "".join("xyz"[group.axes.index(axis)] for axis in axes)
    return sequence.upper() if sequence[0] == "z" else sequence  # Yaw comes first in both.
