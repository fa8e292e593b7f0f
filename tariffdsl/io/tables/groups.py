"""Reads one column of a file with a row for each group and year, such as a history of contracts."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import folded
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.tables.headings import FITS, no_single_column
from tariffdsl.io.tables.keys import AGE, is_key_heading, key_kind, read_key
from tariffdsl.io.tables.stated_units import unit_of_cells
from tariffdsl.model.table import StatedUnit

# With more digits, floating point could not tell the remainders of a group's number apart.
_WHOLE = re.compile(r"([0-9]{1,12})(?:[.,]0)?")
_GROUP_HEADINGS = ("id", "contract", "policy", "scenario", "vertrag", "police", "polizze", "szenario")
_TWICE = "If one row is wrong, remove it. If another column tells them apart, name each key in place of 'on'."


@dataclass(frozen=True)
class LongTable:
    """For each group, named by a column of its own, the values by a key that rises in steps of 1."""

    title: str
    group_name: str
    key_name: str
    groups: Mapping[int, Mapping[int, Decimal]]
    unit: StatedUnit | None


def read_long_column(rows: list[Row], name: str, headings: Sequence[str], position: int | None) -> LongTable:
    """Gaps are refused, since the last row of a group could otherwise not be told from a missing one."""
    written, rows = rows, _without_titles(rows)
    if len(rows) < 2:
        raise error(f"{name} holds no table", "It needs a row of headings, and rows of numbers below it.")
    titles, body = rows[0].cells, rows[1:]
    columns = [at for at, title in enumerate(titles) if title]
    key = _key_column(name, titles, columns)
    group = _group_column(titles, columns, body)
    ages = [column for column in columns if key_kind(titles[column]) == AGE]
    if key == group and len(ages) == 1:  # A life table for each calendar year
        key = ages[0]
    if key == group or len(columns) < 3:
        raise error(
            f"{name} has no second key", f"Put a column such as 'contract' first, before '{titles[key]}'."
        )
    columns = [column for column in columns if column not in (group, key)]
    column = _value_column(name, titles, columns, headings, position)
    for row in body:
        if len(row.cells) <= max(group, key, *columns) or any(row.cells[len(titles) :]):
            raise error(
                f"{row.place(name)}: the row has {len(row.cells)} cells and the header {len(titles)}",
                "Give one per column, and put a number with a comma in quotation marks.",
            )
    mark = cells.decimal_mark(row.cells[column] for row in body) or cells.decimal_mark(
        row.cells[at] for row in body for at in columns
    )
    groups: dict[int, dict[int, Decimal]] = defaultdict(dict)
    for row in body:
        number, year = (_whole(row, at, titles[at], name) for at in (group, key))
        if year in groups[number]:
            twice = f"{titles[group]} {number} has {titles[key]} {year} twice"
            raise error(f"{row.place(name)}: {twice}", _TWICE)
        groups[number][year] = _value(row, column, titles[column], name, mark)
    for number, values in groups.items():
        if missing := sorted(year + 1 for year in values if year + 1 not in values)[:-1]:
            raise error(
                f"{name}: {titles[group]} {number} lacks {titles[key]} {min(missing)}", "Add the row."
            )
    ordered = {number: dict(sorted(groups[number].items())) for number in sorted(groups)}
    figures = [row.cells[column] for row in body]
    above = [cell for row in written[: -len(rows)] for cell in row.cells]
    unit = unit_of_cells(
        figures, [cells.read_number(c, mark) for c in figures], [titles[column]], above, name
    )
    return LongTable(f"{name} {titles[column]}", titles[group], titles[key], ordered, unit)


def _value_column(
    name: str, titles: list[str], columns: list[int], headings: Sequence[str], position: int | None
) -> int:
    found: list[int] = []
    for fits in FITS:
        found = found or [
            at for at in columns if position in (None, at + 1) and all(fits(h, titles[at]) for h in headings)
        ]
    if len(found) != 1:
        choices = ((at, [titles[at]]) for at in found or columns)
        raise no_single_column(name, headings, position, len(found), choices)
    return found[0]


def _without_titles(rows: list[Row]) -> list[Row]:
    def is_header(row: Row) -> bool:
        return sum(map(bool, row.cells)) >= 3 and any(map(is_key_heading, row.cells))

    return rows[next((at for at, row in enumerate(rows) if is_header(row)), 0) :]


def _key_column(name: str, titles: list[str], columns: list[int]) -> int:
    keys = [column for column in columns if is_key_heading(titles[column])]
    # A file of contracts may repeat their age and term in every row.
    keys = [column for column in keys if titles[column].lower() in ("year", "jahr")] or keys
    if len(keys) != 1:
        raise error(
            f"{name} has {'several columns' if keys else 'no column'} that 'at' could read",
            "Head exactly one column 'year' or 'Jahr'.",
        )
    return keys[0]


def _group_column(titles: list[str], columns: list[int], body: list[Row]) -> int:
    """The first, unless it holds fractions and another is headed like a group."""
    first = columns[0]
    if all(_WHOLE.fullmatch(cell) for row in body for cell in row.cells[first : first + 1]):
        return first
    return next((column for column in columns if folded(titles[column]) in _GROUP_HEADINGS), first)


def _whole(row: Row, column: int, title: str, name: str) -> int:
    if key_kind(title) == AGE and (age := read_key(row.cells[column])) and age.span <= 1:
        return age.number
    if not (match := _WHOLE.fullmatch(row.cells[column])):
        raise error(
            f"{row.place(name)}: {title} '{row.cells[column]}' is not a whole number",
            "Write it with digits only, at most 12.",
        )
    return int(match[1])


def _value(row: Row, column: int, title: str, name: str, mark: cells.DecimalMark | None) -> Decimal:
    if not row.cells[column]:
        raise error(f"{row.place(name)}: {title} is empty", "Write 0 if there is none.")
    try:
        return cells.read_number(row.cells[column], mark)
    except cells.CellError as problem:
        raise error(f"{row.place(name)}, column {column + 1}: {problem}", "Correct the cell.") from None
