"""What a user may set of a method. It loads nothing heavy, since the commands' help reads the defaults."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields

FLOOR = 1e-12
TOLERANCE = 1e-9
MEMORY = 2.0
REACH = 1e-9
ERROR = 0.1


@dataclass(frozen=True)
class Settings:
    events: int = 10**9
    """To simulate, over all replicas."""
    seed: int = 1
    runs: int = 1000
    """To follow to extinction. Of outbreaks, the most to simulate."""
    floor: float = FLOOR
    """The smallest probability that a solver must reach. `--floor` sets this and `reach`, whose defaults differ."""
    reach: float | None = None
    """The smallest tail that rare-event sampling must resolve. By default REACH."""
    error: float = ERROR
    """The relative standard error at which it may stop."""
    budget: int | None = None
    """The most events that it may spend. By default, about a minute's worth."""
    tolerance: float = TOLERANCE
    """The largest absolute error in any probability."""
    memory: float = MEMORY
    """In gigabytes."""
    leap: bool = False
    """Whether a sampler that was asked for by name may leap over events."""
    seconds: float | None = None
    """The limit on the time. Every solver is given what is left of it, to size its work by."""
    has_events: bool = False
    """Whether the user gave the events, and did not leave them at their default."""
    portion: float = 1.0
    """Of its budget, that splitting may spend where it is one of many that are averaged."""
    threads: int | None = None
    """All cores by default. No result depends on it, so every solver may read it."""

    @property
    def is_limited_by_time(self) -> bool:
        """Whether the seconds take the place of the usual events, which is so unless both were given."""
        return self.seconds is not None and not self.has_events

    def limit(self, events: float) -> float:
        """On the events of work that was sized for so many."""
        return math.inf if self.is_limited_by_time else events

    def only(self, names: Iterable[str]) -> "Settings":
        """These settings with None for all but `names`, so that reading one that was not declared fails at once."""
        kept = {"threads", "seconds", "has_events", "portion", *names}
        return Settings(**{f.name: getattr(self, f.name) if f.name in kept else None for f in fields(self)})  # type: ignore[arg-type]
