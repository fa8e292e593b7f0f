"""The cells of a workbook's sheets: .xlsx, .xlsm, .xls and .ods."""

import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from xml.etree import ElementTree

import fastexcel
import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import folded
from tariffdsl.io.cells.delimited import PADDING, Row, trimmed
from tariffdsl.io.cells.numbers import StoredNumber
from tariffdsl.io.cells.vectorised import as_texts
from tariffdsl.io.cells.workbook_formats import Shown, is_percentage, padded, special_cells

_DAMAGE = (fastexcel.FastExcelError, zipfile.BadZipFile, ElementTree.ParseError, LookupError, ValueError)


@dataclass(frozen=True)
class Sheet:
    """`texts` has every cell from A1 on. `numbers` has those stored as numbers, and null for the rest."""

    name: str
    texts: pl.DataFrame
    numbers: pl.DataFrame

    def filled(self) -> NDArray[np.intp]:
        """The positions of the rows that hold anything."""
        is_filled = np.zeros(len(self.texts), bool)
        for column in self.texts:
            is_filled |= (column.str.strip_chars(PADDING) != "").fill_null(False).to_numpy()
        return np.flatnonzero(is_filled)

    def rows(self, positions: NDArray[np.intp]) -> list[Row]:
        texts, numbers = self.texts[positions].rows(), self.numbers[positions].rows()
        return [
            Row(at + 1, list(map(_cell, *pair)), "row")
            for at, *pair in zip(positions.tolist(), texts, numbers, strict=True)
        ]


def _cell(text: str | None, number: float | None) -> str:
    return trimmed(text or "") if number is None else StoredNumber(repr(number).removesuffix(".0"))


class Workbook:
    def __init__(self, content: bytes, place: str) -> None:
        self._content, self._place = content, place
        self._written: dict[str, fastexcel.ExcelSheet] = {}
        with self._refusing_damage():
            self._reader = fastexcel.read_excel(content)
        self.names: list[str] = self._reader.sheet_names

    def find(self, wanted: str) -> str | None:
        """The name of the sheet that is spelled so, in any case and spacing."""
        fits = [name for name in self.names if name == wanted]
        fits = fits or [name for name in self.names if folded(name) == folded(wanted)]
        return fits[0] if len(fits) == 1 else None

    def visible(self) -> list[str]:
        with self._refusing_damage():
            return [name for name in self.names if self._as_text(name).visible == "visible"]

    def preview(self, name: str) -> Sheet:
        """The sheet as rough text, which is quicker to load."""
        with self._refusing_damage():
            texts = _from_column_a(self._as_text(name))
        return Sheet(name, texts, texts.cast(pl.Float64, strict=False).clear(len(texts)))

    def sheet(self, name: str) -> Sheet:
        # fastexcel gives a column one type. As text, a number is cut to nine decimals, and as a number,
        # the text 100.000 is a hundred. But no text loads as a truth value, which tells the two apart.
        with self._refusing_damage():
            written = _from_column_a(self._as_text(name))
            floats, truths = (_from_column_a(self._load(name, kind)) for kind in ("float", "boolean"))
            special = list(special_cells(self._content, name))
        texts, numbers = {}, {}
        for text, number, truth in zip(written, floats, truths, strict=True):
            is_number = truth.is_not_null() & ~text.is_in(["true", "false"])
            numbers[text.name] = number.cast(pl.Float64).set(~is_number.fill_null(False), None)
            is_number = numbers[text.name].is_not_null()
            texts[text.name] = as_texts(numbers[text.name]).zip_with(
                is_number, text.str.strip_suffix(" 00:00:00")
            )
        return _as_shown(Sheet(name, pl.DataFrame(texts), pl.DataFrame(numbers)), special)

    def _as_text(self, name: str) -> fastexcel.ExcelSheet:
        if name not in self._written:
            self._written[name] = self._load(name, "string")
        return self._written[name]

    def _load(self, name: str, kind: fastexcel.DType) -> fastexcel.ExcelSheet:
        return self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE:
            raise error(
                f"{self._place} cannot be opened as a workbook",
                "Save it again as .xlsx without a password. If it is a ZIP archive, unpack it.",
            ) from None


def _from_column_a(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
    if not sheet.width:
        return pl.DataFrame()
    frame = sheet.to_polars()
    blank = pl.repeat(None, len(frame), dtype=pl.String, eager=True)
    columns = [*[blank] * sheet.selected_columns[0].absolute_index, *frame]
    return pl.DataFrame({str(at): column for at, column in enumerate(columns)})


def _as_shown(sheet: Sheet, special: Iterable[Shown]) -> Sheet:
    by_column: dict[int, list[Shown]] = defaultdict(list)
    for cell in special:
        if cell.error or (cell.row < sheet.texts.height and cell.column < sheet.texts.width):
            by_column[cell.column].append(cell)
    # Formulas without results may lie outside of what fastexcel takes for the sheet.
    height = max([sheet.texts.height, *(cells[-1].row + 1 for cells in by_column.values())])
    width = max([sheet.texts.width, *(at + 1 for at in by_column)])
    texts = _enlarged(sheet.texts, height, width, pl.String())
    numbers = _enlarged(sheet.numbers, height, width, pl.Float64())
    for at, cells in by_column.items():
        rows = [cell.row for cell in cells]
        text, number = texts.to_series(at).clone(), numbers.to_series(at).clone()
        texts = texts.with_columns(text.scatter(rows, list(map(_shown, cells, text[rows], number[rows]))))
        if errors := [cell.row for cell in cells if cell.error]:
            numbers = numbers.with_columns(number.scatter(errors, None))
    return Sheet(sheet.name, texts, numbers)


def _enlarged(frame: pl.DataFrame, height: int, width: int, dtype: pl.DataType) -> pl.DataFrame:
    columns = [*frame, *(pl.Series(str(at), [], dtype) for at in range(frame.width, width))]
    return pl.DataFrame([column.extend_constant(None, height - len(column)) for column in columns])


def _shown(cell: Shown, text: str | None, number: float | None) -> str | None:
    if cell.error or number is None:
        return cell.error or text
    if is_percentage(cell.format):
        return f"{Decimal(repr(number)).scaleb(2):f}%"
    return padded(int(number), cell.format) if number >= 0 and number.is_integer() else text
