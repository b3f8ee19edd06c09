"""A forecast by runs that go on from the filter's particles. Its errors come from independent groups."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Floats, Ints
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
_LOOSER_IF_UNCERTAIN = 3
"""The same for a tail's relative error, as a factor."""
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
_SHARE_FOR_PLAIN_RUNS = 0.3
"""Of the work that one count may take."""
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
    most_runs = _MOST_REPORTS / (asked.ahead * len(typical.series) * GROUPS)
    runs = int(np.clip(most_runs / first, 16, runs))
    groups = [Fans(asked, plan, runs, stream_key(settings.seed, "fans", index)) for index in range(GROUPS)]
    controller = Controller(groups, settings.limit(budget), settings.threads)
    of_the_fit = SIGMAS * _USUAL_SPREAD / math.sqrt(asked.effective)
    aim = math.hypot(_AIM_IF_UNCERTAIN, of_the_fit) if asked.prior else AUTO_TOLERANCE.bulk
    with share_of_time(1 if asked.above is None else 0.5):
        controller.run(first, "Forecasting")
        found = controller.refine(
            lambda: _estimate(asked, _Pool.of(asked, controller)),
            lambda found: max(found.level_error, found.over_error) / aim,
            "Forecasting",
            greatest=max(most_runs // runs, first),
        ).estimate
    _warn_of_failures(asked, groups)
    if asked.above is not None:
        found = _with_its_tail(asked, found, controller, aim, settings, settings.limit(budget / 2))
    return found._replace(step=mean_step(each for group in groups for each in group.particles.leapers))


class _Pool(NamedTuple):
    """The fans of all the groups."""

    fans: list[Fan]
    owners: Ints
    effective: float

    @classmethod
    def of(cls, asked: Asked, controller: Controller[Fans]) -> "_Pool":
        kept = [[fan for fan in group.fans[: controller.length] if fan] for group in controller.groups]
        if not all(kept):
            raise Unexplained(_hardest(controller.groups), is_impossible=False)
        owners = np.repeat(np.arange(len(kept)), list(map(len, kept)))
        return cls([fan for fans in kept for fan in fans], owners, asked.effective)

    def each(self, field: str) -> Floats:
        return np.array([getattr(fan, field) for fan in self.fans])

    def average(self, values: Floats) -> tuple[Floats, Floats]:
        """Along the first axis, with its standard error. That has the error of a fit's own draws too."""
        weights, sums = self.each("weight"), np.zeros((GROUPS, *values.shape[1:]))
        np.add.at(sums, self.owners, (values.T * weights).T)
        mean, stderr = ratio_and_stderr(sums, np.bincount(self.owners, weights).astype(float))
        return mean, np.sqrt(stderr**2 + np.average((values - mean) ** 2, axis=0, weights=weights) / self.effective)

    @property
    def unseen(self) -> float:
        return _MISSED_RUNS / self.each("runs").sum()


def _require_a_sound_state(asked: Asked, trial: Tried) -> None:
    """A forecast rests mostly on the last intervals. Noise before those matters only to what has a long memory."""
    if trial.variance <= _UNSOUND:
        return
    if (
        trial.variance == math.inf
        or np.var([each.log_chances[-_RECENT:].sum() for each in trial.replicates]) > _UNSOUND
    ):
        raise Unexplained(trial.hardest, is_impossible=False)
    warn(
        f"{asked.data.name}: the filter has too few particles for the early record, above all at "
        f"{asked.data.labels[trial.hardest]}. So what changes slowly, such as the susceptibles, may be off by more "
        "than the stated error allows. Give it longer, with --seconds."
    )


def _estimate(asked: Asked, pool: _Pool) -> Forecast:
    """All but the chance of passing a count."""
    reports, weights, means = (
        np.stack([fan.reports for fan in pool.fans], axis=2),
        pool.each("weight"),
        pool.each("means"),
    )
    quantiles = np.array([[_quantiles(each, weights) for each in series] for series in reports])
    medians = quantiles[asked.chief, :, len(LEVELS) // 2, None, None]
    stderrs = pool.average((reports[asked.chief] <= medians).mean(axis=2).T)[1]
    # The root mean square over the intervals is a steadier guide than the worst of their noisy errors.
    level_error = SIGMAS * math.sqrt(np.mean(stderrs[stderrs > 0] ** 2)) if stderrs.any() else 0.0
    mean, mean_stderr = pool.average(means)
    over, over_stderr = map(float, pool.average(pool.each("over")))
    return Forecast(
        "filter",
        quantiles,
        level_error + pool.unseen,
        mean,
        SIGMAS * mean_stderr,
        min(over, 1),
        SIGMAS * over_stderr + pool.unseen,
        tail=None,
        spread=spread_of(asked, pool.each("values"), weights, means[:, -1]),
    )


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


def _with_its_tail(
    asked: Asked, found: Forecast, controller: Controller[Fans], aim: float, settings: Settings, budget: float
) -> Forecast:
    """By more plain runs if those can meet its aim, and otherwise by splitting. `aim` is that of any probability."""

    def shortfall(tail: Tail) -> float:
        if tail.probability is None or tail.error is None:
            return 1 if tail.at_most is not None and tail.at_most <= 1.01 * floor else tail.shortfall
        relative = AUTO_TOLERANCE.tail * (_LOOSER_IF_UNCERTAIN if asked.prior else 1)
        return tail.error / min(relative * tail.probability, aim)

    def by_plain_runs() -> Tail:
        pool = _Pool.of(asked, controller)
        return _tail(*map(float, pool.average(pool.each("passes"))), pool.unseen)

    floor = settings.reach or REACH
    for group in controller.groups:
        group.keeps_reports = False
    controller.budget = min(controller.budget, controller.spent + _SHARE_FOR_PLAIN_RUNS * budget)
    with share_of_time(_SHARE_FOR_PLAIN_RUNS):
        tail, missed_by = controller.refine(by_plain_runs, shortfall, "Forecasting", gives_up=True)
    pool = _Pool.of(asked, controller)
    found = found._replace(
        tail=tail, spread=spread_of(asked, pool.each("values"), pool.each("weight"), pool.each("passes"))
    )
    if missed_by <= 1 or (tail.probability or 0) > _RARE:
        return found

    depth = MARGIN * (tail.probability or floor)
    splitting = Controller([SplitFans(each, depth) for each in controller.groups], budget, settings.threads)

    def by_splitting() -> Tail:
        means = np.array([np.mean(group.estimates[: splitting.length]) for group in splitting.groups])
        probability, stderr = map(float, mean_and_stderr(means))
        return _tail(probability, stderr, 0) if probability > depth else Tail(None, at_most=depth / MARGIN)

    with suppress(OutOfTime):
        splitting.run(1, "Splitting")
        split = splitting.refine(by_splitting, shortfall, "Splitting").estimate
        if tail.probability is None or (split.probability and shortfall(split) < missed_by):
            return found._replace(method="splitting", tail=split)
    return found


def _hardest(groups: Sequence[Fans]) -> int:
    return Tried(groups[0].plan, [each for group in groups for each in group.filters], 0).hardest


def _warn_of_failures(asked: Asked, groups: Sequence[Fans]) -> None:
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
