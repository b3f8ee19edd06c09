"""Write the source that fires a lane's events. It is the body of the loop in `settle`: see `renewal.py`.

In one round, each event whose condition has turned true fires. Those that only set go first, and all see the values
from before the round. Those that move follow, one by one. For event i,

    m<i>         is whether its condition held when it was last tested
    new<i>_<x>   is the value that it gives x
    due<i>       is whether it turned true between two events of the last round
    kept<i>_<x>  is the value that it took for x then
"""

from textwrap import indent

import sympy

from epiwkb.model.process.system import System
from epiwkb.model.spec.kinks import Drawn
from epiwkb.model.spec.moves import rounded
from epiwkb.model.spec.printing import source
from epiwkb.numerics.stepping.inputs import inputs_of


def before(system: System) -> list[str]:
    """The lines before the first round."""
    watchful = _watchful(system)
    kept = [f"kept{i}_{target} = 0.0" for i in watchful for target in system.model.events[i].assignments]
    return [*(f"due{i} = False" for i in watchful), *kept]


def one_round(system: System, switches: list[str], lanes: int | None) -> list[str]:
    """`switches` are the lines that compare the time. Without the number of `lanes`, a move takes its mean."""
    events, watchful = system.model.events, _watchful(system)
    if not events:
        return ["break"]
    conditions, lines = list(map(source, inputs_of(system).conditions)), []
    for i, condition in enumerate(conditions):
        lines.append(f"fires{i}, m{i} = {f'due{i} or ' * (i in watchful)}{condition} > m{i}, {condition}")
    lines.append(f"if not ({' or '.join(f'fires{i}' for i in range(len(events)))}):\n    break")
    setting = [i for i, event in enumerate(events) if not event.moves]
    for i in setting:
        lines += _values(system, i, "new", lanes)
        if i in watchful:
            lines.append(_if(f"due{i}", [f"new{i}_{x} = kept{i}_{x}" for x in events[i].assignments]))
    lines += [f"due{i} = False" for i in watchful]
    for i in [*setting, *(i for i, event in enumerate(events) if event.moves)]:
        steps = _values(system, i, "new", lanes) if events[i].moves else _total_afresh(system, i)
        steps += [f"{target} = new{i}_{target}" for target in events[i].assignments]
        tested = [j for j in watchful if events[j].condition.has(*events[i].assignments)]
        steps += switches if tested else []
        for j in tested:
            steps.append(_if(f"{conditions[j]} > m{j}", [f"due{j} = True", *_values(system, j, "kept", None)]))
            steps.append(f"m{j} = {conditions[j]}")
        lines.append(_if(f"fires{i}", steps))
    return lines


def _values(system: System, index: int, prefix: str, lanes: int | None) -> list[str]:
    """Lines that work out what an event assigns, and change nothing yet."""
    model, lines = system.model, []
    values = rounded(model.events[index].assignments, model.counts)
    names: dict[sympy.Expr, sympy.Symbol] = {}
    draws = {draw for value in values.values() for draw in value.atoms(Drawn)} if lanes else set()
    for draw in sorted(draws, key=lambda draw: draw.args[-1]):
        arguments = ", ".join(source(argument.xreplace(names)) for argument in draw.args[:-1])
        names[draw] = sympy.Symbol(f"drawn{draw.args[-1]}", integer=True)
        lines.append(f"{names[draw]} = binomial(block, lane, {lanes}, {arguments})")
    in_moments = {symbol for moment in inputs_of(system).switches.values() for symbol in moment.root.free_symbols}
    for target, value in values.items():
        text = source(value.xreplace(names))
        lines.append(f"{prefix}{index}_{target} = {f'plain_time({text})' if target in in_moments else text}")
    return lines


def _total_afresh(system: System, index: int) -> list[str]:
    """Lines for the new values of a total and of its entries. Another event may have just set other members."""
    model, assigned = system.model, system.model.events[index].assignments
    if not model.total or model.counts[model.total.species] not in assigned:
        return []
    total, *entries = model.counts[model.total.species :]
    members = {model.counts[member]: weight for member, weight in model.total.weights.items()}
    gain = " + ".join(
        f"{float(w)} * (new{index}_{count} - {count})" for count, w in members.items() if count in assigned
    )
    counted = [f"new{index}_{count} = {count} + max({gain}, 0.0)" for count in entries if count in assigned]
    return [f"new{index}_{total} = {total} + {gain}", *counted]


def _watchful(system: System) -> list[int]:
    return [index for index, event in enumerate(system.model.events) if event.between_events]


def _if(test: str, lines: list[str]) -> str:
    return f"if {test}:\n" + indent("\n".join(lines or ["pass"]), "    ")
