"""What the reference raises where it has no answer."""


class So3Error(Exception):
    """The base of all errors of the reference."""


class InvalidInput(So3Error, ValueError):
    """An argument has the wrong shape, is not finite, or is not what its name says."""


class StepTooLarge(So3Error, ValueError):
    """The implicit equation has no solution on the branch through F = I."""


class Unreachable(So3Error, ValueError):
    """The target has another vertical angular momentum than the start."""


class NoConvergence(So3Error, RuntimeError):
    """An iteration ended without reaching its goal."""
