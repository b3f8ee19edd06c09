"""The time that a question may take: until its `--seconds` are up, or until the user interrupts it.

Nothing is stopped from outside. Long work calls `require_time` where it can safely end, and whoever has an earlier
answer catches `OutOfTime`. Without a limit or an interrupt no decision reads the clock, so results are reproducible.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeVar

from epiwkb.errors import OutOfTime

Item = TypeVar("Item")

OVERTIME = 1.5
"""Seconds past the limit, to get a first answer where there is none yet, or to complete one."""


class _Stopwatch:
    """It stands still while kernels compile, so that a first use gives as good an answer as a second."""

    def __init__(self) -> None:
        self._lost = 0.0
        self._paused_at: float | None = None

    def now(self) -> float:
        return (self._paused_at or time.monotonic()) - self._lost

    def pause(self) -> None:
        self._paused_at = time.monotonic()

    def resume(self) -> None:
        self._lost, self._paused_at = time.monotonic() - self.now(), None


stopwatch = _Stopwatch()


class Clock:
    """Of one question. Its times are the stopwatch's.

    Attributes:
        stopped_by: What cut any work short.
    """

    def __init__(self, seconds: float | None) -> None:
        self.seconds, self.began = seconds or math.inf, stopwatch.now()
        self.ends = self.began + self.seconds
        self.stopped_by: Literal["seconds", "interrupt"] | None = None

    @property
    def elapsed(self) -> float:
        return stopwatch.now() - self.began


_clock: ContextVar[Clock | None] = ContextVar("clock", default=None)
_stage_ends = ContextVar("stage_ends", default=math.inf)
_overtime_ends = ContextVar("overtime_ends", default=-math.inf)


@contextmanager
def timed(seconds: float | None) -> Iterator[Clock]:
    with _setting(_clock, clock := Clock(seconds)):
        yield clock


def running_clock() -> Clock | None:
    return _clock.get()


def seconds_left() -> float:
    clock = _clock.get()
    if clock is None:
        return math.inf
    return max(min(max(clock.ends, _overtime_ends.get()), _stage_ends.get()) - stopwatch.now(), 0)


def require_time() -> None:
    if not seconds_left():
        if (clock := _clock.get()) and stopwatch.now() >= clock.ends:  # And not just a stage's share.
            note_shortage()
        raise OutOfTime


def thinned(items: Sequence[Item]) -> Iterator[Item]:
    """The items in order. If those that are left would outlast the time, they are thinned evenly."""
    index = 0
    while index < len(items):
        began = stopwatch.now()
        yield items[index]
        left = len(items) - 1 - index
        # The first may have paid for work that they all share.
        affordable = seconds_left() / max(stopwatch.now() - began, 1e-9) if index else left
        if affordable < left:
            note_shortage()
        index += math.ceil(left / max(affordable, 1)) if affordable < left else 1


def note_shortage() -> None:
    """Record that some work was left undone for want of time."""
    if (clock := _clock.get()) and not clock.stopped_by:
        clock.stopped_by = "seconds"


def interrupt() -> bool:
    """End the time now. Returns False if no question is running, or it was interrupted before."""
    clock = _clock.get()
    if clock is None or clock.stopped_by == "interrupt":
        return False
    clock.ends, clock.stopped_by = stopwatch.now(), "interrupt"
    return True


@contextmanager
def share_of_time(share: float) -> Iterator[None]:
    """The block may take so much of what is left."""
    with _setting(_stage_ends, stopwatch.now() + share * seconds_left()):
        yield


@contextmanager
def overtime() -> Iterator[None]:
    """The block has at least OVERTIME, whatever share of the time its caller had."""
    with _setting(_overtime_ends, stopwatch.now() + OVERTIME), _setting(_stage_ends, math.inf):
        yield


@contextmanager
def _setting(variable: ContextVar, value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
