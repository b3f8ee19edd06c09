"""Values for the paper's parameters, from code independent of epiwkb.

Marginals (`reference_values/marginals.csv.gz`, wherever P ≥ 1e-11): block elimination of the master
equation in m, with Fourier collocation in n. Two resolutions agree to 3e-11 or better, and 2e10
Gillespie events a size agree to a total variation of 0.0023 or better. Eight digits are stored.

S and K: fourth-order Runge–Kutta rays, refined in launch angle. Two launch radii agree to five digits.

Outbreaks: 40,000 Gillespie runs.
"""

from pathlib import Path

import pandas as pd
import pytest

SHARED = Path(__file__).parents[2] / "shared"

FIXED_POINT = (0.059146224459, 0.000672229805)
COVARIANCE = ((4.518382321929, -0.053971727747), (-0.053971727747, 0.051453704364))
PERIOD = 767.08

# y, S and K on x = 0.06.
CROSS_SECTION = (
    (1e-05, 1.438538e-05, 66.4055),
    (3e-05, 1.175327e-05, 22.0981),
    (0.0001, 7.204487e-06, 6.55243),
    (0.0003, 2.070298e-06, 2.17468),
    (0.001, 9.028719e-07, 0.65315),
    (0.002, 6.470690e-06, 0.32166),
    (0.003, 1.113896e-05, 0.20598),
    (0.005, 1.601290e-05, 0.12412),
    (0.007, 1.940283e-05, 0.09564),
    (0.01, 2.491689e-05, 0.07270),
)

# N: the mean, the standard deviation and P(0) of the infectives.
MOMENTS = {
    100_000: (66.8618, 178.077, 0.453773),
    300_000: (201.5075, 207.265, 0.0326479),
    500_000: (336.0299, 194.883, 0.00106841),
    800_000: (537.7158, 220.885, 5.4576e-6),
    2_000_000: (1344.399, 329.927, 0),
    5_000_000: (3361.090, 512.643, 0),
}

# Starting m: the mean outbreak size and the mean days to reach it, at N = 8e5.
OUTBREAKS = {200: (1059, 401), 60: (1687, 431)}


def shared(name):
    """A file that is kept outside the project. The test is skipped without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is not here")
    return SHARED / name


def marginal(size):
    table = pd.read_csv(Path(__file__).parent / "reference_values" / "marginals.csv.gz")
    return table[table["size"] == size].set_index("count")["probability"]


SEIR_TAILS = {
    500: (2.58e-2, 0.013),
    750: (1.02e-3, 0.03),
    1000: (7.4e-5, 0.05),
    1500: (2.7e-6, 0.09),
    2000: (2.7e-7, 0.10),
    2500: (2.7e-8, 0.10),
    3000: (2.4e-9, 0.11),
}
"""P(I > M) for `seir` at N = 1e6, and its relative standard error. From 16 weighted ensembles with a clock, and
8e10 events, in code independent of the product."""
