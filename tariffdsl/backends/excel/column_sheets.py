"""The sheets that hold columns: series, years, tables, and the steps and blocks behind sums and searches."""

from collections.abc import Mapping
from itertools import groupby

from xlsxwriter.worksheet import Worksheet

from tariffdsl.backends.excel.blocks import Block, Role
from tariffdsl.backends.excel.layout import (
    BANDS,
    BLOCKS,
    GRIDS,
    SERIES,
    STEPS,
    TABLE_HEAD_ROWS,
    TABLES,
    Panel,
    absolute,
)
from tariffdsl.backends.excel.sheet_writer import Pages, shortened
from tariffdsl.backends.excel.styles import number_format
from tariffdsl.backends.excel.value_sheets import validation

_WIDTH = 16
_ABOUT_HEIGHT = 48
_LONGEST_ABOUT = 130


def write_series(pages: Pages) -> None:
    for panel in (panel for panel in pages.layout.panels if panel.sheet in SERIES):
        sheet = pages.sheet(panel.sheet)
        sheet.freeze_panes(3, 1)
        sheet.set_column(1, len(panel.columns), max(map(_width, _heads(pages, panel))))
        _write_panel(pages, sheet, panel)
        for field in (field for field in pages.layout.assembly.fields if field.cell in panel.blocks):
            column, years = panel.columns[field.cell, ()], pages.layout.grid.values[field.cell.key]
            top, bottom = (panel.origin + pick(years)[0] for pick in (min, max))
            look = pages.style("entry", number_format(field.cell))
            for (year,), entry in years.items():
                sheet.write(panel.origin + year, column, entry, look)
            sheet.data_validation(top, column, bottom, column, validation(pages, field))
            pages.workbook.define_name(
                pages.layout.names[field.cell], absolute(panel.sheet, column, top, bottom)
            )


def write_years(pages: Pages, obstacles: Mapping[Block, str], *, is_monthly: bool) -> None:
    """A yearly result that Excel cannot express gets a column with the reason."""
    name = GRIDS[is_monthly]
    missing = {x: reason for x, reason in obstacles.items() if x.parameters and x.is_monthly == is_monthly}
    panel = next((panel for panel in pages.layout.panels if panel.sheet == name), None)
    if panel is None and not missing:
        return
    sheet, names = pages.sheet(name), pages.layout.names
    sheet.freeze_panes(3, 1)
    sheet.repeat_rows(0, 2)
    sheet.repeat_columns(0)
    sheet.set_print_scale(70)
    sheet.set_column(0, 0, 7)
    blocks = panel.blocks if panel else []
    for column, block in enumerate([*blocks, *missing], 1):
        sheet.set_column(column, column, _width(names[block]))
    if panel:
        _write_panel(pages, sheet, panel)
        bands = (
            "" if at else BANDS[role]
            for role, band in groupby(blocks, lambda block: block.role)
            for at, _ in enumerate(band)
        )
        pages.texts(sheet, 0, 1, list(bands), "section")
        for column, block in enumerate(blocks, 1):
            if block.role is Role.RESULT:
                last = max(pages.layout.grid.variants[block.key])[0]
                pages.workbook.define_name(
                    names[block], absolute(name, column, panel.origin, panel.origin + last)
                )
    for column, (block, reason) in enumerate(missing.items(), len(blocks) + 1):
        pages.texts(sheet, 0, column, ["Not expressible"], "section")
        pages.texts(sheet, 1, column, [block.description], "about")
        pages.texts(sheet, 2, column, [names[block]], "column")
        pages.texts(sheet, 3, column, [reason], "alarm")
        pages.workbook.define_name(names[block], absolute(name, column, 3))


def write_workings(pages: Pages) -> None:
    for name in (STEPS, BLOCKS):
        if panels := [panel for panel in pages.layout.panels if panel.sheet == name]:
            sheet = pages.sheet(name)
            sheet.freeze_panes(0, 1)
            sheet.set_column(0, 0, 7)
            sheet.set_print_scale(70)
            heads = (head for panel in panels if name == STEPS for head in _heads(pages, panel))
            sheet.set_column(1, max(len(x.columns) for x in panels), max(map(_width, heads), default=_WIDTH))
            for panel in panels:
                _write_panel(pages, sheet, panel)


def _write_panel(pages: Pages, sheet: Worksheet, panel: Panel) -> None:
    layout, (index, *others) = pages.layout, panel.blocks[0].parameters
    down = "month" if panel.blocks[0].is_monthly else index.stem
    pages.texts(sheet, panel.top, 0, [panel.title, *[""] * len(panel.columns)], "section")
    if others:
        across = ", ".join(other.stem for other in others)
        about = f"Down: {down}. Across: {across}. {panel.blocks[0].description}"
        pages.texts(sheet, panel.top + 1, 0, [about], "note")
        for (_, values), column in panel.columns.items():
            for row, (other, value) in enumerate(zip(others, values, strict=True), panel.head):
                sheet.write_number(row, column, value, pages.style("column", f'"{other.stem} = "0'))
    else:
        abouts = [shortened(block.description, _LONGEST_ABOUT) for block in panel.blocks]
        sheet.set_row(panel.top + 1, _ABOUT_HEIGHT)
        pages.texts(sheet, panel.top + 1, 0, ["", *abouts], "about")
        pages.texts(sheet, panel.head, 1, _heads(pages, panel), "column")
    pages.texts(sheet, panel.origin + panel.rows.start - 1, 0, [down], "column")
    origin = panel.origin
    for row in panel.rows:
        sheet.write_number(origin + row, 0, row, pages.style("index"))
    for block in (block for block in panel.blocks if block.role is not Role.INPUT):
        look = pages.style("plain", number_format(block))
        for position in layout.grid.variants[block.key]:
            column = panel.columns[block, position[1:]]
            pages.formula(sheet, origin + position[0], column, (block, position), look)


def _heads(pages: Pages, panel: Panel) -> list[str]:
    """The title of a search already says whose columns these are."""
    if panel.blocks[0].parameters[0].stem == "step":
        return [block.name.rpartition(".")[2] for block in panel.blocks]
    return [pages.layout.names[block] for block in panel.blocks]


def _width(head: str) -> float:
    return max(_WIDTH, 1.15 * len(head) + 1)


def write_tables(pages: Pages) -> None:
    if not pages.layout.tables:
        return
    sheet, keys_written = pages.sheet(TABLES), set()
    sheet.freeze_panes(TABLE_HEAD_ROWS, 0)
    sheet.repeat_rows(0, TABLE_HEAD_ROWS - 1)
    sheet.set_row(1, _ABOUT_HEIGHT)
    for table, place in pages.layout.tables.items():
        rows = TABLE_HEAD_ROWS, TABLE_HEAD_ROWS + len(table.values) - 1
        if place.keys_name not in keys_written:
            keys_written.add(place.keys_name)
            _write_head(pages, sheet, place.keys_column, "", table.key_name)
            sheet.write_column(
                rows[0], place.keys_column, range(table.first, table.last + 1), pages.style("index")
            )
            pages.workbook.define_name(place.keys_name, absolute(TABLES, place.keys_column, *rows))
        _write_head(pages, sheet, place.column, table.title, place.name)
        sheet.set_column(place.column, place.column, _width(place.name))
        places = max(-int(value.as_tuple().exponent) for value in table.values if value is not None)
        look = pages.style("plain", f"0.{'0' * min(places, 10)}" if places > 0 else "0", "right")
        for row, value in enumerate(table.values, rows[0]):
            if value is None:
                sheet.write_string(row, place.column, "no entry", look)
            else:
                sheet.write_number(row, place.column, float(value), look)
        pages.workbook.define_name(place.name, absolute(TABLES, place.column, *rows))


def _write_head(pages: Pages, sheet: Worksheet, column: int, about: str, name: str) -> None:
    pages.texts(sheet, 0, column, ["" if column else TABLES], "section")
    pages.texts(sheet, 1, column, [about], "about")
    pages.texts(sheet, 2, column, [name], "column")
