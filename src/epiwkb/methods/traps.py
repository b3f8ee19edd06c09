"""States that nearly absorb."""

import numpy as np

from epiwkb.errors import warn
from epiwkb.methods.answers import Marginal
from epiwkb.model.equilibria import attractors
from epiwkb.model.system import System


def warn_if_zero_traps(system: System, species: int, marginal: Marginal) -> None:
    """Warn if a distribution that stops short of zero may have missed real probability there.

    P(0) is about P(1) times the rate down from 1 over the rate up from 0, and with very rare immigration
    that ratio outweighs any floor. The lowest row bounds P(1).
    """
    if marginal.counts[0] == 0 or not (points := attractors(system)):
        return
    axis, steps = system.axis(species), system.changes[:, species]
    states = np.repeat(points[0].state[:, None], 2, axis=1)
    states[axis] = 0, 1
    rates = system.rates(states)
    up, down = rates[steps > 0, 0].sum(), rates[steps == -1, 1].sum()
    if up > 0 and down > 100 * up and marginal.probability[0] * down > 1e-3 * up:
        warn(
            f"{system}: {system.model.species[species]} returns from zero so rarely that, in the very long run, real "
            "probability may lie there. This is the distribution while it persists: see `epiwkb extinction`."
        )
