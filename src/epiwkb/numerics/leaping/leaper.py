"""The leaping `Propagator`. It moves the same walkers as `stepping.walk.Walk` does."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.common.clock import require_time
from epiwkb.errors import EpiwkbError
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import Ending
from epiwkb.numerics.leaping import loop, rows, source
from epiwkb.numerics.leaping.network import network_of
from epiwkb.numerics.leaping.rows import LANES, Work
from epiwkb.numerics.stepping.lanes import aligned_zeros
from epiwkb.numerics.stepping.listing import constants_of
from epiwkb.numerics.stepping.stepper import WINDOW_END
from epiwkb.numerics.stepping.walk import walkers_at_start

_DEARER = 2.0
"""The leaper takes so many times as long over an exact event as the exact stepper does."""
_WORK_A_CALL = 1e7
"""Events' worth, between returns to Python, which sees an interrupt."""


class Leaper:
    """Runs of `system` that end at `until`, or at their `ending`, or when nothing can happen.

    A step is the share `tolerance` of the shortest stay in any species. Unless it `follows_peak`, a walker's record is
    only the most that was seen between steps. The system must have no `obstacle.why_not_leap`.
    """

    def __init__(
        self, system: System, ending: Ending, until: float, key: Ints, tolerance: float, follows_peak: bool = True
    ) -> None:
        self._system, self._until, self._key = system, until, key
        self._stepper, self._network = network_of(system, ending, tolerance, follows_peak)
        channels, species = len(system.channels), len(system.matrix)
        self._work = Work(
            block=self._stepper.block(),
            faults=aligned_zeros(1, LANES),
            lanes=aligned_zeros(rows.LANE_ROWS, LANES),
            times=aligned_zeros(3, LANES),
            counts=aligned_zeros(species + len(source.held_by(system)) + 1, LANES),
            rates=aligned_zeros(channels + 1, LANES),
            is_leaped=aligned_zeros(channels, LANES),
            exact=np.zeros(channels, np.uint64),
            by_channel=aligned_zeros(4, channels + 1, LANES),
            by_species=aligned_zeros(2, species, LANES),
        )
        self.dimension, self._streams = system.dimension, 0

    @property
    def leaps(self) -> tuple[float, float]:
        """So far: their number, and the time that they covered."""
        number, time = self._work.lanes[[rows.LEAPS_TAKEN, rows.TIME_LEAPT]].sum(axis=1).tolist()
        return number, time

    @property
    def work(self) -> float:
        """So far, in events of the exact stepper."""
        return _DEARER * float(self._work.lanes[rows.WORK_DONE].sum())

    def retune(self, system: System) -> None:
        """To a system that differs only in its numbers: see `model.observed.family.shape_of`."""
        constants, longest = constants_of(system), self._network.longest
        if longest < math.inf:
            longest *= system.calendar.period / self._system.calendar.period
        self._system, self._stepper = system, replace(self._stepper, system=system, constants=constants)
        self._network = self._network._replace(constants=constants, offset=system.offset * 1.0, longest=longest)
        self._work.faults[:] = self._work.lanes[rows.IS_INVALID] = 0

    def at_start(self, count: int, states: Ints | None, time: float, parameters: Floats | None) -> Floats:
        return walkers_at_start(self._system, count, states, time, parameters)

    def advance(self, walkers: Floats, events: int) -> Flags:
        """For as long as the exact stepper would take over so many events."""
        return self._advance(walkers, events / _DEARER, np.array([self._until], float), np.empty((1, walkers.shape[1])))

    def advance_through(self, walkers: Floats, times: Floats) -> Floats:
        seen = np.empty((len(times), walkers.shape[1]))
        while not self._advance(walkers, max(_WORK_A_CALL / walkers.shape[1], 1000), times * 1.0, seen).all():
            require_time()
        return seen

    def _advance(self, walkers: Floats, credit: float, deadlines: Floats, seen: Floats) -> Flags:
        has_ended, streams = np.zeros(walkers.shape[1], bool), (self._key, self._streams)
        if not loop.advance(self._network, self._work, walkers, has_ended, float(credit), deadlines, seen, *streams):
            self._explain_fault()
        self._streams += walkers.shape[1]
        return has_ended

    def _explain_fault(self) -> NoReturn:
        system, work = self._system, self._work
        if work.faults.any():
            work.block[WINDOW_END] = -work.faults[0]
            self._stepper.explain_fault(work.block, work.faults[0, work.faults[0].argmax()])
        invalid = work.counts[:, work.lanes[rows.IS_INVALID] > 0]
        counts, variables, _ = np.split(invalid, np.cumsum([len(system.matrix), len(system.model.variables)]))
        system.require_valid_rates(counts, time=invalid[-1], variables=variables)
        raise EpiwkbError(
            f"{system}: at t = {invalid[-1, 0]:.6g}, with {system.describe(counts[:, 0])}, a rate grows past any "
            "bound, or is not a number. Correct it, or stop earlier."
        )


def mean_step(propagators: Iterable[object]) -> float | None:
    """The mean length of their leaps so far, or None if every event was taken."""
    leaps = [each.leaps for each in propagators if isinstance(each, Leaper)]
    number = sum(number for number, _ in leaps)
    # Summed exactly, since threads may have listed them in any order.
    return math.fsum(time for _, time in leaps) / number if number else None
