"""Quantiles and tail probabilities, with the Gaussian's beside them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from epiwkb import gaussian
from epiwkb.arrays import Floats, Ints
from epiwkb.errors import warn
from epiwkb.marginal import Marginal
from epiwkb.model.equilibria import attractors
from epiwkb.model.ranges import possible_range
from epiwkb.model.system import System
from epiwkb.units import YEAR, is_days

LEVELS = (0.05, 0.5, 0.95, 0.99, 0.999)
_TAILS = 10.0 ** -np.arange(0.5, 8.1, 0.75)

Frequencies = Callable[[int, Ints], tuple[Floats, Floats]]
"""From the reset level and increasing thresholds to how often each is passed, and the standard errors."""


@dataclass(frozen=True)
class Assessment:
    columns: dict[str, Any]
    summary: dict[str, Any]


def tail(marginal: Marginal, thresholds: Ints) -> Floats:
    """P(count > threshold), or NaN where the rows end too soon for that sum to be whole."""
    sums = np.r_[np.cumsum(marginal.probability[::-1])[::-1], 0][np.searchsorted(marginal.counts, thresholds, "right")]
    if marginal.health.get("ends_at_wall"):
        return sums
    # What lies past the last row, if the last tenth of the rows' decay goes on.
    last, back = marginal.probability[-1], max(2, len(marginal.counts) // 10)
    decay = max(np.log(marginal.probability[-back:][0] / last) / back, 1 / len(marginal.counts))
    return np.where(sums > 30 * last / decay, sums, np.nan)


def assess(
    system: System, species: int, marginal: Marginal, reset: int, frequencies: Frequencies, above: int | None
) -> Assessment:
    """A table over thresholds from common to very rare, `above` among them, and the headline numbers."""
    cumulative = np.cumsum(marginal.probability)

    def quantile(levels: Any) -> Ints:
        return marginal.counts[np.searchsorted(cumulative, levels).clip(max=len(cumulative) - 1)]

    thresholds = quantile(1 - _TAILS)
    thresholds = np.union1d(
        thresholds[np.isfinite(tail(marginal, thresholds))], [] if above is None else [above]
    ).astype(int)
    probability = tail(marginal, thresholds)
    rate, rate_stderr = np.full((2, len(thresholds)), np.nan)
    wanted = (thresholds > reset) & (probability > 0)
    rate[wanted], rate_stderr[wanted] = frequencies(reset, thresholds[wanted])
    mean, deviation = gaussian.moments(system, species) if len(attractors(system)) == 1 else (np.nan, np.nan)
    # The Gaussian's weight past either end of the possible counts is given to that end.
    least, greatest = possible_range(system, species)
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
        outbreaks |= {"above": above, **_frequency(system, row, above, reset)}
    return Assessment(columns, {**ours, "gaussian": normal if np.isfinite(mean) else None, **outbreaks})


def _frequency(system: System, row: dict[str, float | None], above: int, reset: int) -> dict[str, float | None]:
    rate = row["outbreak_rate"]
    if above <= reset:
        warn(f"{system}: {above} is not above the endemic count of {reset}, so passing it is no outbreak.")
    elif row["probability_above"] is None or (rate is None and row["probability_above"]):
        warn(f"{system}: a count of {above} is too rare for this method to resolve. Lower it, or try another method.")
    found = {"outbreak_rate": rate, "outbreak_rate_stderr": row["outbreak_rate_stderr"]}
    if is_days(system.model.time_unit):
        found |= {"outbreaks_per_year": rate and rate * YEAR, "years_between_outbreaks": rate and 1 / (rate * YEAR)}
    return found


def _or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
