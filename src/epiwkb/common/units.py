"""The model's time unit, which is a label and is never converted silently."""

import unicodedata

from epiwkb.common.rounding import significant

YEAR = 365.25

_DAYS = {
    "second": 1 / 86400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": YEAR / 12,
    "year": YEAR,
}
_SHORT = {"h": "hour", "hr": "hour", "d": "day", "wk": "week", "y": "year", "yr": "year"}


def days_in(unit: str) -> float | None:
    """None if it is no unit of the calendar."""
    name = unicodedata.normalize("NFKC", unit).casefold().rstrip(".").removesuffix("s")
    return _DAYS.get(_SHORT.get(name, name))


def is_days(unit: str) -> bool:
    return days_in(unit) == 1


def rough_duration(seconds: float) -> str:
    """Of a computation, in the largest unit that it has two of."""
    unit = next((name for name in ("year", "day", "hour", "minute") if seconds >= 2 * 86400 * _DAYS[name]), "second")
    return f"{max(significant(seconds / (86400 * _DAYS[unit]), 2), 2):,.0f} {unit}s"
