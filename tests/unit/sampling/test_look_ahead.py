"""The importance of an outbreak's walkers, against the final size equation."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import model
from scipy import optimize

from epiwkb.methods.core.outbreaks import measured_system
from epiwkb.numerics.stepping.walk import walkers_at_start
from epiwkb.questions.answers.outbreak import pose
from epiwkb.questions.core.systems import prepare
from epiwkb.sampling.importance.look_ahead import LookAhead

pytestmark = pytest.mark.slow


def through_twenty_stages(last_rate):
    stages = [f"E{i}" for i in range(20)]
    waits = [f"{first} -> {second} : 2 * {first}" for first, second in pairwise(stages)]
    source = model(
        {"S": 1e5, "I": 1000} | dict.fromkeys(stages, 0),
        *("S -> E0 : S * I / 1e5", *waits, f"E19 -> I : {last_rate} * E19", "I -> : I / 3"),
    )
    problem = pose(prepare(source, 1), "I", "final-size")
    system = measured_system(problem)
    return LookAhead(system, problem.ending).of(walkers_at_start(system, 64, None, 0.0, None))


def test_many_stages_are_followed_cheaply_unless_one_is_fast():
    explicit, stiff = through_twenty_stages(last_rate=1), through_twenty_stages(last_rate=1e5)
    final_size = optimize.brentq(lambda z: 1000 + 1e5 * (1 - np.exp(-3 * z / 1e5)) - z, 1e4, 2e5)
    assert np.r_[explicit.highest, stiff.highest] == pytest.approx(final_size, rel=0.01)
    assert explicit.cost < stiff.cost < 10 * explicit.cost
