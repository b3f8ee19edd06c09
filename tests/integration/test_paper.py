"""The miniature of the paper's study, end to end."""

import numpy as np
import pytest
import reference
from workflows import MINIATURE, jobs, snakemake, succeeded

from epiwkb import __version__, read_table

pytestmark = pytest.mark.xdist_group("paper")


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
