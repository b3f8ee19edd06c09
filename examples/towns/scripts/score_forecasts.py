"""The forecasts beside what was then reported. `scores` has a row for each town, date and horizon.

The weighted interval score of the quantiles q at the levels τ is the mean of 2 (1[y < q] − τ)(q − y): Bracher, Ray,
Gneiting and Reich (2021), PLoS Comput. Biol. 17, e1008618. It is in reports, and lower is better. There are two rivals:

    as last week    the last report, with no spread. Its score is its absolute error.
    with a spread   the same, plus the town's earlier changes over so many weeks, with either sign.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from places import Town, town_at
from style import BLUE, legend_above, panels

from epiwkb import read_table, write_table

BANDS = {"50%": (0.25, 0.75), "90%": (0.05, 0.95)}
SCORES = ["model", "as last week", "with a spread"]


def interval_score(levels: np.ndarray, quantiles: np.ndarray, seen: float) -> float:
    return float(np.mean(2 * ((seen < quantiles) - levels) * (quantiles - seen)))


def scored(town: Town, forecasts: pd.DataFrame) -> Iterator[dict[str, Any]]:
    reports = town.weeks["reports"].to_numpy(float)
    for _, rows in forecasts.groupby(["known", "horizon"]):
        known, horizon = int(rows["known"].iloc[0]), int(rows["horizon"].iloc[0])
        levels, quantiles = rows["output_type_id"].to_numpy(), rows["value"].to_numpy()
        seen, last = reports[known - 1 + horizon], reports[known - 1]
        changes = reports[horizon:known] - reports[: known - horizon]
        spread = np.maximum(last + np.quantile(np.r_[changes, -changes], levels), 0)
        row = {"town": town.name, "size": town.size, "date": rows["target_end_date"].iloc[0], "horizon": horizon}
        for band, ends in BANDS.items():
            low, high = np.interp(ends, levels, quantiles)
            row |= {f"{band} low": low, f"{band} high": high, band: float(low <= seen <= high)}
        rivals = quantiles, np.full(len(levels), last), spread
        yield row | {name: interval_score(levels, each, seen) for name, each in zip(SCORES, rivals, strict=True)}


def line(cells: list[str], rows: pd.DataFrame) -> str:
    cells += [str(len(rows))]
    cells += [f"{rows[band].mean():.0%}" for band in BANDS] + [f"{rows[name].mean():.3g}" for name in SCORES]
    return f"| {' | '.join(cells)} |"


def as_markdown(scores: pd.DataFrame, fits: dict[str, Any]) -> str:
    headings = ["weeks forecast", *(f"in the {band} band" for band in BANDS), "score: model", *SCORES[1:]]
    by_town = [
        line([str(name), f"{rows['size'].iloc[0]:,}"], rows) for name, rows in scores.groupby("town", sort=False)
    ]
    by_horizon = [line(["all", f"week {horizon}"], rows) for horizon, rows in scores.groupby("horizon")]
    lines = [
        f"| town | size | {' | '.join(headings)} |",
        "|---" * 8 + "|",
        *by_town,
        *by_horizon,
        line(["all", ""], scores),
    ]
    names = list(next(iter(fits.values()))["estimates"])
    lines += ["", f"| town | {' | '.join(names)} | effective draws | converged |", "|---" * (3 + len(names)) + "|"]
    for town, fit in fits.items():
        cells = ["{median:.2g} ({low:.2g} to {high:.2g})".format_map(fit["estimates"][name]) for name in names]
        lines += [
            f"| {town} | {' | '.join(cells)} | {fit['effective_draws']} | {'yes' if fit['converged'] else 'no'} |"
        ]
    return "\n".join(lines) + "\n"


def drawn(towns: list[Town], scores: pd.DataFrame) -> Figure:
    figure, grid = panels(len(towns), 1, 0.6 + 1.3 * len(towns), sharex=True)
    for axes, town in zip(grid, towns, strict=True):
        weeks, rows = town.weeks[town.fitted - 8 :], scores[scores["town"] == town.name]
        axes.plot(pd.to_datetime(weeks["date"]), weeks["reports"], color="0.15", linewidth=0.6, label="Reports")
        for band, alpha in zip(BANDS, (0.9, 0.35), strict=True):
            ends = rows[f"{band} low"], rows[f"{band} high"]
            axes.vlines(pd.to_datetime(rows["date"]), *ends, color=BLUE, alpha=alpha, label=f"{band} of the forecast")
        axes.set_title(f"{town.name}, N = {town.size:,}", parse_math=False)
        axes.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
        axes.set_ylim(bottom=0)
        axes.set_yticks([tick for tick in (0, 10, 100, 300, 1000, 3000) if tick < axes.get_ylim()[1]])
    figure.supylabel("Reports in a week, on the scale of their square root", fontsize="medium")
    legend_above(figure, grid[0])
    return figure


def main(reports: str, parts: list[str], table: str, markdown: str, *pictures: str) -> None:
    towns, forecasts = [town_at(reports, int(Path(part).stem)) for part in parts], list(map(read_table, parts))
    scores = pd.DataFrame([row for town, own in zip(towns, forecasts, strict=True) for row in scored(town, own)])
    write_table(scores, table)
    fits = {town.name: own.attrs["fit"] for town, own in zip(towns, forecasts, strict=True)}
    Path(markdown).write_text(as_markdown(scores, fits), encoding="utf-8")
    for picture in pictures:
        drawn(towns, scores).savefig(picture)


main(sys.argv[1], sys.argv[2:-4], *sys.argv[-4:])
