"""A workbook and its sheets: .xlsx, .xlsm, .xls and .ods."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.limits import MAX_COLUMNS
from tariffdsl.io.cells.delimited import PADDING, Merged, Row
from tariffdsl.io.cells.file_formats import ZIP_START
from tariffdsl.io.cells.numbers import StoredNumber
from tariffdsl.io.cells.packing import UNPACKING_FAULTS, most_unpacked, too_large
from tariffdsl.io.cells.workbooks.book import CELLS, Book, TooManyCellsError
from tariffdsl.io.cells.workbooks.formats import as_shown
from tariffdsl.io.cells.workbooks.ods import OdsBook
from tariffdsl.io.cells.workbooks.xls import XlsBook
from tariffdsl.io.cells.workbooks.xlsx import XlsxBook

_SLICE = 500_000
_DAMAGE = (
    *UNPACKING_FAULTS,
    *(ElementTree.ParseError, LookupError, ValueError, TypeError, OverflowError, pl.exceptions.PolarsError),
)


@dataclass(frozen=True)
class Sheet:
    """`cells` has a row for each filled one: its line, column, text, number and the unit of its format."""

    place: str
    cells: pl.DataFrame
    merged: list[Merged]
    most_cells: int

    def lines(self) -> NDArray[np.int64]:
        """Those that hold anything."""
        return np.unique(self.cells["line"].rle().struct.field("value").to_numpy()).astype(np.int64)

    def rows(self, lines: NDArray[np.int64]) -> list[Row]:
        """All from column A to the last one that any of them fills."""
        cells = pl.concat(self._in(lines))
        width = int(cells["column"].to_numpy().max(initial=-1)) + 1
        self._check_size(len(lines) * width // 4)  # An empty cell in a list costs little.
        rows = {line: [""] * width for line in lines.tolist()}
        for line, column, text, number, unit in cells.iter_rows():
            rows[line][column] = text if number is None else _stored(text, number, unit)
        return [Row(line, row, "row") for line, row in rows.items()]

    def columns(self, lines: NDArray[np.int64]) -> dict[int, pl.DataFrame]:
        """For each column that these lines fill, its text, number and unit in each of them."""
        parts: dict[int, list[pl.DataFrame]] = defaultdict(list)
        for cells in self._in(lines):
            for part in cells.partition_by("column"):
                parts[part["column"][0]].append(part.drop("column"))
        self._check_size(len(lines) * len(parts) // 2)
        every, columns = pl.DataFrame({"line": lines}, {"line": pl.Int32}), {}
        for number in list(parts):
            part = pl.concat(parts.pop(number), rechunk=True)
            if not np.array_equal(part["line"].to_numpy(), lines):
                part = every.join(part.unique("line", keep="last"), "line", "left", maintain_order="left")
            columns[number] = part.drop("line")
        return columns

    def _in(self, lines: NDArray[np.int64]) -> Iterator[pl.DataFrame]:
        """The cells of these lines, a slice at a time, since a copy of all would double the memory."""
        yield self.cells.clear()
        for cells in self.cells.iter_slices(_SLICE):
            yield cells.filter(np.isin(cells["line"].to_numpy(), lines))

    def _check_size(self, count: int) -> None:
        if count > self.most_cells:
            raise _too_many_cells(self.place, self.most_cells)


def _stored(text: str, number: float, unit: str | None) -> StoredNumber:
    stored = StoredNumber(repr(number).removesuffix(".0"))
    if text.endswith(("%", "‰")):
        stored.unit, stored.is_fraction = unit or "", unit is None
    return stored


def _too_many_cells(place: str, most: int) -> TariffError:
    return error(
        f"{place} is larger than the limit of {most:,} cells",
        "Delete the rows and columns that are not needed, or save the sheet as CSV.",
    )


class Workbook:
    def __init__(self, content: bytes, place: str, most_cells: int) -> None:
        self._place, self._most_cells = place, most_cells
        with self._refusing(place):
            self._book = self._open(content)
        # Whether each sheet is visible, by its name.
        self.sheets = self._book.sheets

    def place(self, name: str) -> str:
        return f"{self._place}, sheet {name}" if len(self.sheets) > 1 else self._place

    def sheet(self, name: str, first_lines: int | None = None) -> Sheet:
        """With `first_lines`, reading may stop after so many filled rows."""
        merged: list[Merged] = []
        parts, count, lines = [as_shown(pl.DataFrame(schema=CELLS), False)], 0, 0
        with self._refusing(self.place(name)):
            for cells in self._book.cells(name, merged, self._most_cells):
                cells = cells.with_columns(pl.col("text").str.strip_chars(PADDING))
                cells = cells.filter(pl.col("number").is_not_null() | (pl.col("text") != ""))
                count, lines = count + len(cells), lines + cells["line"].n_unique()
                if count > self._most_cells or (cells["column"] >= MAX_COLUMNS).any():
                    raise TooManyCellsError
                parts.append(as_shown(cells, self._book.counts_from_1904))
                if first_lines is not None and lines > first_lines:
                    break
        return Sheet(self.place(name), pl.concat(parts), merged, self._most_cells)

    def _open(self, content: bytes) -> Book:
        if not content.startswith(ZIP_START):
            return XlsBook(content)
        archive, limit = zipfile.ZipFile(io.BytesIO(content)), most_unpacked(len(content))
        # zipfile never gives more of a part than the size that it states.
        if sum(part.file_size for part in archive.infolist()) > limit:
            raise too_large(self._place, limit)
        return OdsBook(archive) if "content.xml" in archive.namelist() else XlsxBook(archive)

    @contextmanager
    def _refusing(self, place: str) -> Iterator[None]:
        try:
            yield
        except TooManyCellsError:
            raise _too_many_cells(place, self._most_cells) from None
        except TariffError:
            raise
        except _DAMAGE:
            raise error(
                f"{self._place} cannot be opened as a workbook",
                "Save it again as .xlsx without a password. If it is a ZIP archive, unpack it.",
            ) from None
