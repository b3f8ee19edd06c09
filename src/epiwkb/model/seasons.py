"""Rates that repeat: where they jump, whether they have the stated period, and their average over it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import sympy
from numpy.polynomial.legendre import leggauss

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.model.calendar import Calendar
from epiwkb.model.kinks import Floor, When
from epiwkb.model.network import Model
from epiwkb.model.separation import separated
from epiwkb.model.timing import TIME, moment_of

_SAMPLES = 4096
"""Of a period, in the search for jumps. A pulse that is shorter than their spacing needs a schedule."""
_HALVINGS = 45
_PIECES, _ORDER = 256, 4
"""Of Gauss's rule, for an average."""
_FEW_PHASES = 16
"""For the average of a rate that cannot be separated. It only guides the methods."""
_SAME = 1e-8
"""Relative. A time of a thousand periods keeps more digits than this."""


class Seasons:
    """`evaluate(formulas, times)` gives formulas at some fixed counts, with a column for each time."""

    def __init__(
        self, model: Model, calendar: Calendar, evaluate: Callable[[Sequence[sympy.Expr], Floats], Floats]
    ) -> None:
        self.period, self._model, self._calendar, self._evaluate = calendar.period, model, calendar, evaluate
        self._averages: dict[sympy.Expr, sympy.Expr] = {}

    @cached_property
    def jumps(self) -> Floats:
        """0, and the later times within the period at which a rate may jump."""
        parts = {part for reaction in self._model.reactions for part in reaction.rate.atoms(When, Floor)}
        steps = [When(part.args[0], 1, 0) if isinstance(part, When) else part for part in parts]
        found = [self._calendar.changes()]
        for step in (step for step in steps if step.has(TIME) and not step.has(*self._model.counts)):
            times = np.linspace(0, self.period, _SAMPLES + 1)
            (values,) = self._evaluate([step], times)
            at = np.flatnonzero(np.diff(values))
            before, after = times[at], times[at + 1]
            for _ in range(_HALVINGS):
                middle = (before + after) / 2
                is_before = self._evaluate([step], middle)[0] == values[at]
                before, after = np.where(is_before, middle, before), np.where(is_before, after, middle)
            found.append(after)
        times = np.sort(np.concatenate(found))
        is_apart = np.diff(times, prepend=-np.inf) > _SAME * self.period
        return times[is_apart & (times < (1 - _SAME) * self.period)]

    @property
    def has_jumps(self) -> bool:
        return any(r.rate.has(Floor, When, *self._model.clocks[1:]) for r in self._model.reactions)

    def mesh(self, pieces: int, through: float = 0.0) -> Floats:
        """Times from 0 to the period, at most 1 / `pieces` of it apart, with every jump and `through` among them."""
        corners = np.r_[self.jumps, self.period]
        if np.abs(corners - through).min() > _SAME * self.period:
            corners = np.sort(np.r_[corners, through])
        counts = np.ceil(np.diff(corners) * pieces / self.period - _SAME).astype(int).clip(min=1)
        parts = (np.linspace(corners[k], corners[k + 1], count, endpoint=False) for k, count in enumerate(counts))
        return np.concatenate([*parts, [self.period]])

    def quadrature(self, pieces: int = _PIECES, order: int = _ORDER) -> tuple[Floats, Floats]:
        """Times, and weights that sum to 1."""
        mesh, (nodes, weights) = self.mesh(pieces), leggauss(order)
        lengths = np.diff(mesh)[:, None]
        return (mesh[:-1, None] + lengths * (nodes + 1) / 2).ravel(), (lengths * weights / (2 * self.period)).ravel()

    def averaged(self, formula: sympy.Expr) -> sympy.Expr:
        """Over the period, at fixed counts."""
        if formula not in self._averages:
            self._averages[formula] = self._average(formula) if formula.has(*self._model.clocks) else formula
        return self._averages[formula]

    def require_period(self) -> None:
        """Each rate must be the same one period later, and many periods later."""
        model, (times, _) = self._model, self.quadrature()
        for reaction in model.reactions:
            now, *later = (self._evaluate([reaction.propensity], times + k * self.period)[0] for k in (0, 1, 997))
            is_same = np.isclose(now, later, rtol=0, atol=_SAME * np.nanmax(np.abs(now), initial=0), equal_nan=True)
            once = any(moment_of(part.args[0], model.counts) for part in reaction.rate.atoms(When))
            if once or not is_same.all():
                raise EpiwkbError(
                    f"{model.document.place('period')}: the rate of '{reaction.text}' does not repeat after "
                    f"{self.period:g}. Give the period that all the rates share, as 365 for cos(2 * pi * t / 365), "
                    "or take it out. For a change that happens once, use an event."
                )

    def _average(self, formula: sympy.Expr) -> sympy.Expr:
        model = self._model
        if terms := separated(formula, model.clocks, model.counts):
            times, weights = self.quadrature()
            means = self._evaluate(list(terms), times) @ weights
            return sympy.Add(*(sympy.Float(mean) * h for mean, h in zip(means, terms.values(), strict=True)))
        times = (np.arange(_FEW_PHASES) + 0.5) * self.period / _FEW_PHASES
        moments = np.array([times, *self._calendar.values(times)]).T
        frozen = (formula.xreplace(dict(zip(model.clocks, map(sympy.Float, row), strict=True))) for row in moments)
        return sympy.Add(*frozen) / _FEW_PHASES
