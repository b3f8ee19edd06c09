"""How likely is each count, in the long run?"""

from epiwkb.exact.limits import MEMORY, TOLERANCE
from epiwkb.marginal import FLOOR
from epiwkb.methods import known_method, prepare
from epiwkb.questions.inputs import ModelSource, Number, Parameters, provenance, system_for
from epiwkb.questions.solving import settings, solve
from epiwkb.result import Result


def distribution(
    model: ModelSource,
    size: Number | None = None,
    *,
    species: str,
    method: str = "wkb-matched",
    parameters: Parameters = None,
    events: Number = 1e9,
    seed: Number = 1,
    floor: Number = FLOOR,
    tolerance: Number = TOLERANCE,
    memory: Number = MEMORY,
    threads: int | None = None,
) -> Result:
    """The stationary distribution of one species, as a table of `count, probability, stderr`.

    Args:
        model: A built-in name, a model file, or what `load_model` returned.
        size: The system size N. A model that does not use N needs none.
        species: Whose count to find.
        method: `wkb-matched`, `wkb`, `wkb-no-prefactor`, `gaussian`, `simulation` or `exact`.
        parameters: Values that replace the model's, such as `{"beta": 1.1}`.
        events: For `simulation`, the total over all replicas, burn-in aside.
        seed: For `simulation`, the master seed.
        floor: For WKB, the smallest probability that it must reach.
        tolerance: For `exact`, the largest absolute error in any probability.
        memory: For `exact`, the most gigabytes that it may use.
        threads: For `simulation`, all cores by default. The result does not depend on it.

    A count at which the method has no answer has no row.
    """
    chosen = settings(events=events, seed=seed, floor=floor, tolerance=tolerance, memory=memory, threads=threads)
    system = system_for(model, size, parameters, species)
    index = system.model.index(species)
    marginal = solve(known_method(method), prepare(method, system, index), index, chosen)
    summary = {
        "model": system.model.name,
        "size": system.size,
        "species": species,
        "method": method,
        "mean": marginal.mean,
        "sd": marginal.deviation,
        "counts": marginal.counts[[0, -1]].tolist(),
        **marginal.health,
    }
    stamp = provenance(system, chosen.seed if method == "simulation" else None)
    return Result(summary, marginal.columns(), stamp, "distribution")
