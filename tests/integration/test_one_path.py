"""A study and the command are one computation, and a method or a question is one module and one entry."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import cli
from workflows import ROOT, jobs, snakemake, succeeded

import epiwkb
from epiwkb import read_table
from epiwkb.errors import noted_warnings

CONFIG = """
model: {model}
sizes: [{size}]
scenarios: {{a: {parameters}}}
seed: 3
simulation: {{events: 1e7, replicates: 2}}
risk: {{ladder: 4, fade_out: 0.001}}
extinction: {{parameters: {{eta: 0}}, sizes: [{dying_size}], runs: 50, events: 1e9}}
"""


def assert_same(rows, result):
    pd.testing.assert_frame_equal(rows[list(result.table)].reset_index(drop=True), result.table, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "size", "dying_size", "parameters"),
    [("sis", 100, 60, {"beta": 1.6}), ("sir", 5000, 600, {"beta": 0.5, "gamma": 0.2, "mu": 0.01, "eta": 1e-4})],
    ids=["line", "plane"],
)
def test_a_study_and_the_command_agree_to_the_bit(tmp_path, model, size, dying_size, parameters):
    (tmp_path / "config.yaml").write_text(
        CONFIG.format(model=model, size=size, dying_size=dying_size, parameters=json.dumps(parameters))
    )
    tables = "marginals", "risk", "fade_out", "extinction", "quasi_stationary"
    succeeded(cli("run", "-d", tmp_path, *(f"results/{name}.parquet" for name in tables), warns=None))
    marginals, risk, fade_out, times, survivors = (read_table(tmp_path / f"results/{name}.parquet") for name in tables)
    same = {"species": "I", "parameters": parameters}
    with noted_warnings() as notes:
        for method in marginals["method"].unique():
            found = epiwkb.distribution(model, size, method=method, events=2e7, seed=3, **same)
            assert_same(marginals[marginals["method"] == method], found)
    assert all(note in (tmp_path / "results/notes.txt").read_text() for note in notes)
    assert len(marginals["method"].unique()) >= 6

    with noted_warnings():
        assert_same(risk, epiwkb.risk(model, size, method="wkb-matched", **same))
        assert_same(fade_out, epiwkb.fade_out(model, method="wkb-matched", points=4, threshold=0.001, **same))
        same["parameters"] = parameters | {"eta": 0}
        assert len(times) >= 2
        for method in times["method"]:
            found = epiwkb.extinction(model, dying_size, method=method, runs=50, events=1e9, seed=3, **same)
            assert_same(survivors[survivors["method"] == method], found)
            assert times.set_index("method")["log10_mean_time"][method] == found.summary["log10_mean_time"]


@pytest.mark.slow
def test_a_study_of_outbreaks_fans_out_and_agrees_with_the_command(tmp_path):
    config = "model: closed-sir\nsizes: [30, 60]\nscenarios: {a: {}, b: {vaccinated: 0.3}}\noutbreak: {start: {I: 2}}"
    (tmp_path / "config.yaml").write_text(config)
    assert jobs(snakemake(tmp_path, "outbreak"))["follow_outbreak"] == 8
    laws, summary = (read_table(tmp_path / f"results/outbreak_{name}.parquet") for name in ("laws", "summary"))
    found = epiwkb.outbreak("closed-sir", 60, measure="peak", start={"I": 2}, parameters={"vaccinated": 0.3})
    case = "scenario == 'b' and size == 60 and measure == 'peak'"
    assert_same(laws.query(case), found)
    assert summary.query(case)["mean"].tolist() == [found.summary["mean"]]
    assert (tmp_path / "results/figures/outbreak_b.png").exists()

    (tmp_path / "config.yaml").write_text("model: sis\nsizes: [30]\noutbreak: {measures: peak}")
    assert "config.yaml, line 3, outbreak: sis at N = 30: the outbreak need not end" in snakemake(tmp_path, "-n").stdout


@pytest.mark.slow
def test_studies_of_switches_and_of_seasons_draw_their_figures(tmp_path):
    (tmp_path / "config.yaml").write_text("model: schlogl\nsizes: [1, 2]\nswitching: {events: 1e8}")
    assert jobs(snakemake(tmp_path, "results/figures/switch_times_default.png"))["time_switches"] == 2
    times = read_table(tmp_path / "results/switches.parquet").query("size == 2")["log10_mean_time"]
    assert times.tolist() == [each["log10_mean_time"] for each in epiwkb.switching("schlogl", 2).summary["switches"]]

    seasons = "seasons: {phases: 2, method: gaussian, parameter: b, largest: 0.1, points: 2}"
    config = "model: sir-seasonal\nsizes: [1e8]\nscenarios: {a: {b: 0.02}, steady: {b: 0}}\nmethods: [gaussian]\n"
    (tmp_path / "config.yaml").write_text(config + seasons)
    assert jobs(snakemake(tmp_path, "seasons"))["plot_figure"] == 3
    assert read_table(tmp_path / "results/orbits.parquet").query("stable")["cycles"].tolist() == [1, 2, 2]


TOY = '''
"""A Poisson law about the fixed point."""

import numpy as np
from scipy.stats import poisson

from epiwkb.errors import Inapplicable
from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.core.interface import Cost
from epiwkb.dynamics.equilibria import sole_attractor


def prepare(question, problem):
    if problem.system.dimension > 1:
        raise Inapplicable(f"{problem.system}: the toy needs one species.")
    return problem


def cost(question, problem, settings):
    return Cost(seconds=1, megabytes=100)


def solve(problem, settings, parts):
    counts = np.arange(120)
    return Marginal(counts, poisson(sole_attractor(problem.system).state[0]).pmf(counts))
'''
ENTRY = 'Method("toy", "A toy", scope="toy", solvers={"distribution": Solver("toy")}),'


def copy_of_the_package(folder):
    for name in ("Snakefile", "config.yaml", "environment.yml", "scripts", "workflow"):
        (folder / name).symlink_to(ROOT / name)
    return shutil.copytree(ROOT / "src" / "epiwkb", folder / "src" / "epiwkb")


@pytest.mark.slow
def test_a_toy_method_needs_one_module_and_one_entry(tmp_path):
    package = copy_of_the_package(tmp_path)
    (package / "methods" / "toy.py").write_text(TOY)
    table = package / "methods" / "table.py"
    table.write_text(table.read_text().replace("METHODS = (", f"METHODS = ({ENTRY}"))

    def run(*arguments):
        return succeeded(cli(*arguments, env=os.environ | {"PYTHONPATH": str(tmp_path / "src")})).stdout

    assert "toy" in run("distribution", "--help")
    summary = json.loads(run("distribution", "sis", "--size=100", "--species=I", "--method=toy", "--json"))
    assert (summary["method"], summary["sd"]) == ("toy", pytest.approx(summary["mean"] ** 0.5))
    assert json.loads(run("check", "sir", "--json"))["methods"]["toy"] == "no: the toy needs one species."

    (tmp_path / "study.yaml").write_text("model: sis\nsizes: [100]\nmethods: [toy]")
    run("run", "-d", tmp_path, "--config-file", tmp_path / "study.yaml", "results/figures/distributions_default.png")
    assert read_table(tmp_path / "results/means.parquet")["mean"].tolist() == [summary["mean"]]
    legend = (
        "import epiwkb; from epiwkb.plots.general import distributions as draw;"
        "print(draw(epiwkb.read_table('results/marginals.parquet')).legends[0].get_texts()[0].get_text())"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    assert subprocess.check_output([sys.executable, "-c", legend], cwd=tmp_path, env=environment) == b"A toy\n"


def test_the_manuals_toy_question_needs_one_module_and_one_entry(tmp_path):
    package, page = copy_of_the_package(tmp_path), (ROOT / "docs" / "methods" / "architecture.md").read_text()
    (package / "questions" / "level.py").write_text(page.split("## Add a question")[1].split("```")[1][len("python") :])
    table = package / "questions" / "table.py"
    table.write_text(table.read_text().replace("MODULES = (", 'MODULES = ("level",'))
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}

    code = "from epiwkb import *; print(level('sis', 100, per=10, parameters={'eta': 0}).table['level'][1])"
    assert float(subprocess.check_output([sys.executable, "-c", code], env=environment)) == pytest.approx(5)
    printed = succeeded(cli("level", "sis", "--size=100", "--per=1e3", "--set=eta=0", "--json", env=environment)).stdout
    assert json.loads(printed)["highest"] == pytest.approx(500)
    assert "per: 0 is not positive" in cli("level", "sis", "--size=100", "--per=0", env=environment).stderr

    (tmp_path / "study.yaml").write_text(
        "model: sis\nsizes: [100, 200]\nscenarios: {a: {eta: 1e-9}}\nmethods: [exact]\nlevel: {per: 4}"
    )
    succeeded(cli("run", "-d", tmp_path, "--config-file", tmp_path / "study.yaml", "level", env=environment))
    rows = read_table(tmp_path / "results/level.parquet")
    assert rows["size"].tolist() == [100, 100, 200, 200]
    assert rows["level"].tolist() == pytest.approx([2] * 4)


@pytest.mark.slow
def test_a_study_of_cases_agrees_with_the_command_and_follows_its_record(tmp_path):
    (record := tmp_path / "weekly.csv").write_text("week,cases\n1,40\n2,44\n3,38\n")
    asked = {"every": 1, "reported": 0.8, "above": 50, "method": "simulation", "events": 1e7}
    (tmp_path / "config.yaml").write_text(f"model: sis\nsizes: [100]\ncases: {asked | {'observed': record.name}}")
    assert jobs(snakemake(tmp_path, "cases")) == {"answer_cases": 1, "stack_parts": 2, "plot_figure": 1, "cases": 1}
    found, rows = epiwkb.cases("sis", 100, observed=record, **asked), read_table(tmp_path / "results/cases.parquet")
    assert_same(rows, found)
    assert rows.attrs["details"]["parts"][0]["observed"]["mean_range"] == found.summary["observed"]["mean_range"]
    headlines = read_table(tmp_path / "results/cases_summary.parquet")
    assert headlines["probability_above"].tolist() == [found.summary["probability_above"]]
    assert not jobs(snakemake(tmp_path, "cases", "-n"))
    record.write_text("week,cases\n1,40\n2,44\n3,39\n")
    assert jobs(snakemake(tmp_path, "cases", "-n"))["answer_cases"] == 1


@pytest.mark.slow
def test_a_study_spreads_ensembles_over_jobs_and_can_name_auto(tmp_path):
    config = "model: sis\nsizes: [60]\nmethods: [auto, splitting, wkb-path]\nsplitting: {ensembles: 6, events: 2e8}"
    (tmp_path / "config.yaml").write_text(config)
    assert jobs(snakemake(tmp_path, "results/marginals.parquet", "results/risk.parquet"))["run_ensemble"] == 6
    marginals = read_table(tmp_path / "results/marginals.parquet")
    assert_same(marginals[marginals["method"] == "auto"], epiwkb.distribution("sis", 60))
    assert_same(read_table(tmp_path / "results/risk.parquet"), epiwkb.risk("sis", 60))
    rows = marginals.pivot(index="count", columns="method").loc[[0, 30, 57]]
    assert (
        (rows["probability"]["splitting"] - rows["probability"]["auto"]).abs() < 6 * rows["stderr"]["splitting"]
    ).all()
