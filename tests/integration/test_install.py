"""Install as a user would, outside the checkout, where paths have spaces."""

import json
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
from helpers import FAULTS
from workflows import ROOT, succeeded

from epiwkb.study.asking import askings
from epiwkb.study.figures import figures
from epiwkb.study.plan import Study

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("install")]

PINNED = "--constraint", ROOT / "constraints.txt"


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


def package_in(programs):
    """The content of each installed file, by its path within the package."""
    (package,) = programs.parent.glob("lib/*/site-packages/epiwkb")
    return files_in(package)


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def from_wheel(programs, tmp_path_factory):
    """Installs it, and gives its files."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    run(programs / "python", "-m", "pip", "install", "--no-compile", *PINNED, *folder.glob("*.whl"))
    return package_in(programs)


def test_a_wheel_has_every_file_that_the_other_tests_run(from_wheel):
    wanted = files_in(ROOT / "src" / "epiwkb")
    for folder in ("scripts", "workflow"):
        wanted |= {f"pipeline/{folder}/{name}": content for name, content in files_in(ROOT / folder).items()}
    for name in ("Snakefile", "config.yaml", "environment.yml"):
        wanted[f"pipeline/{name}"] = (ROOT / name).read_bytes()
    assert [name for name in wanted if from_wheel.get(name) != wanted[name]] == []


def test_a_wheel_runs_the_papers_study_and_the_readme(programs, from_wheel, tmp_path):
    """test_paper.py draws every figure from the same files, so two are enough here."""
    study = tmp_path / "my study"
    run(programs / "epiwkb", "init", study)
    plan = Study([study / "config.yaml"], {})
    names = [name for name in figures(plan, askings(plan)) if re.match(r"fig[23]_", name)]
    run(programs / "epiwkb", "run", *(f"results/figures/{name}.png" for name in names), "--cores", "2", cwd=study)
    assert len(list(study.glob("results/figures/fig[23]_*"))) == 4
    run_the_readme(programs, tmp_path)


def test_a_git_url_builds_another_models_figures(programs, from_wheel, tmp_path):
    pip = programs / "python", "-m", "pip"
    run(*pip, "uninstall", "--yes", "epiwkb")
    run(*pip, "install", *PINNED, f"git+{ROOT.as_uri()}")
    config = tmp_path / "my config.yaml"
    config.write_text("model: predator-prey\nsizes: [100]\nsimulation: {events: 1e7, replicates: 1}")
    run(programs / "epiwkb", "run", "--cores", "2", "--directory", tmp_path / "out put", "--config-file", config)
    assert (tmp_path / "out put" / "results" / "figures" / "joint_density_default.pdf").exists()
    if package_in(programs) != from_wheel:  # Otherwise these very files have run it.
        run_the_readme(programs, tmp_path)


@pytest.mark.long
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
