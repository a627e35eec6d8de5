"""The errors that the reference raises when it has no answer."""


class So3Error(Exception):
    """The base class of all errors that the reference raises."""


class InvalidInput(So3Error, ValueError):
    """An argument has the wrong shape, is not finite, or is not a valid rotation or inertia."""


class StepTooLarge(So3Error, ValueError):
    """The step h is too large: equation (4) has no solution on the branch through F = I."""


class Unreachable(So3Error, ValueError):
    """The target's vertical angular momentum differs from the start's. No control changes it."""


class NoConvergence(So3Error, RuntimeError):
    """An iteration stopped before it reached its tolerance."""
