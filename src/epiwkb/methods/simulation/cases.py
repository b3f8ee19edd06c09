"""The reported cases in an interval, by plain runs."""

from epiwkb.methods.core.answers import Law
from epiwkb.methods.core.interface import Parts, Problem, Settings
from epiwkb.methods.sampling.cases import law_of, plain_sample


def solve(problem: Problem, settings: Settings, parts: Parts) -> Law:
    sample = plain_sample(problem, settings.events, settings.seed, settings.threads, stops_at_aim=False)
    return law_of(problem, sample, {})
