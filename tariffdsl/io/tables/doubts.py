"""Warnings for a table that is read in one way, where its file or its call allows another."""

from collections.abc import Iterator, Sequence

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.io.cells.words import means
from tariffdsl.io.tables.columns import Column
from tariffdsl.io.tables.headings import fits_in_short, quoted
from tariffdsl.io.tables.keys import key_kind
from tariffdsl.io.tables.layout import Layout


def unread_parts(layout: Layout, columns: Sequence[Column], headings: Sequence[str]) -> Iterator[Diagnostic]:
    """Where only a column of the first part is named, and a later part may have that column too."""
    first, *later = layout.blocks
    if not first.header or any(column.part.block is not first for column in columns):
        return
    at, lead, own = columns[0].at, layout.lead, first.header[-1].cells
    for wanted in headings:
        if not fits_in_short(wanted, own[at]) or means("male", wanted) or means("female", wanted):
            return
    for block in later:
        corners = [row.cells[lead] for row in block.header if row.cells[lead] and row.cells[at]]
        begins_alike = block.body[0].cells[lead] == first.body[0].cells[lead]
        is_unheaded = not corners or (
            begins_alike and not any(c == own[lead] or key_kind(c) for c in corners)
        )
        cells = [cell for row in block.header for cell in row.cells if cell]
        is_alike = any(fits_in_short(own[at], cell) or fits_in_short(cell, own[at]) for cell in cells)
        if (is_unheaded or is_alike) and any(row.cells[at] for row in block.body):
            yield Diagnostic(
                f"only the first part of {layout.place} is read; another begins at "
                f"{block.body[0].unit} {block.body[0].line}, under {quoted([*block.titles, *cells][:1])}",
                "Name the part that you mean by its title. If the first has none, write one above it.",
                severity="warning",
            )


def number_or_heading(column: Column, number: int | None, place: str) -> Iterator[Diagnostic]:
    part = column.part
    if number and any(str(number) in part.own_headings(at) for at in part.value_columns if at != column.at):
        yield Diagnostic(
            f"{number} means column {number} of {place}, headed {quoted(part.own_headings(column.at)[-1:])}, "
            f'and not the column headed "{number}"',
            f'Name a column by its heading, in quotes: "{number}". In a shell, write \'"{number}"\'.',
            severity="warning",
        )
