"""The ways in which a candidate fails to give an answer."""

from so3check.errors import UsageError


class LoadError(UsageError):
    """The candidate did not start, or its handshake is invalid or offers no function."""


class CandidateError(Exception):
    """A call gave no usable result."""


class Refusal(CandidateError):
    """The function raised an error. That is correct only if the input has no answer."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback


class BadReply(CandidateError):
    """The function broke the contract, as by a wrong shape or type or a changed argument."""


class NotFinite(BadReply):
    """The answer holds NaN or infinity."""


class Breakdown(CandidateError):
    """The process crashed, exited, hung, wrote too much or broke the protocol, and was killed."""


class NotAReply(Breakdown):
    """The process wrote something that is not a valid reply."""


class Timeout(Breakdown):
    """The process did not reply in time."""


class NotCalled(Breakdown):
    """The request was not sent, since earlier hangs or crashes have used up the time."""
