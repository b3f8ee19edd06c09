"""Fixed points of the deterministic dynamics, and the linear noise about them."""

import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg

from epiwkb.common.arrays import Floats
from epiwkb.errors import Inapplicable, NoAnswer
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import MAX_COUNT
from epiwkb.model.structure.ending import absorbing_species

_HALVINGS = 60
"""Enough to bring any guess down to a count of one."""


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """In counts: `jacobian` is the paper's A, `diffusion` is N B and `covariance` is N Ξ."""

    state: Floats
    jacobian: Floats
    diffusion: Floats
    interior: bool

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        return np.linalg.eigvals(self.jacobian)

    @property
    def stable(self) -> bool:
        return bool(self.eigenvalues.real.max() < -1e-10 * np.abs(self.eigenvalues).max())

    @property
    def relaxation_time(self) -> float:
        return float(1 / np.abs(self.eigenvalues.real).min())

    @property
    def period(self) -> float | None:
        """The period of the least damped oscillation, if there is one."""
        turning = self.eigenvalues[self.eigenvalues.imag > 1e-6 * np.abs(self.eigenvalues)]
        return float(2 * np.pi / turning[np.argmax(turning.real)].imag) if len(turning) else None

    @cached_property
    def covariance(self) -> Floats:
        return scipy.linalg.solve_continuous_lyapunov(self.jacobian, -self.diffusion)

    @property
    def deviations(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))


@lru_cache(maxsize=32)
def fixed_points(system: System) -> tuple[FixedPoint, ...]:
    """The fixed points with no negative count that a seeded search over all scales finds."""
    points = _distinct(system, _newton(system, _guesses(system)))
    if not any(point.stable for point in points):
        states = [point.state for point in points] + [_relax(system, points)[:, -1]]
        points = _distinct(system, _newton(system, np.array(states).T))
    return points


def attractors(system: System) -> list[FixedPoint]:
    """The stable fixed points away from the boundary."""
    return [point for point in fixed_points(system) if point.stable and point.interior]


def endemic_count(system: System, species: int, otherwise: float) -> int:
    """The count at the lowest attractor, or `otherwise` if there is none, rounded down."""
    levels = [system.counts(point.state)[species] for point in attractors(system)]
    return int(min(levels, default=otherwise) + 1e-9)


def require_attractors(system: System) -> list[FixedPoint]:
    if found := attractors(system):
        return found
    require_none_only_rises(system)
    raise Inapplicable(f"{system}: {_why_no_attractor(system)}")


def require_none_only_rises(system: System) -> None:
    for species in system.free:
        if (system.changes[:, species] >= 0).all():
            name = system.model.names.owner(species)
            raise NoAnswer(
                f"{system}: {name} only ever rises, so it has no long-run distribution. Use `epiwkb simulate` for "
                f"its course, or `epiwkb outbreak --species {name}` for how far it gets."
            )


def grows_without_bound(system: System) -> bool:
    """By the rate equations, from the start."""
    return not attractors(system) and bool(np.abs(_relax(system, fixed_points(system))).max() > 1e13)


def sole_attractor(system: System) -> FixedPoint:
    first, *others = require_attractors(system)
    if others:
        places = "; ".join(system.describe(system.counts(point.state)) for point in (first, *others))
        raise Inapplicable(f"{system}: there are several attractors ({places}), and this method expands about one.")
    return first


def _why_no_attractor(system: System) -> str:
    points = fixed_points(system)
    if any(point.stable for point in points):
        return "there is no stable fixed point with every species present, only on the boundary."
    if absorbing_species(system):
        return "there is no endemic state: the deterministic dynamics die out."
    path = _relax(system, points)
    late = path[:, path.shape[1] // 2 :]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(late)), axis=1), axis=1).max()
    if turns > 6 and np.ptp(late, axis=1).max() > 1e-3 * np.abs(late).max():
        return "there is no stable fixed point: the dynamics follow a limit cycle or closed orbit."
    return "there is no stable fixed point: the counts drift, or grow past 2^53. Use `epiwkb simulate`."


def _guesses(system: System) -> Floats:
    random = np.random.default_rng(0)
    shape = system.dimension, max(16, 400 // system.dimension)
    # A size past the largest count is a change of units, as from moles, and says nothing of the counts.
    scale = max(system.size if system.size <= MAX_COUNT else 1, system.start_counts.max())
    spread = np.exp(random.uniform(np.log(0.3), np.log(max(1e3 * scale, 1e7)), shape))
    guesses = np.c_[system.start + 0.25, spread, scale * random.random(shape)]
    others = _one_at_a_time(system, guesses[:, ~system.allows(guesses)]) if system.dimension > 1 else guesses[:, :0]
    for _ in range(_HALVINGS):
        outside = ~system.allows(guesses)
        guesses[:, outside] = (guesses[:, outside] + system.start[:, None]) / 2
    return np.c_[guesses, others]


def _one_at_a_time(system: System, wanted: Floats) -> Floats:
    """From the start, each coordinate goes to the `wanted` value, halved until no count is negative.

    Drawn in along a line, a guess would keep none of its spread where one total is small, as that of a gene is.
    """
    states = np.repeat(system.start[:, None] * 1.0, wanted.shape[1], axis=1)
    for axis, values in enumerate(wanted):
        waiting = np.arange(len(values))
        for halving in range(_HALVINGS):
            trials = states[:, waiting]
            trials[axis] = values[waiting] / 2**halving
            fits = system.allows(trials)
            states[:, waiting[fits]], waiting = trials[:, fits], waiting[~fits]
            if not len(waiting):
                break
    return states


def _newton(system: System, states: Floats) -> Floats:
    """Those of `states` that converge. A step may shrink a count tenfold, but never overdraw it."""
    done = []
    with np.errstate(all="ignore"):
        for _ in range(80):
            jacobian, drift = system.jacobian(states), system.drift(states)
            usable = np.isfinite(drift).all(axis=0) & np.isfinite(np.linalg.slogdet(jacobian).logabsdet)
            states = states[:, usable]
            step = -np.linalg.solve(jacobian[usable], drift.T[usable, :, None])[..., 0].T
            counts, shift = system.counts(states), system.matrix @ step / system.denominator
            room = np.where(shift < 0, 0.9 * (counts + 1e-7) / -shift, np.inf).min(axis=0)
            states = states + np.clip(room, 0, 1) * step
            converged = (np.abs(step) <= 1e-9 + 1e-11 * np.abs(states)).all(axis=0)
            done.append(states[:, converged])
            states = states[:, ~converged & (np.abs(states).max(axis=0) < 1e17)]
            if not states.size:
                break
    return np.concatenate(done, axis=1)


def _distinct(system: System, states: Floats) -> tuple[FixedPoint, ...]:
    points: list[FixedPoint] = []
    moving = system.changes.any(axis=0)
    for state in states.T:
        if any((np.abs(state - point.state) <= 1e-5 + 1e-6 * np.abs(state)).all() for point in points):
            continue
        state = np.where(np.abs(state) < 1e-8, 0.0, state)
        rates, jacobian = system.rates(state), system.jacobian(state)
        if np.isfinite(jacobian).all():
            interior = bool((system.counts(state)[moving] > 1e-6).all() and (rates >= 0).all())
            points.append(FixedPoint(state, jacobian, system.jumps.T * rates @ system.jumps, interior))
    # Counts that differ by rounding alone must not decide the order.
    return tuple(sorted(points, key=lambda point: [float(f"{count:.7g}") for count in point.state]))


def _relax(system: System, points: tuple[FixedPoint, ...]) -> Floats:
    """The deterministic path from just off the start, for a bounded number of steps."""
    from scipy.integrate import LSODA  # Slow to import, and seldom needed.

    start = system.start * 1.0
    if any(np.allclose(start, point.state) for point in points):
        start = start * 1.01
    solver = LSODA(lambda _, state: system.drift(state), 0, start, 1e15, rtol=1e-7, atol=1e-9)
    path = [start]
    # A path that fails is cut short, and then only gives Newton's method one guess fewer.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=UserWarning):
        while solver.status == "running" and len(path) < 4000 and np.abs(path[-1]).max() < 1e16:
            solver.step()
            path.append(solver.y.copy())
    return np.array(path).T
