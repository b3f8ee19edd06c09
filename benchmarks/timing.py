"""Clocks and tables that the benchmarks share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def use_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def fresh_python(*arguments: object, cwd: object = None, **environment: str) -> tuple[float, float, str]:
    """The seconds, peak megabytes and output of a new Python process."""
    command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
    folder = str(cwd) if cwd else None
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=folder, env=os.environ | environment
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)[:200]} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e3, output


def print_table(title: str, header: list[str], rows: list[list[Any]]) -> None:
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(
            "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )
