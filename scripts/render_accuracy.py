"""The accuracy table as a page for the report."""

from epiwkb.storage.files import atomic
from epiwkb.storage.tables import read_table
from epiwkb.study.job import Job, run
from epiwkb.study.staleness import as_comment

STYLE = """
body { font-family: sans-serif }
td, th { padding: 0.2em 1em; text-align: right }
tr:nth-child(even) { background: #eee }
"""


def main(job: Job) -> None:
    table = read_table(job.inputs["accuracy"][0]).to_html(
        index=False, border=0, na_rep="", float_format="{:.2g}".format
    )
    with atomic(job.outputs["page"]) as scratch:
        head = f'<!DOCTYPE html><!-- {as_comment(job.stamp)} --><meta charset="utf-8"><style>{STYLE}</style>'
        scratch.write_text(head + table, encoding="utf-8")


run(main)
