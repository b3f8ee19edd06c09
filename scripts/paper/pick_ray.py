"""Of the rays that run all the way from the fixed point, the one with the largest outbreak."""

from epiwkb.methods.wkb.rays import LAUNCHES
from epiwkb.study.job import Job, run


def main(job: Job) -> None:
    columns, _ = job.read("rays")
    launched = columns["ray"] < LAUNCHES
    chosen = columns["ray"] == columns["ray"][launched][columns["y"][launched].argmax()]
    job.write(
        "ray",
        [{"scenario": job.scenario} | {name: columns[name][chosen] for name in ("x", "y", "p_x", "p_y")}],
    )


run(main)
