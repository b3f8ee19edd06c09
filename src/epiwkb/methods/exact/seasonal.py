"""The master equation under seasons, on the lattice: the law that repeats, and the time to extinction.

The projection reflects, and grows until next to nothing meets its sides. Each answer is found twice, from another start
and with another step, and the gap between the two is its error.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse
import sympy

from epiwkb.common.arrays import Floats, Ints
from epiwkb.dynamics.cycle import cycle_of
from epiwkb.dynamics.traps import traps
from epiwkb.errors import Inapplicable
from epiwkb.methods.core import accuracy
from epiwkb.methods.core.answers import AUTO_TOLERANCE, Error, Extinction, Marginal
from epiwkb.methods.core.interface import Problem
from epiwkb.methods.core.trap_error import with_hidden
from epiwkb.methods.exact import seasonal_passes
from epiwkb.methods.exact.limits import Limits
from epiwkb.methods.exact.seasonal_scope import FEWEST_STEPS, most_seconds, starting_projection, terms_of
from epiwkb.model.process.system import System
from epiwkb.numerics.master.chain import Chain, chain
from epiwkb.numerics.master.lattice import by_side
from epiwkb.numerics.master.outcome import Allowance, TooBig, TooLong
from epiwkb.numerics.master.periodic import Period
from epiwkb.numerics.master.projection import Projection

_STEPS = 1.25, 0.9
"""In mean waits of the fastest state. The method is stable up to 1.39."""
_RESIDUAL, _NOISE = 1e-14, 1e-15
"""Of GMRES, and what it may then leave in any probability."""
_CUT, _CUT_FOR_TIME = 1e-3, 1e-6
"""What may meet the sides: in a relaxation time as a share of the tolerance, and before extinction."""
_WIDENING = 1.5
_SETTLED = 1e-9
"""The relative change in the rate of dying out, from one period to the next."""
_BYTES_A_STATE_AND_COLUMN = 100
_BOUNDS_A_ROW = 3


class Lattice(NamedTuple):
    """The matrices have one more state, last, for all those in which the watched species are gone."""

    states: Chain
    factors: list[sympy.Expr]
    matrices: list[scipy.sparse.csr_array]
    fastest: float

    def period(self, system: System, phase: float, level: int, allowance: Allowance) -> Period:
        step = _STEPS[level] * min(1 / self.fastest, system.calendar.period / FEWEST_STEPS)
        return Period(system, self.factors, self.matrices, phase, step, allowance)

    def point(self, state: Ints) -> Floats:
        return 1.0 * (np.arange(len(self.states.lost) + 1) == self.states.index(state))

    def marginal(self, system: System, species: int, law: Floats) -> tuple[Ints, Floats]:
        counts, which = np.unique(system.counts(self.states.states)[species].round().astype(int), return_inverse=True)
        return counts, np.bincount(which, law[:-1]) / law[:-1].sum()


def distribution(problem: Problem, limits: Limits) -> Marginal:
    system, phase, projection = problem.system, problem.phase or 0.0, starting_projection(problem)
    cycle, allowance = cycle_of(system, phase), Allowance(most_seconds(problem), limits.bytes)

    def solve(lattice: Lattice, level: int, start: Ints) -> tuple[Floats, Floats]:
        period = lattice.period(system, phase, level, allowance)
        guess = period.advance(lattice.point(start))[0]
        return period.advance(period.repeating(guess, np.ones(len(guess)), _RESIDUAL))

    with refusing(problem, limits):
        while True:
            lattice = lattice_in(system, projection, cycle.starts[0], (), allowance)
            first = solve(lattice, 0, cycle.starts[0])
            misplaced = by_side(system, lattice.states, projection, np.abs(first[1][:-1])) * max(
                cycle.relaxation_time, cycle.period
            )
            if not (
                too_near := misplaced > max(_CUT * limits.tolerance / misplaced.size, 10 * _NOISE * cycle.events)
            ).any():
                break
            projection = projection.widened(np.where(too_near, _WIDENING, 1))
        # If a well or a trap is left too seldom to be weighed, a start within it shows that.
        slowest = lattice.states.states[:, np.argmin(lattice.states.rates)]
        others = [*cycle.starts[np.flatnonzero(np.diff(cycle.attractor)) + 1], *[slowest] * bool(traps(system))]
        seconds = [solve(lattice, 1, start) for start in others or cycle.starts[-1:]]

    lattice.states.require_valid_where_likely(system, first[1][:-1])
    _require_valid_all_year(system, lattice.states, first[1][:-1])
    which = 1 if problem.phase is None else 0
    counts, probability = lattice.marginal(system, problem.species, seconds[0][which])
    rivals = [lattice.marginal(system, problem.species, laws[which])[1] for laws in (first, *seconds[1:])]
    found = rows_of(system, counts, probability, rivals, float(misplaced.sum()), {"solver": "periodic"})
    if found.error.bulk > AUTO_TOLERANCE.bulk:
        raise Inapplicable(f"{system}: it moves between its wells too seldom for the seasonal solver to weigh them.")
    if problem.phase is None:
        found = found.with_frequencies(partial(_frequencies, problem, lattice, seconds[0][0], limits))
    outside = [
        trap for trap in traps(system) if system.counts(lattice.states.states)[list(trap.species)].any(axis=0).all()
    ]
    return with_hidden(system, found, dict.fromkeys(outside, 10 * _NOISE))


def _frequencies(
    problem: Problem, lattice: Lattice, law: Floats, limits: Limits, reset: int, thresholds: Ints
) -> tuple[Floats, Floats]:
    system, allowance = problem.system, Allowance(most_seconds(problem), limits.bytes)
    counts = np.r_[system.counts(lattice.states.states)[problem.species].round().astype(int), 0]

    def period_of(matrices: seasonal_passes.Matrices) -> Period:
        return lattice._replace(matrices=list(matrices)).period(system, 0.0, 0, allowance)

    return seasonal_passes.frequencies(lattice.matrices, counts, law, period_of, reset, thresholds)


def rows_of(
    system: System, counts: Ints, probability: Floats, rivals: list[Floats], cut: float, health: dict
) -> Marginal:
    """The marginal, with the gap to its `rivals` for its error. A count under three times its bound gets no row."""
    from scipy.ndimage import maximum_filter1d

    # A gap changes sign from place to place, and its zeros are no bound.
    bound = maximum_filter1d(np.abs(np.array(rivals) - probability).max(axis=0), 9) + cut + _NOISE
    kept, whole = probability > _BOUNDS_A_ROW * bound, Marginal(counts, probability)
    if not kept.any():
        raise Inapplicable(f"{system}: the seasonal solver did not settle.")
    found = Marginal(counts[kept], probability[kept], bound[kept], health | {"error": float(bound.max())})
    gap = max((accuracy.distance(Marginal(counts, rival), whole) for rival in rivals), key=lambda error: error.bulk)
    return found.with_error(gap + accuracy.distance(found, whole) + Error.of_mass(cut + _NOISE, 0, found.at_zero))


def extinction(problem: Problem, limits: Limits) -> Extinction:
    system, phase, projection, start = (
        problem.system,
        problem.phase or 0.0,
        starting_projection(problem),
        np.array(problem.start),
    )
    allowance = Allowance(most_seconds(problem), limits.bytes)
    with refusing(problem, limits):
        while True:
            lattice = lattice_in(system, projection, start, problem.gone, allowance)
            rough, survivors, _ = until_gone(lattice.period(system, phase, 0, allowance), lattice.point(start))
            lost = by_side(system, lattice.states, projection, survivors[:-1]) * rough
            if not (too_near := lost > _CUT_FOR_TIME / lost.size).any():
                break
            projection = projection.widened(np.where(too_near, _WIDENING, 1))
        time, finer, unsettled = until_gone(lattice.period(system, phase, 1, allowance), lattice.point(start))
    _require_valid_all_year(system, lattice.states, np.ones(len(survivors) - 1))
    (counts, probability), (_, rival) = (lattice.marginal(system, problem.species, law) for law in (finer, survivors))
    rows = rows_of(system, counts, probability, [rival], 0.0, {"solver": "periodic"})
    return Extinction(float(np.log(time)), abs(rough / time - 1) + unsettled + float(lost.sum()), rows)


class Repeating(Protocol):
    period: float

    def advance(self, law: Floats) -> tuple[Floats, Floats]:
        """The law one period on, and its mean over that period."""


def until_gone(period: Repeating, law: Floats, settled: float = _SETTLED) -> tuple[float, Floats, float]:
    """The mean time to the last state, the survivors' law over a period, and the relative error of that time.

    Periods are followed until the same share of the survivors is lost in each. The rest is a geometric series.
    """
    time, alive, earlier, change = 0.0, 1.0, np.nan, np.nan
    while True:
        law, mean = period.advance(law)
        lost, kept, spent = law[-1], law[:-1].sum(), period.period * mean[:-1].sum()
        estimate = time + alive * spent / lost if lost > 0 else np.inf
        change, before = abs(estimate / earlier - 1) if earlier < np.inf else np.nan, change
        if (change < settled and before < 100 * settled) or not kept > 0:
            return estimate, mean / mean[:-1].sum(), 100 * settled
        if lost == 0 and time > 1000 * period.period:
            raise TooLong("its rate of dying out is below the smallest float")
        time, alive, earlier = time + alive * spent, alive * kept, estimate
        law = np.r_[law[:-1] / kept, 0]


def lattice_in(
    system: System, projection: Projection, start: Ints, gone: tuple[int, ...], allowance: Allowance
) -> Lattice:
    assert system.seasons
    terms = terms_of(system)
    allowance.require_bytes(
        projection.possible_states(system) * _BYTES_A_STATE_AND_COLUMN * len(terms) * sum(system.changes.shape)
    )
    states = chain(system, projection.ends[0], projection.ends[1], start, gone)
    size, counts, shape = (
        len(states.lost),
        system.counts(states.states),
        tuple(projection.ends[1] - projection.ends[0] + 1),
    )
    keys = np.ravel_multi_index(tuple(states.states - projection.ends[0, :, None]), shape)

    rates = np.nan_to_num([system.by_channel(system.evaluate(rests, counts)) for rests in terms.values()])
    factors = system.evaluate(list(terms), system.start_counts, system.seasons.quadrature(16, 2)[0])
    sources, targets = np.tile(np.arange(size), len(system.channels)), []
    for channel, jump in enumerate(system.channel_jumps):
        after = states.states + jump[:, None]
        wanted = np.ravel_multi_index(tuple(after - projection.ends[0, :, None]), shape, mode="clip")
        target = np.searchsorted(keys, wanted).clip(max=size - 1)
        is_gone = (system.counts(after)[list(gone)] == 0).all(axis=0) & bool(gone)
        is_state = (states.states[:, target] == after).all(axis=0)
        rates[:, channel] *= (is_state | is_gone) & ((factors.T @ rates[:, channel]).min(axis=0) >= 0)
        targets.append(np.where(is_gone, size, target))
    places = np.r_[np.concatenate(targets), sources], np.r_[sources, sources]
    matrices = [
        scipy.sparse.csr_array((np.r_[own.ravel(), -own.ravel()], places), (size + 1, size + 1)) for own in rates
    ]
    for matrix in matrices:
        matrix.eliminate_zeros()
    fine = system.evaluate(list(terms), system.start_counts, system.seasons.quadrature()[0])
    totals = rates.sum(axis=1)
    fastest = np.maximum(fine.max(axis=1)[:, None] * totals, fine.min(axis=1)[:, None] * totals).sum(axis=0).max()
    return Lattice(states, list(terms), matrices, float(fastest))


def _require_valid_all_year(system: System, states: Chain, probability: Floats) -> None:
    assert system.seasons
    counts = system.counts(states.states[:, probability > 1e3 * _NOISE])
    for time in system.seasons.quadrature(16, 2)[0]:
        system.require_valid_rates(counts, time=time)


@contextmanager
def refusing(problem: Problem, limits: Limits) -> Iterator[None]:
    try:
        yield
    except TooBig as excess:
        limits.refuse(problem.system, excess.needed, "following the seasons", enough=2 * excess.needed)
    except TooLong as cause:
        why = str(cause) or f"it would take over about {most_seconds(problem):g} seconds"
        raise Inapplicable(f"{problem.system}: the exact method cannot follow the seasons, since {why}.") from None
