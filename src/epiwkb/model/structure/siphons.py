"""Can anything still add to a species, once some others are zero?

A set of species is a *siphon* if nothing adds to any of them while all are zero. Where imports or events come at known
times, a set may be a siphon only from some time on. Rates are read as formulas, so a rate counts as zero only if it is
zero whatever the other counts are. In doubt, a species is taken to be fed.

For siphons in reaction networks see Angeli, De Leenheer and Sontag (2007), Math. Biosci. 210, 598.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy

from epiwkb.model.forcing.events import just_after
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import symbols_in
from epiwkb.model.structure.timetable import Values, timetable_of

Species = frozenset[int]


class Siphons:
    """Each time that a method returns is one from which nothing more comes: 0 if nothing ever does, or infinity."""

    def __init__(self, system: System) -> None:
        self._system, self._model, self._timetable = system, system.model, timetable_of(system)
        self._rates = [reaction.rate.xreplace(self._timetable.fixed) for reaction in system.model.reactions]
        self._read = [self._species_in(rate) for rate in self._rates]
        self._lowered = [frozenset(np.flatnonzero(change < 0).tolist()) for change in system.changes]
        self._raising = [np.flatnonzero(column > 0).tolist() for column in system.changes.T]
        laws = system.conservation_laws()
        self._laws = laws[[np.count_nonzero(law) > 1 for law in laws]]
        self._may_cancel = [bool(len(self._laws)) and _subtracts(rate) for rate in self._rates]
        self._fires_until = lru_cache(maxsize=None)(self._last_firing)
        self.any_fed_until = lru_cache(maxsize=None)(self._any_fed_until)
        self.largest = lru_cache(maxsize=None)(self._largest)
        self.falling = frozenset(system.falling)

    def fed_until(self, species: int, gone: Species) -> float:
        """While all of `gone` are zero, the time until which a reaction or an event can add to `species`."""
        last = max((self.fires_until(reaction, gone) for reaction in self._raising[species]), default=0.0)
        count = self._model.counts[species]
        for index, event in enumerate(self._model.events):
            if last < math.inf and count in event.assignments:
                gain = (event.assignments[count] - count).xreplace(self._timetable.fixed | self._zeros(gone))
                last = last if gain.is_nonpositive else max(last, self._event_fires_until(index, gone))
        return last

    def fires_until(self, reaction: int, gone: Species) -> float:
        if not gone.isdisjoint(self._lowered[reaction]):
            return 0.0  # It would overdraw.
        return self._fires_until(reaction, gone if self._may_cancel[reaction] else gone & self._read[reaction])

    def _any_fed_until(self, gone: Species) -> float:
        return max(self.fed_until(species, gone) for species in gone)

    def _largest(self, among: Species) -> Species:
        """The largest set within `among` that is a siphon from some time on."""
        while fed := {species for species in among if self.fed_until(species, among) == math.inf}:
            among -= fed
        return among

    def _last_firing(self, reaction: int, gone: Species) -> float:
        rate = self._rates[reaction].xreplace(self._zeros(gone))
        if self._may_cancel[reaction] and not _is_zero(rate):
            # A rate may read a species through a conservation law, as N − S reads I.
            rate = rate.xreplace(self._conserved(gone) or self._conserved(gone - self._read[reaction]))
        if _is_zero(rate):
            return 0.0
        lasting = (
            epoch for epoch in reversed(self._timetable.epochs) if not _is_zero(self._timetable.during(epoch, rate))
        )
        return next((epoch.end for epoch in lasting), 0.0)

    def _event_fires_until(self, index: int, gone: Species) -> float:
        epochs, event = self._timetable.epochs, self._model.events[index]
        if index in self._timetable.timed:
            return max((just_after(epoch.begin) for epoch in epochs if index in epoch.fired), default=0.0)
        if event.between_events:
            return math.inf
        # Where it holds within each epoch, as a formula in whatever is not known beforehand.
        conditions = [self._timetable.during(epoch, event.condition.xreplace(self._zeros(gone))) for epoch in epochs]
        if not all(self._is_spent(symbol, gone, index) for symbol in event.condition.free_symbols):
            lasting = [epoch.end for epoch, holds in zip(epochs, conditions, strict=True) if not _is_zero(holds)]
            return max(lasting, default=0.0)
        # Nothing that it reads moves, so only the time can turn it true.
        pairs = pairwise([sympy.Integer(not event.at_start), *conditions])
        turns = (before not in (1, after) and not _is_zero(after) for before, after in pairs)
        return max((just_after(epoch.begin) for epoch, may in zip(epochs, turns, strict=True) if may), default=0.0)

    def _is_spent(self, symbol: sympy.Symbol, gone: Species, event: int) -> bool:
        """Whether it is known beforehand, or is a count that moves one way, and only while `gone` are present."""
        model = self._model
        if symbol in self._timetable.fixed or symbol in self._timetable.epochs[0].known or symbol == model.clocks[0]:
            return True
        is_set_by_another = any(symbol in each.assignments for i, each in enumerate(model.events) if i != event)
        if symbol not in model.counts or is_set_by_another:
            return False
        species = model.counts.index(symbol)
        steps = self._system.changes[:, species]
        is_still = not any(self.fires_until(reaction, gone) for reaction in np.flatnonzero(steps).tolist())
        return is_still and species not in gone and steps.min() * steps.max() >= 0

    def _conserved(self, gone: Species) -> Values:
        """The counts that the conservation laws fix in terms of the rest, where `gone` are zero, if they can be."""
        counts, start = self._model.counts, self._system.start_counts.tolist()
        left = [species for species in range(len(counts)) if species not in gone]
        if not left:
            return {}
        totals = sympy.Matrix(self._laws.tolist()) * sympy.Matrix(start)
        echelon, pivots = sympy.Matrix(self._laws[:, left].tolist()).row_join(totals).rref()
        if len(left) in pivots:
            return {}
        unknowns = sympy.Matrix([counts[species] for species in left])
        return {
            unknowns[p]: unknowns[p] + echelon[row, -1] - echelon[row, :-1].dot(unknowns)
            for row, p in enumerate(pivots)
        }

    def _zeros(self, gone: Species) -> Values:
        return dict.fromkeys((self._model.counts[species] for species in gone), sympy.S.Zero)

    def _species_in(self, formula: sympy.Expr) -> Species:
        read = symbols_in(formula)
        return frozenset(species for species, count in enumerate(self._model.counts) if count in read)


siphons_of = lru_cache(maxsize=32)(Siphons)


def _is_zero(formula: sympy.Expr) -> bool:
    """0 / 0 counts, as S I / (S + I) is where both are zero."""
    return bool(formula.is_Number and formula.is_zero) or formula.has(sympy.nan)


def _subtracts(formula: sympy.Expr) -> bool:
    return any(term.could_extract_minus_sign() for total in formula.atoms(sympy.Add) for term in total.args)
