"""Opens a file of contracts: CSV, a workbook or Parquet."""

import io
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec
from tariffdsl.base.decoding import GUESSED_ENCODING
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import is_file, read_bytes
from tariffdsl.io.cells.file_formats import format_of
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.conventions import Conventions
from tariffdsl.io.contracts.csv_source import CsvSource
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.headers import ID_NAMES, Columns, spellings
from tariffdsl.io.contracts.parquet_source import ParquetSource
from tariffdsl.io.contracts.source import Source

BATCH_SIZE = 250_000


class Portfolio:
    """`notes` grows as columns are matched and batches are read, so show it after both."""

    def __init__(
        self, path: Path, source: Source, specs: Sequence[InputSpec], dialect: Dialect, also: Sequence[str]
    ) -> None:
        self.path, self._source = path, source
        self.expected_rows = source.expected_rows
        self.notes = list(source.notes)
        with self._at_header():
            self._columns = Columns(source.titles, specs, dialect.columns, also)
            number_columns = self._columns.of_numbers()
        self.headers = self._columns.headers
        self.id_column = self._columns.id
        read_all = partial(source.read, self.headers, BATCH_SIZE)
        self._conventions = Conventions(dialect, read_all, number_columns, self.id_column)
        self._is_encoding_guessed = (
            isinstance(source, CsvSource) and source.encoding == GUESSED_ENCODING and not dialect.encoding
        )

    def column_named(self, names: Sequence[str]) -> str | None:
        """The header for the first of these names that the file has.

        Ask before `input_columns`, which then does not count that column as unused.
        """
        with self._at_header():
            return self._columns.named(names)

    def input_columns(self, specs: Sequence[InputSpec], given: Collection[str]) -> dict[str, str]:
        """The header for each input that has one. `given` names the inputs that all contracts share."""
        with self._at_header():
            found, notes = self._columns.of_inputs(specs, given)
        self.notes += [note for note in notes if note not in self.notes]
        return found

    def batches(self, size: int = BATCH_SIZE) -> Iterator[Batch]:
        """In the file's order, each with at least one row and at most `size`."""
        count = 0
        for rows in self._source.read(self.headers, size):
            ordinals = np.arange(count + 1, count + 1 + len(rows))
            batch = Batch(rows, ordinals, self.id_column, self._source.row_label, self._conventions)
            if self._is_encoding_guessed and self.id_column:
                self._mention_encoding(batch)
            count += len(rows)
            yield batch

    def _mention_encoding(self, batch: Batch) -> None:
        if len(unsure := batch.ids.filter(batch.ids.str.contains("[^[:ascii:]]"))):
            self._is_encoding_guessed = False
            self.notes.append(
                f"{self.path} is read as Windows-1252; if the id '{unsure[0]}' looks wrong, give --encoding"
            )

    @contextmanager
    def _at_header(self) -> Iterator[None]:
        line = self._source.header_line
        place = self.path if line is None else f"{self._source.row_label} {line}"
        try:
            yield
        except ContractError as problem:
            raise ContractError("\n".join(f"{place}: {text}" for text in str(problem).split("\n"))) from None


def open_portfolio(
    path: Path, specs: Sequence[InputSpec], dialect: Dialect, also: Sequence[str] = ()
) -> Portfolio:
    """The inputs in `specs` and the names in `also` serve to find the header among title rows."""
    inputs = [name for spec in specs for name in (*spec.names, spec.description)]
    expected = [*inputs, *also, *ID_NAMES, *dialect.columns.values()]
    names = {spelling for name in expected for spelling in spellings(name)}
    return Portfolio(path, _source(path, names, dialect), specs, dialect, also)


def _source(path: Path, names: Collection[str], dialect: Dialect) -> Source:
    # A pipe can be read only once.
    file = path if is_file(path) else read_bytes(path)
    try:
        with _opened(file) as stream:
            kind = format_of(stream.read(8))
    except OSError as problem:
        raise error(
            f"cannot read {path}: {problem.strerror}", "Check the path and its permissions."
        ) from None
    if kind == "workbook":
        from tariffdsl.io.contracts.sheet_source import SheetSource

        with _opened(file) as stream:
            return SheetSource(stream.read(), str(path), names, dialect.sheet)
    if dialect.sheet is not None:
        raise error(f"{path} is not a workbook, and has no sheets", "Leave out --sheet.")
    if kind == "parquet":
        return ParquetSource(file, str(path))
    return CsvSource(partial(_opened, file), str(path), names, dialect.encoding)


def _opened(file: Path | bytes) -> BinaryIO:
    return io.BytesIO(file) if isinstance(file, bytes) else file.open("rb")
