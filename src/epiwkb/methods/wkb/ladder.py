"""Matched WKB at many sizes, from one set of rays."""

from epiwkb.common.work import progress
from epiwkb.errors import Inapplicable, noted_warnings, solving, warn
from epiwkb.methods.answers import Ladder
from epiwkb.methods.interface import FLOOR, Parts, Problem, Settings
from epiwkb.methods.wkb import matched
from epiwkb.methods.wkb.landscape import Landscape
from epiwkb.methods.wkb.rays import reach_for, trace
from epiwkb.model.scaling import Scaling, scaling
from epiwkb.model.system import System


def solve(problem: Problem, settings: Settings, parts: Parts) -> Ladder:
    """A size that the method cannot answer is left out. The warnings of all sizes become one."""
    found: Ladder = {}
    declined: list[str] = []
    landscapes = _Landscapes(problem.sizes[-1])
    with progress("Climbing the sizes", len(problem.sizes)) as advance:
        for size in problem.sizes:
            system = problem.system.resized(size)
            try:
                with noted_warnings() as notes, solving(system):
                    if system.dimension == 1:
                        found[size] = matched.on_line(system, problem.species, FLOOR)
                    else:
                        found[size] = matched.on_plane(system, problem.species, landscapes.serving(system), FLOOR)[0]
                declined += notes
            except Inapplicable as error:
                declined.append(f"{error} That size is left out.")
            advance(1)
    if declined:
        warn(declined[0] + (f" ({len(declined) - 1} more such warnings on this ladder.)" if declined[1:] else ""))
    return found


class _Landscapes:
    """For increasing sizes up to `largest`. Rays are traced again only if the rates' scaling changes."""

    def __init__(self, largest: int) -> None:
        self.largest = largest
        self.latest: dict[Scaling, Landscape] = {}

    def serving(self, system: System) -> Landscape:
        split = scaling(system)
        if split not in self.latest:
            largest = self.largest if split == scaling(system.resized(self.largest)) else system.size
            self.latest = {split: trace(system, largest, reach_for(system.size)).landscape()}
        return self.latest[split]
