"""The fitted constants of the stated errors. docs/methods/errors.md has the terms that they multiply.

Unless a heading says otherwise, each was set so that its term covers the true error, by `exact`, over the questions in
tests/zoo/cases.jsonl and others.jsonl. Those in unseen.jsonl set none, and give the coverage in
docs/reference/choosing.md. If a constant is ever changed for one of those, move that family to others.jsonl.
"""

from epiwkb.methods.core.answers import UNKNOWN, Error

# Every expansion in 1 / N.

BATCH_AT_ONE_DEVIATION = Error(bulk=0.02, tail=0.5, zero=0.5)
"""For a jump of one standard deviation. It grows as the fourth power, like the kurtosis."""
BATCH_AT_MOST = Error(bulk=0.04, tail=3.0, zero=UNKNOWN.zero)
"""A jump that is far larger must be rare, or it would have widened the spread."""
GAUSSIAN_MARGIN = 2
"""On the next term of Edgeworth's series, for those that are left out."""

# WKB by rays.

STIRLING_MARGIN = 10
"""The next term of the expansion has Stirling's order, but a coefficient that depends on the model."""
RAY_INTERPOLATION = Error(bulk=3e-5, tail=5e-3, zero=5e-3)
"""What the mesh and the sums add, however large the counts."""
STRIP = Error(bulk=3e-3, tail=0.02, zero=0.02)
"""The strip's own error. Its bulk is for each unit of probability in the strip."""
CUSP = Error(bulk=0.05, tail=0.15, zero=0.1)
"""The same, where the rays have passed a cusp."""
NO_STRIP = Error(bulk=1.0, tail=0.3, zero=0)
"""Where the tail's rays touch a boundary without a strip. Its bulk is for each unit of probability beside that."""
BEYOND_RAYS_MARGIN = 3
"""The probability beyond the rays is itself only known roughly."""
ROUGH_STRIP_MARGIN = 2
"""The gap between two solutions in the strip has been as little as half the error of the finer."""

# Optimal paths. The *defect* is the logarithm of their probabilities' sum.

PATH_INTERPOLATION = Error(bulk=3e-5, tail=3e-3, zero=UNKNOWN.zero)
"""What the mesh and the interpolation add, however large the counts."""
BULK_A_DEFECT = 0.2
"""It multiplies the defect to the power 3/2, since the bulk narrows as 1 / √N."""
TAIL_A_DEFECT = 0.7
"""It multiplies the defect itself."""
IF_NEGATIVE = 4
"""Each small count adds to the defect, as in Stirling's formula. A negative one is what is left of larger terms."""
NEAR_ZERO = Error(bulk=0.2, tail=0.2, zero=0)
"""Over one more than the least count on the path: in the bulk, for the spread of that."""
WITHOUT_A_ROW_MARGIN = 2
"""On the probability that has no row, which is only extrapolated."""

# The graded grid.

GRID_GAP_MARGIN = 2
"""The gap between two grids is usually ten times the finer one's error, but the first two can agree by chance."""

# Optimal paths under seasons. These were set on seasonal SIS and SIRS, and no unseen family checks them.

IN_SEASONS = Error(bulk=0.15, tail=2, zero=0)
"""Over one more than the least count on the path."""
NEARLY_LINEAR = 0.6
"""How far a path may stray from the orbit, in ln x, before one through another season may be likelier."""
LACKING_AT_THE_LIMIT = 0.05
"""The share that seasonal SIRS lacks there. At 1 it lacks two thirds."""

# Mean times. The tests of extinction and of switching hold these to `exact`, and no unseen family checks them.

EXTINCTION_ON_A_LINE = 0.01
EXTINCTION_IN_A_PLANE = 0.07
"""Relative errors of WKB's prefactor. On a line there is also a term in 1 / variance."""
SWITCH_AN_EXPONENT = 0.8
"""Over N S, which is the order of the next term each way."""
SWITCH_A_COUNT = 1.0
"""Over the least count on the path."""
