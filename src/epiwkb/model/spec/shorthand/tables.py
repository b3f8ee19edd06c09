"""Put the numbers from a file of populations or of contacts in the place of its name.

So a model's definition holds them: a result carries them, and a study sees when they change. A matrix comes out with
its rows and columns in the order of the groups.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from epiwkb.errors import EpiwkbError, warn
from epiwkb.model.spec.schema import MAX_GROUPS
from epiwkb.model.spec.shorthand.labels import Labelled, Match, matched
from epiwkb.model.spec.shorthand.populations import CONTACTS
from epiwkb.storage.documents import Document, Keys, Section
from epiwkb.storage.files import user_path

_HOW = {"name": "by name", "age": "by age", "order": "in order"}


class _File(Section):
    file: str
    sheet: str | None = None
    where: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    column: str | None = None


class _ContactsFile(_File):
    transposed: bool = False
    in_order: bool = False


Options = TypeVar("Options", bound=_File)


def with_tables_read(document: Document, folder: Path) -> Document:
    """Paths are from `folder`. Whatever is in no form that is known here is left for the schema to refuse."""
    if not isinstance(document.data, dict):
        return document
    data, matching = dict(document.data), {}
    if source := _file_at(document, ("groups",), data.get("groups"), _File):
        from epiwkb.model.spec.shorthand.sheets import populations_in  # It loads pandas.

        data["groups"] = populations_in(_path(document, ("groups",), source, folder), **_options(source))
    groups, mixing = data.get("groups"), data.get("mixing")
    if mixing and (isinstance(mixing, str | list) or isinstance(mixing.get("file"), str)):
        mixing = {CONTACTS: mixing}
    if mixing and isinstance(groups, dict) and 0 < len(groups) <= MAX_GROUPS:
        read = {name: _matrix(document, name, value, list(groups), folder) for name, value in mixing.items()}
        data["mixing"] = {name: rows for name, (rows, _) in read.items()}
        matching = {name: how for name, (_, how) in read.items()}
    elif mixing and not groups:
        raise EpiwkbError(f"{document.place('mixing')}: contacts are between groups. Add `groups`.")
    return replace(document, data=data, matching=matching)


def _matrix(document: Document, name: str, value: Any, groups: list[str], folder: Path) -> tuple[Any, str]:
    """Its rows, and how they were matched to the groups."""
    keys, place = ("mixing", name), document.place("mixing", name)
    source = _file_at(document, keys, value, _ContactsFile)
    if source:
        from epiwkb.model.spec.shorthand.sheets import contacts_in  # It loads pandas.

        path = _path(document, keys, source, folder)
        table, place = contacts_in(path, name, len(groups), **_options(source)), str(path)
    elif isinstance(value, dict):
        table = _from_named_rows(place, value, len(groups))
    else:
        return value, "rows in the order of the groups"
    try:
        rows, columns = (
            _match(labels, groups) for labels in (table.rows or table.columns, table.columns or table.rows)
        )
    except ValueError as error:
        raise EpiwkbError(f"{place}: {error}") from None
    labels = table.rows or table.columns
    pairs = ", ".join(f"{labels[row]} as {group}" for row, group in zip(rows.order, groups, strict=True) if labels)
    if rows.is_guess and not (source and source.in_order):
        remedy = "Name the groups as it does" + (", or add `in_order: true` beside `file`." if source else ".")
        warn(f"{place}: its labels are not the groups' names, so they are taken in order: {pairs}. {remedy}")
    matrix = [[table.cells[row][column] for column in columns.order] for row in rows.order]
    if source and source.transposed:
        matrix = [list(column) for column in zip(*matrix, strict=True)]
    how = f"rows matched to the groups {_HOW[rows.by]}" + (f" ({pairs})" if rows.is_guess else "")
    file = [source.file, *table.remarks, *["transposed"] * source.transposed] if source else []
    return matrix, ", ".join([*file, how])


def _match(labels: list[str], groups: list[str]) -> Match:
    return matched(labels, groups) if labels else Match(list(range(len(groups))), "order")


def _from_named_rows(place: str, rows: dict[str, Any], groups: int) -> Labelled:
    """Each row is a list in the order of the rows, or has its own names."""
    first = next(iter(rows.values()), None)
    columns = list(first) if isinstance(first, dict) else []
    cells = [
        [row[label] for label in columns] if isinstance(row, dict) and row.keys() == set(columns) else row
        for row in rows.values()
    ]
    if len(cells) != groups or not all(isinstance(row, list) and len(row) == groups for row in cells):
        raise EpiwkbError(f"{place}: there are {groups} groups, so it needs {groups} rows of {groups} numbers.")
    return Labelled(cells, list(rows), columns)


def _file_at(document: Document, keys: Keys, value: Any, schema: type[Options]) -> Options | None:
    """A file is given by its name alone, or as `{file: NAME}` with any options."""
    if not (isinstance(value, str) or (isinstance(value, dict) and "file" in value)):
        return None
    options = {"file": value} if isinstance(value, str) else value
    return Document(document.place(*keys), options).validate(schema)


def _options(source: _File) -> dict[str, Any]:
    return source.model_dump(include={"sheet", "where", "column"})


def _path(document: Document, keys: Keys, source: _File, folder: Path) -> Path:
    path = folder / user_path(source.file)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise EpiwkbError(f"{document.place(*keys)}: there is no file {path}. Give its path from the model's folder.")
    return path
