"""What groups, stages and dispersion cost: whole commands, with an empty cache and then with a full one."""

import tempfile
from pathlib import Path

import numpy as np
import yaml

from benchmarks.timing import fresh_python, publish


def by_age(folder: Path, groups: int) -> Path:
    """SEIR with three stages in each of E and I, and made-up contacts between every pair of groups."""
    meetings = np.random.default_rng(0).random((groups, groups))
    content = {
        "groups": {f"{5 * age}-{5 * age + 4}": 1000 for age in range(groups)},
        "mixing": (10 * (meetings + meetings.T) / groups).round(4).tolist(),
        "species": {"S": "n - I", "E": 0, "I": {"0-4": 20}, "R": 0},
        "reactions": [
            {"reaction": "S -> E", "rate": "0.05 * S * contacts(I / n)"},
            {"reaction": "E -> I", "rate": "E / 2", "stages": 3},
            {"reaction": "I -> R", "rate": "I / 3", "stages": 3},
        ],
    }
    (path := folder / f"ages-{groups}.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return path


def twice(command: str, folder: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        return [fresh_python("-m", "epiwkb", *command.split(), cwd=folder, EPIWKB_CACHE=cache)[0] for _ in range(2)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        commands = [
            "outbreak closed-sir --size 600 --method exact",
            "outbreak school --method exact",
            "outbreak school --size 1e5 --method exact",
            "outbreak chains --above 499",
            *(f"check {by_age(folder, groups).name}" for groups in (4, 16, 18)),
            *(f"outbreak ages-{groups}.yaml --method simulation --runs 1000" for groups in (4, 16)),
        ]
        times = [twice(command, folder) for command in commands]
    rows = [[f"`{command}`", *each, each[1] / times[0][1]] for command, each in zip(commands, times, strict=True)]
    publish("shorthand", ["command", "first use", "again", "over the first row"], rows)


if __name__ == "__main__":
    main()
