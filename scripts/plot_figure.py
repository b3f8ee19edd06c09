"""Draw one figure from one scenario's rows of its tables."""

from epiwkb.plots import epidemiology, general, outbreaks, paper, seasons, style, switching
from epiwkb.storage.tables import read_table
from epiwkb.study.job import Job, run
from epiwkb.study.staleness import as_comment

MODULES = {
    "epidemiology": epidemiology,
    "general": general,
    "outbreaks": outbreaks,
    "paper": paper,
    "seasons": seasons,
    "switching": switching,
}


def main(job: Job) -> None:
    module, function = job.task["drawing"].split(".")
    tables = list(map(read_table, job.inputs["tables"]))
    if job.task["scenario"]:
        tables = [table[table["scenario"] == job.scenario] for table in tables]
    with style.journal():
        figure = getattr(MODULES[module], function)(*tables) if len(tables[0]) else general.no_answer(tables[0])
        for kind in ("pdf", "png"):
            style.save(figure, job.outputs[kind], as_comment(job.stamp))


run(main)
