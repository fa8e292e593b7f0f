"""Writes rows as CSV, JSON, Excel or Parquet, a frame at a time and at full precision."""

import datetime
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, Protocol, cast

import polars as pl

from tariffdsl.base.diagnostics import error

_MOST_EXCEL_ROWS = 1_048_576
_EXCEL_FORMATS = {"money": "#,##0.00", "rate": "0.0000%", "date": "yyyy-mm-dd", "text": "@"}
_LOOKS_LIKE_A_FORMULA = r"^\s*([=@]|[-+].*[^0-9.,\s€%‰])"


class Writer(Protocol):
    """Takes at least one frame, which may be empty. All have the same columns."""

    def add(self, frame: pl.DataFrame) -> None: ...

    def finish(self) -> None: ...


class CsvWriter:
    """German style is what a German Excel opens by double-click: semicolons, decimal commas and a BOM."""

    def __init__(self, file: BinaryIO, german: bool) -> None:
        self._file, self._german, self._first = file, german, True

    def add(self, frame: pl.DataFrame) -> None:
        headers = pl.select(_as_text(pl.lit(pl.Series(frame.columns)))).to_series()
        # Rejected rows of a Parquet file can hold lists and the like.
        frame = frame.with_columns(
            pl.Series(
                column.name, [None if cell is None else str(cell) for cell in column.to_list()], pl.String
            )
            for column in frame
            if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration)
        )
        frame = frame.with_columns(_as_text(pl.col(pl.String))).rename(
            dict(zip(frame.columns, headers, strict=True))
        )
        # Polars would not say why a write fails, so Python does the writing.
        text = io.BytesIO()
        frame.write_csv(
            text,
            include_header=self._first,
            include_bom=self._first and self._german,
            separator=";" if self._german else ",",
            line_terminator="\r\n" if self._german else "\n",
            decimal_comma=self._german,
            date_format="%d.%m.%Y" if self._german else None,
        )
        self._file.write(text.getbuffer())
        self._first = False

    def finish(self) -> None:
        pass


def _as_text(cells: pl.Expr) -> pl.Expr:
    """A leading ' keeps a spreadsheet from running the cell."""
    return cells.str.replace(_LOOKS_LIKE_A_FORMULA, "'$0")


class JsonWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._separator = file, b""
        file.write(b"[")

    def add(self, frame: pl.DataFrame) -> None:
        if frame.height:
            self._file.write(self._separator + frame.write_json()[1:-1].encode())
            self._separator = b","

    def finish(self) -> None:
        self._file.write(b"]\n")


class ParquetWriter:
    """Polars cannot append to a file, so the frames wait on disk and are joined as a stream."""

    def __init__(self, file: BinaryIO, scratch: Path) -> None:
        self._file, self._scratch = file, scratch
        self._parts: list[Path] = []

    def add(self, frame: pl.DataFrame) -> None:
        self._parts.append(self._scratch / f"{len(self._parts)}.parquet")
        part = io.BytesIO()
        frame.write_parquet(part, compression="uncompressed", statistics=False)
        self._parts[-1].write_bytes(part.getbuffer())

    def finish(self) -> None:
        sink = _Sink(self._file)
        pl.scan_parquet(self._parts, glob=False, hive_partitioning=False).sink_parquet(cast(BinaryIO, sink))
        if sink.failure:
            raise sink.failure


class _Sink(io.RawIOBase):
    """Keeps the failure of a write, which Polars would turn into an error of its own."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.failure: OSError | None = None

    def write(self, content: Any) -> int:
        try:
            if self.failure is None:
                self._file.write(content)
        except OSError as problem:
            self.failure = problem
        return len(content)


class ExcelWriter:
    def __init__(
        self, file: BinaryIO, scratch: Path, units: Mapping[str, str], title: str = "Results"
    ) -> None:
        import xlsxwriter

        self._file, self._packed = file, io.BytesIO()
        self._book = xlsxwriter.Workbook(self._packed, {"constant_memory": True, "tmpdir": str(scratch)})
        self._book.use_zip64()
        self.begin_sheet(title)
        self._formats = {unit: self._book.add_format({"num_format": f}) for unit, f in _EXCEL_FORMATS.items()}
        self._units = units

    def begin_sheet(self, title: str) -> None:
        self._sheet, self._rows = self._book.add_worksheet(title), 0

    def add(self, frame: pl.DataFrame) -> None:
        if not self._rows:
            self._write_header(frame.columns)
        if self._rows + frame.height > _MOST_EXCEL_ROWS:
            raise error(
                f"an Excel sheet holds only {_MOST_EXCEL_ROWS:,} rows",
                "Write CSV or Parquet, or take one year with --at.",
            )
        formats = [self._formats.get(self._units.get(name, "")) for name in frame.columns]
        for row, cells in enumerate(frame.iter_rows(), self._rows):
            for column, cell in enumerate(cells):
                if cell is not None:
                    self._write(row, column, cell, formats[column])
        self._rows += frame.height

    def _write_header(self, headers: list[str]) -> None:
        bold = self._book.add_format({"bold": True, "bottom": 1})
        for column, header in enumerate(headers):
            self._sheet.set_column(column, column, max(8 if header == "m" else 16, len(header) + 3))
            self._sheet.write_string(0, column, header, bold)
        self._sheet.freeze_panes(1, 0)
        self._rows = 1

    def _write(self, row: int, column: int, cell: Any, style: Any) -> None:
        if type(cell) in (int, float) and abs(cell) < float("inf"):
            self._sheet.write_number(row, column, cell, style)
        elif type(cell) is datetime.date:
            self._sheet.write_datetime(row, column, cell, self._formats["date"])
        else:
            self._sheet.write_string(row, column, str(cell), self._formats["text"])

    def finish(self) -> None:
        from xlsxwriter.exceptions import FileCreateError

        try:
            self._book.close()
        except FileCreateError as problem:  # It wraps the OSError of one of its temporary files.
            raise problem.args[0] from None
        self._file.write(self._packed.getbuffer())
