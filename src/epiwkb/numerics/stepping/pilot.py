"""A plain run that finds how long a process without an attractor remembers."""

import numpy as np

from epiwkb.common.arrays import Floats
from epiwkb.errors import Inapplicable
from epiwkb.model.process.system import System
from epiwkb.numerics.kernels import call, kernel
from epiwkb.numerics.stepping.burn_in import LANES
from epiwkb.numerics.stepping.stepper import FAULT, STATE, STEPS, jump_stepper
from epiwkb.numerics.stepping.streams import seed_lane, stream_key

_RECORDS = 256
_LONGEST_STRIDE = 4**8
"""Then the pilot has taken about 1e9 events."""
_MIXED = 0.05
"""The variance between the lanes' means, as a share of the whole, when each lane has run for 40 relaxations."""


def pilot(system: System, axis: int) -> tuple[Floats, float]:
    """Typical states, one a column, and the events over which the coordinate `axis` relaxes."""
    stepper = jump_stepper(system, LANES)
    block, control, key = stepper.block(), np.zeros(2), stream_key(0, "pilot")
    for lane in range(LANES):
        seed_lane(block, lane, key, lane)
    block[STATE:] = system.start[:, None]
    states, stride = np.empty((system.dimension, _RECORDS, LANES)), 1
    while stride <= _LONGEST_STRIDE:
        control[STEPS] = stride | 1  # An even stride would see one parity of a birth–death chain.
        _record(stepper.address, block, stepper.constants, control, states)
        if control[FAULT]:
            stepper.explain_fault(block)
        counts = states[axis]
        if stride > _RECORDS and not counts.var():
            raise Inapplicable(f"{system}: the count never moved in a pilot run, so it has no time scale.")
        between_lanes = counts.mean(axis=0).var()
        between_halves = (counts[: _RECORDS // 2].mean() - counts[_RECORDS // 2 :].mean()) ** 2
        if between_lanes + between_halves < _MIXED * counts.var():
            return states.reshape(system.dimension, -1), _MIXED / 2 * _RECORDS * stride
        stride *= 4
    raise Inapplicable(f"{system}: there is no attractor, and a pilot run did not settle. Use `epiwkb simulate`.")


@kernel
def _record(address: int, block: Floats, constants: Floats, control: Floats, states: Floats) -> None:
    for record in range(states.shape[1]):
        call(address, block, constants, control)
        for axis in range(len(states)):
            for lane in range(LANES):
                states[axis, record, lane] = block[STATE + axis, lane]
