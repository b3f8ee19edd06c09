"""The inner loops of Gillespie's direct method, compiled for one model.

From a state whose channels have the rates a_1 … a_c, with total a, the next event

    comes after a time −ln(u) / a, and
    is the first channel j for which a_1 + … + a_j > v a,

for independent uniform u and v. Each replica is one *lane* of a SIMD vector, and all the lanes take
an event together. The two loops below call the functions that `listing` writes for the model.

A stepper advances a *block*, an array of shape (STATE + coordinates, lanes) with the rows named below.
It stops before it would leave an invalid state, so that state is still in the block to be explained.

The method is from Gillespie (1977), J. Phys. Chem. 81, 2340.
"""

from dataclasses import dataclass
from functools import lru_cache
from operator import add
from textwrap import indent
from typing import NoReturn

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.model.process.system import System
from epiwkb.numerics.kernels import generated
from epiwkb.numerics.stepping import changing, listing, renewal
from epiwkb.numerics.stepping.inputs import inputs_of
from epiwkb.numerics.stepping.lanes import aligned_zeros, register_width

# Rows 0 and 1 of a block hold the bits of the lane's random generator.
TOTAL = 2
"""Without a clock: the total rate in the lane's state."""
LAST_EVENT, CLOCK, DEADLINE = 3, 4, 5
"""With one: the time of the last event, the time reached, and the time to stop at. A negative deadline idles a lane."""
LOW, HIGH, WATCHED = 6, 7, 8
"""With one: the range that the sum of the watched species may move in, and that sum."""
RESET, PEAK = LOW, HIGH
"""Without one, of a followed coordinate: a level, and its most since it was last at or below that."""
HIGHEST = 9
"""The most that a followed coordinate has been since the caller last set this row."""
WINDOW_END, REJECTED = 10, 11
"""If rates change: when the lane's window ends, and the candidates rejected in it. To begin one, set it to CLOCK."""
STATE = 12
"""The first of the coordinates. If rates change, the rows of `inputs.py` come after them."""

STEPS, FAULT = range(2)
"""Entries of the control array: the events to take (and then those left), and whether a state was invalid."""

_MANY_REACTIONS = 16
"""So many rates keep the processor busy with one vector, and would compile slowly for more."""

_IMPORTS = """\
from math import inf

from epiwkb.numerics.stepping.lanes import (
    absolute, align_stack, cos, everywhere, exp, floor, fma, growth, guarded, inline, load, log, maximum, minimum,
    power, reinterpret, sin, sqrt, store, tanh, when, where
)
from epiwkb.numerics.stepping.streams import NEVER, below, draw, keep_where, waiting_time

"""

# A template's fields are numbers: the layout of the block, and which vector of several is meant.
_JUMP_LOOP = """\
def generated(block, constants, control):
    align_stack()
    for first in range(0, {lanes}, {stride}):
{loading}
        for _ in range(int(control[{STEPS}])):
{events}
{storing}
"""
_JUMP_LOADING = """\
state{v}, random{v} = load_lanes(block, first + {offset})"""
_JUMP_EVENT = """\
sums = running_sums(constants, state{v})
if not is_valid(constants, state{v}, sums[-1]):
    control[{FAULT}] = 1.0
    break
uniform, random{v} = draw(random{v})
state{v} = jumped(state{v}, sums, below(sums[-1], uniform))"""
_JUMP_STORING = """\
store_lanes(block, first + {offset}, state{v}, random{v})
store(block, {TOTAL} + first + {offset}, running_sums(constants, state{v})[-1])"""

# In place of the event's last line, where a lane may have no reaction left: it then stands still.
_STILL_OR_JUMPED = "state{v} = chosen(0.0 < sums[-1], jumped(state{v}, sums, below(sums[-1], uniform)), state{v})"
# Added to the three parts, to follow a coordinate's peaks.
_FOLLOWING = (
    """
reset = load(block, {RESET} + first, {width})
peak{v} = load(block, {PEAK} + first + {offset}, {width})
highest{v} = load(block, {HIGHEST} + first + {offset}, {width})""",
    """
peak{v} = where(state{v}[{axis}] <= reset, reset, maximum(peak{v}, state{v}[{axis}]))
highest{v} = maximum(highest{v}, state{v}[{axis}])""",
    """
store(block, {PEAK} + first + {offset}, peak{v})
store(block, {HIGHEST} + first + {offset}, highest{v})""",
)

_DRIFT_LOOP = """\
def generated(block, constants, drift):
    for first in range(0, {lanes}, {width}):
        sums = running_sums(constants, load_lanes(block, first)[0]{inputs})
{storing}
"""

# A lane's wait is zero where nothing more can happen, and negative where a rate is invalid.
_CHANCES_LOOP = """\
def generated(block, constants, chances):
    for first in range(0, {lanes}, {width}):
        state = load_lanes(block, first)[0]
        rates = channel_rates(constants, state)
        total = {total}
        wait = where({goes_on}, 1.0 / total, 0.0)
        store(chances, first, where(valid_lanes(constants, state, total), wait, -1.0))
{storing}
"""

_TIMED_LOOP = """\
def generated(block, constants, control):
    align_stack()
    state, random = load_lanes(block, 0)
    last_event, deadline = load(block, {LAST_EVENT}, {lanes}), load(block, {DEADLINE}, {lanes})
    low, high = load(block, {LOW}, {lanes}), load(block, {HIGH}, {lanes})
    clock, steps = last_event, int(control[{STEPS}])
    is_idle = deadline < 0.0
    horizon = where(is_idle, inf, minimum(deadline, NEVER))
{loading}    while steps > 0:
{following}        sums = running_sums(constants, state)
        if not is_valid(constants, state, sums[-1]):
            control[{FAULT}] = 1.0
            break
        steps -= 1
        uniform, drawn = draw(random)
        clock = last_event + waiting_time(uniform, sums[-1])
        in_time = clock < horizon
        uniform, drawn = draw(drawn)
        before, state = state, chosen(is_idle, state, jumped(state, sums, below(sums[-1], uniform)))
        if not everywhere({may_go_on}):
            # An event that is too late is put back with its random numbers, so deadlines do not change a run.
            state, random = chosen(in_time, state, before), keep_where(in_time, drawn, random)
            last_event, clock = where(in_time, clock, last_event), where(in_time, clock, deadline)
            break
        random, last_event = drawn, clock
    store_lanes(block, 0, state, random)
    store(block, {LAST_EVENT}, last_event)
    store(block, {CLOCK}, clock)
    control[{STEPS}] = steps
{storing}"""
_IN_RANGE = "is_idle | in_time & (low <= watched_sum(constants, state)) & (watched_sum(constants, state) <= high)"
_STORE_WATCHED = "    store(block, {WATCHED}, watched_sum(constants, state))\n"
_TIMED_FOLLOWING = {
    "loading": "    highest = load(block, {HIGHEST}, {lanes})\n",
    "following": "        highest = maximum(highest, state[{axis}])\n",
    "storing": "    store(block, {HIGHEST}, maximum(highest, state[{axis}]))\n",
}


@dataclass(frozen=True)
class Stepper:
    """Run it inside a kernel, by `call(address, block, constants, control)`."""

    system: System
    address: int
    constants: Floats
    lanes: int

    def block(self) -> Floats:
        held = 0 if self.system.is_steady else len(inputs_of(self.system).held)
        return aligned_zeros(STATE + self.system.dimension + held, self.lanes)

    def explain_fault(self, block: Floats, fault: float = renewal.INVALID_RATE) -> NoReturn:
        system = self.system
        if not system.is_steady:
            self._explain_in_time(block, fault)
        counts = system.counts(block[STATE:])
        system.require_valid_rates(counts)
        stuck = system.describe(counts[:, np.argmin(system.rates_of_counts(counts).sum(axis=0))])
        raise EpiwkbError(
            f"{system}: {stuck} is an absorbing state, so the long-run distribution is trivial. "
            "Use `epiwkb simulate` or `epiwkb extinction`, or add a reaction that leaves it."
        )

    def _explain_in_time(self, block: Floats, fault: float) -> NoReturn:
        system = self.system
        # A lane whose window could not be begun is marked by a negative end.
        block = block[:, block[WINDOW_END] < 0 if (block[WINDOW_END] < 0).any() else block[DEADLINE] >= 0]
        state, variables, _ = np.split(block[STATE:], np.cumsum([system.dimension, len(system.model.variables)]))
        counts, times = system.counts(state), block[CLOCK]
        if fault == renewal.INVALID_RATE:
            for moments in (times, np.nextafter(times, 0)):  # A schedule's old value holds to its window's very end.
                system.require_valid_rates(counts, time=moments, variables=variables)
        causes = {
            renewal.INVALID_COUNT: (
                "an event would make a count negative, or not finite. Keep it in range with max. "
                "The shares that move from one species must add up to between 0 and 1."
            ),
            renewal.ENDLESS_EVENTS: "the events set one another off without end. Change their conditions.",
        }
        cause = causes.get(int(fault), "a rate grows past any bound, or is not a number. Correct it, or stop earlier.")
        raise EpiwkbError(f"{system}: at t = {times[0]:.6g}, with {system.describe(counts[:, 0])}, {cause}")


def jump_stepper(system: System, lanes: int, may_end: bool = False, followed: int | None = None) -> Stepper:
    """Takes STEPS events in every lane, draws no waiting times, and leaves the total rate in TOTAL.

    A total of zero is a fault, unless the process `may_end`. PEAK and HIGHEST are kept for the `followed` coordinate.
    """
    source = jump_source(system, lanes, register_width(), vectors_in_flight(system), may_end, followed)
    return compiled(system, lanes, source)


@lru_cache(maxsize=16)
def drift_stepper(system: System, lanes: int) -> Stepper:
    """Takes no event. In place of the control array it fills one of shape (coordinates, lanes) with the drift.

    If rates change, that is at the time CLOCK, and with the inputs that `settling_stepper` left.
    """
    width, layout, inputs = register_width(), layout_of(lanes), ""
    if not system.is_steady:
        clock = f"load(block, {layout['CLOCK']} + first, {width})"
        inputs = f", {changing.held_rows(system, layout, 'first', width)} + ({clock},)"
    stores = (f"store(drift, {axis * lanes} + first, {value})" for axis, value in enumerate(listing.drift(system)))
    loop = _DRIFT_LOOP.format(lanes=lanes, width=width, inputs=inputs, storing=indent("\n".join(stores), 2 * "    "))
    return compiled(
        system, lanes, listing.running_sums(system) + listing.block_access(system, STATE, lanes, width) + loop
    )


def settling_stepper(system: System, lanes: int) -> Stepper:
    """Takes no reaction. It fires events and reads the inputs at CLOCK, and puts their next change in WINDOW_END."""
    return compiled(system, lanes, changing.settling_loop(system, layout_of(lanes)))


def chances_stepper(system: System, lanes: int, gone: tuple[int, ...]) -> Stepper:
    """Takes no event. In place of the control array it fills one of shape (1 + channels, lanes).

    The first row is the mean wait, and the others each channel's chance of being next. All are zero where nothing can
    happen, or all the species `gone` are zero. The wait is negative where a rate is invalid.
    """
    width, channels = register_width(), range(len(system.channels))
    stores = (f"store(chances, {(1 + channel) * lanes} + first, wait * rates[{channel}])" for channel in channels)
    loop = _CHANCES_LOOP.format(
        lanes=lanes,
        width=width,
        total=" + ".join(f"rates[{channel}]" for channel in channels),
        goes_on="(0.0 < total) & (0.5 < watched_sum(constants, state))",
        storing=indent("\n".join(stores), 2 * "    "),
    )
    parts = listing.channel_rates(system), listing.valid_lanes(system), listing.watched_sum(system, gone)
    return compiled(system, lanes, "".join(parts) + listing.block_access(system, STATE, lanes, width) + loop)


def timed_stepper(system: System, lanes: int, watched: tuple[int, ...] = (), followed: int | None = None) -> Stepper:
    """Takes up to STEPS events, and returns as soon as any lane needs attention.

    That is when its next event would come after its DEADLINE, or the sum of the `watched` species has
    left LOW to HIGH. CLOCK is then the deadline, or the time of the event.
    HIGHEST is kept for the `followed` coordinate.
    """
    return compiled(system, lanes, timed_source(system, lanes, watched, followed))


def timed_lanes() -> int:
    """Two registers, whose chains of dependent operations overlap."""
    return 2 * register_width()


def vectors_in_flight(system: System) -> int:
    """How many vectors the loop without a clock advances in turn.

    One event is a chain of about 40 dependent cycles, and the processor overlaps the chains of different
    vectors. More of them need more registers than there are. These counts were the fastest measured, and each
    divides the 48 lanes of a block.
    """
    if len(system.jumps) > _MANY_REACTIONS:
        return 1
    if register_width() < 8:
        return 4
    return 6 if system.dimension <= 2 else 3


def jump_source(
    system: System, lanes: int, width: int, vectors: int, may_end: bool = False, followed: int | None = None
) -> str:
    layout = layout_of(lanes) | {"stride": width * vectors, "width": width, "axis": followed}
    functions = _model_functions(system, lanes, width, must_move=not may_end)
    loading, event, storing = _JUMP_LOADING, _JUMP_EVENT, _JUMP_STORING
    if may_end:
        functions += listing.chosen(system)
        event = "\n".join([*event.splitlines()[:-1], _STILL_OR_JUMPED])
    if followed is not None:
        loading, event, storing = map(add, (loading, event, storing), _FOLLOWING)

    def for_each_vector(template: str, depth: int) -> str:
        parts = (template.format(v=v, offset=v * width, **layout) for v in range(vectors))
        return indent("\n".join(parts), "    " * depth)

    return functions + _JUMP_LOOP.format(
        loading=for_each_vector(loading, depth=2),
        events=for_each_vector(event, depth=3),
        storing=for_each_vector(storing, depth=2),
        **layout,
    )


@lru_cache(maxsize=16)
def timed_source(system: System, lanes: int, watched: tuple[int, ...], followed: int | None = None) -> str:
    layout = layout_of(lanes) | {"axis": followed}
    functions = _model_functions(system, lanes, lanes, must_move=False) + listing.chosen(system)
    parts = {name: "" if followed is None else text.format(**layout) for name, text in _TIMED_FOLLOWING.items()}
    if watched:
        functions += listing.watched_sum(system, watched)
    if not system.is_steady:
        return functions + changing.timed_loop(system, layout_of(lanes), watched, parts["following"], parts["storing"])
    if watched:
        parts["storing"] += _STORE_WATCHED.format(**layout)
    return functions + _TIMED_LOOP.format(may_go_on=_IN_RANGE if watched else "in_time", **parts, **layout)


def _model_functions(system: System, lanes: int, width: int, must_move: bool) -> str:
    checking = listing.is_valid(system, must_move) if system.is_steady else ""
    parts = listing.running_sums(system), checking, listing.jumped(system)
    return "".join(parts) + listing.block_access(system, STATE, lanes, width)


def layout_of(lanes: int) -> dict[str, int]:
    """Where each row starts in the flat block, and where each entry is in the control array."""
    rows = {"TOTAL": TOTAL, "LAST_EVENT": LAST_EVENT, "CLOCK": CLOCK, "DEADLINE": DEADLINE}
    rows |= {"LOW": LOW, "HIGH": HIGH, "WATCHED": WATCHED, "RESET": RESET, "PEAK": PEAK, "HIGHEST": HIGHEST}
    rows |= {"WINDOW_END": WINDOW_END, "REJECTED": REJECTED, "STATE": STATE}
    return {name: row * lanes for name, row in rows.items()} | {"lanes": lanes, "STEPS": STEPS, "FAULT": FAULT}


def compiled(system: System, lanes: int, source: str) -> Stepper:
    function = generated(_IMPORTS + ("" if system.is_steady else changing.IMPORTS) + source)
    return Stepper(system, function.address, listing.constants_of(system), lanes)
