"""New cases from running totals, which are corrected now and then, and may begin again each year."""

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.errors import warn
from epiwkb.records.cells.headings import hints_at
from epiwkb.records.intervals.timeline import Timeline

_RESTART = 0.5
"""A total that falls under this share of itself, and stays there, has begun again."""
_RESTART_AT_NEW_YEAR = 0.8
"""Then a smaller fall shows it, since corrections seldom take a fifth."""
_LEAST_TO_RESTART = 20
"""Within a year. A smaller total that falls so far is likelier to have been withdrawn."""
_TAKEN_BACK_FROM = 2
"""Intervals. A correction that went further back would put false zeros in place of true counts."""
_FEWEST_RISES, _RISES_A_FALL = 6, 8
"""To look like running totals. New cases fall about as often as they rise, unless they are all of one upswing."""
_FEWEST_RISES_IF_NAMED, _RISES_A_FALL_IF_NAMED = 2, 4
"""The same, under a heading such as 'total'."""
_LONG_UPSWING = 12
"""Steps without a fall, which even new cases seldom take."""


def looks_cumulative(values: Floats, heading: str) -> bool:
    changes = np.diff(values[np.isfinite(values)])
    rises, falls = int(np.sum(changes > 0)), int(np.sum(changes < 0))
    if hints_at("running total", heading) and not hints_at("new", heading):
        return rises >= max(_FEWEST_RISES_IF_NAMED, _RISES_A_FALL_IF_NAMED * falls)
    if hints_at("new", heading):
        return not falls and rises >= _LONG_UPSWING
    has_plateaus = not falls and rises > _FEWEST_RISES_IF_NAMED and len(changes) >= _LONG_UPSWING
    return has_plateaus or rises >= max(_FEWEST_RISES, _RISES_A_FALL * falls)


def new_cases(steps: Ints, totals: Floats, timeline: Timeline, place: str, carries_on: bool) -> Floats:
    """Of each interval: its last total, less that of the one before. If it `carries_on`, no report means no change."""
    is_given = np.isfinite(totals) & ~(carries_on & (totals == 0) & (np.fmax.accumulate(totals) > 0))
    steps, totals, edges = steps[is_given], totals[is_given], timeline.edges
    which = np.searchsorted(edges, steps, "right") - 1
    at_end = np.full(len(edges) - 1, np.nan)
    if not len(steps):
        return at_end
    at_new_year = np.diff(np.searchsorted(timeline.new_years, steps, "right")) > 0
    # Of several in an interval, the last stays.
    at_end[which] = _continued(totals, at_new_year, [timeline.labels[index] for index in which], place)
    if carries_on:
        at_end = at_end[np.maximum.accumulate(np.where(np.isfinite(at_end), np.arange(len(at_end)), 0))]
    elif len(early := np.setdiff1d(which[which < which[-1]], which[steps + 1 == edges[which + 1]])):
        warn(
            f"{place}: the interval from {timeline.labels[early[0]]} has no total for its end, so its last one is "
            f"taken: {len(early)} in all. The cases after that count in the next."
        )
    if edges[-1] > steps[-1] + 1 and which[-1] == len(at_end) - 1:
        warn(f"{place}: the rows cover only part of the interval from {timeline.labels[-1]}, so that is left out.")
        at_end[-1] = np.nan

    counts, first = np.diff(at_end, prepend=np.nan), which[0]
    counts[first] = at_end[first]
    if totals[0] > np.fmax.reduce(counts[first + 1 :], initial=0) > 0:
        warn(
            f"{place}: the first total, {totals[0]:.0f}, seems to hold earlier cases too, so its interval is left out."
        )
        counts[first] = np.nan
    return _corrected(counts, timeline.labels, place)


def _restarts(totals: Floats) -> Flags:
    """Whether each but the first has begun again."""
    following = np.r_[totals[2:], totals[-1:]][: len(totals) - 1]
    return np.asarray((totals[1:] < _RESTART * totals[:-1]) & (following < totals[:-1]))


def _continued(totals: Floats, at_new_year: Flags, labels: list[str], place: str) -> Floats:
    """As if they had never begun again. `at_new_year` has a flag for each but the first."""
    begins_again = _restarts(totals) | (at_new_year & (totals[1:] < _RESTART_AT_NEW_YEAR * totals[:-1]))
    if 2 * begins_again[at_new_year].sum() > at_new_year.sum():
        begins_again |= at_new_year  # Also in a year whose first count passes all of the last one's.
    begins_again &= at_new_year | (totals[:-1] >= _LEAST_TO_RESTART)
    for index in np.flatnonzero(begins_again & ~at_new_year)[:1]:
        warn(
            f"{place}: the running total falls from {totals[index]:.0f} to {totals[index + 1]:.0f} at "
            f"{labels[index + 1]}, and is taken to begin again there."
        )
    return totals + np.r_[0, np.cumsum(np.where(begins_again, totals[:-1], 0))][: len(totals)]


def _corrected(counts: Floats, labels: list[str], place: str) -> Floats:
    """A fall withdraws cases that were counted before. They are taken off the last intervals, if those have so many."""
    taken_back = []
    for fall in np.flatnonzero(counts < 0).tolist():
        before, excess = np.arange(fall - 1, max(fall - _TAKEN_BACK_FROM, 0) - 1, -1), -counts[fall]
        available = counts[before].clip(min=0)
        if np.isfinite(available).all() and available.sum() >= excess:
            counts[before] -= np.diff(np.minimum(np.cumsum(available), excess), prepend=0)  # The latest first.
            counts[fall] = np.nan
            taken_back.append((labels[fall], excess))
        elif counts[fall + 1 : fall + 2].sum() >= excess:
            counts[fall + 1] = np.nan  # The low total was a slip, and the rise that undoes it is no count either.
    for label, excess in taken_back[:1]:
        warn(
            f"{place}: the running total falls by {excess:.0f} at {label}. That interval is read as missing, and the "
            f"correction is taken off those just before it: {len(taken_back)} in all."
        )
    return counts
