"""What is compared, of a real record and a simulated one alike."""

import pandas as pd

PER = 1e5
"""People."""
MEASURES = ["empty", "worst", "mean"]
AIM_FOR_EMPTY, AIM_FOR_RATIO = 0.05, 0.3


def measures_of(weeks: pd.DataFrame, record: list[str]) -> pd.DataFrame:
    """A row for each value of the columns `record`, from `weeks` that also have `size` and `reports`.

    `empty` is the share of the weeks with no report. `worst` and `mean` are reports in a week for PER people.
    """
    weeks = weeks.assign(is_empty=weeks["reports"] == 0, rate=PER * weeks["reports"] / weeks["size"])
    found = weeks.groupby(record).agg(
        size=("size", "first"), empty=("is_empty", "mean"), worst=("rate", "max"), mean=("rate", "mean")
    )
    return found.reset_index()


def towns_of(weeks: pd.DataFrame) -> pd.DataFrame:
    return measures_of(weeks, ["town", "group", "half"])
