"""What the fitted model expects of each interval, to set beside the record."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.particles import Particles
from epiwkb.inference.filtering.planning import first_plan
from epiwkb.inference.noise import Noise
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.stepping.streams import stream_key

DRAWS = 40
_RUNS, _RUNS_FROM_THE_START = 12_000, 1600
"""In all."""
_MOST_REPORTS = 1e7
_LEVELS = 0.025, 0.5, 0.975


class Bands(NamedTuple):
    """The first two have the shape (3, intervals, series), for the central 95% and the median of the reports."""

    given_the_earlier: Floats
    from_the_start: Floats
    outside: int
    """The reports that lie outside the first."""


def bands_of(draws: Sequence[Watched], data: Data, seed: int) -> Bands:
    particles = Particles(draws[0], stream_key(seed, "bands"))
    plan = first_plan(particles, draws[0], data)._replace(most_events=math.inf)

    def band(record: Data, runs: float) -> Floats:
        each = max(int(min(runs, _MOST_REPORTS / data.counts.size) / len(draws)), 8)
        reports = np.full((len(draws), *data.counts.shape, each), np.nan)
        own = plan._replace(particles=np.full(data.length, each), is_blurred=False)
        for watched, rows in zip(draws, reports, strict=True):

            def witness(index: int, counts: Floats, noises: Sequence[Noise], rows: Floats = rows) -> None:
                rows[index] = [noise.draw(row, particles.random) for noise, row in zip(noises, counts, strict=True)]

            # So few particles may miss an exact report. Blurred noise then keeps them near to it.
            if particles.filter(watched, record, own, witness=witness).log_likelihood == -math.inf:
                particles.filter(watched, record, own._replace(is_blurred=True), witness=witness)
        return np.quantile(reports, _LEVELS, axis=(0, 3), method="inverted_cdf")

    given = band(data, _RUNS)
    outside = int(((data.counts < given[0]) | (data.counts > given[-1])).sum())
    return Bands(given, band(data._replace(counts=data.counts * np.nan), _RUNS_FROM_THE_START), outside)
