"""Generate the inner loop of Gillespie's direct method for one reaction network.

A stepper advances a *block*: an array with one column a replica and the rows named below. The
choice of reaction has no branch, so all lanes take one event at a time together.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

import numpy as np
import sympy

from epiwkb.arrays import Floats
from epiwkb.errors import EpiwkbError
from epiwkb.kernels import generated
from epiwkb.model.printing import factors, source, varies
from epiwkb.model.system import System
from epiwkb.simulation.lanes import register_width

# Rows of a block. The first two hold the generator's state, and the counts start at STATE.
TOTAL, LAST_EVENT, CLOCK, DEADLINE, LOW, HIGH, WATCHED, STATE = range(2, 10)
# Entries of the control array: the events to take (and then those left), and whether a rate was invalid.
STEPS, FAULT = range(2)

_HEADER = """\
from epiwkb.simulation.lanes import (
    absolute, align_stack, everywhere, exp, fma, guarded, load, log, maximum, minimum, power,
    reinterpret, sqrt, store, tanh, where
)
from epiwkb.simulation.streams import draw, exponential

def generated(block, constants, control):
    align_stack()
"""


@dataclass(frozen=True)
class Stepper:
    system: System
    address: int
    constants: Floats
    lanes: int

    def block(self) -> Floats:
        """Zeros aligned to a cache line, so that no vector straddles two."""
        size = (STATE + self.system.dimension) * self.lanes
        memory = np.zeros(size + 8)
        skip = -memory.ctypes.data % 64 // 8
        return memory[skip : skip + size].reshape(-1, self.lanes)

    def explain_fault(self, block: Floats) -> NoReturn:
        """The stepper stops before it leaves an invalid state, so that state is in the block."""
        system = self.system
        counts = system.counts(block[STATE:])
        system.require_valid_rates(counts)
        stuck = system.describe(counts[:, np.argmin(system.rates_of_counts(counts).sum(axis=0))])
        raise EpiwkbError(
            f"{system}: {stuck} is an absorbing state, so the long-run distribution is trivial. "
            "Use `epiwkb simulate` or `epiwkb extinction`, or add a reaction that leaves it."
        )


def jump_stepper(system: System, lanes: int) -> Stepper:
    """Takes STEPS events in every lane, draws no waiting times, and leaves the total rate in TOTAL."""
    writer, copies = _Writer(system, lanes, register_width()), copies_in_flight(system)
    checks = writer.checks(None if _never_stops(system) else "0.0 < total")
    event = [*writer.rates(), *checks, *(_stop_unless("valid") if checks else []), *writer.choice(), *writer.move()]
    body = [
        *_for_each_copy([f"lane = first + COPY * {writer.width}", *writer.load()], copies),
        "for _ in range(steps):",
        *_indent(_for_each_copy(event, copies)),
        *_for_each_copy([*writer.rates(), *writer.store({TOTAL: "total"})], copies),
    ]
    return writer.compile([f"for first in range(0, {lanes}, {copies * writer.width}):", *_indent(body)])


def timed_stepper(system: System, lanes: int, watched: tuple[int, ...] = ()) -> Stepper:
    """Takes up to STEPS events, and returns as soon as any lane needs attention.

    That is when its next event would come after its DEADLINE, or the sum of the `watched` species
    leaves LOW to HIGH. CLOCK is then the deadline, or the time of the event. An event that comes too
    late is put back with its random numbers, and is drawn again by the next call. So deadlines do not
    change a run. A lane whose deadline is negative is idle.
    """
    writer = _Writer(system, lanes, lanes)
    rows = {LAST_EVENT: "last", DEADLINE: "deadline", LOW: "low", HIGH: "high"}
    total = " + ".join(f"n{species}" for species in watched)
    inside = f" & (low <= {total}) & ({total} <= high)" if watched else ""
    event = [
        *writer.rates(),
        *(checks := writer.checks()),
        *(_stop_unless("valid") if checks else []),
        "before0, before1 = g0, g1",
        "uniform, g0, g1 = draw(g0, g1)",
        "clock = last + exponential(uniform) / absolute(total)",
        "going = clock < deadline",
        *writer.choice(),
        *writer.move("going"),
        "steps -= 1",
        *(writer.dependents() if watched else []),
        f"if not everywhere((going{inside}) | idle):",
        "    g0 = reinterpret(where(going, reinterpret(g0), reinterpret(before0)))",
        "    g1 = reinterpret(where(going, reinterpret(g1), reinterpret(before1)))",
        "    last = where(going, clock, last)",
        "    clock = minimum(clock, deadline)",
        "    break",
        "last = clock",
    ]
    return writer.compile(
        [
            "lane = 0",
            *writer.load(rows),
            "clock = last",
            "idle = deadline < 0.0",
            "while steps > 0:",
            *_indent(event),
            *writer.dependents(),
            *writer.store({LAST_EVENT: "last", CLOCK: "clock"} | ({WATCHED: total} if watched else {})),
            f"control[{STEPS}] = steps",
        ]
    )


def copies_in_flight(system: System) -> int:
    """Registers' worth of lanes in flight. One event is a chain of 40 cycles, so one alone would idle."""
    if len(system.jumps) > 16:  # So many rates keep the processor busy alone, and compile slowly.
        return 1
    if register_width() < 8:
        return 4
    return 6 if system.dimension <= 2 else 3


def _for_each_copy(lines: list[str], copies: int) -> list[str]:
    """The lines again for each copy, with its own variables. The processor overlaps the copies by itself."""
    own = re.compile(r"\b(lane|[ng]\d+|sum\d+|total|valid|uniform|target)\b")
    return [own.sub(rf"\1_{copy}", line).replace("COPY", str(copy)) for copy in range(copies) for line in lines]


def _stop_unless(valid: str) -> list[str]:
    return [f"if not everywhere({valid}):", f"    control[{FAULT}] = 1.0", "    break"]


def _never_stops(system: System) -> bool:
    """Whether some rate is surely positive: a constant one, or one for each species of a conserved total."""
    model, alone = system.model, set()
    signs = {
        k: sympy.Dummy(positive=True) for k, value in zip(model.constants, system.constants, strict=False) if value > 0
    }
    for reaction in model.reactions:
        rate = reaction.rate.xreplace(signs)
        if any(reaction.change):
            if rate.is_positive:
                return True
            alone |= {species for species, count in enumerate(model.counts) if (rate / count).is_positive}
    laws = [
        {species, *np.array(system.free)[row != 0]}
        for species, row in enumerate(system.matrix)
        if system.offset[species]
    ]
    return any(law <= alone for law in laws)


def _indent(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


class _Writer:
    """The fragments of source that the steppers share."""

    def __init__(self, system: System, lanes: int, width: int) -> None:
        self.system, self.lanes, self.width = system, lanes, width
        # Reactions with the same jump are one channel, and those that change nothing are none.
        self.channels: dict[tuple[int, ...], sympy.Expr] = {}
        for jump, reaction in zip(map(tuple, system.jumps.tolist()), system.model.reactions, strict=True):
            if any(jump):
                self.channels[jump] = self.channels.get(jump, 0) + reaction.propensity

    def compile(self, body: list[str]) -> Stepper:
        system = self.system
        names = [*map(str, system.model.constants), "N", *(f"offset{s}" for s in range(len(system.offset)))]
        lines = [f"{name} = constants[{index}]" for index, name in enumerate(names)]
        lines += [f"steps = int(control[{STEPS}])", *body]
        function = generated(_HEADER + "\n".join(_indent(lines)) + "\n", Path(__file__).parent)
        return Stepper(system, function.address, np.r_[system.constants, system.offset], self.lanes)

    def load(self, rows: dict[int, str] | None = None) -> list[str]:
        def at(row: int) -> str:
            return f"load(block, {row * self.lanes} + lane, {self.width})"

        lines = [f"g{row} = reinterpret({at(row)})" for row in range(2)]
        return lines + [f"{name} = {at(row)}" for row, name in (self._state() | (rows or {})).items()]

    def store(self, rows: dict[int, str]) -> list[str]:
        rows = {row: f"reinterpret(g{row})" for row in range(2)} | self._state() | rows
        return [f"store(block, {row * self.lanes} + lane, {name})" for row, name in rows.items()]

    def dependents(self) -> list[str]:
        """Counts fixed by conservation laws. The arithmetic is on whole numbers, so it is exact."""
        system, lines = self.system, []
        for species, row in enumerate(system.matrix):
            if species not in system.free:
                value = f"offset{species}"
                for weight, free in zip(row, system.free, strict=True):
                    value = f"fma({float(weight)}, n{free}, {value})" if weight else value
                value = value if row.any() else f"fma(0.0, n{system.free[0]}, {value})"
                lines.append(f"n{species} = {value} / {float(system.denominator)}")
        return lines

    def rates(self) -> list[str]:
        """The running sums of the channels' rates, the last of which is `total`."""
        lines, before = self.dependents(), None
        for index, rate in enumerate(self.channels.values()):
            rate = _factored(rate)
            value = _fused(rate, before)
            if not before and not varies(rate):
                value = f"fma(0.0, n{self.system.free[0]}, {value})"
            lines.append(f"sum{index} = {value}")
            before = f"sum{index}"
        return [*lines, f"total = {before}"]

    def checks(self, also: str | None = None) -> list[str]:
        """Set `valid`, if a state can be invalid. Only what cannot be proved beforehand costs time here."""
        system, tests = self.system, [f"({also})"] if also else []
        values = zip(system.model.constants, system.constants, strict=False)
        signs = {k: sympy.Dummy(nonnegative=True) for k, value in values if value >= 0}
        for reaction in system.model.reactions:
            rate = reaction.rate
            if not rate.xreplace(signs).is_nonnegative:
                tests.append(f"(0.0 <= fma(0.0, total, {source(reaction.propensity)}))")
            if not rate.is_polynomial(*system.model.counts):
                tests.append("(total < 1e308)")
            for count, change in zip(system.model.counts, reaction.change, strict=True):
                if change < 0 and any(rate.xreplace({count: sympy.Integer(n)}) != 0 for n in range(-change)):
                    tests.append(f"(({float(-change)} <= {count}) | ({source(reaction.propensity)} <= 0.0))")
        return [f"valid = {'valid & ' * bool(index)}{test}" for index, test in enumerate(dict.fromkeys(tests))]

    def choice(self) -> list[str]:
        """A target in [0, total), so a channel whose rate is zero is never the first to pass it."""
        return ["uniform, g0, g1 = draw(g0, g1)", "target = fma(uniform, total, -1.0 * total)"]

    def move(self, mask: str | None = None) -> list[str]:
        """Take the last channel's jump, then correct it once for each running sum that passes the target."""
        lines = []
        for species, changes in zip(self.system.free, zip(*self.channels, strict=True), strict=True):
            count = f"n{species}"
            moved = "moved" if mask else count
            lines.append(f"{moved} = {count} + {float(changes[-1])}" if changes[-1] else f"{moved} = {count}")
            for index, (own, later) in enumerate(pairwise(changes)):
                if own != later:
                    lines.append(f"{moved} = where(target < sum{index}, {moved} + {float(own - later)}, {moved})")
            lines += [f"{count} = where({mask}, moved, {count})"] if mask else []
        return lines

    def _state(self) -> dict[int, str]:
        return {STATE + axis: f"n{species}" for axis, species in enumerate(self.system.free)}


def _factored(rate: sympy.Expr) -> sympy.Expr:
    """a S I + b S as S (a I + b), which is one operation fewer."""
    terms = [set(sympy.Mul.make_args(term)) for term in sympy.Add.make_args(rate)]
    common = sympy.Mul(*filter(varies, set.intersection(*terms)))
    return common * sympy.Add(*(term / common for term in sympy.Add.make_args(rate)))


def _fused(expression: sympy.Expr, addend: str | None = None) -> str:
    """Source for `expression + addend`, in fused multiply-adds."""
    for term in sorted(sympy.Add.make_args(expression), key=varies):
        *head, last = (_fused(part) if part.is_Add else source(part) for part in factors(term))
        if head and addend:
            addend = f"fma({' * '.join(head)}, {last}, {addend})"
        else:
            addend = f"({' * '.join([*head, last])}{f' + {addend}' if addend else ''})"
    return str(addend)
