"""Verification and validation of attitude dynamics and optimal control on SO(3).

`__all__` is the public surface; the submodules are not.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from so3check.api import check, pytest_checks
    from so3check.errors import UsageError
    from so3check.reports.terminal import Report
    from so3check.results import CheckResult, Failure, Finding, Measurement
    from so3check.trajectory.api import check_trajectory
    from so3check.trajectory.report import TrajectoryReport

__all__ = [
    "CheckResult",
    "Failure",
    "Finding",
    "Measurement",
    "Report",
    "TrajectoryReport",
    "UsageError",
    "check",
    "check_trajectory",
    "pytest_checks",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """On first use, since every command passes through here before it can start its work."""
        if name not in __all__:
            raise AttributeError(f"module 'so3check' has no attribute {name!r}")
        if name in ("check_trajectory", "TrajectoryReport"):  # Only these need SciPy.
            from so3check.trajectory import api as trajectory

            return getattr(trajectory, name)
        from so3check import api, errors, results

        return {**vars(errors), **vars(results), **vars(api)}[name]
