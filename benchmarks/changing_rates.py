"""What an event costs when rates change, beside the plain clock and beside peers that treat such rates correctly."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import median

import basico
import numpy as np
import rebop

import epiwkb
from benchmarks.timing import publish, timed, use_one_core

PAIRS = ("a cosine", "sir-seasonal", "sir"), ("a schedule", "seir-term", "seir")
SIZES, RUNS, EVENTS, REPEATS = (1e5, 1e6, 5e6), 64, 6e7, 15
EVENTS_A_DAY = {"sir": 1.0e-4, "seir": 1.6e-4}
"""For each individual. They only choose the runs' length."""
MU, ETA, PEER_SIZE, PEER_YEARS = 5.5e-5, 1e-6, 10**6, 4
TERMS = (0, 7, 100, 116, 200, 252, 300, 308, 356, 365)


def seconds_a_run(model: str, size: float, years: int, runs: int = RUNS) -> float:
    return timed(partial(epiwkb.simulate, model, size, until=365 * years, points=2, runs=runs, threads=1))[0] / runs


def against_the_plain_clock() -> None:
    """Births balance the cases, so over whole years a run has the same events with seasons as without."""
    rows = []
    for name, changing, steady in PAIRS:
        ratios = []
        for size in SIZES:
            years = 2 * math.ceil(EVENTS / (RUNS * EVENTS_A_DAY[steady] * size * 730))
            seconds_a_run(changing, size, 1), seconds_a_run(steady, size, 1)
            turns = [seconds_a_run(changing, size, years) / seconds_a_run(steady, size, years) for _ in range(REPEATS)]
            ratios.append(median(turns))
        rows.append([name, *ratios])
    publish("changing rates", ["rates", *(f"N = {n:g}" for n in SIZES)], rows)


def rebop_with_terms() -> float:
    """It has constant rates alone, so it is begun again at each change, which is exact. Returns the final S."""
    counts = {"S": 60_000, "E": 400, "I": 250, "R": PEER_SIZE - 60_650}
    networks = []
    for term in (-1, 1):
        network, beta = rebop.Gillespie(), 3.4 * (1 + 0.25 * term) / (1 + 0.25 * 181 / 365)
        network.add_reaction(beta / PEER_SIZE, ["S", "I"], ["E", "I"])
        for rate, old, new in ((ETA, *"SE"), (1 / 8, *"EI"), (1 / 5, *"IR"), (MU, *"ES"), (MU, *"IS"), (MU, *"RS")):
            network.add_reaction(rate, [old], [new])
        networks.append(network.gillespie)  # The compiled core, without the wrapper that builds a dataset.
    random = np.random.default_rng()
    for _ in range(PEER_YEARS):
        for piece, (begin, end) in enumerate(pairwise(TERMS)):
            networks[piece % 2].set_init(counts)
            _, found = networks[piece % 2].run(end - begin, 1, params={}, seed=int(random.integers(2**63)))
            counts = {name: int(values[-1]) for name, values in found.items()}
    return counts["S"]


def copasi_with_a_cosine() -> Callable[[], float]:
    """Its hybrid method with every reaction stochastic, which integrates the total rate in time up to each event."""
    basico.new_model(name="seasonal", quantity_unit="#")
    for name, count in {"S": 60_000, "I": 1000, "R": PEER_SIZE - 61_000}.items():
        basico.add_species(name, initial_concentration=count)
    contact = f"1.3 * (1 + 0.1 * cos({2 * math.pi / 365} * {{Time}})) / {PEER_SIZE}"
    basico.add_parameter("contact", type="assignment", expression=contact)
    basico.add_reaction("infection", "S + I -> 2 * I", mapping={"k1": "contact"})
    for index, (rate, old, new) in enumerate(((ETA, *"SI"), (1 / 13, *"IR"), (MU, *"IS"), (MU, *"RS"))):
        basico.add_reaction(f"r{index}", f"{old} -> {new}")
        basico.set_reaction_parameters(f"(r{index}).k1", value=rate)
    method = {
        "name": "Hybrid (RK-45)",
        "Partitioning Strategy": "All Reactions Stochastic",
        "Max Internal Steps": 10**9,
    }
    task = {"problem": {"Duration": 365 * PEER_YEARS, "StepNumber": 1}, "method": method}
    basico.set_task_settings(basico.T.TIME_COURSE, task)
    return lambda: float(basico.run_time_course(method="hybridode45")["S"].iloc[-1])


def against_peers() -> None:
    rows = []
    for (name, model, _), peer, run in zip(
        PAIRS, ("COPASI", "rebop"), (copasi_with_a_cosine(), rebop_with_terms), strict=True
    ):
        ours = epiwkb.simulate(model, PEER_SIZE, until=365 * PEER_YEARS, points=2, runs=1000).table["S"][1::2]
        seconds, finals = timed(lambda run=run: [run() for _ in range(8)])  # type: ignore[misc]
        gap = (np.mean(finals) - ours.mean()) / (ours.std() / math.sqrt(len(finals)))
        rows.append([name, peer, seconds / len(finals) / seconds_a_run(model, PEER_SIZE, PEER_YEARS, 256), float(gap)])
    publish(
        "changing rates beside peers", ["rates", "peer", "its time over ours", "its mean S less ours, in errors"], rows
    )


if __name__ == "__main__":
    use_one_core()
    against_the_plain_clock()
    against_peers()
