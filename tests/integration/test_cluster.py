import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import slurm
from workflows import MINIATURE, assert_same_results, epiwkb_run, succeeded, write_fitting_study

from epiwkb import read_table


def run(folder, *arguments):
    command = epiwkb_run(folder, "--config-file", MINIATURE, "--config=simulation={runs: 300}", *arguments)
    return succeeded(subprocess.run(command, capture_output=True, text=True, check=False, timeout=900))


@pytest.mark.cluster
def test_the_miniature_study_is_the_same_under_slurm(tmp_path):
    if reason := slurm.obstacle():
        pytest.exit(reason, 1)
    with slurm.one_node_slurm(), ThreadPoolExecutor() as pool:
        local = pool.submit(run, tmp_path / "local", "--cores", "1")
        # This Slurm keeps no accounts, so there is no sacct to ask.
        site = (
            "--slurm-status-command",
            "squeue",
            "--slurm-init-seconds-before-status-checks",
            "2",
            "--slurm-no-account",
        )
        flags = "--profile=slurm", *site, "--default-resources", "slurm_partition=main"
        write_fitting_study(tmp_path / "fit")
        fitting = pool.submit(
            subprocess.run, epiwkb_run(tmp_path / "fit", "forecast", *flags), capture_output=True, text=True
        )
        run(tmp_path / "cluster", *flags)
        succeeded(fitting.result())
        submitted = slurm.ask("squeue", "--states=all", "--noheader", "--format=%T %m %k").splitlines()
    local.result()
    assert {line.split()[0] for line in submitted} == {"COMPLETED"}
    assert sum("800M rule_simulate_replicate" in line for line in submitted) == 5
    assert sum("rule_fit_chain" in line for line in submitted) == 4
    assert len(read_table(tmp_path / "fit/results/forecast.parquet")) == 2 * 23
    assert not any("plot_figure" in line for line in submitted)
    assert not slurm.CONFIG.exists()
    assert_same_results(tmp_path / "local", tmp_path / "cluster")


def test_refuses_where_a_slurm_is_configured(tmp_path, monkeypatch):
    monkeypatch.setattr(slurm, "CONFIG", tmp_path)
    assert "already configured" in slurm.obstacle()
