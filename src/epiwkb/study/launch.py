"""Start a study in a folder, and hand it to Snakemake."""

import fcntl
import os
import sys
from pathlib import Path
from typing import NoReturn

from epiwkb.errors import EpiwkbError
from epiwkb.storage import atomic

_PACKAGE = Path(__file__).parents[1]


def pipeline_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the top of a checkout."""
    return _PACKAGE / "pipeline" if (_PACKAGE / "pipeline").is_dir() else _PACKAGE.parents[1]


def initialise(folder: Path) -> list[Path]:
    """Write the paper's configuration, and its model as a file to start one's own from."""
    copies = {
        folder / "config.yaml": pipeline_folder() / "config.yaml",
        folder / "model.yaml": _PACKAGE / "model" / "builtin" / "sir.yaml",
    }
    for path in copies:
        if path.exists():
            raise EpiwkbError(f"{path}: already exists, and is left as it is. Choose another folder.")
    for path, original in copies.items():
        with atomic(path) as scratch:
            scratch.write_bytes(original.read_bytes())
    return list(copies)


def launch(folder: Path, config_file: Path | None, arguments: list[str]) -> NoReturn:
    """Become Snakemake, in a way that resumes after a kill.

    Snakemake's lock outlives a killed run and must be removed by hand. The lock taken here is the
    kernel's, which goes with the process.
    """
    if config_file and not config_file.is_file():
        raise EpiwkbError(f"{config_file}: does not exist. Check the path, or write one with `epiwkb init`.")
    try:
        (folder / ".snakemake").mkdir(parents=True, exist_ok=True)
        lock = os.open(folder / ".snakemake" / "epiwkb.lock", os.O_CREAT | os.O_RDWR)
    except OSError as error:
        raise EpiwkbError(f"{folder}: cannot be written ({error.strerror}). Choose another --directory.") from None
    own = ["--rerun-incomplete", "--keep-going"]
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.set_inheritable(lock, True)
        own.append("--nolock")
        for leftover in (folder / "results").rglob(".*.partial"):
            leftover.unlink()
    except BlockingIOError:
        raise EpiwkbError(f"{folder}: another run is using it. Wait for that one, or stop it.") from None
    except OSError:
        pass  # Some network file systems have no such locks, and Snakemake's must serve.

    # A profile may be named alone, as in --profile slurm, wherever the package is installed.
    profiles = pipeline_folder() / "workflow" / "profiles"
    arguments = [
        str(profiles / word) if flag.endswith("-profile") and (profiles / word).is_dir() else word
        for flag, word in zip(["", *arguments], arguments, strict=False)
    ]
    if config_file:
        # Snakemake keeps only the last --config, so join the user's if there is one.
        flags = [index for index, word in enumerate(arguments) if word in ("--config", "-C")]
        arguments += [] if flags else ["--config"]
        arguments.insert(flags[-1] + 1 if flags else len(arguments), f"config_file={config_file.absolute()}")
    if not any(word.startswith(("-c", "--cores", "-j", "--jobs")) or "profile" in word for word in arguments):
        own = ["--cores", "all", *own]
    place = ["--snakefile", str(pipeline_folder() / "Snakefile"), "--directory", str(folder)]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *place, *own, *arguments])
