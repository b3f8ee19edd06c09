"""What leaping cannot follow. It loads no compiler."""

from epiwkb.model.process.suspicions import why_too_sharp
from epiwkb.model.process.system import System
from epiwkb.numerics.stepping.inputs import inputs_of


def why_not_leap(system: System) -> str | None:
    """A step knows the time scale of the counts and of a period. It could pass over any other change unseen."""
    if system.is_steady or not inputs_of(system).thins:
        return None
    if not system.seasons:
        return "a rate changes smoothly with the time, and has no period. Use a schedule, or take every event."
    return why_too_sharp(system)
