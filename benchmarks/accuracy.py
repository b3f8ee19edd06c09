"""Each method against `exact` in the paper's study, from the tables that `make figures` left in results/."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.timing import publish

RESULTS = Path(__file__).parents[1] / "results"


def errors(accuracy: pd.DataFrame, column: str, methods: list[str]) -> pd.DataFrame:
    """A row for each size, and a column for each method."""
    return accuracy.pivot(index="size", columns="method", values=column)[methods].rename(columns="`{}`".format)


def publish_errors(region: str, table: pd.DataFrame) -> None:
    rows = [[float(size), *(float(f"{error:.2g}") for error in row)] for size, *row in table.itertuples()]
    publish(region, ["N", *table.columns], rows)


def mean_times(extinction: pd.DataFrame) -> list[list[Any]]:
    """For each size: the exact mean, and then WKB's and simulation's over it, each with its stated error."""
    rows = []
    for size in sorted(extinction["size"].unique()):
        at_size = extinction[extinction["size"] == size].set_index("method")
        days = 10 ** at_size["log10_mean_time"]
        ratios = days / days["exact"]
        stated = ratios * at_size["relative_error"]
        cells = [f"{ratios[name]:.2f} ± {stated[name]:.2f}" if name in days else "" for name in ("wkb", "simulation")]
        rows.append([float(size), float(days["exact"]), *cells])
    return rows


if __name__ == "__main__":
    accuracy = pd.read_parquet(RESULTS / "accuracy.parquet")
    methods = ["wkb-matched", "wkb", "simulation", "gaussian", "wkb-no-prefactor"]
    publish_errors("total variation", errors(accuracy, "total_variation", methods))
    tails = errors(accuracy, "tail_error", ["wkb-matched", "wkb", "gaussian"])
    zeros = errors(accuracy, "zero_error", ["wkb-matched"])
    publish_errors("tail errors", tails.add_prefix("tail, ").join(zeros.add_prefix("P(0), ")))
    header = ["N", "`exact`", "`wkb` over `exact`", "`simulation` over `exact`"]
    publish("extinction times", header, mean_times(pd.read_parquet(RESULTS / "extinction.parquet")))
