"""One optimal path, in counts against time."""

import math

import numpy as np
from threadpoolctl import threadpool_limits

from epiwkb.common.arrays import Floats
from epiwkb.errors import Inapplicable
from epiwkb.methods.paths.branches import paths_of
from epiwkb.model.process.system import System

_VISIBLE = 0.02
"""The table begins where the path has moved by this share of its whole way."""
_ROWS_AN_INTERVAL = 8


def history(system: System, count: int, phase: float = 0.0) -> tuple[Floats, Floats, float]:
    """The times, every species' counts at them, and N S, for the path on which the last coordinate reaches `count`."""
    size = system.size
    with threadpool_limits(1):
        paths = paths_of(system, phase)
        found = paths.to(math.log(count / size), size)
    if isinstance(found, str):
        raise Inapplicable(f"{system}: on the way to a count of {count}, {found}. Choose one nearer the endemic count.")
    path = found.path
    rows = np.arange(_ROWS_AN_INTERVAL * len(path.lengths) + 1) / _ROWS_AN_INTERVAL
    times = np.interp(rows, np.arange(len(path.times)), path.times)
    log_x = np.hsplit(path.at(times), 2)[0]
    distance = np.abs(log_x - np.hsplit(paths.hamiltonian.rest_at(times), 2)[0]).max(axis=1)
    shown = slice(int(np.argmax(distance >= _VISIBLE * min(distance.max(), 1))), None)
    return times[shown], size * paths.hamiltonian.fractions(np.exp(log_x[shown])), size * found.node.action
