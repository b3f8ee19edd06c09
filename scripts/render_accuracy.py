"""The accuracy table as a page for the report."""

from job import Job, run

from epiwkb.storage import atomic
from epiwkb.study.staleness import as_comment
from epiwkb.tables import read_table

STYLE = """
body { font-family: sans-serif }
td, th { padding: 0.2em 1em; text-align: right }
tr:nth-child(even) { background: #eee }
"""


def main(job: Job) -> None:
    table = read_table(job.files["input:accuracy"][0]).to_html(
        index=False, border=0, na_rep="", float_format="{:.2g}".format
    )
    with atomic(job.output("page")) as scratch:
        head = f'<!DOCTYPE html><!-- {as_comment(job.stamp)} --><meta charset="utf-8"><style>{STYLE}</style>'
        scratch.write_text(head + table, encoding="utf-8")


run(main)
