"""What an event costs, from the model alone. It loads no compiler."""

import sympy

from epiwkb.model.process.system import System
from epiwkb.model.spec.printing import varies

_CHANNELS = 5
"""The paper's model has about so many. More cost in proportion."""
_A_DIVISION, _AN_EXPONENTIAL, _A_LIBRARY_CALL = 0.5, 1.5, 10
"""A square root is as slow as a division. Other powers and log are called lane by lane."""

_CHANGING = 1.5
"""For thinning, and the ends of windows."""


def effort(system: System) -> float:
    """The time of one event, as a multiple of the paper's model's."""
    total = max(1, len(system.channels) / _CHANNELS)
    parts = {part for r in system.model.reactions for part in r.rate.atoms(sympy.Pow, sympy.exp, sympy.log, sympy.tanh)}
    for part in filter(varies, parts):
        is_simple = part.is_Pow and part.exp in (-4, -3, -2, -1, -sympy.S.Half, sympy.S.Half)
        is_product = part.is_Pow and part.exp in (2, 3, 4)
        otherwise = _AN_EXPONENTIAL if isinstance(part, sympy.exp | sympy.tanh) else _A_LIBRARY_CALL
        total += 0 if is_product else _A_DIVISION if is_simple else otherwise
    return total * (_CHANGING if system.depends_on_time else 1)
