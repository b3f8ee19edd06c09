"""Every method. The command line, `check`, the config, the rules, the plots and the tests all read this table.

A job's digest leaves this file out, and takes in its own entry's modules. So adding a method, or
restyling one, recomputes nothing.
"""

from epiwkb.methods.core.entry import Method, Solver

_SPLITTING = ("budget", "reach", "error", "seed", "leap")

METHODS = (
    Method(
        name="wkb-matched",
        label="WKB, matched",
        scope="wkb.scope",
        solvers={
            "distribution": Solver("wkb.matched", ("floor",), stage="slices"),
            "risk": Solver("wkb.risk", ("floor",), stage="slices"),
            "fade_out": Solver("wkb.ladder", heavy=True),
        },
        line={"color": "#E69F00", "linestyle": "-.", "linewidth": 1.5},
        marker="^",
        trust=3,
    ),
    Method(
        name="wkb",
        label="WKB",
        scope="wkb.scope",
        solvers={
            "distribution": Solver("wkb.plain", ("floor",), stage="slices"),
            "extinction": Solver("wkb.extinction"),
        },
        line={"color": "#00704F", "linewidth": 1.1},
        marker="s",
        omits_zero=True,
    ),
    Method(
        name="wkb-no-prefactor",
        label="WKB without $K$",
        scope="wkb.scope",
        solvers={"distribution": Solver("wkb.no_prefactor", ("floor",), stage="slices")},
        line={"color": "#CC79A7", "linestyle": ":", "linewidth": 1.4},
        marker="v",
        trust=0,
        omits_zero=True,
    ),
    Method(
        name="wkb-path",
        label="Optimal paths",
        scope="paths.scope",
        solvers={"distribution": Solver("paths.distribution", ("floor",)), "switching": Solver("paths.switching")},
        line={"color": "#332288", "linestyle": (0, (4, 1.5)), "linewidth": 1.2, "zorder": 3},
        marker="p",
        omits_zero=True,
        for_many_species=True,
        follows_time=True,
    ),
    Method(
        name="gaussian",
        label="Gaussian",
        scope="gaussian.scope",
        solvers={"distribution": Solver("gaussian.distribution")},
        line={"color": "#D55E00", "linestyle": "--"},
        marker="D",
        trust=0,
        follows_time=True,
    ),
    Method(
        name="simulation",
        label="Simulation",
        scope="simulation.scope",
        solvers={
            "distribution": Solver("simulation.distribution", ("events", "seed", "leap"), stage="replicates"),
            "risk": Solver("simulation.risk", ("events", "error", "seed", "leap"), heavy=True),
            "extinction": Solver("simulation.extinction", ("events", "seed", "runs"), heavy=True),
            "outbreak": Solver("simulation.outbreak", ("events", "error", "seed", "runs", "leap"), heavy=True),
            "switching": Solver("simulation.switching", ("events", "error", "seed"), heavy=True),
            "cases": Solver("simulation.cases", ("events", "error", "seed", "leap"), heavy=True),
        },
        line={"color": "#56B4E9", "linewidth": 2.8, "zorder": 1.5},
        marker="o",
        trust=2,
        sampled=True,
        follows_time=True,
    ),
    Method(
        name="splitting",
        label="Splitting",
        scope="splitting.scope",
        solvers={
            "distribution": Solver("splitting.distribution", _SPLITTING, stage="ensembles"),
            "risk": Solver("splitting.risk", _SPLITTING, heavy=True),
            "extinction": Solver("splitting.extinction", ("budget", "error", "seed"), heavy=True),
            "outbreak": Solver("splitting.outbreak", _SPLITTING, heavy=True),
            "switching": Solver("splitting.switching", ("budget", "error", "seed"), heavy=True),
            "cases": Solver("splitting.cases", _SPLITTING, heavy=True),
        },
        line={"color": "#CC6677", "linewidth": 2.2, "zorder": 1.6},
        marker="h",
        trust=2,
        sampled=True,
        follows_time=True,
        for_many_species=True,
    ),
    Method(
        name="exact",
        label="Exact",
        scope="exact.scope",
        solvers={
            "distribution": Solver("exact.distribution", ("tolerance", "memory"), heavy=True),
            "extinction": Solver("exact.extinction", ("tolerance", "memory"), heavy=True),
            "outbreak": Solver("exact.outbreak", ("floor", "memory"), heavy=True),
            "switching": Solver("exact.switching", ("tolerance", "memory"), heavy=True),
        },
        line={"color": "black", "linewidth": 0.7, "zorder": 4},
        marker="x",
        trust=4,
        follows_time=True,
    ),
)
