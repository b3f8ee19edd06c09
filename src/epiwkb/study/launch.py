"""Start a study in a folder, and hand it to Snakemake."""

import os
from pathlib import Path
from typing import Any

from epiwkb.errors import EpiwkbError
from epiwkb.storage.files import atomic, user_path
from epiwkb.study.locking import hold
from epiwkb.study.overrides import pack

_PACKAGE = Path(__file__).parents[1]

_ASKING_FOR_OUTPUT = (
    "dryrun", "touch", "verbose", "printshellcmds", "debug", "debug_dag", "logger", "show_failed_logs",
    "lint", "list_rules", "list_target_rules", "print_compilation", "containerize", "generate_unit_tests",
    "dag", "rulegraph", "filegraph", "d3dag", "unlock", "cleanup_metadata", "cleanup_shadow",
    "conda_cleanup_envs", "conda_create_envs_only", "list_conda_envs", "container_cleanup_images",
    "list_changes", "list_input_changes", "list_params_changes", "list_untracked", "summary", "detailed_summary",
    "archive", "delete_all_output", "delete_temp_output", "report", "reporter", "deploy_sources",
)  # fmt: skip
"""Snakemake's options that choose its output, or that make it do something other than run jobs."""


def pipeline_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the top of a checkout."""
    return _PACKAGE / "pipeline" if (_PACKAGE / "pipeline").is_dir() else _PACKAGE.parents[1]


def initialise(folder: Path) -> list[Path]:
    """Write the paper's configuration, and its model as a file to start one's own from."""
    folder = user_path(folder)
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


def launch(arguments: list[str]) -> bool:
    """Run Snakemake in this process, in a way that resumes after a kill. Returns whether it succeeded.

    Snakemake's own parser reads the arguments, so every spelling that it takes means the same here.
    """
    from snakemake import cli

    arguments, config_file, show_all = _own_options(arguments)
    defaults = ["--snakefile", str(pipeline_folder() / "Snakefile"), "--directory", ".", "--rerun-incomplete", "-k"]
    try:
        parser, options = cli.parse_args([*defaults, *_with_profile_paths(arguments)])
    except Exception as error:  # Snakemake's readers of resources, cores and profiles each raise their own kind.
        raise EpiwkbError(f"Snakemake does not take these arguments: {error}") from None
    if options.no_hooks:
        raise EpiwkbError("--no-hooks skips the step that records the model, which every job reads. Leave it out.")
    folder = options.directory = user_path(options.directory)
    options.config = [pack([*(options.config or []), *([f"config_file={config_file}"] if config_file else [])])]
    if options.cores is None and options.jobs is None and options.executor in (None, "local"):
        options.cores = cli.parse_cores("all")

    if hold(folder, alone=True):
        options.nolock = True
        for leftover in [] if options.dryrun else (folder / "results").rglob(".*.partial"):
            leftover.unlink()
    if show_all or options.quiet is not None or any(getattr(options, name, None) for name in _ASKING_FOR_OUTPUT):
        return _run(parser, options)

    from epiwkb.study.progress import watching

    with watching() as watcher:
        succeeded = _run(parser, options)
    watcher.report(folder, succeeded)
    return succeeded


def _run(parser: Any, options: Any) -> bool:
    from snakemake import cli
    from snakemake_interface_common.exceptions import ApiError, InvalidPluginException

    try:
        return bool(cli.args_to_api(options, parser))
    except (cli.CliException, ApiError, InvalidPluginException) as error:
        raise EpiwkbError(f"Snakemake does not take these arguments: {error}") from None
    except OSError as error:
        raise EpiwkbError(f"{error.filename}: cannot be used ({error.strerror}). Check the path.") from None


def _own_options(arguments: list[str]) -> tuple[list[str], Path | None, bool]:
    """The arguments for Snakemake, the config file, and whether Snakemake's own output is wanted."""
    words, others = list(arguments), []
    config_file, show_all = None, False
    while words and words[0] != "--":
        word = words.pop(0)
        flag, equals, value = word.partition("=")
        if flag == "--config-file":
            if not (value if equals else words):
                raise EpiwkbError("--config-file needs a file, as in --config-file study.yaml.")
            config_file = user_path(value if equals else words.pop(0)).absolute()
            if not os.path.isfile(config_file):  # noqa: PTH113 (never raises)
                raise EpiwkbError(f"{config_file}: does not exist. Check the path, or write one with `epiwkb init`.")
        show_all |= word == "--snakemake-output"
        # An option ends a list such as --config's, so one that is already set stands in for ours.
        others.append("-k" if flag in ("--config-file", "--snakemake-output") else word)
    return others + words, config_file, show_all


def _with_profile_paths(arguments: list[str]) -> list[str]:
    """A profile of the package may be named alone, as in --profile slurm, wherever the package is installed."""
    profiles = {path.name: str(path) for path in (pipeline_folder() / "workflow" / "profiles").iterdir()}

    def takes_profile(flag: str) -> bool:
        return len(flag) > 2 and ("--profile".startswith(flag) or "--workflow-profile".startswith(flag))

    rewritten = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        flag, equals, value = word.partition("=")
        if equals and takes_profile(flag):
            word = f"{flag}={profiles.get(value, value)}"
        rewritten.append(profiles.get(word, word) if takes_profile(before) else word)
    return rewritten
