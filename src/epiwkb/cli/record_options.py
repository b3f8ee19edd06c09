"""The flags that say how to read a record. `read` takes them, and so does every command with --observed."""

from typing import Annotated, Any

from typer import Option

Column = Annotated[str | None, Option(metavar="NAME", help="The column of counts, by name or number.")]
Time = Annotated[str | None, Option(metavar="NAME", help="The column of times, or several, as in year,week.")]
Where = Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Keep only such rows. Repeatable.")]
AddUp = Annotated[bool, Option("--add-up", help="Sum the rows that share a time.")]
Cumulative = Annotated[bool, Option("--cumulative", help="The counts are running totals.")]
Missing = Annotated[str | None, Option(metavar="zero", help="An empty cell, or a time with no row, means no cases.")]
LineList = Annotated[bool, Option("--line-list", help="Each row is one case.")]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help="Of the dates: dmy, mdy or ymd.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet, if a workbook has several.")]

_NAMES = ("column", "time", "where", "add_up", "cumulative", "missing", "line_list", "date_order", "sheet")


def among(arguments: dict[str, Any]) -> dict[str, Any]:
    """These flags' values, from all of a command's."""
    return {name: arguments[name] for name in _NAMES}
