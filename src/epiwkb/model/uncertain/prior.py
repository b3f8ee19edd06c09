"""All that is believed of the uncertain parameters, and a weighted set of points that stands for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.model.uncertain.ranges import Range

if TYPE_CHECKING:
    from epiwkb.model.uncertain.draws import Draws

Values = dict[str, float]

_WIDENING = 2.5
"""Of the normal scores of half of a cloud. One point in 200 of those is then past the 1e-12 at z = 7."""
_Z_OF_A_NEAR_EDGE = 3.72
_SKEWED = 5
"""Positive draws whose 95% span such a factor are taken by their logarithms."""


class Cloud(NamedTuple):
    values: Floats
    """Shape (points, parameters)."""
    weights: Floats
    """They sum to 1."""
    is_whole: bool
    """Whether it is the prior itself. Otherwise it is a quasi-random sample, and so is each block of it."""


@dataclass(frozen=True, eq=False)
class Prior:
    """Each range is independent of the others, and of the draws."""

    ranges: Mapping[str, Range]
    draws: "Draws | None" = None

    @property
    def names(self) -> tuple[str, ...]:
        return *self.ranges, *(self.draws.names if self.draws else ())

    @cached_property
    def central(self) -> Values:
        """Each parameter's median."""
        medians = [each.median for each in self.ranges.values()]
        if draws := self.draws:
            medians += [quantiles(column, draws.weights, (0.5,))[0] for column in draws.values.T]
        return self.named(np.array(medians))

    def named(self, row: Floats) -> Values:
        return dict(zip(self.names, row.tolist(), strict=True))

    def near(self, edges: list[Values]) -> list[Values]:
        """The `edges`, each brought in to where its range has a weight of 1e-4 beyond it."""
        ends = {name: each.at(np.array([-_Z_OF_A_NEAR_EDGE, _Z_OF_A_NEAR_EDGE])) for name, each in self.ranges.items()}
        return [edge | {name: float(np.clip(edge[name], *each)) for name, each in ends.items()} for edge in edges]

    def summary(self) -> dict[str, Any]:
        described = {name: str(self.ranges.get(name, "drawn")) for name in self.names}
        of_draws = {}
        if draws := self.draws:
            of_draws = {"draws": {"file": draws.file, "rows": draws.rows, "weighted": draws.is_weighted}}
        return {"parameters": described, "central_values": self.central, **of_draws}

    def sample(self, count: int, random: np.random.Generator) -> Floats:
        """Independent draws, shape (count, parameters)."""
        return self._at(random.standard_normal((count, len(self.ranges))), random.random(count))

    def cloud(self, log2_size: int, seed: int) -> Cloud:
        """Sobol' points. Every other one is moved outwards and weighed down, so that the far ends have many."""
        from scipy.special import ndtri
        from scipy.stats import qmc  # Slow to import.

        if self.draws and not self.ranges:
            return Cloud(self.draws.values, self.draws.weights, is_whole=True)
        dimension, random = len(self.ranges), np.random.default_rng(seed)
        halves = [qmc.Sobol(dimension + 1, bits=52, seed=random).random_base2(log2_size - 1) for _ in range(2)]
        uniforms = np.stack(halves, axis=1).reshape(-1, dimension + 1)
        scores = ndtri(uniforms[:, :-1])
        scores[1::2] *= _WIDENING
        # The prior's density over that of the two halves together: Owen and Zhou (2000), JASA 95, 135.
        log_ratio = 0.5 * (1 - _WIDENING**-2) * (scores**2).sum(axis=1) - dimension * np.log(_WIDENING)
        weights = np.exp(-np.logaddexp(0, log_ratio))
        return Cloud(self._at(scores, uniforms[:, -1]), weights / weights.sum(), is_whole=False)

    def at_scores(self, scores: Floats) -> Floats:
        """The ranges at their normal scores. Both have the shape (points, ranges)."""
        return np.column_stack([each.at(column) for each, column in zip(self.ranges.values(), scores.T, strict=True)])

    def on_even_scales(self, values: Floats) -> Floats:
        """With the logarithm of each parameter that spans factors."""
        is_logarithmic = [each.is_logarithmic for each in self.ranges.values()]
        for column in self.draws.values.T if self.draws else ():
            low, high = np.quantile(column, (0.025, 0.975))
            is_logarithmic.append(column.min() > 0 and high > _SKEWED * low)
        return np.log(values, where=np.array(is_logarithmic), out=values.copy())

    def _at(self, scores: Floats, levels: Floats) -> Floats:
        """The ranges at their normal `scores`, beside the draws that the uniform `levels` pick."""
        columns = list(self.at_scores(scores).T) if self.ranges else []
        if draws := self.draws:
            columns += list(draws.values[np.searchsorted(np.cumsum(draws.weights)[:-1], levels, "right")].T)
        return np.column_stack(columns)


def quantiles(values: Floats, weights: Floats, levels: tuple[float, ...]) -> list[float]:
    """Each is the least of the values whose weight, with that of all below it, reaches the level."""
    order = np.argsort(values)
    places = np.searchsorted(np.cumsum(weights[order]), np.array(levels) * weights.sum() * (1 - 1e-12))
    return values[order[places]].tolist()
