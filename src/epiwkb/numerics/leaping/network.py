"""A system as the leaping kernels take it: its compiled rates, and sparse tables of who changes and reads what."""

import math
from functools import lru_cache

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import reading, symbols_in
from epiwkb.model.spec.kinks import has_kink_in
from epiwkb.model.structure.ending import Ending
from epiwkb.numerics.leaping import source
from epiwkb.numerics.leaping.rows import FEW, LANES, READ_BY_ITS_OWN, READ_BY_OTHERS, Network
from epiwkb.numerics.stepping.inputs import inputs_of
from epiwkb.numerics.stepping.listing import conditions_on_counts
from epiwkb.numerics.stepping.stepper import Stepper, compiled

_STEPS_A_PERIOD = 32
"""At the tolerance 1. To hold a cosine still over so short a time is off by a 600th of its amplitude."""


@lru_cache(maxsize=16)
def network_of(system: System, ending: Ending, tolerance: float, follows_peak: bool) -> tuple[Stepper, Network]:
    """With the compiled rates, whose `block` is the one that events are fired in."""
    rates = compiled(system, LANES, source.rates_source(system))
    settling = 0 if system.is_steady else compiled(system, LANES, source.settling_source(system)).address
    changes = system.changes[[channel.reactions[0] for channel in system.channels]] * 1.0
    reads, has_kink = _what_rates_read(system)
    matters = reads.any(axis=0) | (changes < 0).any(axis=0)
    # A small count at a kink, as the free beds are, may switch a rate on and off many times within a step.
    least = FEW * np.maximum(np.abs(changes) * matters, has_kink)
    is_read_by_others = (reads & (least == 0)).any(axis=0)
    read = {symbol for condition, _ in conditions_on_counts(system) for symbol in symbols_in(condition)}
    is_smooth = not system.is_steady and inputs_of(system).thins
    return rates, Network(
        rates.address,
        settling,
        compiled(system, LANES, source.variation_source(system)).address if is_smooth else 0,
        rates.constants,
        *_sparse(changes),
        *_sparse(least),
        in_conditions=np.flatnonzero([count in read for count in system.model.counts]),
        roles=np.where(is_read_by_others, READ_BY_OTHERS, matters * READ_BY_ITS_OWN),
        gone=np.array(ending.species, np.int64),
        free=np.array(system.free),
        matrix=np.ascontiguousarray(system.matrix, float),
        offset=system.offset * 1.0,
        denominator=float(system.denominator),
        followed_steps=changes[:, system.free[-1]].copy(),
        can_fall=follows_peak and bool((changes[:, system.free[-1]] < 0).any()),
        has_settings=bool(len(system.settings)),
        tolerance=float(tolerance),
        longest=tolerance * system.calendar.period / _STEPS_A_PERIOD if is_smooth else math.inf,
        quiet_from=float(ending.quiet_from),
    )


def _what_rates_read(system: System) -> tuple[Flags, Flags]:
    """For each channel and species: whether the rate reads it, and whether at a kink."""
    rates, counts = system.by_channel([each.rate for each in system.model.reactions]), system.model.counts
    reads, has_kink = reading(rates, counts), np.zeros((len(rates), len(counts)), bool)
    for channel in (channel for channel, rate in enumerate(rates) if has_kink_in(rate, counts)):
        has_kink[channel] = [has_kink_in(rates[channel], [count]) for count in counts]
    return reads, has_kink


def _sparse(matrix: Floats) -> tuple[Ints, Ints, Floats]:
    """Where each row's entries begin, and their columns and values. An unsigned index spares a test of its sign."""
    rows, columns = np.nonzero(matrix)
    firsts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    return firsts.astype(np.uint64), columns.astype(np.uint64), matrix[rows, columns]
