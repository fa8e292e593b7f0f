"""Writes cells. A tariff's text goes in as a string, whatever it begins with."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from tariffdsl.backends.excel.blocks import Block
from tariffdsl.backends.excel.evaluation import Position
from tariffdsl.backends.excel.layout import Layout
from tariffdsl.backends.excel.printing import Printer
from tariffdsl.backends.excel.styles import Styles
from tariffdsl.base.diagnostics import error

_LONGEST_TEXT = 8000
_LONGEST_FORMULA = 8192


class _Worksheet(Worksheet):  # type: ignore[misc]
    def _xml_formula_element(self, formula: str, result: object, attributes: Sequence[Any] = ()) -> None:
        # XlsxWriter leaves an empty result without a type, and a viewer that does not calculate shows 0.
        if result == "" and ("t", "str") not in attributes:
            attributes = [*attributes, ("t", "str")]
        super()._xml_formula_element(formula, result, attributes)


class Pages:
    def __init__(self, workbook: xlsxwriter.Workbook, layout: Layout) -> None:
        self.workbook, self.layout, self.style = workbook, layout, Styles(workbook)
        self._printer = cache(lambda block, variant: Printer(layout, block, variant))

    def sheet(self, name: str, widths: Sequence[float] = ()) -> Worksheet:
        sheet = self.workbook.add_worksheet(name, _Worksheet)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.set_footer("&L&F, &A&R&P / &N")
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if widths:
            sheet.hide_gridlines(2)
            sheet.fit_to_pages(1, 0)
        return sheet

    def texts(
        self, sheet: Worksheet, row: int, column: int, texts: Sequence[str], style: str = "plain"
    ) -> None:
        for at, text in enumerate(texts, column):
            if text:
                sheet.write_string(row, at, shortened(text, _LONGEST_TEXT), self.style(style))
            elif style not in ("plain", "note"):
                sheet.write_blank(row, at, None, self.style(style))

    def formula(
        self, sheet: Worksheet, row: int, column: int, cell: tuple[Block, Position], look: Any
    ) -> None:
        (block, position), grid = cell, self.layout.grid
        value = grid.values[block.key][position]
        if isinstance(value, str):
            value = self.layout.assembly.labels.get(value, value)
        formula = self._printer(block, grid.variants[block.key][position]).formula(position)
        if len(formula) > _LONGEST_FORMULA:
            message = f"a formula of {block.name} is longer than Excel's {_LONGEST_FORMULA:,} characters"
            raise error(message, "Give its parts names of their own.", block.span)
        sheet.write_formula(row, column, formula, look, "#N/A" if value is None else value)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
