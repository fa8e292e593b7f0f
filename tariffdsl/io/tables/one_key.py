"""Reads one column of a table, with title rows and headers over several rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical, folded
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.delimited import Row
from tariffdsl.model.table import Table, table_from

_AGE_HEADING = re.compile(
    r"(attained|erreichtes|vollendetes|lebens)?(age|alter)[xy]?(in)?(jahren?|years)?|x|y"
)
_OTHER_KEY_HEADINGS = {"year", "jahr", "term", "laufzeit", "duration", "dauer", "m"}
_WHOLE = re.compile(r"-?[0-9]{1,9}(?:[.,]0+)?")
_BLANK = {"", "-", "–", ".", "NA", "N/A", "#N/A", "#NV"}


def read_column(written: list[Row], name: str, headings: Sequence[str], position: int | None = None) -> Table:
    """The column that has all these headings above it, or the one at this position, counted from 1."""
    width = max((len(row.cells) for row in written), default=0)
    rows = [replace(row, cells=row.cells + [""] * (width - len(row.cells))) for row in written]
    start = _first_data_row(rows, name)
    _refuse_long_rows(written[:start], written[start:], name)
    header, body = _headings_by_column(rows[:start], width), rows[start:]
    filled = [column for column in range(width) if any(row.cells[column] for row in body)]
    keys = _key_columns(rows[:start], body, filled)
    column = select_column(
        name, header, [column for column in filled if column not in keys], headings, position
    )
    # Men and women may stand side by side, each with an age column of their own.
    key = max((at for at in keys if at < column), default=min(keys))
    label = " ".join([name, *headings, *([str(position)] if position else [])])
    values = _values(body, key, column, name, keys[key])
    return table_from(values, label, label, "age" if _AGE_HEADING.fullmatch(folded(keys[key])) else keys[key])


def is_key_heading(cell: str) -> bool:
    return folded(cell) in _OTHER_KEY_HEADINGS or _AGE_HEADING.fullmatch(folded(cell)) is not None


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell not in _BLANK]


def _first_data_row(rows: list[Row], name: str) -> int:
    start = next((at for at, row in enumerate(rows) if _holds_data(row, rows[at + 1 : at + 2])), None)
    if start is None:
        raise error(
            f"{name} holds no table",
            "It needs a column of ages or years and one of values, parted by commas, semicolons or tabs.",
        )
    # The youngest ages may be listed without values.
    while start > 1 and len(above := _filled(rows[start - 1])) == 1 and _WHOLE.fullmatch(above[0]):
        if rows[start - 1].cells.index(above[0]) != rows[start].cells.index(_filled(rows[start])[0]):
            break
        start -= 1
    return start


def _refuse_long_rows(header: list[Row], body: list[Row], name: str) -> None:
    """With a cell too many, the others may stand in the wrong columns."""
    if any(len(_filled(row)) > 1 for row in header):
        width = max(len(row.cells) for row in header)
        for row in body:
            if any(row.cells[width:]) and any(map(cells.is_number, row.cells)):
                raise error(
                    f"{row.place(name)}: the row has {len(row.cells)} cells and the header {width}",
                    "Give one per column, and put a number with a comma in quotation marks.",
                )


def _key_columns(header: list[Row], body: list[Row], filled: list[int]) -> dict[int, str]:
    """The columns of ages or years, each with its name."""
    labelled = [row for row in header if len(_filled(row)) > 1]
    own = {column: [row.cells[column] for row in labelled if row.cells[column]] for column in filled}
    whole = [column for column in filled if _is_mostly_whole(body, column)]
    first = filled[0]
    named = {
        column: cell
        for column in whole
        for cell in own[column]
        # Further to the right, m stands for men.
        if is_key_heading(cell) and (column == first or folded(cell) != "m")
    }
    if named:
        return named
    if not own[first] and len(filled) > 2 and own[filled[1]] and _counts_up(body, filled[1]):
        # pandas and R write row numbers before the ages.
        return {first: "key", filled[1]: own[filled[1]][-1]}
    twins = [column for column in whole if own[first] and own[column][-1:] == own[first][-1:]]
    return dict.fromkeys([first, *twins], own[first][-1] if own[first] else "key")


def _is_mostly_whole(body: list[Row], column: int) -> bool:
    numbers = [row.cells[column] for row in body if cells.is_number(row.cells[column])]
    return 2 * len({cell for cell in numbers if _WHOLE.fullmatch(cell)}) > len(set(numbers))


def _counts_up(body: list[Row], column: int) -> bool:
    numbers = [_whole(row.cells[column]) for row in body if _WHOLE.fullmatch(row.cells[column])]
    return len(numbers) > 2 and all(later == earlier + 1 for earlier, later in pairwise(numbers))


def _whole(cell: str) -> int:
    return int(re.split("[.,]", cell)[0])


def _holds_data(row: Row, following: list[Row]) -> bool:
    filled = [cell for cell in row.cells if cell]
    numbers = [cell for cell in filled if cells.is_number(cell)]
    if len(numbers) < 2 or not any(_WHOLE.fullmatch(cell) for cell in numbers):
        return False
    # A header such as "age, 2020, 2021" has a word where the rows below have numbers.
    return not any(
        is_key_heading(cell) or (cell is filled[0] and cell not in numbers and cells.is_number(below))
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


def select_column(
    name: str, header: list[list[str]], candidates: list[int], headings: Sequence[str], position: int | None
) -> int:
    matches: list[int] = []
    # q and q' are told apart if the file has both.
    for spelling in (canonical, loosely):
        wanted = set(map(spelling, headings))
        matches = matches or [
            column
            for column in candidates
            if wanted <= set(map(spelling, header[column])) and position in (None, column + 1)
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
        f"{name} has {problem} {'for ' + asked if asked else 'of values'}",
        f"Name one by its headings or its number. {listing}",
    )


def loosely(heading: str) -> str:
    """Without case and punctuation, but 2.5% is not 25%, and qx is not qx in ‰."""
    return folded(heading) + "".join(re.findall(r"[%‰]|[0-9][.,][0-9]", heading)).replace(",", ".")


def _values(body: list[Row], key: int, column: int, name: str, key_name: str) -> dict[int, Decimal]:
    while body and not any(cells.is_number(body[-1].cells[at]) for at in (key, column)):
        body = body[:-1]  # footnotes
    mark = cells.decimal_mark(row.cells[column] for row in body) or cells.decimal_mark(
        cell for row in body for cell in row.cells
    )
    values: dict[int, Decimal] = {}
    for row in body:
        place = row.place(name)
        if row.cells[column] in _BLANK:
            continue
        if not _WHOLE.fullmatch(row.cells[key]):
            raise error(
                f"{place}: {key_name} '{row.cells[key]}' is not a whole number", "Correct or remove the row."
            )
        number = _whole(row.cells[key])
        if number in values:
            raise error(f"{place}: {key_name} {number} appears twice", "Remove one of the rows.")
        try:
            values[number] = cells.read_number(row.cells[column], mark)
        except cells.CellError as problem:
            raise error(f"{place}, column {column + 1}: {problem}", "Correct the cell.") from None
    return values
