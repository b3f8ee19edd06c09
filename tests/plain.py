"""The master equation of a small model, solved with no code of the product's but its rates."""

import numpy as np
import pandas as pd

from epiwkb import load_model
from epiwkb.model.process.system import System


def generator(source, size, parameters=None):
    """The counts of every state that the start leads to, one a row, and the dense rates between them."""
    system = System(load_model(source).with_parameters(parameters or {}), size)
    states, moves = [tuple(system.start_counts.tolist())], []
    numbers = {states[0]: 0}
    for number, state in enumerate(states):
        for change, rate in zip(system.changes, system.rates_of_counts(np.array(state, float)), strict=True):
            if rate > 0 and change.any():
                target = tuple((state + change).tolist())
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                moves.append((number, numbers[target], rate))
    rates = np.zeros((len(states),) * 2)
    for origin, target, rate in moves:
        rates[origin, target] += rate
    return pd.DataFrame(states, columns=system.model.species), rates


def stationary(source, size, species, parameters=None):
    """By Grassmann, Taksar and Heyman's elimination, which subtracts nothing. The start must be recurrent."""
    states, rates = generator(source, size, parameters)
    for k in range(len(rates) - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        into, out = np.flatnonzero(rates[:k, k]), np.flatnonzero(rates[k, :k])
        rates[np.ix_(into, out)] += np.outer(rates[into, k], rates[k, out])
    weights = np.ones(len(rates))
    for k in range(1, len(rates)):
        weights[k] = weights[:k] @ rates[:k, k]
    return pd.Series(weights / weights.sum()).groupby(states[species].to_numpy()).sum()


def tail_error(found, truth):
    """The largest relative error of P(count > M), where that is at least 1e-6."""
    found, truth = found.align(truth, fill_value=0)
    ours, true = (each[::-1].cumsum().to_numpy()[:-1] for each in (found, truth))
    return np.abs(ours / true - 1)[true >= 1e-6].max(initial=0) if len(true) else 0


def schlogl_times(size, low, high):
    """Of first passage up and down between two counts of a birth–death chain, by its double sum."""
    n = np.arange(2000.0 * size)
    birth, death = 0.015 * n * (n - 1) / size + 200 * size, 1e-4 * n * (n - 1) * (n - 2) / (6 * size**2) + 3.5 * n
    weights = np.r_[0, np.cumsum(np.log(birth[:-1] / death[1:]))]
    below, above = np.logaddexp.accumulate(weights), np.logaddexp.accumulate(weights[::-1])[::-1]
    edges = slice(low, high)
    resistance = -weights[edges] - np.log(birth[edges])
    return [np.logaddexp.reduce(part + resistance) for part in (below[edges], above[1:][edges])]
