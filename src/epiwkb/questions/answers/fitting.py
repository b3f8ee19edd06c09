"""The fit itself, which `forecast` may need first too: its chains, and what to say of them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epiwkb.common.clock import share_of_time
from epiwkb.common.progress import Advance
from epiwkb.common.work import cores, in_threads
from epiwkb.errors import EpiwkbError, OutOfTime, warn
from epiwkb.inference.filtering.unexplained import why_unexplained
from epiwkb.inference.likelihood import Method
from epiwkb.inference.posterior import limits
from epiwkb.inference.posterior.chain import Chain, Sampler
from epiwkb.inference.posterior.pooled import FEWEST_EFFECTIVE, Posterior
from epiwkb.methods.core.interface import Cost, Part, Parts, Uncertainty
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.system import System
from epiwkb.questions.answers.observing import Observing, observing
from epiwkb.sampling import tuning

_NOISY = 3.0
"""The variance of a log-likelihood, at which it is the filter that keeps a fit from converging."""
_REFUSED = 0.01
"""The share of all the values tried that the model may refuse, with no warning."""


def posterior_of(
    seen: Observing, uncertainty: Uncertainty, method: Method, settings: Settings, parts: Parts
) -> Posterior:
    """From the chains of a study's jobs, or else from its own."""
    prior = uncertainty.prior
    for name in {"chain", "draw"}.intersection(prior.names):
        raise EpiwkbError(f"{seen.family.central.system}: '{name}' is a column of the draws. Rename that parameter.")

    def sampler(index: int) -> Sampler:
        return Sampler(seen.family, prior, seen.data, method, settings, index)

    if parts is not None:
        chains = [_chain_in(part) for part in parts]
    else:
        chains = _side_by_side(lambda index, advance: sampler(index).run(advance), "Fitting", settings)
    if not chains:
        raise OutOfTime(seen.family.central.system)
    first = Posterior.of(prior, chains)
    if first.has_converged or not first.nearly_agrees:
        return first

    def again(index: int, advance: Advance) -> Chain:
        return sampler(limits.CHAINS + index).again(chains[index], chains, advance)

    if not (refined := _side_by_side(again, "Refining", settings)):
        return first
    second = Posterior.of(prior, refined)
    return second if second.has_converged else first


def _side_by_side(run: Callable[[int, Advance], Chain], title: str, settings: Settings) -> list[Chain]:
    """Each chain has its share of the time. Those that had too little are left out."""
    threads = min(settings.threads or cores(), limits.CHAINS)

    def in_its_time(index: int, advance: Advance) -> Chain | None:
        try:
            with share_of_time(1 / math.ceil((limits.CHAINS - index + index % threads) / threads)):
                return run(index, advance)
        except OutOfTime:
            return None

    return [each for each in in_threads(in_its_time, range(limits.CHAINS), title, threads) if each]


def chain(
    system: System, uncertainty: Uncertainty, method: Method, settings: Settings, inputs: Mapping[str, Any], index: int
) -> Part:
    """One, as a study's job stores it."""
    seen = observing(system, uncertainty, inputs)
    found = Sampler(seen.family, uncertainty.prior, seen.data, method, settings, index).run(lambda _: None)
    scores = {f"score_{place}": column for place, column in enumerate(found.scores.T)}
    return {"log_weight": found.log_weights, **scores}, found.health


def cost(events: int | None, seconds: float | None, memory: float) -> Cost:
    """Of one job, on a core that is a third as fast. The job that pools the chains may run them all again."""
    return Cost(120 + (seconds or 3 * (events or limits.EVENTS) / tuning.EVENTS_A_SECOND), 1000 * (1 + memory))


def described(seen: Observing, posterior: Posterior) -> dict[str, Any]:
    """The keys of a summary. It warns of all that a reader must know before using them."""
    prior, healths = posterior.prior, [each.health for each in posterior.chains]
    if not posterior.chains:
        raise _unexplained(seen, posterior)
    low, median, high = prior.at_scores(posterior.intervals).tolist()
    verdicts = posterior.verdicts() if posterior.has_converged else {}
    _warn_of(seen, posterior, verdicts)
    steps, particles = ([each[key] for each in healths if each[key]] for key in ("step", "particles"))
    return {
        "method": "filter" if particles else "exact",
        "priors": {name: str(each) for name, each in prior.ranges.items()},
        "estimates": {
            name: {"median": median[i], "low": low[i], "high": high[i]} for i, name in enumerate(prior.names)
        },
        "effective_draws": round(posterior.effective),
        "converged": posterior.has_converged,
        "chains": len(posterior.chains),
        "unsettled": [name for name, verdict in verdicts.items() if verdict == "unsettled"],
        "pressed": {name: verdict for name, verdict in verdicts.items() if verdict != "unsettled"},
        "r_hat": posterior.r_hat,
        "evaluations": sum(each.health["evaluations"] for each in posterior.all_chains),
        "particles": round(float(np.mean(particles))) if particles else None,
        "step": float(np.mean(steps)) if steps and any(each["leaps"] for each in healths) else None,
    }


def _chain_in(part: Part) -> Chain:
    (log_weights, *scores), health = part[0].values(), part[1]
    return Chain(np.column_stack(scores), np.array(log_weights), health)


def _unexplained(seen: Observing, posterior: Posterior) -> EpiwkbError:
    hardest = posterior.all_chains[0].health["hardest"]
    cause = why_unexplained(seen.family.at(posterior.best), seen.data, hardest, is_impossible=False, is_fitted=True)
    return EpiwkbError(f"no values in the ranges were found that can give the record. {cause}")


def _warn_of(seen: Observing, posterior: Posterior, verdicts: Mapping[str, str]) -> None:
    name, healths = seen.data.name, [each.health for each in posterior.all_chains]
    if not posterior.has_converged:
        warn(f"the fit has not converged, so do not rely on it. {_why_not_converged(seen, posterior)}")
    elif len(posterior.chains) < len(healths):
        warn(
            f"{name}: only {len(posterior.chains)} of {len(healths)} chains found the best explanation, and the others "
            "are left out. So all may have missed a better one. Try another --seed, or narrower ranges."
        )
    if unsettled := [each for each, verdict in verdicts.items() if verdict == "unsettled"]:
        warn(
            f"{name}: the record does not settle {' or '.join(unsettled)}. "
            "What the fit gives there is mostly the range that it was given."
        )
    for each, end in verdicts.items():
        if end != "unsettled":
            warn(
                f"{name}: the record presses {each} against the {end} end of its range, "
                f"{posterior.prior.ranges[each]}. Widen that, unless values past it are impossible."
            )
    refused = sum(each["refused"] for each in healths) / sum(each["evaluations"] for each in healths)
    if refused > _REFUSED:
        refusal = next(each["refusal"] for each in healths if each["refusal"])
        warn(
            f"{refused:.0%} of the values that were tried do not suit the model, and have no weight. One was: {refusal}"
        )


def _why_not_converged(seen: Observing, posterior: Posterior) -> str:
    health = posterior.chains[0].health
    if health["variance"] is None or health["variance"] > _NOISY:
        best = seen.family.at(posterior.best)
        return why_unexplained(best, seen.data, health["hardest"], is_impossible=False, is_fitted=True)
    if len(posterior.chains) > 1 and posterior.effective < FEWEST_EFFECTIVE:
        cause = f"It has only {posterior.effective:.0f} effective draws"
    elif posterior.nearly_agrees or not posterior.chains[0].has_its_draws:
        cause = "Its chains do not yet agree"
    else:  # They had all the time that they wanted.
        return (
            "Its chains do not agree, as when the record has several explanations. "
            "Narrow the ranges to the one that you believe, or fit fewer parameters."
        )
    return f"{cause}. Give it longer with --seconds, narrow the ranges, or fit fewer parameters."
