"""The Gaussian needs one attractor, in any number of coordinates."""

from epiwkb.methods.entry import Question
from epiwkb.methods.interface import Cost, Problem, Settings
from epiwkb.model.equilibria import sole_attractor
from epiwkb.model.orbits import sole_orbit


def prepare(question: Question, problem: Problem) -> Problem:
    (sole_orbit if problem.system.seasons else sole_attractor)(problem.system)
    return problem


def cost(question: Question, problem: Problem, settings: Settings) -> Cost:
    return Cost(seconds=0.1, megabytes=300, likely=0.01)
