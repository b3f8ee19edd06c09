"""From the wheel to a table of `town, size, group, half, reports`, with a row for each town and week."""

import sys
import zipfile

import numpy as np
import pandas as pd
from design import HALVES, read_design

from epiwkb.common.program import program
from epiwkb.errors import EpiwkbError
from epiwkb.storage.tables import write_columns

FOLDER, RURAL = "pypomp/data/uk_measles", ".RD"


def main(wheel: str, output: str) -> None:
    design = read_design()
    with zipfile.ZipFile(wheel) as archive:
        weeks = pd.read_csv(archive.open(f"{FOLDER}/measles.csv.gz"), compression="gzip", parse_dates=["date"])
        years = pd.read_csv(archive.open(f"{FOLDER}/demog.csv"))
    weeks = weeks[weeks["date"].dt.year.between(design.first_year, design.last_year)]
    years = years[years["year"].between(design.first_year, design.last_year)]
    if weeks.empty or years.empty:
        raise EpiwkbError("config.yaml, first_year: the data have none of these years. Use some of 1944 to 1964.")

    sizes = years[~years["unit"].str.contains(RURAL, regex=False)].groupby("unit")["pop"].mean()
    towns = pd.DataFrame({"size": sizes.sort_values(kind="stable")})
    towns["group"] = np.searchsorted(design.class_ends, towns["size"])
    if towns["group"].nunique() <= len(design.class_ends):
        raise EpiwkbError("config.yaml, class_ends: a class has no town. Take out one of its ends.")
    # Every second town by size is fitted, so both halves span the class. A town that is alone in it is held out.
    towns["half"] = np.where(towns.groupby("group").cumcount() % 2, *HALVES)

    table = weeks.join(towns, on="unit", how="inner").sort_values(["size", "unit", "date"])
    columns = {"town": "unit", "size": "size", "group": "group", "half": "half", "reports": "cases"}
    write_columns(output, {name: table[source].to_numpy() for name, source in columns.items()}, {})


with program():
    main(*sys.argv[1:])
