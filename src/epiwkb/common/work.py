"""Long work: threads, a progress bar on a terminal, and prompt interruption."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from epiwkb.errors import EpiwkbError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Advance = Callable[[float], None]

show_progress = ContextVar("show_progress", default=False)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Advance]:
    """Yields a function that moves the bar on. Without a total, the bar only shows life."""
    if not show_progress.get():
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)


def in_threads(
    work: Callable[[Item, Advance], Outcome], items: Iterable[Item], label: str, threads: int | None
) -> Iterator[Outcome]:
    """`work(item, advance)` for each item, in order. Each call reports fractions that sum to 1."""
    if threads is not None and threads < 1:
        raise EpiwkbError(f"threads is {threads}. Use 1 or more.")
    queue, abandoned = list(items), threading.Event()
    with progress(label, len(queue)) as move, ThreadPoolExecutor(threads or cores()) as pool:

        def advance(amount: float) -> None:
            if abandoned.is_set():
                raise KeyboardInterrupt
            move(amount)

        try:
            yield from pool.map(lambda item: work(item, advance), queue)
        finally:
            abandoned.set()
