"""The particle filter beside pypomp's, and how long whole fits take.

The boarding school's record is read from ../shared/data. The cities' records are simulated, with every event taken.
"""

from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import epiwkb
from benchmarks.timing import print_table, publish, timed, use_one_core
from epiwkb.inference.data import Data
from epiwkb.inference.filtering.particles import Particles, Plan
from epiwkb.model.observed.watched import watching
from epiwkb.numerics.stepping.streams import stream_key

DATA = Path(__file__).parents[2] / "shared" / "data"
PARTICLES, REPEATS, STEPS_A_DAY = 10_000, 40, 12
CITY, WEEKS = 1_000_000, 52


def model(
    parameters: dict[str, Any], species: dict[str, Any], reactions: dict[str, str], **more: Any
) -> dict[str, Any]:
    entries = [{"reaction": reaction, "rate": rate} for reaction, rate in reactions.items()]
    return {"parameters": parameters, "species": species, "reactions": entries, "time_unit": "day", **more}


SCHOOL = model(
    {"beta": 1.8, "gamma": 0.5},
    {"S": 762, "I": 1},
    {"S + I -> 2 I": "beta * S * I / 763", "I ->": "gamma * I"},
    observations={"in_bed": {"present": "I", "noise": "poisson"}},
)
EYAM = model(
    {"alpha": 3.2, "beta": 0.0196},
    {"S": 254, "I": 7},
    {"S + I -> 2 I": "beta * S * I", "I ->": "alpha * I"},
    observations={"S": {"present": "S"}, "I": {"present": "I"}},
    time_unit="month",
)
WEEKLY = {"observations": {"cases": {"new": "I", "reported": "rho"}}}
INFLUENZA = model(
    {"R0": 1.4, "stay": 3, "rho": 0.3, "first": 20},
    {"S": "N - I", "E": 0, "I": "first", "C": 0},
    {"S + I -> E + I": "R0 / stay * S * I / N", "E -> I + C": "E / 2", "I ->": "I / stay"},
    **WEEKLY,
)
MEASLES = model(
    {"R0": 17, "b": 0.2, "rho": 0.5, "susceptible": 0.06},
    {"S": "susceptible * N", "E": "4e-4 * N", "I": "2.5e-4 * N", "C": 0},
    {
        "S + I -> E + I": "R0 / 5 * (1 + b * cos(2 * pi * t / 365)) * S * I / N",
        "S -> E": "1e-6 * S",
        "E -> I + C": "E / 8",
        "I ->": "I / 5",
        "-> S": "5.2e-5 * N",
    },
    period=365,
    **WEEKLY,
)


def our_filter(counts: np.ndarray) -> Callable[[], float]:
    network = epiwkb.load_model(SCHOOL)
    watched = watching(network, 1, list(network.observations.values()), infected=(1,))
    particles, plan = Particles(watched, stream_key(1)), Plan(np.full(len(counts), PARTICLES), tolerance=None)
    return lambda: particles.filter(watched, Data("", counts[:, None], [], 0, 1), plan).log_likelihood


def pypomps_filter(counts: np.ndarray) -> Callable[[], float]:
    """Binomial steps by its own fast sampler, in single precision, which is its default and its fastest."""
    import jax
    import jax.numpy as jnp
    import pypomp
    from pypomp.random import fast_binomial

    def rinit(theta_: Any, key: Any, covars: Any, t0: Any) -> dict[str, Any]:
        return {"S": 762.0, "I": 1.0}

    def rproc(X_: Any, theta_: Any, key: Any, covars: Any, t: Any, dt: Any) -> dict[str, Any]:
        first, second = jax.random.split(key)
        infected = fast_binomial(first, X_["S"], -jnp.expm1(-theta_["beta"] * X_["I"] / 763 * dt))
        recovered = fast_binomial(second, X_["I"], -jnp.expm1(-theta_["gamma"] * dt))
        return {"S": X_["S"] - infected, "I": X_["I"] + infected - recovered}

    def dmeas(Y_: Any, X_: Any, theta_: Any, covars: Any, t: Any) -> Any:
        return jax.scipy.stats.poisson.logpmf(Y_["in_bed"], X_["I"] + 1e-9)

    record, seeds = pd.DataFrame({"in_bed": counts}, index=1.0 + np.arange(len(counts))), count()
    theta = pypomp.PompParameters(SCHOOL["parameters"])
    pomp = pypomp.Pomp(record, theta, ["S", "I"], 0.0, rinit, rproc, dmeas=dmeas, nstep=STEPS_A_DAY)

    def run() -> float:
        pomp.pfilter(J=PARTICLES, key=jax.random.key(next(seeds)))
        return float(np.asarray(pomp.results_history[-1].logLiks).item())

    return run


def filters() -> None:
    """On one core each."""
    use_one_core()
    record = pd.read_csv(DATA / "boarding-school.csv")
    truth = epiwkb.fit(SCHOOL, observed=record, every=1, method="exact").summary["log_likelihood"]
    rows: list[list[Any]] = []
    for name, make in (("epiwkb", our_filter), (f"pypomp, {STEPS_A_DAY} steps a day", pypomps_filter)):
        (run := make(record["in_bed"].to_numpy(float)))()  # It compiles.
        seconds, found = np.transpose([timed(run) for _ in range(REPEATS)])
        bias = np.log(np.mean(np.exp(found - truth)))
        rows.append([name, 1e3 * np.median(seconds), bias, found.std()])
    rows = [[*row, row[1] / rows[0][1]] for row in rows]
    publish("filters", ["filter", "ms", "bias", "sd", "time over ours"], rows)


def city_record(source: dict[str, Any]) -> pd.DataFrame:
    cases = np.diff(epiwkb.simulate(source, CITY, until=7 * WEEKS, points=WEEKS + 1).table["C"])
    reports = np.random.default_rng(1).binomial(cases, source["parameters"]["rho"])
    return pd.DataFrame({"week": 1 + np.arange(WEEKS), "cases": reports})


def timed_fit(name: str, source: dict[str, Any], size: int | None, ranges: dict[str, str], **record: Any) -> list[Any]:
    seconds, found = timed(partial(epiwkb.fit, source, size, uncertain=ranges, **record))
    summary = found.summary
    rows = [[each, source["parameters"][each], *ends.values()] for each, ends in summary["estimates"].items()]
    print_table(name, ["parameter", "in the model", "median", "low", "high"], rows)
    state = "yes" if summary["converged"] else "no"
    return [name, len(ranges), seconds, summary["particles"], summary["effective_draws"], state]


def fits() -> None:
    eyam = {"alpha": "loguniform 2.1..4.6", "beta": "loguniform 0.0125..0.029"}
    school = {"beta": "1.3..2.6", "gamma": "0.39..0.59"}
    influenza = {"R0": "1.1..3", "stay": "1..7", "rho": "0.05..0.9", "first": "loguniform 1..200"}
    measles = {"R0": "10..25", "b": "0..0.4", "rho": "0.2..0.9", "susceptible": "0.03..0.1"}
    rows = [
        timed_fit("the plague at Eyam", EYAM, None, eyam, observed=DATA / "eyam.csv", every=0.5),
        timed_fit("the boarding school", SCHOOL, None, school, observed=DATA / "boarding-school.csv", every=1),
        timed_fit("influenza in a city", INFLUENZA, CITY, influenza, observed=city_record(INFLUENZA), every=7),
        timed_fit("measles in a city", MEASLES, CITY, measles, observed=city_record(MEASLES), every=7),
    ]
    publish("fits", ["record", "unknowns", "seconds", "particles", "effective draws", "converged"], rows)


if __name__ == "__main__":
    fits()
    filters()  # Last, since it gives up a core.
