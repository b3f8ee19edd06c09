"""What reruns, and what survives a fault, on a small two-species study."""

import os
import random
import re
import shutil
import signal
import subprocess
import time

import pytest
from helpers import cli
from workflows import ROOT, assert_same_results, epiwkb_run, jobs, snakemake, succeeded

from epiwkb import outbreak, read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("reruns")]

CONFIG = (
    "model: model.yaml\nsizes: [200]\nscenarios: {a: {}}\nsimulation: {events: 1e6, replicates: 2}\nspecies: Prey\n"
)
TABLES = {"combine_marginals": 1, "measure_accuracy": 1}
TARGETS = "results/marginals.parquet", "results/accuracy.parquet", "results/figures/distributions_a.png"


def new_study(folder):
    folder.mkdir(exist_ok=True)
    (folder / "config.yaml").write_text(CONFIG)
    shutil.copy(ROOT / "src/epiwkb/model/builtin/predator-prey.yaml", folder / "model.yaml")
    return folder


def resume(folder, cores="2"):
    command = epiwkb_run(folder, *TARGETS, "--cores", cores, "--snakemake-output")
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = new_study(tmp_path_factory.mktemp("finished"))
    succeeded(resume(folder))
    return folder


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def planned(folder, **keywords):
    return jobs(snakemake(folder, *TARGETS, "--dry-run", **keywords))


WKB = {"solve_wkb": 1, "solve_wkb_no_prefactor": 1, "solve_wkb_matched": 1}
ONE_SIZE = WKB | {"solve_gaussian": 1, "solve_exact": 1}
SIMULATION = {"simulate_replicate": 2, "solve_simulation": 1}
RAYS = {"trace_rays": 1, "slice_rays": 2}
AFTER = TABLES | {"plot_figure": 1}


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("model.yaml", "species:", "# a comment\nspecies:", {}),
        ("config.yaml", "[200]", "[200, 300]", ONE_SIZE | SIMULATION | AFTER),
        ("config.yaml", "replicates: 2", "replicates: 3", {"simulate_replicate": 1, "solve_simulation": 1} | AFTER),
        ("config.yaml", "sizes", "seed: 2\nsizes", SIMULATION | AFTER),
        ("config.yaml", "sizes", "exact: {tolerance: 1e-6}\nsizes", {"solve_exact": 1} | AFTER),
        ("config.yaml", "{a: {}}", "{a: {}, b: {death: 0.6}}", RAYS | ONE_SIZE | SIMULATION | AFTER),
        ("config.yaml", "{a: {}}", "{a: {death: 0.6}}", RAYS | ONE_SIZE | SIMULATION | AFTER),
        ("model.yaml", "birth * Prey", "1.1 * birth * Prey", RAYS | ONE_SIZE | SIMULATION | AFTER),
    ],
    ids=["comment", "size", "replicates", "seed", "tolerance", "scenario", "parameter", "model"],
)
def test_an_edit_reruns_what_depends_on_it(study, file, old, new, expected):
    edit(study / file, old, new)
    assert planned(study) == expected


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("cli/app.py", {}),
        ("plots/general.py", {"plot_figure": 1}),
        ("plots/answers.py", {"plot_figure": 1}),
        ("questions/cases.py", {}),
        ("questions/table.py", {}),
        ("methods/table.py", {"measure_accuracy": 1, "plot_figure": 1}),
        ("methods/gaussian/distribution.py", {"solve_gaussian": 1} | AFTER),
        ("numerics/stepping/stepper.py", SIMULATION | AFTER),
        ("methods/exact/sparse.py", {"solve_exact": 1} | AFTER),
        ("methods/wkb/strip.py", {"solve_wkb_matched": 1} | AFTER),
        ("methods/wkb/flow.py", RAYS | WKB | AFTER),
    ],
)
def test_a_change_of_source_reruns_what_depends_on_it(finished, tmp_path, file, expected):
    package = shutil.copytree(ROOT / "src" / "epiwkb", tmp_path / "epiwkb", copy_function=shutil.copy2)
    edit(package / file, '"""', '"""Changed. ')
    assert planned(finished, env=os.environ | {"PYTHONPATH": str(tmp_path)}) == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[200]", "[200]", {}),
        ("{a: {}}", "{a: {death: 0.6}}", RAYS | ONE_SIZE | SIMULATION | AFTER),
        ("sizes", "exact: {tolerance: 1e-6}\nsizes", {"solve_exact": 1} | AFTER),
        ("replicates: 2", "replicates: 1", {"solve_simulation": 1} | AFTER),
        ("replicates: 2", "replicates: 3", {"simulate_replicate": 1, "solve_simulation": 1} | AFTER),
    ],
    ids=["nothing", "parameter", "setting", "fewer inputs", "more inputs"],
)
def test_a_copy_without_snakemakes_records_reruns_the_same(study, old, new, expected):
    shutil.rmtree(study / ".snakemake")
    edit(study / "config.yaml", old, new)
    assert planned(study) == expected


def test_results_that_are_put_back_are_not_trusted(finished, study):
    edit(study / "config.yaml", "{a: {}}", "{a: {death: 0.6}}")
    succeeded(resume(study))
    shutil.copytree(finished / "results", study / "results", dirs_exist_ok=True)
    assert planned(study) == RAYS | ONE_SIZE | SIMULATION | AFTER


def test_a_finished_run_says_so_in_one_line(study):
    process = cli("run", *TARGETS, "-d", study)
    assert process.stdout + process.stderr == (
        f"Nothing to be done. Figures (1) are in {study}/results/figures/, and tables in {study}/results/\n"
    )


def test_a_bad_config_stops_before_any_job(tmp_path):
    edit(new_study(tmp_path) / "config.yaml", "sizes", "size")
    process = resume(tmp_path)
    assert process.returncode != 0
    assert "config.yaml, line 2, size: unknown key 'size'. Did you mean 'sizes'?" in process.stdout
    assert "Traceback" not in process.stdout
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("fault", ["truncated", "a copy of"])
def test_a_bad_shard_is_named_and_never_merged(study, fault):
    name = "results/parts/a/200/replicates/1.parquet"
    if fault == "truncated":
        (study / name).write_bytes((study / name).read_bytes()[:-100])
    else:
        shutil.copy((study / name).with_stem("0"), study / name)
    process = cli("run", "-d", study, *TARGETS)
    assert process.returncode != 0
    assert f"simulation.log: Error: {name}" in process.stderr
    log = (study / "results/logs/a/200/simulation.log").read_text()
    assert name in log
    assert fault in log
    assert "Traceback" not in log
    assert not (study / "results/parts/a/200/simulation.parquet").exists()


def test_one_core_gives_the_same_results(finished, tmp_path):
    succeeded(resume(new_study(tmp_path), cores="1"))
    assert_same_results(finished, tmp_path)


KILLS = int(os.environ.get("EPIWKB_KILLS", "3"))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, KILLS))])
def test_a_killed_run_resumes_to_the_same_results(finished, tmp_path, seed):
    """The moment is a random delay after a random number of finished jobs, so it spans the run on any machine."""
    moment, log = random.Random(seed), tmp_path / "first.log"
    wanted, command = moment.randrange(13), epiwkb_run(new_study(tmp_path), *TARGETS, "--snakemake-output")
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True) as first,
    ):
        while log.read_text().count("Finished jobid") < wanted and first.poll() is None:
            time.sleep(0.02)
        time.sleep(1.2 * moment.random())
        assert first.poll() is None
        os.killpg(first.pid, signal.SIGKILL)
    assert sum(jobs(resume(tmp_path)).values()) <= 14 - log.read_text().count("Finished jobid")
    assert_same_results(finished, tmp_path)
    assert not list(tmp_path.rglob("*.partial"))


def test_the_production_config_spreads_over_hundreds_of_short_jobs(tmp_path):
    process = snakemake(tmp_path, "--configfile", ROOT / "workflow" / "production.yaml", "--dry-run")
    assert jobs(process)["simulate_replicate"] == 340
    assert max(map(int, re.findall(r"runtime=(\d+)", process.stdout))) <= 15


def test_a_study_of_a_total_reruns_when_its_contacts_change(tmp_path):
    (tmp_path / "config.yaml").write_text(
        "model: model.yaml\nsizes: [12]\nspecies: I + R\noutbreak: {measures: [final-size]}\n"
    )
    (tmp_path / "contacts.csv").write_text("2.0,1.0\n1.0,2.0\n")
    (tmp_path / "model.yaml").write_text(
        "groups: {young: 0.5, old: 0.5}\nmixing: contacts.csv\nspecies: {S: n - I, I: {young: 1}, R: 0}\n"
        "reactions: [{reaction: S -> I, rate: S * contacts(I / n)}, {reaction: I -> R, rate: I, stages: 2}]\n"
        "dispersion: {I: 1}\n"
    )
    target = "results/outbreak_summary.parquet"
    succeeded(snakemake(tmp_path, target))
    expected = outbreak(tmp_path / "model.yaml", 12, species="I + R").summary["mean"]
    assert read_table(tmp_path / target)["mean"].tolist() == pytest.approx([expected], rel=1e-4)
    edit(tmp_path / "contacts.csv", "2.0,1.0", "2.00,1.00")
    assert not jobs(snakemake(tmp_path, target, "--dry-run"))
    edit(tmp_path / "contacts.csv", "2.00", "3.00")
    assert jobs(snakemake(tmp_path, target, "--dry-run"))["follow_outbreak"] == 1
