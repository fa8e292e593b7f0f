"""The driver: model → blocks → cells → places → the file."""

import datetime
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import xlsxwriter

from tariffdsl.backends.excel import column_sheets as columns
from tariffdsl.backends.excel import value_sheets as forms
from tariffdsl.backends.excel.assembly import Assembly, assemble
from tariffdsl.backends.excel.blocks import Block
from tariffdsl.backends.excel.comparing import deviations
from tariffdsl.backends.excel.editable import live_model
from tariffdsl.backends.excel.layout import Layout
from tariffdsl.backends.excel.needed_cells import Grid, InexpressibleError
from tariffdsl.backends.excel.sheet_writer import Pages
from tariffdsl.backends.excel.source_sheet import write_sources
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.driver import executable
from tariffdsl.frontend.builder import read_tariff
from tariffdsl.model.nodes import Ref
from tariffdsl.model.simplify import only_needed
from tariffdsl.solver.solve import solve
from tariffdsl.verify.checks.specimen import Specimen, choose_specimen

# The same tariff and contract give the same bytes.
_CREATED = datetime.datetime(2000, 1, 1)


@dataclass(frozen=True)
class Export:
    """`tariff` is the generated module, with which the cells were compared for the specimen."""

    content: bytes
    specimen: Specimen
    tariff: CompiledTariff
    warnings: tuple[str, ...]


def export(
    path: Path, assignments: Sequence[str] = (), tables: Path | None = None, settings: Sequence[str] = ()
) -> Export:
    files = Files(tables)
    with deep_recursion():
        reading = read_tariff(path, files, settings)
        tariff = executable(solve(only_needed(replace(reading.model, checks=(), examples=()))))
        specimen = choose_specimen(reading.model, tariff, assignments)
        live = live_model(reading.written)
        assembly = assemble(live, specimen)
        grid = Grid(assembly.book)
        obstacles = _fill(grid, assembly)
        layout = Layout(assembly, grid)
        notes = [*_notes(layout, obstacles), *deviations(layout, tariff, specimen)]
        reasons = {block: f"Not expressible in Excel: {reason}" for block, reason in obstacles.items()}
        members = [member.name for member in reading.written.definitions.values() if member.is_member]
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
            workbook.set_properties({"title": live.model.name, "created": _CREATED})
            pages = Pages(workbook, layout)
            forms.write_contract(pages, live.model, reasons)
            forms.write_bases(pages, members)
            columns.write_years(pages, reasons)
            columns.write_tables(pages)
            forms.write_values(pages, members)
            columns.write_workings(pages)
            write_sources(pages, live.model, files.digests(), notes)
    warnings = (*map(str, reading.model.warnings), *(f"warning: {note}" for note in notes))
    return Export(buffer.getvalue(), specimen, tariff, warnings)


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


def _notes(layout: Layout, obstacles: dict[Block, str]) -> Iterator[str]:
    for reason in dict.fromkeys(obstacles.values()):
        names = ", ".join(block.name for block, own in obstacles.items() if own == reason)
        yield f"Excel cannot express {names}: {reason}. Use 'tariffdsl run' for these values."
    for block in layout.names.renamed:
        yield f"Excel does not allow the name {block.name} here, so it is called {layout.names[block]}."
