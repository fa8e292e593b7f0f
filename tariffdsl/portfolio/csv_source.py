"""Reads a CSV file in blocks. Polars splits the regular lines, and the csv module the few others."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np
import polars as pl

from tariffdsl.diagnostics import error
from tariffdsl.portfolio.source import (
    MOST_FOOT_ROWS,
    MOST_TITLE_ROWS,
    Rows,
    empty_file,
    find_foot,
    find_header,
    foot_notes,
)
from tariffdsl.text.decoding import likely_encodings
from tariffdsl.text.grid import PADDING, Row, find_delimiter, has_open_quote, split_rows, trimmed

_BLOCK_CHARACTERS = 8_000_000
_SAMPLE_CHARACTERS = 200_000


class _Record(NamedTuple):
    cells: list[str]
    line_count: int
    fault: str = ""


class CsvSource:
    def __init__(
        self, open_file: Callable[[], BinaryIO], place: str, names: Collection[str], encoding: str | None
    ) -> None:
        self._open, self.row_label = open_file, f"{place}, line"
        self.encoding, head, tail, line_count = self._survey(place, encoding)
        self._delimiter = find_delimiter(head)
        top = self._first_rows(head, place)
        header = find_header(top, names)
        self._width = max(at for at, cell in enumerate(header.cells) if cell) + 1
        self._header_cells = len(header.cells)
        # Some exports end every row with a delimiter. An extra comma may as well come from 100,000.
        below = [row for row in top if row.line > header.line]
        foot = find_foot(self._last_rows(tail, line_count), header)
        self._last_line = foot[0].line - 1 if foot else line_count
        widths = {len(row.cells) for row in below if row.line <= self._last_line}
        is_padded = self._delimiter != "," and len(widths) == 1
        self._most_cells = max(self._header_cells, *widths) if is_padded else self._header_cells
        self._first_line = header.line + 1 + sum(cell.count("\n") for cell in self._raw_cells(head, header))
        self.titles = header.cells[: self._width]
        self.header_line: int | None = header.line
        self.expected_rows: int | None = max(0, self._last_line - self._first_line + 1)
        self.notes = foot_notes(foot, self.row_label)

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        line, held = 1, ""
        for block in self._blocks(self.encoding):
            lines = _lines(held + block)
            skipped = min(max(0, self._first_line - line), len(lines))
            lines, line = lines[skipped : max(0, self._last_line - line + 1)], line + skipped
            rows, done = self._split(lines, line, headers, line + len(lines) > self._last_line)
            yield from rows.in_parts(size)
            line, held = line + done, "".join(f"{text}\n" for text in lines[done:])
            if line > self._last_line:
                return

    def _blocks(self, encoding: str) -> Iterator[str]:
        """Whole lines, each with a line feed at its end."""
        with io.TextIOWrapper(self._open(), encoding) as file:
            while block := file.read(_BLOCK_CHARACTERS) + file.readline():
                yield block if block.endswith("\n") else block + "\n"

    def _survey(self, place: str, stated: str | None) -> tuple[str, str, str, int]:
        """The encoding, which the last byte may decide, the text's start and end, and its number of lines."""
        with self._open() as file:
            encodings = likely_encodings(file.read(2000), stated)
        for encoding in encodings:
            head, tail, line_count = "", "", 0
            with suppress(UnicodeError):
                for block in self._blocks(encoding):
                    if "\0" in block:
                        break
                    head += block[: _SAMPLE_CHARACTERS - len(head)]
                    tail = (tail + block[-_SAMPLE_CHARACTERS:])[-_SAMPLE_CHARACTERS:]
                    line_count += block.count("\n")
                else:
                    return encoding, head, tail, line_count
        raise error(
            f"{place} is not a text file in {stated or 'a known encoding'}",
            "Save it as CSV in UTF-8, or name its encoding, such as --encoding cp850.",
        )

    def _first_rows(self, head: str, place: str) -> list[Row]:
        rows: list[Row] = []
        try:
            rows.extend(islice(split_rows(head, self._delimiter, place), MOST_TITLE_ROWS))
        except ValueError:
            if not rows:  # Further down, it is the fault of one row.
                raise
        if not rows:
            raise empty_file(place)
        return rows

    def _last_rows(self, tail: str, line_count: int) -> list[Row]:
        lines = tail.split("\n")[:-1]
        numbered = list(enumerate(lines, line_count - len(lines) + 1))
        rows: list[Row] = []
        for line, text in reversed(numbered):
            if text.count('"') % 2 or len(rows) == MOST_FOOT_ROWS:
                break
            if any(cells := list(map(trimmed, self._cells(text)))):
                rows.insert(0, Row(line, cells))
        return rows

    def _raw_cells(self, head: str, row: Row) -> list[str]:
        return next(self._reader(islice(io.StringIO(head), row.line - 1, None)))

    def _reader(self, lines: Iterator[str], strict: bool = False) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=strict)

    def _cells(self, line: str) -> list[str]:
        try:
            return next(self._reader(iter([line])), [])
        except csv.Error:
            return line.split(self._delimiter)

    def _split(self, lines: pl.Series, first: int, headers: Sequence[str], is_end: bool) -> tuple[Rows, int]:
        """The rows, and how many lines they take. A quoted cell may go on in the next block."""
        delimiter = re.escape(self._delimiter) if self._delimiter in r"|.^$*+?()[]{}\-" else self._delimiter
        cell = rf'(?:[^"{delimiter}]*|"(?:[^"]|"")*")'
        padding = rf"(?:{delimiter} *){{0,{self._most_cells - self._width}}}"
        is_regular = lines.str.contains(rf"^{cell}(?:{delimiter}{cell}){{{self._width - 1}}}{padding}$")
        is_row = ~lines.str.contains(rf'^(?:[{PADDING}{delimiter}]|"")*$').to_numpy()
        odd = np.flatnonzero(is_row & ~is_regular.to_numpy()).tolist()
        texts, done, after = lines.to_list() if odd else [], len(lines), 0
        mended: dict[int, str] = {}
        faults: dict[int, tuple[str, str]] = {}
        for at in odd:
            if at < after:
                continue
            record = self._record(texts, at, is_end)
            if record is None:
                is_row[at:], done = False, at
                break
            after = at + record.line_count
            is_row[at + 1 : after] = False
            mended[at] = self._regular_line(record.cells)
            if fault := record.fault or self._miscount(record.cells):
                faults[at] = fault, "\n".join(texts[at:after])
        if mended:
            lines = lines.clone().scatter(list(mended), list(mended.values()))
        kept = np.flatnonzero(is_row)
        broken = dict(zip(np.searchsorted(kept, list(faults)).tolist(), faults.values(), strict=True))
        return Rows(self._frame(lines.filter(is_row), headers), kept + first, broken=broken), done

    def _record(self, lines: list[str], start: int, is_end: bool) -> _Record | None:
        """The row that begins at this line, or None if the lines run out before it ends."""
        end = start

        def following() -> Iterator[str]:
            nonlocal end
            while (end := end + 1) <= len(lines):
                yield lines[end - 1] + "\n"

        with suppress(csv.Error):
            cells = next(self._reader(following()))
            if end > len(lines) and not is_end:
                return None
            if end == start + 1:
                return _Record(cells, 1)
            if end <= len(lines) and not has_open_quote(cells, self._delimiter):
                # A quotation mark that opens a cell further down must not close this one.
                next(self._reader((f"{line}\n" for line in lines[start:end]), strict=True))
                return _Record(cells, end - start)
        return _Record(self._cells(lines[start]), 1, "a quotation mark is not closed; close it or remove it")

    def _miscount(self, cells: list[str]) -> str:
        """With a cell too many or too few, the others may stand in the wrong columns."""
        if self._width <= len(cells) <= self._most_cells and not any(map(trimmed, cells[self._width :])):
            return ""
        expected = self._width if len(cells) <= self._header_cells else self._header_cells
        return (
            f"the row has {len(cells)} cells and the header {expected}; "
            "give one per column, and put a number with a comma in quotation marks"
        )

    def _regular_line(self, cells: list[str]) -> str:
        fitted = [*cells, *[""] * self._width][: self._width]
        return self._delimiter.join('"' + cell.replace('"', '""') + '"' for cell in fitted)

    def _frame(self, lines: pl.Series, headers: Sequence[str]) -> pl.DataFrame:
        names = [f"c{at}" for at in range(self._width)]
        text = f"{self._delimiter.join(names)}\n" + lines.str.join("\n").item()
        frame = pl.read_csv(
            text.encode(), separator=self._delimiter, infer_schema=False, truncate_ragged_lines=True
        )
        return frame.rename(dict(zip(names, headers, strict=True)))


def _lines(text: str) -> pl.Series:
    lines: pl.Series = pl.Series([text]).str.split("\n")[0]
    return lines[:-1]
