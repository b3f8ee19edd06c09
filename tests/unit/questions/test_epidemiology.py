import json
import math

import numpy as np
import pytest
import reference
from helpers import cli, model, total_variation, warning_of
from scipy import stats

from epiwkb import EpiwkbError, ValidityWarning, extinction, fade_out, load_model, risk, simulate
from epiwkb.errors import noted_warnings
from epiwkb.methods.simulation import passes
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.streams import stream_key

POISSON = model({"X": 0}, "-> X : 100", "X -> : X")
CLOSED = {"eta": 0}


def dying(source, size, method, **settings):
    return extinction(source, size, species="I", method=method, parameters=CLOSED | settings.pop("set", {}), **settings)


@pytest.mark.parametrize("above", [130, 260])
def test_risk_against_the_closed_forms_of_a_birth_death_chain(above):
    """Between two levels the frequency is one over the chain's resistance. 260 needs deeper rays than usual."""
    law, found = stats.poisson(100), risk(POISSON, species="X", above=above).summary
    assert found["probability_above"] == pytest.approx(law.sf(above), rel=2e-3, abs=0)
    assert found["outbreak_rate"] == pytest.approx(
        1 / (1 / (100 * law.pmf(range(100, above + 1)))).sum(), rel=2e-3, abs=0
    )
    assert list(found["quantiles"].values()) == law.ppf([0.05, 0.5, 0.95, 0.99, 0.999]).tolist()
    assert found["gaussian"]["probability_above"] == pytest.approx(stats.norm(100, 10).sf(above + 0.5), abs=0)


def test_counted_outbreaks_agree_with_that_closed_form():
    found = risk(POISSON, species="X", above=130, method="simulation", events=4e8).summary
    expected = 1 / (1 / (100 * stats.poisson(100).pmf(range(100, 131)))).sum()
    assert found["outbreak_rate"] == pytest.approx(expected, abs=4 * found["outbreak_rate_stderr"])
    assert found["outbreak_rate_stderr"] < 0.01 * expected


def test_nothing_passes_a_wall_and_a_low_threshold_is_no_outbreak():
    switch = model({"A": "N", "B": 0}, "A -> B : A", "B -> A : B")
    assert risk(switch, 30, species="B", above=30).summary["probability_above"] == 0
    with pytest.warns(ValidityWarning, match="not above the endemic count"):
        assert risk(switch, 30, species="B", above=10).summary["outbreak_rate"] is None


@pytest.mark.parametrize(
    ("size", "species", "events", "rarest"),
    [
        (5e5, "I", 1e9, 30),
        pytest.param(5e5, "S", 5e9, 200, marks=pytest.mark.long),
        pytest.param(5e5, "I", 1e10, 500, marks=pytest.mark.long),
        pytest.param(2e6, "I", 1e10, 100, marks=pytest.mark.long),
    ],
)
def test_outbreak_frequencies_against_simulated_outbreaks(size, species, events, rarest):
    result, sir = risk("sir", size, species=species), load_model("sir")
    table = result.table[result.table["outbreak_rate"] > 1 / (365.25 * rarest)]
    levels = result.summary["reset_level"], table["threshold"].to_numpy()
    counted, stderr = passes.frequencies(System(sir, size), sir.index(species), *levels, events, stream_key(1), None)
    assert len(table) >= 3
    assert (np.abs(table["outbreak_rate"] - counted) < np.minimum(4 * stderr + 0.01 * counted, 0.15 * counted)).all()


def test_outbreaks_are_counted_from_every_attractor():
    """No run leaves its well, at 10,000 or 30,000. Passes in the upper are half what they are if all are there."""
    wells = model({"X": 10_000}, "-> X : 6e-4 * X * X + 6e4", "X -> : 1e-8 * X * X * X + 11 * X")
    n = np.arange(25_000.0, 35_000)
    birth, death = 6e-4 * n**2 + 6e4, 1e-8 * n**3 + 11 * n
    weights = np.r_[1, np.cumprod(birth[:-1] / death[1:])]
    resistances = weights.sum() / (weights * birth)
    in_the_well = 1 / resistances[(n >= 30_000) & (n <= 30_100)].sum()
    counted, _ = passes.frequencies(System(wells, 1), 0, 30_000, np.array([30_100]), 5e8, stream_key(1), None)
    assert counted[0] == pytest.approx(in_the_well / 2, rel=0.15)


def test_fade_out_against_the_master_equation():
    result = fade_out("sir", species="I", smallest=1e5, largest=8e5, points=12, threshold=reference.MOMENTS[300_000][2])
    zero = result.table["probability_zero"]
    assert zero.iloc[[0, -1]].tolist() == pytest.approx([reference.MOMENTS[n][2] for n in (100_000, 800_000)], rel=0.01)
    assert result.summary["critical_size"] == pytest.approx(3e5, rel=0.01)
    assert result.table["regime"].unique().tolist() == ["III", "II", "I"]


@pytest.mark.parametrize(
    ("size", "beta", "time"), [(100, 2, 1.280970e8), (1000, 2, 1.215235e83), (200, 1.5, 2.094842e6)]
)
def test_sis_extinction(size, beta, time):
    assert dying("sis", size, "exact", set={"beta": beta}).summary["mean_time"] == pytest.approx(time, rel=5e-7)
    assert dying("sis", size, "wkb", set={"beta": beta}).summary["mean_time"] == pytest.approx(time, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "wkb"])
def test_times_past_the_largest_float(method):
    arguments = "--size", "1e4", "--species", "I", "--set", "eta=0", "--method", method, "--json"
    found = json.loads(cli("extinction", "sis", *arguments).stdout)
    asymptote = (math.log(2 * math.sqrt(2 * math.pi / 1e4)) + 1e4 * (math.log(2) - 0.5)) / math.log(10)
    assert found["log10_mean_time"] == pytest.approx(asymptote, abs=1e-3)
    assert found["mean_time"] is None


def test_a_barrier_away_from_zero():
    allee = model(
        {"I": "N"}, "2 I -> 3 I : 4 * I * (I - 1) / N", "3 I -> 2 I : I * (I - 1) * (I - 2) / N^2", "I -> : 3 * I"
    )
    exact, wkb = (
        extinction(allee, 300, species="I", method=method).summary["mean_time"] for method in ("exact", "wkb")
    )
    assert wkb == pytest.approx(exact, rel=0.02)


def test_pure_death_takes_the_harmonic_number():
    decay = model({"I": 50}, "I -> : I")
    harmonic = sum(1 / n for n in range(1, 51))
    assert extinction(decay, species="I", method="exact").summary["mean_time"] == pytest.approx(harmonic)
    with warning_of("not yet quasi-stationary"):
        found = extinction(decay, species="I", method="simulation", runs=10_000).summary
    assert found["mean_time"] == pytest.approx(harmonic, rel=4 * found["relative_error"])


@pytest.mark.parametrize(
    ("source", "size", "values"),
    [pytest.param("sir", 3e5, {}, marks=pytest.mark.slow), ("sirs", 60, {"beta": 3, "gamma": 1, "omega": 0.5})],
)
def test_exact_extinction_in_two_dimensions_against_simulation(source, size, values):
    exact, simulated = (
        dying(source, size, "exact", set=values),
        dying(source, size, "simulation", set=values, runs=2000),
    )
    assert exact.summary["mean_time"] == pytest.approx(
        simulated.summary["mean_time"], rel=3 * simulated.summary["relative_error"]
    )
    assert total_variation(*(result.table.set_index("count")["probability"] for result in (exact, simulated))) < 0.03


@pytest.mark.parametrize(
    ("source", "size"), [pytest.param("sir", 5e5, marks=pytest.mark.slow), ("sir", 1.2e6), ("sirs", 6e4)]
)
def test_wkb_extinction_in_two_dimensions(source, size):
    wkb, exact = dying(source, size, "wkb"), dying(source, size, "exact")
    assert wkb.summary["mean_time"] == pytest.approx(exact.summary["mean_time"], rel=0.08)
    assert total_variation(*(result.table.set_index("count")["probability"] for result in (exact, wkb))) < 0.002


def test_seir_is_extinct_only_when_the_exposed_are_gone_too():
    with warning_of("not yet quasi-stationary"):
        found = dying("seir", 5e4, "simulation").summary
    runs = simulate("seir", 5e4, until=found["mean_time"], points=2, runs=400, parameters=CLOSED).table
    assert 0.2 < (runs.query("time > 0").eval("E + I") > 0).mean() < 0.6


@pytest.mark.parametrize(
    ("size", "method", "values", "message"),
    [
        (1e7, "exact", {}, "cannot resolve so small a rate"),
        (2e6, "simulation", {}, "would not all die out"),
        (1e6, "wkb", {"eta": 1e-6}, "never dies out"),
    ],
)
def test_extinction_says_when_it_cannot_answer(size, method, values, message):
    with pytest.raises(EpiwkbError, match=message):
        dying("sir", size, method, set=values, events=1e8)


def test_wkb_says_when_extinction_is_not_rare():
    with noted_warnings() as notes:
        dying("sis", 8, "wkb")
    assert "not rare" in notes[0]


def test_the_risk_command_sets_the_gaussian_beside_each_answer(tmp_path):
    printed = cli(
        "risk", "sir", "--size", "5e5", "--species", "I", "--above", "2000", "--verbose", "--plot", tmp_path / "a.png"
    ).stdout
    ours, normal = map(float, next(line for line in printed.splitlines() if "probability zero" in line).split()[-2:])
    assert (ours, normal) == pytest.approx(
        (reference.MOMENTS[500_000][2], stats.norm(336.11, 160.4).cdf(0.5)), rel=0.01
    )
    assert "outbreaks per year" in printed


def test_a_closed_epidemic_has_its_duration_though_its_survivors_settle_slowly():
    times = np.zeros((20, 22))
    for s in range(20):
        for i in range(1, 21 - s):
            infection = s * i / 10
            times[s, i] = (1 + infection * times[s - 1, i + 1] + i * times[s, i - 1]) / (infection + i)
    closed = model({"S": 19, "I": 1, "R": 0}, "S + I -> 2 I : S * I / 10", "I -> R : I")
    assert extinction(closed, species="I", method="exact").summary["mean_time"] == pytest.approx(times[19, 1])
