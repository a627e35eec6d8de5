"""Call a candidate's functions in its own process, and restart that process when it fails."""

import time
from math import ceil
from typing import Any, NamedTuple, Self

from so3check.candidates.channel import MIB, Channel, Tail
from so3check.candidates.errors import (
    Breakdown,
    CandidateError,
    LoadError,
    NotAReply,
    NotCalled,
    Refusal,
    Timeout,
)
from so3check.candidates.handshake import HELLO, Handshake, read_handshake
from so3check.candidates.launch import Launch
from so3check.candidates.messages import read_answer, read_reply, write_request
from so3check.candidates.transports import FOLDER_VARIABLE
from so3check.errors import UsageError
from so3check.functions import FUNCTIONS

REPLY_BYTES = MIB
REPLY_BYTES_PER_STEP = 128  # A row of three doubles takes 77 at most, without spaces.
REPLY_BYTES_PER_MEMBER = 512  # Per member of a batch, whose answer is at most a 3×3 matrix.
USUAL_SIZE = 1000  # A call gets one time-out for every this many steps or rows.
# Shrinking repeats a failing call hundreds of times, and each crash costs a restart.
WASTED_SECONDS_LIMIT = 20.0
# The first hangs get the full time-out. After them, a function that has answered before gets a
# shorter one: a multiple of its slowest answer. so3check stops calling the candidate once the
# further hangs have used up their total time.
FULL_HANGS = 2
SHORT_TIMEOUT_FACTOR = 20
MIN_TIMEOUT_SECONDS = 1.0
FURTHER_HANG_SECONDS = 45.0


class Call(NamedTuple):
    function: str
    arguments: tuple[Any, ...]
    was_answered: bool


_ADVICE_ON_PRINTING = "standard output is only for replies; print anything else to standard error"


class Connection:
    """A running candidate whose functions can be called. It is not thread-safe.

    The constructor starts the candidate that `launch` describes, or raises `LoadError`.
    """

    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        self._printed = Tail()
        self._channel: Channel | None = None
        self._requests = 0
        self.history: list[Call] = []  # The calls made to the current process.
        self._refused: set[str] = set()
        self._hangs: list[tuple[str, float]] = []
        self._slowest_answer: dict[str, float] = {}
        self._wasted_seconds = 0.0
        self._stop_reason: str | None = None
        self._handshake = self._start()
        self.name = self._handshake.name or launch.label
        self.functions = self._handshake.functions
        self.declares = self._handshake.declares
        self.undeclared = self._handshake.undeclared

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, function: str, *args: Any) -> Any:
        """Call a function, and return a finite float64 array, a tuple of them, or a float.

        Raises `Refusal`, `BadReply` or `Breakdown`. After a breakdown the next call starts a fresh
        process, unless hangs or crashes have used up the time allowed for them.
        """
        if function not in self.functions:
            raise ValueError(f"{self.name} has no function {function}")
        self._require_time_left(function)
        spec = FUNCTIONS[function]
        arguments = spec.encode_arguments(args)
        if self._channel is None:
            try:
                self.restart()
            except Breakdown:
                self._require_time_left(function)
        history, limit, started = self.history, self._seconds_for(function), time.monotonic()
        if function != "solve":
            limit *= ceil(max(arguments.get("N", 1), _rows(arguments), 1) / USUAL_SIZE)
        history.append(Call(function, args, was_answered=False))
        try:
            result = self._request(function, arguments, limit)
        except Refusal:
            self._refused.add(function)
            raise
        except Breakdown as error:
            breakdown = type(error)(f"during {function}, the candidate {error}")
            self._record_breakdown(breakdown, function, limit, time.monotonic() - started)
            raise breakdown from None
        seconds = time.monotonic() - started
        self._slowest_answer[function] = max(seconds, self._slowest_answer.get(function, 0))
        answer = read_answer(spec, result, arguments.get("N"), spec.stack_of(args))
        history[-1] = Call(function, args, was_answered=True)
        return answer

    @property
    def never_answered(self) -> list[str]:
        """The functions that have raised an error and have never returned a result."""
        return sorted(self._refused - self._slowest_answer.keys())

    def take_output(self) -> str:
        """Return the last part of what the candidate has printed since the previous call."""
        if self._channel is not None:
            self._channel.collect_printed()
        return self._printed.take()

    def restart(self) -> None:
        """Start a fresh process, or raise `Breakdown`. Earlier time-outs still count."""
        self.close()
        if not self._stop_reason:
            try:
                if self._start() == self._handshake:
                    return
                self._stop_reason = "after a restart, the candidate's handshake was not the same"
                self.close()
            except LoadError as error:
                self._stop_reason = f"a restart failed: {error}"
        raise Breakdown(self._stop_reason)

    def close(self) -> None:
        """End the process and its descendants."""
        self._stop(gently=True)

    def _stop(self, *, gently: bool = False) -> None:
        channel, self._channel, self.history = self._channel, None, []
        if channel is not None:
            channel.close(gently=gently)

    def _start(self) -> Handshake:
        self._requests, started = 0, time.monotonic()
        try:
            self._channel = Channel(self.launch, self._printed)
            hello = self._request("hello", HELLO, self.launch.seconds_for("hello"))
            self.start_seconds = time.monotonic() - started
            return read_handshake(hello)
        except (CandidateError, UsageError) as error:
            self._stop()
            raise LoadError(self._explain_failed_start(error)) from None

    def _explain_failed_start(self, error: Exception) -> str:
        cause = f"before its handshake, it {error}" if isinstance(error, Breakdown) else str(error)
        parts = [f"cannot load {self.launch.label}: {cause}"]
        if isinstance(error, Timeout) and self.launch.uses_files:
            parts.append(f"Does it look for its requests in the folder named by {FOLDER_VARIABLE}?")
        elif isinstance(error, Timeout) and self.launch.command:
            parts.append("Does it flush standard output after each reply?")
        if isinstance(error, Refusal) and error.traceback:
            parts.append(error.traceback.rstrip())
        if printed := self.take_output().rstrip():
            parts.append(f"It printed:\n{printed}")
        return "\n".join(parts)

    def _request(self, call: str, arguments: dict[str, Any], seconds: float) -> Any:
        channel, number = self._channel, self._requests
        assert channel is not None
        request = write_request(number, call, arguments)
        self._requests += 1
        size_limit = REPLY_BYTES + REPLY_BYTES_PER_STEP * max(arguments.get("N", 0), 0)
        size_limit += REPLY_BYTES_PER_MEMBER * _rows(arguments)
        try:
            line = channel.exchange(request, seconds, size_limit)
            return read_reply(line, number)
        except BaseException as error:
            if isinstance(error, Timeout) and self.launch.command is None:
                channel.collect_stack()
            # Stop the process after Ctrl-C too, or its late reply would answer the next call.
            if isinstance(error, Breakdown) or not isinstance(error, CandidateError):
                self._stop()
            if isinstance(error, NotAReply) and not self.launch.uses_files:
                raise NotAReply(f"{error}; {_ADVICE_ON_PRINTING}") from None
            raise

    def _seconds_for(self, function: str) -> float:
        limit = self.launch.seconds_for(function)
        if len(self._hangs) < FULL_HANGS or function not in self._slowest_answer:
            return limit
        return min(
            limit,
            max(MIN_TIMEOUT_SECONDS, round(SHORT_TIMEOUT_FACTOR * self._slowest_answer[function])),
        )

    def _require_time_left(self, function: str) -> None:
        if self._stop_reason:
            raise NotCalled(f"{function} was not called: {self._stop_reason}")
        hangs = [seconds for name, seconds in self._hangs if name == function]
        always_hangs = function not in self._slowest_answer and len(hangs) >= FULL_HANGS
        if always_hangs or (hangs and function == "solve"):
            raise NotCalled(
                f"{function} was not called: earlier, it gave no reply within {hangs[0]:g} s"
            )

    def _record_breakdown(
        self, breakdown: Breakdown, function: str, limit: float, seconds: float
    ) -> None:
        if isinstance(breakdown, Timeout):
            self._hangs.append((function, limit))
            lost = sum(limit + self.start_seconds for name, limit in self._hangs if name != "solve")
            if lost > FULL_HANGS * self.launch.timeout + FURTHER_HANG_SECONDS:
                self._stop_reason = f"{len(self._hangs)} hangs have taken {lost:.0f} s"
            return
        self._wasted_seconds += seconds + self.start_seconds
        if self._wasted_seconds > WASTED_SECONDS_LIMIT:
            self._stop_reason = (
                f"crashes and restarts have taken more than {WASTED_SECONDS_LIMIT:g} s;"
                f" the last time, {breakdown}"
            )


def _rows(arguments: dict[str, Any]) -> int:
    """Return the length of the longest array among a call's arguments, if it is a large one."""
    lengths = [len(value) for value in arguments.values() if isinstance(value, list)]
    return max((length for length in lengths if length > 6), default=0)
