"""The stationary distribution, from long runs of independent replicas.

No waiting times are drawn: a visited state counts for its mean waiting time, 1 / (total rate).
Only every so many states are recorded, which keeps the scatter into the histogram off the hot path.
All lanes share that stride. It is prime, so it visits each phase of a periodic chain (any birth–death
chain) in turn, and one stride in a thousand is random, in case the period is that prime. Making them
all random would give every lane the same excess of one phase, which their error bars cannot see.

To count mean waits is the discrete-time conversion of Fox and Glynn (1986), Oper. Res. Lett. 5, 191.
"""

import numpy as np

from epiwkb.common.arrays import Floats, Ints
from epiwkb.common.progress import Advance
from epiwkb.errors import OutOfTime
from epiwkb.model.process.system import System
from epiwkb.numerics.kernels import call, kernel
from epiwkb.numerics.stepping.burn_in import LANES, burn_in, starting_states
from epiwkb.numerics.stepping.stepper import FAULT, STATE, STEPS, TOTAL, jump_stepper
from epiwkb.numerics.stepping.streams import seed_lane
from epiwkb.sampling.histograms import Histograms
from epiwkb.sampling.long_run.tally import Tally, tally_of

_STRIDES = (1, 7, 23, 127)
_FEWEST_RECORDS = 2000
"""For each lane. The stride is the longest that leaves so many, and so includes two random ones."""
_CHUNK = 2**19
"""Events a lane between returns to Python, which moves the progress bar and sees an interrupt: about 20 ms."""


class Sampler:
    """Runs blocks of replicas. Only states whose first coordinate lies in `window` are recorded."""

    step = None
    """It never leaps."""

    def __init__(self, system: System, species: int, window: tuple[float, float] = (-np.inf, np.inf)) -> None:
        self.system, self.window = system, window
        self.axis = system.axis(species)
        self.stepper = jump_stepper(system, LANES)
        self.starts = starting_states(system)

    @property
    def burn_in(self) -> float:
        """Of a replica, in events."""
        return burn_in(self.system, 0)[0]

    def run(self, events: float, key: Ints, advance: Advance = lambda fraction: None) -> Tally:
        each = max(8, round(events / LANES))
        unrecorded, burnt_in = burn_in(self.system, each)
        block, control = self.stepper.block(), np.zeros(2)
        for lane in range(LANES):
            seed_lane(block, lane, key, lane)
            block[STATE:, lane] = self.starts[lane % len(self.starts)]
        starts = block[STATE + self.axis].copy()
        for done in range(0, unrecorded, _CHUNK):
            steps = min(_CHUNK, unrecorded - done)
            _take(self.stepper.address, block, self.stepper.constants, control, steps)
            self._check(block, control)
            advance(steps / (unrecorded + each))

        histogram = Histograms.empty(LANES, f"{self.system}: the count")
        random, stride = np.random.default_rng(key), max(s for s in _STRIDES if s == 1 or _FEWEST_RECORDS * s <= each)
        chunks = [min(_CHUNK, each // 2 - done) for done in range(0, each // 2, _CHUNK)]
        means: dict[int, Floats] = {}  # After so many chunks: half of them, and each power of two for a run cut short.
        for done, steps in enumerate(2 * chunks, 1):
            strides = np.full(-(-steps // stride), stride)
            strides[::1000] = random.integers(1, 2 * stride, len(strides[::1000]))
            self._record(block, control, histogram, strides)
            if done == len(chunks) or done.bit_count() == 1:
                means[done] = histogram.means
            try:
                advance(steps / (unrecorded + each))
            except OutOfTime:
                if done == 1:
                    raise
                break
        early = means[max(after for after in means if after <= done // 2)]
        return tally_of(Histograms(histogram.first, histogram.weights * stride), early, starts, burnt_in, stride)

    def _record(self, block: Floats, control: Floats, histogram: Histograms, strides: Ints) -> None:
        stepper, row = self.stepper, STATE + self.axis
        while len(strides):
            spare = 64 + histogram.weights.shape[1] // 4  # So it is copied only a few times as it grows.
            histogram.widen(int(block[row].min()), int(block[row].max()), spare)
            target = histogram.weights, histogram.first, row, self.window
            strides = strides[_sample(stepper.address, block, stepper.constants, control, strides, *target) :]
            self._check(block, control)

    def _check(self, block: Floats, control: Floats) -> None:
        if control[FAULT] or not (block[TOTAL] > 0).all():
            self.stepper.explain_fault(block)


@kernel
def _take(address: int, block: Floats, constants: Floats, control: Floats, steps: int) -> None:
    control[STEPS] = steps
    call(address, block, constants, control)


@kernel
def _sample(
    address: int,
    block: Floats,
    constants: Floats,
    control: Floats,
    strides: Ints,
    time: Floats,
    first: int,
    row: int,
    window: tuple[float, float],
) -> int:
    """Record, then step, for each stride. Returns early, with the number done, if a count is out of range."""
    weights = np.empty(LANES)
    last = first + time.shape[1] - 1
    for done in range(len(strides)):
        outside = False
        for lane in range(LANES):
            outside |= (block[row, lane] < first) | (block[row, lane] > last)
            weights[lane] = 1.0 / block[TOTAL, lane]
        if outside or control[FAULT]:
            return done
        for lane in range(LANES):
            column = np.uint64(int(block[row, lane]) - first)
            if window[0] <= block[STATE, lane] <= window[1]:
                time[lane, column] += weights[lane]
        _take(address, block, constants, control, strides[done])
    return len(strides)
