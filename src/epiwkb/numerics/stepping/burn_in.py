"""How long replicas run before they are recorded."""

import math

from epiwkb.dynamics.equilibria import FixedPoint, attractors, fixed_points
from epiwkb.model.process.system import System

LANES = 48
"""Replicas in a block. It is the same on every processor, and so are the results."""

RELAXATION_TIMES = 10


def starting_points(system: System) -> list[FixedPoint]:
    """Replicas start at every attractor, so that a failure to switch between them shows."""
    return attractors(system) or [point for point in fixed_points(system) if point.stable]


def burn_in(system: System, recorded: float) -> tuple[int, bool]:
    """The events for a replica that will go on to record `recorded` more, and whether they are enough."""
    needs = [system.rates(point.state).sum() * point.relaxation_time for point in starting_points(system)]
    wanted = max(1000, RELAXATION_TIMES * max(needs)) if needs else max(10_000, recorded / 4)
    allowed = max(20 * recorded, 1e8)
    return math.ceil(min(wanted, allowed)), bool(wanted <= allowed)
