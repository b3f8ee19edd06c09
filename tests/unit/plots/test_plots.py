import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import model, warning_of
from matplotlib.figure import Figure

from epiwkb import distribution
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
