"""A study that fits and forecasts, whose jobs must give what the functions do."""

import pytest
from workflows import jobs, snakemake, write_fitting_study

import epiwkb
from epiwkb import read_table

pytestmark = pytest.mark.slow


def test_each_chain_is_a_job_and_the_forecast_takes_them(tmp_path):
    write_fitting_study(tmp_path)
    counts = jobs(snakemake(tmp_path, "fit", "forecast"))
    assert (counts["fit_chain"], counts["forecast_chain"], counts["plot_figure"]) == (4, 0, 2)

    asked = {"model": tmp_path / "queue.yaml", "observed": tmp_path / "counts.csv", "every": 1}
    fitted = epiwkb.fit(**asked)
    assert read_table(tmp_path / "results/fit.parquet")["rate"].tolist() == fitted.table["rate"].tolist()
    assert (
        read_table(tmp_path / "results/estimates.parquet")["median"].item()
        == fitted.summary["estimates"]["rate"]["median"]
    )
    values = epiwkb.forecast(**asked, ahead=2, above=15).table["value"]
    assert read_table(tmp_path / "results/forecast.parquet")["value"].tolist() == values.tolist()
