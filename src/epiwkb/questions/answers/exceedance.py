"""Quantiles and tail probabilities, with the Gaussian's beside them."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from epiwkb.common.arrays import Ints
from epiwkb.common.units import YEAR, is_days
from epiwkb.dynamics.equilibria import attractors
from epiwkb.errors import warn
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.passing import frequencies_of, reset_level
from epiwkb.model.process.ranges import possible_range
from epiwkb.model.process.system import System

LEVELS = (0.05, 0.5, 0.95, 0.99, 0.999)
_TAILS = 10.0 ** -np.arange(0.5, 8.1, 0.75)
"""The table has a threshold at each of these probabilities."""


def assess(problem: Problem, marginal: Marginal) -> tuple[dict[str, Any], dict[str, Any]]:
    """The headline numbers, and a table over thresholds from common to very rare, the one asked about among them."""
    system, species, above = problem.system, problem.species, problem.above
    least, greatest = possible_range(system, species)
    reset = reset_level(problem, marginal)
    cumulative = np.cumsum(marginal.probability)

    def quantile(levels: Any) -> Ints:
        return marginal.counts[np.searchsorted(cumulative, levels).clip(max=len(cumulative) - 1)]

    thresholds = quantile(1 - _TAILS)
    thresholds = np.union1d(
        thresholds[np.isfinite(marginal.tail(thresholds))], [] if above is None else [above]
    ).astype(int)
    probability = marginal.tail(thresholds)
    rate, rate_stderr = frequencies_of(problem, marginal, thresholds)
    mean, deviation = (np.nan, np.nan) if problem.uncertainty else _linear_noise(system, species)
    # The Gaussian's weight past either end of the possible counts is given to that end.
    columns = {
        "threshold": thresholds,
        "probability_above": probability,
        "gaussian_probability_above": ndtr((mean - thresholds - 0.5) / deviation) * (thresholds < greatest),
        "outbreak_rate": rate,
        "outbreak_rate_stderr": rate_stderr,
    }

    ours: dict[str, Any] = {
        "mean": marginal.mean,
        "sd": marginal.deviation,
        "quantiles": dict(zip(map(str, LEVELS), quantile(LEVELS).tolist(), strict=True)),
        "probability_zero": float(marginal.probability[0]) if marginal.counts[0] == 0 else None,
    }
    normal_quantiles = np.clip(mean + deviation * ndtri(LEVELS), least, greatest)
    normal: dict[str, Any] = {
        "mean": mean,
        "sd": deviation,
        "quantiles": dict(zip(map(str, LEVELS), normal_quantiles.tolist(), strict=True)),
        "probability_zero": float(ndtr((0.5 - mean) / deviation)) if least == 0 else 0.0,
    }
    outbreaks: dict[str, Any] = {"reset_level": reset, "time_unit": system.model.time_unit}
    if above is not None:
        row = {name: _or_none(column[thresholds == above][0]) for name, column in columns.items()}
        ours["probability_above"], normal["probability_above"] = (
            row["probability_above"],
            row["gaussian_probability_above"],
        )
        outbreaks |= {"above": above, **_frequency(problem, row, above, reset)}
    return {**ours, "gaussian": normal if np.isfinite(mean) else None, **outbreaks}, columns


def _linear_noise(system: System, species: int) -> tuple[float, float]:
    """The Gaussian's mean and standard deviation, or NaN unless there is one fixed point that attracts."""
    if system.seasons or len(points := attractors(system)) != 1:
        return np.nan, np.nan
    return float(points[0].state[system.axis(species)]), float(points[0].deviations[system.axis(species)])


def _frequency(problem: Problem, row: dict[str, float | None], above: int, reset: int) -> dict[str, float | None]:
    system, rate = problem.system, row["outbreak_rate"]
    if problem.phase is not None and row["probability_above"] is not None:
        return {}
    if above <= reset:
        warn(f"{system}: {above} is not above the endemic count of {reset}, so passing it is no outbreak.")
    elif rate is None and row["probability_above"]:
        warn(f"{system}: this method gives the probability of being above {above}, but not how often that is passed.")
    found = {"outbreak_rate": rate, "outbreak_rate_stderr": row["outbreak_rate_stderr"]}
    if is_days(system.model.time_unit):
        found |= {"outbreaks_per_year": rate and rate * YEAR, "years_between_outbreaks": rate and 1 / (rate * YEAR)}
    return found


def _or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
