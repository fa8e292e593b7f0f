"""Opens a file of contracts: text, a workbook or Parquet, packed or not."""

import io
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec
from tariffdsl.base.decoding import GUESSED_ENCODING, MIXED
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import is_file, read_bytes
from tariffdsl.io.cells.delimited import shortened
from tariffdsl.io.cells.file_formats import format_of
from tariffdsl.io.cells.packing import unpacking
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.codes import codes_by_input
from tariffdsl.io.contracts.conventions import Conventions
from tariffdsl.io.contracts.csv_source import CsvSource
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.frame_source import PLACE, FrameSource
from tariffdsl.io.contracts.frames import is_frame
from tariffdsl.io.contracts.header_units import belied_note, belies_unit, rate_sign, unit_note
from tariffdsl.io.contracts.headers import ID_NAMES, Columns, spellings
from tariffdsl.io.contracts.odd_rows import SAMPLE_ROWS, Likeness
from tariffdsl.io.contracts.parquet_source import ParquetSource
from tariffdsl.io.contracts.source import Rows, Source
from tariffdsl.io.contracts.totals import Totals, Verdicts

BATCH_SIZE = 250_000
_MOST_NAMED_LINES = 5
_MISMATCH = (
    "the row looks like a total, but is not the sum of other rows; "
    "check that none is missing, and give --sum-rows skip or --sum-rows keep"
)


class Portfolio:
    """`notes` grows as columns are matched and batches are read, so show it after both."""

    def __init__(
        self,
        path: Path,
        source: Source,
        specs: Sequence[InputSpec],
        dialect: Dialect,
        also: Sequence[str],
        is_of_parts: bool = False,
    ) -> None:
        self.path, self._source = path, source
        self.expected_rows = source.expected_rows
        self.notes = list(source.notes)
        self._encoding_hint = source.encoding_hint if isinstance(source, CsvSource) else ""
        with self._at_header():
            self._columns = Columns(source.titles, specs, dialect.columns, also)
            number_columns = self._columns.of_numbers()
        self.headers = self._columns.headers
        self.id_column = self._columns.id
        read_all = partial(source.read, self.headers, BATCH_SIZE)
        codes = codes_by_input(dialect.codes, specs) if specs or is_of_parts else {}
        self._conventions = Conventions(dialect, read_all, number_columns, self.id_column, codes, self.notes)
        self._conventions.encoding_hint = self._encoding_hint
        self._sum_rows, self._is_of_parts = dialect.sum_rows, is_of_parts
        self._totals: Totals | None = None
        self._has_noted_totals = False
        if self._encoding_hint:
            self.notes.append(f"{path}: {self._encoding_hint}")
        elif isinstance(source, CsvSource) and source.encoding == MIXED:
            self.notes.append(f"{path} mixes two encodings; what is not UTF-8 is read as Windows-1252")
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
            if isinstance(self._source, FrameSource):
                self._refuse_unsure_rates(self._source, specs, found)
        for spec in specs:
            header = found.get(spec.name, "")
            if belies_unit(header, spec, self._numbers(header)):
                self._conventions.unscaled.add(header)
                notes[notes.index(unit_note(header, spec))] = belied_note(header, spec)
        self.notes += [note for note in notes if note not in self.notes]
        return found

    def batches(self, size: int = BATCH_SIZE) -> Iterator[Batch]:
        """In the file's order, each with at least one row and at most `size`."""
        count = 0
        for rows in self._source.read(self.headers, size):
            if not len(rows := self._without_totals(rows)):
                continue
            batch = self._batch(rows, count)
            if self._is_encoding_guessed and self.id_column:
                self._mention_encoding(batch)
            count += len(rows)
            yield batch

    def _refuse_unsure_rates(
        self, frame: FrameSource, specs: Sequence[InputSpec], headers: Mapping[str, str]
    ) -> None:
        for spec in specs:
            header = headers.get(spec.name, "")
            if (sign := rate_sign(header, spec)) and frame.may_hold_fractions(self.headers.index(header)):
                raise ContractError(
                    f"the column '{header}' is in {sign}, and its numbers may be fractions already; "
                    f"name it {spec.name}, and give 1% as 0.01"
                )

    def _numbers(self, header: str) -> Iterator[NDArray[np.float64]]:
        for rows in self._source.read(self.headers, BATCH_SIZE):
            yield self._batch(rows).values(header, "number")[0]

    def _batch(self, rows: Rows, count_before: int = 0) -> Batch:
        ordinals = np.arange(count_before + 1, count_before + 1 + len(rows))
        return Batch(rows, ordinals, self.id_column, self._source.row_label, self._conventions)

    def _without_totals(self, rows: Rows) -> Rows:
        if self._totals is None:
            self._totals = self._find_totals(rows)
        if not self._totals.concern(self._batch(rows)):
            return rows
        verdicts = self._totals.verdicts
        if not self._has_noted_totals:
            self._mention_totals(verdicts)
            self._has_noted_totals = True
        if len(bad := np.flatnonzero(np.isin(rows.lines, list(verdicts.mismatched)))):
            texts = (";".join(str(cell or "") for cell in cells) for cells in rows.cells[bad].iter_rows())
            broken = {at: (_MISMATCH, text) for at, text in zip(bad.tolist(), texts, strict=True)}
            rows = replace(rows, broken={**rows.broken, **broken})
        is_total = np.isin(rows.lines, list(verdicts.totals))
        return rows.take(np.flatnonzero(~is_total)) if is_total.any() else rows

    def _find_totals(self, first: Rows) -> Totals:
        def read_all(size: int = BATCH_SIZE) -> Iterator[Batch]:
            return map(self._batch, self._source.read(self.headers, size))

        # The verdicts must not depend on the size of the batches.
        is_enough = len(first) >= min(SAMPLE_ROWS, self.expected_rows or SAMPLE_ROWS)
        sample = self._batch(first) if is_enough else next(read_all(SAMPLE_ROWS))
        return Totals(read_all, Likeness(sample, self.id_column, self._columns.kinds()), self._sum_rows)

    def _mention_totals(self, verdicts: Verdicts) -> None:
        if verdicts.doubtful and self._is_of_parts:
            raise error(
                f"{self._places(verdicts.doubtful)} equals the sum of the other rows, and may be their total",
                "Give --sum-rows skip if it is, and --sum-rows keep if it is not.",
            )
        findings = (
            (verdicts.totals, "is taken for the total of other rows, and left out; --sum-rows keep reads it"),
            (verdicts.doubtful, "equals the sum of other rows, and is read; --sum-rows skip leaves it out"),
            (
                verdicts.trailer,
                "holds the sum or the count of the rows above, and is read; --sum-rows skip leaves it out",
            ),
            (
                verdicts.unlabelled,
                "may be a total that does not add up, and is read; --sum-rows skip leaves it out",
            ),
        )
        self.notes += [f"{self._places(lines)} {finding}" for lines, finding in findings if lines]

    def _places(self, labels: Mapping[int, str]) -> str:
        (line, label), *others = sorted(labels.items())
        lines = ", ".join(str(line) for line, _ in others[:_MOST_NAMED_LINES])
        more = f" and {len(others) - _MOST_NAMED_LINES:,} more" * (len(others) > _MOST_NAMED_LINES)
        details = [f"'{shortened(label)}'"] * bool(label) + [f"like {lines}{more}"] * bool(others)
        return f"{self._source.row_label} {line}" + (f" ({'; '.join(details)})" if details else "")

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
            texts = [*str(problem).split("\n"), *filter(None, [self._encoding_hint])]
            raise ContractError("\n".join(f"{place}: {text}" for text in texts)) from None


def open_portfolio(
    contracts: Any,
    specs: Sequence[InputSpec],
    dialect: Dialect,
    also: Sequence[str] = (),
    is_of_parts: bool = False,
) -> Portfolio:
    """`contracts` is a path or a frame. `specs` and the names in `also` find the header among title rows.

    Among the parts of a whole, a row too many changes every share, so one that may be a total is refused.
    """
    if is_frame(contracts):
        if dialect.sheet is not None:
            raise error("a frame has no sheets", "Leave out sheet.")
        return Portfolio(Path(PLACE), FrameSource(contracts), specs, dialect, also, is_of_parts)
    path = Path(contracts)
    inputs = [name for spec in specs for name in (*spec.names, spec.description)]
    expected = [*inputs, *also, *ID_NAMES, *dialect.columns.values()]
    names = {spelling for name in expected for spelling in spellings(name)}
    return Portfolio(path, _source(path, names, dialect), specs, dialect, also, is_of_parts)


def _source(path: Path, names: Collection[str], dialect: Dialect) -> Source:
    # A pipe can be read only once.
    file = path if is_file(path) else read_bytes(path)
    open_packed = partial(_opened, file)
    try:
        open_file = unpacking(open_packed, str(path))
        with open_file() as stream:
            kind = format_of(stream.read(8))
    except OSError as problem:
        raise error(
            f"cannot read {path}: {problem.strerror}", "Check the path and its permissions."
        ) from None
    if kind == "workbook":
        from tariffdsl.io.contracts.sheet_source import SheetSource

        with open_file() as stream:
            return SheetSource(stream.read(), str(path), names, dialect.sheet)
    if dialect.sheet is not None:
        raise error(f"{path} is not a workbook, and has no sheets", "Leave out --sheet.")
    if kind == "parquet":
        if open_file is not open_packed:
            with open_file() as stream:
                file = stream.read()
        return ParquetSource(file, str(path))
    return CsvSource(open_file, str(path), names, dialect.encoding)


def _opened(file: Path | bytes) -> BinaryIO:
    return io.BytesIO(file) if isinstance(file, bytes) else file.open("rb")
