"""`--seconds` and Ctrl-C give the best answer so far. The clock here moves on at each reading, so no test is timed."""

import itertools
import json
import os
import pty
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import FAULTS, model
from scipy import stats

import epiwkb
from epiwkb.common import clock, progress
from epiwkb.errors import OutOfTime, noted_warnings
from epiwkb.questions.core import declaration
from epiwkb.sampling.controller import Controller, never_enough

POISSON = model({"X": 30}, "-> X : 30", "X -> : X")


@pytest.fixture
def ticking(monkeypatch):
    """A millisecond a reading."""
    readings = itertools.count()
    monkeypatch.setattr(clock.stopwatch, "now", lambda: next(readings) / 1000)


class Working:
    """A group whose every unit takes a tick."""

    events = 1.0

    def run(self, length, advance):
        for _ in range(length):
            advance(1 / length)
        self.events += length


def test_rounds_are_planned_to_fill_the_time(ticking):
    with clock.timed(10) as running:
        (controller := Controller([Working()], np.inf, threads=1)).run(10, "")
        stopped = controller.refine(lambda: controller.length, never_enough, "")
    assert 9000 < stopped.estimate == controller.length < 10_000
    assert running.stopped_by == "seconds"


def test_an_interrupt_drops_the_round_that_it_cuts(ticking):
    def estimate():
        if controller.length > 100:
            running.ends = clock.stopwatch.now() + 1
            controller.groups[0].run = lambda length, advance: clock.interrupt() and advance(0)
        return controller.length

    with clock.timed(None) as running:
        (controller := Controller([Working()], 1e9, threads=1)).run(10, "")
        assert controller.refine(estimate, never_enough, "").estimate == 160
        assert not clock.interrupt()  # A second is not caught.
        with pytest.raises(OutOfTime):
            clock.require_time()
    assert running.stopped_by == "interrupt"


def test_a_ladder_is_thinned_to_reach_its_top(ticking):
    with clock.timed(0.1):
        climbed = [size for size in clock.thinned(range(100)) if sum(clock.stopwatch.now() for _ in range(5))]
    assert 8 < len(climbed) < 15
    assert climbed[-1] > 80
    assert list(clock.thinned(range(100))) == list(range(100))


def test_overtime_outlasts_a_callers_share(ticking):
    with clock.timed(1e-6), clock.share_of_time(0.5), clock.overtime():
        assert clock.seconds_left() == pytest.approx(clock.OVERTIME, abs=0.01)


def test_compiling_takes_no_time():
    before = clock.stopwatch.now()
    clock.stopwatch.pause()
    paused = clock.stopwatch.now()
    sum(range(10**5))
    assert clock.stopwatch.now() == paused >= before
    clock.stopwatch.resume()


def test_a_sample_that_is_cut_short_states_an_error_that_holds(ticking):
    result = epiwkb.outbreak(FAULTS / "slow-ramp.yaml", until=2, above=30, method="simulation", runs=1e9, seconds=2)
    summary, truth = result.summary, stats.poisson(28.4408).sf(30)
    assert (summary["stopped_by"], summary["runs"] < 1e7) == ("seconds", True)
    assert abs(summary["probability_above"] - truth) <= summary["probability_above_error"] < 0.1
    assert "The time ran out" in str(result)


def test_simulate_keeps_the_runs_that_ended(ticking):
    inputs = {"until": 3000, "points": 3, "runs": 3000, "threads": 1}
    with noted_warnings() as notes:
        cut = epiwkb.simulate(POISSON, **inputs, seconds=0.005)
    assert 0 < cut.summary["runs"] < 3000
    assert f"{cut.summary['runs']:,} of the 3,000 runs" in notes[0]
    assert cut.table.equals(epiwkb.simulate(POISSON, **inputs | {"runs": cut.summary["runs"]}).table)


def test_with_no_time_at_all_the_default_still_has_an_answer(ticking):
    with noted_warnings():
        summary = epiwkb.outbreak("closed-sir", 100, above=50, seconds=1e-6).summary
    assert (summary["method"], summary["stopped_by"]) == ("simulation", "seconds")
    exact = epiwkb.outbreak("closed-sir", 100, above=50).summary["probability_above"]
    assert abs(summary["probability_above"] - exact) <= summary["probability_above_error"]


@pytest.mark.parametrize("method", ["exact", "splitting"])
def test_a_method_with_nothing_to_show_says_so(ticking, method):
    with pytest.raises(epiwkb.EpiwkbError, match=r"closed-sir at N = 100: the time ran out.* --seconds"):
        epiwkb.outbreak("closed-sir", 100, method=method, seconds=1e-6)


def test_time_to_spare_changes_no_exact_answer():
    assert epiwkb.risk("sis", 50, above=30, seconds=600).summary == epiwkb.risk("sis", 50, above=30).summary


class Recording:
    def __init__(self):
        self.shown = []

    def show(self, label, fraction):
        self.shown.append((label, fraction))

    def say(self, text):
        pass

    def close(self):
        pass


def test_progress_never_runs_backwards(monkeypatch):
    display = Recording()
    monkeypatch.setattr(declaration, "display_here", lambda: display)
    epiwkb.outbreak(FAULTS / "slow-ramp.yaml", until=2, above=55)
    labels, fractions = zip(*display.shown, strict=True)
    assert {"Simulating", "Splitting"} <= set(labels)
    assert list(fractions) == sorted(fractions)
    assert 0.8 < fractions[-1] <= 1


def on_a_terminal(arguments, wait_for, environment=()):
    """Interrupts the command once it has shown `wait_for`, if that is given."""
    ours, theirs = pty.openpty()
    command, shown = [sys.executable, "-m", "epiwkb", *arguments.split()], b""
    settings = os.environ | {"TERM": "xterm", "COLUMNS": "120"} | dict(environment)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=settings) as process:
        os.close(theirs)
        try:
            while True:
                shown += os.read(ours, 4096)
                if wait_for and re.search(wait_for, shown):
                    process.send_signal(signal.SIGINT)
                    wait_for = None
        except OSError:  # The command has ended.
            os.close(ours)
        return process.stdout.read().decode(), shown.decode(), process.wait()


@pytest.mark.slow
def test_ctrl_c_prints_the_best_answer_so_far(tmp_path):
    arguments = "outbreak closed-sir --size 100 --above 50 --method simulation --runs 1e9 --events 1e13"
    printed, shown, status = on_a_terminal(f"{arguments} --json --out {tmp_path}/a.csv", rb"0:00:0[3-9]")
    summary = json.loads(printed)
    exact = epiwkb.outbreak("closed-sir", 100, above=50).summary["probability_above"]
    assert (status, summary["stopped_by"], "Traceback" in shown) == (130, "interrupt", False)
    assert abs(summary["probability_above"] - exact) <= summary["probability_above_error"] < 0.05
    assert (tmp_path / "a.csv").exists()


@pytest.mark.slow
def test_compiling_is_said_once_and_only_the_first_time(tmp_path):
    arguments = "simulate sis --size 50 --until 1 --points 2"
    first, second = (on_a_terminal(arguments, None, {"EPIWKB_CACHE": str(tmp_path)})[1] for _ in range(2))
    assert (first.count(progress.COMPILING), second.count("Compiling")) == (1, 0)
