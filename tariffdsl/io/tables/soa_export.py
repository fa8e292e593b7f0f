"""Reads the CSV files and workbooks that the Society of Actuaries' site exports."""

import re
from dataclasses import replace
from itertools import pairwise

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import folded
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.tables.figures import Figures, Request
from tariffdsl.io.tables.keys import ENTRY_AGE
from tariffdsl.io.tables.publications import Publication, PublishedPart
from tariffdsl.io.tables.reading import read_figures
from tariffdsl.io.tables.select import SelectTable

_START, _CORNER = "Table #", "Row\\Column"


def is_soa_export(rows: list[Row]) -> bool:
    return {_START, _CORNER} <= {row.cells[0] for row in rows[:100]}


def read_soa_export(rows: list[Row], place: str, request: Request) -> Figures | SelectTable:
    """The label "Table 2" picks a part. Any other label or a number picks one of its columns."""
    starts = [at for at, row in enumerate(rows) if row.cells[0] == _START]
    sections = [rows[start:end] for start, end in pairwise([*starts, len(rows)])]
    parts = [_part(section, place) for section in sections]
    heading, identity, kind = (
        _field(rows, name) for name in ("Table Name", "Table Identity", "Content Type")
    )
    publication = Publication(place, heading, identity, kind, parts)
    numbered = {label: re.fullmatch("table([0-9]{1,4})", folded(label)) for label in request.labels}
    number = next((int(found[1]) for found in numbered.values() if found), None)
    labels = tuple(label for label, found in numbered.items() if not found)
    if not labels and request.number is None:
        return publication.table(number, numbered_as='"Table {}"')
    publication.table(number or 1)  # Refuses a part that the file lacks.
    part, (header, *body) = parts[(number or 1) - 1], _grid(sections[(number or 1) - 1], place)
    is_by_entry = part.is_select and not publication.lists_by_attained_age(part)
    header = replace(header, cells=[ENTRY_AGE if is_by_entry else part.axes[0], *header.cells[1:]])
    return read_figures([header, *body], place, replace(request, labels=labels))


def _fields(rows: list[Row], name: str) -> list[str]:
    row = next((row for row in rows if row.cells[0].endswith(f"{name}:")), None)
    return [" ".join(cell.split()) for cell in row.cells[1:] if cell] if row else []


def _field(rows: list[Row], name: str) -> str:
    return ", ".join(_fields(rows, name))


def _grid(section: list[Row], place: str) -> list[Row]:
    for at, row in enumerate(section):
        if row.cells[0] == _CORNER:
            return section[at:]
    raise error(f"{section[0].place(place)}: this table has no row '{_CORNER}'", "Export the file again.")


def _part(section: list[Row], place: str) -> PublishedPart:
    grid = _grid(section, place)
    axes = _fields(section, "AxisName")[:2] or ["age", "duration"][: 1 + (sum(map(bool, grid[0].cells)) > 2)]
    figures = read_figures(grid, place, Request(keys=("column",) if len(axes) == 2 else ()))
    if figures.warnings:
        raise error(figures.warnings[0].message, figures.warnings[0].remedy)
    values = figures.values
    # With a single column, its heading is 1 whatever the key is.
    first, last = (_fields(section, f"{end}ScaleValue")[1:2] for end in ("Min", "Max"))
    if len(axes) == 2 and first == last and first and first[0].isdecimal() and len(figures.keys(1)) == 1:
        values = {(keys[0], int(first[0][:9])): value for keys, value in values.items()}
    return PublishedPart(
        _field(section, "Table Description"), axes, values, _field(section, "Scaling Factor")
    )
