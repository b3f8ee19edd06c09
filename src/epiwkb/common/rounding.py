"""Round to significant digits."""

import math


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def rounded_up(bound: float, digits: int = 1) -> float:
    """So that a bound, or an error, still holds."""
    nearest = significant(bound, digits)
    if nearest >= bound:
        return nearest
    return significant(nearest + 10.0 ** (math.floor(math.log10(bound)) + 1 - digits), digits)
