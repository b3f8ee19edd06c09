"""Likelihoods and posteriors, against the forward master equation's reference values and closed forms.

The plague at Eyam is from Raggett (1982), J. Appl. Stat. 9, 212. The boarding school's record is read from ../shared.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import model, record, warning_of
from scipy import stats
from scipy.special import softmax

import epiwkb
from epiwkb import EpiwkbError
from epiwkb.errors import noted_warnings
from epiwkb.inference.posterior.chain import Sampler

slow = pytest.mark.slow
DATA = Path(__file__).parents[4] / "shared" / "data"
shared = pytest.mark.skipif(not DATA.exists(), reason="the public records are not here")


def observing(observations, *arguments, timing=None, **parameters):
    return model(*arguments, timing={"time_unit": "day", "observations": observations, **(timing or {})}, **parameters)


SIR = "S + I -> 2 I : beta * S * I / N", "I -> : gamma * I"
TOWN = observing({"cases": {"new": "I", "reported": 0.6}}, {"S": 98, "I": 2}, *SIR, N=100, beta=0.6, gamma=0.25)
SCHOOL = observing({"in_bed": {"present": "I", "noise": "poisson"}}, {"S": 762, "I": 1}, *SIR, N=763, beta=2, gamma=1)
EYAM = observing(
    {"S": {"present": "S"}, "I": {"present": "I"}},
    {"S": 254, "I": 7},
    *SIR,
    timing={"time_unit": "month"},
    N=1,
    beta=0.0196017,
    gamma=3.20384,
)
COUNTS = [4, 7, 3, 5, 6, 2, 8, 5]


def arrivals(**series):
    """New cases are Poisson, with the mean `rate` a day."""
    return observing({"cases": {"new": "X", **series}}, {"X": 0}, "-> X : rate", "X -> : X", rate=10, rho=0.5, idle=1)


def assert_is(truth, *arguments, method, **asked):
    summary = epiwkb.fit(*arguments, method=method, **asked).summary
    assert summary["method"] == method
    assert (
        abs(summary["log_likelihood"] - truth) < (1e-5 if method == "exact" else summary["log_likelihood_error"]) < 0.3
    )


both = pytest.mark.parametrize("method", ["exact", "filter"])


@both
def test_new_cases_have_the_references_likelihood(method):
    assert_is(-11.874257, TOWN, observed=record(cases=[1, 0, 2, 3, 2, 5, 4]), every=1, method=method)
    assert_is(-9.243866, TOWN, observed=record(cases=[1, 0, 2, 1, 0, 0, 0, 0]), every=1, method=method)


@slow
@shared
@both
def test_eyam_and_the_school_have_the_references_likelihoods(method):
    assert_is(-40.517992, EYAM, observed=DATA / "eyam.csv", every=0.5, method=method)
    asked = {"observed": DATA / "boarding-school.csv", "every": 1, "method": method}
    assert_is(-61.32965, SCHOOL, parameters={"beta": 1.8, "gamma": 0.5}, **asked)


@pytest.mark.long
@shared
def test_far_from_the_fit_it_is_solved_and_the_filter_says_that_it_failed():
    asked = {"observed": DATA / "boarding-school.csv", "every": 1, "parameters": {"beta": 2.5, "gamma": 0.7}}
    with noted_warnings():
        assert_is(-102.64556, SCHOOL, method="exact", **asked)
    with warning_of("1978-01-.*does not explain this interval"):
        assert epiwkb.fit(SCHOOL, method="filter", **asked).summary["log_likelihood"] is None


@slow
@both
@pytest.mark.parametrize("noise", ["binomial", "poisson", "negative-binomial"])
def test_each_noise_with_gaps_and_a_late_beginning(method, noise):
    counts, true = np.array([np.nan, 4, 9, np.nan, 0, 6]), np.arange(80)[:, None]
    seen = counts[np.isfinite(counts)]
    laws = {"binomial": stats.binom(true, 0.4), "poisson": stats.poisson(0.4 * true)}
    law = laws.get(noise, stats.nbinom(3, 3 / (3 + 0.4 * true)))
    truth = np.log(stats.poisson(10).pmf(true.ravel()) @ law.pmf(seen)).sum()
    source = arrivals(reported=0.4, noise=noise, **({} if noise in laws else {"dispersion": 3}))
    assert_is(truth, source, observed=record(cases=counts), every=1, begins=2.5, method=method)


@slow
@both
def test_two_series_under_a_schedule_and_an_event(method):
    """The entries into a total are Poisson, with three more on day 2. Those in Y are the sum of its own."""
    timing = {"schedules": {"rate": {0: 2, 1.5: 6}}, "events": [{"when": "t >= 2.25", "set": {"X": "X + 3"}}]}
    series = {"all": {"new": "X + Y"}, "in_y": {"present": "Y"}}
    source = observing(series, {"X": 0, "Y": 0}, "-> X : rate", "-> Y : 1", timing=timing)
    into_x = stats.poisson([2, 4, 6]).logpmf([1, 5, 4])
    truth = into_x.sum() + stats.poisson(1).logpmf([2, 0, 1]).sum()
    assert_is(truth, source, observed=record(all=[3, 5, 8], in_y=[2, 2, 3]), every=1, method=method)


@slow
@both
@pytest.mark.parametrize(("every", "time"), [(7, 21), (0.1, 0.3)])
def test_an_import_at_an_intervals_end_is_a_case_of_the_next(method, every, time):
    timing = {"events": [{"when": f"t >= {time}", "set": {"I": "I + 5"}}]}
    source = observing({"cases": {"new": "I"}}, {"I": 0}, "I -> : I", timing=timing)
    summary = epiwkb.fit(source, observed=record(cases=[0, 0, 0, 5]), every=every, method=method).summary
    assert summary["log_likelihood"] == pytest.approx(0, abs=1e-9)


@slow
def test_a_heading_may_have_spaces_where_its_observation_has_underscores():
    source = observing({"new_cases": {"new": "X"}, "all": {"present": "X"}}, {"X": 0}, "-> X : 2")
    summary = epiwkb.fit(source, observed=record(**{"New cases": [1, 3], "All": [1, 4]}), every=1).summary
    assert summary["log_likelihood"] == pytest.approx(stats.poisson(2).logpmf([1, 3]).sum(), abs=1e-5)


@slow
def test_those_present_are_not_summed_over_an_interval():
    source = observing({"ill": {"present": "X"}}, {"X": 0}, "-> X : 1")
    daily = pd.DataFrame({"day": [1, 2, 3, 4], "ill": [1, 3, 3, 4]})
    assert_is(stats.poisson(2).logpmf([3, 1]).sum(), source, observed=daily, every=2, method="exact")


@slow
def test_a_filter_that_leaps_is_within_its_error():
    counts = np.random.default_rng(1).poisson(5e4, 10)
    asked = {"observed": record(cases=counts), "every": 1, "parameters": {"rate": 1e5}}
    summary = epiwkb.fit(arrivals(reported="rho"), **asked).summary
    assert summary["step"]
    assert (
        abs(summary["log_likelihood"] - stats.poisson(5e4).logpmf(counts).sum()) < summary["log_likelihood_error"] < 0.3
    )


@slow
@both
def test_an_impossible_record_has_no_likelihood_and_its_interval_is_named(method):
    with warning_of(r"\(interval 3\).*cases is 120, where it expects .*negative-binomial"):
        result = epiwkb.fit(TOWN, observed=record(cases=[1, 0, 120]), every=1, method=method, events=1e8)
    assert (result.summary["log_likelihood"], result.summary["unexplained"]) == (None, "3")


def assert_has_the_interval(estimate, low, median, high):
    assert [estimate[key] for key in ("low", "median", "high")] == pytest.approx(
        [low, median, high], abs=(high - low) / 10
    )


@slow
def test_a_posterior_is_the_conjugate_one_and_its_draws_go_to_any_question(tmp_path):
    """Under a flat prior the rate is gamma. The evidence is its normalisation."""
    result = epiwkb.fit(arrivals(reported=0.5), observed=record(cases=COUNTS), every=1, uncertain={"rate": "0..100"})
    summary, truth = result.summary, stats.gamma(sum(COUNTS) + 1, scale=2 / len(COUNTS))
    assert summary["converged"]
    assert summary["effective_draws"] >= 500
    assert_has_the_interval(summary["estimates"]["rate"], *truth.ppf([0.025, 0.5, 0.975]))
    evidence = stats.poisson(5).logpmf(COUNTS).sum() - truth.logpdf(10) - np.log(100)
    assert summary["log_evidence"] == pytest.approx(evidence, abs=0.1)
    assert result.table.set_index(["chain", "draw"])["rate"].unstack().shape == (4, 1000)
    assert len(result.plot().axes) == 2
    result.save(tmp_path / "draws.csv")
    long_run = epiwkb.distribution(arrivals(), draws=tmp_path / "draws.csv").summary
    assert long_run["mean"] == pytest.approx(truth.mean(), rel=0.02)


@slow
@pytest.mark.parametrize(("deviations", "converged"), [(0.8, True), (5, False)])
def test_chains_run_again_if_they_nearly_agree(monkeypatch, deviations, converged):
    run, places = Sampler.run, iter([-0.5, 0.5, 0.5, 0.5])

    def misplaced(*arguments):
        chain = run(*arguments)
        deviation = np.sqrt(np.cov(chain.scores.T, aweights=softmax(chain.log_weights)))
        return chain._replace(scores=chain.scores + next(places) * deviations * deviation)

    monkeypatch.setattr(Sampler, "run", misplaced)
    with noted_warnings() as notes:
        found = epiwkb.fit(arrivals(reported=0.5), observed=record(cases=COUNTS), every=1, uncertain={"rate": "0..100"})
    assert found.summary["converged"] == converged
    if converged:
        truth = stats.gamma(sum(COUNTS) + 1, scale=2 / len(COUNTS))
        assert found.summary["estimates"]["rate"]["median"] == pytest.approx(truth.median(), abs=0.1 * truth.std())
    else:
        assert "several explanations" in str(notes[0])


@slow
def test_it_says_what_the_record_does_not_settle_or_presses():
    with noted_warnings() as notes:
        ranges = {"rate": "2..8", "idle": "0..1"}
        summary = epiwkb.fit(arrivals(reported=0.5), observed=record(cases=COUNTS), every=1, uncertain=ranges).summary
    assert (summary["unsettled"], summary["pressed"]) == (["idle"], {"rate": "high"})
    assert len(notes) == 2


@slow
def test_a_start_and_the_share_reported_are_fitted_along_a_ridge():
    """All X leave on the first day, and so the report is binomial in the rounded start."""
    source = observing({"cases": {"new": "Y", "reported": "rho"}}, {"X": "n", "Y": 0}, "X -> Y : 50 * X", n=50, rho=0.5)
    with noted_warnings():
        found = epiwkb.fit(source, observed=record(cases=[20]), every=1, uncertain={"n": "9.5..100.5", "rho": "0..1"})
    sizes = np.arange(20, 101)
    below = np.cumsum(1 / (sizes + 1)) / (1 / (sizes + 1)).sum()
    assert_has_the_interval(found.summary["estimates"]["n"], *sizes[np.searchsorted(below, [0.025, 0.5, 0.975])])


@slow
def test_a_fit_that_is_cut_short_says_so():
    asked = {"observed": record(cases=COUNTS), "every": 1, "uncertain": {"rate": "0..1000"}, "events": 1e6}
    with warning_of("has not converged"):
        result = epiwkb.fit(arrivals(reported=0.5), **asked)
    assert not result.summary["converged"]
    assert "do not rely on it" in str(result)


@pytest.mark.long
@shared
def test_eyam_and_the_school_have_the_references_posteriors():
    ranges = {"gamma": "loguniform 2.1..4.6", "beta": "loguniform 0.0125..0.029"}
    found = epiwkb.fit(EYAM, observed=DATA / "eyam.csv", every=0.5, uncertain=ranges).summary["estimates"]
    assert_has_the_interval(found["gamma"], 2.682, 3.205, 3.827)
    assert_has_the_interval(found["beta"], 0.01638, 0.01961, 0.02344)
    ranges = {"beta": "0.5..5", "gamma": "0.1..2"}
    found = epiwkb.fit(SCHOOL, observed=DATA / "boarding-school.csv", every=1, uncertain=ranges).summary["estimates"]
    assert_has_the_interval(found["beta"], 1.643, 1.873, 2.129)
    assert_has_the_interval(found["gamma"], 0.4458, 0.4868, 0.5312)


def simulated_record(beta, gamma, random):
    """By Gillespie's method, for TOWN."""
    s, i, time, cases = 98, 2, 0.0, np.zeros(12, int)
    while i and (time := time + random.exponential(1 / (total := (beta * s / 100 + gamma) * i))) < len(cases):
        is_infection = random.random() * total > gamma * i
        s, i = s - is_infection, i + 2 * is_infection - 1
        cases[int(time)] += is_infection
    return random.binomial(cases, 0.6)


@pytest.mark.long
def test_intervals_cover_the_values_that_records_were_simulated_from():
    random, covered = np.random.default_rng(1), np.zeros(2)
    for seed in range(100):
        truth = {"beta": random.uniform(0.3, 1.5), "gamma": random.uniform(0.1, 0.5)}
        asked = {"observed": record(cases=simulated_record(**truth, random=random)), "every": 1, "seed": seed}
        with noted_warnings():
            found = epiwkb.fit(TOWN, **asked, uncertain={"beta": "0.3..1.5", "gamma": "0.1..0.5"}).summary["estimates"]
        covered += [found[name]["low"] <= value <= found[name]["high"] for name, value in truth.items()]
    print(covered)
    assert covered.min() >= 88


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"new": "X", "present": "X"}, r"observations\.cases: it needs one of"),
        ({"new": "Z"}, r"observations\.cases\.new: .*'Z'"),
        ({"new": "X", "noise": "poison"}, "Did you mean 'poisson'"),
        ({"new": "X", "noise": "negative binomial"}, "needs a `dispersion`"),
        ({"new": "X", "dispersion": 2}, "binomial noise has no `dispersion`"),
        ({"new": "X", "reported": "X / 10"}, "cannot follow a count"),
        ({"new": "X", "reported": 53}, "is 53. Give one from 0 to 1"),
        ({"present": "X / 2"}, "is not a sum of counts"),
    ],
)
def test_a_bad_observation_gets_one_message(series, message):
    with pytest.raises(EpiwkbError, match=message):
        epiwkb.fit(observing({"cases": series}, {"X": 0}, "-> X : 1"), observed=record(cases=[1]), every=1)


@pytest.mark.parametrize(
    ("source", "asked", "message"),
    [
        (arrivals(reported="rho"), {"uncertain": {"rho": "0.5..1.5"}}, "reaches 1.5.*from 0 to 1"),
        (arrivals(), {"reported": 0.5}, "leave out --reported"),
        (arrivals(), {"method": "wkb"}, "Use one of: auto, exact, filter"),
        (EYAM, {}, "no column of the file is named as an observation"),
        (EYAM, {"column": "cases"}, "say which observation"),
    ],
)
def test_a_bad_fit_gets_one_message(source, asked, message):
    with pytest.raises(EpiwkbError, match=message):
        epiwkb.fit(source, observed=record(cases=[1, 2]), every=1, **asked)
