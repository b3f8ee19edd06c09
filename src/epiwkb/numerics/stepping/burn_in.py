"""How long replicas run before they are recorded."""

import math

import numpy as np

from epiwkb.common.arrays import Ints
from epiwkb.dynamics.equilibria import FixedPoint, attractors, fixed_points
from epiwkb.model.process.lattice import nearest_state
from epiwkb.model.process.system import System

LANES = 48
"""Replicas in a block. It is the same on every processor, and so are the results."""

RELAXATION_TIMES = 10


def starting_points(system: System) -> list[FixedPoint]:
    """Replicas start at every attractor, so that a failure to switch between them shows."""
    return attractors(system) or [point for point in fixed_points(system) if point.stable]


def starting_states(system: System) -> Ints:
    """A row for each of those points, which replicas take in turn. With none, it is the model's start."""
    return np.array([nearest_state(system, point.state) for point in starting_points(system)] or [system.start])


def burn_in(system: System, recorded: float) -> tuple[int, bool]:
    """The events for a replica that will go on to record `recorded` more, and whether they are enough."""
    needs = [system.rates(point.state).sum() * point.relaxation_time for point in starting_points(system)]
    wanted = max(1000, RELAXATION_TIMES * max(needs)) if needs else max(10_000, recorded / 4)
    allowed = max(20 * recorded, 1e8)
    return math.ceil(min(wanted, allowed)), bool(wanted <= allowed)
