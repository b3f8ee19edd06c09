"""Answers averaged over uncertain parameters, against closed forms and quadrature. Tolerances are the stated errors."""

import numpy as np
import pandas as pd
import pytest
from helpers import model, warning_of
from scipy import integrate, stats

import epiwkb
from epiwkb.errors import noted_warnings

slow = pytest.mark.slow

QUEUE = model({"X": 20}, "-> X : arrivals", "X -> : X / stay", timing={"time_unit": "day"}, arrivals=20, stay=1)
"""In the long run X is Poisson, with the mean arrivals × stay."""
ARRIVALS = {"arrivals": "10..30"}
CHAINS = model({"I": 1}, "I -> 2 I : R * I", "I -> : I", R=0.5)
SIR = {"model": "closed-sir", "size": 1000, "above": 899}
UNIFORM, LOGNORMAL = 1.137166e-4, 2.00736e-4
"""The averages of that tail, by quadrature over the exact recursion."""


def over_arrivals(function):
    means, weights = np.polynomial.legendre.leggauss(60)
    return sum(
        weight / 2 * function(stats.poisson(20 + 10 * mean)) for mean, weight in zip(means, weights, strict=True)
    )


def assert_has_the_tail(summary, truth, within):
    assert abs(summary["probability_above"] - truth) <= summary["probability_above_error"] < within * truth


def test_a_whole_law_is_the_mixture_far_into_its_tail():
    result = epiwkb.distribution(QUEUE, uncertain=ARRIVALS)
    table, summary = result.table, result.summary
    truth = over_arrivals(lambda law: law.pmf(table["count"]))
    assert np.abs(table["probability"] - truth).sum() / 2 <= summary["bulk_error"] < 0.005
    tail = table["probability"][table["count"] > 55].sum()
    assert abs(tail / over_arrivals(lambda law: law.sf(55)) - 1) <= summary["tail_error"] < 0.1
    assert summary["uncertainty"]["range"] == pytest.approx([10.5, 29.5], rel=0.005)
    assert "from 10.5 to 29.5" in str(result)


def test_a_few_draws_are_averaged_exactly_by_their_weights():
    draws = pd.DataFrame({"arrivals": [10, 20, 30], "lp__": 0, "weight": [5, 2, 1]})
    summary = epiwkb.risk(QUEUE, above=50, draws=draws).summary
    assert summary["probability_above"] == pytest.approx(stats.poisson([10, 20, 30]).sf(50) @ [5, 2, 1] / 8, rel=1e-6)


@slow
def test_two_ranges_beside_draws_are_averaged_and_ranked():
    source = model({"X": 20}, "-> X : a * b * c", "X -> : X", a=20, b=1, c=1)
    drawn = np.random.default_rng(1).gamma(2500, 1 / 2500, 500)
    result = epiwkb.risk(source, above=45, uncertain={"a": "15..25", "b": "0.9..1.1"}, draws=pd.DataFrame({"c": drawn}))
    places, weights = np.polynomial.legendre.leggauss(30)
    means = np.multiply.outer(np.outer(20 + 5 * places, 1 + 0.1 * places), drawn)
    assert_has_the_tail(result.summary, weights @ stats.poisson(means).sf(45).mean(axis=2) @ weights / 4, 0.05)
    assert "a matters most" in str(result)


@slow
def test_a_tail_from_a_few_of_many_draws_is_warned_of():
    draws = pd.DataFrame({"arrivals": np.random.default_rng(1).lognormal(3, 0.2, 300)})
    with warning_of("comes from about . of its 300 draws"):
        summary = epiwkb.risk(QUEUE, above=70, draws=draws).summary
    assert_has_the_tail(summary, stats.poisson(draws["arrivals"]).sf(70).mean(), 0.05)


@slow
@pytest.mark.parametrize(("kind", "truth"), [("uniform", UNIFORM), ("lognormal", LOGNORMAL)])
def test_the_tail_of_closed_sir_is_the_references(kind, truth):
    result = epiwkb.outbreak(**SIR, uncertain={"beta": f"{kind} 1.8..2.2"})
    assert_has_the_tail(result.summary, truth, 0.021)
    if kind == "uniform":
        assert result.summary["uncertainty"]["range"] == pytest.approx([1.7512e-11, 1.027242e-3], rel=0.03)
        labels = result.plot().axes[1].get_legend_handles_labels()[1]
        assert {"95% range", "At central values"} <= set(labels)


def split(kind, seed):
    with noted_warnings():
        asked = {"uncertain": {"beta": f"{kind} 1.8..2.2"}, "method": "splitting", "error": 0.1, "seed": seed}
        return epiwkb.outbreak(**SIR, **asked).summary


@slow
def test_splitting_with_a_draw_for_each_run_finds_it_too():
    assert_has_the_tail(split("lognormal", seed=1), LOGNORMAL, 0.4)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "truth"), [("uniform", UNIFORM), ("lognormal", LOGNORMAL)])
def test_its_two_sigma_bars_cover_over_seeds(kind, truth):
    each = [split(kind, seed) for seed in range(40)]
    assert sum(abs(one["probability_above"] - truth) < 2 * one["probability_above_stderr"] for one in each) >= 34


@slow
def test_a_countrys_law_is_smooth_though_each_value_gives_a_spike():
    """The final size passes 80% where R₀ is over 2.012, and ten cases take off with the chance 1 − R₀⁻¹⁰."""
    with noted_warnings():
        summary = epiwkb.outbreak("closed-sir", 6e7, start={"I": 10}, above=4.8e7, uncertain={"beta": "1.5..3"}).summary
    assert summary["step"]
    assert_has_the_tail(summary, integrate.quad(lambda r: 1 - r**-10, np.log(5) / 0.8, 3)[0] / 1.5, 0.01)


@slow
def test_chains_that_may_be_supercritical_are_followed_only_past_the_count():
    def tail(r):
        """Dwass: n cases need n − 1 births before the nth death."""
        sizes = np.arange(1, 51)
        return 1 - (stats.nbinom(sizes, 1 / (1 + r)).pmf(sizes - 1) / sizes).sum()

    with warning_of("followed until it passed 50"):
        summary = epiwkb.outbreak(CHAINS, above=50, uncertain={"R": "0.5..1.2"}).summary
    assert_has_the_tail(summary, integrate.quad(tail, 0.5, 1.2)[0] / 0.7, 0.021)


@slow
def test_values_with_no_answer_are_left_out_aloud():
    """With no arrivals the queue empties for good, and has no long run."""
    with warning_of(r"about 25% .* arrivals = 0, .*absorbing state.*leaves those values out"):
        result = epiwkb.distribution(QUEUE, draws=pd.DataFrame({"arrivals": [0, 10, 20, 30]}))
    assert result.summary["mean"] == pytest.approx(20, rel=1e-4)
    assert result.summary["uncertainty"]["left_out"] == 0.25
    assert "leaves out 25%" in str(result)


def test_outbreaks_that_need_not_end_are_never_left_out():
    with pytest.raises(epiwkb.EpiwkbError, match=r"may be R = 1\.0.*can grow past any count.*--above"):
        epiwkb.outbreak(CHAINS, uncertain={"R": "0.5..1.02"})


@slow
def test_times_to_switch_are_averaged():
    source = model({"S": "N - I", "I": 1}, "S -> I : 0.02 * S + b * S * I^2 / N^2", "I -> S : I", b=4.6)

    def times(**asked):
        with noted_warnings():
            switches = epiwkb.switching(source, 60, method="exact", **asked).summary["switches"]
        return 10 ** np.array([each["log10_mean_time"] for each in switches])

    each = [times(parameters={"b": b}) for b in (4.5, 4.7)]
    assert times(draws=pd.DataFrame({"b": [4.5, 4.7]})) == pytest.approx(np.mean(each, axis=0), rel=1e-6)


@slow
def test_a_mean_time_is_averaged_and_says_where_the_infection_cannot_persist():
    def time(beta):
        return epiwkb.extinction("sis", 30, parameters={"beta": beta, "eta": 0}).summary["mean_time"]

    betas = [0.5, 1.5, 2.0]
    with warning_of("beta = 0.5, the infection cannot persist"):
        summary = epiwkb.extinction("sis", 30, parameters={"eta": 0}, draws=pd.DataFrame({"beta": betas})).summary
    assert summary["mean_time"] == pytest.approx(np.mean(list(map(time, betas))), rel=1e-6)


@slow
@pytest.mark.parametrize("start", [0, "arrivals"], ids=["at once", "a system for each"])
def test_each_simulated_run_has_its_own_draw(start):
    source = model({"X": start}, "-> X : 1e4 * arrivals", timing={"derived": {"twice": "2 * arrivals"}}, arrivals=20)
    last = epiwkb.simulate(source, until=1, points=2, runs=60, uncertain=ARRIVALS).table.iloc[1::2]
    assert last["X"].to_numpy() == pytest.approx(1e4 * last["arrivals"], rel=0.015)
    assert last["twice"].to_numpy() == pytest.approx(2 * last["arrivals"])
    assert stats.kstest(last["arrivals"], stats.uniform(10, 20).cdf).pvalue > 0.01


@slow
def test_sampled_cases_are_the_mixture():
    summary = epiwkb.cases(QUEUE, every=1, above=35, uncertain=ARRIVALS, method="simulation", events=1e7).summary
    assert_has_the_tail(summary, over_arrivals(lambda law: law.sf(35)), 0.3)


@slow
def test_a_critical_size_is_that_of_the_averaged_share_of_the_time_at_zero():
    source = model({"X": 0}, "-> X : a * N", "X -> : X", a=0.01)
    summary = epiwkb.fade_out(source, smallest=100, largest=2000, points=12, uncertain={"a": "0.005..0.015"}).summary
    size = summary["critical_size"]
    assert (np.exp(-0.005 * size) - np.exp(-0.015 * size)) / (0.01 * size) == pytest.approx(0.01, rel=0.03)
    assert summary["uncertainty"]["range"] == pytest.approx(np.log(100) / np.array([0.01475, 0.00525]), rel=0.02)


EXPOSED = model({"S": "exposed", "I": 0}, "S -> I : S", "S -> : S / 9", "I -> : I", exposed=20)
"""Each of the exposed falls ill with a chance of 0.9, so the final size is binomial."""


def exposed_tail(above):
    """Over 10.5..30.5, whose whole values 11 to 30 are equally likely."""
    return stats.binom(np.arange(11, 31), 0.9).sf(above).mean()


def test_a_count_that_only_an_end_of_the_range_allows_is_not_called_impossible():
    asked = {"species": "I", "uncertain": {"exposed": "10.5..30.49"}}
    assert_has_the_tail(epiwkb.outbreak(EXPOSED, above=29, **asked).summary, exposed_tail(29), within=0.1)
    assert "cannot happen" in str(epiwkb.outbreak(EXPOSED, above=30, **asked))


def test_an_averaged_tail_is_drawn_only_as_far_as_its_nodes_resolve_it():
    result = epiwkb.outbreak(EXPOSED, species="I", above=15, uncertain={"exposed": "10.5..30.49"})
    counts, chances = result.plot().axes[1].lines[0].get_xydata()[:-1].T
    assert counts[-1] >= 20
    assert chances == pytest.approx(list(map(exposed_tail, counts)), rel=0.5)


def test_an_averaged_tail_is_drawn_as_far_as_the_count_that_was_asked_about():
    tail = epiwkb.outbreak(**SIR, uncertain={"beta": "1.8..2.2"}).plot().axes[1].lines[0]
    assert np.interp(899, *tail.get_data()) == pytest.approx(UNIFORM, rel=0.01)


@slow
@pytest.mark.parametrize("seed", range(4))
def test_shares_are_right_where_most_values_never_pass_the_count(seed):
    """The count by time 1 is Poisson, with the mean a + b + c. They differ in their ranges alone."""
    counting = model({"X": 0}, "-> X : a + b + c", a=100, b=100, c=100)
    ranges = {"a": "40..160", "b": "70..130", "c": "99..101"}
    summary = epiwkb.outbreak(counting, until=1, above=370, uncertain=ranges, method="simulation", seed=seed).summary
    a, b = np.meshgrid(np.linspace(40, 160, 200), np.linspace(70, 130, 200), indexing="ij")
    tails = stats.poisson(a + b + 100).sf(370)
    truth = [tails.mean(axis=1).var() / tails.var(), tails.mean(axis=0).var() / tails.var(), 0]
    assert list(summary["uncertainty"]["shares"].values()) == pytest.approx(truth, abs=0.15)
