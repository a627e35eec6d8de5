"""The command line. It imports nothing heavy, so that `--help` is quick."""

import argparse
import signal
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from so3check.cli import console
from so3check.errors import UsageError, own_failures_as_usage_errors

_EXIT_CODES = """exit codes:
  0  passed
  1  the code, log or controls are wrong, or no solution was found
  2  no verdict: bad usage, a bad file, a candidate that does not load, or an error in so3check"""
_PROBLEM = "i, ii, iii, iv, or a TOML or JSON file (`so3check init problem` writes one)"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    console.prepare_streams()
    # These end a run as Ctrl-C does, so that it cleans up. One that is ignored stays so, for nohup.
    handlers = {
        number: signal.signal(number, signal.default_int_handler)
        for name in ("SIGTERM", "SIGHUP")
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        with own_failures_as_usage_errors():
            arguments = _parser().parse_args(argv)
            code: int = import_module(f"so3check.cli.{arguments.module}").run(arguments)
    except UsageError as error:
        console.progress(f"so3check: error: {error}")
        return 2
    except KeyboardInterrupt:
        console.progress("so3check: interrupted")
        return 128 + signal.SIGINT
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return code


class _Parser(argparse.ArgumentParser):
    def print_help(self, file: object = None) -> None:
        console.say(self.format_help().rstrip())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        console.say(f"so3check {version('so3check')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="so3check",
        description="Verify rigid-body attitude dynamics and optimal control on SO(3).",
        epilog=_EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module, summary, add_arguments in (
        ("check", "check", "judge an implementation", _check),
        ("trajectory", "trajectory", "judge a log of attitudes and rates", _trajectory),
        ("paper", "paper", "reproduce the paper's table of results", _paper),
        ("solve", "solve", "find optimal controls for a manoeuvre", _solve),
        ("certify", "certify", "judge the controls of any solver", _certify),
        ("list", "catalogue", "print every check, and the mistakes that it catches", _list),
        ("init", "init", "write a starter candidate, or an example problem", _init),
        ("vectors", "vectors", "export inputs, true outputs and tolerances as JSON", _vectors),
        ("baselines", "baselines", "recompute the baselines (for maintainers)", _baselines),
    ):
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(module=module)
        add_arguments(command)
    return parser


def _outputs(parser: argparse.ArgumentParser, **outputs: str) -> None:
    for name, what in outputs.items():
        parser.add_argument(f"--{name}", type=Path, metavar="FILE", help=f"write {what}")


def _prove(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prove",
        action="store_true",
        help="also prove the result in ball arithmetic (needs the extra `proof`)",
    )


def _check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "target",
        nargs="?",
        metavar="TARGET",
        help="pkg.module or file.py, optionally followed by :object "
        "(default: the target of [tool.so3check] in pyproject.toml, or else the reference)",
    )
    add("--command", metavar="CMD", help="judge a program that speaks the protocol")
    add("--python", metavar="EXE", help="run TARGET in another Python, which needs only NumPy")
    add("--profile", choices=("quick", "ci", "deep"), help="how many inputs to try (default: ci)")
    add("--seed", type=int, metavar="N", help="seed of the inputs (default: 0; random for deep)")
    add("-k", dest="select", metavar="EXPR", help="select checks by id, as in 'exp or log'")
    add("-v", "--verbose", action="store_true", help="also print every check and its failure")
    add(
        "-n",
        dest="workers",
        metavar="WORKERS",
        help="how many copies of the candidate run at once: a number, or auto (default: 1)",
    )
    add(
        "--tx",
        action="append",
        metavar="SPEC",
        help="add a remote worker, in pytest-xdist's syntax",
    )
    add("--require", metavar="F,G", help="fail if one of these functions is absent")
    add("--timeout", type=float, metavar="SECONDS", help="time limit on one call (default: 15)")
    add("--solve-timeout", type=float, metavar="SECONDS", help="time limit on solve (default: 90)")
    _outputs(
        parser,
        json="the report as JSON",
        junit="the report as JUnit XML",
        html="the report as one self-contained page",
        markdown="a summary as Markdown",
    )


def _trajectory(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a table as CSV, TSV, text, .npy, .npz or .mat")
    add = parser.add_argument_group(
        "columns", "Give them by name, or by number from 1. Usual names need no flag."
    ).add_argument
    add("--time", metavar="C", help="numbers, or dates and times")
    add("--attitude", metavar="C,…", help="a quaternion, a matrix, or three angles")
    add("--rate", metavar="C,C,C", help="the angular velocity")
    add("--torque", metavar="C,C,C", help="the applied torque in the body frame, or none")
    add("--wheels", metavar="C,C,C", help="the wheels' momentum in the body frame, or none")
    add("--step", type=float, metavar="SECONDS", help="the time between rows, if it is not logged")
    add("--rate-file", metavar="FILE", help="a second file with the rates and their own times")
    add("--skip-nan", action="store_true", help="treat NaN as a missing sample, not as an error")
    add = parser.add_argument_group(
        "conventions", "so3check checks those that you state, and infers the others."
    ).add_argument
    add(
        "--form",
        help="wxyz, xyzw, matrix (by rows), rotvec, mrp, or the Euler sequence of the columns in "
        "their order, as in SciPy: ZYX for yaw, pitch, roll, and xyz for roll, pitch, yaw",
    )
    add(
        "--direction",
        choices=("body-to-inertial", "inertial-to-body"),
        help="which way the attitude transforms vectors",
    )
    add("--rate-frame", choices=("body", "inertial"), help="the frame of the rates")
    add("--time-unit", choices=("s", "ms", "us", "ns"), help="the unit of the times")
    add(
        "--angle-unit", choices=("rad", "deg"), help="the unit of Euler angles or a rotation vector"
    )
    add("--rate-unit", choices=("rad/s", "deg/s"), help="the unit of the rates")
    add = parser.add_argument_group(
        "dynamics", "Euler's equation is checked if you give --inertia or --body."
    ).add_argument
    add("--inertia", metavar="J", help="three principal moments or all nine entries, with commas")
    add("--body", metavar="PROBLEM", help="take J and gravity's moment from a problem or a case")
    parser.add_argument(
        "--accuracy",
        type=float,
        default=0.01,
        metavar="SHARE",
        help="the relative mismatch that is allowed (default: 0.01)",
    )
    _outputs(
        parser,
        json="the report as JSON",
        junit="the verdict as JUnit XML",
        plot="the rates and the mismatch (.png, .svg or .pdf)",
    )


def _paper(parser: argparse.ArgumentParser) -> None:
    _outputs(parser, json="the table as JSON", junit="the comparison as JUnit XML")
    parser.add_argument("--plot", type=Path, metavar="DIR", help="draw each case's figure in DIR")
    _prove(parser)


def _solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help=_PROBLEM)
    add("--all-branches", action="store_true", help="list all stationary solutions found")
    add(
        "--seed", type=int, default=0, metavar="N", help="seed of the starting guesses (default: 0)"
    )
    add("--command", metavar="CMD", help="solve with a program that speaks the protocol")
    add("--solve-timeout", type=float, metavar="SECONDS", help="time limit on CMD (default: 90)")
    _prove(parser)
    _outputs(
        parser,
        json="the solution as JSON",
        csv="the controls u as CSV; the torque is Γ × u",
        trajectory="the time, quaternion, body rate and control torque as CSV",
        junit="the verdict as JUnit XML",
        plot="the manoeuvre, its controls, rate and torque (.png, .svg or .pdf)",
        animation="the manoeuvre as an animation (.gif)",
    )


def _certify(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help=_PROBLEM)
    add("controls", metavar="CONTROLS", help="u1…uN as CSV, TSV, text, .npy, .npz or .mat")
    for name, what in (
        ("feasibility", "the terminal error"),
        ("stationarity", "the first-order residual"),
        ("curvature", "an eigenvalue that counts as flat"),
    ):
        add(f"--{name}", type=float, metavar="TOL", help=f"the tolerance on {what}")
    _outputs(parser, json="the certificate as JSON")
    _prove(parser)


def _list(parser: argparse.ArgumentParser) -> None:
    _outputs(parser, json="the catalogue as JSON", markdown="the catalogue as Markdown")


def _init(parser: argparse.ArgumentParser) -> None:
    kinds = ("python", "cpp", "javascript", "octave", "matlab", "problem")
    parser.add_argument("kind", choices=kinds)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to write the files (default: the current folder)",
    )


def _vectors(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--scheme",
        choices=("paper", "symmetric"),
        default="paper",
        help="the scheme of step (default: paper)",
    )
    add(
        "--precision",
        choices=("float64", "float32"),
        default="float64",
        help="the precision that the tolerances allow for (default: float64)",
    )
    add(
        "--json",
        type=Path,
        default=Path("-"),
        metavar="FILE",
        help="where to write the vectors (default: standard output)",
    )


def _baselines(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="a branch or an oracle (default: all)"
    )
    parser.add_argument(
        "--folder",
        type=Path,
        metavar="DIR",
        help="where to write them (default: over the baselines in use)",
    )
