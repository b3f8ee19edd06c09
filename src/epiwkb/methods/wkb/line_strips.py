"""Join one-dimensional WKB to the master equation at each boundary that it reaches."""

from dataclasses import replace

import numpy as np

from epiwkb.methods.core.answers import Marginal
from epiwkb.methods.wkb import line
from epiwkb.methods.wkb.strip import HEIGHT
from epiwkb.model.process.system import System
from epiwkb.numerics.master.window import fed_window, lookup


def marginal(system: System, floor: float) -> Marginal:
    found = line.profile(system, floor)
    counts, log_density = found.counts, found.log_density
    height, outside = min(HEIGHT, len(counts) // 3), lookup(counts, log_density)
    if found.walls[0]:
        entry = found.counts[height]
        strip, values, *_ = fed_window(system, 0, entry - 1, entry, outside)
        counts, log_density = np.r_[strip, counts[height:]], np.r_[values, log_density[height:]]
    if found.walls[1]:
        entry, top = found.counts[-height - 1], found.counts[-1] + HEIGHT * np.abs(system.jumps).max()
        strip, values, *_ = fed_window(system, entry + 1, top, entry, outside)
        counts, log_density = np.r_[counts[:-height], strip], np.r_[log_density[:-height], values]
    result = line.normalised(system, counts, log_density, (False, False))
    return replace(result, health=result.health | {"ends_at_wall": found.walls[1]})
