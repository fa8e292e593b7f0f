"""Reads the figures of a table from the rows of a file, by one key or by several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice, pairwise

from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.io.cells import numbers
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.tables.bounds import is_open, spread_over_bounds
from tariffdsl.io.tables.columns import Column, Part, matching, pick_rows
from tariffdsl.io.tables.doubts import number_or_heading, unread_parts
from tariffdsl.io.tables.figures import Axis, Figures, Request
from tariffdsl.io.tables.headings import fits_in_short, fits_loosely, listed, no_single_column, quoted
from tariffdsl.io.tables.keys import (
    AGE,
    UNNAMED,
    Key,
    assign_keys,
    key_kind,
    names_key,
    read_column_key,
    read_key,
)
from tariffdsl.io.tables.layout import BLANK, Layout, find_layout, is_number, not_a_key
from tariffdsl.io.tables.notations import in_plain_notation
from tariffdsl.io.tables.stated_units import is_only_a_unit, remarks_on_values, unit_of_cells
from tariffdsl.model.table import StatedUnit

_MOST_WARNINGS = 5
_ABRIDGED = re.compile(r"abridged|abgek(ü|ue)rzt|^[n5]_?q\W?x|^q\(x, ?n\)", re.IGNORECASE)


@dataclass(frozen=True)
class _Source:
    """A column of values with its columns of keys. In a grid, its heading is a further key."""

    column: Column
    keys: list[int]
    heading: Key | None = None


@dataclass
class _Entries:
    """The values read so far, where each came from, and each axis's keys as they are written."""

    values: dict[tuple[int, ...], Decimal] = field(default_factory=dict)
    origins: dict[tuple[int, ...], tuple[Row, Column]] = field(default_factory=dict)
    written: set[tuple[int, Key]] = field(default_factory=set)


def read_figures(rows: list[Row], place: str, request: Request) -> Figures:
    rows, left_out = in_plain_notation(rows, place)
    layout = find_layout(rows, place)
    parts, headings = pick_rows(layout, request.labels)
    sources, names = _sources(parts, headings, request, place)
    entries = _Entries()
    for source in sources:
        _read_column(source, names, entries, place)
    first = sources[0].column
    title = " ".join([place, *request.labels, *([str(request.number)] if request.number else [])])
    if not entries.values:
        raise error(f"the table {title} holds no numbers", "Check the file and the column.")
    written = [sorted(key for at, key in entries.written if at == axis) for axis in range(len(names))]
    axes = tuple(Axis(name, is_open(keys, name, place)) for keys, name in zip(written, names, strict=True))
    values = spread_over_bounds(entries.values, written, names, place)
    is_abridged = any(
        _is_abridged(entries, at, first.headings) for at, name in enumerate(names) if name in (AGE, UNNAMED)
    )
    warnings = (
        *islice(dict.fromkeys(_skipped_rows(layout, sources, headings)), _MOST_WARNINGS),
        *left_out,
        *islice(unread_parts(layout, [source.column for source in sources], headings), 1),
        *number_or_heading(first, request.number, place),
    )
    return Figures(title, title, axes, values, _unit(entries, layout, first), is_abridged, warnings)


def _sources(
    parts: list[Part], headings: Sequence[str], request: Request, place: str
) -> tuple[list[_Source], list[str]]:
    """Also the names of the keys."""
    named = {part: _named_columns(part, request.keys) for part in parts}
    columns = [
        Column(part, at) for part in parts for at in part.value_columns if at not in named[part].values()
    ]
    found = matching(columns, headings, request.number)
    if not found and (headings or request.number):  # Its cells will say what is wrong with such a column.
        texts = [Column(part, at) for part in parts for at in part.text_columns if part.key_columns]
        found = matching(texts, headings, request.number)[:1]
    if not found:
        raise no_single_column(place, headings, request.number, 0, ((c.at, c.headings) for c in columns))
    sources = []
    for column in found:
        keys = list(named[column.part].values())
        # The tariff may leave out the age, or give the rows' key with 'at'.
        if (own := column.part.key_for(column.at)) not in keys and not _is_needless(column, keys, own):
            keys.insert(0, own)
        sources.append(_Source(column, keys))
    first = sources[0]
    names = [_axis_name(first.column.part.name_of(at)) for at in first.keys]
    placed = {*named[first.column.part], *assign_keys(request.keys, names).values()}
    unplaced = [name for name in request.keys if name not in placed]
    if len(unplaced) == 1 and len(names) == 1 and (grid := _grid(sources, unplaced[0], place)):
        return grid, [*names, *unplaced]
    if unplaced:
        known = quoted(first.column.part.name_of(at) for at in first.column.part.key_columns)
        raise error(
            f"{place} has no keys headed '{unplaced[0]}'",
            f"Name a key by its heading, or give that of the rows with 'at'. It has: {known}",
        )
    distinct = {(column.at, *column.part.own_headings(column.at)[-1:]) for column in found}
    if len(distinct) > 1 and not _are_folded(sources):
        choices = ((column.at, column.headings) for column in found)
        raise no_single_column(place, headings, request.number, len(found), choices)
    return sources, names


def _are_folded(sources: list[_Source]) -> bool:
    """Whether columns with the same headings go on, each with its own keys, where the one before ends."""
    if len({(*s.column.headings, s.column.part.name_of(s.keys[0])) for s in sources}) > 1:
        return False
    cells = (row.cells[s.keys[0]] for s in sources for row in s.column.part.rows)
    return all(a.number < b.number for a, b in pairwise(filter(None, map(read_key, cells))))


def _named_columns(part: Part, names: Sequence[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for name in names:
        free = [at for at in part.numeric if at not in found.values()]
        fitting = [at for at in free if fits_loosely(name, part.name_of(at))]
        fitting = fitting or [at for at in free if names_key(name, part.name_of(at))]
        # Of several, such as the ages of men and of women, each column of values takes its own.
        if len(fitting := list(filter(part.holds_keys, fitting))) == 1:
            found[name] = fitting[0]
    return found


def _is_needless(column: Column, keys: list[int], own: int) -> bool:
    rows = column.part.rows
    suffice = bool(keys) and len({tuple(row.cells[at] for at in keys) for row in rows}) == len(rows)
    return suffice and key_kind(column.part.name_of(own)) != AGE


def _axis_name(heading: str) -> str:
    return AGE if key_kind(heading) == AGE else heading


def _grid(sources: list[_Source], name: str, place: str) -> list[_Source]:
    """The columns that are headed by a key, such as a duration or a calendar year."""
    rows = range(len(sources[0].column.part.block.header))
    for at in reversed(rows):
        cells = [
            (s, row.cells[s.column.at]) for s in sources for row in s.column.part.block.header[at : at + 1]
        ]
        grid = [_Source(s.column, s.keys, key) for s, cell in cells if (key := read_column_key(cell))]
        if not grid:
            continue
        if len({(s.column.part, s.heading) for s in grid}) < len(grid):
            listing = listed([f"{s.column.at + 1}: {quoted(s.column.headings)}" for s in grid])
            raise error(f"{place} has several columns for one {name}", f"Add a heading. {listing}")
        return grid
    return []


def _read_column(source: _Source, names: list[str], entries: _Entries, place: str) -> None:
    column, part = source.column, source.column.part
    mark = numbers.decimal_mark(part.cells(column.at)) or part.decimal_mark
    # Of several keys, all but the last may be written only in the first row of their group, as pandas does.
    above = dict.fromkeys(sorted(source.keys)[:-1], "")
    for row in part.rows:
        above = {at: row.cells[at] or cell for at, cell in above.items()}
        if row.cells[column.at] in BLANK:
            continue
        keys = []
        for at, name in zip(source.keys, names, strict=False):
            if (key := read_key(above.get(at, row.cells[at]))) is None:
                raise not_a_key(row, at, name, place)
            keys.append(key)
        keys += [source.heading] if source.heading else []
        if len(keys) != len(names):
            raise error(f"{row.place(place)}: the table's keys change here", "Add the title of one part.")
        position = tuple(key.number for key in keys)
        if position in entries.values:
            where = " and ".join(f"{name} {key}" for name, key in zip(names, position, strict=True))
            raise _twice(entries.origins[position], row, source, f"{row.place(place)}: {where} appears twice")
        try:
            entries.values[position] = numbers.read_number(row.cells[column.at], mark)
        except numbers.CellError as problem:
            raise error(
                f"{row.place(place)}, column {column.at + 1}: {problem}", "Correct the cell."
            ) from None
        entries.origins[position] = row, column
        entries.written.update(enumerate(keys))


def _twice(origin: tuple[Row, Column], row: Row, source: _Source, message: str) -> TariffError:
    """In a long table, the rows belong to different sexes, tariffs or years."""
    (earlier, other), column = origin, source.column
    if titles := [text for text in column.headings if text not in other.headings]:
        before = [text for text in other.headings if text not in column.headings]
        remedy = f"The file has several parts. Add the title of one: {quoted([*before, *titles])}"
        return error(message, remedy + ". To read the first, write a title above it." * (not before))
    part = column.part
    differing = [
        at
        for at, cell in enumerate(row.cells)
        if at != column.at and at not in source.keys and cell != earlier.cells[at]
        if not is_number(cell)
        or at in part.key_columns
        or (part.holds_keys(at) and 2 * len(part.cells(at)) <= len(part.rows) + 2)
    ]
    if not differing:
        return error(message, f"Compare it with {earlier.unit} {earlier.line}, and remove the wrong row.")
    at = differing[0]
    prefix = f"{part.name_of(at)}=" if part.own_headings(at) else ""
    labels = dict.fromkeys(row.cells[at] for row in part.rows if row.cells[at])
    choices = listed([f'"{prefix}{label}"' for label in labels], ", ", most=6)
    return error(message, f"Say which rows to read, by adding one of these to the headings: {choices}")


def _is_abridged(entries: _Entries, axis: int, headings: list[str]) -> bool:
    keys = sorted({keys[axis] for keys in entries.values})
    has_gaps = keys[-1] - keys[0] >= len(keys)
    # 20-21 is one year of age if 21-22 follows, and two if 22-23 does.
    widest = max(key.span for at, key in entries.written if at == axis)
    is_banded = widest > 1 or (widest == 1 and len(keys) > 1 and all(b > a + 1 for a, b in pairwise(keys)))
    return is_banded or (has_gaps and (keys[:4] == [0, 1, 5, 10] or any(map(_ABRIDGED.search, headings))))


def _unit(entries: _Entries, layout: Layout, column: Column) -> StatedUnit | None:
    cells = [row.cells[origin.at] for row, origin in entries.origins.values()]
    header = column.part.block.header
    # Text to the left of the values, or alone in its row, speaks of the whole table.
    titles = [*column.part.block.titles, *layout.blocks[0].titles]
    titles += [row.cells[layout.lead] for row in header if not any(row.cells[layout.lead + 1 :])]
    own = [text for text in reversed(column.part.headings[column.at]) if text not in titles]
    own += [column.part.rows[0].cells[at] for at in sorted(column.part.fixed)]
    beside = [*header, *layout.footer]
    notes = remarks_on_values(text for row in beside for text in [*row.cells, " ".join(row.cells).strip()])
    # A cell that was merged across the columns stands above only one of them in a CSV file.
    lone = [texts[0] for row in header if len(texts := list(filter(None, row.cells[layout.lead + 1 :]))) == 1]
    values, spread = list(entries.values.values()), list(filter(is_only_a_unit, lone))
    return unit_of_cells(cells, values, own, [*titles, *notes], layout.place, spread)


def _skipped_rows(layout: Layout, sources: list[_Source], headings: Sequence[str]) -> Iterator[Diagnostic]:
    """Rows beside the table that have a number in its column and no key."""
    for source in sources:
        column, part, key = source.column.at, source.column.part, source.keys[0]
        above: list[Row] = []
        for row in reversed(part.block.header):
            cell = row.cells[column]
            is_asked_for = source.heading or any(fits_in_short(wanted, cell) for wanted in headings)
            if key_kind(row.cells[key]) or is_asked_for or (cell not in BLANK and not is_number(cell)):
                break
            # The top row is the heading, and a row without a key may go on with it or number the columns.
            is_heading = row is part.block.header[0] or row.cells[key] in ("", "1")
            if is_number(cell) and not (is_heading and read_key(cell)):
                above.insert(0, row)
        below = layout.footer if part.block is layout.blocks[-1] else []
        for row in [*above, *(row for row in below if is_number(row.cells[column]))]:
            yield Diagnostic(
                f"{row.place(layout.place)} is left out, since '{row.cells[key]}' is not a whole number",
                "If the row belongs to the table, give it a whole number as its key.",
                severity="warning",
            )
