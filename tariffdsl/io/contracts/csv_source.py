"""Reads a CSV file in blocks."""

import io
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

from tariffdsl.base.decoding import likely_encodings
from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.io.cells.delimited import Row, cells_of, find_delimiter, records, split_rows, trimmed
from tariffdsl.io.contracts.csv_rows import Splitter
from tariffdsl.io.contracts.source import (
    MOST_FOOT_ROWS,
    MOST_TITLE_ROWS,
    Rows,
    empty_file,
    find_foot,
    find_header,
    foot_notes,
)

_BLOCK_CHARACTERS = 8_000_000
_SAMPLE_CHARACTERS = 200_000


class CsvSource:
    def __init__(
        self, open_file: Callable[[], BinaryIO], place: str, names: Collection[str], encoding: str | None
    ) -> None:
        self._open, self.row_label = open_file, f"{place}, line"
        self.encoding, head, tail, line_count = self._survey(place, encoding)
        self._delimiter = find_delimiter(head)
        top = self._first_rows(head, place)
        header = find_header(top, names)
        if len(header.cells) == 1 and self._delimiter == ",":  # Any comma below belongs to its cell.
            self._delimiter = ";"
        foot = find_foot(self._last_rows(tail, line_count), header)
        self._first_line = header.line + self._height(head, header)
        self._last_line = foot[0].line - 1 if foot else line_count
        self._most_cells = self._usual_width(header, [row for row in top if row.line <= self._last_line])
        self.titles = header.cells[: max(at for at, cell in enumerate(header.cells) if cell) + 1]
        self.header_line: int | None = header.line
        self.expected_rows: int | None = max(0, self._last_line - self._first_line + 1)
        self.notes = foot_notes(foot, self.row_label)

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        splitter = Splitter(self._delimiter, headers, self._most_cells)
        last, rest = 0, ""
        for block in self._blocks(self.encoding):
            first, last = last + 1 - rest.count("\n"), last + block.count("\n")
            if last < self._first_line:
                continue
            above, below = max(0, self._first_line - first), max(0, last - self._last_line)
            text = (rest + block).split("\n", above)[-1]
            if below:
                text = text.rsplit("\n", below + 1)[0] + "\n" if text.count("\n") > below else ""
            rows, rest = splitter.split(text, first + above, last >= self._last_line)
            yield from rows.in_parts(size)
            if last >= self._last_line:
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
        except TariffError:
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
            if any(cells := list(map(trimmed, cells_of(text, self._delimiter)))):
                rows.insert(0, Row(line, cells))
        return rows

    def _height(self, head: str, row: Row) -> int:
        cells = next(records(islice(io.StringIO(head), row.line - 1, None), self._delimiter))
        return 1 + sum(cell.count("\n") for cell in cells)

    def _usual_width(self, header: Row, rows: list[Row]) -> int:
        """Some exports end every row with a delimiter. An extra comma may as well come from 100,000."""
        widths = Counter(len(row.cells) for row in rows if row.line > header.line)
        usual = [width for width, count in widths.items() if 2 * count > widths.total()]
        return max([len(header.cells), *(usual if self._delimiter != "," else [])])
