"""What to say when the model cannot explain a record."""

import math

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.particles import Particles
from epiwkb.inference.filtering.planning import first_plan
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.stepping.streams import stream_key

_PARTICLES = 1000


class Unexplained(Exception):
    def __init__(self, interval: int, is_impossible: bool) -> None:
        self.interval, self.is_impossible = interval, is_impossible


def why_unexplained(watched: Watched, data: Data, interval: int, is_impossible: bool, is_fitted: bool = False) -> str:
    """Which interval, what the model expects there, and what to try."""
    particles, expected = Particles(watched, stream_key(0, "unexplained")), {}

    def witness(index: int, counts: Floats, noises: list) -> None:
        if index == interval:
            for each, row, noise in zip(watched.series, counts, noises, strict=True):
                expected[each.name] = np.quantile(noise.draw(row, particles.random), (0.025, 0.975), method="nearest")

    earlier = data._replace(counts=data.counts[: interval + 1])
    plan = first_plan(particles, watched, earlier)
    particles.filter(watched, earlier, plan._replace(particles=np.full(interval + 1, _PARTICLES)), witness=witness)  # type: ignore[arg-type]
    clauses = [
        f"{name} is {seen:,.0f}, where it expects {low:,}" + f" to {high:,}" * bool(high > low)
        for (name, (low, high)), seen in zip(expected.items(), data.counts[interval].tolist(), strict=False)
        if not math.isnan(seen)
    ]
    place = f"{data.name}, {data.labels[interval]} (interval {interval + 1})"
    pairs = zip(expected.values(), data.counts[interval], strict=False)
    if clauses and not any(seen < low or seen > high for (low, high), seen in pairs):
        clauses[-1] += ". Each is likely enough alone, but few runs or none match them all, after the counts before"
    remedies = [
        "widen the ranges" if is_fitted else "fit the parameters with --uncertain",
        "check --begins and the start",
    ]
    if any(each.noise != "negative-binomial" for each in watched.series):
        remedies.append("allow for more noise with `noise: negative-binomial` under `observations`")
    if not is_impossible:
        remedies.append("give it longer with --seconds")
    return (
        f"{place}: the model {'cannot give' if is_impossible else 'does not explain'} this interval"
        f"{': ' * bool(clauses)}{'; '.join(clauses)}. You could {', '.join(remedies[:-1])}, or {remedies[-1]}."
    )
