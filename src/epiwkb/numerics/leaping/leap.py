"""One leap of length h, for the channels that are leaped.

    1. Integrate each channel's *extent*, its expected number of events, along the rate equations from the present
       counts: Λ₁ over the first half of the step and Λ₂ over the second, each by the classical Runge–Kutta method.
    2. Fire Poisson(Λ₁) events of each channel.
    3. Fire Poisson(Λ₂ + h (a − ā)), where a is the rate now, and ā the rate on that mean path at the midpoint.

The last term is the midpoint rule for what the noise does to the rates. So the mean is of fourth order in h, and the
noise of second. Counts stay whole, and conserved totals hold.
"""

from typing import Any

from epiwkb.common.arrays import Floats
from epiwkb.numerics.kernels import call, leaf
from epiwkb.numerics.leaping.poisson import normal_pair, poisson
from epiwkb.numerics.leaping.rows import (
    LEAPS,
    NOW,
    RECORD,
    STEP,
    Network,
    Work,
    add_events,
    generator_in,
    put,
    put_generator,
    row,
)
from epiwkb.numerics.stepping.lanes import floor, inline, maximum, minimum, sqrt, where
from epiwkb.numerics.stepping.streams import draw, waiting_time

_FIRST, _SECOND, _ON_THE_PATH, _NORMALS = range(4)
"""Of `Work.by_channel`: Λ₁, Λ₂, ā, and a normal number for the second half."""
_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
"""The classical Runge–Kutta method. Each stage is reached along the slope of the one before."""


@leaf
def leap(network: Network, work: Work) -> None:
    start, middle, scratch = work.by_species[0], work.by_species[1], work.by_channel
    leaps, step = row(work.lanes, LEAPS) > 0.5, _leap_length(work)
    _copy_counts(network, work.counts, start)
    _integrate(network, work, start, 0.0, scratch[_FIRST])
    _move_from(network, work, start, scratch[_FIRST])
    _copy_counts(network, work.counts, middle)
    _integrate(network, work, middle, 0.5, scratch[_SECOND])

    _copy_counts(network, start, work.counts)
    for channel in range(len(work.is_leaped)):
        first, second = normal_pair(work.block, leaps)
        put(scratch[_NORMALS], channel, second)
        _fire(network, work, channel, poisson(work.block, row(scratch[_FIRST], channel), first))
    _follow_peak(network, work, start, scratch[_FIRST])

    _copy_counts(network, work.counts, middle)
    _find_rates(network, work, 0.5)
    for channel in range(len(work.is_leaped)):
        from_noise = step * (_leaped_rate(work, channel) - row(scratch[_ON_THE_PATH], channel))
        mean = maximum(row(scratch[_SECOND], channel) + from_noise, 0.0)
        _fire(network, work, channel, poisson(work.block, mean, row(scratch[_NORMALS], channel)))
    _follow_peak(network, work, middle, scratch[_SECOND])


@leaf
def _integrate(network: Network, work: Work, start: Floats, begins: float, extents: Floats) -> None:
    """Over half a step, which `begins` at that share of the whole. The counts must be at `start`, and are spoilt."""
    half = 0.5 * _leap_length(work)
    for stage in range(4):
        _find_rates(network, work, begins + 0.5 * _STAGE_TIMES[stage])
        _copy_counts(network, start, work.counts)
        for channel in range(len(work.is_leaped)):
            rate = _leaped_rate(work, channel)
            if stage == 0:
                put(work.by_channel[_ON_THE_PATH], channel, rate)
                put(extents, channel, _WEIGHTS[0] * half * rate)
            else:
                put(extents, channel, row(extents, channel) + _WEIGHTS[stage] * half * rate)
            if stage < 3:
                add_events(network, work.counts, channel, _STAGE_TIMES[stage + 1] * half * rate)


@inline
def _leap_length(work: Work) -> Any:
    return where(row(work.lanes, LEAPS) > 0.5, row(work.lanes, STEP), 0.0)


@inline
def _find_rates(network: Network, work: Work, share: float) -> None:
    """At that share of the step."""
    put(work.counts, len(work.counts) - 1, row(work.lanes, NOW) + share * _leap_length(work))
    call(network.rates, work.counts, network.constants, work.rates)


@inline
def _leaped_rate(work: Work, channel: int) -> Any:
    """Between whole counts a rate may be negative, or not a number. It is then taken as zero."""
    return where(row(work.is_leaped, channel) > 0.5, maximum(row(work.rates, channel), 0.0), 0.0)


@inline
def _copy_counts(network: Network, source: Floats, target: Floats) -> None:
    for species in range(len(network.roles)):
        put(target, species, row(source, species))


@inline
def _move_from(network: Network, work: Work, start: Floats, extents: Floats) -> None:
    _copy_counts(network, start, work.counts)
    for channel in range(len(work.is_leaped)):
        add_events(network, work.counts, channel, row(extents, channel))


@inline
def _fire(network: Network, work: Work, channel: int, events: Any) -> None:
    """But no more than there are individuals for."""
    for entry in range(network.firsts[channel], network.firsts[channel + 1]):
        if network.steps[entry] < 0:
            available = row(work.counts, network.species[entry])
            events = minimum(
                events, available if network.steps[entry] == -1 else floor(available / -network.steps[entry])
            )
    add_events(network, work.counts, channel, events)


@leaf
def _follow_peak(network: Network, work: Work, before: Floats, extents: Floats) -> None:
    """The most of a Brownian bridge from x to y with the variance v is (x + y + √((y − x)² − 2 v ln u)) / 2."""
    followed, leaps = network.free[-1], row(work.lanes, LEAPS) > 0.5
    first, highest = row(before, followed), row(work.counts, followed)
    if network.can_fall:
        variance = 0.0 * first
        for channel in range(len(work.is_leaped)):
            variance = variance + network.followed_steps[channel] ** 2 * row(extents, channel)
        uniform, random = draw(generator_in(work.block))
        put_generator(work.block, random, leaps)
        gain = highest - first
        highest = floor(0.5 * (first + highest + sqrt(gain * gain + variance * waiting_time(uniform, 0.5))))
    put(work.lanes, RECORD, where(leaps, maximum(highest, row(work.lanes, RECORD)), row(work.lanes, RECORD)))
