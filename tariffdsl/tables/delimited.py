"""Reads one column of a CSV table, with title rows and headers over several rows."""

import re
from collections.abc import Sequence
from decimal import Decimal

from tariffdsl.diagnostics import error
from tariffdsl.tables.table import Table, table_from
from tariffdsl.text import cells
from tariffdsl.text.decoding import decode
from tariffdsl.text.grid import Row, read_rows
from tariffdsl.text.spelling import folded

_AGE_HEADINGS = {"age", "alter", "x", "y"}
_KEY_HEADINGS = _AGE_HEADINGS | {"year", "jahr", "term", "laufzeit", "duration", "dauer", "m"}
_WHOLE = re.compile(r"-?[0-9]+(?:[.,]0+)?")
_BLANK = {"", "-", "–", ".", "NA", "N/A", "#N/A", "#NV"}


def read_column(content: bytes, name: str, headings: Sequence[str], position: int | None = None) -> Table:
    """The column that has all these headings above it, or the one at this position, counted from 1."""
    rows = read_rows(decode(content, name), name)
    width = max((len(row.cells) for row in rows), default=0)
    rows = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    start = next((at for at, row in enumerate(rows) if _holds_data(row, rows[at + 1 : at + 2])), None)
    if start is None:
        raise error(f"{name} holds no table", "It needs a column of ages or years, and one of values.")
    header, body = _headings_by_column(rows[:start], width), rows[start:]
    filled = [column for column in range(width) if any(row.cells[column] for row in body)]
    keys = [column for column in filled if header[column] and folded(header[column][-1]) in _KEY_HEADINGS]
    candidates = [column for column in filled if column not in (keys or filled[:1])]
    column = _select(name, header, candidates, headings, position)
    # Men and women may stand side by side, each with an age column of their own.
    key = max((at for at in keys if at < column), default=(keys or filled)[0])
    key_name = header[key][-1] if header[key] else "key"
    label = " ".join([name, *headings, *([str(position)] if position else [])])
    values = _values(body, key, column, name, key_name)
    return table_from(values, label, label, "age" if folded(key_name) in _AGE_HEADINGS else key_name)


def _holds_data(row: Row, following: list[Row]) -> bool:
    filled = [cell for cell in row.cells if cell]
    numbers = [cell for cell in filled if cells.is_number(cell)]
    if len(numbers) < 2 or not any(_WHOLE.fullmatch(cell) for cell in numbers):
        return False
    # A header such as "age, 2020, 2021" has a word where the rows below have numbers.
    return not any(
        folded(cell) in _KEY_HEADINGS
        or (cell is filled[0] and cell not in numbers and cells.is_number(below))
        for after in following
        for cell, below in zip(row.cells, after.cells, strict=True)
    )


def _headings_by_column(rows: list[Row], width: int) -> list[list[str]]:
    """Top to bottom. A heading also covers the empty cells to its right, as a merged cell does."""
    header: list[list[str]] = [[] for _ in range(width)]
    group_starts: set[int] = set()
    for row in rows:
        current = ""
        for column, cell in enumerate(row.cells):
            if cell or column in group_starts:
                current = cell
                group_starts.add(column)
            if current:
                header[column].append(current)
    return header


def _select(
    name: str, header: list[list[str]], candidates: list[int], headings: Sequence[str], position: int | None
) -> int:
    wanted = {folded(heading) for heading in headings}
    matches = [
        column
        for column in candidates
        if wanted <= {folded(heading) for heading in header[column]} and position in (None, column + 1)
    ]
    if len(matches) == 1:
        return matches[0]
    listing = "; ".join(
        f"{column + 1}: " + ", ".join(f'"{heading}"' for heading in header[column])
        for column in matches or candidates
    )
    asked = ", ".join([*(f'"{heading}"' for heading in headings), *([str(position)] if position else [])])
    problem = f"{len(matches)} columns" if matches else "no column"
    raise error(
        f"{name} has {problem} {'that fit ' + asked if asked else 'of values'}",
        f"Name one by its headings or its number. {listing}",
    )


def _values(body: list[Row], key: int, column: int, name: str, key_name: str) -> dict[int, Decimal]:
    while body and not any(cells.is_number(body[-1].cells[at]) for at in (key, column)):
        body = body[:-1]  # footnotes
    mark = cells.decimal_mark(row.cells[column] for row in body) or cells.decimal_mark(
        cell for row in body for cell in row.cells
    )
    values: dict[int, Decimal] = {}
    for row in body:
        place = f"{name}, line {row.line}"
        if row.cells[column] in _BLANK:
            continue
        if not _WHOLE.fullmatch(row.cells[key]):
            raise error(
                f"{place}: {key_name} '{row.cells[key]}' is not a whole number", "Correct or remove the row."
            )
        number = int(re.split("[.,]", row.cells[key])[0])
        if number in values:
            raise error(f"{place}: {key_name} {number} appears twice", "Remove one of the rows.")
        try:
            values[number] = cells.read_number(row.cells[column], mark)
        except cells.CellError as problem:
            raise error(f"{place}, column {column + 1}: {problem}", "Correct the cell.") from None
    return values
