"""Where a command's result goes, and in which format. Nothing arrives there unless the command succeeds."""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import printable, text_table
from tariffdsl.base.writing import deliver, standard_output, writing, writing_to

if TYPE_CHECKING:
    import polars as pl

    from tariffdsl.io.results.writing import Writer

_FORMATS_BY_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet", ".txt": "table"}
_NEVER_TEXT = (".xls", ".xlsm", ".ods", ".tariff")
_MOST_TABLE_ROWS = 5000
_SPOOL = "a temporary file"
FRAME = "frame"


@dataclass(frozen=True)
class Destination:
    """Without a path it is standard output, or with the format FRAME the Python caller."""

    path: Path | None
    format: str
    german: bool = False
    frames: list["pl.DataFrame"] = field(default_factory=list)

    def write(self, text: str) -> None:
        if self.format != FRAME:
            deliver(text, self.path)

    def frame(self) -> "pl.DataFrame | None":
        """The rows that were kept for the caller."""
        if not self.frames:
            return None
        import polars as pl

        return pl.concat(self.frames)


def destination(path: Path | None, kind: str | None = None, csv_style: str | None = None) -> Destination:
    """From the options --output, --format and --csv-style."""
    german = csv_style == "german"
    if path is None:
        return Destination(None, kind or ("csv" if csv_style else "table"), german)
    by_suffix = _FORMATS_BY_SUFFIX.get(path.suffix.lower())
    if by_suffix is None and (kind is None or path.suffix.lower() in _NEVER_TEXT):
        raise error(f"the format of {path} is not known", f"End its name in {', '.join(_FORMATS_BY_SUFFIX)}.")
    if by_suffix and kind not in (None, by_suffix) and by_suffix != "table":
        raise error(f"--format {kind} does not fit {path}", "Leave out --format.")
    return Destination(path, kind or by_suffix or "table", german)


@contextmanager
def open_rows(to: Destination, units: Mapping[str, str]) -> Iterator["Writer"]:
    """`units` decides how a table or an Excel sheet shows each column."""
    if to.format == FRAME:
        yield _Keeper(to.frames)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, _draft(to.path) as file:
        writer = _Named(_writer(to, file, Path(scratch), units), to.path or _SPOOL)
        yield writer
        writer.finish()


def write_rows(to: Destination, frame: "pl.DataFrame", units: Mapping[str, str]) -> None:
    with open_rows(to, units) as writer:
        writer.add(frame)


def write_sheets(to: Destination, frames: Mapping[str, "pl.DataFrame"], units: Mapping[str, str]) -> None:
    """A workbook with a sheet for each frame."""
    from tariffdsl.io.results.writing import ExcelWriter

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, _draft(to.path) as file:
        book = ExcelWriter(file, Path(scratch), units, next(iter(frames)))
        writer = _Named(book, to.path or _SPOOL)
        for position, (title, frame) in enumerate(frames.items()):
            if position:
                book.begin_sheet(title)
            writer.add(frame)
        writer.finish()


def refuse_long_table(rows: int) -> None:
    if rows > _MOST_TABLE_ROWS:
        raise error(
            f"more than {_MOST_TABLE_ROWS:,} rows are too many for a table",
            "Use --format csv, or --output FILE.csv.",
        )


@contextmanager
def _draft(path: Path | None) -> Iterator[BinaryIO]:
    if path is not None:
        with writing(path) as file:
            yield file
        return
    with writing_to(_SPOOL), tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        with standard_output():
            sys.stdout.flush()
            shutil.copyfileobj(spool, sys.stdout.buffer)


@dataclass(frozen=True)
class _Keeper:
    frames: list["pl.DataFrame"]

    def add(self, frame: "pl.DataFrame") -> None:
        self.frames.append(frame)

    def finish(self) -> None:
        pass


@dataclass(frozen=True)
class _Named:
    """With several files open, a failure names the one that it is about."""

    writer: "Writer"
    place: Path | str

    def add(self, frame: "pl.DataFrame") -> None:
        with writing_to(self.place):
            self.writer.add(frame)

    def finish(self) -> None:
        with writing_to(self.place):
            self.writer.finish()


def _writer(to: Destination, file: BinaryIO, scratch: Path, units: Mapping[str, str]) -> "Writer":
    from tariffdsl.io.results import writing

    match to.format:
        case "csv":
            return writing.CsvWriter(file, to.german)
        case "json":
            return writing.JsonWriter(file)
        case "xlsx":
            return writing.ExcelWriter(file, scratch, units)
        case "parquet":
            return writing.ParquetWriter(file, scratch)
    return _TableWriter(file, units)


class _TableWriter:
    def __init__(self, file: BinaryIO, units: Mapping[str, str]) -> None:
        self._file, self._units = file, units
        self._frames: list[pl.DataFrame] = []

    def add(self, frame: "pl.DataFrame") -> None:
        self._frames.append(frame)
        refuse_long_table(sum(part.height for part in self._frames))

    def finish(self) -> None:
        import polars as pl

        self._file.write(printable(frame_table(pl.concat(self._frames), self._units)).encode())


def frame_table(frame: "pl.DataFrame", units: Mapping[str, str]) -> str:
    def shown(cell: object, name: str) -> str:
        if isinstance(cell, float):
            return figure(cell, units.get(name, "number"))
        if isinstance(cell, int) and units.get(name) != "label":
            return f"{cell:,}"
        return "" if cell is None else str(cell)

    rows = ([shown(cell, name) for name, cell in row.items()] for row in frame.iter_rows(named=True))
    alignment = "".join(
        "r" if kind.is_numeric() or units.get(name) == "figure" else "l"
        for name, kind in frame.schema.items()
    )
    return text_table(rows, alignment, frame.columns)
