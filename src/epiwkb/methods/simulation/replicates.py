"""The stage of the stationary simulation. A replicate is one block of replicas, with streams of its own."""

import math
from collections.abc import Iterator

import numpy as np

from epiwkb.common.progress import Advance
from epiwkb.common.work import in_threads
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.simulation.clocked import ClockedSampler
from epiwkb.methods.simulation.stationary import Sampler
from epiwkb.numerics.stepping.burn_in import LANES
from epiwkb.numerics.stepping.streams import key_for
from epiwkb.sampling.long_run.tally import Tally

_RECORDED_PER_BURN_IN = 20
"""More replicates give better error bars and use more cores, but each pays for its burn-in. That is kept to 5%."""
_LEAST_BURN_IN = 50_000
"""In events a replica. It stands for the fixed cost of starting a replicate."""


def replicates(sampler: Sampler | ClockedSampler, settings: Settings, events: float) -> Iterator[Tally]:
    """The tallies of from 2 to 32 replicates, which share the events."""
    cost_of_one = LANES * _RECORDED_PER_BURN_IN * max(sampler.burn_in, _LEAST_BURN_IN)
    # A clocked replicate counts only if it ends. So a limited time is cut finer, and a slow machine still ends some.
    fewest = 8 if settings.seconds and isinstance(sampler, ClockedSampler) else 2
    count = 2 ** int(math.log2(np.clip(events / cost_of_one, fewest, 32)))

    def run(index: int, advance: Advance) -> Tally:
        return replicate(sampler, events / count, settings.seed, index, advance)

    return in_threads(run, range(count), "Simulating", settings.threads)


def sampler_for(problem: Problem) -> Sampler | ClockedSampler:
    if problem.system.seasons or problem.leaps:
        return ClockedSampler(problem.system, problem.species, problem.phase, problem.leaps)
    return Sampler(problem.system, problem.species)


def replicate(
    sampler: Sampler | ClockedSampler, events: float, seed: int, index: int, advance: Advance = lambda _: None
) -> Tally:
    """The tally of replicate number `index`. It is the same in a study and in a command."""
    return sampler.run(events, key_for(sampler.system, seed, "stationary", index), advance)
