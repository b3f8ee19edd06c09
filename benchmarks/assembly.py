"""Read the machine code of SIR's inner loop, and set its speed beside the limit that the code allows."""

import os
import re
import tempfile
from collections import Counter
from typing import Any
from unittest import mock

import numba

from benchmarks.simulators import Case
from benchmarks.speed import stationary_speed
from benchmarks.timing import publish, timed, use_one_core
from epiwkb.numerics.kernels import generated
from epiwkb.numerics.stepping import stepper

PARTS = {
    "generator": r"vp(add|xor|sll|srl|rol|or|and|ternlog)",
    "rates": r"v(fmadd|fnmadd|mul|sub)",
    "choice": r"v(cmp|fmsub)",
    "update": r"v(add|blend)",
}
VECTOR_OPERATIONS_A_CYCLE = 2
"""For 512-bit vectors, on AMD Zen 4 and on Intel's servers alike."""


@numba.njit
def _multiply_chain(value: int, times: int) -> int:
    for _ in range(times):
        value *= value
    return value


def cycles_a_second() -> float:
    """A chain of whole-number multiplications takes three cycles each."""
    _multiply_chain(3, 1)
    return 9e8 / min(timed(lambda: _multiply_chain(3, 300_000_000))[0] for _ in range(3))


def inner_loop(case: Case) -> list[str]:
    """The longest stretch of code between two labels."""
    compiled: list[Any] = []

    def keep(*arguments: Any) -> Any:
        compiled.append(generated(*arguments))
        return compiled[-1]

    with mock.patch.object(stepper, "generated", keep):
        stepper.jump_stepper(case.system, 48)
    blocks = re.split(r"\n\.LBB\w+:", compiled[0]._library.get_asm_str())
    body = max(blocks, key=lambda block: block.count("vcmp"))
    return [line.strip() for line in re.split(r"\n\tj\w+", body)[0].splitlines() if line.startswith("\t")]


def main() -> None:
    case = Case("SIR, N = 1e5")
    loop, width = inner_loop(case), stepper.register_width()
    copies = stepper.vectors_in_flight(case.system)
    counts = Counter(part for line in loop for part, pattern in PARTS.items() if re.match(pattern, line))
    clock, speed = cycles_a_second(), max(stationary_speed(case) for _ in range(5))
    limit = clock * width * VECTOR_OPERATIONS_A_CYCLE * (8 / width) / (counts.total() / copies)
    rows: list[list[Any]] = [
        ["doubles in a vector", width],
        ["vectors in flight", copies],
        *([f"operations a vector of events: {part}", number / copies] for part, number in counts.items()),
        ["spill loads and stores a vector of events", sum("(%rsp" in line for line in loop) / copies],
        ["clock, GHz", clock / 1e9],
        ["limit, millions of events a second", f"{limit / 1e6:.0f}"],
        ["best of 5, with the histogram", f"{speed / 1e6:.0f} ({speed / limit:.0%} of the limit)"],
    ]
    publish("the inner loop", ["of stationary SIR", "value"], rows)


if __name__ == "__main__":
    use_one_core()
    with tempfile.TemporaryDirectory() as os.environ["EPIWKB_CACHE"]:  # Cached code has no assembly to read.
        main()
