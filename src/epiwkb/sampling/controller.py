"""The one loop that decides when sampling stops.

Walkers within an ensemble share ancestors, so only the spread between independent *groups* gives an honest error.
The controller runs all the groups for the same length, in rounds:

    1. Run a round, and estimate the answer and its error from all that has been recorded.
    2. Stop if that error is within its tolerance.
    3. An error falls as 1 / √length. So lengthen the whole run by the factor (error / tolerance)², within limits.
    4. Stop if the budget does not allow a round that is worth having. Otherwise go to 1.

This is the fixed-width rule of Glynn and Whitt (1992), Ann. Appl. Probab. 2, 180. To stop on an estimated error adds a
bias of the order of that error squared. Every decision rests on counts of events, so no result depends on the threads
or the machine's speed. The one exception is a limit on the time, which is a second budget. A round that it cuts short
is dropped whole, since the runs that end first are no fair sample.
"""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from epiwkb.common.clock import note_shortage, seconds_left, stopwatch
from epiwkb.common.progress import Advance
from epiwkb.common.work import MOST_OF_THE_REST, in_threads
from epiwkb.errors import OutOfTime

GROUPS = 16
"""Two standard errors from so many cover 94% of a normal error, where very many would cover 95%."""
_OVERSHOOT = 1.1
"""A round is planned a little too long, so that it does not just miss the tolerance."""
_LEAST_GROWTH = 1.25
"""A smaller gain in the error, under 11%, would be lost in that error's own noise, which is 18% from 16 groups."""
_MOST_GROWTH = 4.0
"""A round at most halves the error. Early estimates of that error, and of the cost, cannot be trusted further."""
_WORTH_HAVING = 0.05
"""Of the length so far. A shorter round would gain under 3% in the error."""
_TIME_TO_PLAN_FOR = 0.9
"""Of what is left. A round that overruns is lost."""
_BENEFIT_OF_THE_DOUBT = 1.5
"""An estimated error is seldom so many times the true one: it is three times that error's own noise."""
_SHARE_OF_A_FIRST_ROUND = 0.05
"""Of the progress bar."""


class Group(Protocol):
    """Runs with random streams of their own. The unit of length is the group's: periods, say, or outbreaks."""

    @property
    def events(self) -> float:
        """What it has cost. Overheads are charged as events too, so that a budget bounds the time."""

    def run(self, length: int, advance: Advance) -> None:
        """Go on for so much longer, and report fractions of that to `advance`."""

    def forget(self) -> None:
        """Drop what has been recorded."""


AnyGroup = TypeVar("AnyGroup", bound=Group, covariant=True)
Estimate = TypeVar("Estimate")


class Stopped(NamedTuple, Generic[Estimate]):
    estimate: Estimate
    shortfall: float
    """Its error over the tolerance. It is over 1 if the budget or the greatest length ended the run."""


class Controller(Generic[AnyGroup]):
    """Spends up to about `budget` events on the `groups`, which share `threads`.

    Attributes:
        length: What each group has run since it last forgot.
    """

    def __init__(self, groups: Sequence[AnyGroup], budget: float, threads: int | None) -> None:
        self.groups, self.budget, self.length = groups, budget, 0
        self._threads, self._cost_of_a_unit, self._seconds_a_unit = threads, math.nan, math.nan

    @property
    def spent(self) -> float:
        return sum(group.events for group in self.groups)

    @property
    def affordable(self) -> float:
        """The length that the rest of the budget and of the time would buy, at the last round's cost."""
        return min(self._within_the_budget, self._within_the_time)

    @property
    def _within_the_budget(self) -> float:
        return (self.budget - self.spent) / self._cost_of_a_unit

    @property
    def _within_the_time(self) -> float:
        return _TIME_TO_PLAN_FOR * seconds_left() / self._seconds_a_unit

    def run(self, length: int, label: str, share: float = _SHARE_OF_A_FIRST_ROUND) -> None:
        """One round. `label` and `share` are for the progress bar."""
        before, began = self.spent, stopwatch.now()
        list(in_threads(lambda group, advance: group.run(length, advance), self.groups, label, self._threads, share))
        self.length += length
        self._cost_of_a_unit, self._seconds_a_unit = (self.spent - before) / length, (stopwatch.now() - began) / length

    def forget(self) -> None:
        """What was run so far becomes a burn-in."""
        self.length = 0
        for group in self.groups:
            group.forget()

    def refine(
        self,
        estimate: Callable[[], Estimate],
        shortfall: Callable[[Estimate], float],
        label: str,
        least: int = 1,
        greatest: float = math.inf,
        gives_up: bool = False,
    ) -> Stopped[Estimate]:
        """Add rounds to those that have been run, until the `shortfall` of the `estimate` is at most 1.

        No round is shorter than `least`, unless it completes the `greatest` length in all. If it `gives_up`, it stops
        as soon as the tolerance is plainly out of reach, and so leaves the work to a better method.
        """
        while True:
            found = estimate()
            ratio, limit = shortfall(found), min(self.length + self.affordable, greatest)
            needed = self.length * ratio * ratio
            if ratio <= 1 or (gives_up and needed > _BENEFIT_OF_THE_DOUBT**2 * limit):
                return Stopped(found, ratio)
            if not (more := self._next_round(ratio, least, greatest)):
                if self._within_the_time < self._within_the_budget and self.length < greatest:
                    note_shortage()
                return Stopped(found, ratio)
            try:
                self.run(more, label, MOST_OF_THE_REST * more / max(more, min(needed, limit) - self.length))
            except OutOfTime:
                return Stopped(found, ratio)

    def _next_round(self, shortfall: float, least: int, greatest: float) -> int:
        """Its length, or 0 if there is to be none."""
        done, affordable = self.length, self.affordable
        is_budget_short = done + affordable < greatest
        if is_budget_short and affordable < max(least, _WORTH_HAVING * done):
            return 0
        limit = int(min(done + affordable, greatest))
        growth = max(_LEAST_GROWTH, min(_MOST_GROWTH, _OVERSHOOT * min(shortfall, _MOST_GROWTH) ** 2))
        wanted = max(math.ceil(growth * done), done + least)
        # A drift is judged by comparing the last round with all before it, and shows best if those are halves.
        halfway = limit // 2
        if max(_LEAST_GROWTH * done, done + least) < halfway < wanted:
            return halfway - done
        return min(wanted, limit) - done


def never_enough(estimate: object) -> float:
    """The shortfall of a run that has no tolerance, and spends its whole budget."""
    return math.inf
