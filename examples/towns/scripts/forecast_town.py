"""One town's forecasts. Each knows the reports up to its date, and the draws from the early years.

The table has `epiwkb.forecast`'s columns, and `known`: the number of weeks before the forecast.
"""

import sys
from pathlib import Path

import pandas as pd
from places import forecasts_design, town_at

import epiwkb

EVENTS = 1e10, 1e11
"""For a forecast, and for a second try if its filter cannot follow the last weeks."""


def main(reports: str, draws: str, output: str) -> None:
    town, design = town_at(reports, int(Path(output).stem)), forecasts_design()
    each = []
    for known in range(town.fitted, len(town.weeks) - design.ahead + 1, design.every):
        for events in EVENTS:
            try:
                found = epiwkb.forecast(**town.asked(known), ahead=design.ahead, draws=draws, events=events)
            except epiwkb.EpiwkbError as error:  # The scores' table shows how many were made.
                print(f"No forecast after week {known} with {events:g} events: {error}")
            else:
                each.append(found.table.assign(known=known))
                break
    table = pd.concat(each)
    table.attrs["fit"] = epiwkb.read_table(draws).attrs["details"]
    epiwkb.write_table(table, output)


main(*sys.argv[1:])
