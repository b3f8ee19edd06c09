"""What leaping cannot follow. It loads no compiler."""

from epiwkb.model.process.suspicions import why_too_sharp
from epiwkb.model.process.system import System
from epiwkb.model.spec.expression import TIME
from epiwkb.model.spec.kinks import has_kink_in
from epiwkb.numerics.stepping.inputs import inputs_of


def why_not_leap(system: System) -> str | None:
    """A step is judged at the present counts. A pulse behind a switch that a count throws could pass unseen."""
    if system.is_steady or (system.seasons and not why_too_sharp(system)):
        return None
    if any(rate.has(TIME) and has_kink_in(rate, system.model.counts) for rate in inputs_of(system).propensities):
        return (
            "one rate both changes smoothly with the time and has a threshold in a count. Write the change as a "
            "schedule, or take every event."
        )
    return None
