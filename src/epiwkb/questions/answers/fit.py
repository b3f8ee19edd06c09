"""Which parameters does a record of counts allow?"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtrc, logsumexp

from epiwkb.common.clock import note_shortage, overtime, share_of_time
from epiwkb.errors import EpiwkbError, OutOfTime, warn
from epiwkb.inference.filtering.unexplained import why_unexplained
from epiwkb.inference.likelihood import Likelihood, Method, likelihood_of
from epiwkb.inference.posterior import bands
from epiwkb.inference.posterior.pooled import Posterior
from epiwkb.methods.core.interface import Parts, Uncertainty
from epiwkb.methods.core.settings import Settings
from epiwkb.model.observed.watched import Watched
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.streams import stream_key
from epiwkb.questions.answers.fitting import chain, cost, described, posterior_of
from epiwkb.questions.answers.observing import Observing, observing, prepare
from epiwkb.questions.core.headlines import Headline, Headlines
from epiwkb.questions.core.result import Findings

__all__ = ["answer", "chain", "cost", "estimate_rows", "headlines", "prepare"]

_EVENTS_AT_THE_BEST = 4e9
"""For the likelihood at a fit's best draw, which is a check and not its answer."""
_MISFIT = 1e-3
"""The chance that a right model leaves so many reports outside its 95% band, below which there is a warning."""


def answer(
    system: System,
    method: Method,
    settings: Settings,
    inputs: Mapping[str, Any],
    uncertainty: Uncertainty | None = None,
    parts: Parts = None,
) -> Findings:
    if inputs["observed"] is None:
        raise EpiwkbError("observed: a fit needs a file of counts.")
    seen = observing(system, uncertainty, inputs)
    if seen.columns[seen.chief] is None and inputs["species"]:
        raise EpiwkbError(f"{system}: {inputs['species']} is none of the observations that the file has. Leave it out.")
    with share_of_time(0.9):
        if uncertainty is None:
            found = likelihood_of(seen.family.central, seen.data, method, settings)
            return _at_known_values(system, seen, found, settings)
        posterior = posterior_of(seen, uncertainty, method, settings, parts)
    return _of_a_posterior(seen, posterior, settings)


def estimate_rows(summary: dict[str, Any]) -> dict[str, Any]:
    """For a study: a row for each parameter."""
    estimates = summary["estimates"]
    numbers = {key: np.array([each[key] for each in estimates.values()], float) for key in ("median", "low", "high")}
    return {"parameter": np.array(list(estimates), str), **numbers}


def headlines(found: Findings) -> Headlines:
    """With parameters to fit, it is the likelihood averaged over their prior."""
    key = "log_evidence" if "log_evidence" in found.summary else "log_likelihood"
    return {key: Headline(found.summary[key], found.summary.get(f"{key}_error"))}


def _at_known_values(system: System, seen: Observing, found: Likelihood, settings: Settings) -> Findings:
    watched, model = seen.family.central, system.model
    if found.logarithm is None:
        cause = why_unexplained(watched, seen.data, found.hardest, is_impossible=found.method == "exact")
        warn(
            f"{cause} {'The likelihood is zero' if found.method == 'exact' else 'The filter has no sound likelihood'}."
        )
    summary = seen.heading()
    summary |= {"method": found.method, "estimates": {}, "effective_draws": None}
    summary |= _keys_of(found, seen) | {"particles": found.particles, "step": found.step}
    known = {name: np.array([value]) for name, value in model.parameters.items() if name in model.settable}
    columns = {"chain": np.zeros(1, int), "draw": np.zeros(1, int)} | known
    overlay = seen.overlay() | _bands([watched], seen, settings, warns=found.logarithm is not None)
    return Findings(summary, columns, settings.seed, overlay=overlay)


def _of_a_posterior(seen: Observing, posterior: Posterior, settings: Settings) -> Findings:
    prior, random = posterior.prior, np.random.default_rng(stream_key(settings.seed, "rows"))
    summary, evidences = seen.heading() | described(seen, posterior), posterior.log_evidences
    chains, values = posterior.draws(random)
    columns = {"chain": chains, "draw": np.arange(len(chains)) - np.searchsorted(chains, chains)}
    columns |= dict(zip(prior.names, values.T, strict=True))
    error = 3 * float(evidences.std(ddof=1)) / math.sqrt(len(evidences)) if len(evidences) > 1 else None
    summary |= {"log_evidence": float(logsumexp(evidences)) - math.log(len(evidences)), "log_evidence_error": error}
    summary |= {"log_likelihood": None, "log_likelihood_stderr": None, "log_likelihood_at": posterior.best}
    try:
        brief = replace(settings, budget=int(_EVENTS_AT_THE_BEST), has_events=True)
        method: Method = "filter" if summary["method"] == "filter" else "auto"
        summary |= _keys_of(likelihood_of(seen.family.at(posterior.best), seen.data, method, brief), seen)
    except OutOfTime:
        note_shortage()
    some = [seen.family.at(prior.named(row)) for row in random.permutation(values)[: bands.DRAWS]]
    overlay = seen.overlay() | _bands(some, seen, settings, warns=posterior.has_converged)
    return Findings(summary, columns, settings.seed, ("r_hat", "evaluations", "particles"), overlay)


def _keys_of(found: Likelihood, seen: Observing) -> dict[str, Any]:
    is_sound = found.logarithm is not None
    return {
        "log_likelihood": found.logarithm,
        "log_likelihood_stderr": found.stderr if is_sound else None,
        "log_likelihood_error": found.error if found.error < math.inf and is_sound else None,
        **({} if is_sound else {"unexplained": seen.data.labels[found.hardest]}),
    }


def _bands(draws: list[Watched], seen: Observing, settings: Settings, warns: bool) -> dict[str, Any]:
    """For the plot. There are none if the time has run out."""
    with suppress(OutOfTime), overtime():
        found, reports = bands.bands_of(draws, seen.data, settings.seed), int(np.isfinite(seen.data.counts).sum())
        if warns and found.outside and bdtrc(found.outside - 1, reports, 0.05) < _MISFIT:
            warn(
                f"{seen.data.name}: {found.outside} of its {reports} counts lie outside the 95% that the model expects "
                "from the counts before them, so any interval that it gives may be too narrow. See the plot. Mend the "
                "model, or allow for more noise, with `noise: negative-binomial` under `observations`."
            )
        return {"given_the_earlier": found.given_the_earlier, "from_the_start": found.from_the_start}
    return {}
