"""How much memory this process has used."""

import resource
import sys

_inherited = 0.0


def note_inherited() -> None:
    """Call it just after a fork. What the process holds then is its parent's, and is shared with the other forks."""
    global _inherited
    _inherited = _peak_megabytes()


def used() -> str:
    own = f"{_peak_megabytes() - _inherited:.0f} MB"
    return f"{own}, besides {_inherited:.0f} MB that the local jobs share" if _inherited else own


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
