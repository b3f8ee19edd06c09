"""Small models with known answers, and measures of error."""

import subprocess
import sys

import numpy as np
import pandas as pd

import epiwkb
from epiwkb.documents import Document
from epiwkb.errors import noted_warnings
from epiwkb.model.network import Model


def model(species, *reactions, **parameters):
    """A model from reactions written as 'A -> B : rate'."""
    entries = [dict(zip(("reaction", "rate"), text.split(":"), strict=True)) for text in reactions]
    starts, values = ({name: str(value) for name, value in part.items()} for part in (species, parameters))
    return Model(Document("test", {"parameters": values, "species": starts, "reactions": entries}))


def probabilities(source, size, species, method, **settings):
    """Probability by count, whatever the method warns of."""
    with noted_warnings():
        result = epiwkb.distribution(source, size, species=species, method=method, **settings)
    return result.table.set_index("count")["probability"]


def law(frozen, upto):
    return pd.Series(frozen.pmf(np.arange(upto)))


def total_variation(first, second):
    return first.sub(second, fill_value=0).abs().sum() / 2


def given_present(series):
    return series[series.index > 0] / series[series.index > 0].sum()


def cli(*arguments, **keywords):
    command = [sys.executable, "-m", "epiwkb", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **keywords)
