"""The model's time unit, which is a label and is never converted silently."""

import unicodedata

YEAR = 365.25


def is_days(unit: str) -> bool:
    return unicodedata.normalize("NFKC", unit).casefold().rstrip(".") in ("d", "day", "days")
