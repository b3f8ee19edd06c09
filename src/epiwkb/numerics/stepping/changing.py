"""The loop with a clock, for rates that depend on time and for events. No rate is ever frozen.

Schedules and switches stand still within a lane's window (see `inputs.py`), so there the loop is the plain one. A wait
that would pass the window's end is drawn again from that end, which is exact since waits have no memory.

A rate that still reads the time is *thinned* (Lewis & Shedler 1979). Each channel has a lower bound that is proved to
hold throughout the window, and the total has an upper bound B. Candidates come at the rate B, each with a target:

    0 ── the channels' lower bounds ── L ── what each rate has over its bound, at the candidate's time ── a ── B

A target past the true total a is rejected, and nothing happens. Nearly every target is below L, and then the rates
themselves are not needed.
"""

from textwrap import indent

from epiwkb.model.process.system import System
from epiwkb.model.spec.printing import varies
from epiwkb.numerics.stepping import listing, renewal
from epiwkb.numerics.stepping.inputs import inputs_of

IMPORTS = """\
from epiwkb.numerics.stepping.binomial import binomial
from epiwkb.numerics.stepping.windows import (
    GREATEST_RATE, MOST_REJECTED, MOST_WASTE, apart, longest_window, next_uniform, plain_time, scheduled, shorter,
    sooner
)

"""

# It returns for the same reasons as the plain loop. The end of a window is not one of them.
_LOOP = """\
def generated(block, constants, control):
    has_stepped = False
    while True:
        needs_attention = control[{STEPS}] <= 0
        for lane in range({lanes}):
            if block[{DEADLINE} + lane] >= 0.0:
                if block[{WINDOW_END} + lane] <= block[{CLOCK} + lane] < NEVER:
                    control[{FAULT}] = renew(block, constants, lane)
                    if control[{FAULT}]:
                        block[{WINDOW_END} + lane] = -1.0
                        return
                needs_attention |= has_stepped and block[{CLOCK} + lane] >= min(block[{DEADLINE} + lane], NEVER)
        if is_out_of_range(block, constants) or needs_attention:
            return
        take_events(block, constants, control)
        if control[{FAULT}]:
            return
        has_stepped = True
"""

_TAKE_EVENTS = """\
@apart
def take_events(block, constants, control):
    align_stack()
    state, random = load_lanes(block, 0)
    held = {held}
    last_event, deadline = load(block, {LAST_EVENT}, {lanes}), load(block, {DEADLINE}, {lanes})
    low, high = load(block, {LOW}, {lanes}), load(block, {HIGH}, {lanes})
    window_end, rejected = load(block, {WINDOW_END}, {lanes}), load(block, {REJECTED}, {lanes})
    clock, steps, stop = last_event, int(control[{STEPS}]), minimum(deadline, window_end)
    is_idle, is_tight = deadline < 0.0, rejected < MOST_REJECTED
    horizon = where(is_idle, inf, minimum(stop, NEVER))
    highest = load(block, {HIGHEST}, {lanes})
    while steps > 0:
{following}{event}
        steps -= 1
        if not everywhere(is_idle | {may_go_on}):
            # An event that is too late is put back with its random numbers, so deadlines do not change a run.
            state, random = chosen(in_time, state, before), keep_where(in_time, drawn, random)
            last_event, clock = where(in_time, clock, last_event), where(in_time, clock, stop)
            window_end = where({window_holds}, window_end, clock)
            break
        random, last_event = drawn, clock
{following_after}    store_lanes(block, 0, state, random)
    store(block, {LAST_EVENT}, last_event)
    store(block, {CLOCK}, clock)
    store(block, {WINDOW_END}, window_end)
    store(block, {REJECTED}, rejected)
    control[{STEPS}] = steps

"""

_PLAIN = """\
inputs = held + (last_event,)
sums = running_sums(constants, state, inputs)
{checking}
uniform, drawn = draw(random)
clock = last_event + waiting_time(uniform, sums[-1])
in_time = clock < horizon
uniform, drawn = draw(drawn)
before, state = state, chosen(is_idle, state, jumped(state, sums, below(sums[-1], uniform)))"""

_THINNED = """\
inputs = held + (last_event,)
lows, highest_total = bounds(constants, state, inputs)
bound = minimum(highest_total, GREATEST_RATE)
uniform, drawn = draw(random)
clock = last_event + waiting_time(uniform, bound)
in_time = clock < horizon
uniform, drawn = draw(drawn)
before, target = state, below(bound, uniform)
if {is_sure}:
    state = chosen(is_idle, state, jumped(state, lows, target))
else:
    inputs = held + (minimum(clock, stop),)
    sums = running_sums(constants, state, inputs)
{checking}
    sums = past_the_lows(lows, sums, target)
    state = chosen(is_idle | (sums[-1] <= target), state, jumped(state, sums, target))
    rejected = where(in_time & (sums[-1] <= target), rejected + 1.0, rejected)
    is_tight = rejected < MOST_REJECTED"""

_CHECKING = """\
if not everywhere(is_idle | valid_lanes(constants, state, sums[-1], inputs)):
    control[{FAULT}], clock = {INVALID_RATE}, inputs[-1]
    break"""

_OUT_OF_RANGE = """\
@inline
def is_out_of_range(block, constants):
    watched = watched_sum(constants, load_lanes(block, 0)[0])
    store(block, {WATCHED}, watched)
    is_inside = (load(block, {LOW}, {lanes}) <= watched) & (watched <= load(block, {HIGH}, {lanes}))
    return not everywhere(is_inside | (load(block, {DEADLINE}, {lanes}) < 0.0))

"""
_NEVER_OUT_OF_RANGE = "@inline\ndef is_out_of_range(block, constants):\n    return False\n\n"

_SETTLING_LOOP = """\
def generated(block, constants, control):
    for lane in range({lanes}):
        settle(block, constants, lane, block[{CLOCK} + lane])
"""


def timed_loop(system: System, layout: dict[str, int], watched: tuple[int, ...], following: str, after: str) -> str:
    """`following` are lines to run before each event, and `after` those to run once at the end."""
    inputs, holds = inputs_of(system), []
    functions = listing.valid_lanes(system) + renewal.settle(system, layout) + renewal.renew(system, layout)
    if inputs.thins:
        functions += listing.bounds(system) + listing.past_the_lows(system)
        holds.append("is_tight")
    if any(map(varies, inputs.conditions)):
        functions += listing.conditions_hold(system)
        holds.append("conditions_hold(constants, state, inputs)")
    in_range = "(low <= watched_sum(constants, state)) & (watched_sum(constants, state) <= high)"
    checking = _CHECKING.format(INVALID_RATE=renewal.INVALID_RATE, **layout) * listing.needs_checking(system)
    if inputs.thins:
        # A rate that may be invalid has to be looked at, for every candidate.
        is_sure = "False" if checking else "everywhere(is_idle | (target < lows[-1]))"
        event = _THINNED.format(checking=indent(checking, "    "), is_sure=is_sure)
    else:
        event = _PLAIN.format(checking=checking)
    functions += _TAKE_EVENTS.format(
        held=held_rows(system, layout, "0", layout["lanes"]),
        following=following,
        following_after=after,
        event=indent("\n".join(filter(None, event.splitlines())), 2 * "    "),
        may_go_on=" & ".join(["in_time", *holds, *[in_range] * bool(watched)]),
        window_holds=" & ".join(holds) or "0.0 <= clock",
        **layout,
    )
    return functions + (_OUT_OF_RANGE if watched else _NEVER_OUT_OF_RANGE).format(**layout) + _LOOP.format(**layout)


def settling_loop(system: System, layout: dict[str, int]) -> str:
    return renewal.settle(system, layout, is_random=False) + _SETTLING_LOOP.format(**layout)


def held_rows(system: System, layout: dict[str, int], first: str, width: int) -> str:
    """A tuple of the rows after the coordinates, for `width` lanes from `first` on."""
    rows = system.dimension + len(inputs_of(system).held)
    starts = (layout["STATE"] + row * layout["lanes"] for row in range(system.dimension, rows))
    return f"({''.join(f'load(block, {start} + {first}, {width}), ' for start in starts)})"
