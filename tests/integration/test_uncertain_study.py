"""A study with uncertain parameters, whose jobs must give what the command does."""

import numpy as np
import pytest
from scipy import optimize, stats
from workflows import jobs, snakemake

import epiwkb
from epiwkb import read_table

pytestmark = pytest.mark.slow

QUEUE = """
parameters: {arrivals: 20, share: 1}
species: {X: 20}
reactions:
  - {reaction: -> X, rate: arrivals * share}
  - {reaction: X ->, rate: X}
uncertain: {arrivals: 15..25}
"""
SCENARIOS = "scenarios: {unsure: {}, sure: {arrivals: 20}}"


def test_draws_and_values_are_separate_jobs(tmp_path):
    (tmp_path / "queue.yaml").write_text(QUEUE)
    risk = "risk: {above: 40, vary: {share: [0.5, 1.5]}, target: 0.01}"
    (tmp_path / "config.yaml").write_text(f"model: queue.yaml\nmethods: [exact]\ndraw_batches: 2\n{risk}\n{SCENARIOS}")
    counts = jobs(snakemake(tmp_path, "results/marginals.parquet", "results/risk_sweep.parquet"))
    assert (counts["solve_exact_draws"], counts["vary_risk"]) == (2, 4)

    law = epiwkb.distribution(tmp_path / "queue.yaml", method="exact").table
    marginals = read_table(tmp_path / "results/marginals.parquet").query("scenario == 'unsure'")
    assert marginals["probability"].tolist() == law["probability"].tolist()

    arrivals = 15 + (np.arange(1000) + 0.5) / 100
    truth = optimize.brentq(lambda share: stats.poisson(share * arrivals).sf(40).mean() - 0.01, 0.5, 1.5)
    rows = read_table(tmp_path / "results/risk_sweep.parquet")
    assert rows["range_low"].isna().tolist() == [False, False, True, True]
    crossing = rows.attrs["details"]["parts"][0]["crossing"]
    assert abs(crossing["value"] - truth) <= crossing["error"] < 0.005
