"""Show a study's progress in place of Snakemake's output, and end with what went wrong or where the results are."""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

_MOST_SHOWN = 8
"""Warnings, or failed jobs, that are printed. The rest are only counted."""
_STEPS = 10
"""Lines of progress where there is no terminal to redraw."""


class Watcher(logging.Filter):
    """Follows Snakemake's events. It is a filter, since Snakemake removes any handler that is not its own."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        columns = "Running jobs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self.console = console
        self.bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal,
                            redirect_stdout=False, redirect_stderr=False)  # fmt: skip
        self.task = self.bar.add_task("", total=None)
        self.done = 0
        self.failed: list[str] = []
        """The logs of the jobs that failed."""
        self.printed: list[str] = []
        """All that Snakemake and the jobs printed."""

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields = getattr(record, "event", None), vars(record)
        if event == LogEvent.PROGRESS:
            self._advance(fields["done"], fields["total"])
        elif event == LogEvent.JOB_ERROR:
            self.failed += fields["log"][:1]
        return True

    def _advance(self, done: int, total: int) -> None:
        self.bar.update(self.task, completed=done, total=total)
        if not self.console.is_terminal and done * _STEPS // total > self.done * _STEPS // total:
            self.console.print(f"{done} of {total} jobs done.", highlight=False)
        self.done = done

    def report(self, folder: Path, succeeded: bool) -> None:
        warnings = list(dict.fromkeys(line for line in self.printed if line.startswith("Warning: ")))
        lines = warnings[:_MOST_SHOWN]
        if more := len(warnings[_MOST_SHOWN:]):
            lines.append(f"There are {more} more warnings in {folder / 'results' / 'logs'}.")
        if any(line.startswith("Note: ") for line in self.printed):
            print(
                f"Notes on methods that fall short, and are run for comparison, are in {folder / 'results' / 'logs'}."
            )
        if not succeeded:
            lines += self._causes(folder)
        for line in lines:
            print(line, file=sys.stderr)
        if succeeded:
            print(_where(folder / "results", ran=self.done > 0))

    def _causes(self, folder: Path) -> list[str]:
        if not self.failed:  # Snakemake itself gave up, and its last words say why.
            return self.printed[-20:]
        logs = list(dict.fromkeys(self.failed))
        return [
            *(f"{folder / log}: {_last_line(folder / log)}" for log in logs[:_MOST_SHOWN]),
            f"Error: {len(logs)} of the jobs failed. Finished ones are kept, so mend the cause and run again. "
            "--snakemake-output shows more.",
        ]


@contextmanager
def watching() -> Iterator[Watcher]:
    """Follow Snakemake in the block, while all that it and its jobs print is set aside."""
    with os.fdopen(os.dup(2), "w") as screen, tempfile.TemporaryFile("w+", errors="replace") as aside:
        watcher = Watcher(Console(file=screen))
        logger.addFilter(watcher)
        with _printing_to(aside), watcher.bar:
            yield watcher
        aside.seek(0)
        watcher.printed = aside.read().splitlines()


@contextmanager
def _printing_to(file: IO[str]) -> Iterator[None]:
    """Move the descriptors themselves, since the jobs inherit those."""
    saved = {number: os.dup(number) for number in (1, 2)}
    for number in saved:
        os.dup2(file.fileno(), number)
    try:
        yield
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)


def _last_line(log: Path) -> str:
    try:
        return log.read_text(errors="replace").strip().splitlines()[-1]
    except (OSError, IndexError):
        return "The job left no message."


def _where(results: Path, ran: bool) -> str:
    figures = len(list(results.glob("figures/*.png")))
    places = f"Tables are in {results}{os.sep}"
    if figures:
        places = f"Figures ({figures}) are in {results / 'figures'}{os.sep}, and tables in {results}{os.sep}"
    return f"{'Done.' if ran else 'Nothing to be done.'} {places}"
