"""Every method on models whose answer is known another way."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.sparse.linalg
from helpers import law, model, probabilities, total_variation
from scipy import stats

from epiwkb import EpiwkbError, ValidityWarning, check, distribution, load_model, simulate
from epiwkb.dynamics.scaling import scaling
from epiwkb.model.process.system import System

BOUNDS = {"wkb": 0.015, "wkb-matched": 0.015, "exact": 1e-6, "simulation": 0.004}


def birth_death(birth, death, top):
    n = np.arange(top, dtype=float)
    logs = np.r_[0, np.cumsum(np.log(birth(n) / death(n + 1)))]
    return pd.Series(np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum())


def direct(moves, top, pin):
    """The joint law on a square, from `moves(a, b)`, a list of (da, db, rate)."""
    a, b = np.indices((top, top)).reshape(2, -1)
    gain = 0
    for da, db, rate in moves(a, b):
        ok = (a + da >= 0) & (a + da < top) & (b + db >= 0) & (b + db < top) & (rate > 0)
        source = np.flatnonzero(ok)
        gain += scipy.sparse.csr_array((rate[ok], (source + da * top + db, source)), shape=(top * top,) * 2)
    matrix = (gain - scipy.sparse.diags_array(gain.sum(axis=0) + 1e-30)).tocsc()
    others, weights = (a != pin[0]) | (b != pin[1]), np.ones(top * top)
    weights[others] = scipy.sparse.linalg.spsolve(matrix[others][:, others], -matrix[others] @ ~others)
    return (weights / weights.sum()).reshape(top, top)


def predator_prey():
    def moves(a, b):
        return [
            (1, 0, a + 5.0),
            (-1, 0, 0.004 * a * (a - 1)),
            (-1, 1, 0.007 * a * b),
            (0, -1, 0.7 * b),
            (0, 1, 5.0 + 0 * b),
        ]

    return pd.Series(direct(moves, 260, (90, 100)).sum(axis=0))


def sirs():
    def moves(s, i):
        return [(-1, 1, 2 * s * i / 300 + 0.01 * s), (0, -1, 1.0 * i), (1, 0, 0.5 * (300 - s - i))]

    return pd.Series(direct(moves, 301, (150, 50)).sum(axis=0))


def bursts():
    return pd.Series(
        direct(lambda a, b: [(1, 0, 50.0 + 0 * a), (-1, 3, 0.5 * a), (0, -1, 1.5 * b)], 220, (100, 100)).sum(axis=0)
    )


def saturating():
    def moves(a, b):
        return [
            (1, 0, 200 / (1 + (b / 100) ** 2)),
            (-1, 0, 1.0 * a),
            (0, 1, 100 * np.exp(a / 200 - 0.5)),
            (0, -1, 1.0 * b),
        ]

    return pd.Series(direct(moves, 200, (100, 100)).sum(axis=0))


KNOWN = {
    "poisson": (model({"X": 0}, "-> X : N", "X -> : X"), 100, "X", lambda: law(stats.poisson(100), 300)),
    "poisson without N": (model({"X": 0}, "-> X : 100", "X -> : X"), None, "X", lambda: law(stats.poisson(100), 300)),
    "binomial": (
        model({"A": "N", "B": 0}, "A -> B : A", "B -> A : 2 * B"), 300, "B", lambda: law(stats.binom(300, 1 / 3), 301),
    ),
    "only even counts": (
        model({"X": 0}, "-> 2 X : 50", "2 X -> : X / 2"), None, "X",
        lambda: law(stats.poisson(50), 200).rename(lambda n: 2 * n),
    ),
    "poisson product at a node": (
        model({"A": 0, "B": 0}, "-> A : N", "A -> B : A", "B -> : 8 * B", "-> B : 7 * N"), 100, "B",
        lambda: law(stats.poisson(100), 300),
    ),
    "poisson product with equal rates": (
        model({"A": 0, "B": 0}, "-> A : 100", "A -> B : A", "B -> : B"), None, "A",
        lambda: law(stats.poisson(100), 300),
    ),
    "multinomial, of the dependent species": (
        model({"A": "N", "B": 0, "C": 0}, "A -> B : A", "B -> C : 2 * B", "C -> A : 1.5 * C"), 325, "C",
        lambda: law(stats.binom(325, 4 / 13), 326),
    ),
    "predator-prey": ("predator-prey", 100, "Predator", predator_prey),
    "sirs": (load_model("sirs").with_parameters({"beta": 2, "gamma": 1, "omega": 0.5, "eta": 0.01}), 300, "I", sirs),
    "sis": ("sis", 200, "I", lambda: birth_death(lambda n: (0.01 * n + 1e-3) * (200 - n), lambda n: n, 200)),
    "jumps of three": (model({"A": 0, "B": 0}, "-> A : N / 2", "A -> 3 B : A / 2", "B -> : 1.5 * B"), 100, "B", bursts),
    "rates that are not polynomials": (
        model(
            {"A": 0, "B": 0},
            "-> A : 2 * N^3 / (N^2 + B^2)", "A -> : A", "-> B : N * exp(A / (2 * N) - 0.5)", "B -> : B",
        ),
        100, "B", saturating,
    ),
}  # fmt: skip


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (index % 3 > 0)) for index, name in enumerate(KNOWN)]
)
def test_default_settings_meet_their_bounds(name):
    source, size, species, answer = KNOWN[name]
    expected = answer()
    for method, bound in BOUNDS.items():
        warns = ["WKB stops at the edge"] if (name, method) == ("sirs", "wkb-matched") else []
        assert total_variation(probabilities(source, size, species, method, warns), expected) < bound, method


@pytest.mark.parametrize("others", [(), ("-> A : N", "A -> : 3 * A")])
def test_order_one_terms_are_split_off_and_used(others):
    """Leaving out u would move the mean by two counts, a total variation of 0.04."""
    shifted = model({"A": 0, "X": 0}, "-> X : N + 2", "X -> : X", *others)
    assert scaling(System(shifted, 400)).correction[0] == 2
    assert total_variation(probabilities(shifted, 400, "X", "wkb"), law(stats.poisson(402), 800)) < 0.001


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 2e-5), ("wkb", 0.05), ("wkb-matched", 0.05)])
def test_schlogl_has_both_modes_with_their_weights(method, tolerance):
    found = probabilities("schlogl", None, "X", method)
    assert (found.loc[:256].idxmax(), found.loc[256:].idxmax()) == pytest.approx((82, 563), abs=20 * tolerance)
    measured = found.loc[:256].sum(), found.loc[257:].sum(), found[256], found.index @ found
    assert measured == pytest.approx((0.220261, 0.779739, 3.4994e-7, 454.861), rel=tolerance)


def test_schlogl_simulation_says_that_it_has_not_mixed():
    with pytest.warns(ValidityWarning, match="has not mixed"):
        result = distribution("schlogl", species="X", method="simulation")
    table = result.table.set_index("count")
    assert "not mixed" in result.plot().axes[0].get_title("left")
    assert "it may be far off" in str(result)
    exact = probabilities("schlogl", None, "X", "exact")
    for mode in (82, 563):
        assert abs(table["probability"][mode] - exact[mode]) < table["stderr"][mode]


@pytest.mark.slow
def test_seir_against_its_closed_form_and_between_methods():
    beta, sigma, gamma, mu = 3.4, 1 / 8, 1 / 5, 5.5e-5
    susceptible = (gamma + mu) * (sigma + mu) / (beta * sigma)
    infective = mu * sigma * (1 - susceptible) / ((gamma + mu) * (sigma + mu))
    summaries = [
        distribution("seir", 1e7, species="I", method=method, parameters={"eta": 1e-9}, events=3e9).summary
        for method in ("gaussian", "simulation")
    ]
    assert [summary["mean"] for summary in summaries] == pytest.approx([1e7 * infective] * 2, rel=0.002)
    assert summaries[0]["sd"] == pytest.approx(summaries[1]["sd"], rel=0.1)


BRUSSELATOR = model(
    {"X": "N", "Y": "N"}, "-> X : N", "2 X + Y -> 3 X : X * (X - 1) * Y / N^2", "X -> Y : 3 * X", "X -> : X"
)
TOGGLE = model(
    {"A": "N", "B": 0}, "-> A : 3 * N / (1 + (B / N)^2)", "A -> : A", "-> B : 3 * N / (1 + (A / N)^2)", "B -> : B"
)
# Maier and Stein's well, whose rays focus on the x-axis when the sideways pull rises along it.
FOCUSING = model(
    {"X": "3 * N", "Y": "3 * N"},
    "-> X : N * (6 + 25 * (Y / N - 3)^2)", "X -> : 2 * X", "-> Y : 0.6 * N", "Y -> : 0.2 * Y",
)  # fmt: skip


@pytest.mark.parametrize(
    ("source", "species", "message"),
    [
        ("seir", "I", "one or two independent species, and there are 3. Use the method 'auto'"),
        (BRUSSELATOR, "X", "limit cycle.*'auto'"),
        (TOGGLE, "A", "several attractors.*'auto'"),
        (model({"X": 1}, "-> X : N", "X -> 2 X : 2 * X", "X -> : X"), "X", "no stable fixed point.*simulate"),
        (load_model("sir").with_parameters({"eta": 0}), "I", "I = 0 is an absorbing state.*extinction"),
        (load_model("seir").with_parameters({"eta": 0}), "I", "E = I = 0 is an absorbing state"),
        (model({"X": 1}, "-> X : min(X, 5) + N", "X -> : X"), "X", "smooth rates"),
        (model({"X": 0, "Y": 0}, "-> X : N", "X -> : X", "-> Y : 1e4 * N", "Y -> : 1e4 * Y"), "X", "time scales"),
        (FOCUSING, "X", "real probability.*caustic.*'auto'"),
    ],
)
def test_wkb_says_why_it_cannot_answer(source, species, message):
    with pytest.raises(EpiwkbError, match=message):
        distribution(source, 100, species=species, method="wkb")


def test_a_caustic_far_out_only_limits_the_range():
    with pytest.warns(ValidityWarning, match="stops at a caustic"):
        found = distribution(FOCUSING, 700, species="X", method="wkb").table.set_index("count")["probability"]
    assert total_variation(found, probabilities(FOCUSING, 700, "X", "exact", tolerance=1e-6)) < 0.005


@pytest.mark.parametrize(("source", "size", "species"), [(BRUSSELATOR, 10, "X"), (TOGGLE, 15, "A")])
def test_the_suggested_methods_do_answer(source, size, species):
    exact, simulated = (probabilities(source, size, species, method, events=2e8) for method in ("exact", "simulation"))
    assert total_variation(exact, simulated) < 0.01


def test_a_population_of_one_is_not_mistaken_for_absorbed():
    """The one individual cycles through S, I and R, and is in each for its mean stay."""
    stays = {"S": 1 / 1e-5, "I": 4, "R": 365}
    assert probabilities("sirs", 1, "I", "exact")[1] == pytest.approx(4 / sum(stays.values()))


def test_check_finds_laws_periods_and_methods():
    found = check("sir", 1e6)
    assert found["conservation_laws"] == ["S + I + R = 1000000"]
    assert found["fixed_points"][0]["period"] == pytest.approx(767.08, abs=0.01)
    assert set(found["methods"].values()) == {"yes"}
    dimers = check(model({"P": 101, "D": 0}, "2 P -> D : P * (P - 1)", "D -> 2 P : D"))
    assert dimers["conservation_laws"] == ["P + 2 D = 101"]
    assert [point["stable"] for point in check("schlogl")["fixed_points"]] == [True, False, True]
    assert [name for name, verdict in check("seir")["methods"].items() if verdict == "yes"] == [
        "wkb-path",
        "gaussian",
        "simulation",
        "splitting",
    ]


def test_simulate_keeps_conservation_and_stays_put_once_absorbed():
    table = simulate("sis", 10, until=1e4, points=3, runs=50, parameters={"eta": 0}).table
    assert list(table) == ["run", "time", "S", "I"]
    assert (table["S"] + table["I"] == 10).all()
    assert table.groupby("time")["I"].max().to_dict() == {0: 5, 5e3: 0, 1e4: 0}
