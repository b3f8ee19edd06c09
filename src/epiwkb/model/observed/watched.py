"""A system together with the series that are counted from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.errors import EpiwkbError
from epiwkb.model.observed.series import Series
from epiwkb.model.process.counters import holding_all_but, with_fading, with_species_of_entries, without_notes
from epiwkb.model.process.system import System
from epiwkb.model.process.totals import Sum, sum_called
from epiwkb.model.spec.network import Model


@dataclass(frozen=True, eq=False)
class Watched:
    """Each series reads one of the `sums` of species. For new cases that is a counter, whose rise is the count."""

    system: System
    series: tuple[Series, ...]
    sums: tuple[Sum, ...]
    infected: tuple[int, ...]
    """The species that are all zero when no infection is left."""

    @cached_property
    def is_new(self) -> Flags:
        return np.array([each.is_new for each in self.series])

    @cached_property
    def has_only_new(self) -> bool:
        return all(self.is_new)

    @cached_property
    def counters(self) -> list[int]:
        return [min(total.weights) for total, each in zip(self.sums, self.series, strict=True) if each.is_new]

    @cached_property
    def reading(self) -> tuple[Floats, Floats]:
        """The matrix, of shape (series, coordinates), and the offsets that take a state to the sums."""
        system = self.system
        weights = np.zeros((len(self.sums), len(system.matrix)))
        for row, total in zip(weights, self.sums, strict=True):
            row[list(total.weights)] = list(total.weights.values())
        offsets = system.evaluate([total.offset for total in self.sums], system.start_counts)
        return weights @ system.matrix / system.denominator, offsets + weights @ system.offset / system.denominator

    def totals(self, states: Floats | Ints) -> Floats:
        """Shape (series, states)."""
        matrix, offsets = self.reading
        return np.rint(np.dot(matrix, states) + offsets[:, None])

    def counts_between(self, before: Floats, after: Floats) -> Floats:
        """Each series' true count in an interval that has these states at its ends. Shape (series, states)."""
        if self.has_only_new:
            return np.rint(np.dot(self.reading[0], after - before))
        return self.totals(after) - self.totals(before) * self.is_new[:, None]

    def number_infected(self, states: Floats | Ints) -> Floats:
        weights, offset = self.system.sum_of(self.infected)
        return np.rint(weights @ states + offset)

    def is_over(self, states: Floats | Ints) -> Flags:
        return np.asarray(self.number_infected(states) == 0)

    def with_free_counters(self) -> "Watched":
        """With each counter as a coordinate of its own, last, so that it can be set to zero.

        A reaction that never fires keeps it out of every conservation law, such as S + cases in a closed outbreak.
        """
        model = self.system.model
        for counter in self.counters:
            model = with_fading(model, counter, 0)
        return Watched(System(model, self.system.size, self.counters), self.series, self.sums, self.infected)


def watching(model: Model, size: int, series: Sequence[Series], infected: tuple[int, ...]) -> Watched:
    """Species that make no difference to the series, or to the `infected`, are held at their start."""
    sums = [_sum_of(model, each) for each in series]
    model = without_notes(model)
    for index, each in enumerate(series):
        if each.is_new:
            model = with_species_of_entries(model, f"entries {index}", sympy.S.Zero, sums[index].weights)
            sums[index] = Sum(each.subject, {len(model.species) - 1: 1}, sympy.S.Zero)
            if not (model.events or any(reaction.change[-1] for reaction in model.reactions)):
                raise EpiwkbError(
                    f"{each.place}: nothing adds to {each.subject}, so it has no new cases. Name another."
                )
    in_events = [
        part for each in model.events for part in (each.condition, *each.assignments, *each.assignments.values())
    ]
    wanted = [species for species, count in enumerate(model.counts) if any(part.has(count) for part in in_events)]
    model = holding_all_but(model, [*wanted, *infected, *(species for total in sums for species in total.weights)])
    return Watched(System(model, size), tuple(series), tuple(sums), infected)


def noise_numbers(system: System, series: Sequence[Series], times: Floats) -> Floats:
    """The share that is reported and the dispersion, shape (series, 2, times). They are refused if invalid."""
    formulas = [formula for each in series for formula in (each.reported, each.dispersion)]
    numbers = system.evaluate(formulas, system.start_counts, times).reshape(len(series), 2, len(times))
    for each, (reported, dispersion) in zip(series, numbers, strict=True):
        _require_valid(each, reported, dispersion)
    return numbers


def _sum_of(model: Model, series: Series) -> Sum:
    try:
        return sum_called(model, series.subject)
    except EpiwkbError as error:
        raise EpiwkbError(f"{series.place}: {str(error).removeprefix(f'{model.name}: ')}") from None


def _require_valid(series: Series, reported: Floats, dispersion: Floats) -> None:
    most = 1 if series.noise == "binomial" else np.inf
    for share in reported[~((reported >= 0) & (reported <= most) & np.isfinite(reported))][:1]:
        allowed = "from 0 to 1, or use `noise: poisson`" if most == 1 else "of 0 or more"
        raise EpiwkbError(f"{series.place}: the share that is reported is {share:g}. Give one {allowed}.")
    for k in dispersion[~((dispersion > 0) & np.isfinite(dispersion))][:1]:
        raise EpiwkbError(f"{series.place}: the dispersion is {k:g}. Give a number above 0.")
