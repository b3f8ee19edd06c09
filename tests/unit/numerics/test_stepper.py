"""The generated loops, against Gillespie's algorithm written out plainly."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import model

from epiwkb import load_model
from epiwkb.methods.simulation.stationary import _take
from epiwkb.model.process.system import System
from epiwkb.numerics.kernels import call_from_python, generated
from epiwkb.numerics.stepping import proofs, stepper
from epiwkb.numerics.stepping.stepper import CLOCK, DEADLINE, STATE, STEPS, TOTAL
from epiwkb.numerics.stepping.streams import seed_lane, stream_key

pytestmark = pytest.mark.kernels

DIMERS = model(
    {"P": 31, "D": 5, "Q": 0},
    "2 P -> D : P * (P - 1) / 9",
    "D -> 2 P : D",
    "-> 3 Q : 2",
    "Q -> : Q",
    "Q -> : P * Q / 7",
)


def uniforms(a, b):
    """xoroshiro128+, in [0, 1)."""
    mask = 2**64 - 1
    while True:
        yield ((a + b) % 2**52) / 2**52
        b ^= a
        a, b = ((a << 24 | a >> 40) ^ b ^ b << 16) & mask, (b << 37 | b >> 27) & mask


def gillespie(system, words, events, deadline=None):
    state, time, random = system.start.copy(), 0.0, uniforms(*map(int, words))
    for _ in range(events):
        sums = np.cumsum(system.channel_rates(state))
        if deadline is not None:
            time -= np.log(next(random) + 2.0**-53) / sums[-1]
            if time >= deadline:
                break
        state = state + system.channel_jumps[np.searchsorted(sums, next(random) * sums[-1], "right")]
    return state


def started(compiled):
    block = compiled.block()
    for lane in range(compiled.lanes):
        seed_lane(block, lane, stream_key(1), lane)
    block[STATE:] = compiled.system.start[:, None]
    return block, block[:2].view(np.uint64).T.copy()


@pytest.mark.parametrize("system", [System(DIMERS), System(load_model("sir"), 1e5)], ids=["dimers", "sir"])
def test_without_a_clock_each_lane_takes_gillespies_path(system):
    compiled = stepper.jump_stepper(system, 48)
    block, words = started(compiled)
    _take(compiled.address, block, compiled.constants, np.zeros(2), 200)
    for lane in (0, 9, 47):
        assert block[STATE:, lane].tolist() == gillespie(system, words[lane], 200).tolist()
    assert block[TOTAL] == pytest.approx(system.channel_rates(block[STATE:]).sum(axis=0))


def test_with_a_clock_each_lane_takes_gillespies_path_to_its_deadline():
    system = System(DIMERS)
    compiled = stepper.timed_stepper(system, 8)
    (block, words), control = started(compiled), np.zeros(2)
    block[DEADLINE] = deadlines = np.linspace(1, 3, 8)
    while (block[DEADLINE] >= 0).any():
        _take(compiled.address, block, compiled.constants, control, 10**6)
        assert control[STEPS] > 0
        block[DEADLINE, block[CLOCK] >= block[DEADLINE]] = -1
    for lane in range(8):
        assert block[STATE:, lane].tolist() == gillespie(system, words[lane], 10**6, deadlines[lane]).tolist()


def test_what_is_proved_is_not_tested_again():
    sir = System(load_model("sir"), 1e5)
    assert not proofs.may_stop(sir)
    assert not any(proofs.may_be_negative(sir, r) or proofs.may_be_infinite(sir, r) for r in sir.model.reactions)
    assert proofs.may_stop(System(load_model("sir").with_parameters({"eta": 0}), 1e5))
    odd = System(model({"X": 5}, "X -> : X * (9 - X)", "2 X -> : X", "-> X : 1 / X"))
    first, second, third = odd.model.reactions
    assert proofs.may_be_negative(odd, first)
    assert proofs.may_overdraw(odd, second, 0)
    assert proofs.may_be_infinite(odd, third)


def test_the_manual_shows_the_source_that_is_generated():
    page = (Path(__file__).parents[3] / "docs" / "methods" / "stepper.md").read_text()
    without_clock, with_clock = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    system = System(load_model("sir"), 1e5)
    assert without_clock == stepper.jump_source(system, lanes=48, width=8, vectors=2)
    assert stepper.timed_source(system, lanes=16, watched=()).endswith(with_clock)


def test_the_exponential_of_lanes_is_the_librarys():
    function = generated(
        "from epiwkb.numerics.stepping.lanes import exp, growth, load, store\n"
        "def generated(values, constants, out):\n"
        "    store(out, 0, exp(load(values, 0, 4)))\n"
        "    store(out, 4, growth(constants[0], load(values, 0, 4)))\n"
    )
    special = [0, -1e-300, 709.78, 709.79, -745, -746, -720, np.inf, -np.inf, np.nan, 1e300, 1]
    for values in np.r_[special, np.random.default_rng(1).normal(0, 30, 4000)].reshape(-1, 4):
        for base in (0.0, 0.93):
            arrays = values.copy(), np.array([base]), np.empty(8)
            call_from_python(function, *arrays)
            with np.errstate(all="ignore"):
                np.testing.assert_allclose(arrays[2][:4], np.exp(values), rtol=5e-16, atol=1e-323)
                np.testing.assert_allclose(arrays[2][4:], base**values, rtol=1e-13)
