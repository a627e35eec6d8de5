"""The tables of functions in the starters and in the manual, from the specs."""

import json
import re
from collections.abc import Callable, Sequence

from so3check.functions import FUNCTIONS
from so3check.spec.function import FunctionSpec

# In any language's comment: "begin NAME", the rows, and "end NAME". Rows repeat the first's margin.
_TABLE = re.compile(
    r"^(?P<begin>.*\bbegin (?P<name>[a-z ]+ table)\b.*\n)(?P<margin>[ %/#]*)(?:.*\n)*?"
    r"(?P<end>.*\bend (?P=name)\b)",
    re.MULTILINE,
)


def with_current_tables(text: str) -> str:
    def refill(match: re.Match[str]) -> str:
        header, row = _TABLES[match["name"]]
        lines = [*header, *map(row, FUNCTIONS.values())]
        return match["begin"] + "".join(f"{match['margin']}{x}\n" for x in lines) + match["end"]

    return _TABLE.sub(refill, text)


def _call(function: FunctionSpec) -> str:
    return f"{function.name}({', '.join(function.argument_names)})"


def _matlab_signature(function: FunctionSpec) -> str:
    outputs = ", ".join(function.output_names)
    return f"{f'[{outputs}]' if len(function.outputs) > 1 else outputs:<17} = {_call(function)}"


def _matlab_case(function: FunctionSpec) -> str:
    outputs = "; ".join(f"'{output.name}', {len(output.shape)}" for output in function.outputs)
    case = f"case '{function.name}', outputs = {{{outputs}}};"
    if "batches" not in function.claims:
        return case
    k, first = next(pair for pair in enumerate(function.arguments, 1) if pair[1].shape)
    is_single = "iscolumn" if len(first.shape) == 1 else "ismatrix"
    return f"{case} stacked = ~{is_single}(values{{{k}}});"


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _header(*names: str) -> list[str]:
    return [_row(*names), "|---" * len(names) + "|"]


def _code(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


_TABLES: dict[str, tuple[list[str], Callable[[FunctionSpec], str]]] = {
    "signature table": ([], lambda f: f"{_call(f):<48} -> {', '.join(f.output_names)}"),
    "matlab table": ([], _matlab_signature),
    "dispatch table": ([], _matlab_case),
    "output table": ([], lambda f: f"{f.name}: {json.dumps(f.output_names)},"),
    "function table": (_header("function", "returns"), lambda f: _row(f"`{_call(f)}`", f.returns)),
    "protocol table": (
        _header("`call`", "`arguments`", "`result`"),
        lambda f: _row(f"`{f.name}`", _code(f.argument_names), _code(f.output_names)),
    ),
}
