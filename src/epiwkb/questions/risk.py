"""How high does the count go, and how often?"""

from dataclasses import replace

from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import ERROR, Parts, Problem, Settings
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import whole
from epiwkb.model.spec.loading import ModelSource
from epiwkb.questions.exceedance import assess
from epiwkb.questions.inputs import Number, Parameters, argument, read_phase, read_settings, system_of
from epiwkb.questions.problems import heading, long_run
from epiwkb.questions.result import Findings, Result


def risk(
    model: ModelSource,
    size: Number | None = None,
    *,
    species: str | None = None,
    above: Number | None = None,
    method: str | None = "auto",
    parameters: Parameters = None,
    events: Number | None = None,
    seed: Number = 1,
    threads: int | None = None,
    error: Number = ERROR,
    phase: Number | None = None,
    start: Parameters = None,
) -> Result:
    """Mean, quantiles, P(0) and P(count > `above`), each with the Gaussian's, and how often outbreaks pass `above`.

    An outbreak passes M when the count exceeds M for the first time since it was last at or below
    the endemic count. The table has `threshold, probability_above, gaussian_probability_above,
    outbreak_rate, outbreak_rate_stderr`, for thresholds from common to very rare.

    The other arguments are those of `distribution`.
    """
    settings = read_settings(threads, events=events, seed=seed, error=error)
    threshold = None if above is None else argument("above", above, whole)
    system = system_of(model, size, parameters, long_run=True, start=start)
    return Result.of(answer(pose(system, species, threshold, read_phase(phase)), method, settings), system, "risk")


def pose(system: System, species: str | None, above: int | None = None, phase: float | None = None) -> Problem:
    return replace(long_run(system, species, phase), above=above)


def answer(problem: Problem, name: str | None, settings: Settings, parts: Parts = None) -> Findings:
    answered = dispatch.answer("risk", name, problem, settings, parts)
    marginal: Marginal = answered.found
    summary, columns = assess(problem, marginal)
    return Findings(
        heading(problem, answered) | summary | marginal.error.summary(),
        columns,
        settings.seed if answered.method.sampled else None,
    )
