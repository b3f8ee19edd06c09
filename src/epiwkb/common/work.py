"""Share long work among threads, so that it shows its progress and can be stopped promptly."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from epiwkb.common.progress import Advance, progress
from epiwkb.errors import EpiwkbError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

MOST_OF_THE_REST = 0.9
"""The share of the progress bar for what is likely to be a question's last long stage."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Item, Advance], Outcome],
    items: Iterable[Item],
    label: str,
    threads: int | None,
    share: float = MOST_OF_THE_REST,
) -> Iterator[Outcome]:
    """`work(item, advance)` for each item, in order. Each call reports fractions that sum to 1."""
    if threads is not None and threads < 1:
        raise EpiwkbError(f"threads is {threads}. Use 1 or more.")
    queue, abandoned = list(items), threading.Event()
    with progress(label, len(queue), share) as move, ThreadPoolExecutor(threads or cores()) as pool:

        def advance(amount: float) -> None:
            if abandoned.is_set():
                raise KeyboardInterrupt
            move(amount)

        context = copy_context()  # It has the question's clock and its bar.
        try:
            yield from pool.map(lambda item: context.copy().run(work, item, advance), queue)
        finally:
            abandoned.set()
