"""Simulated records of weekly reports, which begin at New Year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import yaml
from design import Design, model_file

import epiwkb

WEEK = 7
BURN_IN = 28 * 365 // WEEK
"""Weeks. They are 28 whole years, which is nine relaxation times."""


def simulated(
    design: Design, model: str, values: Mapping[str, float], size: float, weeks: int, records: int
) -> pd.DataFrame:
    """`record, size, reports`. `values` may have `reported` too."""
    parameters, points = dict(values), BURN_IN + weeks + 1
    reported = parameters.pop("reported", design.reported)
    asked = {"until": WEEK * (points - 1), "points": points, "runs": records, "parameters": parameters}
    runs = epiwkb.simulate(counting_cases(model), round(size), **asked, seed=design.seed, threads=1)  # type: ignore[arg-type]
    cases = np.diff(runs.table["cases"].to_numpy().reshape(records, points)[:, BURN_IN:])
    reports = np.random.default_rng(design.seed).binomial(cases, reported)
    return pd.DataFrame({"record": np.arange(reports.size) // weeks, "size": size, "reports": reports.ravel()})


def counting_cases(model: str) -> dict[str, Any]:
    """The model's file, with a species that counts the entries into I."""
    file = yaml.safe_load(model_file(model).read_text(encoding="utf-8"))
    file["species"]["cases"] = 0
    for entry in file["reactions"]:
        if entry["reaction"].endswith(("-> I", "-> 2 I")):
            entry["reaction"] += " + cases"
    return dict(file)
