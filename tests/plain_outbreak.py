"""One outbreak by brute force: every reachable pair of a state and an outcome so far, in one matrix."""

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from epiwkb.model.process.system import System


def brute_force(model, size, species, measure, ending, until=None, most=60):
    """The law, and the mean duration. It is over when all of `ending` are zero, or the outcome is over `most`."""
    system, index, ending = System(model, size), model.index(species), [model.index(name) for name in ending]
    first = (tuple(system.start_counts.tolist()), int(system.start_counts[index]))
    numbers, pairs, moves, running = {first: 0}, [first], [], []
    for number, (counts, outcome) in enumerate(pairs):
        rates = system.rates_of_counts(np.array(counts))
        running.append(outcome <= most and (any(counts[s] for s in ending) or not ending) and rates.any())
        for change, rate in zip(system.changes, rates, strict=True):
            if running[-1] and rate > 0:
                after = tuple((counts + change).tolist())
                pair = after, max(outcome, after[index]) if measure == "peak" else outcome + max(int(change[index]), 0)
                if pair not in numbers:
                    numbers[pair] = len(pairs)
                    pairs.append(pair)
                moves += [(numbers[pair], number, rate), (number, number, -rate)]
    rows, columns, rates = zip(*moves, strict=True)
    running, start = np.array(running), np.eye(1, len(pairs))[0]
    generator = scipy.sparse.csc_array((rates, (rows, columns)), shape=(len(pairs), len(pairs)))
    if until is None:
        times = spsolve(-generator[running][:, running], start[running])
        final, duration = (generator[:, running] @ times) * ~running, times.sum()
    else:
        with_clock = scipy.sparse.bmat([[generator, None], [1.0 * running[None], scipy.sparse.csc_array((1, 1))]])
        *final, duration = expm_multiply(until * with_clock.tocsc(), np.r_[start, 0])
    law = pd.Series(final).groupby([outcome for _, outcome in pairs]).sum()
    return law[law.index <= most], duration
