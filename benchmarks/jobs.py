"""What each kind of job used in the finished run under results/. The rules' resources come from this."""

import re
from collections import defaultdict
from pathlib import Path

from benchmarks.timing import print_table
from epiwkb.tables import read_metadata

if __name__ == "__main__":
    used = defaultdict(list)
    for path in Path("results").rglob("*.parquet"):
        metadata = read_metadata(path)
        used[re.sub(r"\d+(-\d+)?", "*", "/".join(path.parts[-2:]))].append(
            (metadata["job_seconds"], metadata["job_megabytes"])
        )
    rows = [
        [name, len(each), max(s for s, _ in each), round(max(m for _, m in each))]
        for name, each in sorted(used.items())
    ]
    print_table("The most that any job used", ["output", "jobs", "CPU seconds", "MB"], rows)
