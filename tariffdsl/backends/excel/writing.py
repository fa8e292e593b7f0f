"""Solved model → loop form → blocks → cells → places → the file."""

import datetime
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress

import xlsxwriter

from tariffdsl.backends.excel import column_sheets as columns
from tariffdsl.backends.excel import value_sheets as forms
from tariffdsl.backends.excel.assembly import Assembly
from tariffdsl.backends.excel.blocks import Block
from tariffdsl.backends.excel.layout import Layout
from tariffdsl.backends.excel.needed_cells import Grid, InexpressibleError
from tariffdsl.backends.excel.sheet_writer import Pages
from tariffdsl.backends.excel.source_sheet import write_sources
from tariffdsl.model.nodes import Ref

# The same tariff and contract give the same bytes.
_CREATED = datetime.datetime(2000, 1, 1)


class Calculator:
    """A workbook whose cells have their places and their values."""

    def __init__(self, assembly: Assembly) -> None:
        grid = Grid(assembly.book)
        self._obstacles = _fill(grid, assembly)
        self.layout = Layout(assembly, grid)

    def notes(self) -> Iterator[str]:
        for reason in dict.fromkeys(self._obstacles.values()):
            names = ", ".join(block.name for block, own in self._obstacles.items() if own == reason)
            yield f"Excel cannot express {names}: {reason}. Use 'tariffdsl run' for these values."
        for block in self.layout.names.renamed:
            name = self.layout.names[block]
            yield f"Excel does not allow the name {block.name} here, so it is called {name}."

    def content(
        self, members: Sequence[str], digests: Sequence[tuple[str, str]], notes: Sequence[str]
    ) -> bytes:
        """`members` has the names of the bases' members in the tariff's order, and `digests` its files."""
        reasons = {block: f"Not expressible in Excel: {reason}" for block, reason in self._obstacles.items()}
        buffer, model = io.BytesIO(), self.layout.assembly.model
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
            workbook.set_properties({"title": model.name, "created": _CREATED})
            pages = Pages(workbook, self.layout)
            forms.write_contract(pages, model, reasons)
            columns.write_series(pages)
            forms.write_bases(pages, members)
            columns.write_years(pages, reasons, is_monthly=False)
            columns.write_years(pages, reasons, is_monthly=True)
            columns.write_tables(pages)
            forms.write_values(pages, members)
            columns.write_workings(pages)
            write_sources(pages, model, digests, notes)
        return buffer.getvalue()


def _fill(grid: Grid, assembly: Assembly) -> dict[Block, str]:
    """Adds the cells, and gives the reason for each result that has none."""
    blocks = assembly.book.blocks
    for field in assembly.fields:
        limits = [blocks[limit.name] for limit in (field.low, field.high) if isinstance(limit, Ref)]
        for block in (field.cell, field.rule, *limits):
            # Every result reads the rules, and so will name the obstacle.
            with suppress(InexpressibleError):
                grid.demand(block)
    obstacles = {}
    for block in (assembly.valid, *assembly.results.values()):
        try:
            grid.demand(block)
        except InexpressibleError as problem:
            place = f" ({problem.block.span.label})" if problem.block.span else ""
            culprit = problem.block.description if problem.block.ends else problem.block.name
            obstacles[block] = f"{culprit}{place} {problem.reason}"
    return obstacles
