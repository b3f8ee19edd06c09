"""What a cell holds: a count, a mark for a missing one, or words."""

import re
from collections.abc import Iterable

_MISSING = re.compile(
    r"|#?n/?a|n\.a\.?|<na>|nan|null|none|\\n|n/?d|nr|k\.a\.|\.{1,3}|:|\?|x|\[x\]"
    r"|missing|unknown|no data|not (available|reported)|#not calculated"
)
NOT_CALCULATED = "#not calculated"
"""Stands for a workbook's formula that has no value."""
_SUPPRESSED = re.compile(r"(<=?|≤|less than |fewer than |under ) ?\d{1,2}|\*{1,3}|\[[cs]\]|supp?ressed|masked|redacted")
_RANGE = re.compile(r"[01] ?(-|–|to) ?\d")
DASHES = {"-", "--", "–", "—"}
"""Some offices write these for a missing count, and others for zero."""

_FOOTNOTE = re.compile(r"(?<=\d) ?(?:\[\w{1,8}\]|\([a-zA-Z]\))$")
_PLAIN = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d{1,3})?")
_GROUPED = re.compile(
    r"\+?(?P<whole>-?[1-9]\d{0,2}(?P<mark>[,. '’_])(?:\d{2,3}(?P=mark))*\d{3})(?:(?!(?P=mark))[.,](?P<part>\d+))?"
)
"""1,234 and 1 234,0, and the Indian 1,23,456."""
_NO_COUNT = re.compile(r"#[a-z/0]+[!?]|inf(inity)?|(about|approx\.?|ca\.?|c\.|at least) ?\d[\d,.]*")
"""A formula that failed, or an estimate."""


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.casefold())) or cell in DASHES


def may_mean_zero(cell: str) -> bool:
    """An office or a program may write these where there is nothing. 'Not reported' says otherwise."""
    return cell.casefold() in {"", ".", "na", "<na>", "nan", "null", "none", *DASHES}


def is_suppressed(cell: str) -> bool:
    """Whether a small count is withheld, as by <5."""
    return bool(_SUPPRESSED.fullmatch(cell.casefold()))


def is_range(cell: str) -> bool:
    """In a column of counts, 1-4 is withheld too. Elsewhere it may be an age."""
    return bool(_RANGE.fullmatch(cell))


def is_grouped(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(_FOOTNOTE.sub("", cell)))


def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(_PLAIN.fullmatch(_FOOTNOTE.sub("", cell))) or is_grouped(cell)


def is_words(cell: str) -> bool:
    """As a heading or a note is. A damaged count or date, such as <5 or 6 Jam 2020, is not."""
    begins_with_a_letter = bool(re.match(r"[(\[%#*†‡©$£€]* ?[^\W\d]", cell))
    return (
        begins_with_a_letter
        and not (is_missing(cell) or is_suppressed(cell))
        and not _NO_COUNT.fullmatch(cell.casefold())
    )


def decimal_marks(cells: Iterable[str], rows: int) -> set[str]:
    """Those of the point and the comma that mark decimals in this column even before three digits.

    12.000 is twelve beside 0.000 or 1234.000, or if every cell ends so. Otherwise it is twelve thousand, since a count
    is whole. `cells` are the distinct ones of so many `rows`.
    """
    numbers = [cell if cell.isdecimal() else _FOOTNOTE.sub("", cell) for cell in cells if is_number(cell)]
    marks = set()
    for mark in ".,":
        marked = [cell for cell in numbers if mark in cell]
        is_shown = any(not (found := _GROUPED.fullmatch(cell)) or found["mark"] != mark for cell in marked)
        if is_shown or (rows > 1 and marked and all(cell.endswith(f"{mark}000") for cell in numbers)):
            marks.add(mark)
    return marks


def value_of(cell: str, decimals: set[str]) -> float:
    """Of a cell that `is_number`, in a column with these `decimal_marks`."""
    if cell.isdecimal():
        return float(cell)
    cell = _FOOTNOTE.sub("", cell)
    grouped = _GROUPED.fullmatch(cell)
    if grouped and not (grouped["mark"] in decimals and _PLAIN.fullmatch(cell)):
        return float(f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['part'] or 0}")
    return float(cell.replace(",", "."))
