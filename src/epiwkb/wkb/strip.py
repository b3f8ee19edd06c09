"""Join WKB to the master equation in a strip along the boundary y = 0.

Write P = φ W, with W the WKB density. In the strip, P obeys the master equation itself. Above it WKB
holds along every ray but leaves each ray's amplitude free, so φ is only carried (see
`master.amplitude`). Thus an outbreak that starts on the boundary has the strip's weight on its way
up, and hands that weight back to the strip on its way down.
"""

import numpy as np
import scipy.sparse

from epiwkb.arrays import Flags, Floats
from epiwkb.errors import solving, warn
from epiwkb.master import banded, grid
from epiwkb.master.amplitude import LogDensity, levelling, rows, transport
from epiwkb.model.equilibria import sole_attractor
from epiwkb.model.system import System
from epiwkb.wkb.plane import Surface

HEIGHT = 48
"""Counts in the strip. WKB's error at count m is about 1 / (12 m)."""

_TALLEST = 128
_COARSE, _FINE = 0.16, 0.04
_WIDTH = 7
_DEPTH = 40
"""E-folds below the strip's peak past which it is not solved."""


def join(system: System, plain: Surface, cusp: float, absorbing: bool) -> Surface:
    """The matched density. If y = 0 is `absorbing` it is the quasi-stationary one, from y = 1 up.

    The strip grows to enclose a `cusp` at that count, as far as its coarse grid allows.
    """
    height = float(np.clip(3 * cusp, HEIGHT, _TALLEST))
    if cusp > height / 2:
        warn(
            f"{system}: the rays pass a caustic that the boundary strip cannot enclose. The exponent holds beyond "
            "it, but the prefactor may be off by a factor of order one."
        )
    point, wkb = sole_attractor(system), _filled(plain, height)
    ranges = wkb.extent(0), (int(absorbing), wkb.extent(1)[1])

    fine = [grid.graded(low, high, grid.spacing_about(point, axis, _FINE)) for axis, (low, high) in enumerate(ranges)]
    log_w = wkb(*fine)
    # The strip interpolates P itself, which must change by well under e-fold from node to node.
    slopes = np.nan_to_num(np.abs(np.gradient(_in_strip(log_w, fine[1] <= height), fine[0], axis=0))).max(axis=1)
    along, up = (grid.spacing_about(point, axis, _COARSE) for axis in (0, 1))
    x = grid.graded(*ranges[0], lambda n: 1 / max(1 / along(n), 1.5 * float(np.interp(n, fine[0], slopes))))
    axes = grid.Axis(x, _WIDTH), grid.Axis(grid.graded(*ranges[1], up), _WIDTH)

    with solving(system, "Use the method 'exact'."):
        amplitude = _amplitude(system, axes, wkb, height)
    # Above the strip φ is the smooth factor. Within it P is, since W may pass a cusp there.
    outer = log_w + _log((axes[1].at(fine[1]) @ (axes[0].at(fine[0]) @ amplitude).T).T)
    inner = LogDensity((x, axes[1].nodes), wkb(x, axes[1].nodes) + _log(amplitude))(*fine)
    others = [s for s in range(len(system.matrix)) if system.matrix[s].any() and s != system.free[1]]
    least = system.counts(np.array(np.meshgrid(*fine, indexing="ij")))[others].min(axis=0)
    log_density = np.where(least >= 0.5, np.where(fine[1] <= height, inner, outer), np.nan)
    return Surface((fine[0], fine[1]), log_density, least >= 0.5, least < 2.5)


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


def _filled(wkb: Surface, height: float) -> LogDensity:
    """In the strip W is only a scale, so where no ray went it takes the value from above."""
    values = wkb.log_density.copy()
    for row in np.flatnonzero(wkb.nodes[1][:-1] <= height)[::-1]:
        values[:, row] = np.where(np.isnan(values[:, row]), values[:, row + 1], values[:, row])
    return LogDensity(wkb.nodes, values)


def _in_strip(log_w: Floats, low_rows: Flags) -> Floats:
    """ln W where the strip is solved, and NaN elsewhere."""
    inside = np.where(low_rows, log_w, np.nan)
    return np.where(inside > np.nanmax(inside) - _DEPTH, inside, np.nan)


def _amplitude(system: System, axes: tuple[grid.Axis, grid.Axis], wkb: LogDensity, height: float) -> Floats:
    log_w = wkb(axes[0].nodes, axes[1].nodes)
    outer, above = transport(system, axes, wkb)
    above &= grid.states(axes)[1] > height
    within = np.isfinite(_in_strip(log_w, axes[1].nodes <= height)).ravel()
    # The master equation for P, rewritten for φ. Ratios of W are taken entry by entry, since W underflows.
    inner = scipy.sparse.coo_array(rows(grid.generator(system, axes), within))
    inner.data *= np.nan_to_num(np.exp(log_w.ravel()[inner.col] - log_w.ravel()[inner.row]))
    active = above | within
    operator = inner + rows(outer, above)
    scale = np.abs(operator.diagonal()[active]).mean()
    operator += scale * (rows(levelling(log_w.shape), ~active) - 1e-13 * scipy.sparse.eye_array(log_w.size))
    solve = banded.factor(operator, log_w.shape)
    mass = np.nan_to_num(np.exp(log_w - np.nanmax(log_w))) * np.outer(axes[0].weights, axes[1].weights)
    mask = active.reshape(log_w.shape)
    return banded.leading_mode(lambda amplitude: solve(amplitude * mask), np.ones(log_w.shape), mass / mass.sum())
