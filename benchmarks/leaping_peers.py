"""What a run costs at equal bias, beside other simulators that take steps in time. All are on one core.

The bias is that of a major outbreak's mean final size, in standard deviations. Each simulator's step is shortened
until that is within the noise, or the steps listed run out. The peers' schemes are of first order, so the cost at
the bias wanted is then projected: a tenth of the bias takes ten times the steps.
"""

import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.leapers import LEAPERS, Epidemic, Run, epiwkb
from benchmarks.timing import publish, timed, use_one_core

BIAS = 0.05
SECONDS, MOST_RUNS = 3, 4**7
"""For each step, the runs grow fourfold until they take so long, or are so many."""
COUNTRY = Epidemic([60_000_000], [10], [[0.5]], latent=3, infectious=5, until=400)
CENTRAL_LIMIT = 53_558_687, 4236.7
_CONTACTS = np.array([[9, 6, 0.6], [2, 8, 1], [0.6, 3, 2.4]])
CITY = Epidemic([100_000, 300_000, 100_000], [0, 20, 0], (0.04 * _CONTACTS).tolist(), 2, 3, 400, [0.002, 0.006, 0.05])
"""The built-in `city`, without its stages."""


class Measured(NamedTuple):
    step: float
    milliseconds: float
    bias: float
    bias_stderr: float
    deviation: float
    """Over the true one."""

    @property
    def is_unbiased(self) -> bool:
        return abs(self.bias) < BIAS + 2 * self.bias_stderr

    @property
    def at_equal_bias(self) -> float:
        """Milliseconds. The peer has the benefit of two standard errors. One that loses the spread never gets there."""
        if self.deviation < 0.5:
            return np.inf
        return self.milliseconds * max(1, (abs(self.bias) - 2 * self.bias_stderr) / BIAS)


def major(sizes: np.ndarray) -> np.ndarray:
    return sizes[sizes > sizes.max() / 2]


def measure(run: Run, step: float, mean: float, deviation: float) -> Measured:
    runs, seconds = 1, 0.0
    while seconds < SECONDS and runs < MOST_RUNS:
        runs *= 4
        run(step, runs)  # JAX compiles again for each number of runs.
        seconds, sizes = timed(partial(run, step, runs))
    scores = (major(sizes) - mean) / deviation
    return Measured(step, 1e3 * seconds / runs, scores.mean(), scores.std() / len(scores) ** 0.5, scores.std(ddof=1))


def compare(region: str, epidemic: Epidemic, mean: float, deviation: float) -> None:
    finest = {}
    for name, (simulator, steps) in LEAPERS.items():
        run = simulator(epidemic)
        for step in steps:
            finest[name] = measure(run, step, mean, deviation)
            print(name, finest[name], file=sys.stderr, flush=True)
            if finest[name].is_unbiased:
                break
    ours = finest["epiwkb"].at_equal_bias
    rows = [
        [
            *(name, each.step, each.milliseconds, f"{each.bias:.2f} ± {each.bias_stderr:.2f}", each.deviation),
            each.at_equal_bias / ours,
        ]
        for name, each in finest.items()
    ]
    header = ["simulator", "step or tolerance", "ms a run", "bias", "sd / true", f"cost at a bias of {BIAS}, over ours"]
    publish(region, header, rows)


if __name__ == "__main__":
    use_one_core()
    compare("leaping peers in a country", COUNTRY, *CENTRAL_LIMIT)
    exact = major(epiwkb(CITY)(0, MOST_RUNS))
    compare("leaping peers in a city", CITY, exact.mean(), exact.std())
