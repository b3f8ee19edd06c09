"""What a solver returns: a `Marginal` (distribution and risk), a `Ladder` (fade-out), or its question's own class."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.settings import FLOOR
from epiwkb.sampling.estimators import LOST, tails_of

if TYPE_CHECKING:  # They load SciPy's linear algebra, which most jobs do not need.
    from epiwkb.dynamics.basins import Switch
    from epiwkb.dynamics.invariants import Invariant

TAIL = 1e-6
"""The smallest tail that a stated error covers."""
DEEPEST_TAIL = TAIL / 2
"""Errors are worked out to here, since a tail falls past TAIL between one count and the next."""
COMPLETE = 30
"""A tail is given if it is this many times what may lie past the last row, so that it lacks at most 3%."""
_RESOLVED = 0.3
"""The relative standard error at which a drawn tail ends. Its band then spans a factor of four."""
_WITHOUT_A_TIME = 100
_GREATEST = 1e99
"""A relative error that stands for any larger, so that it is still a number in JSON."""

Frequencies = Callable[[int, Ints], tuple[Floats, Floats]]
"""From the reset level and increasing thresholds to how often each is passed, and the standard errors."""


def over(error: float, aim: float) -> float:
    """An error as a multiple of its aim, or 1 if that is met. NaN meets nothing."""
    return _GREATEST if np.isnan(error) else max(1, error / aim)


@dataclass(frozen=True)
class Error:
    """Estimates that should each be at least the true error."""

    bulk: float
    """The total variation: the most by which the probability of any set of counts is off."""
    tail: float
    """The largest relative error of P(count > M), over the M at which that is at least TAIL."""
    zero: float
    """The relative error of P(0), or of FLOOR if that is more."""

    @classmethod
    def of_mass(cls, misplaced: float, relative: float, at_zero: float) -> "Error":
        """Of a probability that may be `misplaced` anywhere, and a `relative` error in every row."""
        return cls(
            misplaced + relative, misplaced / DEEPEST_TAIL + relative, misplaced / max(at_zero, FLOOR) + relative
        )

    @classmethod
    def of_missing_zero(cls, share: float, at_zero: float) -> "Error":
        """Of a law that leaves out a `share` of the probability, at zero, and so is too large everywhere else."""
        return cls(share, share / max(1 - share, 1 / _GREATEST), share / max(at_zero, FLOOR))

    def __add__(self, other: "Error") -> "Error":
        return Error(self.bulk + other.bulk, self.tail + other.tail, self.zero + other.zero)

    def or_worse(self, other: "Error") -> "Error":
        return Error(max(self.bulk, other.bulk), max(self.tail, other.tail), max(self.zero, other.zero))

    def times(self, factor: float) -> "Error":
        return Error(factor * self.bulk, factor * self.tail, factor * self.zero)

    def shortfall(self) -> tuple[float, float]:
        """The bulk and the tail over their aims, or 1 where the aim is met."""
        return over(self.bulk, AUTO_TOLERANCE.bulk), over(self.tail, AUTO_TOLERANCE.tail)

    def summary(self) -> dict[str, float]:
        return {"bulk_error": float(min(self.bulk, 1)), "tail_error": float(min(self.tail, _GREATEST))}


AUTO_TOLERANCE = Error(bulk=0.005, tail=0.1, zero=0.1)
AUTO_TIME_TOLERANCE = 0.1
"""What `auto` asks of a method: of a distribution, and of a mean time. Messages call that its aim."""
GROSS = 0.05
"""A method refuses when it knows that its total variation is over this. One that only estimates so states it."""
UNKNOWN = Error(1.0, _GREATEST, _GREATEST)


class Spread(NamedTuple):
    """What an answer that is an average over uncertain parameters has besides."""

    summary: dict[str, Any]
    tail: Any = None
    """The `threshold.Tail` past the count that was asked about, if it does not follow from the rest."""
    band: dict[str, list[float]] | None = None
    lacks_nodes: bool = False
    """Whether most of its error is the averaging's, which another method would have too."""


@dataclass(frozen=True)
class Marginal:
    """The distribution of one species, at the counts where the method has an answer."""

    counts: Ints
    probability: Floats
    stderr: Floats | None = None
    health: dict[str, Any] = field(default_factory=dict)
    """The method's own diagnostics."""
    error: Error = UNKNOWN
    moments: tuple[float, float] | None = None
    """The mean and standard deviation, of a law that has weight outside its rows."""
    frequencies: Frequencies | None = None
    """Of outbreaks, if the method has more to go on than this marginal."""
    tail_stderr: Floats | None = None
    """Of a sampled probability of each count or more."""
    groups: Floats | None = None
    """If it was sampled: the law as each of several independent groups found it, one a row."""
    beyond: float = 0.0
    """The sampled probability past the last row."""
    lacks: float | None = None
    """The most that any sum of its rows lacks, if that is known."""
    has_mixed: bool = False
    """Whether it was sampled by runs that forgot their start."""
    unseen: float = 0.0
    overstated: float = 0.0
    """The parts of `error` that no spread between groups shows: a probability that may lie anywhere, and a share by
    which every row may be too large."""
    bias: float = 0.0
    """And a third: the most by which leaps may have moved the chance of any count or more."""
    spread: Spread | None = None
    averaging_stderr: Floats | None = None
    """Of the probability of each count or more, if it is an average of solved laws."""

    def with_error(self, error: Error) -> "Marginal":
        return replace(self, error=error)

    def with_frequencies(self, frequencies: Frequencies) -> "Marginal":
        return replace(self, frequencies=frequencies)

    def given_present(self) -> "Marginal":
        """Conditioned on a count of 1 or more."""
        present = self.counts > 0
        return Marginal(self.counts[present], self.probability[present] / self.probability[present].sum())

    @property
    def at_zero(self) -> float:
        return float(self.probability[0]) if self.counts[0] == 0 else 0.0

    @property
    def mean(self) -> float:
        if self.moments:
            return self.moments[0]
        return float(np.average(self.counts, weights=self.probability))

    @property
    def deviation(self) -> float:
        if self.moments:
            return self.moments[1]
        return float(np.sqrt(np.average((self.counts - self.mean) ** 2, weights=self.probability)))

    def tail(self, thresholds: Ints) -> Floats:
        """P(count > threshold), or NaN where the rows end too soon for that sum, or its sample is too small."""
        sums = self.past(thresholds, tails_of(self.probability))
        if self.tail_stderr is not None:  # A sampled tail is unbiased, wherever the rows end.
            is_resolved = self.stderr_of_tail(thresholds) < LOST * (sums + self.beyond) * (sums > 0)
            is_certain = (sums == 0) & bool(self.health.get("ends_at_wall"))
            return np.where(is_resolved | is_certain, sums + self.beyond, np.nan)
        if self.health.get("ends_at_wall"):
            return sums
        return np.where(sums > COMPLETE * self.past_the_rows, sums, np.nan)

    @property
    def past_the_rows(self) -> float:
        """Of a law that was solved for. Unless that is known, the decay over the last tenth of the rows goes on."""
        if self.health.get("ends_at_wall") or self.lacks is not None:
            return 0.0 if self.health.get("ends_at_wall") else self.lacks or 0.0
        last, rows = self.probability[-1], max(2, len(self.counts) // 10)
        return float(last / max(np.log(self.probability[-rows:][0] / last) / rows, 1 / len(self.counts)))

    def stderr_of_tail(self, thresholds: Ints) -> Floats:
        """NaN unless it was sampled."""
        return self.past(thresholds, self.tail_stderr)

    def past(self, thresholds: Ints, of_each_tail: Floats | None) -> Floats:
        """From a figure for the chance of each row's count or more, that for the chance of more than each threshold."""
        if of_each_tail is None:
            return np.full(len(thresholds), np.nan)
        return np.r_[of_each_tail, 0][np.searchsorted(self.counts, thresholds, "right")]

    def resolved_tail(
        self, lowest: float, points: int, first: float = -np.inf, last: float = np.inf
    ) -> tuple[Ints, Floats, Floats]:
        """At about so many `points` from `first` to `last`, until it falls below `lowest` or is lost in its noise.

        Returns:
            The thresholds, the chance of more than each, and its standard error.
        """
        thresholds = np.r_[self.counts[0] - 1, self.counts]
        thresholds = thresholds[thresholds >= first]
        tail, stderr = self.tail(thresholds), self.stderr_of_tail(thresholds)
        is_resolved = (tail >= lowest) & ~(stderr > _RESOLVED * tail) & (thresholds <= last)
        if self.averaging_stderr is not None:
            # Up to the last count that is good. Before that the jackknife overstates, as the weights serve that count.
            is_good = self.past(thresholds, self.averaging_stderr) < _RESOLVED * tail
            is_resolved &= np.logical_or.accumulate(is_good[::-1])[::-1]
        end = int(np.r_[is_resolved, False].argmin())
        # A sample's last few rows span decades of probability, so half of the points crowd towards its end.
        evenly, crowded = np.linspace(0, end - 1, points // 2), end - np.geomspace(1, max(end, 1), points // 2)
        kept = np.arange(end) if end <= points else np.unique(np.r_[evenly, crowded].round().astype(int))
        return thresholds[kept], tail[kept], stderr[kept]

    def columns(self) -> dict[str, Any]:
        stderr = np.full(len(self.counts), np.nan) if self.stderr is None else self.stderr
        return {"count": self.counts, "probability": self.probability, "stderr": stderr}


Ladder = dict[int, Marginal]
"""By increasing size."""


@dataclass(frozen=True)
class Extinction:
    """The natural logarithm of the mean time to extinction, its error, and the distribution of the survivors."""

    log_mean_time: float
    relative_error: float
    survivors: Marginal
    have_settled: bool = True
    """If not, the survivors' mean is no guide to the quasi-stationary one."""
    is_sampled_early: bool = False
    """Whether the runs were too short to forget their start."""


@dataclass(frozen=True)
class Law:
    """Of the cases in an interval, or of an outbreak. Its `error.bulk` is the most by which any tail is off."""

    law: Marginal
    _: KW_ONLY
    above: tuple[float, float] | None = None
    """The probability of passing the count that was asked about, and its standard error or a bound on its error."""
    runs: int | None = None
    """Their number, if it is from plain runs that are all independent."""

    @property
    def error(self) -> Error:
        return self.law.error

    @property
    def groups(self) -> Floats | None:
        return self.law.groups


@dataclass(frozen=True)
class Outbreak(Law):
    """Of a final size or a peak."""

    mean_duration: float
    duration_stderr: float | None = None


class Passage(NamedTuple):
    """What a method knows of one switch. The mean time's logarithm is natural."""

    log_mean_time: float | None = None
    relative_error: float | None = None
    action: float | None = None
    action_error: float | None = None
    saddle: "Invariant | None" = None
    times: Floats | None = None
    states: Floats | None = None
    """Of the optimal path, a column for each time."""


@dataclass(frozen=True)
class Switching:
    passages: dict["Switch", Passage]
    """Of each of `Basins.distinct`."""
    spread: Spread | None = None

    @property
    def relative_error(self) -> float:
        """The worst. A switch without a time counts for more than any error."""
        errors = [passage.relative_error for passage in self.passages.values()]
        return max(filter(None, errors), default=0) + _WITHOUT_A_TIME * errors.count(None)


def spread_of(found: Any) -> Spread | None:
    """Of whatever a solver returns."""
    holder = found.law if isinstance(found, Law) else found.survivors if isinstance(found, Extinction) else found
    return getattr(holder, "spread", None)
