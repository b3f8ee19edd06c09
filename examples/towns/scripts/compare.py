"""Three tables.

    towns:        each town's measures;
    comparison:   their medians by `half`, `group` and `source`, which is `data` or a model;
    tails:        the share of the weeks with at least so many reports for 100,000 people, in the held-out half.

A model's `low` and `high` hold 95% of the medians of as many records as the class has towns. So they allow for a small
class, but not for towns that move together.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from design import ALL, read_design
from measures import MEASURES, PER, measures_of, towns_of

from epiwkb import read_table, write_table

Columns = dict[str, Any]

BAND = 0.025, 0.975

RESAMPLINGS = 2000
RATES = np.geomspace(0.1, 2e4, 250)


def medians(weeks: pd.DataFrame, record: str, towns: int, random: np.random.Generator) -> Iterator[Columns]:
    records = measures_of(weeks, [record])
    draws = random.integers(len(records), size=(RESAMPLINGS, towns))
    for measure in MEASURES:
        values = records[measure].to_numpy()
        low, high = np.quantile(np.median(values[draws], axis=1), BAND) if record == "record" else (np.nan, np.nan)
        found = {"measure": measure, "median": np.median(values), "low": low, "high": high}
        yield {"towns": towns, "size": records["size"].median(), **found}


def tail(weeks: pd.DataFrame) -> Columns:
    rates = np.sort(PER * weeks["reports"] / weeks["size"])
    return {"rate": RATES, "share": 1 - np.searchsorted(rates, RATES) / len(rates)}


def main(reports: str, parts: list[str], outputs: list[str]) -> None:
    real, random = read_table(reports).assign(source="data"), np.random.default_rng(read_design().seed)
    comparison: list[Columns] = []
    tails: list[Columns] = []
    towns_in: dict[tuple[object, object], int] = {}
    for table in (real.assign(half=ALL), real, *map(read_table, parts)):
        for (source, half, group), weeks in table.groupby(["source", "half", "group"]):
            labels = {"source": source, "half": half, "group": group}
            if source == "data":
                towns_in[half, group] = weeks["town"].nunique()
            rows = medians(weeks, "town" if source == "data" else "record", towns_in[half, group], random)
            comparison += [{**labels, **row} for row in rows]
            if half == "held out":
                tails.append({**labels, **tail(weeks)})
    tables = towns_of(real), pd.DataFrame(comparison), pd.concat(map(pd.DataFrame, tails))
    for table, output in zip(tables, outputs, strict=True):
        write_table(table, output)


main(sys.argv[1], sys.argv[2:-3], sys.argv[-3:])
