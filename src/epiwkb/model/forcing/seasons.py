"""Rates that repeat: where they jump, whether they have the stated period, and their average over it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import sympy
from numpy.polynomial.legendre import leggauss

from epiwkb.common.arrays import Floats, Ints
from epiwkb.errors import EpiwkbError
from epiwkb.model.forcing.calendar import Calendar
from epiwkb.model.forcing.enclosure import BEGIN, END, Interval, enclose
from epiwkb.model.forcing.pulses import revealing_times
from epiwkb.model.forcing.separation import separated
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.kinks import Floor, When
from epiwkb.model.spec.network import SIZE, Model
from epiwkb.model.spec.timing import moment_of

_SAMPLES = 4096
"""Of a period, in the search for jumps. More are added wherever a pulse lies between two."""
_COARSE, _ASTRAY = 2048, 0.1
"""A rate is *sharp* where it strays from its chords over so many pieces of the period, by this share of its range."""
_PROBES, _DECADES = 32, 3
"""States at which the period is tested. Their counts go from 1 to so many decades past the starting ones."""
_HALVINGS = 45
_PIECES, _ORDER = 256, 4
"""Of Gauss's rule, for an average."""
_FEW_PHASES = 16
"""For the average of a rate that cannot be separated. It only guides the methods."""
_SAME = 1e-8
"""Relative. A time of a thousand periods keeps more digits than this."""


class Seasons:
    """`evaluate(formulas, counts, times)` is the system's, whose parameters and N are `constants`."""

    def __init__(
        self,
        model: Model,
        calendar: Calendar,
        constants: Floats,
        start: Ints,
        evaluate: Callable[[Sequence[sympy.Expr], Floats, Floats], Floats],
    ) -> None:
        self.period, self._model, self._calendar, self._constants = calendar.period, model, calendar, constants
        self._anywhere, self._evaluate_at = start + 2.5, evaluate
        self._averages: dict[sympy.Expr, sympy.Expr] = {}

    @cached_property
    def jumps(self) -> Floats:
        """0, and the later times within the period at which a rate may jump."""
        parts = {part for reaction in self._model.reactions for part in reaction.rate.atoms(When, Floor)}
        steps = [When(part.args[0], 1, 0) if isinstance(part, When) else part for part in parts]
        found = [self._calendar.changes()]
        for step in (step for step in steps if step.has(TIME) and not step.has(*self._model.counts)):
            times = self._revealing_times(step)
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

    @cached_property
    def sharp_moment(self) -> float | None:
        """A time at which a rate has a smooth pulse or step so short that a mesh could pass over it."""
        mesh, model = self.mesh(_COARSE), self._model
        terms = (separated(r.rate, model.clocks, model.counts) or [r.rate] for r in model.reactions)
        for factor in dict.fromkeys(factor for each in terms for factor in each if factor.has(TIME)):
            # The chords end just inside each piece, since a jump is known only so well.
            margin = np.minimum(_SAME * self.period, np.diff(mesh) / 2)
            ends, times = np.c_[mesh[:-1] + margin, mesh[1:] - margin].ravel(), self._revealing_times(factor)
            times = times[np.searchsorted(ends, times) % 2 == 1]
            (values,), (at_ends,) = self._evaluate([factor], times), self._evaluate([factor], ends)
            if np.isfinite(values).all() and np.isfinite(at_ends).all():
                gaps = np.abs(values - np.interp(times, ends, at_ends))
                if gaps.max() > _ASTRAY * np.ptp(np.r_[values, at_ends]) + _SAME * np.abs(values).max():
                    return float(times[gaps.argmax()])
        return None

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
        """Each rate must be the same one period later, and many periods later, whatever the counts."""
        model, (times, _) = self._model, self.quadrature()
        shares = np.random.default_rng(0).random((len(self._anywhere), _PROBES))
        probes = np.c_[self._anywhere, np.round((10**_DECADES * self._anywhere[:, None]) ** shares)][:, :, None]
        for reaction in (reaction for reaction in model.reactions if reaction.rate.has(TIME)):
            now, *later = (
                np.nan_to_num(self._evaluate_at([reaction.propensity], probes, times + k * self.period)[0], posinf=0)
                for k in (0, 1, 997)
            )
            is_same = np.abs(now - later) <= _SAME * np.abs(now).max(axis=1, keepdims=True)
            once = any(moment_of(part.args[0], model.counts) for part in reaction.rate.atoms(When))
            if once or not is_same.all():
                raise EpiwkbError(
                    f"{model.document.place('period')}: the rate of '{reaction.text}' does not repeat after "
                    f"{self.period:g}. Give the period that all the rates share, as 365 for cos(2 * pi * t / 365), "
                    "or take it out. Write pi, and not its digits. For a change that happens once, use an event."
                )

    def _evaluate(self, formulas: Sequence[sympy.Expr], times: Floats) -> Floats:
        return self._evaluate_at(formulas, self._anywhere, times)

    def _revealing_times(self, formula: sympy.Expr) -> Floats:
        model, formula = self._model, formula.xreplace(self._model.variables)
        symbols = *model.counts, *model.constants, SIZE, *model.clocks[1:], BEGIN, END

        def bounds(begins: Floats, ends: Floats) -> Interval:
            values = *self._anywhere, *self._constants, *self._calendar.values(begins), begins, ends
            return enclose(formula, dict(zip(symbols, values, strict=True)))

        times = np.union1d(np.linspace(0, self.period, _SAMPLES + 1), self._calendar.changes())
        return revealing_times(lambda times: self._evaluate([formula], times)[0], bounds, times)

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
