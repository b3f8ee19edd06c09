"""Cut a text file into rows, at whatever separates its cells."""

import csv
import re
from collections import Counter
from itertools import pairwise, takewhile

from epiwkb.errors import EpiwkbError
from epiwkb.records.cells.dates import is_time
from epiwkb.records.cells.numbers import is_grouped, is_missing, is_number, is_words
from epiwkb.records.parse.rows import Row, require_few, row_of

_SPACES, _SPACE, _NO_SEPARATOR = "  ", " ", "\x1f"
BLANKS = (_SPACES, _SPACE)
_SEPARATORS = (*"\t;|,:~^", _SPACES, _SPACE)
"""Of two that cut a line equally well, the earlier is taken."""
_COMMENT = re.compile(r"\s*(#(?![,;\t|]|N/A|[A-Z/0]+[!?])|```)")
"""A header may begin with # too, and so do a spreadsheet's marks for a missing value and a failed formula."""
_TIME_OF_DAY = re.compile(r" \d\d?:\d\d(:\d\d)?(?= )")
_WHOLE = re.compile(r"\d+([.,]0+)?")
_LOOKED_AT = 500
"""Lines, to choose the separator."""


def lines_of(text: str) -> list[str]:
    """A comment is left blank."""
    return ["" if _COMMENT.match(line) else line for line in text.split("\n")]


def rows_of_text(text: str, place: str, is_csv: bool = False) -> tuple[list[Row], str]:
    """The rows, and their separator. If it `is_csv`, a space parts its cells only if nothing else does."""
    written, lines = text.split("\n"), lines_of(text)
    first = next((number for number, line in enumerate(lines) if line.strip()), 0)
    if declared := re.fullmatch(r'"?sep=(.)"?[;,\t]*', lines[first], re.IGNORECASE):
        lines[first] = ""
    separator = declared[1] if declared else (is_csv and _even_separator(lines)) or _separator(lines)
    rows = cut(lines, separator)
    require_few(sum(len(row.cells) for row in rows), place)

    # NumPy writes the header as a comment.
    commented = cut([written[first - 1].lstrip("# ")], separator) if first and rows else []
    if commented and len(commented[0].cells) == len(rows[0].cells) and all(map(is_words, commented[0].cells)):
        rows = [Row(first, commented[0].cells), *rows] if _has_values(rows[0]) else rows
    if separator == "\t" and len(rows) > 1 and len(rows[0].cells) == 1 and "\t" not in lines[rows[0].line - 1]:
        # A header may have been typed with spaces over rows that have tabs.
        words = rows[0].cells[0].split()
        if len(words) == rows[1].written and _has_values(rows[1]) and all(map(is_words, words)):
            rows[0] = row_of(rows[0].line, words)
    return _of_equal_width(rows, place) if separator in BLANKS else rows, separator


def cut(lines: list[str], separator: str, before: int = 0) -> list[Row]:
    """`before` lines come before these."""
    if separator == _SPACE:
        lines = [_TIME_OF_DAY.sub("", line.replace("\t", " ")).strip() for line in lines]
    elif separator == _SPACES:
        lines, separator = ["\t".join(_at_wide_gaps(line)) for line in lines], "\t"
    elif separator == _NO_SEPARATOR:
        lines = ["NA" if line == '""' else line for line in lines]  # As pandas writes it, and no blank row.
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    return [row for cells in reader if (row := row_of(before + reader.line_num, cells)).cells]


def _at_wide_gaps(line: str) -> list[str]:
    """A number that fills its column may have only one space before it."""
    pieces = re.split(r"\s{2,}", line.strip())
    is_whole = [_is_value(piece) or is_words(piece) or is_missing(piece) for piece in pieces]
    return [
        cell for piece, whole in zip(pieces, is_whole, strict=True) for cell in ([piece] if whole else piece.split())
    ]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def _has_values(row: Row) -> bool:
    return any(map(_is_value, row.cells))


def _separator(lines: list[str]) -> str:
    """Each line votes for the one that puts the most of its digits into cells that are numbers or dates."""
    sample = [line for line in lines if line.strip()][:_LOOKED_AT]
    if _is_one_column(sample):
        return _NO_SEPARATOR

    def understood(line: str, separator: str) -> int:
        cells = (cell for row in cut([line], separator) for cell in row.cells)
        return sum(sum(map(str.isdecimal, cell)) for cell in cells if _is_value(cell))

    votes: Counter[str] = Counter()
    for line in sample:
        digits = {separator: understood(line, separator) for separator in _SEPARATORS if separator in line.strip()}
        if any(digits.values()):
            votes[max(digits, key=digits.__getitem__)] += 1
    # Any word may have a space after it, so spaces must part most of the lines that have a value.
    valued = sum(any(map(str.isdecimal, line)) for line in sample)
    if votes[_SPACES] + votes[_SPACE] <= valued / 2:
        del votes[_SPACES], votes[_SPACE]
    return max(_SEPARATORS, key=votes.__getitem__) if votes else _NO_SEPARATOR


def _even_separator(lines: list[str]) -> str | None:
    """One that is in most of the lines with a digit. So `0 to 4,3000` is a label and a count."""
    sample = [line for line in lines if any(map(str.isdecimal, line))][:_LOOKED_AT]
    cutting = (each for each in "\t;|," if 2 * sum(len(row.cells) > 1 for row in cut(sample, each)) > len(sample))
    return next(cutting, None)


def _is_one_column(lines: list[str]) -> bool:
    """Whether they are counts such as 1,234 or 12,0, and not numbered rows such as 1,234 and then 2,301."""
    cells = [cell for row in cut(lines, _NO_SEPARATOR) for cell in row.cells]
    words = list(takewhile(is_words, cells))
    values = [cell for cell in cells if not (is_words(cell) or is_missing(cell))]
    if not (values and all(is_grouped(cell) or _WHOLE.fullmatch(cell) for cell in values)):
        return False
    if any(cell.isdecimal() for cell in values):
        return True
    firsts = [int(found[1]) for cell in values if (found := re.match(r"(\d+)[, ]", cell))]
    is_numbered = sum(later - earlier == 1 for earlier, later in pairwise(firsts)) > len(values) / 2
    return not (is_numbered or (words and "," in words[-1] and "," in values[0]))


def _of_equal_width(rows: list[Row], place: str) -> list[Row]:
    """Spaces do not show an empty cell, and they cut a heading such as 'Week ending' in two."""
    valued = [row for row in rows if _is_value(row.cells[-1])]
    if not valued:
        return rows
    width = Counter(len(row.cells) for row in reversed(valued)).most_common(1)[0][0]
    full = [row for row in valued if len(row.cells) == width]
    for row in valued:
        is_like_them = row.line > full[0].line and is_words(row.cells[0]) == is_words(full[0].cells[0])
        if is_like_them and 1 < len(row.cells) < width:
            raise EpiwkbError(f"{place}, line {row.line}: has fewer cells than the others. Write NA for an empty one.")

    def joined(row: Row) -> Row:
        extra = len(row.cells) - width
        return Row(row.line, (" ".join(row.cells[: extra + 1]), *row.cells[extra + 1 :])) if extra > 0 else row

    return [row if _has_values(row) else joined(row) for row in rows]
