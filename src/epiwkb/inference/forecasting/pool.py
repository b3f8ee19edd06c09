"""From the fans of all the groups to a forecast. Its errors come from the spread between the groups."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.inference.filtering.planning import Tried
from epiwkb.inference.filtering.unexplained import Unexplained
from epiwkb.inference.forecasting.fans import Fans
from epiwkb.inference.forecasting.outlook import LEVELS, Forecast
from epiwkb.inference.forecasting.spread import spread_of
from epiwkb.methods.core.threshold import Tail
from epiwkb.sampling.estimators import LOST, SIGMAS, ratio_and_stderr

_MISSED_RUNS = 6
"""An outcome that is expected in so many runs is missed 0.25% of the time."""

_RESOLVED_BY_ONE_DRAW = 1e-3
"""Of the greater chances. One draw's few runs cannot tell a smaller one from zero."""


class Pool:
    """Of the first `length` draws of each group. Those whose filters failed are left out."""

    def __init__(self, groups: Sequence[Fans], length: int) -> None:
        kept = [[fan for fan in group.fans[:length] if fan.runs] for group in groups]
        if not all(kept):
            raise Unexplained(hardest_in(groups), is_impossible=False)
        self._asked, self._fans = groups[0].asked, [fan for fans in kept for fan in fans]
        self._owners = np.repeat(np.arange(len(kept)), list(map(len, kept)))
        self._weights = np.array([fan.weight for fan in self._fans])
        # Runs that go on from one particle all have its state.
        states = sum(each.effective[-1] for group in groups for pair in group.filters[:length] for each in pair)
        self._unseen = _MISSED_RUNS / min(groups[0].runs * len(self._fans), states or math.inf)

    def forecast(self) -> Forecast:
        """All but the chance of passing a count."""
        reports = np.stack([runs.reports for fan in self._fans for runs in fan.runs], axis=2)
        weights = np.concatenate([fan.weight * fan.shares for fan in self._fans])
        quantiles = np.array([[_quantiles(each, weights) for each in series] for series in reports])
        means, (over, over_stderr) = self._each("means"), map(float, self._average(self._each("over")))
        mean, mean_stderr = self._average(means)
        return Forecast(
            "filter",
            quantiles,
            self._level_error(quantiles[self._asked.chief, :, len(LEVELS) // 2]),
            mean,
            SIGMAS * mean_stderr + self._unseen * (1 + mean),
            min(over, 1),
            SIGMAS * over_stderr + self._unseen,
            tail=None,
            spread=self._spread(means[:, -1]),
        )

    def tail(self) -> Tail:
        probability, stderr = map(float, self._average(self._each("passes")))
        return sampled_tail(probability, stderr, self._unseen)

    def spread_of_the_tail(self) -> dict[str, Any] | None:
        spread = self._spread(self._each("passes"))
        if spread and spread["range"][0] < _RESOLVED_BY_ONE_DRAW * spread["range"][1]:
            spread["range"][0] = 0.0
        return spread

    def _each(self, field: str) -> Floats:
        return np.array([fan.average(field) for fan in self._fans])

    def _average(self, values: Floats) -> tuple[Floats, Floats]:
        """Along the first axis, with its standard error. That has the error of a fit's own draws too."""
        sums = np.zeros((self._owners[-1] + 1, *values.shape[1:]))
        np.add.at(sums, self._owners, (values.T * self._weights).T)
        mean, stderr = ratio_and_stderr(sums, np.bincount(self._owners, self._weights).astype(float))
        scatter = np.average((values - mean) ** 2, axis=0, weights=self._weights)
        return mean, np.sqrt(stderr**2 + scatter / self._asked.effective)

    def _level_error(self, medians: Ints) -> float:
        """At the medians, where it is greatest. The intervals' root mean square is steadier than their worst."""
        chief = self._asked.chief
        shares = [
            fan.shares @ [(medians >= runs.reports[chief].T).mean(axis=0) for runs in fan.runs] for fan in self._fans
        ]
        stderrs = self._average(np.array(shares))[1]
        return self._unseen + (SIGMAS * math.sqrt(np.mean(stderrs[stderrs > 0] ** 2)) if stderrs.any() else 0)

    def _spread(self, headlines: Floats) -> dict[str, Any] | None:
        return spread_of(self._asked, np.array([fan.values for fan in self._fans]), self._weights, headlines)


def sampled_tail(probability: float, stderr: float, unseen: float = 0.0) -> Tail:
    error = SIGMAS * stderr + unseen
    if error >= SIGMAS * LOST * probability:
        return Tail(None, at_most=min(probability + error, 1))
    return Tail(min(probability, 1), error, stderr)


def hardest_in(groups: Sequence[Fans]) -> int:
    """The interval that their filters least explain."""
    return Tried(groups[0].plan, [each for group in groups for pair in group.filters for each in pair], 0).hardest


def _quantiles(reports: Ints, weights: Floats) -> Ints:
    """`reports` has a row for each of the `weights`."""
    distinct, which = np.unique(reports, return_inverse=True)
    below = np.cumsum(np.bincount(which.ravel(), np.repeat(weights, reports.shape[1])))
    return distinct[np.searchsorted(below, LEVELS * below[-1] * (1 - 1e-12))]
