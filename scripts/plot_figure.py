"""Draw one figure from one scenario's rows of its tables."""

from epiwkb.plots import (
    answers,
    cases,
    epidemiology,
    fitting,
    general,
    outbreaks,
    paper,
    seasons,
    style,
    sweeps,
    switching,
)
from epiwkb.questions.core.in_study import LABELS
from epiwkb.storage.tables import read_table
from epiwkb.study.job import Job, run
from epiwkb.study.staleness import as_comment

MODULES = {
    "answers": answers,
    "cases": cases,
    "epidemiology": epidemiology,
    "fitting": fitting,
    "general": general,
    "outbreaks": outbreaks,
    "paper": paper,
    "seasons": seasons,
    "sweeps": sweeps,
    "switching": switching,
}


def main(job: Job) -> None:
    module, function = job.task["drawing"].split(".")
    tables = list(map(read_table, job.inputs["tables"]))
    if job.task["scenario"]:
        tables = [table[table["scenario"] == job.scenario] for table in tables]
    with style.journal():
        draw, first = getattr(MODULES[module], function), tables[0]
        if not len(first):
            figure = general.no_answer(first)
        elif job.task["is_one_answer"]:
            rows = first.drop(columns=[*LABELS, "method"], errors="ignore")
            figure = draw(rows, first.attrs["details"] | first.attrs.get("overlay", {}))
        else:
            figure = draw(*tables)
        for kind in ("pdf", "png"):
            style.save(figure, job.outputs[kind], as_comment(job.stamp))


run(main)
