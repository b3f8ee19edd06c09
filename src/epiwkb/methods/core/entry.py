"""What a method registers. It is plain data, so that reading the table loads no method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Question = Literal["distribution", "risk", "fade_out", "extinction", "outbreak", "switching", "cases"]
Measure = Literal["final-size", "peak"]
"""Of one outbreak."""


@dataclass(frozen=True)
class Solver:
    """How a method answers one question."""

    module: str
    """The path, under `epiwkb.methods`, of a module with `solve`: see `interface.SolverModule`."""
    settings: tuple[str, ...] = ()
    """The fields of `Settings` that it reads. It sees no others, and in a study a change to another reruns nothing."""
    stage: Literal["slices", "replicates", "ensembles"] | None = None
    """Work that a study spreads over other jobs, and hands to `solve` as its parts."""
    heavy: bool = False
    """Whether it takes more than seconds, so that a cluster should run it."""


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    """Its name in a figure."""
    scope: str
    """The path, under `epiwkb.methods`, of a module with `prepare` and `cost`: see `interface.ScopeModule`."""
    solvers: Mapping[Question, Solver]
    line: Mapping[str, Any] = field(default_factory=lambda: {"color": "0.45"})
    """Matplotlib's keywords for its line."""
    marker: str = "P"
    trust: int = 1
    """The higher, the nearer to the truth where several answer. A method at 0 is a baseline, and is never advised."""
    sampled: bool = False
    """Whether its errors are statistical, and a count that it never saw has no row."""
    omits_zero: bool = False
    """Whether its distribution is conditioned on a count of 1 or more."""
    for_many_species: bool = False
    """Whether a study runs it unasked only with three or more independent species, which rays cannot cover."""
    follows_time: bool = False
    """Whether it takes rates that depend on time."""

    def answers(self, question: Question) -> bool:
        """Risk follows from any distribution, and fade-out from one that has P(0)."""
        follows = question == "risk" or (question == "fade_out" and not self.omits_zero)
        return question in self.solvers or (follows and "distribution" in self.solvers)

    def solver(self, question: Question) -> Solver:
        return self.solvers.get(question) or self.solvers["distribution"]
