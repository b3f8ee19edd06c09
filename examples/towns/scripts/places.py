"""The towns that are forecast."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from design import Forecasts, model_file, read_design

from epiwkb import read_table


class Town(NamedTuple):
    name: str
    size: int
    weeks: pd.DataFrame
    """`date, reports`."""
    fitted: int
    """The weeks that the fit sees."""

    def asked(self, weeks: int) -> dict[str, Any]:
        """The arguments that a fit and a forecast share, for a record of its first so many weeks."""
        record = {"observed": self.weeks[:weeks], "every": 7, "begins": 0}
        return {"model": model_file("fitted"), "size": self.size, **record, "seed": read_design().seed, "threads": 1}


def forecasts_design() -> Forecasts:
    design = read_design().forecasts
    assert design
    return design


def town_at(reports: str, place: int) -> Town:
    table, design = read_table(reports), forecasts_design()
    sizes = table.groupby("town")["size"].first()
    name = str(np.abs(np.log(sizes / design.sizes[place])).idxmin())
    weeks = table.loc[table["town"] == name, ["date", "reports"]].reset_index(drop=True)
    return Town(name, round(sizes[name]), weeks, int((weeks["date"] < str(design.last_fitted_year + 1)).sum()))
