"""Write the source of the functions that a stepper needs of a model. The main ones are:

    running_sums(constants, state)     the channels' rates, summed one after another. The last is the total.
    is_valid(constants, state, total)  whether no lane has a rate that is negative, not finite, or overdraws.
    jumped(state, sums, target)        the state after the first channel whose running sum passes the target.

A `state` is a tuple of lanes, one for each coordinate. If rates change, the functions also take the tuple `inputs` of
`inputs.py`. docs/methods/stepper.md shows the result for one model.
"""

from itertools import pairwise

import numpy as np
import sympy

from epiwkb.common.arrays import Floats
from epiwkb.model.process.system import System
from epiwkb.model.spec.calculus import symbols_in
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.network import SIZE
from epiwkb.model.spec.printing import Shared, factors, shared_parts, source, varies
from epiwkb.numerics.stepping import proofs
from epiwkb.numerics.stepping.inputs import inputs_of


def constants_of(system: System) -> Floats:
    """The array that the functions read: the parameters, N, and each species' offset. So a sweep compiles once.

    Then each schedule has the period, its times and its values.
    """
    schedules = (part for table in system.calendar.tables for part in ([system.calendar.period], *table))
    return np.concatenate([system.constants, system.offset, *schedules], dtype=float)


def schedule_places(system: System) -> list[str]:
    """Where each schedule begins in that array, and how many times it has."""
    places, first = [], len(system.constants) + len(system.offset)
    for table in system.calendar.tables:
        places.append(f"{first}, {len(table.times)}")
        first += 1 + 2 * len(table.times)
    return places


def running_sums(system: System) -> str:
    rates = system.by_channel(propensities_of(system))
    lines, names = _summed(system, rates)
    return _function(f"running_sums(constants, state{_more(system)})", _unpack(system, rates) + lines, _tuple(names))


def _summed(system: System, rates: list[sympy.Expr]) -> tuple[list[str], list[str]]:
    """The lines that add up the `rates` one after another, and the name of each sum."""
    rates = list(map(_factored, rates))
    shared, lines = _shared(rates)
    names: list[str] = []
    for channel, rate in enumerate(rates):
        value = _fused(rate, names[-1] if names else None, shared)
        if not (names or varies(rate)):
            value = _as_lanes(system, value)
        names.append(f"sum{channel}")
        lines.append(f"{names[-1]} = {value}")
    return lines, names


def channel_rates(system: System) -> str:
    """`channel_rates(constants, state)` has each by itself, since a difference of sums would lose a small one."""
    rates = system.by_channel(propensities_of(system))
    lines, values = values_of(rates)
    values = [value if varies(rate) else _as_lanes(system, value) for rate, value in zip(rates, values, strict=True)]
    return _function("channel_rates(constants, state)", _unpack(system, rates) + lines, _tuple(values))


def values_of(formulas: list[sympy.Expr]) -> tuple[list[str], list[str]]:
    """Lines to run first, and then the source of each."""
    shared, lines = _shared(formulas)
    return lines, [_fused(formula, None, shared) for formula in formulas]


def _shared(formulas: list[sympy.Expr]) -> tuple[Shared, list[str]]:
    """The names of their common parts, and the lines that work those out."""
    names, sources = shared_parts(formulas, _factor)
    return names, [f"{name} = {text}" for name, text in sources.items()]


def is_valid(system: System, must_move: bool) -> str:
    """With `must_move`, a total rate of zero is invalid too."""
    lines = _validity(system, ["0.0 < total"] if must_move and proofs.may_stop(system) else [])
    return _function("is_valid(constants, state, total)", lines, "everywhere(valid)" if lines else "True")


def valid_lanes(system: System) -> str:
    """`valid_lanes(constants, state, total)` is a mask, which tells each lane apart."""
    return _function(
        f"valid_lanes(constants, state, total{_more(system)})", _validity(system, ["0.0 <= total"]), "valid"
    )


def needs_checking(system: System) -> bool:
    return bool(_validity(system, []))


def bounds(system: System) -> str:
    """`bounds(constants, state, inputs)` has the running sums of the channels' lower bounds, and the upper bound."""
    inputs = inputs_of(system)
    lines = _unpack(system, [*inputs.lows, inputs.gap, *inputs.steps_an_event.values()])
    lines += [f"{name} = {_fused(step)}" for name, step in inputs.steps_an_event.items()]
    sums, names = _summed(system, inputs.lows)
    return _function(
        "bounds(constants, state, inputs)", lines + sums, f"{_tuple(names)}, {_fused(inputs.gap, names[-1])}"
    )


def past_the_lows(system: System) -> str:
    """The running sums to choose by: `lows` where the target is below them, and else what lies beyond their total."""
    lines, channels = ["is_sure, beyond = target < lows[-1], lows[-1]"], range(len(system.channels))
    for channel in channels:
        lines.append(f"beyond = maximum(lows[-1] + (sums[{channel}] - lows[{channel}]), beyond)")
        lines.append(f"sum{channel} = where(is_sure, lows[{channel}], beyond)")
    return _function("past_the_lows(lows, sums, target)", lines, _tuple([f"sum{c}" for c in channels]))


def conditions_hold(system: System) -> str:
    """`conditions_hold(constants, state, inputs)` is a mask of the lanes in which no event's condition has turned."""
    read = [condition - memory for condition, memory in conditions_on_counts(system)]
    return _function("conditions_hold(constants, state, inputs)", _unpack(system, read), none_has_turned(system))


def conditions_on_counts(system: System) -> list[tuple[sympy.Expr, sympy.Symbol]]:
    """Each with the memory of whether it held."""
    pairs = [] if system.is_steady else zip(inputs_of(system).conditions, inputs_of(system).memories, strict=True)
    return [pair for pair in pairs if varies(pair[0])]


def none_has_turned(system: System) -> str:
    """The mask of the lanes in which each of the `conditions_on_counts` is as it was. It is empty without any."""
    pairs = conditions_on_counts(system)
    return " & ".join(f"(absolute({source(condition)} - {memory}) < 0.5)" for condition, memory in pairs)


def _validity(system: System, tests: list[str]) -> list[str]:
    """Lines that set `valid` from these `tests`, and from one for each fault that cannot be ruled out."""
    counts, of_rates = system.model.counts, []  # Each test of a rate, with {} for the rate, and what else it reads.
    for reaction, rate in zip(system.model.reactions, propensities_of(system), strict=True):
        if proofs.may_be_negative(system, reaction):
            of_rates.append(("0.0 <= fma(0.0, total, {})", [rate]))  # The product makes lanes of a constant rate.
        if proofs.may_be_infinite(system, reaction):
            tests.append("total < 1e308")
        for species, change in enumerate(reaction.change):
            if change < 0 and proofs.may_overdraw(system, reaction, species):
                of_rates.append((f"({float(-change)} <= {counts[species]}) | ({{}} <= 0.0)", [rate, counts[species]]))
    formulas = [formula for _, read in of_rates for formula in read]
    shared, lines = _shared(list(dict.fromkeys(formulas)))
    tests += [test.format(source(rate, shared)) for test, (rate, *_) in of_rates]
    lines = _unpack(system, formulas) + lines if tests else []
    for index, test in enumerate(dict.fromkeys(tests)):
        lines.append(f"valid = valid & ({test})" if index else f"valid = {test}")
    return lines


def jumped(system: System) -> str:
    """There is no branch, so lanes that choose different channels still move together.

    Each count takes the last channel's jump. The target lies below the running sum of its own channel
    and of every later one. So adding, for each such sum, that channel's jump less the next one's
    telescopes to the right jump.
    """
    lines = _unpack(system, [])
    for species, steps in zip(system.free, system.channel_jumps.T.tolist(), strict=True):
        count = f"n{species}"
        if steps[-1]:
            lines.append(f"{count} = {count} + {float(steps[-1])}")
        for channel, (own, following) in enumerate(pairwise(steps)):
            if own != following:
                lines.append(f"{count} = where(target < sums[{channel}], {count} + {float(own - following)}, {count})")
    return _function("jumped(state, sums, target)", lines, state_tuple(system))


def drift(system: System) -> list[str]:
    """For each coordinate, Σ (jump × rate) in terms of the running sums, by the same telescoping."""
    formulas = []
    for steps in system.channel_jumps.T.tolist():
        weights = (own - following for own, following in pairwise([*steps, 0]))
        terms = [f"{float(w)} * sums[{channel}]" for channel, w in enumerate(weights) if w]
        formulas.append(" + ".join(terms) or "0.0 * sums[0]")  # It may be that only an event changes it.
    return formulas


def chosen(system: System) -> str:
    """`chosen(mask, state, other)` is `state` in the lanes of the mask, and `other` in the rest."""
    parts = [f"where(mask, state[{axis}], other[{axis}])" for axis in range(system.dimension)]
    return _function("chosen(mask, state, other)", [], _tuple(parts))


def watched_sum(system: System, watched: tuple[int, ...]) -> str:
    """`watched_sum(constants, state)` adds up the counts of the `watched` species. Without any, it is 1."""
    counts = [system.model.counts[species] for species in watched]
    total = " + ".join(map(str, counts)) or _as_lanes(system, "1.0")
    return _function("watched_sum(constants, state)", _unpack(system, counts), total)


def block_access(system: System, first_row: int, lanes: int, width: int) -> str:
    """`load_lanes` and `store_lanes`, for the state and the generator in `width` lanes from `lane` on."""
    state = [f"block, {(first_row + axis) * lanes} + lane" for axis in range(system.dimension)]
    random = [f"block, {row * lanes} + lane" for row in (0, 1)]
    loads = [
        f"state = {_tuple([f'load({place}, {width})' for place in state])}",
        f"random = {_tuple([f'reinterpret(load({place}, {width}))' for place in random])}",
    ]
    stores = [f"store({place}, state[{axis}])" for axis, place in enumerate(state)]
    stores += [f"store({place}, reinterpret(random[{word}]))" for word, place in enumerate(random)]
    loading = _function("load_lanes(block, lane)", loads, "state, random")
    return loading + _function("store_lanes(block, lane, state, random)", stores, None)


def _function(signature: str, lines: list[str], result: str | None) -> str:
    body = [*lines, f"return {result}"] if result else lines
    return f"@inline\ndef {signature}:\n" + "".join(f"    {line}\n" for line in body) + "\n"


def _tuple(items: list[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"


def state_tuple(system: System) -> str:
    return _tuple([f"n{species}" for species in system.free])


def inputs_tuple(system: System) -> str:
    return _tuple([*map(str, inputs_of(system).held), "t"])


def propensities_of(system: System) -> list[sympy.Expr]:
    return [r.propensity for r in system.model.reactions] if system.is_steady else inputs_of(system).propensities


def _more(system: System) -> str:
    return "" if system.is_steady else ", inputs"


def _unpack(system: System, formulas: list[sympy.Expr]) -> list[str]:
    """Lines that name the coordinates, and each constant, input and dependent count that `formulas` use."""
    used = [symbol for formula in formulas for symbol in symbols_in(formula)]
    lines = [*named_constants(system, used), f"{state_tuple(system)} = state"]
    if not system.is_steady and not {TIME, *inputs_of(system).held}.isdisjoint(used):
        lines.append(f"{inputs_tuple(system)} = inputs")
    return lines + dependent_counts(system, used)


def named_constants(system: System, used: list[sympy.Symbol]) -> list[str]:
    return [f"{name} = constants[{i}]" for i, name in enumerate([*system.model.constants, SIZE]) if name in used]


def dependent_counts(system: System, used: list[sympy.Symbol]) -> list[str]:
    return [
        f"{count} = {_dependent(system, species, offset=f'constants[{len(system.constants) + species}]')}"
        for species, count in enumerate(system.model.counts)
        if count in used and species not in system.free
    ]


def _dependent(system: System, species: int, offset: str) -> str:
    """A count that a conservation law fixes. The arithmetic is on whole numbers, so it is exact."""
    value, weights = offset, system.matrix[species]
    for weight, free in zip(weights, system.free, strict=True):
        if weight:
            value = f"fma({float(weight)}, n{free}, {value})"
    if not weights.any():
        value = _as_lanes(system, value)
    return value if system.denominator == 1 else f"{value} / {float(system.denominator)}"


def _as_lanes(system: System, scalar: str) -> str:
    """Adding zero times a vector copies a scalar to every lane."""
    return f"fma(0.0, n{system.free[0]}, {scalar})"


def _factored(rate: sympy.Expr) -> sympy.Expr:
    """a S I + b S as S (a I + b), which is one operation fewer."""
    terms = sympy.Add.make_args(rate)
    in_every_term = set.intersection(*(set(sympy.Mul.make_args(term)) for term in terms))
    common = sympy.Mul(*filter(varies, in_every_term))
    return common * sympy.Add(*(term / common for term in terms))


def _fused(expression: sympy.Expr, addend: str | None = None, shared: Shared | None = None) -> str:
    """Source for `expression + addend`, with each term joined to the sum so far by a fused multiply-add."""
    for term in sorted(sympy.Add.make_args(expression), key=varies):
        *leading, last = (_factor(part, shared or {}) for part in factors(term))
        if addend is None:
            addend = f"({' * '.join([*leading, last])})"
        elif leading:
            addend = f"fma({' * '.join(leading)}, {last}, {addend})"
        else:
            addend = f"({last} + {addend})"
    return str(addend)


def _factor(part: sympy.Expr, shared: Shared) -> str:
    return _fused(part, None, shared) if part.is_Add and part not in shared else source(part, shared)
