"""Print and write an answer."""

import json
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from epiwkb.common.clock import interrupt
from epiwkb.errors import EpiwkbError
from epiwkb.questions.core.result import PLOT_SUFFIXES, TABLE_SUFFIXES, Result, checked_suffix
from epiwkb.storage.files import user_path

_INTERRUPTED = 128 + signal.SIGINT
"""The exit status that a shell expects."""


def deliver(
    compute: Callable[[], Result], out: Path | None, plot: Path | None, as_json: bool = False, verbose: bool = False
) -> None:
    """Check the destinations first, so that a slip in one cannot lose a long computation."""
    for path, suffixes in ((out, TABLE_SUFFIXES), (plot, PLOT_SUFFIXES)):
        if path:
            checked_suffix(path, suffixes)
            place = user_path(path).absolute()
            folder = next(parent for parent in place.parents if os.path.exists(parent))  # noqa: PTH110 (never raises)
            if os.path.isdir(place) or not (folder.is_dir() and os.access(folder, os.W_OK)):  # noqa: PTH112
                raise EpiwkbError(f"{path}: cannot be written. Choose another place.")
    result = compute()
    if out:
        result.save(out)
    # Before the plot, so that one which cannot be drawn loses nothing.
    if as_json:
        show_json(result.summary)
    elif verbose:
        print(result._in_full())
    elif not out or sys.stdout.isatty():  # A script that takes the table expects silence, and a person does not.
        print(result)
    if plot:
        result.plot(plot)
    if result.summary.get("stopped_by") == "interrupt":
        raise SystemExit(_INTERRUPTED)


@contextmanager
def stopping_at_an_interrupt() -> Iterator[None]:
    """In a terminal the first Ctrl-C asks for the best answer so far, and a second ends the command at once."""
    if not any(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        yield
        return

    def handle(*_: Any) -> None:
        if not interrupt():
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def require_kept(source: Path | None, *destinations: Path | None) -> None:
    """Refuse to write over a file that is read."""
    for path in filter(None, destinations):
        with suppress(OSError):
            if source and user_path(source).samefile(user_path(path)):
                raise EpiwkbError(f"{path}: is the file that is read, and would be lost. Write to another name.")


def show_json(summary: dict[str, Any]) -> None:
    print(json.dumps(summary, indent=2, default=lambda value: value.tolist()))
