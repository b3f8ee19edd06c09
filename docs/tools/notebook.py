"""Run the manual's notebook. `make pictures` saves it with its results."""

import tempfile
from typing import Any

import nbformat
from nbclient import NotebookClient

from docs.tools.regions import DOCS

PATH = DOCS / "jobs" / "notebook.ipynb"


def saved() -> Any:
    return nbformat.read(PATH, as_version=4)


def executed() -> Any:
    """With each cell's result, and none of the progress that was shown meanwhile."""
    with tempfile.TemporaryDirectory() as folder:
        notebook = NotebookClient(saved(), record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in notebook.cells:
        cell.metadata.clear()
        if cell.cell_type == "code":
            cell.outputs = [each for each in cell.outputs if each.output_type == "execute_result"]
    return notebook


if __name__ == "__main__":
    nbformat.write(executed(), PATH)
