"""The connection to a candidate's process, through which it is called as if it were in ours."""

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
REPLY_BYTES_PER_MEMBER = 512  # Of a stack. An answer is at most a 3×3 matrix.
USUAL_SIZE = 1000  # The time limit of a call is for so many steps or rows, and grows beyond that.
# Shrinking repeats a failing call hundreds of times, and each crash costs a restart.
WASTED_SECONDS_LIMIT = 20.0
# Two hangs get the whole time-out. After them, a function that has answered before gets this many
# times its slowest answer, until hangs have taken so many seconds more.
FULL_HANGS, PATIENCE, LEAST_PATIENCE_SECONDS, FURTHER_HANG_SECONDS = 2, 20, 1.0, 45.0


class Call(NamedTuple):
    function: str
    arguments: tuple[Any, ...]
    was_answered: bool


_ADVICE_ON_PRINTING = "standard output is for replies, so print all else to standard error"


class Connection:
    """Start the candidate of `launch`, or raise `LoadError`. For use by one thread at a time."""

    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        self._printed = Tail()
        self._channel: Channel | None = None
        self._requests = 0
        self.history: list[Call] = []  # Of the present process.
        self._refusing: set[str] = set()
        self._hangs: list[tuple[str, float]] = []
        self._slowest_answer: dict[str, float] = {}
        self._wasted_seconds = 0.0
        self._given_up: str | None = None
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
        """Return a finite float64 array of the right shape, a tuple of them, or a float.

        Raises `Refusal`, `BadReply` or `Breakdown`. After a breakdown the next call starts a fresh
        process, unless the candidate has used up its time.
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
            self._refusing.add(function)
            raise
        except Breakdown as error:
            breakdown = type(error)(f"during {function}, the candidate {error}")
            self._count(breakdown, function, limit, time.monotonic() - started)
            raise breakdown from None
        seconds = time.monotonic() - started
        self._slowest_answer[function] = max(seconds, self._slowest_answer.get(function, 0))
        answer = read_answer(spec, result, arguments.get("N"), spec.stack_of(args))
        history[-1] = Call(function, args, was_answered=True)
        return answer

    @property
    def never_answered(self) -> list[str]:
        """The functions that have refused, and given no answer yet."""
        return sorted(self._refusing - self._slowest_answer.keys())

    def take_output(self) -> str:
        """The end of what the candidate printed since this was last asked."""
        if self._channel is not None:
            self._channel.collect_printed()
        return self._printed.take()

    def restart(self) -> None:
        """Replace the process by a fresh one, or raise `Breakdown`. Time-outs stay counted."""
        self.close()
        if not self._given_up:
            try:
                if self._start() == self._handshake:
                    return
                self._given_up = "after a restart, the candidate's handshake was not the same"
                self.close()
            except LoadError as error:
                self._given_up = f"a restart failed: {error}"
        raise Breakdown(self._given_up)

    def close(self) -> None:
        """End the process and all that it started."""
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
            parts.append(f"Does it look for its requests in the folder {FOLDER_VARIABLE} names?")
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
            # After Ctrl-C too: a reply that came later would be taken for the next call's.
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
            limit, max(LEAST_PATIENCE_SECONDS, round(PATIENCE * self._slowest_answer[function]))
        )

    def _require_time_left(self, function: str) -> None:
        if self._given_up:
            raise NotCalled(f"{function} was not called: {self._given_up}")
        hangs = [seconds for name, seconds in self._hangs if name == function]
        is_hopeless = function not in self._slowest_answer and len(hangs) >= FULL_HANGS
        if is_hopeless or (hangs and function == "solve"):
            raise NotCalled(
                f"{function} was not called: earlier, it gave no reply within {hangs[0]:g} s"
            )

    def _count(self, breakdown: Breakdown, function: str, limit: float, seconds: float) -> None:
        if isinstance(breakdown, Timeout):
            self._hangs.append((function, limit))
            lost = sum(limit + self.start_seconds for name, limit in self._hangs if name != "solve")
            if lost > FULL_HANGS * self.launch.timeout + FURTHER_HANG_SECONDS:
                self._given_up = f"{len(self._hangs)} hangs have taken {lost:.0f} s"
            return
        self._wasted_seconds += seconds + self.start_seconds
        if self._wasted_seconds > WASTED_SECONDS_LIMIT:
            self._given_up = (
                f"crashes and restarts have taken more than {WASTED_SECONDS_LIMIT:g} s;"
                f" last, {breakdown}"
            )


def _rows(arguments: dict[str, Any]) -> int:
    """Return the length of the longest array among a call's arguments, if it is a large one."""
    lengths = [len(value) for value in arguments.values() if isinstance(value, list)]
    return max((length for length in lengths if length > 6), default=0)
