"""Read one cell as a date, a month or a numbered week."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

import dateutil.parser

ORDERS = ("dmy", "mdy", "ymd")

_TIME = r"(?:(?:T| |, )\d\d?:\d\d.*)?"
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_NUMERIC = re.compile(rf"(?:[^\W\d_]+\.?,? )?(\d{{1,4}})(?:[-/.年] ?| )(\d\d?)(?:[-/.月] ?| )(\d{{1,4}})[.日]?{_TIME}")
_COMPACT = re.compile(r"((?:1[6-9]|20)\d\d)(\d\d)(\d\d)(?:T\d+Z?)?")
_COMPACT_YEAR_LAST = re.compile(r"([0-3]\d)([0-3]\d)((?:19|20)\d\d)")
_SPAN = re.compile(r"(.{6,}\d)(?: ?[/–] ?| - | to )(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4})")
"""From one date to another, as in 2020-01-06/2020-01-12."""
_WORDED_SPAN = re.compile(r"(\d\d?)(?: [^\W\d]+)?(?: \d{4})? ?(?:[-–]|to) ?(\d\d? [^\W\d]+ \d{4})")
"""30 Mar - 5 Apr 2020."""
_QUARTER = re.compile(r"(?P<year>\d{4})[-/ ]?Q(?P<number>[1-4])|Q(?P<first>[1-4])[-/ ]?(?P<then>\d{4})", re.IGNORECASE)
_WITHOUT_YEAR = re.compile(r"(?P<day>\d\d?)\.?[-/ ](?P<month>[^\W\d]+)\.?|(?P<name>[^\W\d]+)\.?[-/ ](?P<then>\d\d?)")
_NUMERIC_WITHOUT_YEAR = re.compile(r"\d\d?/\d\d?|\d\d?\.\d\d?\.")
"""06/01 and 06.01., but not 6.01, which is a number, nor 5-9, which is a range."""
_WEEK_WORD = r"(?:w|wk|week|epi ?week|kw|cw|ew|se|s|semaine|semana|woche)\.? ?"
_WEEKS = [
    re.compile(rf"(?P<year>\d{{4}}|\d\d)[-/_, ]*{_WEEK_WORD}(?P<number>\d\d?)(?:-\d)?", re.IGNORECASE),
    re.compile(rf"{_WEEK_WORD}(?P<number>\d\d?)(?:[-/_, ]+| of )(?P<year>\d{{4}})", re.IGNORECASE),
]
_PARTS = [
    re.compile(r"(?P<year>(?:1[6-9]|20)\d\d)[-/_ M](?P<number>\d\d?)"),
    re.compile(r"(?P<number>\d\d?)[-/](?P<year>(?:1[6-9]|20)\d\d)"),
]
_NUMBERED = re.compile(rf"(?:{_WEEK_WORD}|day ?)(\d{{1,6}})", re.IGNORECASE)
_LEAD_IN = re.compile(r"^(?:week (?:ending|beginning|commencing|starting|of)|w/[ce]) ", re.IGNORECASE)
_LATEST_YEAR = 2040
"""A year of two digits is the latest that is not after this."""


class _Names(dateutil.parser.parserinfo):
    """English, German, French, Spanish, Italian, Portuguese and Dutch, without accents."""

    JUMP = [*dateutil.parser.parserinfo.JUMP, "de", "er"]  # noqa: RUF012
    MONTHS = [  # noqa: RUF012
        tuple(names.split())  # type: ignore[misc]
        for names in (
            "jan january januar janner janv janvier ene enero gen gennaio janeiro januari",
            "feb february februar fev fevr fevrier febrero febbraio fevereiro februari",
            "mar march marz mrz mars marzo marco maart mrt",
            "apr april avr avril abr abril aprile",
            "may mai mayo mag maggio maio mei",
            "jun june juni juin junio giu giugno junho",
            "jul july juli juil juillet julio lug luglio julho",
            "aug august aout ago agosto augustus",
            "sep sept september septembre septiembre set settembre setembro",
            "oct october okt oktober octobre octubre ott ottobre out outubro",
            "nov november novembre noviembre novembro",
            "dec december dez dezember decembre dic diciembre dicembre dezembro",
        )
    ]

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return _in_full(year)


_PARSER = dateutil.parser.parser(_Names())
_MONTH_NAMES = {name: number for number, names in enumerate(_Names.MONTHS, 1) for name in names}


class Part(NamedTuple):
    """A week or a month of a year. The kind is None for 2020-03, which may be either."""

    year: int
    number: int
    kind: Literal["week", "month"] | None


def is_time(cell: str) -> bool:
    """Whether it is written as one. A bare number is not, but for the likes of 20200106."""
    is_partial = bool(part_of(cell) or _NUMBERED.fullmatch(cell) or lacks_year(cell))
    return is_partial or any(date_of(cell, order) for order in ORDERS)


def lacks_year(cell: str) -> bool:
    """Whether it is a date but for that."""
    if _NUMERIC_WITHOUT_YEAR.fullmatch(cell):
        return any(date_of(f"{cell} 2000", order) for order in ORDERS)
    return bool(month_and_day(cell))


def month_and_day(cell: str) -> tuple[int, int] | None:
    """Of a date without its year, such as 06-Jan or Jan 6."""
    found = _WITHOUT_YEAR.fullmatch(cell)
    month = found and month_named(found["month"] or found["name"])
    return (month, int(found["day"] or found["then"])) if found and month else None


def number_in(cell: str) -> str:
    """The 12 of 'Week 12', or else the cell."""
    return found[1] if (found := _NUMBERED.fullmatch(cell)) else cell


def unit_in(cell: str) -> Literal["week", "day"] | None:
    """Of 'Week 12' or 'Day 12'."""
    if not _NUMBERED.fullmatch(cell):
        return None
    return "day" if cell.casefold().startswith("day") else "week"


def month_named(cell: str) -> int | None:
    return _MONTH_NAMES.get(_plain(cell).rstrip("."))


def part_of(cell: str) -> Part | None:
    for pattern in (*_WEEKS, *_PARTS):
        if (found := pattern.fullmatch(cell)) and int(found["number"]) <= 53:
            return Part(_in_full(int(found["year"])), int(found["number"]), "week" if pattern in _WEEKS else None)
    if found := _QUARTER.fullmatch(cell):
        return Part(int(found["year"] or found["then"]), 3 * int(found["number"] or found["first"]) - 2, "month")
    found = re.fullmatch(r"([^\W\d]+)\.?[-/ ]'?(\d\d|\d{4})|(\d{4})[-/ ]([^\W\d]+)", cell)
    month = found and month_named(found[1] or found[4])
    return Part(_in_full(int(found[2] or found[3])), month, "month") if found and month else None


def date_of(cell: str, order: str) -> datetime.date | None:
    """`order` matters only where the cell leaves it open."""
    if found := _ISO.fullmatch(cell):  # Much the commonest.
        return _of_fields(found.groups(), order)
    if (span := _WORDED_SPAN.fullmatch(cell)) and (last := _worded(span[2])):
        before = (last - datetime.timedelta(days) for days in range(31))
        return next((date for date in before if date.day == int(span[1])), None)
    cell = _LEAD_IN.sub("", span[1] if (span := _SPAN.fullmatch(cell)) else cell)
    if found := _NUMERIC.fullmatch(cell):
        return _worded(cell) if month_named(cell.split()[0].rstrip(",")) else _of_fields(found.groups(), order)
    compact = (found for pattern in (_COMPACT, _COMPACT_YEAR_LAST) if (found := pattern.fullmatch(cell)))
    return next(filter(None, (_of_fields(found.groups(), order) for found in compact)), None) or _worded(cell)


def with_year_first(cell: str) -> str:
    """20-Jan-06 as 2020-Jan-06. Unless that order is asked for, the first number beside a month's name is the day."""
    found = re.fullmatch(r"(\d\d)([-/. ][^\W\d]+[-/. ]\d\d?)", cell)
    return f"{_in_full(int(found[1]))}{found[2]}" if found else cell


def _of_fields(written: tuple[str, ...], order: str) -> datetime.date | None:
    fields = dict(zip("ymd" if len(written[0]) == 4 else order, written, strict=True))
    try:
        date = datetime.date(_in_full(int(fields["y"])), int(fields["m"]), int(fields["d"]))
    except ValueError:
        return None
    return date if len(fields["y"]) in (2, 4) else None


@lru_cache(maxsize=4096)
def _worded(cell: str) -> datetime.date | None:
    """It has a month by name, and states the day and the year too."""
    text = _plain(cell)
    if len(text) > 60 or not any(word in _MONTH_NAMES for word in re.findall("[a-z]+", text)):
        return None
    defaults = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 1, 2)
    try:
        first, second = (
            _PARSER.parse(text.replace(". ", " "), each, ignoretz=True, dayfirst=True) for each in defaults
        )
    except (ValueError, OverflowError):
        return None
    return first.date() if first == second else None


def _plain(text: str) -> str:
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(letter)
    )


def _in_full(year: int) -> int:
    return year if year >= 100 else _LATEST_YEAR - (_LATEST_YEAR - year) % 100
