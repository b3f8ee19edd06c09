"""The weighted time that one ensemble has spent at each count, and what follows from several."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.sampling.estimators import LOST, ratio_and_stderr, tails_of
from epiwkb.sampling.histograms import Histograms, stacked
from epiwkb.sampling.long_run.tally import Tally, tally_of


@dataclass(frozen=True)
class Occupation:
    """Sums of weight × time, and of weight. The arrays have an entry for each count from `first` on."""

    first: int
    time: Floats
    passes: Floats
    """Of outbreaks past each count."""
    beside: float
    """The time with one individual of the watched species left."""
    inside: float
    """The events with none left."""
    ended: float
    """The weight that has died out."""
    early_mean: float
    """The mean count before the last round."""
    early_ending: float
    """The rate of dying out before the last round."""
    start: float
    """The count that it started at."""
    events: float
    """All that it took, burn-in included."""

    def to_table(self) -> tuple[dict[str, Any], dict[str, Any]]:
        details = asdict(self)
        counts = details.pop("first") + np.arange(len(self.time))
        return {"count": counts, "time": details.pop("time"), "passes": details.pop("passes")}, details

    @classmethod
    def from_table(cls, columns: dict[str, Any], details: dict[str, Any]) -> "Occupation":
        return cls(int(columns["count"][0]), columns["time"], columns["passes"], **details)


class Pool:
    """Independent ensembles on common `counts`. `time` and `passes` have a row for each.

    `step` is the mean length of their leaps, if they took any.
    """

    def __init__(self, occupations: Sequence[Occupation], step: float | None = None) -> None:
        self.occupations, self.step = occupations, step
        self._time = stacked([Histograms(each.first, each.time[None]) for each in occupations])
        self.counts, self.time = self._time.counts, self._time.weights
        self.passes = stacked([Histograms(each.first, each.passes[None]) for each in occupations]).weights

    def each(self, name: str) -> Floats:
        return np.array([getattr(occupation, name) for occupation in self.occupations])

    def per_time(self, sums: Floats) -> tuple[Floats, Floats]:
        """Σ sums / Σ time over the ensembles, which are the first axis, and that ratio's standard error."""
        return ratio_and_stderr(sums, self.time.sum(axis=1))

    def tail(self, sign: int) -> tuple[Floats, Floats]:
        """The probability of each count or more (`sign` 1) or less (−1), and its standard error."""
        return self.per_time(tails_of(self.time, sign))

    def frequencies(self, longest_rise: float, reset: int, thresholds: Ints) -> tuple[Floats, Floats]:
        """Of passing each count, and their standard errors. NaN where that is lost, or a pass could have been missed.

        One is missed only if a walker rises from the reset level to above the count between two records.
        """
        rate, stderr = self.per_time(self.passes[:, (thresholds - self.counts[0]).clip(0, len(self.counts) - 1)])
        is_known = (thresholds + 1 - reset >= longest_rise) & (stderr < LOST * rate)
        return np.where(is_known, rate, np.nan), np.where(is_known, stderr, np.nan)

    def tally(self) -> Tally:
        """With each ensemble as one replica."""
        return tally_of(self._time, self.each("early_mean"), self.each("start"), burnt_in=True, stride=1)


def passes_from(rises: Floats) -> Floats:
    """A rise from one peak to a higher adds its weight to `rises` at the new peak, and takes it off at the old.

    The passes of a count are then the sum over all higher counts.
    """
    return np.r_[tails_of(rises)[1:], 0].clip(min=0)
