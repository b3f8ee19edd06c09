"""One outbreak: how the exact method grows with N, and the standard rare events beside Storm and rebop."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import rebop
import stormpy

import epiwkb
from benchmarks.timing import fresh_python, publish, timed, use_one_core

TARGET = 0.05
"""The relative standard error that sampling is priced at."""
PLAIN_RUNS = 2000


class Case(NamedTuple):
    """A birth–death chain X. Each reaction is a mass-action constant, the X that it needs, and the change in X."""

    start: int
    reactions: tuple[tuple[float, int, int], ...]
    level: int
    until: float
    true: float


CASES = {
    "birth and death": Case(40, ((1, 0, 1), (0.025, 1, -1)), 80, 100, 2.985961e-7),
    # A → B at 0.12 (100 − B), which no mass-action law in B alone can write: see `_rates`.
    "isomers": Case(0, (), 30, 10, 1.191148e-5),
    "Schlögl": Case(0, ((3 / 25, 2, 1), (12.5, 0, 1), (0.6 / 625, 3, -1), (2.95, 1, -1)), 92, 2, 5.419258e-5),
}


def _rates(case: Case) -> list[tuple[str, int]]:
    if not case.reactions:
        return [("0.12 * (100 - X)", 1), ("X", -1)]
    return [
        (" * ".join([repr(float(constant)), *(f"(X - {taken})" for taken in range(needs))]), change)
        for constant, needs, change in case.reactions
    ]


def model_file(case: Case, folder: Path) -> Path:
    reactions = [{"reaction": "-> X" if change > 0 else "X ->", "rate": rate} for rate, change in _rates(case)]
    (path := folder / "model.yaml").write_text(json.dumps({"species": {"X": case.start}, "reactions": reactions}))
    return path


def by_storm(case: Case, folder: Path) -> float:
    """It is asked for the one level, at which its chain stops, with its default precision."""
    lines = [f"<> X < {case.level} & {rate} > 0 -> {rate} : (X' = X + ({change}));" for rate, change in _rates(case)]
    text = ["ctmc", "module chain", f"X : [0..{case.level}] init {case.start};", *lines, "endmodule"]
    (path := folder / "model.prism").write_text("\n".join(text).replace("X", "n"))  # X is one of its operators.
    program = stormpy.parse_prism_program(str(path))
    (query,) = stormpy.parse_properties(f"P=? [F<={case.until} n >= {case.level}]", program)
    chain = stormpy.build_model(program, [query])
    return float(stormpy.model_checking(chain, query)[chain.initial_states[0]])


def rebop_seconds_a_run(case: Case) -> float:
    """It records the last state alone. To see the peak it would have to record every event, and be slower."""
    chain = rebop.Gillespie()
    for constant, needs, change in case.reactions:
        chain.add_reaction(constant, ["X"] * needs, ["X"] * (needs + change))
    if not case.reactions:
        chain.add_reaction(0.12, ["A"], ["X"])
        chain.add_reaction(1, ["X"], ["A"])
    # The compiled core, without the wrapper that builds a dataset from each run.
    core = chain.gillespie
    core.set_init({"X": case.start} | ({} if case.reactions else {"A": 100}))
    return timed(lambda: [core.run(case.until, 1, params={}, seed=run) for run in range(PLAIN_RUNS)])[0] / PLAIN_RUNS


def command(*arguments: object) -> tuple[float, float, dict[str, Any]]:
    seconds, megabytes, output = fresh_python("-m", "epiwkb", "outbreak", *arguments, "--json")
    return seconds, megabytes, json.loads(output)


def commands(folder: Path) -> None:
    """On all the cores. Each is run once before, cheaply, to compile it."""
    rows: list[list[Any]] = []
    for measure, size in (
        ("final-size", 1e3),
        ("final-size", 1e4),
        ("final-size", 1e5),
        ("final-size", 4e5),
        ("peak", 1e3),
    ):
        command("closed-sir", "--size", 10, "--measure", measure)
        seconds, megabytes, _ = command("closed-sir", "--size", size, "--measure", measure, "--method", "exact")
        rows.append([f"`closed-sir` at {size:g}, {measure}", "`exact`", seconds, megabytes, ""])
    asked = {
        name: ((model_file(case, folder / name), "--measure", "peak", "--until", case.until), case.level, case.true)
        for name, case in CASES.items()
    }
    for name, (question, level, true) in (
        asked | {"SEIR": (("closed-seir", "--size", 1e4), 8400, 4.265287e-8)}
    ).items():
        arguments = *question, "--above", level - 1, "--method", "splitting"
        command(*arguments, "--error", 1)
        seconds, megabytes, summary = command(*arguments)
        found = f"{summary['probability_above'] / true:.3f} ± {summary['probability_above_stderr'] / true:.3f}"
        rows.append([name, "`splitting`", seconds, megabytes, found])
    publish("one outbreak", ["question", "method", "seconds", "peak MB", "over the truth"], rows)


def beside_peers(folder: Path) -> None:
    rows = []
    for name, case in CASES.items():

        def ours(method: str, case: Case = case, name: str = name) -> dict[str, Any]:
            question: dict[str, Any] = {"measure": "peak", "until": case.until, "above": case.level - 1}
            return epiwkb.outbreak(folder / name / "model.yaml", method=method, **question).summary

        ours("exact"), ours("splitting")
        (exact_seconds, exact), (split_seconds, split) = timed(lambda: ours("exact")), timed(lambda: ours("splitting"))
        storm_seconds, storm = timed(lambda case=case, name=name: by_storm(case, folder / name))  # type: ignore[misc]
        split_seconds *= (split["probability_above_stderr"] / case.true / TARGET) ** 2
        plain_seconds = rebop_seconds_a_run(case) / (case.true * TARGET**2)
        difference = abs(storm / exact["probability_above"] - 1)
        assert math.isclose(exact["probability_above"], case.true, rel_tol=1e-6)
        rows.append([name, exact_seconds, storm_seconds, f"{difference:.0e}", split_seconds, plain_seconds])
    header = ["case", "`exact`", "Storm", "their relative difference", "`splitting` to 5%", "rebop to 5%"]
    publish("one outbreak beside peers", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for each in CASES:
            (Path(scratch) / each).mkdir()
        commands(Path(scratch))
        use_one_core()
        beside_peers(Path(scratch))
