"""Draw the manual's pictures of the mesh and the strip, from the real ones. Run `make pictures`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epiwkb import load_model
from epiwkb.methods.core.settings import FLOOR
from epiwkb.methods.wkb import plane, rays, strip
from epiwkb.methods.wkb.landscape import depth_for
from epiwkb.methods.wkb.mesh import LEFT, NONE, RAY, RIGHT
from epiwkb.model.process.system import System
from epiwkb.numerics.master.amplitude import LogDensity
from epiwkb.plots import style

IMAGES = Path(__file__).parents[1] / "images"
SIZE = 300_000
SIR = System(load_model("sir"), SIZE)


def mesh() -> Figure:
    figure, (whole, close) = style.panels(1, 2, 3.4)
    traced = rays.trace(SIR, SIZE, rays.reach_for(SIZE, 1e-5))
    counts, ray = SIZE * traced.points[:, :2], traced.links[:, RAY]
    for number in range(ray[-1] + 1):
        launched = number < rays.LAUNCHES
        look: dict[str, Any] = {"color": style.BLUE, "zorder": 3} if launched else {"color": style.ORANGE}
        whole.plot(*counts[ray == number].T, linewidth=0.3, **look)
    whole.set(
        title="(a) Launched (blue) and inserted rays",
        xlabel="Susceptibles",
        ylabel="Infectives",
        yscale="log",
        ylim=(0.5, None),
    )
    _triangles(close)
    return figure


def _triangles(axes: Axes) -> None:
    """Of the predator–prey model, with long steps so that each can be seen."""
    traced = rays.trace(System(load_model("predator-prey"), 100), 100, 0.25, spacing=0.15)
    xy, links = 100 * traced.points[:, :2], traced.links
    is_first = np.r_[True, np.diff(links[:, RAY]) > 0]
    for row in np.flatnonzero(~is_first):
        axes.plot(*xy[[row - 1, row]].T, color=style.BLUE, linewidth=1, marker=".", markersize=3)
        for corner in links[row, [LEFT, RIGHT]]:
            if corner != NONE:
                axes.plot(*xy[[row - 1, corner, row]].T, color="0.6", linewidth=0.4, zorder=1)
    axes.set(
        title="(b) Rays (blue) and rungs (grey)", xlabel="Prey", ylabel="Predators", xlim=(135, 185), ylim=(45, 80)
    )


def the_strip() -> Figure:
    figure, (axes,) = style.panels(1, 1, 3.6, width=5.8)
    traced = rays.trace(SIR, SIZE, rays.reach_for(SIZE))
    plain = plane.surface(SIR, traced.landscape(), depth=depth_for(FLOOR))
    matched = strip.join(SIR, plain, cusp=0, absorbing=False)
    x, y = matched.nodes[0], matched.nodes[1][1:]
    log_phi = matched.normalised()[:, 1:] - LogDensity(plain.nodes, plain.normalised())(x, y)
    log_phi[matched.log_density[:, 1:] < np.nanmax(matched.log_density) - 20] = np.nan
    shown = axes.pcolormesh(x, y, np.exp(log_phi).T, cmap="RdBu_r", vmin=0.75, vmax=1.25, rasterized=True)
    figure.colorbar(shown, label=r"$\varphi$, matched over plain WKB", extend="both")
    axes.axhline(strip.HEIGHT, color="black", linestyle="--", linewidth=0.9)
    place = axes.get_yaxis_transform()
    axes.text(0.01, 1.15 * strip.HEIGHT, r"$\varphi$ is carried", transform=place)
    axes.text(0.01, 0.85 * strip.HEIGHT, "Master\nequation", transform=place, va="top")
    axes.plot(*SIZE * np.array(traced.coverage.centre), "k+")
    axes.set(xlabel="Susceptibles", ylabel="Infectives", yscale="log", xlim=(0, 38_000), ylim=(1, 1e4))
    return figure


if __name__ == "__main__":
    with style.journal():
        style.save(mesh(), IMAGES / "mesh.png")
        style.save(the_strip(), IMAGES / "strip.png")
