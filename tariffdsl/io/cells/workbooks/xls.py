"""The cells of a workbook of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import polars as pl
import xlrd  # type: ignore[import-untyped]

from tariffdsl.io.cells.delimited import Merged
from tariffdsl.io.cells.workbooks.book import Cell, in_frames
from tariffdsl.io.cells.workbooks.formats import BUILT_IN


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except Exception as problem:  # xlrd meets damage with assertions and whatever else happens to fail.
        raise ValueError(str(problem)) from None


class XlsBook:
    def __init__(self, content: bytes) -> None:
        with _reporting_damage():
            self._book = book = xlrd.open_workbook(
                file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        self.sheets = {sheet.name: not sheet.visibility for sheet in book.sheets()}
        self.counts_from_1904 = bool(book.datemode)
        own = {str(key): item.format_str for key, item in book.format_map.items() if item.format_str}
        self._codes = [(BUILT_IN | own).get(str(style.format_key)) for style in book.xf_list]

    def cells(self, name: str, merged: list[Merged], most: int) -> Iterator[pl.DataFrame]:
        sheet = self._book.sheet_by_name(name)
        merged += [Merged(top + 1, below, left, right - 1) for top, below, left, right in sheet.merged_cells]
        return in_frames(
            self._cell(row + 1, column, cell)
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
            if cell.value != ""
        )

    def _cell(self, line: int, column: int, cell: Any) -> Cell:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return Cell(line, column, None, cell.value, self._codes[cell.xf_index])
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Cell(line, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return Cell(line, column, "true" if cell.value else "false")
        return Cell(line, column, cell.value)
