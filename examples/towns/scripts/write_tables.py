"""The comparison as Markdown: all the towns beside the models that were not fitted, and then those held out."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from design import ALL, MODELS
from measures import AIM_FOR_EMPTY, AIM_FOR_RATIO

from epiwkb import read_table

HEADINGS = {"empty": "empty weeks", "worst": "worst week", "mean": "mean week"}


def shown(measure: str, value: float, data: float | None = None) -> str:
    """Bold if it misses the aim for `data`."""
    if measure == "empty":
        text, misses = f"{value:.2f}", data is not None and abs(value - data) > AIM_FOR_EMPTY
    else:
        text, misses = f"{value:.0f}", data is not None and abs(value - data) > AIM_FOR_RATIO * data
    return f"**{text}**" if misses else text


def lines(comparison: pd.DataFrame, half: str, measures: list[str], models: list[str]) -> Iterator[str]:
    headings = [heading for measure in measures for heading in (f"{HEADINGS[measure]}: data", *models)]
    yield f"| median size | towns | {' | '.join(headings)} |"
    yield "|---" * (2 + len(headings)) + "|"
    for _, rows in comparison[comparison["half"] == half].groupby("group"):
        medians = rows.set_index(["measure", "source"])["median"].to_dict()
        cells = [rounded(rows["size"].iloc[0]), str(rows["towns"].iloc[0])]
        for measure in measures:
            data = medians[measure, "data"]
            cells += [shown(measure, data), *(shown(measure, medians[measure, model], data) for model in models)]
        yield f"| {' | '.join(cells)} |"


def rounded(size: float) -> str:
    three_digits = float(f"{size:.3g}")
    return f"{three_digits:,.0f}"


def main(comparison: str, fit: str, output: str) -> None:
    table, values = read_table(comparison), ", ".join(f"{name} = {value:.3g}" for name, value in read_table(fit).values)
    paragraphs = [
        "Medians over the towns of a class. Reports are for 100,000 people. Bold misses the aim.",
        "All towns:",
        "\n".join(lines(table, ALL, ["empty", "worst"], [model for model in MODELS if model != "fitted"])),
        f"The towns held out of the fit, which gave {values}:",
        "\n".join(lines(table, "held out", list(HEADINGS), ["term-time", "fitted"])),
    ]
    Path(output).write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


main(*sys.argv[1:])
