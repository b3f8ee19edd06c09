"""One bar for a whole question, on a terminal or in a notebook.

How much work a question takes is seldom known beforehand. So each stage takes a share of what is left of the bar,
which therefore never runs backwards.
"""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

from epiwkb.common.clock import require_time, running_clock

Advance = Callable[[float], None]
"""Reports some work done. It raises OutOfTime if there is no time for more."""

COMPILING = "Compiling for this machine. It takes some seconds, and is kept for next time."
_SHARE_OF_A_STEP = 0.1
"""For a stage that is not known to be the last, nor how much is to follow."""
_SECONDS_A_REDRAW = 0.2
"""In a notebook, where each is a message to the browser."""


class Display(Protocol):
    def show(self, label: str, fraction: float) -> None: ...

    def say(self, text: str) -> None:
        """A line that stays."""

    def close(self) -> None: ...


class _Terminal:
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        columns = progress.SpinnerColumn(), progress.TextColumn("{task.description:<28}"), progress.BarColumn(30)
        figures = progress.TaskProgressColumn(), progress.TimeElapsedColumn()
        self._bar = progress.Progress(
            *columns, *figures, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self._bar.add_task("", total=1)

    def show(self, label: str, fraction: float) -> None:
        self._bar.update(self._task, description=label, completed=fraction)
        self._bar.start()

    def say(self, text: str) -> None:
        self._bar.console.print(text, highlight=False)

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


class _Notebook:
    """It needs no widgets: one output is made, and then replaced."""

    def __init__(self) -> None:
        from IPython import display

        self._display, self._drawn = display, (-1.0, "")
        self._output: Any = None

    def show(self, label: str, fraction: float) -> None:
        if label == self._drawn[1] and time.monotonic() < self._drawn[0] + _SECONDS_A_REDRAW:
            return
        self._drawn = time.monotonic(), label
        bar = self._display.HTML(f'<progress value="{fraction:.3f}"></progress> {html.escape(label)}')
        if self._output is None:
            self._output = self._display.display(bar, display_id=True)
        else:
            self._output.update(bar)

    def say(self, text: str) -> None:
        self._display.display({"text/plain": text}, raw=True)

    def close(self) -> None:
        if self._output is not None:
            self._output.update({"text/plain": ""}, raw=True)


class _Bar:
    def __init__(self, display: Display) -> None:
        self.display, self.fraction, self.is_taken = display, 0.0, False
        self._lock, self._clock = threading.Lock(), running_clock()

    def move(self, label: str, to: float) -> None:
        if self._clock and self._clock.stopped_by == "interrupt":
            label = "Stopping (Ctrl-C to quit)"
        by_time = self._clock.elapsed / self._clock.seconds if self._clock else 0.0
        with self._lock:
            self.fraction = min(max(self.fraction, to, by_time), 1.0)
            self.display.show(label, self.fraction)


_bar: ContextVar[_Bar | None] = ContextVar("bar", default=None)
_has_said_compiling = threading.Event()


def display_here() -> Display | None:
    """None if nobody is watching, and in a caller's own threads and processes, whose bars would cross."""
    in_a_pool = "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process()
    if in_a_pool or threading.current_thread() is not threading.main_thread():
        return None
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def showing_progress(display: Display | None) -> Iterator[None]:
    token = _bar.set(_Bar(display) if display else None)
    try:
        yield
    finally:
        _bar.reset(token)
        if display:
            display.close()


@contextmanager
def progress(label: str, total: float = 1.0, share: float = _SHARE_OF_A_STEP) -> Iterator[Advance]:
    """A stage of `total` units, which takes a `share` of the rest of the bar. A stage within another shows nothing."""
    bar = _bar.get()
    if bar is None or bar.is_taken:
        yield lambda amount: require_time()
        return
    begin, done = bar.fraction, 0.0

    def advance(amount: float) -> None:
        nonlocal done
        done += amount
        bar.move(label, begin + (1 - begin) * share * min(done / total, 1))
        require_time()

    bar.is_taken = True
    try:
        bar.move(label, begin)
        yield advance
        bar.move(label, begin + (1 - begin) * share)
    finally:
        bar.is_taken = False


def say_compiling() -> None:
    """Once in a process."""
    if (bar := _bar.get()) and not _has_said_compiling.is_set():
        _has_said_compiling.set()
        bar.display.say(COMPILING)
