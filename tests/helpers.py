"""Small models with known answers, and measures of error."""

import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import epiwkb
from epiwkb.errors import noted_warnings

FAULTS = Path(__file__).parent / "faults"


def model(species, *reactions, timing=None, **parameters):
    """A model from reactions written as 'A -> B : rate'. `timing` has any period, schedules and events."""
    entries = [dict(zip(("reaction", "rate"), text.split(":"), strict=True)) for text in reactions]
    content = {"name": "test", "parameters": parameters, "species": species, "reactions": entries}
    return epiwkb.load_model(content | (timing or {}))


def record(**columns):
    """Counts in numbered intervals."""
    table = pd.DataFrame(columns)
    return table.assign(interval=table.index + 1)


@contextmanager
def warning_of(*patterns):
    """The block gives a validity warning for each pattern, and no other."""
    with noted_warnings() as notes:
        yield
    assert len(notes) == len(patterns), notes
    assert all(any(re.search(pattern, note) for note in notes) for pattern in patterns), notes


def probabilities(source, size, species, method, warns=(), **settings):
    """Probability by count. `warns` has a pattern for each warning that is expected."""
    with warning_of(*warns):
        result = epiwkb.distribution(source, size, species=species, method=method, **settings)
    return result.table.set_index("count")["probability"]


def law(frozen, upto):
    return pd.Series(frozen.pmf(np.arange(upto)))


def total_variation(first, second):
    return first.sub(second, fill_value=0).abs().sum() / 2


def given_present(series):
    return series[series.index > 0] / series[series.index > 0].sum()


def cli(*arguments, warns=False, **keywords):
    command = [sys.executable, "-m", "epiwkb", *map(str, arguments)]
    process = subprocess.run(command, capture_output=True, text=True, check=False, **keywords)
    assert warns is None or ("Warning" in process.stderr) == warns, process.stderr
    assert "Traceback" not in process.stderr, process.stderr
    return process


def tails(series):
    """The probability of each count or more, and of each or less."""
    return series[::-1].cumsum()[::-1], series.cumsum()


BALANCED = model(
    {"A": "N", "B": "N", "C": "N", "D": "N"},
    *("-> A : N", "A -> B : A", "B -> : B"),
    *("A + B -> C : 2 * A * B / N", "C -> 2 D : 2 * C", "2 D -> A + B : 2 * D * (D - 1) / N"),
    *("D -> : D / 2", "-> D : N / 2"),
)
"""Nonlinear, and far from detailed balance. But each complex is made as fast as it is used when every count is N. So
the species are independent and Poisson(N), by the theorem of Anderson, Craciun and Kurtz."""

RARE_EVENTS = {
    "birth and death": (model({"X": 40}, "-> X : 1", "X -> : 0.025 * X"), "X", 80, 100, 2.985961e-7),
    "isomers": (model({"A": 100, "B": 0}, "A -> B : 0.12 * A", "B -> A : B"), "B", 30, 10, 1.191148e-5),
    "Schlögl": (
        model({"X": 0}, "-> X : 3 * X * (X - 1) / 25 + 12.5", "X -> : 0.6 * X * (X - 1) * (X - 2) / 625 + 2.95 * X"),
        *("X", 92, 2, 5.419258e-5),
    ),
}
"""A model, a species, a count, a time, and the chance of reaching that count by then, by independent uniformisation."""

SEASONAL_SIS = model(
    {"S": "N / 2", "I": "N - S"},
    *("S -> I : (2 * (1 + b * cos(2 * pi * t / 10)) * I / N + eta) * S", "I -> S : I"),
    timing={"period": 10},
    b=0.3,
    eta=0.001,
)
