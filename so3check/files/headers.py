"""Which columns hold the controls and the clocks, going by their names."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, replace

from so3check.errors import UsageError
from so3check.files.layout import Clock, Table
from so3check.files.source import listed

_CLOCKS = {
    Clock.TIME: re.compile(r"(t|times?)([_/ ]?(k|s|sec|seconds))?"),
    Clock.INDEX: re.compile(r"k|i|n|idx|index|step"),
    Clock.EITHER: re.compile(r"unnamed: \d+|row"),
}
_COMPONENT = re.compile(r"(?P<stem>.*?)[_. ]?(?P<axis>[0-9xyz])(?P<tail>([_/ ].*)?)")
_AXES = (["1", "2", "3"], ["x", "y", "z"], ["0", "1", "2"])
_SUBSCRIPT = re.compile(r"(?<=\w)[\[({](?::,)?(\d)[\])}]")
_UNIT = re.compile(r" ?[\[(][^\[\]()]*[\])]")
_MENTION = re.compile(r"\bu_?([123])\b", re.IGNORECASE)
_ENUMERATION = re.compile(r"\W+(?:and )?".join([_MENTION.pattern] * 3), re.IGNORECASE)
_U = ("u", "")


@dataclass(frozen=True)
class Columns:
    """The positions of the clocks and then of u1, u2 and u3."""

    positions: list[int]
    clocks: tuple[Clock, ...]
    notices: tuple[str, ...]

    def label(self, table: Table) -> Table:
        """Say what is what in a table that holds just these columns."""
        return replace(table, clocks=self.clocks, notices=self.notices)


def without_units(text: str) -> str:
    """Turn `u(1) [N m]` and `$u_{1}$` into `u1` and `u_1`."""
    plain = unicodedata.normalize("NFKC", text).replace("$", "")
    return _UNIT.sub("", _SUBSCRIPT.sub(r"\1", plain))


def is_known(name: str) -> bool:
    """Tell whether this is the name of a clock or of a component of u."""
    return _clock(name) is not None or _U in _vectors([name])


def is_header(names: list[str]) -> bool:
    """Tell whether these names say which columns are the controls, or try to."""
    components = _vectors(names).get(_U)
    if not components:
        return _sole_vector(names) is not None
    # A title such as "Controls u1, u2, u3" mentions more components than it has cells for.
    mentions = len(_MENTION.findall(" ".join(names)))
    return len(components) >= 3 or mentions <= len(components) == 2


def mentions_another_order(text: str) -> bool:
    """Tell whether a sentence lists u1, u2 and u3 in some other order than that."""
    orders = (list(match) for match in _ENUMERATION.findall(text))
    return any(order != sorted(order) == _AXES[0] for order in orders)


def choose_columns(names: list[str]) -> Columns:
    """Pick the columns to read. An empty name is a row label, as pandas and R write it."""
    notices = []
    components = _vectors(names).get(_U)
    controls = _in_order(components) if components else _sole_vector(names)
    if controls is None:
        raise UsageError(f"the names {listed(names)} must include u1, u2 and u3, once each")
    if not components:
        notices.append(f"{listed(names[at] for at in controls)} were read as u1, u2, u3")
    clocks = {at: clock for at, name in enumerate(names) if (clock := _clock(name))}
    if len(clocks) > 2:
        raise UsageError(f"{listed(names[at] for at in clocks)} are too many times and indices")
    positions = [*clocks, *controls]
    if ignored := [name for at, name in enumerate(names) if at not in positions]:
        notices.append(f"ignored {listed(ignored)}")
    return Columns(positions, tuple(clocks.values()), tuple(notices))


def _plain(name: str) -> str:
    return without_units(name[:100]).strip(" '\"").casefold()


def _clock(name: str) -> Clock | None:
    plain = _plain(name)
    if not plain:
        return Clock.EITHER
    return next((clock for clock, pattern in _CLOCKS.items() if pattern.fullmatch(plain)), None)


def _vectors(names: list[str]) -> dict[tuple[str, str], list[tuple[str, int]]]:
    """Group names that differ only in their axis, each as that axis and its position."""
    vectors = defaultdict(list)
    for at, name in enumerate(names):
        match = _COMPONENT.fullmatch(_plain(name))
        if match and any(map(str.isalpha, match[0])) and not _clock(name):
            vectors[match["stem"], match["tail"]].append((match["axis"], at))
    return vectors


def _in_order(components: list[tuple[str, int]]) -> list[int] | None:
    ordered = sorted(components)
    return [at for _, at in ordered] if [axis for axis, _ in ordered] in _AXES else None


def _sole_vector(names: list[str]) -> list[int] | None:
    """A vector by another name is the control only where there is nothing else but clocks."""
    if sum(_clock(name) is None for name in names) != 3:
        return None
    return next(filter(None, map(_in_order, _vectors(names).values())), None)
