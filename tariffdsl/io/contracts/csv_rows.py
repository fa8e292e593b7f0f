"""Cuts blocks of CSV into rows. Polars splits the regular lines, and the csv module the few others."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np
import polars as pl

from tariffdsl.io.cells.delimited import PADDING, cells_of, has_open_quote, records, trimmed
from tariffdsl.io.contracts.source import Rows

# A pattern that counts more cells than this is too large to compile.
_MOST_COUNTED = 300
_MOST_LINES_OF_A_ROW = 500


class _Record(NamedTuple):
    cells: list[str]
    line_count: int
    fault: str = ""


class Splitter:
    """A row has one cell for each header, and may have empty ones after them, up to `most_cells`."""

    def __init__(self, delimiter: str, headers: Sequence[str], most_cells: int) -> None:
        self._delimiter, self._headers, self._most_cells = delimiter, headers, most_cells
        self._width = len(headers)
        sign = rf"\x{{{ord(delimiter):x}}}"
        cell = rf'(?:[^"\n{sign}]*|"(?:[^"\n]|"")*")'
        self._is_wide = self._width > _MOST_COUNTED
        spare = min(most_cells - self._width, _MOST_COUNTED)
        count = "*" if self._is_wide else rf"{{{self._width - 1}}}(?:{sign} *){{0,{spare}}}"
        self._regular = rf"{cell}(?:{sign}{cell}){count}"
        self._blank = rf'(?:[{PADDING}{sign}&&[^\n]]|"")*'

    def split(self, text: str, first: int, is_end: bool) -> tuple[Rows, str]:
        """The rows of whole lines from number `first` on, and the lines of one that goes on after them."""
        if text.isspace():
            return Rows(self._frame(""), np.arange(0)), ""
        block = pl.Series([text])
        is_plain = not self._is_wide and block.str.contains(rf"\A(?:{self._regular}\n)*\z")[0]
        if is_plain and not block.str.contains(rf"(?:\A|\n){self._blank}\n")[0]:
            cells = self._frame(text)
            return Rows(cells, np.arange(first, first + len(cells))), ""
        return self._split_by_line(text.split("\n")[:-1], first, is_end)

    def _split_by_line(self, lines: list[str], first: int, is_end: bool) -> tuple[Rows, str]:
        series = pl.Series(lines, dtype=pl.String)
        is_row = ~series.str.contains(f"^{self._blank}$").to_numpy()
        is_odd = is_row & ~series.str.contains(f"^{self._regular}$").to_numpy()
        if self._is_wide:
            delimiters = series.str.replace_all('"[^"]*"', "").str.count_matches(
                self._delimiter, literal=True
            )
            is_odd |= is_row & (delimiters != self._width - 1).to_numpy()
        faults: dict[int, tuple[str, str]] = {}
        rest = ""
        for at in np.flatnonzero(is_odd).tolist():
            if not is_row[at]:
                continue
            record = self._record(lines, at, is_end)
            if record is None:
                is_row[at:], rest = False, "\n".join([*lines[at:], ""])
                break
            after = at + record.line_count
            is_row[at + 1 : after] = False
            if fault := record.fault or self._miscount(record.cells):
                faults[at] = fault, "\n".join(lines[at:after])
            lines[at] = self._regular_line(record.cells)
        kept = np.flatnonzero(is_row)
        broken = dict(zip(np.searchsorted(kept, list(faults)).tolist(), faults.values(), strict=True))
        cells = self._frame("\n".join([*compress(lines, is_row.tolist()), ""]))
        return Rows(cells, kept + first, broken=broken), rest

    def _record(self, lines: list[str], start: int, is_end: bool) -> _Record | None:
        """The row that begins at this line, or None if the lines run out before it ends."""
        end = start

        def following() -> Iterator[str]:
            nonlocal end
            while (end := end + 1) <= len(lines):
                if end - start > _MOST_LINES_OF_A_ROW:
                    raise csv.Error
                yield lines[end - 1] + "\n"

        with suppress(csv.Error):
            cells = next(records(following(), self._delimiter))
            if end > len(lines) and not is_end:
                return None
            if end == start + 1:
                return _Record(cells, 1)
            if end <= len(lines) and not has_open_quote(cells, self._delimiter):
                # A quotation mark that opens a cell further down must not close this one.
                next(records((f"{line}\n" for line in lines[start:end]), self._delimiter, strict=True))
                return _Record(cells, end - start)
        fault = "a quotation mark is not closed; close it or remove it"
        return _Record(cells_of(lines[start], self._delimiter), 1, fault)

    def _miscount(self, cells: list[str]) -> str:
        """With a cell too many or too few, the others may stand in the wrong columns."""
        if self._width <= len(cells) <= self._most_cells and not any(map(trimmed, cells[self._width :])):
            return ""
        return (
            f"the row has {len(cells)} cells and the header {self._width}; "
            "give one per column, and put a number with a comma in quotation marks"
        )

    def _regular_line(self, cells: list[str]) -> str:
        fitted = [*cells, *[""] * self._width][: self._width]
        return self._delimiter.join('"' + cell.replace('"', '""') + '"' for cell in fitted)

    def _frame(self, text: str) -> pl.DataFrame:
        header = self._delimiter.join(f"c{at}" for at in range(self._width))
        frame = pl.read_csv(
            f"{header}\n{text}".encode(),
            separator=self._delimiter,
            infer_schema=False,
            truncate_ragged_lines=True,
        )
        frame.columns = list(self._headers)
        return frame
