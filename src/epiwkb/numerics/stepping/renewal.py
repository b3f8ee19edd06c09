"""Write the source that begins a lane's next window. It runs seldom, and so on one lane at a time, with plain floats.

    settle(block, constants, lane, t)   reads the schedules and the switches at the time t, and fires any events.
    renew(block, constants, lane)       does that, and then finds a window in which the bound wastes little.

Both return 0, or the number of a fault. `inputs.py` names the rows.
"""

from textwrap import indent

import sympy

from epiwkb.model.process.system import System
from epiwkb.model.spec.printing import source
from epiwkb.model.spec.timing import MOST_ROUNDS
from epiwkb.numerics.stepping import firing, listing
from epiwkb.numerics.stepping.inputs import inputs_of

INVALID_RATE, UNBOUNDED, INVALID_COUNT, ENDLESS_EVENTS = range(1, 5)

_SETTLE = """\
@apart
def settle(block, constants, lane, t):
{loading}
    until = inf
{schedules}
{before_firing}
    for _ in range({MOST_ROUNDS}):
{switches}
{firing}
    else:
        return {ENDLESS_EVENTS}
{moments}
{storing}
    block[{WINDOW_END} + lane] = until
    return 0

"""

_RENEW = """\
@apart
def renew(block, constants, lane):
    t = begin = block[{LAST_EVENT} + lane] = block[{CLOCK} + lane]
    next_uniform(block, lane, {lanes})  # It is known to have been too late for the last window.
    fault = settle(block, constants, lane, t)
    if fault:
        return fault
{loading}
    total = running_sums(constants, state, inputs)[-1]
    if not valid_lanes(constants, state, total, inputs):
        return {INVALID_RATE}
{window}    return 0

"""

_WINDOW = """\
    end = min(block[{WINDOW_END} + lane], longest_window(begin, total))
    while True:
{steps}
        waste = {gap} * (end - begin)
        if waste <= MOST_WASTE:
            break
        end = begin + shorter(end - begin, waste)
        if not end > begin:
            return {UNBOUNDED}
{storing}
    block[{WINDOW_END} + lane], block[{REJECTED} + lane] = end, 0.0
"""

_FAULTS = {"INVALID_RATE": INVALID_RATE, "UNBOUNDED": UNBOUNDED, "ENDLESS_EVENTS": ENDLESS_EVENTS}


def settle(system: System, layout: dict[str, int], is_random: bool = True) -> str:
    """`layout` has where each row of the block begins. Unless it `is_random`, a move takes its mean."""
    inputs, model, cells = inputs_of(system), system.model, _cells(system, layout)
    places = zip(model.clocks[1:], listing.schedule_places(system), strict=True)
    switches, moments = [], []
    for switch, moment in inputs.switches.items():
        # The root has a name, so that t − root is exactly zero in the window that begins there.
        slope, level = source(moment.slope), source(moment.at_zero)
        switches += [
            f"root_{switch} = plain_time({source(moment.root)})",
            f"{switch} = when({slope} * (t - root_{switch}) if abs(root_{switch}) < inf else {level}, 1.0, 0.0)",
        ]
        moments.append(f"until = sooner(until, root_{switch}, t)")
    set_counts = [model.counts[species] for species in (system.settings != 0).argmax(axis=1)]
    checks = [f"if not 0.0 <= {count} <= 2.0**53:\n    return {INVALID_COUNT}" for count in set_counts]
    return _SETTLE.format(
        loading=_lines(_loading(system, cells), 1),
        schedules=_lines([f"{name}, until = scheduled(constants, {place}, t, until)" for name, place in places], 1),
        switches=_lines(switches, 2),
        before_firing=_lines(firing.before(system), 1),
        firing=_lines([*firing.one_round(system, switches, layout["lanes"] if is_random else None), *checks], 2),
        moments=_lines(moments, 1),
        MOST_ROUNDS=MOST_ROUNDS,
        storing=_lines([f"{cell} = {name}" for name, cell in cells.items() if name not in inputs.bounds], 1),
        **layout,
        **_FAULTS,
    )


def renew(system: System, layout: dict[str, int]) -> str:
    inputs, cells, window = inputs_of(system), _cells(system, layout), ""
    if inputs.thins:
        window = _WINDOW.format(
            steps=_lines([f"{name} = {source(step)}" for name, step in inputs.steps.items()], 2),
            gap=source(inputs.gap),
            storing=_lines([f"{cells[name]} = {name}" for name in inputs.bounds], 1),
            **layout,
            **_FAULTS,
        )
    tuples = [f"state = {listing.state_tuple(system)}", f"inputs = {listing.inputs_tuple(system)}"]
    return _RENEW.format(loading=_lines([*_loading(system, cells), *tuples], 1), window=window, **layout, **_FAULTS)


def _cells(system: System, layout: dict[str, int]) -> dict[sympy.Symbol, str]:
    names = [*(system.model.counts[species] for species in system.free), *inputs_of(system).held]
    return {name: f"block[{layout['STATE'] + row * layout['lanes']} + lane]" for row, name in enumerate(names)}


def _loading(system: System, cells: dict[sympy.Symbol, str]) -> list[str]:
    """Every constant, row and dependent count by its name. The compiler drops those that are not used."""
    model = system.model
    rows = [f"{name} = {cell}" for name, cell in cells.items()]
    everything = [*model.constants, listing.SIZE, *model.counts]
    return [*listing.named_constants(system, everything), *rows, *listing.dependent_counts(system, everything)]


def _lines(lines: list[str], depth: int) -> str:
    return indent("\n".join(lines), "    " * depth)
