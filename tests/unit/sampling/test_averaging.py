"""The nodes and their weights, on functions whose averages have closed forms."""

import numpy as np
import pytest
from scipy import stats

from epiwkb.model.uncertain.prior import Prior
from epiwkb.model.uncertain.ranges import Z_OF_AN_END, read_range
from epiwkb.sampling.averaging.design import Design
from epiwkb.sampling.averaging.surrogate import Quantity, Reading

STANDARD = read_range(f"normal {-Z_OF_AN_END}..{Z_OF_AN_END}")


def averaged(function, ranges, rounds, seed=0, is_probability=False):
    design, values = Design(Prior(ranges), seed), []
    wanted = design.first()
    for _ in range(rounds):
        for each in wanted:
            design.add(each, has_answer=True)
            values.append(function(np.array(list(each.values()))))
        quantity = Quantity.of([Reading(np.log(value)) for value in values], is_probability)
        wanted = design.more([quantity], len(values) // 2)
    rule = design.rule([quantity])
    assert (rule.weights >= 0).all() and rule.weights.sum() == pytest.approx(1)
    return *rule.average(np.array(values)), design, quantity


def test_a_tail_that_comes_from_far_out_in_the_parameters_is_found():
    """E Φ(a·z − b) = Φ(−b / √(1 + |a|²)), which is 1e7 times its central value."""
    slopes = np.array([1.0, 0.5])
    mean, stderr, design, quantity = averaged(
        lambda z: stats.norm.cdf(slopes @ z - 8), dict.fromkeys("ab", STANDARD), 3, is_probability=True
    )
    assert abs(mean - stats.norm.cdf(-8 / 1.5)) < 3 * stderr < 0.2 * mean
    ends = stats.norm.logcdf(-8 + np.array([-1, 1]) * Z_OF_AN_END * np.linalg.norm(slopes))
    assert design.log_range(quantity) == pytest.approx(ends, abs=0.3)


def test_shares_are_sobols_indices():
    """Of 10 + 2 a + b, with a parameter that has no effect."""
    *_, design, quantity = averaged(lambda x: 10 + 2 * x[0] + x[1], dict.fromkeys("abc", read_range("0..1")), 2)
    assert design.shares(quantity) == pytest.approx({"a": 0.8, "b": 0.2, "c": 0}, abs=0.02)


@pytest.mark.slow
def test_the_stated_error_holds_for_random_functions():
    """Products of exp(a x) (1 + b x²) over uniform x, in one to five dimensions. No surrogate is exact for them."""
    random, grid, misses = np.random.default_rng(1), (np.arange(10_000) + 0.5) / 5000 - 1, 0
    for case in range(30):
        a, b = random.normal(0, 1.5, size := 1 + case % 5), random.uniform(0, 2, size)

        def factors(x, a=a, b=b):
            return np.exp(a * x) * (1 + b * x**2)

        ranges = dict.fromkeys("abcde"[:size], read_range("-1..1"))
        mean, stderr, *_ = averaged(lambda x, factors=factors: factors(x).prod(), ranges, 3, seed=case)
        misses += abs(mean - factors(grid[:, None]).mean(axis=0).prod()) > 3 * stderr
    assert misses <= 1
