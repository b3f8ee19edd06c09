"""A forecast by runs that go on from the filter's particles. Its errors come from independent groups."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.common.clock import share_of_time
from epiwkb.errors import OutOfTime, warn
from epiwkb.inference import likelihood
from epiwkb.inference.filtering.particles import Particles, Plan
from epiwkb.inference.filtering.planning import Tried, with_enough_particles
from epiwkb.inference.filtering.unexplained import Unexplained
from epiwkb.inference.forecasting.fans import Fan, Fans
from epiwkb.inference.forecasting.outlook import LEVELS, Asked, Forecast
from epiwkb.inference.forecasting.split import SplitFans
from epiwkb.inference.forecasting.spread import spread_of
from epiwkb.methods.core.answers import AUTO_TOLERANCE
from epiwkb.methods.core.settings import REACH, Settings
from epiwkb.methods.core.threshold import Tail
from epiwkb.model.observed.watched import Watched
from epiwkb.numerics.leaping.leaper import mean_step
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.sampling.controller import GROUPS, Controller
from epiwkb.sampling.estimators import LOST, SIGMAS, mean_and_stderr, ratio_and_stderr
from epiwkb.sampling.resampling import MARGIN

_AIM_IF_UNCERTAIN = 0.02
"""For any probability, besides what a fit's own draws leave."""
_USUAL_SPREAD = 0.3
"""The deviation of such a probability over those draws."""
_RUNS, _RUNS_A_DRAW = 2048, 256
"""Of a fan, with known parameters and with uncertain ones."""
_FIRST_DRAWS = 8
"""In each group."""
_MOST_REPORTS = 2e7
"""That are kept for the quantiles: 160 MB."""
_VARIANCE, _VARIANCE_OF_A_DRAW = 0.05, 0.5
"""Of the filter's log-likelihood. Its law has a bias of the order of the last few intervals' share of that."""
_UNSOUND = 4.0
"""The same, at which its law rests on a few lineages."""
_RECENT = 10
"""Intervals."""
_FAILED = 0.01
"""The share of the draws whose filter may fail with no warning."""
_MISSED_RUNS = 6
"""An outcome that is expected in so many runs is missed 0.25% of the time."""
_RARE = 0.01
"""A smaller chance is split for, unless plain runs have met the aim."""


def by_sampling(asked: Asked, typical: Watched, particles: Particles, plan: Plan, settings: Settings) -> Forecast:
    """The `plan` is given enough particles for the `typical` parameters."""
    budget = likelihood.events_for(settings)
    plan = plan._replace(is_blurred=False, most_events=math.inf)
    if asked.data.length:
        variance, fans = (_VARIANCE_OF_A_DRAW, _FIRST_DRAWS * GROUPS) if asked.prior else (_VARIANCE, GROUPS)
        trial = with_enough_particles(particles, typical, asked.data, plan, variance, budget / (2 * fans))
        _require_a_sound_state(asked, trial)
        plan = trial.plan
    runs, first = (_RUNS_A_DRAW, _FIRST_DRAWS) if asked.prior else (_RUNS, 1)
    reports_a_run = asked.ahead * len(typical.series)
    runs = int(np.clip(_MOST_REPORTS / (reports_a_run * first * GROUPS), 16, runs))
    groups = [Fans(asked, plan, runs, stream_key(settings.seed, "fans", index)) for index in range(GROUPS)]
    controller, aim = Controller(groups, settings.limit(budget), settings.threads), AUTO_TOLERANCE.bulk
    aim = math.hypot(_AIM_IF_UNCERTAIN, SIGMAS * _USUAL_SPREAD / math.sqrt(asked.effective)) if asked.prior else aim
    with share_of_time(1 if asked.above is None else 0.5):
        controller.run(first, "Forecasting")
        found = controller.refine(
            lambda: _estimate(asked, [group.fans[: controller.length] for group in groups], groups),
            lambda found: max(found.level_error, found.over_error) / aim,
            "Forecasting",
            greatest=max(_MOST_REPORTS // (reports_a_run * runs * GROUPS), first),
        ).estimate
    _warn_of_failures(asked, plan, groups)
    if found.tail and found.tail.shortfall > 1 and (found.tail.probability or 0) < _RARE:
        with suppress(OutOfTime):
            found = _with_split_tail(found, groups, settings, settings.limit(budget / 2))
    return found._replace(step=mean_step(each for group in groups for each in group.particles.leapers))


def _require_a_sound_state(asked: Asked, trial: Tried) -> None:
    """A forecast rests mostly on the last intervals. Noise before those matters only to what has a long memory."""
    if trial.variance <= _UNSOUND:
        return
    if trial.variance == math.inf or np.var([each.log_chances[-_RECENT:].sum() for each in trial.replicates]) > _UNSOUND:
        raise Unexplained(trial.hardest, is_impossible=False)
    warn(
        f"{asked.data.name}: the filter has too few particles for the early record, above all at "
        f"{asked.data.labels[trial.hardest]}. So what changes slowly, such as the susceptibles, may be off by more "
        "than the stated error allows. Give it longer, with --seconds."
    )


def _estimate(asked: Asked, of_each_group: Sequence[Sequence[Fan | None]], groups: Sequence[Fans]) -> Forecast:
    kept = [[fan for fan in fans if fan] for fans in of_each_group]
    if not all(kept):
        raise Unexplained(_hardest(groups), is_impossible=False)
    fans = [fan for each in kept for fan in each]
    weights, owners = np.array([fan.weight for fan in fans]), np.repeat(np.arange(len(kept)), list(map(len, kept)))

    def averaged(values: Floats) -> tuple[Floats, Floats]:
        """Of the values of each fan, along the first axis. With it comes its stated error."""
        sums = np.zeros((len(kept), *values.shape[1:]))
        np.add.at(sums, owners, (values.T * weights).T)
        mean, stderr = ratio_and_stderr(sums, np.bincount(owners, weights))  # type: ignore[arg-type]
        of_the_fit = np.average((values - mean) ** 2, axis=0, weights=weights) / asked.effective
        return mean, SIGMAS * np.sqrt(stderr**2 + of_the_fit)

    reports = np.stack([fan.reports for fan in fans], axis=2)
    quantiles = np.array([[_quantiles(each, weights) for each in series] for series in reports])
    at_most_the_median = (reports[asked.chief] <= quantiles[asked.chief, :, len(LEVELS) // 2, None, None]).mean(axis=2)
    # The root mean square over the intervals is a steadier guide than the worst of their noisy errors.
    errors = averaged(at_most_the_median.T)[1]
    level_error = float(np.sqrt(np.mean(errors[errors > 0] ** 2))) if errors.any() else 0.0
    unseen, means = _MISSED_RUNS / reports[0, 0].size, np.array([fan.means for fan in fans])
    over, over_error = map(float, averaged(np.array([fan.over for fan in fans])))
    tail, headlines = None, means[:, -1]
    if asked.above is not None:
        passes, error = map(float, averaged(headlines := np.array([fan.passes for fan in fans])))
        tail = _tail(passes, error / SIGMAS, unseen)
    spread = spread_of(asked, np.array([fan.values for fan in fans]), weights, headlines)
    numbers = level_error + unseen, *averaged(means), min(over, 1), over_error + unseen
    return Forecast("filter", quantiles, *numbers, tail, spread=spread)


def _quantiles(reports: Floats, weights: Floats) -> Floats:
    """`reports` has a row for each fan."""
    distinct, which = np.unique(reports, return_inverse=True)
    below = np.cumsum(np.bincount(which.ravel(), np.repeat(weights, reports.shape[1])))
    return distinct[np.searchsorted(below, LEVELS * below[-1] * (1 - 1e-12))]


def _tail(probability: float, stderr: float, unseen: float) -> Tail:
    error = SIGMAS * stderr + unseen
    if error >= SIGMAS * LOST * probability:
        return Tail(None, at_most=min(probability + error, 1))
    return Tail(min(probability, 1), error, stderr)


def _with_split_tail(found: Forecast, plain: Sequence[Fans], settings: Settings, budget: float) -> Forecast:
    """The better of the two."""
    assert found.tail
    depth = MARGIN * (found.tail.probability or settings.reach or REACH)
    groups = [SplitFans(each, depth) for each in plain]
    controller = Controller(groups, budget, settings.threads)
    controller.run(1, "Splitting")

    def estimate() -> Tail:
        means = np.array([np.mean(group.estimates[: controller.length]) for group in groups])
        probability, stderr = map(float, mean_and_stderr(means))
        return _tail(probability, stderr, 0) if probability > depth else Tail(None, at_most=depth / MARGIN)

    def shortfall(tail: Tail) -> float:
        return 1 if tail.at_most == depth / MARGIN and controller.length > 1 else tail.shortfall

    tail = controller.refine(estimate, shortfall, "Splitting").estimate
    is_better = found.tail.probability is None or (tail.probability and tail.shortfall < found.tail.shortfall)
    return found._replace(method="splitting", tail=tail) if is_better else found


def _hardest(groups: Sequence[Fans]) -> int:
    return Tried(groups[0].plan, [each for group in groups for each in group.filters], 0).hardest


def _warn_of_failures(asked: Asked, plan: Plan, groups: Sequence[Fans]) -> None:
    """A filter that has one effective particle has not failed outright, but its state is no draw from the true law."""
    filters = [each for group in groups for each in group.filters]
    failed = np.mean([each.log_likelihood == -math.inf for each in filters]) if filters else 0
    weak = np.mean([each.effective[-1] < 2 for each in filters]) if filters else 0
    if (share := max(failed, weak)) > _FAILED:
        label = asked.data.labels[_hardest(groups)]
        warn(
            f"{asked.data.name}: for {share:.0%} of the runs the model did not explain the record, above all at {label}. "
            "Those that failed outright are left out. Use draws that were fitted to this record."
        )
