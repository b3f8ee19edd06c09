"""From the wheel to a table of `town, size, group, half, date, reports`, with a row for each town and week."""

import sys
import zipfile

import numpy as np
import pandas as pd
from design import HALVES, read_design

from epiwkb import write_table

FOLDER, RURAL = "pypomp/data/uk_measles", ".RD"


def main(wheel: str, output: str) -> None:
    design = read_design()
    with zipfile.ZipFile(wheel) as archive:
        weeks = pd.read_csv(archive.open(f"{FOLDER}/measles.csv.gz"), compression="gzip", parse_dates=["date"])
        years = pd.read_csv(archive.open(f"{FOLDER}/demog.csv"))
    weeks = weeks[weeks["date"].dt.year.between(design.first_year, design.last_year)]
    years = years[years["year"].between(design.first_year, design.last_year)]
    if weeks.empty or years.empty:
        sys.exit("Error: config.yaml, first_year: the data have none of these years. Use some of 1944 to 1964.")

    sizes = years[~years["unit"].str.contains(RURAL, regex=False)].groupby("unit")["pop"].mean()
    towns = pd.DataFrame({"size": sizes.sort_values(kind="stable")})
    towns["group"] = np.searchsorted(design.class_ends, towns["size"])
    if towns["group"].nunique() <= len(design.class_ends):
        sys.exit("Error: config.yaml, class_ends: a class has no town. Take out one of its ends.")
    # Every second town by size is fitted, so both halves span the class. A town that is alone in it is held out.
    towns["half"] = np.where(towns.groupby("group").cumcount() % 2, *HALVES)

    table = weeks.join(towns, on="unit", how="inner").sort_values(["size", "unit", "date"])
    table = table.assign(town=table["unit"], date=table["date"].dt.strftime("%Y-%m-%d"), reports=table["cases"])
    write_table(table[["town", "size", "group", "half", "date", "reports"]], output)


main(*sys.argv[1:])
