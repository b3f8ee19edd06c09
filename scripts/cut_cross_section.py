"""S and K along one x-slice, at round values of x and y."""

from collections.abc import Iterator

import numpy as np

from epiwkb.methods.wkb.rays import Rays
from epiwkb.storage.tables import Columns
from epiwkb.study.job import NO_ROWS, Job, has_rows, run


def pieces(job: Job, axes: dict[str, list[str]]) -> Iterator[Columns]:
    """Fills in each scenario's `axes` on the way."""
    for columns, metadata in job.each("rays"):
        if not has_rows(columns):
            continue
        rays = Rays.from_table((columns, metadata["details"]))
        axes[metadata["task"]["scenario"]] = rays.coverage.axes
        centre, nodes = rays.coverage.centre[0], rays.nodes(1)
        # The roundest x within 2% of the fixed point: 0.06 for the paper's parameters.
        x = next(x for digits in range(1, 4) if abs((x := float(f"{centre:.{digits}g}")) / centre - 1) < 0.02)
        decades = range(int(np.log10(nodes[0])) - 3, int(np.log10(nodes[-1])) + 1)
        y = np.array([float(f"{digits}e{decade}") for decade in decades for digits in range(100, 1000, 2)])
        line, _ = rays.landscape(np.array([x]), y[(y >= nodes[0]) & (y <= nodes[-1])]).to_table()
        prefactor = np.exp(line.pop("log_prefactor"))
        yield {"scenario": metadata["task"]["scenario"], **line, "prefactor": prefactor}
    if not axes:
        yield NO_ROWS


def main(job: Job) -> None:
    axes: dict[str, list[str]] = {}
    job.write("section", pieces(job, axes), {"axes": axes})


run(main)
