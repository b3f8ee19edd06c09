import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import model, warning_of
from matplotlib.figure import Figure
from scipy import stats

from epiwkb import EpiwkbError, distribution, outbreak, risk, simulate
from epiwkb.methods.core.registry import named
from epiwkb.plots import fonts
from epiwkb.plots.style import draw_method


@pytest.mark.parametrize("step", [1, 2])
def test_a_binned_tail_lies_on_the_true_curve(step):
    """Poisson counts of a geometric law. Most of its far counts are unseen, so the rows alone lie above it."""
    counts, samples = np.arange(3000), 1e6
    true = 0.005 * 0.995**counts
    visits = np.random.default_rng(1).poisson(samples * true)
    rows = pd.DataFrame({"count": step * counts, "probability": visits / samples, "stderr": np.sqrt(visits) / samples})
    axes = Figure().subplots()
    draw_method(axes, rows[visits > 0], named("simulation"))
    (bins,) = axes.containers
    x, y = bins.lines[0].get_data()
    far = x > 1700 * step
    assert bins.has_yerr
    assert y[far].sum() == pytest.approx(np.interp(x[far], step * counts, true).sum(), rel=0.25)  # Of 200 visits.
    assert np.nanmin(axes.get_lines()[0].get_ydata()) > 100 / samples


def visible_counts(axes):
    """Those that have a marker, or a piece of line to a neighbour."""
    visible = set()
    for line in axes.get_lines():
        x, y = np.array(line.get_data(), float)
        if line.get_marker() != "None":
            visible |= set(x[np.isfinite(y)])
        elif line.get_linestyle() != "None":
            is_joined = np.isfinite(y[:-1] + y[1:])
            visible |= {*x[:-1][is_joined], *x[1:][is_joined]}
    return visible


@pytest.mark.parametrize("method", ["simulation", "exact"])
@pytest.mark.parametrize("seed", range(8))
def test_every_row_of_a_short_table_can_be_seen(method, seed):
    """A line through one point draws nothing."""
    random = np.random.default_rng(seed)
    counts = np.sort(random.choice(30, 1 + 3 * seed, replace=False))
    probability = random.dirichlet(np.ones(len(counts)))
    stderr = probability * random.choice([0.01, 0.5], len(counts))
    axes = Figure().subplots()
    draw_method(axes, pd.DataFrame({"count": counts, "probability": probability, "stderr": stderr}), named(method))
    assert visible_counts(axes) == set(counts)


def test_a_name_in_another_alphabet_gets_a_font_that_has_it(tmp_path):
    """The journal's font has no Armenian, and the one that comes with Matplotlib does."""
    result = distribution(model({"Հիվանդ": 0}, "-> Հիվանդ : 50", "Հիվանդ -> : Հիվանդ"), species="Հիվանդ")
    with warnings.catch_warnings(action="error"):
        assert result.plot(tmp_path / "a.png").axes[0].get_xlabel() == "Count of Հիվանդ"


def test_a_name_that_no_font_has_gets_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda letter: None)
    result = distribution(model({"感染": 0}, "-> 感染 : 50", "感染 -> : 感染"), species="感染")
    with warnings.catch_warnings(action="error"), warning_of("no installed font"):
        assert result.plot(tmp_path / "a.png").axes[0].get_xlabel() == "Count of <U+611F><U+67D3>"


def test_a_histograms_bars_are_the_errors_of_its_bins():
    """Nearly every run has an outcome of its own, so the rows' errors are 100%. Those of the bins are binomial."""
    arrivals = model({"X": 0}, "-> X : 1 + X")
    result = outbreak(arrivals, species="X", until=8, method="simulation", runs=2000)
    bars, errors = result.plot().axes[0].containers
    heights = np.array([bar.get_height() for bar in bars])
    lengths = np.array([np.ptp(segment[:, 1]) / 2 for segment in errors.lines[2][0].get_segments()])
    expected = 2 * np.sqrt(heights * (1 - heights) / 2000)[heights > 0]
    assert np.median(lengths / expected) == pytest.approx(1, abs=0.15)
    assert heights.sum() == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(("method", "within"), [("exact", 1.04), ("simulation", 2), ("splitting", 2)])
def test_a_tail_ends_where_it_is_resolved(method, within):
    """The last point of a sampled tail has an error of up to 30%, so a factor of two is three of those."""
    result = outbreak(model({"X": 0}, "-> X : 20"), species="X", until=1, method=method, runs=1e4)
    counts, tail = result.plot().axes[1].lines[0].get_data()
    assert np.abs(np.log(tail[:-1] / stats.poisson(20).sf(counts[:-1]))).max() < np.log(within)
    assert tail[-1] < 0.01


def test_the_threshold_is_marked_and_no_bar_lies_across_it():
    axes = outbreak("closed-sir", 1000, above=823).plot().axes[0]
    past = [bar for bar in axes.containers[0] if bar.get_x() > 823]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [
        f"More than 823: {sum(bar.get_height() for bar in past):.1%}"
    ]
    assert len({bar.get_facecolor() for bar in past}) == 1 != len({bar.get_facecolor() for bar in axes.containers[0]})


def test_many_runs_make_a_fan():
    result = simulate("sis", 100, until=5, points=6, runs=200)
    axes = result.plot().axes[1]
    assert axes.lines[0].get_ydata() == pytest.approx(result.table.groupby("time")["I"].median())
    assert (len(axes.collections), len(axes.lines), "200 runs" in result.plot().axes[0].get_title("left")) == (
        2,
        4,
        True,
    )


def test_a_plot_goes_on_the_users_own_axes():
    figure = Figure()
    first, second, third = figure.subplots(1, 3)
    assert outbreak("closed-sir", 50).plot(ax=first) is figure
    assert (len(figure.axes), first.has_data(), second.has_data()) == (3, True, False)
    risk("sis", 50, above=35).plot(ax=[second, third])
    assert second.has_data()
    assert third.has_data()
    with pytest.raises(EpiwkbError, match=r"plot\(ax=ax\)"):
        risk("sis", 50).plot(first)
