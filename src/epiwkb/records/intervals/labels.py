"""The calendar's lengths, and the name of an interval at whose start the file has no row."""

import datetime
import re

from dateutil.relativedelta import relativedelta

from epiwkb.common.units import YEAR

MONTH = YEAR / 12
_WEEKS = 52


def months_in(days: float) -> int:
    """1, 3, 6 or 12 if it is so many mean months, as 30.44 and 365 are. 30 days are none."""
    return next((months for months in (1, 3, 6, 12) if abs(days / (months * MONTH) - 1) < 0.002), 0)


def usual_length(days: float) -> float:
    """The whole days, or the mean months, that a gap stands for."""
    months = round(days / MONTH)
    if months and abs(days - months * MONTH) < 1.5:
        return round(months * MONTH, 2)
    return round(days) or days


def date_in(label: str) -> datetime.date | None:
    return datetime.date.fromisoformat(label) if re.fullmatch(r"\d{4}-\d\d-\d\d", label) else None


def label_after(label: str, steps: int, days: float) -> str:
    """Of the time that is so many `steps` later, each of `days`. Those are NaN if they are not known."""
    if not steps:
        return label
    months = round(days / MONTH) if days > MONTH - 1.5 else 0
    if date := date_in(label):
        later = relativedelta(months=months * steps) if months else relativedelta(days=round(days * steps))
        return (date + later).isoformat()
    if found := re.fullmatch(r"(\d{4})-W(\d\d)", label):
        year, week = divmod(_WEEKS * int(found[1]) + min(int(found[2]), _WEEKS) - 1 + round(steps * days / 7), _WEEKS)
        return f"{year}-W{week + 1:02}"
    if found := re.fullmatch(r"(\d{4})-(\d\d)", label):
        year, month = divmod(12 * int(found[1]) + int(found[2]) - 1 + months * steps, 12)
        return f"{year}-{month + 1:02}"
    return f"{label} {steps:+}"
