"""How likely is each count, in the long run?"""

from epiwkb.methods.core import dispatch
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import ERROR, MEMORY, TOLERANCE, Parts, Problem, Settings
from epiwkb.model.process.system import System
from epiwkb.model.spec.loading import ModelSource
from epiwkb.questions.inputs import Number, Parameters, read_phase, read_settings, system_of
from epiwkb.questions.problems import heading, long_run
from epiwkb.questions.result import Findings, Result


def distribution(
    model: ModelSource,
    size: Number | None = None,
    *,
    species: str | None = None,
    method: str | None = "auto",
    parameters: Parameters = None,
    events: Number | None = None,
    seed: Number = 1,
    floor: Number | None = None,
    tolerance: Number = TOLERANCE,
    memory: Number = MEMORY,
    threads: int | None = None,
    error: Number = ERROR,
    phase: Number | None = None,
    start: Parameters = None,
) -> Result:
    """The stationary distribution of one species, as a table of `count, probability, stderr`.

    Args:
        model: A built-in name, a model file, or what `load_model` returned.
        size: The system size N. A model that does not use N needs none.
        species: Whose count to find. By default I, or else the first that changes, with a warning.
        method: `auto` takes the cheapest that can vouch for its answer. `check` lists the others.
        parameters: Values that replace the model's, such as `{"beta": 1.1}`.
        events: For `simulation`, the total over all replicas, burn-in aside: 1e9 by default. For `splitting`,
            the most to spend: by default about a minute's worth.
        seed: For both, the master seed.
        floor: The smallest probability to reach: by default 1e-12 for WKB, and a tail of 1e-9 for `splitting`.
        tolerance: For `exact`, the largest absolute error in any probability.
        memory: For `exact`, the most gigabytes that it may use.
        threads: For sampling, all cores by default. The result does not depend on it.
        error: For `splitting`, the relative standard error of every tail at which it stops.
        phase: With seasons, a time within the period. Without it, the answer is the average over the period.
        start: Counts to begin from. They matter only through the totals that they conserve.

    The summary has `bulk_error`, a total variation, and `tail_error`, which is relative and holds for
    tails down to 1e-6. A count at which the method has no answer has no row.
    """
    settings = read_settings(
        threads, events=events, seed=seed, floor=floor, tolerance=tolerance, memory=memory, error=error
    )
    system = system_of(model, size, parameters, long_run=True, start=start)
    return Result.of(answer(pose(system, species, read_phase(phase)), method, settings), system, "distribution")


def pose(system: System, species: str | None, phase: float | None = None) -> Problem:
    return long_run(system, species, phase)


def answer(problem: Problem, name: str | None, settings: Settings, parts: Parts = None) -> Findings:
    answered = dispatch.answer("distribution", name, problem, settings, parts)
    marginal: Marginal = answered.found
    summary = {
        **heading(problem, answered),
        "mean": marginal.mean,
        "sd": marginal.deviation,
        "counts": marginal.counts[[0, -1]].tolist(),
        **marginal.error.summary(),
        **marginal.health,
    }
    return Findings(
        summary, marginal.columns(), settings.seed if answered.method.sampled else None, tuple(marginal.health)
    )
