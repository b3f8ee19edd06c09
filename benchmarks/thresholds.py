"""Questions with a threshold, put to `auto`: how long each command takes, and whether its stated error holds.

Every truth is a closed form. None of these models set a constant of an error. The depth and the length of `exact`'s
first trial were chosen with their times in view.
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import numpy as np
import yaml
from scipy import stats

import epiwkb
from benchmarks.timing import print_table, publish
from epiwkb.errors import noted_warnings
from epiwkb.methods.core.threshold import aim_for

SEEDS = 8
ROUNDING = 1e-9
"""Relative, of a truth."""


class Case(NamedTuple):
    name: str
    question: str
    model: dict[str, Any]
    inputs: dict[str, Any]
    truth: float


def model(species: dict[str, Any], *reactions: str, **more: Any) -> dict[str, Any]:
    entries = [dict(zip(("reaction", "rate"), map(str.strip, text.split(":")), strict=True)) for text in reactions]
    return {"time_unit": "day", "species": species, "reactions": entries, **more}


def final_size_above(susceptible: int, first: int, escape: Callable[[Any], Any], above: int) -> float:
    """By the triangular equations of any SEIR. `escape(j)` is the chance that one case spares j given people."""
    with mpmath.workdps(50 + susceptible):
        law: list[Any] = []
        for last in range(above - first + 1):
            spared = escape(mpmath.mpf(susceptible - last))
            power, earlier = spared**first, mpmath.mpf(0)
            for k, chance in enumerate(law):
                earlier, power = earlier + math.comb(susceptible - k, last - k) * chance / power, power * spared
            law.append((math.comb(susceptible, last) - earlier) * power)
        return float(1 - sum(law))


def staged_epidemics() -> Iterator[Case]:
    for size, r0, latent, stages, first, thresholds in (
        (120, 1.8, 2, 2, 1, (20, 112)),
        (400, 0.9, 1, 3, 3, (30, 200)),
        (30, 3.0, 0, 4, 1, (27,)),
        (800, 1.3, 3, 1, 5, (300, 560)),
    ):
        classes = [f"E{k}" for k in range(latent)] + [f"I{k}" for k in range(stages)]
        force = f"{r0} * S * ({' + '.join(classes[latent:])}) / {size}"
        steps = [f"{a} -> {b} : {stages} * {a}" for a, b in zip(classes, [*classes[1:], ""], strict=True)]
        start = {"S": size - first} | dict.fromkeys(classes, 0) | {classes[0]: first}
        content = model(start, f"S -> {classes[0]} : {force}", *steps)
        for above in thresholds:
            truth = final_size_above(size - first, first, lambda j: (1 + r0 * j / size / stages) ** -stages, above)  # noqa: B023
            yield Case(
                f"{len(classes)} stages, N = {size}",
                "outbreak",
                content,
                {"species": classes[0], "above": above},
                truth,
            )

    silent = model(
        {"S": 249, "E": 1, "I": 0, "A": 0},
        *(
            "S -> E : S * (0.9 * I + 0.2 * A) / 250",
            "E -> I : 30 * E",
            "E -> A : 20 * E",
            "I -> : I / 3",
            "A -> : A / 5",
        ),
    )
    for above in (50, 235):
        truth = final_size_above(249, 1, lambda j: 0.6 / (1 + 2.7 * j / 250) + 0.4 / (1 + j / 250), above)
        yield Case("silent cases, stiff", "outbreak", silent, {"species": "E", "above": above}, truth)


def chains() -> Iterator[Case]:
    for r, stages, first, above in (
        (0.6, 2, 1, 10),
        (0.8, 3, 4, 150),
        (0.999, 1, 1, 1000),
        (1.4, 2, 2, 60),
        (0.3, 1, 1, 40),
    ):
        classes = [f"I{k}" for k in range(stages)]
        steps = [f"{a} -> {b} : {stages} * {a}" for a, b in zip(classes, [*classes[1:], ""], strict=True)]
        content = model(dict.fromkeys(classes, 0) | {"I0": first}, f"-> I0 : {r} * ({' + '.join(classes)})", *steps)
        # The hitting-time theorem: n cases have n − first offspring, which are negative binomial.
        sizes = np.arange(first, above + 1 if r > 0.9 else 100 * above)
        law = first / sizes * stats.nbinom(stages * sizes, stages / (stages + r)).pmf(sizes - first)
        truth = 1 - law.sum() if r > 0.9 else law[sizes > above].sum()
        yield Case(f"chain, R = {r}", "outbreak", content, {"species": "I0", "above": above}, truth)
    for size, r0, above in ((200, 0.9, 25), (60, 1.2, 45)):
        content = model({"S": size - 1, "I": 1}, f"S -> I : {r0} * S * I / {size}", "I -> S : I")
        odds = np.cumprod([1, *(size / (r0 * (size - count)) for count in range(1, above + 1))])
        yield Case(f"peak of SIS, N = {size}", "outbreak", content, {"measure": "peak", "above": above}, 1 / odds.sum())


def exposures() -> Iterator[Case]:
    """People who do not infect one another, so that the cases are binomial."""
    steps = "I -> H : I / 8", "I -> : I / 4", "H -> : H / 10"
    waning = model({"S": 2000, "I": 0, "H": 0}, "S -> I : 0.004 * exp(-t / 10) * S", *steps)
    for above in (80, 115):
        truth = stats.binom(2000, -math.expm1(-0.04 * -math.expm1(-3))).sf(above)
        yield Case("a source that wanes", "outbreak", waning, {"until": 30, "above": above}, truth)
    late = model({"S": 60, "I": 0}, "S -> I : h * S", "I -> : I", schedules={"h": {0: 0, 40: 0.05, 44: 0}})
    yield Case("a late exposure", "outbreak", late, {"above": 25}, stats.binom(60, -math.expm1(-0.2)).sf(25))
    campaign = {"events": [{"when": "t >= 5", "move": {"S -> V": 0.7}}]}
    protected = model({"S": 90, "I": 0, "V": 0}, "S -> I : 0.02 * S", "I -> : I", **campaign)
    chance = 1 - math.exp(-0.1) * (0.7 + 0.3 * math.exp(-0.3))
    yield Case("a campaign", "outbreak", protected, {"until": 20, "above": 24}, stats.binom(90, chance).sf(24))


def wards() -> Iterator[Case]:
    """Patients who pass through independently. Each count is Poisson, and so are the entries into it."""
    route = "E -> I : E / 3", "I -> H : I / 10", "I -> : I / 5", "H -> U : H / 40", "H -> : H / 10", "U -> : U / 12"
    hospital = model(dict.fromkeys("EIHU", 0), "-> E : 15", *route)
    for species, mean, above in (("H", 40, 50), ("H", 40, 72), ("U", 12, 22), ("I", 50, 45)):
        truth = stats.poisson(mean).sf(above)
        yield Case(f"beds, {species}", "risk", hospital, {"species": species, "above": above}, truth)
    for reported, above in ((1, 45), (0.4, 33)):
        inputs = {"species": "H", "every": 7, "reported": reported, "above": above}
        yield Case("admissions a week", "cases", hospital, inputs, stats.poisson(35 * reported).sf(above))

    winter = model({"H": 20}, "-> H : 4 * (1 + 0.6 * cos(2 * pi * t / 365))", "H -> : H / 5", period=365)
    turn, days = 2 * math.pi / 365, np.arange(365)
    means = 20 + 12 * (np.cos(turn * days) + 5 * turn * np.sin(turn * days)) / (1 + (5 * turn) ** 2)
    yield Case("winter beds", "risk", winter, {"above": 55}, stats.poisson(means).sf(55).mean())
    yield Case("winter beds, day 30", "risk", winter, {"phase": 30, "above": 40}, stats.poisson(means[30]).sf(40))
    town = model({"S": 5000, "I": 0, "R": 0}, "S -> I : S / 400", "I -> R : I / 6", "R -> S : R / 194")
    for above in (60, 90):
        yield Case("reinfection", "risk", town, {"above": above}, stats.binom(5000, 0.01).sf(above))
    pairs = model({"I": 0}, "-> 2 I : 1.5", "I -> : I")
    yield Case("cases in pairs", "cases", pairs, {"every": 7, "above": 41}, stats.poisson(10.5).sf(20))


def seconds_of(case: Case, folder: Path) -> float:
    """Of the whole command."""
    (path := folder / "model.yaml").write_text(yaml.safe_dump(case.model, sort_keys=False))
    flags = [f"--{name}={value}" for name, value in case.inputs.items()]
    began = time.perf_counter()
    process = subprocess.run(
        [sys.executable, "-m", "epiwkb", case.question, path, *flags, "--json"], capture_output=True
    )
    assert "probability_above" in json.loads(process.stdout)
    return time.perf_counter() - began


def judged(case: Case, seed: int) -> tuple[str, bool, bool]:
    """The method, whether its stated error holds, and whether that meets the aim."""
    with noted_warnings():
        summary = getattr(epiwkb, case.question)(case.model, seed=seed, **case.inputs).summary
    found, error = summary["probability_above"], summary.get("probability_above_error")
    if found is None:
        return summary["method"], case.truth <= summary["probability_above_at_most"], False
    error = summary["tail_error"] * found if error is None else error
    return summary["method"], abs(found - case.truth) <= error + ROUNDING * case.truth, error <= aim_for(found)


def main() -> None:
    rows, times, held, sampled, met = [], [], [], list[bool](), []
    with tempfile.TemporaryDirectory() as folder:
        for case in (*staged_epidemics(), *chains(), *exposures(), *wards()):
            method, holds, meets = judged(case, seed=1)  # It also compiles the kernels.
            is_sampled = method in ("simulation", "splitting")
            verdicts = [holds, *(judged(case, seed)[1] for seed in range(2, SEEDS + 1) if is_sampled)]
            times.append(seconds_of(case, Path(folder)))
            held.append(holds)
            met.append(meets)
            sampled += verdicts if is_sampled else []
            facts = case.inputs["above"], f"{case.truth:.2g}", method, f"{times[-1]:.1f}"
            rows.append([case.name, case.question, *facts, f"{sum(verdicts)} of {len(verdicts)}"])
            print(*rows[-1], file=sys.stderr)
    print_table("Thresholds", ["model", "question", "above", "truth", "method", "seconds", "the error holds"], rows)
    header = ["questions", "aim met", "error holds", f"in samples, over {SEEDS} seeds", "median s", "most s"]
    over_seeds = f"{sum(sampled)} of {len(sampled)}"
    publish("thresholds", header, [[len(times), sum(met), sum(held), over_seeds, statistics.median(times), max(times)]])


if __name__ == "__main__":
    main()
