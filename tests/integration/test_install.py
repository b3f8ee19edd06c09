"""Install as a user would, outside the checkout, where paths have spaces."""

import json
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
from helpers import FAULTS
from workflows import MINIATURE, ROOT, succeeded

from epiwkb.study.figures import figures
from epiwkb.study.plan import Study

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("install")]


def run(*command, **keywords):
    return succeeded(subprocess.run(command, capture_output=True, text=True, check=False, **keywords))


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a user") / "my env"
    run(sys.executable, "-m", "venv", folder)
    return folder / "bin"


def run_the_readme(programs, folder):
    """All but what it says needs a clone."""
    readme = (ROOT / "README.md").read_text()
    commands = re.findall(r"`epiwkb ([^`]*)`", readme)
    assert len(commands) >= 9
    for command in commands:
        assert run(programs / "epiwkb", *shlex.split(command), cwd=folder).stdout, command
    (script,) = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    run(programs / "python", "-c", script, cwd=folder)
    assert {path.name for path in folder.glob("*.png")} == set(re.findall(r"--plot (\S+png)", readme))


def test_a_wheel_builds_the_papers_figures(programs, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(
        programs / "python",
        "-m",
        "pip",
        "install",
        "--no-compile",
        "-c",
        ROOT / "constraints.txt",
        *tmp_path.glob("*.whl"),
    )
    study = tmp_path / "my study"
    run(programs / "epiwkb", "init", study)
    (study / "config.yaml").write_text(MINIATURE.read_text())
    names = [name for name in figures(Study([MINIATURE], {})) if re.match(r"fig[1-7]_", name)]
    targets = [f"results/figures/{name}.{kind}" for name in names for kind in ("pdf", "png")]
    run(programs / "epiwkb", "run", *targets, "--cores", "2", cwd=study)
    assert len(list(study.glob("results/figures/fig[1-7]_*"))) == 14
    run_the_readme(programs, tmp_path)


def test_a_git_url_builds_another_models_figures(programs, tmp_path):
    pip = programs / "python", "-m", "pip"
    run(*pip, "uninstall", "--yes", "epiwkb")
    run(*pip, "install", "-c", ROOT / "constraints.txt", f"git+{ROOT.as_uri()}")
    config = tmp_path / "my config.yaml"
    config.write_text("model: predator-prey\nsizes: [100]\nsimulation: {events: 1e7, replicates: 1}")
    run(programs / "epiwkb", "run", "--cores", "2", "--directory", tmp_path / "out put", "--config-file", config)
    assert (tmp_path / "out put" / "results" / "figures" / "joint_density_default.pdf").exists()
    run_the_readme(programs, tmp_path)


def test_the_declared_minimum_versions_work(tmp_path):
    """Each direct dependency at its lowest, with the newest of all that it allows beneath it."""
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lowest = [need.split(",")[0].replace(">=", "==") for need in needs["dependencies"]]
    lowest += [need.replace(">=", "==") for need in needs["optional-dependencies"]["sbml"]]
    run(sys.executable, "-m", "venv", tmp_path / "env")
    programs = tmp_path / "env" / "bin"
    run(programs / "python", "-m", "pip", "install", "--no-compile", *lowest, ROOT)
    for command in ("", "distribution", "run"):
        assert "Example" in run(programs / "epiwkb", *command.split(), "--help").stdout
    assert "Missing" in subprocess.run([programs / "epiwkb", "check"], capture_output=True, text=True).stderr
    config = tmp_path / "config.yaml"
    config.write_text("model: predator-prey\nsizes: [100]\nsimulation: {events: 1e7, replicates: 1}\nrisk: {ladder: 4}")
    run(programs / "epiwkb", "run", "--directory", tmp_path)
    answer = run(programs / "epiwkb", "distribution", FAULTS / "boundary-rounded.xml", "--species", "X", "--json")
    assert json.loads(answer.stdout)["mean"] == pytest.approx(150, rel=1e-4)
