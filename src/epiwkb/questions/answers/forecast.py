"""What will the next reports be, and is it over?"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epiwkb.common.clock import share_of_time
from epiwkb.common.rounding import rounded_up
from epiwkb.common.units import days_in
from epiwkb.errors import warn
from epiwkb.inference.data import Data
from epiwkb.inference.forecasting.forecast import forecast_of
from epiwkb.inference.forecasting.outlook import LEVELS, Asked, Forecast
from epiwkb.inference.likelihood import Method
from epiwkb.inference.noise import GREATEST
from epiwkb.methods.core.interface import Parts, Uncertainty
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.system import System
from epiwkb.model.structure.roles import roles_of
from epiwkb.model.structure.siphons import siphons_of
from epiwkb.numerics.stepping.windows import plain_times
from epiwkb.questions.answers.above import keys_of_tail
from epiwkb.questions.answers.fitting import chain, cost, described, posterior_of
from epiwkb.questions.answers.observing import observing, prepare
from epiwkb.questions.core.headlines import Headline, Headlines
from epiwkb.questions.core.result import Findings
from epiwkb.records.intervals.labels import date_in, label_after

__all__ = ["answer", "chain", "cost", "headlines", "prepare"]

_SHARE_TO_FIT = 0.75
"""Of a limited time."""


def answer(
    system: System,
    ahead: int,
    above: int | None,
    method: Method,
    settings: Settings,
    inputs: Mapping[str, Any],
    uncertainty: Uncertainty | None = None,
    parts: Parts = None,
) -> Findings:
    seen, prior, of_the_fit = observing(system, uncertainty, inputs), uncertainty.prior if uncertainty else None, {}
    asked = Asked(seen.family, prior, seen.data, ahead, seen.chief, above)
    if uncertainty and seen.data.length and not uncertainty.prior.draws:
        with share_of_time(_SHARE_TO_FIT):
            posterior = posterior_of(seen, uncertainty, method, settings, parts)
        of_the_fit = {"fit": described(seen, posterior)}
        # No lattice is solved for hundreds of draws, whichever method the fit had.
        asked, method = asked._replace(prior=posterior.as_prior(), effective=posterior.effective), "filter"
    elif prior and prior.ranges and seen.data.length:
        warn(f"with draws there is no fit, so the record does not narrow the range of {' or '.join(prior.ranges)}.")
    found = forecast_of(asked, method, settings)
    if found.means.max() > GREATEST / 100:
        warn(
            f"{system}: its counts can grow past any population, and reports are cut off at {GREATEST:g}. Forecast "
            "fewer intervals, or give the model susceptibles to use up."
        )

    names = [each.name for each in seen.family.central.series]
    summary = seen.heading() | {"method": found.method, "series": names[seen.chief], "ahead": ahead}
    summary |= {"means": found.means.tolist(), "mean_errors": found.mean_errors.tolist()}
    summary |= {"probability_over": found.over, "probability_over_error": found.over_error}
    summary |= _tail(system, above, found) | {"quantile_error": found.level_error, "step": found.step} | of_the_fit
    if prior:
        beliefs = {"parameters": dict.fromkeys(prior.names, "fitted")} if of_the_fit else prior.summary()
        summary["uncertainty"] = beliefs | (found.spread or {})
    past_ends, ends = np.split(_ends(seen.data, ahead, system.model.time_unit, seen.is_summed), [seen.data.length])
    series, horizon, level = np.indices(found.quantiles.shape).reshape(3, -1)
    columns = {"target": np.array(names)[series], "horizon": horizon + 1, "target_end_date": ends[horizon]}
    columns |= {"output_type": np.full(len(level), "quantile"), "output_type_id": LEVELS[level]}
    summary["infected"] = system.model.names.together(infected := seen.family.central.infected)
    may_return = siphons_of(system).any_fed_until(frozenset(infected)) > asked.edges[0]
    facts = {"is_infection": bool(roles_of(system).infectious.any()), "may_return": may_return}
    columns |= {"value": found.quantiles.ravel()}
    overlay = seen.overlay() | {"record_ends": past_ends.tolist()}
    return Findings(summary, columns, settings.seed, overlay=overlay, facts=facts)


def headlines(found: Findings) -> Headlines:
    summary, numbers = found.summary, {}
    if "above" in summary:
        numbers["probability_above"] = Headline(
            *(summary.get(f"probability_above{end}") for end in ("", "_error", "_at_most"))
        )
    numbers["mean"] = Headline(summary["means"][-1], summary["mean_errors"][-1])
    return numbers | {"probability_over": Headline(summary["probability_over"], summary["probability_over_error"])}


def _tail(system: System, above: int | None, found: Forecast) -> dict[str, Any]:
    if above is None or found.tail is None:
        return {}
    if found.tail.probability is None:
        bound = rounded_up(found.tail.at_most or 1)
        warn(
            f"{system}: more than {above} is too rare to resolve. Its chance is under {bound:g}. "
            "Lower --floor, or give it longer with --seconds."
        )
    return keys_of_tail(above, found.tail)


def _ends(data: Data, ahead: int, unit: str, is_summed: bool) -> Any:
    """Of the record's intervals, and then of so many `ahead`. Without dates in it they are the model's times."""
    times = plain_times(data.begins + data.every * (1 + np.arange(data.length + ahead)))
    if not (data.length and date_in(data.labels[-1])):
        return times
    days = days_in(unit)
    if days is None and data.length > 1 and (before := date_in(data.labels[-2])) and (last := date_in(data.labels[-1])):
        days = (last - before).days / data.every
    if days is None:
        return times
    labels = [*data.labels, *(label_after(data.labels[-1], step + 1, days * data.every) for step in range(ahead + 1))]
    # One that is named for its first day ends the day before the next begins.
    return np.array([label_after(label, -1, 1) for label in labels[1:]] if is_summed else labels[:-1])
