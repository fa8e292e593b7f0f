"""Where a command's rows go, and in which format. Nothing arrives there unless the command succeeds."""

import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import printable, text_table
from tariffdsl.base.writing import writing

if TYPE_CHECKING:
    import polars as pl

    from tariffdsl.io.results.writing import Writer

_FORMATS_BY_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".parquet": "parquet", ".txt": "table"}
_NEVER_TEXT = (".xls", ".xlsm", ".ods", ".tariff")
_MOST_TABLE_ROWS = 5000


@dataclass(frozen=True)
class Destination:
    """Without a path, it is standard output."""

    path: Path | None
    format: str
    german: bool = False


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


def refuse_overwriting(contracts: Path | None, outputs: Mapping[str, Path | None]) -> None:
    """`outputs` has the file of each option that writes one."""
    taken = {contracts.resolve(): "the contracts"} if contracts else {}
    for option, path in outputs.items():
        if path and path.resolve() in taken:
            raise error(f"{option} would overwrite {taken[path.resolve()]} in {path}", "Choose another file.")
        if path and path.is_dir():
            raise error(f"{option} names the folder {path}", "Give the name of a file.")
        if path:
            taken[path.resolve()] = f"the result of {option}"


@contextmanager
def open_rows(to: Destination, units: Mapping[str, str]) -> Iterator["Writer"]:
    """`units` decides how a table or an Excel sheet shows each column."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, _draft(to.path) as file:
        writer = _writer(to, file, Path(scratch), units)
        yield writer
        writer.finish()


def write_rows(to: Destination, frame: "pl.DataFrame", units: Mapping[str, str]) -> None:
    with open_rows(to, units) as writer:
        writer.add(frame)


@contextmanager
def _draft(path: Path | None) -> Iterator[BinaryIO]:
    if path is not None:
        with writing(path) as file:
            yield file
        return
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        sys.stdout.flush()
        shutil.copyfileobj(spool, sys.stdout.buffer)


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
        if sum(part.height for part in self._frames) > _MOST_TABLE_ROWS:
            raise error(
                f"more than {_MOST_TABLE_ROWS:,} rows are too many for a table",
                "Use --format csv, or --output FILE.csv.",
            )

    def finish(self) -> None:
        import polars as pl

        self._file.write(printable(frame_table(pl.concat(self._frames), self._units)).encode())


def frame_table(frame: "pl.DataFrame", units: Mapping[str, str]) -> str:
    def shown(cell: object, name: str) -> str:
        if isinstance(cell, float):
            return figure(cell, units.get(name, "number"))
        return "" if cell is None else f"{cell:,}" if isinstance(cell, int) else str(cell)

    rows = ([shown(cell, name) for name, cell in row.items()] for row in frame.iter_rows(named=True))
    alignment = "".join("r" if kind.is_numeric() else "l" for kind in frame.dtypes)
    return text_table(rows, alignment, frame.columns)
