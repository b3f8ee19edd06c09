"""WKB in one dimension, where H = 0 can be solved for p(x) and no rays are needed.

With G = H / p = Σ w r φ(r p) and φ(z) = (e^z − 1) / z, the activation branch is the one root of G,
which rises with p. The transport equation becomes

    (ln K)' = −½ (ln G_p)' + (Σ u r φ(r p) − ½ G_px) / G_p,

which is regular at every fixed point, so one branch joins all the wells of a multistable model.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import exprel

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.dynamics.equilibria import require_attractors
from epiwkb.dynamics.scaling import scaling
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Marginal
from epiwkb.model.process.system import System

_NODES = 3000


@dataclass(frozen=True)
class Profile:
    """The log density, less its peak, at every count where WKB holds and that matters.

    `walls` says of each end whether it is a boundary, not just the end of what matters.
    """

    counts: Ints
    log_density: Floats
    walls: tuple[bool, bool]


def marginal(system: System, floor: float, prefactor: bool = True) -> Marginal:
    found = profile(system, floor, prefactor)
    return normalised(system, found.counts, found.log_density, found.walls)


def normalised(system: System, counts: Ints, log_density: Floats, walls: tuple[bool, bool]) -> Marginal:
    probability = np.exp(log_density - log_density.max())
    probability /= probability.sum()
    health = {
        "region": {system.model.species[system.free[0]]: counts[[0, -1]].tolist()},
        "probability_at_boundary": float(probability[[0, -1]] @ walls),
    }
    return Marginal(counts[probability > 0], probability[probability > 0], health=health)


def profile(system: System, floor: float, prefactor: bool = True, to_zero: bool = False) -> Profile:
    """Widen the range about the attractors until each end is below `floor` or at a wall.

    With `to_zero`, the lower end goes to its wall whatever the density there.
    """
    rates, points = _Rates(system), require_attractors(system)
    first, last = points[0].state[0], points[-1].state[0]
    if not rates.valid(np.linspace(first, last, _NODES)).all() or first < 1:
        raise Inapplicable(
            f"{system}: WKB needs counts of 1 or more, and jumps both up and down all the way between the attractors."
        )
    margins = np.array([first if to_zero else 8 * points[0].deviations[0] + 4, 8 * points[-1].deviations[0] + 4])
    while True:
        low, low_wall = _furthest(rates.valid, first, first - margins[0])
        high, high_wall = _furthest(rates.valid, last, last + margins[1])
        counts = system.counts_between(system.free[0], low, high)
        if len(counts) < 4:
            raise Inapplicable(f"{system}: the counts are too small for WKB.")
        log_density = _log_density(rates, counts, prefactor)
        shallow = (log_density[[0, -1]] - log_density[counts >= first].max() > np.log(floor) - 3) & [
            not low_wall,
            not high_wall,
        ]
        if not shallow.any():
            return Profile(counts, log_density - log_density.max(), (low_wall, high_wall))
        margins[shallow] *= 2


class _Rates:
    """w, its slope and u for each channel, as functions of the count."""

    def __init__(self, system: System) -> None:
        self.system, self.split = system, scaling(system)
        self.jumps = system.channel_jumps
        slopes = [system.derivative(w, 0) for w in self.split.leading]
        self.formulas = [*self.split.leading, *slopes, *self.split.correction]

    def __call__(self, counts: Floats) -> Floats:
        """An array of shape (3, channels, counts)."""
        fractions = self.system.counts(counts[None]) / self.system.size
        return self.system.evaluate(self.formulas, fractions, constants=self.split.constants).reshape(
            3, -1, len(counts)
        )

    def valid(self, counts: Floats) -> Flags:
        """Whether p is finite here: no count is under one, and there are jumps both ways."""
        w, up = self(counts)[0], self.jumps[:, 0] > 0
        present = (self.system.counts(counts[None])[self.system.matrix[:, 0] != 0] > 1 - 1e-9).all(axis=0)
        tiny = 1e-12 * np.abs(w).sum(axis=0)
        return present & (w[up].sum(axis=0) > tiny) & (w[~up].sum(axis=0) > tiny) & (w >= -tiny).all(axis=0)


def _furthest(valid: Callable[[Floats], Flags], start: float, goal: float) -> tuple[float, bool]:
    """The last whole count from `start` towards `goal` before an invalid one, and whether there is one."""
    direction = 1 if goal > start else -1
    start = np.floor(start) if direction > 0 else np.ceil(start)
    while True:
        counts = np.linspace(start, np.round(goal), 1000).round()
        bad = 1 + np.flatnonzero(~valid(counts[1:]))
        if not len(bad):
            return counts[-1], False
        start, goal = counts[bad[0] - 1], counts[bad[0]]
        if abs(goal - start) <= 1:
            return start, True


def _log_density(rates: _Rates, counts: Ints, prefactor: bool) -> Floats:
    # Nodes are even in a logit, which crowds them at both ends, where p may grow as a logarithm.
    below, above = counts[0] - 1.0, counts[-1] + 1.0
    logits = np.log((counts - below) / (above - counts))
    grid = np.linspace(logits[0], logits[-1], _NODES)
    nodes = below + (above - below) / (1 + np.exp(-grid))
    w, slope, u = rates(nodes)
    r = rates.jumps
    tilt = r * _momentum(w, r)
    # φ' = (e^z − φ) / z cancels near zero, where its series takes over.
    small = np.abs(tilt) < 1e-3
    phi = exprel(tilt)
    phi_slope = np.where(small, 1 / 2 + tilt / 3 + tilt**2 / 8, (np.exp(tilt) - phi) / np.where(small, 1, tilt))
    g_p = (w * r**2 * phi_slope).sum(axis=0)
    per_count, local = -tilt[0] / r[0], np.zeros(_NODES)
    if prefactor:
        per_count += (u * r * phi - slope * r**2 * phi_slope / 2).sum(axis=0) / (g_p * rates.system.size)
        local = -np.log(g_p) / 2
    if not np.isfinite(per_count + local).all():
        count = nodes[~np.isfinite(per_count + local)][0]
        raise Inapplicable(
            f"{rates.system}: WKB has no finite momentum near a count of {count:.0f}, "
            "where the rates up and down are too far apart."
        )
    stretch = (nodes - below) * (above - nodes) / (above - below)
    return CubicSpline(grid, per_count * stretch).antiderivative()(logits) + CubicSpline(grid, local)(logits)


def _momentum(w: Floats, r: Ints) -> Floats:
    """The root of G at each column of `w`, by bisection."""
    bracket = 300 / np.abs(r).max()
    high = np.full(w.shape[1], bracket)
    low = -high
    for _ in range(64):
        middle = (low + high) / 2
        above = (w * r * exprel(r * middle)).sum(axis=0) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    # A root outside the bracket leaves the bisection at one of its ends.
    return np.where(np.abs(low + high) / 2 < (1 - 1e-9) * bracket, (low + high) / 2, np.nan)
