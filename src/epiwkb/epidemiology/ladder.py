"""Matched WKB on a ladder of sizes, from one set of rays, and the fade-out that it shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epiwkb.arrays import Floats, Ints
from epiwkb.errors import Inapplicable, noted_warnings, warn
from epiwkb.marginal import FLOOR, Marginal
from epiwkb.model.equilibria import require_attractors
from epiwkb.model.expression import MAX_COUNT
from epiwkb.model.scaling import scaling
from epiwkb.model.system import System
from epiwkb.wkb import matched
from epiwkb.wkb.rays import reach_for, trace
from epiwkb.work import progress

TYPE_III, TYPE_II = 0.1, 1e-5
"""Bartlett's regimes, by the share of time with no infection: III is above the first, I below the second."""


@dataclass(frozen=True)
class FadeOut:
    sizes: Ints
    probability: Floats

    def columns(self) -> dict[str, np.ndarray]:
        regimes = np.select([self.probability > TYPE_III, self.probability > TYPE_II], ["III", "II"], "I")
        return {"size": self.sizes, "probability_zero": self.probability, "regime": regimes}

    def size_at(self, level: float) -> int | None:
        """The size above which P(0) stays below `level`, to three digits, if the ladder crosses it."""
        above = np.flatnonzero(self.probability >= level)
        if not len(above) or above[-1] == len(self.sizes) - 1:
            return None
        pair = [above[-1] + 1, above[-1]]
        size = np.interp(np.log(level), np.log(self.probability[pair]), self.sizes[pair])
        return round(float(f"{size:.3g}"))

    def summary(self, threshold: float) -> dict[str, float | None]:
        if self.size_at(threshold) is None:
            warn(
                f"P(0) runs from {self.probability[0]:.2g} to {self.probability[-1]:.2g} on this ladder, and does "
                f"not cross {threshold:g}. Widen the sizes, or change the threshold."
            )
        sizes = {"critical_size": threshold, "type_iii_below": TYPE_III, "type_i_above": TYPE_II}
        return {"threshold": threshold} | {name: self.size_at(level) for name, level in sizes.items()}


def natural_range(system: System, species: int) -> tuple[float, float]:
    """The sizes at which the Gaussian's mean lies 0.75 and 7 deviations above zero, but no less than 5 counts."""
    point, axis = require_attractors(system)[0], system.axis(species)
    unit = system.size * (point.deviations[axis] / point.state[axis]) ** 2
    smallest = max(0.75**2 * unit, 5 * system.size / point.state[axis], 1)
    return smallest, max(7**2 * unit, 4 * smallest)


def marginals(system: System, species: int, sizes: list[int]) -> Iterator[tuple[System, Marginal]]:
    """At each increasing size that the method can answer. Rays are traced again only if the rates' scaling changes."""
    landscape, traced, declined = None, None, []
    with progress("Climbing the sizes", len(sizes)) as advance:
        for size in sizes:
            current = system.resized(size)
            try:
                if system.dimension == 2 and (split := scaling(current)) != traced:
                    largest = sizes[-1] if split == scaling(system.resized(sizes[-1])) else size
                    landscape, traced = trace(current, largest, reach_for(size)).landscape(), split
                with noted_warnings() as notes:
                    marginal = matched.marginal(current, species, landscape, FLOOR)
                declined += notes
                yield current, marginal
            except Inapplicable as error:
                declined.append(f"{error} That size is left out.")
            advance(1)
    if declined:
        warn(declined[0] + (f" ({len(declined) - 1} more such warnings on this ladder.)" if declined[1:] else ""))


def fade_out(system: System, species: int, smallest: float, largest: float, points: int) -> FadeOut:
    """P(0) at sizes even in their logarithm, up to where it falls below what the rays reach."""
    if not system.model.uses_size:
        raise Inapplicable(f"{system}: the model does not use N, so nothing changes with size. Write its rates with N.")
    found: dict[int, float] = {}
    for current, marginal in marginals(
        system, species, sorted(set(map(round, np.geomspace(smallest, largest, points))))
    ):
        if marginal.counts[0] == 0 and marginal.probability[0] >= FLOOR:
            found[current.size] = marginal.probability[0]
    if len(found) < 2:
        raise Inapplicable(
            f"{system.model.name}: matched WKB gives no P(0) for {system.model.species[species]} between the sizes "
            f"{smallest:.3g} and {largest:.3g}. Try smaller sizes, or `epiwkb distribution --method exact`."
        )
    return FadeOut(np.array(list(found), float if max(found) > MAX_COUNT else int), np.array(list(found.values())))
