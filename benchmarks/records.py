"""Reading a national table of a million rows, beside pandas' own reader, and refusing files that are past a limit."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import fresh_python, publish

WEEKS, DISTRICTS, AGES = 500, 400, ("0-4", "5-14", "15-44", "45-64", "65+")

READ = """
import epiwkb, json, sys, warnings
warnings.simplefilter("ignore")
try:
    print(epiwkb.read_record(sys.argv[1], 7, **json.loads(sys.argv[2])).summary["total"])
except epiwkb.EpiwkbError:
    print("refused")
"""
WITH_PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1])"


def national_table() -> pd.DataFrame:
    """A row for each week, district and age group. As CSV it has 100 MB."""
    weeks = pd.date_range("2015-01-05", periods=WEEKS, freq="7D")
    districts = [f"Borough of Saint Anne {number}" for number in range(DISTRICTS)]
    table = pd.MultiIndex.from_product([weeks, districts, AGES], names=["week", "district", "age"]).to_frame(False)
    random = np.random.default_rng(1)
    cases = random.poisson(6, len(table))
    table = table.assign(disease="Influenza, seasonal", cases=cases, rate=random.random(len(table)))
    return table.assign(tests=cases + random.integers(10**6, size=len(table)), status="provisional")


def write_files(folder: Path) -> None:
    table = national_table()
    table.to_csv(folder / "long.csv", index=False)
    table.to_parquet(folder / "long.parquet")
    days = np.datetime64("0200-01-01") + np.arange(700_000)
    (folder / "days.csv").write_text("date,cases\n" + "".join(f"{day},3\n" for day in days))
    (folder / "rows.csv").write_text("2020-01-06,3\n" * 6_000_000)
    with (folder / "bytes.csv").open("wb") as file:
        file.truncate(400_000_000)


def main() -> None:
    one = {"where": {"district": "Borough of Saint Anne 7", "age": "65+"}}
    tasks = [
        ("one district and age", "long.csv", one),
        ("the same, from Parquet", "long.parquet", one),
        ("all rows added up", "long.csv", {"add_up": True}),
        ("all rows as a line list", "long.csv", {"line_list": True}),
        ("no flags, for the advice", "long.csv", {}),
        ("700,000 days", "days.csv", {}),
        ("6 million rows", "rows.csv", {}),
        ("400 MB", "bytes.csv", {}),
    ]
    with tempfile.TemporaryDirectory() as name:
        fresh_python("-m", "benchmarks.records", name)  # A child's peak memory starts from that of its parent.
        seconds, megabytes, _ = fresh_python("-c", WITH_PANDAS, Path(name, "long.csv"))
        rows = [["`pandas.read_csv` alone", seconds, 1.0, round(megabytes), ""]]
        for task, file, options in tasks:
            own, megabytes, total = fresh_python("-c", READ, Path(name, file), json.dumps(options))
            rows.append([task, own, own / seconds, round(megabytes), total.strip()])
    publish("records", ["task", "seconds", "over pandas", "peak MB", "total"], rows)


if __name__ == "__main__":
    if sys.argv[1:]:
        write_files(Path(sys.argv[1]))
    else:
        main()
