"""Clocks and tables that the benchmarks share."""

import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from docs.tools import regions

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
    print(f"\n{title}\n\n{_as_markdown(header, rows)}", flush=True)


def publish(region: str, header: list[str], rows: list[list[Any]]) -> None:
    """Print a table, and write it into the manual's region of that name, with its command and its machine."""
    print_table(region, header, rows)
    module = sys.modules["__main__"].__spec__
    assert module, "Run it as python -m benchmarks.NAME."
    cores = len(os.sched_getaffinity(0))
    source = f"`python -m {module.name}`, on {'one core' if cores == 1 else f'{cores} cores'} of {_processor()}"
    regions.write(region, f"{_as_markdown(header, rows)}\n\nFrom {source}.")


def _as_markdown(header: list[str], rows: list[list[Any]]) -> str:
    return regions.table(header, ([_cell(each) for each in row] for row in rows))


def _cell(value: Any) -> str:
    """A number has three digits. One that was not measured has none."""
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return ""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e6 else re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.3g}")


def _processor() -> str:
    """Linux's words for it."""
    text = Path("/proc/cpuinfo").read_text()
    facts = dict(re.findall(r"^(.+?)\s*: (.*)$", text, re.MULTILINE))
    vectors = "AVX-512" if "avx512f" in text else "AVX2" if "avx2" in text else "no AVX2"
    family = f"family {facts.get('cpu family')}, {float(facts.get('cpu MHz', 'nan')) / 1e3:.1f} GHz"
    return f"{facts.get('model name', 'an unnamed processor')} ({family}, {vectors})"
