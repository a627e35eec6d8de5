"""Serve a Python candidate over the protocol.

    python worker.py SETTINGS

This file runs in the candidate's environment, which has Python 3.8 or later and NumPy 1 or 2, and
perhaps no so3check. SETTINGS is the JSON that `Launch.argv` writes.
"""

from __future__ import annotations

import faulthandler
import importlib
import importlib.util
import inspect
import json
import math
import os
import signal
import struct
import sys
import sysconfig
import traceback
from collections.abc import Mapping
from functools import reduce
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import IO, Any

PROTOCOL = 1
TEXT_LIMIT = 20_000  # Keeps a refusal within the limit on a reply's size.
LIBRARIES = ("numpy", "scipy", "math", "cmath")
LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
# Windows has no signal that asks for the stack, so a timer prints it, after so3check has given up.
GRACE_SECONDS = 1.0
LONGEST_TIMER = 1e6

np: Any = None  # Imported after the streams are redirected, so that a failure can be reported.


class TargetError(Exception):
    """The target cannot be loaded, for a reason that needs no traceback."""


class Fault(Exception):
    """The function broke the contract."""


def redirect_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Move the protocol to private descriptors: prints go to stderr, and stdin is empty."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    # The C stack would show only the interpreter's frames, and would hide the candidate's.
    faulthandler.enable(**({"c_stack": False} if sys.version_info >= (3, 14) else {}))
    if sys.platform != "win32":
        faulthandler.register(signal.SIGUSR1, chain=True)
    return requests, replies


def import_numpy() -> str | None:
    """Import NumPy, or return the reason why that fails."""
    global np
    here = Path(__file__).resolve().parent
    sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() != here]
    try:
        np = importlib.import_module("numpy")
    except ImportError as error:
        return f"{sys.executable} cannot import NumPy: {error}"
    return None


def ignore_cached_bytecode() -> None:
    """Compile the user's own modules from source. Installed libraries keep their bytecode.

    Python trusts bytecode if the source has the same size and the same time in whole seconds, so
    it would miss a quick edit of equal length.
    """
    standard_library = sysconfig.get_path("stdlib") + os.sep
    cached_code = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        path = str(loader.path)
        if path.startswith(standard_library) or LIBRARY_FOLDERS & set(Path(path).parts):
            return cached_code(loader, name)
        return loader.source_to_code(loader.get_data(path), path)

    SourceFileLoader.get_code = get_code  # type: ignore[assignment]


def load(target: str, package: str | None) -> Any:
    """Return the module or object that `target` names. `package` is the reference's file."""
    if package is not None:
        return execute(target, Path(package))

    source, colon, attributes = target.rpartition(":")
    if not colon or target.endswith(".py"):
        source, attributes = target, ""
    elif not is_dotted_name(attributes):
        raise TargetError("the name of an object must follow the colon")
    sys.path.insert(0, str(Path.cwd()))
    sys.argv[:] = [source]
    module = import_file(Path(source)) if source.endswith(".py") else import_module(source)
    try:
        return reduce(getattr, attributes.split(".") if attributes else [], module)
    except AttributeError as error:
        raise TargetError(str(error)) from None


def is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def import_module(name: str) -> ModuleType:
    if not is_dotted_name(name.replace("-", "_")):
        raise TargetError(
            "a target must be pkg.module or file.py, optionally followed by :object;"
            " start any other program with --command"
        )
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise  # One of its own imports failed.
        raise TargetError(
            f"no module {error.name} in {Path.cwd()} or for {sys.executable}"
        ) from None


def import_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    if not path.is_file():
        raise TargetError(f"there is no file {path}")
    root, parts = path.parent, [] if path.stem == "__init__" else [path.stem]
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root, parts = root.parent, [root.name, *parts]
    if root != path.parent and parts[0] not in sys.modules and "." not in path.stem:
        # Import it as a member of its package, so that relative imports work.
        sys.path.insert(0, str(root))
        sys.path.append(str(path.parent))
        module = importlib.import_module(".".join(parts))
        if Path(module.__file__ or "").resolve() == path:
            return module
    sys.path.insert(0, str(path.parent))
    name = path.stem.replace(".", "_")
    return execute(f"candidate_{name}" if name in sys.modules else name, path)


def execute(name: str, path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    # Dataclasses and pickle look the module up by its name.
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def offers(candidate: Any, name: str) -> bool:
    """Return whether the candidate implements the function `name`.

    A logger called `log` does not count, and neither does `from numpy.linalg import solve`.
    """
    function = getattr(candidate, name, None)
    if inspect.isclass(candidate) and inspect.isfunction(
        inspect.getattr_static(candidate, name, None)
    ):
        raise TargetError(
            f"{candidate.__name__} is a class, and its {name} is not static: give an instance"
        )
    library = str(getattr(function, "__module__", "")).partition(".")[0]
    is_from_library = library in LIBRARIES or isinstance(function, np.ufunc)
    return callable(function) and not (
        is_from_library and getattr(function, "__name__", "") == name
    )


def to_plain(value: Any) -> Any:
    """Convert a declared value that JSON cannot encode, so that so3check can validate it."""
    if isinstance(value, Mapping):
        return dict(value)
    return value.item() if isinstance(value, np.generic) else repr(value)


def decode(value: Any) -> Any:
    if isinstance(value, dict):
        return SimpleNamespace(**{name: decode(field) for name, field in value.items()})
    return np.array(value, dtype=np.float64) if isinstance(value, list) else value


def require_unchanged(name: str, argument: Any, sent: Any) -> None:
    if isinstance(sent, dict):
        for field in sorted(vars(argument).keys() ^ sent.keys()):
            raise Fault(f"changed its argument {name}: it added or removed {name}.{field}")
        for field, value in sent.items():
            require_unchanged(f"{name}.{field}", getattr(argument, field), value)
    elif (argument.tolist() if hasattr(argument, "tolist") else argument) != sent:
        raise Fault(f"changed its argument {name} in place")


def split(result: Any, names: list[str]) -> list[Any]:
    if len(names) == 1:
        return [result]
    if not isinstance(result, (tuple, list)) and not getattr(result, "shape", ()):
        got = "None" if result is None else f"a value of type {type(result).__name__}"
    elif len(result) != len(names):
        got = f"{len(result)} values ({type(result).__name__})"
    else:
        return list(result)
    raise Fault(f"returned {got}, not the {len(names)} values ({', '.join(names)})")


def to_array(name: str, value: Any) -> Any:
    """Return a float64 copy of one output. so3check tests its shape and finiteness later."""
    if isinstance(value, (list, tuple)):
        # Item by item, since NumPy would turn a bool among floats into a float.
        items = [item if type(item) is float else to_array(name, item) for item in value]
        if len({getattr(item, "shape", ()) for item in items}) > 1:
            raise Fault(f"returned {name} with rows of unequal length")
        return np.array(items, dtype=np.float64)
    array = np.asanyarray(value)
    if array.dtype.kind not in "fiu":
        kind = f"an array of {array.dtype}" if array.ndim else f"of type {type(value).__name__}"
        got = "None" if value is None else kind
        raise Fault(f"returned {name} that is {got}, not real numbers")
    if hasattr(array, "mask"):
        array = array.astype(np.float64).filled(np.nan)
    return np.array(array, dtype=np.float64)


def refusal(error: Exception) -> dict[str, Any]:
    if isinstance(error, TargetError):
        return {"refusal": {"message": str(error)}}
    report = traceback.TracebackException.from_exception(error)
    ours = (__file__, importlib.__file__, "<frozen importlib")
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    message = "".join(report.format_exception_only()).strip()
    stack = "".join(report.format())
    return {"refusal": {"message": message[:TEXT_LIMIT], "traceback": stack[-TEXT_LIMIT:]}}


class Server:
    """Answers requests. SystemExit and KeyboardInterrupt pass through it and end the process."""

    def __init__(
        self, target: str, package: str | None, outputs: dict[str, list[str]], further: list[str]
    ) -> None:
        self.target, self.package, self.outputs, self.further = target, package, outputs, further
        self.candidate: Any = None
        self.last_results: dict[str, list[tuple[Any, bytes]]] = {}
        self.shared_buffer_functions: set[str] = set()

    def answer(self, call: str, arguments: dict[str, Any]) -> dict[str, Any]:
        try:
            return self.hello(arguments["probe"]) if call == "hello" else self.run(call, arguments)
        except Fault as fault:
            return {"fault": {"message": f"{call} {fault}"}}
        except Exception as error:
            if call == "hello":
                return refusal(error)
            # `run` catches the function's own errors, so this one is not a refusal.
            message = f"{call} returned something that cannot be read as numbers: {error!r}"
            return {"fault": {"message": message[:TEXT_LIMIT]}}

    def hello(self, probe: list[float]) -> dict[str, Any]:
        self.candidate = load(self.target, self.package)
        declares = json.loads(
            json.dumps(getattr(self.candidate, "DECLARES", None), default=to_plain)
        )
        # A function outside the paper counts only if DECLARES names it, since a candidate may have
        # an unrelated helper of the same name.
        unnamed = [
            name for name in self.further if not (isinstance(declares, dict) and name in declares)
        ]
        result = {
            "protocol": PROTOCOL,
            "name": self.target,
            "functions": [
                f for f in self.outputs if f not in unnamed and offers(self.candidate, f)
            ],
            "undeclared": [f for f in unnamed if callable(getattr(self.candidate, f, None))],
            "declares": declares,
            "echo": probe,
            "bits": [struct.pack(">d", number).hex() for number in probe],
        }
        return {"result": result}

    def run(self, call: str, sent: dict[str, Any]) -> dict[str, Any]:
        arguments = {name: decode(value) for name, value in sent.items()}
        refused = None
        try:
            result = getattr(self.candidate, call)(*arguments.values())
        except Exception as error:
            refused = refusal(error)
        for name, argument in arguments.items():
            require_unchanged(name, argument, sent[name])
        if refused:
            return refused
        self.require_last_result_intact(call)
        names = self.outputs[call]
        values = split(result, names)
        arrays = {name: to_array(name, values[k]) for k, name in enumerate(names)}
        self.last_results[call] = [(values[k], arrays[n].tobytes()) for k, n in enumerate(names)]
        return {"result": {name: array.tolist() for name, array in arrays.items()}}

    def require_last_result_intact(self, call: str) -> None:
        for value, snapshot in self.last_results.pop(call, []):
            if to_array("an earlier result", value).tobytes() != snapshot:
                self.shared_buffer_functions.add(call)
        # Report it on every later call too. A repeated call would write the same numbers into the
        # buffer, which would hide the fault.
        if call in self.shared_buffer_functions:
            raise Fault("returned a shared buffer, which a later call overwrote; return a copy")


def main() -> None:
    requests, replies = redirect_standard_streams()
    numpy_error = import_numpy()
    ignore_cached_bytecode()
    settings = json.loads(sys.argv[1])
    seconds = settings.pop("seconds")
    server = Server(**settings)
    for line in requests:
        request = json.loads(line)
        if sys.platform == "win32":
            # The limit grows with the size of the call, as it does in `connection.py`.
            sizes = [len(x) if isinstance(x, list) else 1 for x in request["arguments"].values()]
            thousands = math.ceil(max(*sizes, request["arguments"].get("N", 1)) / 1000)
            limit = min(seconds[request["call"]] * thousands + GRACE_SECONDS, LONGEST_TIMER)
            faulthandler.dump_traceback_later(limit, exit=True)
        if numpy_error:
            answer = refusal(TargetError(numpy_error))
        else:
            answer = server.answer(request["call"], request["arguments"])
        reply = {"id": request["id"], **answer}
        if sys.platform == "win32":
            faulthandler.cancel_dump_traceback_later()
        replies.write(json.dumps(reply).encode() + b"\n")
        replies.flush()


if __name__ == "__main__":
    main()
