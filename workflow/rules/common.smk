# The checked study, which every rule reads. src/epiwkb/study/tasks.py explains SCRIPT, and the params that it takes.

import re
import sys
from functools import partial
from pathlib import Path

from epiwkb.common.support import require_supported_system
from epiwkb.errors import EpiwkbError
from epiwkb.methods.core.interface import Cost
from epiwkb.methods.core.registry import modules_of, named
from epiwkb.study import paper
from epiwkb.study.asking import askings
from epiwkb.study.figures import figures
from epiwkb.study.files import Files
from epiwkb.study.locking import hold
from epiwkb.study.overrides import read_overrides
from epiwkb.study.plan import Study
from epiwkb.study.provenance import record
from epiwkb.study.staleness import force_stale_outputs
from epiwkb.study.tasks import SCRIPT, Tasks, resources
from epiwkb.study.warm.starting import start_server

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "environment.yml")


def load_study():
    """Read the configuration with epiwkb's reader, since Snakemake's takes 1e6 for text and merges scenarios."""
    try:
        require_supported_system()
        if workflow.is_main_process:
            hold(Path(), alone=False)
        overrides = read_overrides(workflow.config_settings.config_args or [])
        given = [overrides.pop("config_file")] if "config_file" in overrides else workflow.overwrite_configfiles
        default = "config.yaml" if Path("config.yaml").exists() else ROOT / "config.yaml"
        study = Study([Path(str(path)) for path in given or [default]], overrides)
    except EpiwkbError as error:
        sys.exit(f"Error: {error}")
    for note in study.notes if workflow.is_main_process else []:
        logger.warning(f"Warning: {note}")
    return study


STUDY = load_study()
CONFIG = STUDY.config
FIRST = STUDY.scenarios[0]
ASKINGS = askings(STUDY)
FIGURES = figures(STUDY, ASKINGS)
FILES = Files(STUDY, ASKINGS)
TASKS = Tasks(STUDY, ROOT / "scripts", warm=workflow.is_main_process)


def stage_of(asking, rule):
    """An input function: the files of the solver's stage, or of the batches of draws that take its place."""
    return lambda w: FILES.stage_of(asking, rule, dict(w.items()))


def cost_of(question, method):
    """Resources from the method's own estimate, at the job's scenario and size."""
    return resources(lambda w: STUDY.cost(question, method, w.scenario, int(w.size)))


def figures_named(prefix):
    names = [name for name in FIGURES if name.startswith(prefix)]
    return expand("results/figures/{figure}.{kind}", figure=names, kind=["pdf", "png"])


def smallest_with_rays(scenario):
    """The size whose rays reach furthest, if the scenario has any."""
    sizes = STUDY.ray_sizes(scenario) + ([paper.RAY_SIZE] if STUDY.paper and scenario == FIRST else [])
    return min(sizes, default=None)


def middle_with_rays(wildcards):
    sizes = STUDY.ray_sizes(wildcards.scenario)
    return sizes[(len(sizes) - 1) // 2]


WITH_RAYS = [scenario for scenario in STUDY.scenarios if smallest_with_rays(scenario)]


wildcard_constraints:
    scenario="|".join(map(re.escape, STUDY.scenarios)),
    size=r"\d+",
    batch=r"\d+",
    step=r"\d+",
    band=r"\d+-\d+-\d+-\d+",


onstart:
    try:
        record(STUDY, Path("results/provenance"))
    except EpiwkbError as error:
        sys.exit(f"Error: {error}")
    start_server(jobs=len(workflow.dag))
    for reason in STUDY.skipped:
        logger.warning(f"Warning: skipping {reason}")
