"""How large must a population be for the infection to persist?"""

from epiwkb.epidemiology import ladder
from epiwkb.errors import EpiwkbError
from epiwkb.methods import prepare
from epiwkb.model.expression import system_size
from epiwkb.model.loading import load_model
from epiwkb.questions.inputs import (
    ASSUMED_SIZE,
    ModelSource,
    Number,
    Parameters,
    argument,
    at_least,
    read_share,
    system_for,
)  # fmt: skip
from epiwkb.result import Result


def fade_out(
    model: ModelSource,
    *,
    species: str,
    threshold: Number = 0.01,
    smallest: Number | None = None,
    largest: Number | None = None,
    points: Number = 48,
    parameters: Parameters = None,
) -> Result:
    """P(count = 0) against N by matched WKB, as a table of `size, probability_zero, regime`.

    Args:
        threshold: The summary's `critical_size` is the N above which P(0) is below this.
        smallest: The first size. By default the ladder spans all three of Bartlett's regimes.
        largest: The last size. Sizes at which P(0) is below 1e-12 have no row.
        points: How many sizes, evenly spaced in their logarithm.
    """
    level, count = argument("threshold", threshold, read_share), argument("points", points, at_least(2))
    network = load_model(model)
    system = system_for(network, (largest or ASSUMED_SIZE) if network.uses_size else None, parameters, species)
    index = network.index(species)
    system = prepare("wkb-matched", system, index).arranged(index)
    low, high = ladder.natural_range(system, index)
    low = low if smallest is None else argument("smallest", smallest, system_size)
    high = max(high, 4 * low) if largest is None else system.size
    if low >= high and network.uses_size:
        raise EpiwkbError(f"the smallest size, {low:.3g}, is not below the largest, {high:.3g}. Give both.")
    found = ladder.fade_out(system, index, low, high, count)
    summary = {
        "model": network.name,
        "species": species,
        "sizes": found.sizes[[0, -1]].tolist(),
        **found.summary(level),
    }
    return Result(summary, found.columns(), {**system.model.provenance(), "seed": None}, "fade_out")
