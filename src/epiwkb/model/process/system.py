"""The one description of the process: a model at one size, in any number of coordinates."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import add
from typing import TypeVar

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.errors import EpiwkbError
from epiwkb.model.forcing.calendar import Calendar
from epiwkb.model.forcing.seasons import Seasons
from epiwkb.model.spec.calculus import reading, slope, symbols_in
from epiwkb.model.spec.expression import MAX_COUNT, system_size
from epiwkb.model.spec.network import SIZE, Model
from epiwkb.model.spec.printing import vectorise

Rate = TypeVar("Rate", sympy.Expr, Floats)
Time = Floats | float | None
"""None stands for the average over the period, or for the time 0 if there is no period."""


@dataclass(frozen=True)
class Channel:
    """A jump of the state, and the numbers of the reactions that make it. Its rate is the sum of theirs."""

    jump: tuple[int, ...]
    reactions: tuple[int, ...]


class System:
    """The jump process of `model` at size N, with its conservation laws removed.

    A *state* holds the counts of the d independent species in `free`. All s counts follow from it as
    `(offset + matrix @ state) / denominator`. The species in `last` become the last coordinates, as far
    as they are independent.

    `changes` (r, s) and `jumps` (r, d) have a row a reaction, and `channel_jumps` (c, d) a row a channel.
    Arrays of states, counts and rates keep that axis first, and may have any others after it.
    """

    def __init__(self, model: Model, size: object = None, last: Sequence[int] = ()) -> None:
        self.model = model
        self.size = _size(model, size)
        self.constants = np.array([*model.parameters.values(), self.size], float)
        self.calendar = Calendar(model, self.constants)
        self.start_counts = self._start_counts()
        self.changes = np.array([reaction.change for reaction in model.reactions])
        self.settings = _settings(model)
        """A row for each species that an event sets. Such a species is in no conservation law, but that of a total."""
        self.free, self.matrix, self.denominator = _reduce(np.r_[self.changes, self.settings], last)
        if not self.changes.any():
            raise EpiwkbError(f"{model.name}: no reaction changes any count. Add one that does.")
        self.dimension = len(self.free)
        self.jumps = self.changes[:, self.free]
        self.channels = _channels(self.jumps)
        self.channel_jumps = np.array([channel.jump for channel in self.channels])
        self.start = self.start_counts[self.free]
        self.offset = self.denominator * self.start_counts - self.matrix @ self.start

    def __str__(self) -> str:
        return f"{self.model.name} at N = {self.size:g}" if self.model.uses_size else self.model.name

    def arranged(self, *last: int) -> "System":
        return _shared(self.model, self.size, last)

    def resized(self, size: float) -> "System":
        return _shared(self.model, size, tuple(self.free))

    def with_values(self, values: Mapping[str, float]) -> "System":
        """A quick copy, with other numbers for some of `model.parameters`. No formula is read again."""
        other, model = copy.copy(self), copy.copy(self.model)
        other.model, model.parameters = model, {**model.parameters, **values}
        for stale in ("seasons", "for_the_long_run"):
            other.__dict__.pop(stale, None)
        other.constants = np.array([*model.parameters.values(), self.size], float)
        other.calendar = Calendar(model, other.constants)
        in_starts = set().union(*map(symbols_in, model.starts))
        if any(name in values and k in in_starts for name, k in zip(model.parameters, model.constants, strict=True)):
            other.start_counts = other._start_counts()
            other.start = other.start_counts[self.free]
            other.offset = self.denominator * other.start_counts - self.matrix @ other.start
        return other

    @cached_property
    def for_the_long_run(self) -> "System":
        """Without the parts in which only the first cases draw their class. Those would be empty for ever after."""
        model = self.model
        return System(Model(model.document, first_cases_draw=False), self.size) if model.draft.dispersed else self

    @cached_property
    def individuals(self) -> list[int]:
        """The species, but for a total, whose members are among them already."""
        total = self.model.total
        return [species for species in range(len(self.matrix)) if not total or species != total.species]

    @cached_property
    def falling(self) -> list[int]:
        """Those of the `individuals` that some reaction lowers."""
        return [species for species in self.individuals if (self.changes[:, species] < 0).any()]

    def axis(self, species: int) -> int:
        """The coordinate that holds `species`."""
        if species not in self.free:
            name = self.model.species[species]
            raise EpiwkbError(f"{self}: no reaction changes {name}, so it has no distribution. Pick another.")
        return self.free.index(species)

    def conservation_laws(self) -> Ints:
        """A row of weights over the species for each dependent one. No reaction changes `laws @ counts`."""
        laws = self.denominator * np.eye(len(self.matrix), dtype=np.int64)
        laws[:, self.free] -= self.matrix
        laws = np.delete(laws, self.free, axis=0)
        return laws // np.gcd.reduce(laws, axis=1, keepdims=True)

    def spacing(self, species: int) -> int:
        """The step between the counts that `species` can take: 2 if it only moves in pairs."""
        return max(1, int(np.gcd.reduce(np.r_[self.changes, self.settings][:, species])))

    def counts_between(self, species: int, low: float, high: float) -> Ints:
        """The counts from `low` to `high` that `species` can take."""
        step, first = self.spacing(species), max(0, math.ceil(low - 1e-9))
        first += (self.start_counts[species] - first) % step
        if (high - first) / step > 5e7:
            raise EpiwkbError(f"{self}: the table would have over 5e7 rows. Use a smaller size.")
        return np.arange(first, math.floor(high + 1e-9) + 1, step)

    def counts(self, state: Floats | Ints) -> Floats:
        offset = self.offset.reshape(-1, *[1] * (state.ndim - 1))
        return (offset + np.tensordot(self.matrix, state.astype(float), 1)) / self.denominator

    def sum_of(self, species: Sequence[int]) -> tuple[Floats, float]:
        """The weights on the coordinates, and the offset, that give the sum of the counts of `species`."""
        rows = list(species)
        return self.matrix[rows].sum(axis=0) / self.denominator, self.offset[rows].sum() / self.denominator

    def derivative(self, formula: sympy.Expr, axis: int) -> sympy.Expr:
        """Of a formula in the counts, along a coordinate. The dependent counts move with it."""
        column = zip(self.matrix[:, axis].tolist(), self.model.counts, strict=True)
        terms = (weight * slope(formula, count) for weight, count in column if weight)
        return sympy.Add(*terms) / self.denominator

    def allows(self, state: Floats | Ints) -> Flags:
        return np.all(self.counts(state) >= 0, axis=0)

    @cached_property
    def depends_on_time(self) -> bool:
        return any(reaction.rate.has(*self.model.clocks) for reaction in self.model.reactions)

    @property
    def is_steady(self) -> bool:
        """Whether the rates depend on the counts alone."""
        return not (self.depends_on_time or self.model.events or self.model.variables)

    @cached_property
    def seasons(self) -> Seasons | None:
        """If the rates depend on time, and the model states a period."""
        if not self.depends_on_time or self.model.period is None:
            return None
        return Seasons(self.model, self.calendar, self.constants, self.start_counts, self.evaluate)

    def evaluate(
        self,
        formulas: Sequence[sympy.Expr],
        counts: Floats | Ints,
        time: Time = None,
        constants: Sequence[float] | None = None,
        variables: Floats | None = None,
    ) -> Floats:
        """The formulas at `counts`, along the first axis. `constants` replaces the parameters' values and then N.

        `variables` have their values at the start, unless others are given.
        """
        model = self.model
        if time is None and self.seasons:
            formulas = [self.seasons.averaged(formula) for formula in formulas]
        symbols = *model.counts, *model.constants, SIZE, *model.clocks
        if variables is None and model.variables:
            formulas = [formula.xreplace(model.variables) for formula in formulas]
        elif variables is not None:
            symbols += tuple(model.variables)
        now = 0.0 if time is None else time
        clocks = now, *(self.calendar.values(now) if model.schedules else ())
        fixed = self.constants if constants is None else constants
        return vectorise(formulas, symbols)(*counts, *fixed, *clocks, *(() if variables is None else variables))

    def rates(self, state: Floats | Ints, time: Time = None) -> Floats:
        """Of each reaction."""
        return self.rates_of_counts(self.counts(state), time)

    def rates_of_counts(self, counts: Floats | Ints, time: Time = None, variables: Floats | None = None) -> Floats:
        propensities = [reaction.propensity for reaction in self.model.reactions]
        return self.evaluate(propensities, counts, time, variables=variables)

    def by_channel(self, by_reaction: Sequence[Rate] | Floats) -> list[Rate]:
        """Add up, for each channel, the formulas or values of its reactions."""
        return [reduce(add, (by_reaction[index] for index in channel.reactions)) for channel in self.channels]

    def channel_rates(self, state: Floats | Ints, time: Time = None) -> Floats:
        """Of each channel. A reaction counts as zero at an impossible state, and where it is negative or NaN."""
        rates = self.rates(state, time)
        return np.array(self.by_channel(np.where(self.allows(state) & (rates > 0), rates, 0)))

    def drift(self, state: Floats, time: Time = None) -> Floats:
        return np.tensordot(self.jumps.T, self.rates(state, time), 1)

    def rate_gradients(self, state: Floats, time: Time = None) -> Floats:
        """Of each reaction's rate, in the coordinates. Shape (r, d), after any other axes of `state`."""
        pairs, slopes = self._slopes
        by_count = np.zeros((len(self.jumps), len(self.matrix), *state.shape[1:]))
        by_count[tuple(np.array(pairs, int).reshape(-1, 2).T)] = self.evaluate(slopes, self.counts(state), time)
        with np.errstate(invalid="ignore"):
            return np.moveaxis(by_count, (0, 1), (-2, -1)) @ (self.matrix / self.denominator)

    def jacobian(self, state: Floats, time: Time = None) -> Floats:
        """Of the drift. Shape (d, d), after any other axes of `state`."""
        with np.errstate(invalid="ignore"):
            return self.jumps.T @ self.rate_gradients(state, time)

    def named(self, counts: Floats | Ints) -> dict[str, Floats]:
        """Under the names in the model's file, but for those that are held."""
        return self.model.names.added_up(counts, without=self.model.held)

    def describe(self, counts: Floats | Ints) -> str:
        """With groups, only the totals."""
        names = self.model.names
        shown = (pair for pair in self.named(counts).items() if pair[0] in names.wholes or not names.groups)
        return ", ".join(f"{name} = {count:.6g}" for name, count in shown)

    def require_valid_rates(
        self, counts: Floats | Ints, only: int | None = None, time: Time = None, variables: Floats | None = None
    ) -> None:
        """Refuse a reaction that is negative, not finite, or overdraws, at any column of `counts`."""
        rates = self.rates_of_counts(counts, time, variables)

        def moment(column: int) -> str:
            when = (
                "" if time is None or self.is_steady else f"t = {np.broadcast_to(time, rates.shape[1])[column]:.6g}, "
            )
            return when + self.describe(counts[:, column])

        for index in range(len(rates)) if only is None else [only]:
            reaction, change, rate = self.model.reactions[index], self.changes[index], rates[index]
            where = f"{reaction.place}: '{reaction.text}'"
            for column in np.flatnonzero(~(np.isfinite(rate) & (rate >= 0)))[:1]:
                raise EpiwkbError(
                    f"{where} has the rate {rate[column]:g} at {moment(column)}. "
                    "Correct it or its parameters: a rate must be finite and not negative."
                )
            for species, column in np.argwhere((counts + change[:, None] < 0) & (rate > 0))[:1]:
                name = self.model.names.whole(species)
                raise EpiwkbError(
                    f"{where} would make {name} negative: its rate is {rate[column]:g} at "
                    f"{moment(column)}. Make the rate vanish when too few {name} are left, "
                    f"or, if {name} is a fixed reservoir, take it out of the reaction (in SBML, mark it as a "
                    "boundary species)."
                )

    @cached_property
    def _slopes(self) -> tuple[list[tuple[int, int]], list[sympy.Expr]]:
        rates, counts = [r.rate for r in self.model.reactions], self.model.counts
        pairs = [(r, s) for r, s in np.argwhere(reading(rates, counts)).tolist()]
        return pairs, [slope(rates[r], counts[s]) for r, s in pairs]

    def written_starts(self) -> Floats:
        """The starting counts as they would be if none were rounded."""
        starts = np.zeros(len(self.model.species))
        for species in self.model.start_order:
            starts[species] = self._start_of(species, starts)
        return starts

    def _start_counts(self) -> Ints:
        model = self.model
        counts = np.zeros(len(model.species))
        for species in model.start_order:
            start, value = model.starts[species], self._start_of(species, counts)
            if not -0.5 < value <= MAX_COUNT or (start.is_number and start > MAX_COUNT):
                raise EpiwkbError(
                    f"{model.place('species', model.species[species])}: the starting count is {value:g}. "
                    "Change it, or the size, so that it lies between 0 and 2^53."
                )
            counts[species] = value if value == int(value) else math.floor(value + 0.5)
        return counts.astype(np.int64)

    def _start_of(self, species: int, others: Floats) -> float:
        start = self.model.starts[species]
        return float(start if start.is_Number else self.evaluate([start], others, time=0.0)[0])


_shared = lru_cache(maxsize=64)(System)
"""The same object for the same request, so that what is cached about a system is found again."""


def _size(model: Model, size: object) -> int:
    size = model.default_size if size is None else size
    if size is None:
        if model.uses_size:
            raise EpiwkbError(f"{model.name}: the model uses N, so it needs a size, such as --size 1e5.")
        return 1
    try:
        return system_size(size)
    except ValueError as error:
        raise EpiwkbError(f"{model.name}, the size: {error}") from None


def _settings(model: Model) -> Ints:
    """How the counts change when an event adds one to a species."""
    is_set = np.array([any(count in event.assignments for event in model.events) for count in model.counts])
    settings = np.eye(len(is_set), dtype=np.int64)
    if total := model.total:
        settings[list(total.weights), total.species] = list(total.weights.values())
        is_set[total.species] = False
    return settings[is_set]


def _channels(jumps: Ints) -> tuple[Channel, ...]:
    """Reactions with the same jump are one channel, and those that change nothing are none."""
    members: dict[tuple[int, ...], list[int]] = {}
    for index, jump in enumerate(map(tuple, jumps.tolist())):
        if any(jump):
            members.setdefault(jump, []).append(index)
    return tuple(Channel(jump, tuple(reactions)) for jump, reactions in members.items())


def _reduce(changes: Ints, last: Sequence[int]) -> tuple[list[int], Ints, int]:
    """Independent species, and every species as a rational combination of them, in exact arithmetic."""
    wanted = list(dict.fromkeys(reversed(last)))
    order = wanted + [species for species in range(changes.shape[1]) if species not in wanted]
    echelon, pivots = DomainMatrix.from_list(changes[:, order].tolist(), sympy.QQ).rref()
    rows = dict(zip((order[pivot] for pivot in pivots), echelon.to_list(), strict=False))
    free = [s for s in rows if s not in wanted] + [s for s in reversed(wanted) if s in rows]
    denominator = math.lcm(*(int(entry.denominator) for row in rows.values() for entry in row))
    matrix = np.zeros((len(order), len(free)), np.int64)
    for column, species in enumerate(free):
        matrix[order, column] = [int(entry * denominator) for entry in rows[species]]
    return free, matrix, denominator
