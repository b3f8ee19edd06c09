"""The miniature of the paper's study, end to end."""

import json
from pathlib import Path

import numpy as np
import pytest
import reference
from workflows import MINIATURE, jobs, snakemake, succeeded

from epiwkb import __version__, read_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("paper")]
RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    succeeded(snakemake(folder, "--configfile", MINIATURE))
    return folder / "results"


@pytest.mark.parametrize("number", range(1, 8))
def test_each_figure_is_drawn(results, number):
    (pdf,), (png,) = (list(results.glob(f"figures/fig{number}_*.{kind}")) for kind in ("pdf", "png"))
    assert pdf.read_bytes().startswith(b"%PDF")
    assert png.stat().st_size > 30_000


def test_marginals_have_the_known_means(results):
    table = read_table(results / "marginals.parquet")
    assert list(table) == ["scenario", "size", "species", "method", "count", "probability", "stderr"]
    for method, tolerance in (("wkb", 0.001), ("gaussian", 0.001), ("simulation", 0.01)):
        rows = table[(table["size"] == 2e6) & (table["method"] == method)]
        assert rows["count"] @ rows["probability"] == pytest.approx(reference.MOMENTS[2_000_000][0], rel=tolerance)


def test_cross_section(results):
    table = read_table(results / "cross_section.parquet")
    assert list(table) == ["scenario", "x", "y", "action", "prefactor"]
    assert set(zip(table["scenario"], table["x"], strict=True)) == {("measles", 0.06)}
    y, action, prefactor = np.array(reference.CROSS_SECTION).T
    assert table.set_index("y").loc[y, "action"].to_numpy() == pytest.approx(action, rel=1e-4)
    assert table.set_index("y").loc[y, "prefactor"].to_numpy() == pytest.approx(prefactor, rel=1e-3)


def test_outbreaks(results):
    table = read_table(results / "outbreaks.parquet")
    assert list(table) == ["scenario", "size", "start", "run", "outbreak_size", "time"]
    for start, (size, _) in reference.OUTBREAKS.items():
        assert table.loc[table["start"] == start, "outbreak_size"].mean() == pytest.approx(size, rel=0.04)


def test_every_table_says_where_it_came_from(results):
    for path in results.rglob("*.parquet"):
        stamp = read_table(path).attrs
        assert (stamp["format_version"], stamp["package_version"]) == (1, __version__)
        assert stamp["parameters"]["beta"] == 1.3
        assert len(stamp["model"]["reactions"]) == 5
        assert "seed" in stamp


def test_a_second_run_does_nothing(results):
    assert not jobs(snakemake(results.parent, "--configfile", MINIATURE))


def test_more_immigration_stays_gaussian_to_smaller_sizes(results):
    table = read_table(results / "immigration.parquet").pivot(
        index="size", columns="eta", values="distance_from_gaussian"
    )
    assert (np.diff(table, axis=0) < 0).all()
    assert (np.diff(table, axis=1) < 0).all()


def test_the_spectrum_peaks_lower_as_the_size_falls(results):
    peaks = read_table(results / "spectrum.parquet").groupby(["method", "size"])["peak_frequency"].first()
    assert peaks["gaussian"].to_numpy() == pytest.approx(1 / reference.PERIOD, rel=0.02)
    assert peaks["simulation", 2e6] == pytest.approx(1 / reference.PERIOD, rel=0.05)
    assert peaks["simulation", 1.5e5] < 0.9 * peaks["simulation", 2e6]


def test_accuracy_ranks_the_methods(results):
    errors = read_table(results / "accuracy.parquet").set_index(["size", "method"]).loc[3e5, "total_variation"]
    assert errors["wkb-matched"] < errors["wkb"] < 0.005 < 0.2 < errors["gaussian"]


def test_the_report_holds_every_figure_with_a_caption(results):
    succeeded(snakemake(results.parent, "--configfile", MINIATURE, "--report", results / "report.html"))
    page = (results / "report.html").read_text()
    assert all(path.name in page for path in results.glob("figures/*.png"))
    assert "critical community size" in page
    assert "accuracy.html" in page


@pytest.mark.parametrize("listing", sorted(RELEASED.glob("*/miniature.json")), ids=lambda path: path.parent.name)
def test_no_target_or_column_of_a_release_is_lost(results, listing):
    for name, columns in json.loads(listing.read_text()).items():
        assert (results / name).exists()
        assert not columns or set(columns) <= set(read_table(results / name))
    then, now = (read_table(folder / "accuracy.parquet") for folder in (listing.parent / "miniature", results))
    both = then.merge(now, "left", on=["size", "method"]).query("method not in ('simulation', 'exact')")
    assert (both["total_variation_y"] <= 1.01 * both["total_variation_x"] + 1e-9).all()
