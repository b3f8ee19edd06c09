"""Carry a law forward in time, under rates that stay fixed, on a box that follows it.

1. Guess a box from the drift and the noise at the law's states, and a greatest rate Λ.
2. Move the law on by `stencil.carried`.
3. If it reaches a side of the box, or a state that is faster than Λ, move that side or raise Λ, and do it again.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from epiwkb.common.arrays import Flags, Floats, Ints
from epiwkb.numerics.master.outcome import Allowance
from epiwkb.numerics.master.stencil import Barred, Stencil, carried

_BYTES_A_CELL, _BYTES_A_RATE = 8, 50
"""Of the box, most of which is never touched, and of each channel in each of its patterns' cells."""
_SECONDS_A_BOX, _SECONDS_A_CELL, _SECONDS_A_RATE = 3e-3, 1e-9, 3e-8
_WIDER, _FASTER = 1.7, 1.3
"""The factors on a side's distance from the law, and on Λ, when they prove too small."""
_MOST_STEPS = 1000
"""On one box, on average. The Poisson sum then takes about a third more."""


class Law(NamedTuple):
    states: Ints
    """A column for each."""
    probability: Floats

    def where(self, is_kept: Flags | Ints) -> "Law":
        return Law(self.states[:, is_kept], self.probability[is_kept])

    def merged(self) -> "Law":
        """With each state once."""
        if not len(self.probability):
            return self
        least = self.states.min(axis=1, keepdims=True)
        keys = np.ravel_multi_index(tuple(self.states - least), tuple(np.ptp(self.states, axis=1) + 1))
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        return Law(self.states[:, firsts], np.bincount(which, self.probability).astype(float))

    def pruned(self, cutoff: float) -> tuple["Law", float]:
        """Without light states that together weigh at most the `cutoff`. With it comes their weight."""
        light = np.sort(self.probability[self.probability < cutoff])
        count = int(np.searchsorted(np.cumsum(light), cutoff))
        is_kept = self.probability >= (light[count] if count < len(light) else cutoff)
        return self.where(is_kept), float(self.probability[~is_kept].sum())


class Process(NamedTuple):
    jumps: Ints
    """Shape (channels, coordinates)."""
    rates: Callable[[Ints], Floats]
    """Of each channel, at each column of states."""
    is_followed: Callable[[Ints], Flags]
    """Weight that reaches any other state ends there. Like the rates, it reads no counter."""
    limits: Floats
    """The least and the greatest of each coordinate. Weight that passes one ends too."""
    counters: Sequence[int]
    """The coordinates that no rate reads."""


class Transient:
    """It remembers by what factors its guesses have fallen short."""

    def __init__(self, dimension: int, allowance: Allowance) -> None:
        self._allowance, self._stretch, self._haste = allowance, np.ones((2, dimension)), _FASTER

    def after(self, law: Law, process: Process, time: float, cutoff: float) -> tuple[Law, float]:
        """With the weight that was lost, which is about the `cutoff`."""
        lost, whole = 0.0, time
        while time > 0:
            law, dropped = law.where(_is_within(process, law.states)).pruned(cutoff * 1e-2)
            if not (len(law.probability) and (fastest := (rates := process.rates(law.states)).sum(axis=0).max())):
                return law, lost + dropped
            part = time / np.ceil(time * fastest / _MOST_STEPS)
            before, share = self._allowance.seconds, cutoff * part / whole
            law, trimmed = self._on_a_box(law, process, fastest, part, _reach(law, process, rates, part, share), share)
            lost, time = lost + dropped + trimmed, time - part
            self._allowance.require_seconds((before - self._allowance.seconds) * time / part / 2)
        return law.where(_is_within(process, law.states)), lost

    def _on_a_box(
        self, law: Law, process: Process, fastest: float, time: float, reach: Floats, cutoff: float
    ) -> tuple[Law, float]:
        support, box = np.array([law.states.min(axis=1), law.states.max(axis=1)]), None
        while True:
            ends = (support + np.ceil(reach * self._stretch) * [[-1], [1]]).clip(*process.limits)
            box = box or _Box(process, ends, self._allowance)
            rate = min(self._haste * fastest, box.fastest)
            try:
                cells, weights, lost = carried(
                    box.stencil(rate), box.cells_of(law.states), law.probability, rate * time, cutoff, self._allowance
                )
            except Barred as barred:
                state = box.states_of(np.array([barred.cell]))[:, 0]
                if (is_past := np.array([state < ends[0], state > ends[1]])).any():
                    self._stretch[is_past], box = _WIDER * self._stretch[is_past], None
                else:
                    self._haste *= _FASTER
                continue
            self._stretch, self._haste = self._stretch**0.7, max(self._haste**0.7, 1.1)
            return Law(box.states_of(cells[weights > 0]), weights[weights > 0]), lost


class _Box:
    """The states between two corners, with a rim. Its axes are the counters first, and the longest of the others last.

    Weight that ends in the rim may still be pushed on once, as a zero. So the rim is two jumps deep.
    """

    def __init__(self, process: Process, ends: Floats, allowance: Allowance) -> None:
        rim = 2 * np.array([-process.jumps.min(axis=0), process.jumps.max(axis=0)]).clip(min=0)
        lengths = ends[1] - ends[0] + 1 + rim.sum(axis=0)
        counters = list(process.counters)[: len(lengths) - 1]
        read = [axis for axis in np.argsort(lengths).tolist() if axis not in counters]
        cells, entries = float(lengths.prod()), float(lengths[read].prod()) * len(process.jumps)
        allowance.require_bytes(_BYTES_A_CELL * cells + _BYTES_A_RATE * entries)
        allowance.spend(_SECONDS_A_BOX + _SECONDS_A_CELL * cells + _SECONDS_A_RATE * entries)
        self._axes, self._corner = [*counters, *read], (ends[0] - rim[0]).astype(np.int64)
        self._shape = tuple(lengths[self._axes].astype(int).tolist())

        def states_along(axes: list[int]) -> tuple[Ints, Flags, Flags]:
            """With the other coordinates at their low ends. Then which are past a limit, and which past an end."""
            places = np.indices(lengths[axes].astype(int)).reshape(len(axes), int(lengths[axes].prod()))
            states = np.repeat(ends[0].astype(np.int64)[:, None], places.shape[1], axis=1)
            states[axes] = places + self._corner[axes, None]
            return states, _is_outside(process.limits, states), _is_outside(ends, states)

        states, has_ended, is_in_the_rim = states_along(read)
        is_followed = ~has_ended & process.is_followed(states)
        self._is_followed, self._is_in_the_rim = (
            each.reshape(-1, self._shape[-1]) for each in (is_followed, is_in_the_rim)
        )
        self._rates = np.zeros((len(process.jumps), len(is_followed)))
        self._rates[:, is_followed & ~is_in_the_rim] = process.rates(states[:, is_followed & ~is_in_the_rim])
        self._totals = self._rates.sum(axis=0).reshape(self._is_followed.shape)
        self.fastest = float(self._totals.max())

        # Two more patterns are for the rows in which a counter is past its limit, and past its end.
        count, (_, has_ended, is_in_the_rim) = len(self._totals), states_along(counters)
        patterns = np.where(is_in_the_rim[:, None], count + 1, np.arange(count))
        self._patterns = np.where(has_ended[:, None], count, patterns).ravel()
        jumps = np.r_[[0 * rim[0]], process.jumps][:, self._axes]
        strides = np.cumprod([1, *self._shape[-2:0:-1]])[::-1][: len(self._shape) - 1]
        self._shifts = np.c_[jumps[:, :-1] @ strides, jumps[:, -1]].astype(np.int64)

    def stencil(self, rate: float) -> Stencil:
        count, width = self._totals.shape
        chances, is_barred = np.zeros((count + 2, len(self._shifts), width)), np.zeros((count + 2, width), bool)
        chances[:count, 0] = self._is_followed * (1 - self._totals / rate)
        chances[:count, 1:] = self._rates.reshape(-1, count, width).swapaxes(0, 1) / rate
        is_barred[:count], is_barred[-1] = self._is_followed & (self._is_in_the_rim | (self._totals > rate)), True
        return Stencil(chances, is_barred, self._patterns, self._shifts)

    def cells_of(self, states: Ints) -> Ints:
        return np.ravel_multi_index(tuple((states - self._corner[:, None])[self._axes]), self._shape)

    def states_of(self, cells: Ints) -> Ints:
        return np.array(np.unravel_index(cells, self._shape))[np.argsort(self._axes)] + self._corner[:, None]


def _is_outside(ends: Floats, states: Ints) -> Flags:
    return np.asarray(((states < ends[0, :, None]) | (states > ends[1, :, None])).any(axis=0))


def _is_within(process: Process, states: Ints) -> Flags:
    return ~_is_outside(process.limits, states) & process.is_followed(states)


def _reach(law: Law, process: Process, rates: Floats, time: float, cutoff: float) -> Floats:
    """How far below and above the law's states each coordinate may go, if the rates stayed as they are.

    By Bernstein's inequality, its chance of straying by z deviations and z² / 3 jumps is under exp(−z² / 2).
    """
    drift, deviations = time * process.jumps.T @ rates, np.sqrt(time * process.jumps.T**2 @ rates)
    z, sides = np.sqrt(2 * np.log(1e6 * law.probability / cutoff).clip(min=1)), []
    for sign in (-1, 1):
        longest = (sign * process.jumps).max(axis=0).clip(min=0)
        furthest = sign * (law.states + drift) + z * deviations + np.outer(longest, z**2 / 3)
        sides.append(np.maximum(furthest.max(axis=1) - (sign * law.states).max(axis=1), 2 * longest) * (longest > 0))
    return np.array(sides)
