"""What splitting is to reach, whatever the question."""

from dataclasses import replace

from epiwkb.errors import warn
from epiwkb.methods.core.answers import AUTO_TOLERANCE, DEEPEST_TAIL, Law
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.settings import REACH, Settings
from epiwkb.methods.sampled.laws import relative_error_of, shortfall_above
from epiwkb.methods.sampled.leap_bias import room_for_bias
from epiwkb.sampling.estimators import LOST, SIGMAS


def reach_of(problem: Problem, settings: Settings) -> float:
    """The smallest tail to resolve. `auto` needs only those that a stated error covers, unless more were asked for."""
    return settings.reach or (DEEPEST_TAIL if problem.is_for_auto and not problem.only_zero else REACH)


def tolerance_of(problem: Problem, settings: Settings) -> float:
    """The relative standard error s of a tail at which to stop. Its stated error is then 3 s / (1 − 3 s)."""
    aim = AUTO_TOLERANCE.tail / room_for_bias(problem)
    return min(settings.error, aim / SIGMAS / (1 + aim)) if problem.is_for_auto else settings.error


def shortfall_of(problem: Problem, settings: Settings, found: Law, reach: float) -> float:
    """The error of an upper tail over its tolerance: of the one that was asked about, or of the worst to `reach`."""
    if not problem.is_for_auto or problem.above is None:
        return relative_error_of(found, reach) / tolerance_of(problem, settings)
    to_the_floor = 0 if problem.only_above else relative_error_of(replace(found, above=None), reach) / settings.error
    return max(shortfall_above(problem, settings, found), to_the_floor)


def warn_if_short(problem: Problem, settings: Settings, reached: float, is_loss_reported: bool) -> None:
    """Of the relative standard error that was `reached`. `auto` judges that by itself."""
    if problem.is_for_auto or reached <= 2 * settings.error:
        return
    spent = "seconds" if settings.is_limited_by_time else "events"
    if reached < LOST:
        warn(
            f"{problem.system}: the {spent} ran out at a relative standard error of {reached:.2g}. To reach "
            f"{settings.error:g} would take about {(reached / settings.error) ** 2:.0f} times as many. "
            f"Raise the {spent}."
        )
    elif not is_loss_reported:
        warn(f"{problem.system}: the {spent} ran out before the tail was resolved. Raise the {spent}, or the floor.")
