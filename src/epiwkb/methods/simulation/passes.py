"""Count outbreaks in simulated runs."""

import math

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.sampled.groups import seeded_steppers
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.burn_in import LANES, RELAXATION_TIMES, starting_points, starting_states
from epiwkb.numerics.stepping.runs import Runs
from epiwkb.sampling.controller import Controller
from epiwkb.sampling.estimators import mean_and_stderr
from epiwkb.sampling.long_run.clocked import ClockedEnsemble
from epiwkb.sampling.long_run.clocked_design import ClockedDesign
from epiwkb.sampling.long_run.occupation import Pool


def frequencies(
    system: System, species: int, reset: int, thresholds: Ints, events: float, key: Ints, threads: int | None
) -> tuple[Floats, Floats]:
    """Passes a time unit at each increasing threshold, and their standard errors. NaN where there were none."""
    starts = starting_states(system)
    duration = events / (LANES * float(np.mean([system.rates(start).sum() for start in starts])))
    settle = max((RELAXATION_TIMES * point.relaxation_time for point in starting_points(system)), default=duration / 4)
    if system.seasons:
        duration = math.ceil(duration / (whole := cycle_of(system).periods * system.seasons.period)) * whole
    passes = Runs(system, starts, LANES, key, threads).outbreaks(species, reset, thresholds * 1.0, settle, duration)
    scale = np.where(passes.any(axis=0), 1 / duration, np.nan)
    mean, stderr = mean_and_stderr(passes)
    return scale * mean, scale * stderr


def leaping_frequencies(
    problem: Problem, settings: Settings, reset: int, thresholds: Ints, events: float
) -> tuple[Floats, Floats]:
    """The same by leaps, which know the peak between two records. They are ensembles that are never resampled."""
    assert problem.leaps
    design = ClockedDesign(problem.system, problem.species, (), None, reset=reset, leaping_work=problem.leaps.work)
    seeded = enumerate(seeded_steppers(problem.system, problem.leaps, settings.seed, "outbreaks"))
    groups = [ClockedEnsemble(leaper, key, design, index) for index, (leaper, key) in seeded]
    controller = Controller(groups, events, settings.threads)
    controller.run(design.burn_in, "Burning in")
    controller.forget()
    controller.run(max(design.burn_in, int(controller.affordable)), "Counting outbreaks")
    return Pool([group.occupation() for group in groups]).frequencies(design.longest_rise, reset, thresholds)
