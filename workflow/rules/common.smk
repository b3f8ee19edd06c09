# The checked study, and how a rule hands its work to its script.

import json
import shlex
import sys
from pathlib import Path

from epiwkb.errors import EpiwkbError
from epiwkb.methods import EXTINCTION_METHODS
from epiwkb.sources import source_digest
from epiwkb.study.figures import figures
from epiwkb.study.locking import hold
from epiwkb.study.overrides import read_overrides
from epiwkb.study.plan import Study
from epiwkb.study.records import record
from epiwkb.study.staleness import distrust_unrecorded_outputs
from epiwkb.support import require_supported_system

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")

# Scripts run under `shell:`, which starts faster than `script:` and survives a space in the
# interpreter's path. The log gets all that a script prints, and the status if it is killed.
SCRIPT = (
    "({params.command} {params.task:q} || "
    "(status=$?; [ $status = 1 ] || echo Ended with status $status. 137 means killed, often for memory.; false))"
    " 2>&1 | tee {log:q}"
)


def load_study():
    """Read the configuration with epiwkb's reader, since Snakemake's takes 1e6 for text and merges scenarios."""
    try:
        require_supported_system()
        if workflow.is_main_process:
            hold(Path(), alone=False)
        overrides = read_overrides(workflow.config_settings.config_args or [])
        named = [overrides.pop("config_file")] if "config_file" in overrides else workflow.overwrite_configfiles
        default = "config.yaml" if Path("config.yaml").exists() else ROOT / "config.yaml"
        study = Study([Path(str(path)) for path in named or [default]], overrides)
    except EpiwkbError as error:
        sys.exit(f"Error: {error}")
    for note in study.notes if workflow.is_main_process else []:
        logger.warning(f"Warning: {note}")
    return study


STUDY = load_study()
distrust_unrecorded_outputs(workflow)
CONFIG = STUDY.config
FIGURES = figures(STUDY)
FIRST = STUDY.scenarios[0]


def script_params(script, scenarios=None, dying=False, **settings):
    """The two params that SCRIPT reads.

    `task` is all that the result depends on, apart from its inputs, and a change to it reruns the job.
    The model is named by a digest, so its text never meets the shell. A setting may be a function of
    the wildcards.

    `command` is the script with its named files. Snakemake tracks no param that takes `input`, so paths may move.
    """
    path = ROOT / "scripts" / f"{script}.py"

    def task(wildcards):
        names = scenarios or [wildcards.scenario]
        values = {
            name: int(value) if name in ("size", "replicate", "batch") else value for name, value in wildcards.items()
        }
        values |= {name: value(wildcards) if callable(value) else value for name, value in settings.items()}
        subjects = {name: STUDY.subject_id(name, dying) for name in names}
        return json.dumps(values | {"subjects": subjects, "source": source_digest(path)})

    def command(wildcards, input, output):
        words = [sys.executable, str(path)]
        for kind, files in (("input", input), ("output", output)):
            for name, paths in files.items():
                words += [f"{kind}:{name}={path}" for path in ([paths] if isinstance(paths, str) else paths)]
        return shlex.join(words)

    return {"command": command, "task": task}


def rays_of(scenario, size):
    return f"results/parts/{scenario}/rays/{STUDY.band(scenario, size)}/rays.parquet"


def slices_of(scenario, size):
    if not STUDY.band(scenario, size):
        return []
    folder = Path(rays_of(scenario, size)).parent
    return [f"{folder}/slices_{batch}.parquet" for batch in range(CONFIG.wkb.slice_batches)]


def marginal_parts():
    return [
        f"results/parts/{scenario}/{size}/{method}.parquet"
        for (scenario, size), methods in STUDY.methods.items()
        for method in methods
    ]


def figures_named(prefix):
    return expand(
        "results/figures/{figure}.{kind}", figure=[f for f in FIGURES if f.startswith(prefix)], kind=["pdf", "png"]
    )


def parts_of(table):
    """The parts that stack into one of the tables of risk, fade-out and extinction."""
    if table == "risk":
        cases = [(name, size) for name in STUDY.scenarios for size in STUDY.sizes_with(name, "wkb-matched")]
        return [f"results/parts/{name}/{size}/risk.parquet" for name, size in cases]
    if table == "fade_out":
        return [f"results/parts/{name}/fade_out.parquet" for name in STUDY.with_fade_out()]
    return expand(
        "results/parts/{scenario}/extinction/{size}/{method}_{kind}.parquet",
        scenario=STUDY.dying,
        size=STUDY.extinction_sizes,
        method=EXTINCTION_METHODS,
        kind="time" if table == "extinction" else "survivors",
    )


def stacked(*tables):
    return [f"results/{table}.parquet" for table in tables if parts_of(table)]


def smallest_with_rays(scenario):
    """The size whose rays reach furthest, if the scenario has any."""
    sizes = STUDY.ray_sizes(scenario) + ([500_000] if STUDY.paper and scenario == FIRST else [])
    return min(sizes, default=None)


def middle_with_rays(wildcards):
    sizes = STUDY.ray_sizes(wildcards.scenario)
    return sizes[(len(sizes) - 1) // 2]


WITH_RAYS = [scenario for scenario in STUDY.scenarios if smallest_with_rays(scenario)]


wildcard_constraints:
    scenario=r"[^/]+",
    size=r"\d+",
    band=r"\d+-\d+-\d+-\d+",


onstart:
    try:
        record(STUDY, Path("results/provenance"))
    except EpiwkbError as error:
        sys.exit(f"Error: {error}")
    for reason in STUDY.skipped:
        logger.warning(f"Warning: skipping {reason}")
