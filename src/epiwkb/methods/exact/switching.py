"""The mean time of each switch, from the master equation with the other attractors' cores made absorbing.

The rate of a switch is the chance that it ends a stay, over the mean stay. With two attractors and no dying out, that
is one over the mean time of first passage. The projection reflects, and grows until a run seldom meets its sides.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.common.progress import progress
from epiwkb.dynamics.basins import basins_of
from epiwkb.dynamics.invariants import periods_in
from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Passage, Switching
from epiwkb.methods.core.interface import Parts, Problem
from epiwkb.methods.core.monitoring_error import with_monitoring_error
from epiwkb.methods.core.settings import Settings
from epiwkb.methods.exact import seasonal, seasonal_scope
from epiwkb.methods.exact.limits import Limits
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.system import System
from epiwkb.numerics.master.chain import chain
from epiwkb.numerics.master.lattice import by_side
from epiwkb.numerics.master.outcome import Allowance
from epiwkb.numerics.master.periodic import Period
from epiwkb.numerics.master.pinned import pinned_in
from epiwkb.numerics.master.projection import Projection, first_projection

_DEVIATIONS, _WIDENING = 8, 1.4
_AT_THE_SIDES = 1e-4
"""How often a run may meet a side before it switches."""
_ON_A_LINE = 1e-8
"""The same in one dimension, where a wider projection is cheap."""
_SETTLED = 1e-5
"""With seasons: the relative change in the time, from one cycle to the next."""
_MOST_FOR_AUTO = 400_000
"""States."""

Rates = tuple[Floats, Floats, float]
"""To each attractor; how often each side is met before a switch; and the solver's own relative error."""


def solve(problem: Problem, settings: Settings, parts: Parts) -> Switching:
    system, basins, limits = problem.system, basins_of(problem.system), Limits(settings.tolerance, settings.memory)
    solver: Callable[[int, Projection], Rates] = partial(_steady, problem, limits)
    projection, passages = first_projection(system, _DEVIATIONS), {}
    if system.seasons:
        allowance = Allowance(seasonal_scope.most_seconds(problem), limits.bytes)
        solver, projection = partial(_in_seasons, system, allowance), seasonal_scope.starting_projection(problem)
    allowed = _ON_A_LINE if system.dimension == 1 and system.is_steady else _AT_THE_SIDES
    with progress("Solving the master equation"), seasonal.refusing(problem, limits):
        for source in sorted({switch.source for switch in basins.distinct}):
            rates, met, error = solver(source, projection)
            while (too_near := met > allowed / met.size).any():
                projection = projection.widened(np.where(too_near, _WIDENING, 1))
                rates, met, error = solver(source, projection)
            for switch in (switch for switch in basins.distinct if switch.source == source):
                rate = rates[switch.target]
                passages[switch] = Passage(-float(np.log(rate)), float(error + met.sum())) if rate > 0 else Passage()
    if system.seasons:
        return with_monitoring_error(
            system, passages, dict.fromkeys(range(len(basins.attractors)), system.seasons.period)
        )
    return Switching(passages)


def _ends(system: System, states: Ints, source: int, time: float = 0.0) -> Flags:
    """Which states end a stay: a row for each attractor, and a last for dying out."""
    basins = basins_of(system)
    arrived = basins.arrived(states * 1.0, source, time)
    return np.vstack([arrived, basins.died_out(states * 1.0) & ~arrived.any(axis=0)])


def _steady(problem: Problem, limits: Limits, source: int, projection: Projection) -> Rates:
    system, basins = problem.system, basins_of(problem.system)
    if not limits.fits_lattice(system, projection):
        limits.refuse_lattice(system, projection)
    if problem.is_for_auto and system.dimension > 1 and (size := projection.possible_states(system)) > _MOST_FOR_AUTO:
        raise Inapplicable(f"{system}: {size:.2g} states or more may take minutes, so it must be asked for by name.")
    start = nearest_state(system, basins.attractors[source].state())
    states = chain(system, projection.ends[0], projection.ends[1], start)
    cores = _ends(system, states.states, source)
    outside = np.flatnonzero(~cores.any(axis=0))
    from_outside = states.moves[outside]
    entering = from_outside @ (1.0 * cores.T)
    # Pins go in the source's well, and at the slowest state, which may be a trap.
    first = int(np.searchsorted(outside, states.index(start)))
    pins = [first, int(np.argmin(states.rates[outside]))]
    if not (states.moves.sum(axis=1)[outside] > 0).all():
        raise Inapplicable(f"{system}: it can stop for good before it switches, so the mean time is infinite.")
    between = scipy.sparse.csr_array(from_outside[:, outside])
    pinned = pinned_in(states.states[:, outside], between, entering.sum(axis=1), pins)
    times = np.zeros(len(states.lost))
    times[outside] = pinned.occupation(1.0 * (np.arange(len(outside)) == first))
    states.require_valid_where_likely(system, times / times.sum())
    unresolved = pinned.floor * (times * states.rates).max() * len(times)
    return (
        times[outside] @ entering / times.sum(),
        by_side(system, states, projection, times),
        pinned.rounding * (1 + unresolved),
    )


class _Cycle:
    """As a `Period`, but through a whole cycle. After each period, what has arrived is moved to the last state."""

    def __init__(self, system: System, lattice: seasonal.Lattice, source: int, period: Period) -> None:
        basins, self._one = basins_of(system), period
        ends = period.period * (1 + np.arange(periods_in(basins.attractors)))
        self._cores = [_ends(system, lattice.states.states, source, time) for time in ends.tolist()]
        self.period, self.arrivals = float(ends[-1]), np.zeros(len(basins.attractors) + 1)

    def advance(self, law: Floats) -> tuple[Floats, Floats]:
        self.arrivals[:], total = 0, 0 * law
        for cores in self._cores:
            law, mean = self._one.advance(law)
            self.arrivals += cores @ law[:-1]
            law, total = np.r_[law[:-1] * ~cores.any(axis=0), self.arrivals.sum()], total + mean
        return law, total / len(self._cores)


def _in_seasons(system: System, allowance: Allowance, source: int, projection: Projection) -> Rates:
    start = nearest_state(system, basins_of(system).attractors[source].state())
    lattice = seasonal.lattice_in(system, projection, start, (), allowance)
    cycle = _Cycle(system, lattice, source, lattice.period(system, 0.0, 0, allowance))
    # The steps err far less than this settling does.
    time, law, unsettled = seasonal.until_gone(cycle, lattice.point(start), _SETTLED)
    return (
        cycle.arrivals / (cycle.arrivals.sum() * time),
        by_side(system, lattice.states, projection, law[:-1]) * time,
        unsettled,
    )
