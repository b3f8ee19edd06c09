"""Faces that nearly absorb, found from the model's structure.

With rare imports, the state in which *every* infected class is empty is seldom entered, and is then
held for a long time. Its probability is the flux into it times that time, and can be most of the
whole although the density beside it is 1e-9. So no method may pass over it unexamined.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from epiwkb.dynamics.equilibria import attractors
from epiwkb.model.process.system import System
from epiwkb.model.structure.boundaries import counts_with

_STICKY = 10
"""A face is a trap if it holds the process this many times longer than the states beside it do."""
_ROUNDING = 1e-12
_ALL_SUBSETS = 4
"""Up to this many changing species, every face is tried."""
_GAUSSIAN_EXCESS = 4
"""The Gaussian's exponent at the face is taken as at most this many times the true one. SIS at R₀ = 10 has 2.9."""


@dataclass(frozen=True)
class Trap:
    species: tuple[int, ...]
    """All of these are zero on the face."""
    escape_rate: float
    """Of the reactions that leave it."""
    entry_rate: float
    """From a state with one individual of them left."""
    total_rate: float
    """Of all the reactions on the face."""

    @property
    def stickiness(self) -> float:
        """The probability of the face, over that of the states beside it."""
        return self.entry_rate / self.escape_rate

    def describe(self, system: System) -> str:
        return " = ".join([*system.model.names.together(self.species), "0"])


@lru_cache(maxsize=32)
def traps(system: System) -> tuple[Trap, ...]:
    """The stickiest first. A face that truly absorbs is not among them."""
    found = filter(None, (_trap(system, face) for face in _faces(system)))
    return tuple(sorted(found, key=lambda trap: -trap.stickiness))


def most_beside(system: System, trap: Trap) -> float:
    """A generous bound on the probability of the states beside the trap, from the Gaussian alone."""
    exponents = []
    for point in attractors(system):
        weights = system.sum_of(trap.species)[0]
        mean, variance = system.counts(point.state)[list(trap.species)].sum(), weights @ point.covariance @ weights
        exponents.append(mean**2 / (2 * variance) if variance > 0 else math.inf)
    return math.exp(-min(exponents, default=0) / _GAUSSIAN_EXCESS)


def share_held(trap: Trap, beside: float) -> float:
    """The probability of the trap, if that of the states `beside` it is known in a law that leaves it out."""
    odds = trap.stickiness * beside
    return odds / (1 + odds)


def _faces(system: System) -> set[tuple[int, ...]]:
    falling = system.falling
    if len(falling) <= _ALL_SUBSETS:
        return {face for size in range(1, len(falling) + 1) for face in combinations(falling, size)}
    return {face for species in falling for face in _growing_faces(system, species)}


def _growing_faces(system: System, species: int) -> list[tuple[int, ...]]:
    """From one species on, add each time the rarest of those that speed the escape: E after I, and so on."""
    faces: list[tuple[int, ...]] = [(species,)]
    while (counts := counts_with(system, dict.fromkeys(faces[-1], 0))) is not None:
        escaping = (system.changes[:, faces[-1]] > 0).any(axis=1)
        without_each = counts[:, None] * (1 - np.eye(len(counts)))
        rates = system.rates_of_counts(without_each)[escaping].sum(axis=0)
        # The two sums round differently, so a species that is already absent could seem to slow it.
        slowed = np.flatnonzero(
            (rates < (1 - _ROUNDING) * system.rates_of_counts(counts)[escaping].sum()) & (counts > 0)
        )
        if not len(slowed):
            break
        # An infected class is rare, and the susceptibles that its reactions also need are not.
        faces.append(tuple(sorted((*faces[-1], int(slowed[np.argmin(counts[slowed])])))))
    return faces


def _trap(system: System, face: tuple[int, ...]) -> Trap | None:
    counts = counts_with(system, dict.fromkeys(face, 0))
    if counts is None:
        return None
    changes, rates = system.changes[:, face], system.rates_of_counts(counts)
    escape = float(rates[(changes > 0).any(axis=1)].sum())
    # Just before each reaction that can enter the face, the counts were these less its change.
    entering = np.flatnonzero((changes <= 0).all(axis=1) & changes.any(axis=1))
    before = np.maximum(counts[:, None] - system.changes[entering].T, 0)
    entry = float(np.nan_to_num(system.rates_of_counts(before)[entering, np.arange(len(entering))]).sum())
    if not 0 < _STICKY * escape < entry:
        return None
    return Trap(face, escape, entry, float(rates[system.changes.any(axis=1)].sum()))
