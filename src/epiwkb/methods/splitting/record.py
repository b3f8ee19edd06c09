"""What one ensemble has gathered, and what follows from several."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.methods.core.interface import Part
from epiwkb.methods.sampling.replica_sums import Tally, tally_of


@dataclass(frozen=True)
class Record:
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

    def to_table(self) -> Part:
        details = asdict(self)
        counts = details.pop("first") + np.arange(len(self.time))
        return {"count": counts, "time": details.pop("time"), "passes": details.pop("passes")}, details

    @classmethod
    def from_table(cls, columns: dict[str, Any], details: dict[str, Any]) -> "Record":
        return cls(int(columns["count"][0]), columns["time"], columns["passes"], **details)


class Pool:
    """Independent ensembles on common `counts`. `time` and `passes` have a row for each."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        self.counts: Ints = np.arange(min(r.first for r in records), max(r.first + len(r.time) for r in records))
        self.time, self.passes = np.zeros((2, len(records), len(self.counts)))
        for row, record in enumerate(records):
            own = slice(record.first - self.counts[0], record.first - self.counts[0] + len(record.time))
            self.time[row, own], self.passes[row, own] = record.time, record.passes

    def each(self, name: str) -> Floats:
        return np.array([getattr(record, name) for record in self.records])

    def per_time(self, sums: Floats) -> tuple[Floats, Floats]:
        """Σ sums / Σ time over the ensembles, which are the first axis, and that ratio's standard error."""
        durations, ensembles = self.time.sum(axis=1), len(self.time)
        ratio = sums.sum(axis=0) / durations.sum()
        residuals = (sums - np.multiply.outer(durations, ratio)) / durations.sum()
        # Scaled first, since the square of a probability may underflow.
        scale = np.maximum(ratio, np.finfo(float).tiny)
        return ratio, scale * np.sqrt(((residuals / scale) ** 2).sum(axis=0) * ensembles / (ensembles - 1))

    def tail(self, sign: int) -> tuple[Floats, Floats]:
        """The probability of each count or more (`sign` 1) or less (−1), and its standard error."""
        return self.per_time(np.cumsum(self.time[:, ::-sign], axis=1)[:, ::-sign])

    def tally(self) -> Tally:
        """With each ensemble as one replica."""
        return tally_of(int(self.counts[0]), self.time, self.each("early_mean"), self.each("start"), True, 1)
