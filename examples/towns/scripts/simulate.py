"""One model's records for one class: at the median size of all its towns, and at that of those held out."""

import sys
from functools import cache
from pathlib import Path

import pandas as pd
from design import ALL, read_design
from measures import towns_of
from records import simulated

from epiwkb import read_table, write_table

RECORDS = 288
"""So that a median is known to about 2%, and to far better than the data's."""


def main(reports: str, fits: list[str], output: Path) -> None:
    model, group = output.parent.name, int(output.stem)
    values = {name: value for path in fits for name, value in read_table(path).to_numpy()}
    weeks = read_table(reports)
    weeks = weeks[weeks["group"] == group]
    towns = towns_of(weeks)

    @cache
    def records_at(size: float) -> pd.DataFrame:
        return simulated(read_design(), model, values, size, len(weeks) // len(towns), RECORDS)

    sizes = {ALL: towns["size"].median(), "held out": towns["size"][towns["half"] == "held out"].median()}
    table = pd.concat(records_at(size).assign(source=model, group=group, half=half) for half, size in sizes.items())
    table.attrs["values"] = values
    write_table(table, output)


main(sys.argv[1], sys.argv[2:-1], Path(sys.argv[-1]))
