"""One town's draws, given its reports in the early years."""

import sys
from pathlib import Path

from places import forecasts_design, town_at

import epiwkb


def main(reports: str, output: str) -> None:
    town = town_at(reports, int(Path(output).stem))
    found = epiwkb.fit(**town.asked(town.fitted), uncertain=forecasts_design().uncertain)
    print(f"{town.name}: {found}")
    found.save(output)


main(*sys.argv[1:])
