"""The parts that a species with stages or dispersion is split into."""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from epiwkb.model.spec.shorthand.classes import Classes


class Part(NamedTuple):
    infectiousness: int | None
    """Its class, from 0. None if the species has no dispersion, or the class is still to be drawn."""
    stages: dict[int, int]
    """For each clock, by its number of stages, the stage that it is in, from 0. One that is left out is at 0."""


ENTERING = Part(None, {})


@dataclass(frozen=True)
class Layout:
    """The parts are a grid, with an axis for each of the `clocks` and one for the `classes`."""

    species: str
    clocks: tuple[int, ...]
    classes: Classes | None
    has_undrawn: bool
    """Whether one more part holds those who have yet to draw a class."""

    @property
    def size(self) -> int:
        return math.prod(self.clocks) * (self.classes.number if self.classes else 1)

    @property
    def parts(self) -> list[Part]:
        classes = range(self.classes.number) if self.classes else [None]
        stages = [dict(zip(self.clocks, each, strict=True)) for each in product(*map(range, self.clocks))]
        return [Part(infectiousness, each) for infectiousness in classes for each in stages]

    @property
    def every_part(self) -> list[Part]:
        return [ENTERING] * self.has_undrawn + self.parts

    def name(self, part: Part) -> str:
        """I_stage2, I_class3_stage1, I_stage1of2_stage3of4, or I_new."""
        if self.classes and part.infectiousness is None:
            return f"{self.species}_new"
        words = [] if part.infectiousness is None else [f"class{part.infectiousness + 1}"]
        for clock in self.clocks:
            words.append(f"stage{part.stages.get(clock, 0) + 1}" + (f"of{clock}" if len(self.clocks) > 1 else ""))
        return "_".join([self.species, *words])

    def carried_over(self, part: Part, source: "Layout") -> Part:
        """For one who comes from the same species in another group, and so keeps what the two have in common."""
        stages = part.stages
        if len(self.clocks) == len(source.clocks) == 1:  # As far through the one as through the other.
            (ours,), (theirs,) = self.clocks, source.clocks
            stages = {ours: stages.get(theirs, 0) * ours // theirs}
        return Part(part.infectiousness if self.classes == source.classes else None, stages)
