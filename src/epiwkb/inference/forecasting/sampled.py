"""A forecast by runs that go on from the filter's particles: how many, and whether a rare count is split for."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from epiwkb.common.clock import share_of_time
from epiwkb.errors import OutOfTime, warn
from epiwkb.inference import likelihood
from epiwkb.inference.filtering.particles import Particles, Plan
from epiwkb.inference.filtering.planning import Tried, tried, with_enough_particles
from epiwkb.inference.filtering.unexplained import Unexplained
from epiwkb.inference.forecasting.fans import Fans
from epiwkb.inference.forecasting.outlook import Asked, Forecast
from epiwkb.inference.forecasting.pool import Pool, hardest_in, sampled_tail
from epiwkb.inference.forecasting.split import SplitFans
from epiwkb.methods.core.answers import AUTO_TOLERANCE
from epiwkb.methods.core.settings import REACH, Settings
from epiwkb.methods.core.threshold import Tail
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.sampling.controller import GROUPS, Controller
from epiwkb.sampling.estimators import SIGMAS, ratio_and_stderr
from epiwkb.sampling.resampling import MARGIN

_AIM_IF_UNCERTAIN = 0.03
"""For any probability, besides what a fit's own draws leave."""
_USUAL_SPREAD = 0.3
"""The deviation of such a probability over those draws."""
_LOOSER_IF_UNCERTAIN = 3
"""The factor on the aim for a tail's relative error."""
_RUNS, _RUNS_A_DRAW = 1024, 64
"""From each filter, with known parameters and with uncertain ones."""
_FIRST_DRAWS = 4
"""In each group."""
_MOST_REPORTS = 2e7
"""That are kept for the quantiles: 160 MB."""
_VARIANCE, _VARIANCE_OF_A_DRAW = 0.03, 0.2
"""Of a filter's log-likelihood. What is left of its law's bias goes as the square of that."""
_UNSOUND = 4.0
"""The same, at which its law rests on a few lineages."""
_RECENT = 10
"""Intervals."""
_FAILED = 0.02
"""The share of the draws whose filters may fail with no warning."""
_SHARE_FOR_PLAIN_RUNS = 0.3
"""Of the work that one count may take."""
_RARE = 0.01
"""A smaller chance is split for, unless plain runs have met the aim."""


def by_sampling(asked: Asked, typical: Watched, particles: Particles, plan: Plan, settings: Settings) -> Forecast:
    """The `plan` is given enough particles for the `typical` parameters."""
    budget, plan = likelihood.events_for(settings), plan._replace(is_blurred=False, most_events=math.inf)
    runs, first, variance = (_RUNS_A_DRAW, _FIRST_DRAWS, _VARIANCE_OF_A_DRAW) if asked.prior else (_RUNS, 1, _VARIANCE)
    if asked.data.length:
        # The first round may take half of the budget.
        trial = with_enough_particles(particles, typical, asked.data, plan, variance, budget / (4 * first * GROUPS))
        plan = trial.plan if trial.variance <= _UNSOUND else _for_the_recent_past(asked, typical, particles, trial)
    most_runs = _MOST_REPORTS / (2 * asked.ahead * len(typical.series) * GROUPS)
    runs = int(np.clip(most_runs / first, 16, runs))
    groups = [Fans(asked, plan, runs, stream_key(settings.seed, "fans", index)) for index in range(GROUPS)]
    controller = Controller(groups, settings.limit(budget), settings.threads)
    of_the_fit = SIGMAS * _USUAL_SPREAD / math.sqrt(asked.effective)
    aim = math.hypot(_AIM_IF_UNCERTAIN, of_the_fit) if asked.prior else AUTO_TOLERANCE.bulk
    with share_of_time(1 if asked.above is None else 0.5):
        controller.run(first, "Forecasting")
        found = controller.refine(
            lambda: Pool(groups, controller.length).forecast(),
            lambda found: max(found.level_error, found.over_error) / aim,
            "Forecasting",
            greatest=max(most_runs // runs, first),
        ).estimate
    _warn_of_failures(asked, groups)
    if asked.above is not None:
        found = _with_its_tail(asked, found, controller, aim, settings, settings.limit(budget / 2))
    return found._replace(step=mean_step(each for group in groups for each in group.particles.leapers))


def _with_its_tail(
    asked: Asked, found: Forecast, plain: Controller[Fans], aim: float, settings: Settings, budget: float
) -> Forecast:
    """By more plain runs if those can meet its aim, and otherwise by splitting. `aim` is that of any probability."""
    floor = settings.reach or REACH

    def shortfall(tail: Tail) -> float:
        if tail.probability is None or tail.error is None:
            return 1 if (tail.at_most or 1) <= floor else tail.shortfall
        relative = AUTO_TOLERANCE.tail * (_LOOSER_IF_UNCERTAIN if asked.prior else 1)
        return tail.error / min(relative * tail.probability, aim)

    for group in plain.groups:
        group.keeps_reports = False
    plain.budget = min(plain.budget, plain.spent + _SHARE_FOR_PLAIN_RUNS * budget)
    with share_of_time(_SHARE_FOR_PLAIN_RUNS):
        tail, missed_by = plain.refine(
            lambda: Pool(plain.groups, plain.length).tail(), shortfall, "Forecasting", gives_up=True
        )
    if tail.probability and (missed_by <= 1 or tail.probability > _RARE):
        return found._replace(tail=tail, spread=Pool(plain.groups, plain.length).spread_of_the_tail())
    found = found._replace(tail=tail, spread=None)  # Each draw's own runs say too little of so rare a count.

    depth = MARGIN * (tail.probability or floor)
    splitting = Controller([SplitFans(each, depth) for each in plain.groups], budget, settings.threads)

    def by_splitting() -> Tail:
        each = np.array([group.estimates[: splitting.length] for group in splitting.groups])
        probability, stderr = map(
            float, ratio_and_stderr(np.nansum(each, axis=1), np.isfinite(each).sum(axis=1) + 1e-9)
        )
        return sampled_tail(probability, stderr) if probability > MARGIN * floor else Tail(None, at_most=floor)

    with suppress(OutOfTime):
        splitting.run(1, "Splitting")
        split = splitting.refine(by_splitting, shortfall, "Splitting").estimate
        if tail.probability is None or (split.probability and shortfall(split) < missed_by):
            return found._replace(method="splitting", tail=split)
    return found


def _for_the_recent_past(asked: Asked, typical: Watched, particles: Particles, unsound: Tried) -> Plan:
    """A forecast rests mostly on the last intervals. Noise before those matters only to what has a long memory.

    So those get half as many particles again as the whole record had, and no earlier report can stop the filter.
    """
    counts, forgiven = unsound.plan.particles.copy(), max(asked.data.length - _RECENT, 0)
    trial = unsound
    if forgiven:
        # As many intervals again lead up to them.
        counts[-2 * _RECENT :] += counts.sum() // (4 * _RECENT)
        trial = tried(particles, typical, asked.data, unsound.plan._replace(particles=counts, forgiven=forgiven))
    recent = [each.log_chances[forgiven:].sum() for each in trial.replicates if each.log_likelihood > -math.inf]
    if len(recent) < len(trial.replicates) / 2 or np.var(recent) > _UNSOUND:
        raise Unexplained(forgiven + int(trial.surprises[forgiven:].argmax()), is_impossible=False)
    warn(
        f"{asked.data.name}: the filter could not follow the whole record, above all at "
        f"{asked.data.labels[unsound.hardest]}. So what changes slowly, such as the susceptibles, may be off by more "
        "than the stated error allows. Check that count, or give it longer with --seconds."
    )
    return trial.plan


def _warn_of_failures(asked: Asked, groups: Sequence[Fans]) -> None:
    if (share := np.mean([not fan.runs for group in groups for fan in group.fans])) > _FAILED:
        warn(
            f"{asked.data.name}: with {share:.0%} of the draws the model did not explain the record, above all at "
            f"{asked.data.labels[hardest_in(groups)]}, and those are left out. Use draws that were fitted to it."
        )
