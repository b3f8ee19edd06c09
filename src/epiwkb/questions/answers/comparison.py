"""What simulated records say of the worst interval, and of a real record."""

import math
from typing import Any

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.units import YEAR, days_in
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.sampled.simulated_records import Records
from epiwkb.records.record import Record

BAND = (0.025, 0.975)
"""A record's worst interval is surprising outside these quantiles."""
_THRESHOLDS = 300
_A_YEAR_WITHIN = 0.01


def worst_of(records: Ints) -> dict[str, Any]:
    worst = records.max(axis=1)
    # The sample median's rank has the standard deviation √n / 2.
    low, high = np.quantile(worst, 0.5 + np.array([-0.5, 0.5]) / math.sqrt(len(worst)))
    return {
        "worst_median": float(np.median(worst)),
        "worst_median_stderr": float(high - low) / 2,
        "worst_range": _band(worst).tolist(),
    }


def compare(problem: Problem, record: Record, records: Records) -> tuple[dict[str, Any], dict[str, Any]]:
    """The summary's `observed`, and the plot's overlay. Each simulated record has the real one's gaps."""
    phase, is_there = _phase_of(problem, record), np.isfinite(record.counts)
    whole = records.of(len(record.counts), phase)
    real, simulated = record.counts[is_there].astype(np.int64), whole[:, is_there]
    largest, worst = int(real.max()), simulated.max(axis=1)
    # The real record counts as one more, so that no chance is given as zero.
    as_large, as_small = ((1 + np.count_nonzero(w)) / (1 + len(worst)) for w in (worst >= largest, worst <= largest))
    side = "larger" if as_large < BAND[0] else "smaller" if as_small < BAND[0] else None
    summary = {
        **record.summary(),
        "mean": float(real.mean()),
        "mean_range": _band(simulated.mean(axis=1)).tolist(),
        "share_zero": float((real == 0).mean()),
        "share_zero_range": _band((simulated == 0).mean(axis=1)).tolist(),
        "largest_range": _band(worst).tolist(),
        "chance_of_as_large": as_large,
        "surprising": side is not None,
        "verdict": f"its worst interval is surprising: {side} than the model's"
        if side
        else "its worst interval is no surprise",
        "records": len(worst),
        **({"in_season": phase is not None} if problem.system.seasons else {}),
    }
    thresholds = np.unique(np.linspace(0, max(largest, _band(worst)[1]) + 1, _THRESHOLDS).astype(np.int64))
    overlay = {
        "record_counts": record.counts,
        "record_years": record.years,
        "record_labels": record.labels,
        "band_in_time": _band(whole),
        "thresholds": thresholds,
        "band_of_tail": _band(shares_at_least(simulated, thresholds)),
        "tail_of_record": shares_at_least(real[None], thresholds)[0],
    }
    return summary, overlay


def shares_at_least(records: Ints, thresholds: Floats | Ints) -> Floats:
    """Of each record's intervals, with a column for each threshold."""
    return 1 - np.array([np.searchsorted(row, thresholds) for row in np.sort(records, axis=1)]) / records.shape[1]


def _band(values: Floats | Ints) -> Floats:
    """Over the records, which are the first axis."""
    return np.quantile(values, BAND, axis=0, method="inverted_cdf")


def _phase_of(problem: Problem, record: Record) -> float | None:
    """Where the record begins, if it has dates and the period is a year. The time 0 is taken for New Year."""
    seasons, unit = problem.system.seasons, days_in(problem.system.model.time_unit)
    if not seasons or unit is None or record.day_of_year is None:
        return None
    is_annual = abs(seasons.period * unit / YEAR - 1) < _A_YEAR_WITHIN
    return seasons.period * record.day_of_year / YEAR if is_annual else None
