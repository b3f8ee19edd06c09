"""Numbers for a reader, with only the digits that their errors allow."""

import math

from epiwkb.common.rounding import rounded_up, significant
from epiwkb.common.units import YEAR, days_in

LEAST_PERCENT = 1e-4
"""A smaller probability is easier to read as one in so many."""
_LEAST_FOR_POINTS = 0.01
"""The error of a smaller probability is easier to read as a share of it."""
_NAMED = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_SHORTEST, _LONGEST = 1e-4, 1e15
"""A number outside these is given by its exponent."""


def digits_allowed(value: float, error: float | None, most: int) -> int:
    """The significant digits down to the first of the error. There are two if that is not known, and at least one."""
    if error is None:
        return min(2, most)
    if not (value and error and math.isfinite(value)):
        return most
    return max(1, min(most, _exponent(value) - _exponent(rounded_up(min(error, _LONGEST * abs(value)))) + 1))


def number(value: float, error: float | None = 0.0, most: int = 3) -> str:
    """With commas. A last digit that is zero is kept, since it is known."""
    digits = digits_allowed(value, error, most)
    if not (value := significant(value, digits)):
        return "0"
    if not _SHORTEST <= abs(value) < _LONGEST:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.{max(0, digits - 1 - _exponent(value))}f}"


def count(value: float, error: float | None = 0.0) -> str:
    """A whole number, in full unless its error is ten or more."""
    is_whole_known = error is not None and error < 10
    return f"{round(value):,}" if is_whole_known or abs(value) < 100 else number(value, error, most=15)


def given(value: float) -> str:
    """One that the user gave, as it was."""
    return f"{value:,.10g}"


def percent(share: float, error: float | None = 0.0, most: int = 2) -> str:
    """It is never rounded to 100%, and a share near that gets one more digit."""
    if share >= 1 and not error:
        return "100%"
    text = number(100 * share, error and 100 * error, most + (share > 0.99))
    return f"{text}%" if text not in ("100", "100.0") else f"over {99 if error is None or error > 1e-3 else 99.9}%"


def chance(probability: float, error: float | None = 0.0, most: int = 2) -> str:
    if probability >= LEAST_PERCENT or not probability:
        return percent(probability, error, most)
    if probability < 1 / _LONGEST:
        return number(probability, error, most)
    return f"{one_in(probability, digits_allowed(probability, error, 2))} ({number(probability, error, most)})"


def share_of_the_time(probability: float, error: float | None = 0.0, most: int = 2) -> str:
    is_percent = probability >= _SHORTEST / 100 or not probability
    share = percent(probability, error, most) if is_percent else f"for a share {number(probability, error, most)}"
    return f"{share} of the time"


def one_in(probability: float, digits: int = 2) -> str:
    return f"1 in {large(1 / max(probability, 1e-308), digits)}"


def large(value: float, digits: int = 2) -> str:
    value = significant(value, digits)
    for size, name in _NAMED:
        if size <= value < _LONGEST:
            return f"{value / size:g} {name}"
    return f"{value:,.0f}" if 10 <= value < _LONGEST else f"{value:g}".replace("e+", "e")


def power_of_ten(exponent: float) -> str:
    """The nearest, however large."""
    return large(10.0 ** round(exponent)) if exponent < 14 else f"1e{exponent:.0f}"


def at_most(bound: float) -> str:
    bound = rounded_up(bound)
    return f"under {100 * bound:g}%" if bound >= LEAST_PERCENT else f"under {number(bound, most=1)}"


def margin(probability: float, error: float) -> str:
    """A probability's error, in the terms that it is printed in."""
    if probability >= _LEAST_FOR_POINTS and error < probability:
        return points(error)
    return share_of_itself(error / probability)


def points(error: float) -> str:
    size = _error_rounded(100 * error)
    return f"±{size:.10f}".rstrip("0").rstrip(".") + f" percentage point{'s' * (size != 1)}"


def share_of_itself(relative: float) -> str:
    if relative >= 1:
        return f"a factor of {large(rounded_up(1 + relative), 1)}"
    return f"±{_error_rounded(100 * relative):g}% of itself"


def between(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def plural(unit: str) -> str:
    return unit if unit.endswith("s") or len(unit) < 3 else f"{unit}s"


def span(length: float, unit: str) -> str:
    """A time that the user gave."""
    return f"{given(significant(length, 4) if length < 1000 else length)} {unit if length == 1 else plural(unit)}"


def interval(length: float, unit: str) -> str:
    """What follows "each"."""
    if days_in(unit) == 1 and length == 7:
        return "week"
    return unit if length == 1 else f"interval of {span(length, unit)}"


def joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def duration(log10_time: float, unit: str, relative: float | None = 0.0, most: int = 3) -> str:
    """From its logarithm, since it can pass the largest float. Over two years, a time of the calendar is in years."""
    if (days := days_in(unit)) and (log10_years := log10_time + math.log10(days / YEAR)) > math.log10(2):
        log10_time, unit = log10_years, "year"
    whole, mantissa = math.floor(log10_time), 10 ** (log10_time % 1)
    digits = digits_allowed(mantissa, relative and relative * mantissa, most)
    if log10_time >= math.log10(_LONGEST):
        return f"{mantissa:.{digits - 1}f}e{whole} {plural(unit)}"
    time = 10**log10_time
    return f"{large(time, digits) if time >= 1e6 else number(time, most=digits)} {plural(unit)}"


def _error_rounded(error: float) -> float:
    """Upwards, with a second digit if the first is 1 or 2."""
    return rounded_up(error, 2 if error < 3 * 10.0 ** _exponent(error) else 1)


def _exponent(value: float) -> int:
    return int(f"{value:e}".partition("e")[2])
