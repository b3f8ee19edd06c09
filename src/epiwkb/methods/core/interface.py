"""What a method is given, and the functions that its modules provide."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from epiwkb.methods.core.entry import Measure, Question
from epiwkb.methods.core.settings import Settings
from epiwkb.model.process.system import System
from epiwkb.model.structure.ending import Ending
from epiwkb.model.uncertain.prior import Prior, Values
from epiwkb.sampling.averaging.own_draws import OwnDraws

Part = tuple[dict[str, Any], dict[str, Any]]
"""What one job of a stage stored: its columns, and its details."""
Parts = Iterable[Part] | None
"""None if no study has run the solver's stage, and the solver must run it."""


class Leaps(NamedTuple):
    """How a sampler is to leap."""

    tolerance: float
    """A step's length, as a share of the shortest stay in any species."""
    work: float
    """In events: of one major outbreak, or of one unit of time in the long run."""
    deviation: float = 0.0
    spread: float = math.inf
    """The standard deviation of major outbreaks, and that over their mean, if a pilot showed it."""
    is_for_comparison: bool = False
    """Whether the runs only show another answer's bias. They then have no aim of their own to give up on."""

    def halved(self) -> "Leaps":
        return self._replace(tolerance=self.tolerance / 2, work=2 * self.work)

    def for_comparison(self) -> "Leaps":
        return self._replace(tolerance=2 * self.tolerance, work=self.work / 2, is_for_comparison=True)


class Posed(NamedTuple):
    problem: "Problem | None"
    notes: list[str]
    """Its warnings. If the question has no answer, the last says why."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The parameters that are not known, and the question at any values of them."""

    prior: Prior
    edges: list[Values]
    """Each parameter at its two ends, with the others at their central values."""
    system_at: Callable[[Values], System]
    posed_at: Callable[[Values], Posed]
    solved: dict[tuple[Any, ...], tuple[Any, list[str]]] = field(default_factory=dict)
    """Answers that a study's other jobs found: see `averaging.stored`."""
    batch: slice | None = None
    """Of the first nodes, if this is such a job."""


@dataclass(frozen=True)
class Problem:
    """A question about the count of `species`. Most other fields belong to one question."""

    system: System
    species: int
    gone: tuple[int, ...] = ()
    """Extinction and outbreak: the species that must all be zero. An outbreak that has none runs to `until`."""
    quiet_from: float = 0.0
    """Outbreak: the time until which imports or events could restore them."""
    start: tuple[int, ...] = ()
    """Extinction: the state that runs begin in."""
    is_endemic_start: bool = True
    """Extinction: whether that is the state at the attractor."""
    above: int | None = None
    """Risk, outbreak and cases: a count whose passing matters."""
    measure: Measure = "final-size"
    until: float = math.inf
    """Outbreak: what is measured, and the time at which it stops at the latest."""
    most: float = math.inf
    """Outbreak: a run is followed no further once its measure has passed this."""
    leaps: Leaps | None = None
    """Set by a sampler for its own runs. None is to take every event."""
    may_leap: bool = False
    """Whether a sampler leaps where that is cheaper, though it does not answer to `auto` itself."""
    is_rough: bool = False
    """Whether it only shows how another answer varies. Its error is then never stated, and need not be sure."""
    uncertainty: Uncertainty | None = None
    """To average over. The rest is then at the central values. A solver never sees it."""
    own_draws: OwnDraws | None = None
    """Outbreak: what each run draws its last variables from."""
    every: float = 1.0
    reported: float = 1.0
    """Cases: the length of an interval, and the chance that a case is reported. `system` is then a counted one."""
    sizes: tuple[int, ...] = ()
    """Fade-out: the increasing values of N."""
    phase: float | None = None
    """With seasons: the time within the period that is asked about, or that runs begin at. None is the average."""
    only_zero: bool = False
    """Whether P(0) is all that will be read, as at one of those sizes."""
    only_above: bool = False
    """Whether `auto` works for the probability of passing `above` alone, and takes the rest of the law as it comes."""
    is_for_auto: bool = False
    """Whether the caller is `auto`. A solver may then stop once it meets the aim, and give its best if it cannot."""

    @property
    def ending(self) -> Ending:
        return Ending(self.gone, self.quiet_from)

    def at_size(self, size: int) -> "Problem":
        """The question at one size of the ladder."""
        return replace(self, system=self.system.resized(size), sizes=(), only_zero=True)


class Cost(NamedTuple):
    """Rough, and with kernels already compiled."""

    seconds: float
    """At most, on one slow core: what a cluster is asked for."""
    megabytes: float
    likely: float = math.inf
    """The seconds to expect. `auto` tries the methods in this order."""


class ScopeModule(Protocol):
    """What is known before solving. A study's plan imports it, so it must load no compiler."""

    def prepare(self, question: Question, problem: Problem) -> Problem:
        """The problem in the method's own coordinates. Raises Inapplicable, with the cause, if it cannot answer."""

    def cost(self, question: Question, problem: Problem, settings: Settings) -> Cost:
        """Of solving the problem, its stage included."""


class SolverModule(Protocol):
    def solve(self, problem: Problem, settings: Settings, parts: Parts) -> Any:
        """The answer to a prepared problem, of the type that `answers.py` gives for the question.

        Its errors and warnings give their cause, and name no other method: `dispatch` adds the advice.
        """
