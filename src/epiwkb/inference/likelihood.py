"""The likelihood at known parameters, with its error: solved where the lattice allows, and otherwise filtered."""

import math
from typing import Literal, NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import seconds_left, share_of_time
from epiwkb.common.progress import Advance
from epiwkb.errors import Inapplicable, OutOfTime
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.forward import Forward, Solved
from epiwkb.inference.filtering.particles import Filtered, Particles, Plan
from epiwkb.inference.filtering.planning import Tried, first_plan, tried, with_enough_particles
from epiwkb.methods.core.settings import Settings
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.numerics.master.outcome import Allowance, TooBig, TooLong
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.sampling import tuning
from epiwkb.sampling.controller import GROUPS, Controller
from epiwkb.sampling.estimators import SIGMAS, mean_and_stderr

Method = Literal["auto", "exact", "filter"]

TOLERANCE = 1e-7
"""Relative, of a likelihood that is solved."""
EVENTS = 2e10
"""That filters may take, unless they are given others: about half a minute."""
_SECONDS_TO_SOLVE, _SECONDS_IF_NAMED = 15.0, 600.0
_PARTICLES_FOR_A_GUESS = 256
_CAUTION = 2.0
"""E-folds, by which each interval's chance is taken to be less than a filter found."""
_AIM = 0.1
"""For the stated error of a filter's log-likelihood."""
_VARIANCE = 0.1
"""Of one run's log-likelihood. Its likelihood is then nearly normal, so that a standard error of the mean holds."""
_UNSOUND = 1.0
"""The same. With more, the mean comes from runs that are too rare to have been seen."""
_FEWEST_EFFECTIVE = 3
"""Particles, in the hardest interval of a typical run. With fewer, the state rests on one or two of them."""
_MOST_HALVINGS = 3
_NOISE_IN_A_BIAS = 1.5
"""Standard errors. As for any answer, a leap's bias is half of what steps twice as long change, beyond that noise."""


class Likelihood(NamedTuple):
    logarithm: float | None
    """None if the record is impossible, or the filter failed."""
    stderr: float
    error: float
    """Stated."""
    method: Literal["exact", "filter"]
    hardest: int
    """The interval that the model least explains."""
    particles: int | None = None
    """In the mean interval."""
    step: float | None = None
    """The mean length of a leap."""


class Replicates:
    """A `controller.Group` of filters, whose length is their number."""

    def __init__(self, particles: Particles, data: Data, plan: Plan) -> None:
        self.particles, self._data, self._plan = particles, data, plan
        self.runs: list[Filtered] = []

    @property
    def events(self) -> float:
        return self.particles.events

    def run(self, length: int, advance: Advance) -> None:
        for _ in range(length):
            self.runs.append(self.particles.filter(self.particles.watched, self._data, self._plan))
            advance(1 / length)

    def forget(self) -> None:
        self.runs = []


def events_for(settings: Settings) -> float:
    """To size the work by."""
    return seconds_left() * tuning.EVENTS_A_SECOND if settings.is_limited_by_time else settings.budget or EVENTS


def likelihood_of(watched: Watched, data: Data, method: Method, settings: Settings) -> Likelihood:
    particles = Particles(watched, stream_key(settings.seed, "trial filter"))
    plan = first_plan(particles, watched, data)
    if method != "filter" and (found := solved(watched, data, plan, particles, method, settings)):
        log_chances, error, _ = found[1]
        logarithm = float(log_chances.sum())
        return Likelihood(logarithm if logarithm > -math.inf else None, 0.0, error, "exact", int(log_chances.argmin()))
    return filtered(particles, watched, data, plan, settings)


def solved(
    watched: Watched,
    data: Data,
    plan: Plan,
    particles: Particles,
    method: Method,
    settings: Settings,
    tolerance: float = TOLERANCE,
    ahead: int = 0,
    share: float = 1.0,
) -> tuple[Forward, Solved] | None:
    """By the exact filter, which is left ready to go on for the intervals `ahead`. None if `auto` should not wait.

    It may take that `share` of the usual time.
    """
    seconds = share * (settings.seconds or (_SECONDS_IF_NAMED if method == "exact" else _SECONDS_TO_SOLVE))
    try:
        with share_of_time(1 if method == "exact" else 0.5):
            forward = Forward(watched, data.edges(ahead)[-1], Allowance(seconds, 1e9 * settings.memory))
            return forward, forward.filter(data, tolerance, guessed_chances(particles, watched, data, plan))
    except (TooLong, TooBig, OutOfTime) as error:
        give_up_solving(watched, method, error)
        return None


def give_up_solving(watched: Watched, method: Method, error: Exception) -> None:
    """It is an error unless another method may follow."""
    if isinstance(error, OutOfTime) and (method == "exact" or not seconds_left()):
        raise error
    if method == "exact":
        cause = str(error) if isinstance(error, TooLong) and error.args else "it has too many states"
        raise Inapplicable(
            f"{watched.system}: 'exact' cannot answer, since {cause}. Use the method 'filter'."
        ) from None


def guessed_chances(particles: Particles, watched: Watched, data: Data, plan: Plan) -> Floats:
    """The logarithm of each interval's, on the low side. They come from a filter with blurred noise, which is quick."""
    if not data.length:
        return np.zeros(0)
    runs = tried(
        particles,
        watched,
        data,
        plan._replace(particles=np.full(data.length, _PARTICLES_FOR_A_GUESS), is_blurred=True),
        2,
    ).replicates
    return np.mean([each.log_chances for each in runs], axis=0) - _CAUTION * (np.isfinite(data.counts).any(axis=1))


def filtered(particles: Particles, watched: Watched, data: Data, plan: Plan, settings: Settings) -> Likelihood:
    """With more particles than the `plan` has, if it needs them, and with shorter leaps."""
    budget = settings.limit(settings.budget or EVENTS)
    # The trials and the first round take about 30 runs, and leaps need as many again.
    most_cost = events_for(settings) / (4 * GROUPS)
    trial = with_enough_particles(particles, watched, data, plan._replace(is_blurred=False), _VARIANCE, most_cost)
    best = _mean_of_runs(watched, data, trial.plan, settings, budget / 2)
    if best.logarithm is None or (tolerance := trial.plan.tolerance) is None:
        return best

    def with_steps(tolerance: float) -> Likelihood:
        return _mean_of_runs(watched, data, trial.plan._replace(tolerance=tolerance), settings, budget / 4)

    bias = math.inf
    try:
        bias = _bias(with_steps(2 * tolerance), best)
        for halvings in range(1, _MOST_HALVINGS + 1):
            if bias <= max(best.error, _AIM) / 2 or (finer := with_steps(tolerance / 2**halvings)).logarithm is None:
                break
            best, bias = finer, _bias(best, finer)
    except OutOfTime:
        pass  # The bias is as it was last measured.
    return best._replace(error=best.error + bias)


def _bias(coarse: Likelihood, fine: Likelihood) -> float:
    if coarse.logarithm is None or fine.logarithm is None:
        return math.inf
    noise = _NOISE_IN_A_BIAS * math.hypot(coarse.stderr, fine.stderr)
    return max(abs(coarse.logarithm - fine.logarithm) - noise, 0) / 2


def _mean_of_runs(watched: Watched, data: Data, plan: Plan, settings: Settings, budget: float) -> Likelihood:
    """It is the likelihood that is unbiased, and so that is what is averaged."""
    keys = (stream_key(settings.seed, "filter", plan.tolerance, index) for index in range(GROUPS))
    groups = [Replicates(Particles(watched, key), data, plan._replace(most_events=math.inf)) for key in keys]
    controller = Controller(groups, budget, settings.threads)
    controller.run(1, "Filtering")

    def estimate() -> Likelihood:
        runs = Tried(plan, [each for group in groups for each in group.runs[: controller.length]], 0)
        fewest = np.median([each.effective.min() for each in runs.replicates])
        besides = (
            runs.hardest,
            round(plan.particles.mean()),
            mean_step(each for g in groups for each in g.particles.leapers),
        )
        if runs.variance > _UNSOUND or fewest < _FEWEST_EFFECTIVE:
            return Likelihood(None, math.inf, math.inf, "filter", *besides)
        greatest = float(runs.log_likelihoods.max())
        mean, stderr = map(float, mean_and_stderr(np.exp(runs.log_likelihoods - greatest)))
        return Likelihood(greatest + math.log(mean), stderr / mean, SIGMAS * stderr / mean, "filter", *besides)

    return controller.refine(
        estimate, lambda found: 0 if found.logarithm is None else found.error / _AIM, "Filtering"
    ).estimate
