"""epiwkb and the peers that take steps in time, behind one call: `run(step, runs)` gives final sizes.

Each peer uses the scheme that its own examples do. `step` is in days, or is the tolerance of one that chooses its own.
"""

import os
import sys
from collections.abc import Callable
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.leaping_models import content
from epiwkb.common.arrays import Floats

Run = Callable[[float, int], Floats]


class Epidemic(NamedTuple):
    """SEIR in groups. A share `severe` of each group's cases goes on to hospital. It is over by day `until`."""

    sizes: list[int]
    first: list[int]
    contacts: list[list[float]]
    """Times the chance of infection in one."""
    latent: float
    infectious: float
    until: int
    severe: list[float] | None = None
    stay: float = 7.0

    def waits(self) -> list[tuple[str, str, Floats]]:
        """From, to, and the rate for one individual of each group."""
        ones = np.ones(len(self.sizes))
        if self.severe is None:
            return [("E", "I", ones / self.latent), ("I", "R", ones / self.infectious)]
        severe = np.array(self.severe)
        admitted = [("I", "H", severe / self.infectious), ("H", "R", ones / self.stay)]
        return [("E", "I", ones / self.latent), ("I", "R", (1 - severe) / self.infectious), *admitted]

    def start(self) -> dict[str, Floats]:
        empty = {name: np.zeros(len(self.sizes)) for wait in self.waits() for name in wait[:2]}
        return empty | {"S": np.subtract(self.sizes, self.first, dtype=float), "I": np.array(self.first, float)}

    def written_out(self) -> tuple[dict[str, int], list[tuple[str, str, str]]]:
        """The species of every group with its start, and each reaction as from, to and rate."""
        groups = range(len(self.sizes))
        species = {f"{name}{i}": int(counts[i]) for name, counts in self.start().items() for i in groups}
        forces = [" + ".join(f"{row[j] / self.sizes[j]!r} * I{j}" for j in groups) for row in self.contacts]
        infections = [(f"S{i}", f"E{i}", f"S{i} * ({forces[i]})") for i in groups]
        waits = [(f"{a}{i}", f"{b}{i}", f"{float(rate[i])!r} * {a}{i}") for a, b, rate in self.waits() for i in groups]
        return species, infections + waits


def epiwkb(epidemic: Epidemic) -> Run:
    """A step of 0 is to take every event."""
    from epiwkb import load_model
    from epiwkb.methods.core.outbreaks import measured_system
    from epiwkb.numerics.leaping.leaper import Leaper
    from epiwkb.numerics.stepping.streams import stream_key
    from epiwkb.numerics.stepping.walk import RECORD, Walk
    from epiwkb.questions.answers.outbreak import pose
    from epiwkb.questions.core.systems import prepare

    species, reactions = epidemic.written_out()
    total = {"I": " + ".join(name for name in species if name.startswith("I"))}
    model = load_model(content(species, *(f"{a} -> {b} : {rate}" for a, b, rate in reactions), derived=total))
    problem, seeds = pose(prepare(model, 1), "I", "final-size"), count()

    def run(step: float, runs: int) -> Floats:
        arguments = measured_system(problem), problem.ending, problem.until, stream_key(next(seeds))
        propagator = Leaper(*arguments, tolerance=step) if step else Walk(*arguments)
        walkers, interval, sizes = propagator.at_start(runs, None, 0.0, None), 512.0, []
        while walkers.shape[1]:
            has_ended = propagator.advance(walkers, int(interval))
            sizes.append(walkers[RECORD, has_ended])
            walkers, interval = walkers.compress(~has_ended, axis=1), 1.25 * interval
        return np.concatenate(sizes)

    return run


def gillespy2(solver_name: str, mode: str, epidemic: Epidemic) -> Run:
    """A C++ solver, compiled once with the parameters fixed."""
    import gillespy2

    os.environ["PATH"] += f"{os.pathsep}{Path(sys.executable).parent}"  # It looks for SCons there.
    (species, reactions), model, seeds = epidemic.written_out(), gillespy2.Model(name="case"), count(1)
    model.add_species([gillespy2.Species(name=name, initial_value=n, mode=mode) for name, n in species.items()])
    for index, (used, made, rate) in enumerate(reactions):
        sides = {"reactants": {used: 1}, "products": {made: 1}}
        model.add_reaction(gillespy2.Reaction(name=f"r{index}", propensity_function=rate, **sides))
    model.timespan(np.array([0, epidemic.until]))
    solver = getattr(gillespy2, solver_name)(model=model, variable=False)

    def run(step: float, runs: int) -> Floats:
        results = solver.run(number_of_trajectories=runs, seed=next(seeds), tau_tol=step)
        left = [sum(result[name][-1] for name in species if name.startswith("S")) for result in results]
        return sum(epidemic.sizes) - np.array(left, float)

    return run


def pypomp(epidemic: Epidemic) -> Run:
    """Euler-multinomial steps by its own fast sampler, compiled by JAX. A country's counts need double precision."""
    import jax
    import jax.numpy as jnp
    import pypomp
    from pypomp.random import fast_binomial

    jax.config.update("jax_enable_x64", True)
    start, groups, seeds = epidemic.start(), range(len(epidemic.sizes)), count()
    per_infective = np.array(epidemic.contacts) / epidemic.sizes

    def rinit(theta_: Any, key: Any, covars: Any, t0: Any) -> dict[str, Any]:
        return {f"{name}{i}": counts[i] for name, counts in start.items() for i in groups}

    def rproc(X_: Any, theta_: Any, key: Any, covars: Any, t: Any, dt: Any) -> dict[str, Any]:
        counts = {name: jnp.stack([X_[f"{name}{i}"] for i in groups]) for name in start}
        moves = [("S", "E", per_infective @ counts["I"]), *epidemic.waits()]
        unmoved, taken, after = dict(counts), dict.fromkeys(start, 0.0), dict(counts)
        for (source, target, rate), subkey in zip(moves, jax.random.split(key, len(moves)), strict=True):
            total = sum(each for name, _, each in moves if name == source)
            chance = -jnp.expm1(-total * dt) * rate / jnp.maximum(total, 1e-300)
            moved = fast_binomial(subkey, unmoved[source], chance / (1 - taken[source]), dtype=jnp.float64)
            unmoved[source], taken[source] = unmoved[source] - moved, taken[source] + chance
            after[source], after[target] = after[source] - moved, after[target] + moved
        return {f"{name}{i}": after[name][i] for name in start for i in groups}

    def rmeas(X_: Any, theta_: Any, key: Any, covars: Any, t: Any) -> dict[str, Any]:
        return {"size": sum(epidemic.sizes) - sum(X_[f"S{i}"] for i in groups)}

    @cache
    def with_step(step: float) -> Any:
        record = pd.DataFrame({"size": [0.0]}, index=[float(epidemic.until)])
        names, unused = list(rinit(None, None, None, None)), pypomp.PompParameters({"unused": 1.0})
        return pypomp.Pomp(record, unused, names, 0.0, rinit, rproc, rmeas=rmeas, nstep=round(epidemic.until / step))

    return lambda step, runs: with_step(step).simulate(runs, key=jax.random.key(next(seeds)))[1]["size"].to_numpy()


def epydemix(epidemic: Epidemic) -> Run:
    """Chain-binomial steps in NumPy."""
    from epydemix import EpiModel
    from epydemix.population import Population

    start, population, random = epidemic.start(), Population(), np.random.default_rng(1)
    population.add_population(epidemic.sizes)
    population.add_contact_matrix(np.array(epidemic.contacts))
    model = EpiModel(compartments=list(start))
    model.set_population(population)
    model.add_transition("S", "E", "mediated", (1.0, "I"))
    for source, target, rate in epidemic.waits():
        model.add_parameter(source + target, rate[None, :])
        model.add_transition(source, target, "spontaneous", source + target)
    first_day = pd.Timestamp("2020-01-01")
    days = first_day, first_day + pd.Timedelta(days=epidemic.until)

    def run(step: float, runs: int) -> Floats:
        results = model.run_simulations(*days, start, Nsim=runs, dt=step, resample_frequency=None, rng=random)
        return sum(epidemic.sizes) - np.array([each.compartments["S_total"][-1] for each in results.trajectories])

    return run


LEAPERS: dict[str, tuple[Callable[[Epidemic], Run], tuple[float, ...]]] = {
    "epiwkb": (epiwkb, (0.5, 0.25)),
    "GillesPy2, leaping": (partial(gillespy2, "TauLeapingCSolver", "discrete"), (0.03, 0.01, 0.003)),
    "GillesPy2, hybrid": (partial(gillespy2, "TauHybridCSolver", "dynamic"), (0.03, 0.01, 0.003)),
    "pypomp": (pypomp, (1.0, 0.25, 0.0625)),
    "epydemix": (epydemix, (1.0, 0.25)),
}
"""With the steps to try, from the longest."""
