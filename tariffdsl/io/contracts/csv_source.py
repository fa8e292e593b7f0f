"""Reads a text file of contracts in blocks."""

import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from tariffdsl.base.decoding import (
    GUESSED_ENCODING,
    MIXED,
    better_encoding,
    codec,
    has_utf8,
    likely_encodings,
)
from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS
from tariffdsl.io.cells.delimited import Row, cells_of, head_of, records, split_rows, trimmed
from tariffdsl.io.cells.layouts import MOST_TITLE_ROWS, find_layout
from tariffdsl.io.cells.packing import Opener
from tariffdsl.io.contracts.csv_rows import Splitter
from tariffdsl.io.contracts.headers import spellings
from tariffdsl.io.contracts.source import (
    MOST_FOOT_ROWS,
    Rows,
    empty_file,
    find_foot,
    find_header,
    foot_notes,
    unit_notes,
)

_BLOCK_CHARACTERS = 8_000_000
_SAMPLE_CHARACTERS = 200_000
_LONGEST_PAGE_TITLE = 300
_MARKUP = re.compile(r"\s*+(?:<\?xml|<!doctype|<html|<table|MIME-Version:)", re.IGNORECASE)


class CsvSource:
    def __init__(self, open_file: Opener, place: str, names: Collection[str], encoding: str | None) -> None:
        self._open, self._place, self.row_label = open_file, place, f"{place}, line"
        with open_file() as file:
            start = file.read(_SAMPLE_CHARACTERS)
        self.encoding, head, tail, line_count = self._survey(start, encoding)
        if _MARKUP.match(head):
            raise error(
                f"{place} is a web page or XML, as some systems export under the name .xls",
                "Open it in Excel, and save it as .xlsx or CSV.",
            )
        better = better_encoding(start, self.encoding) if self.encoding != MIXED else None
        self.encoding_hint = (
            f"the encoding seems to be {better}; if so, give --encoding {better}" if better else ""
        )
        self._layout = find_layout(head, lambda cell: any(name in names for name in spellings(cell)))
        self._delimiter = self._layout.delimiter
        stated_rows, head = self._layout.stated_rows(head), self._layout.plain(head)
        top = self._first_rows(head, place)
        header = find_header(top, names)
        if len(header.cells) > MAX_COLUMNS:
            raise error(
                f"{self.row_label} {header.line} has more than the limit of {MAX_COLUMNS:,} columns",
                "Export only the columns that are needed, with one contract in each line.",
            )
        if len(header.cells) == 1 and self._delimiter == ",":  # Any comma below belongs to its cell.
            self._delimiter = ";"
        foot = find_foot(self._last_rows(tail, line_count), header)
        self._first_line = header.line + self._height(head, header)
        self._last_line = foot[0].line - 1 if foot else line_count
        *above, self._header_text = head.split("\n", header.line)[: header.line]
        self._page_titles = _like_any(above)
        self._is_paged = f"\n{head}".count(f"\n{self._header_text}\n") > 1
        self._most_cells = self._usual_width(header, [row for row in top if row.line <= self._last_line])
        self.titles = header.cells[: max(at for at, cell in enumerate(header.cells) if cell) + 1]
        self.header_line: int | None = header.line
        self.expected_rows: int | None = max(0, self._last_line - self._first_line + 1)
        self.notes = [*unit_notes(top, header, self.row_label), *foot_notes(foot, self.row_label)]
        if stated_rows is not None and stated_rows != (count := self._count_rows()):
            self.notes.append(f"{place} says that it has {stated_rows:,} rows, and has {count:,}")

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        splitter = Splitter(self._delimiter, headers, self._most_cells)
        last, rest = 0, ""
        for block in self._blocks(self.encoding):
            block = self._layout.plain(block, last + 1)
            first, last = last + 1 - rest.count("\n"), last + block.count("\n")
            if last < self._first_line:
                continue
            above, below = max(0, self._first_line - first), max(0, last - self._last_line)
            text = (rest + block).split("\n", above)[-1]
            if below:
                text = text.rsplit("\n", below + 1)[0] + "\n" if text.count("\n") > below else ""
            if self._is_paged or f"{self._header_text}\n" in text:
                text = self._without_page_heads(text)
            rows, rest = splitter.split(text, first + above, last >= self._last_line)
            yield from rows.in_parts(size)
            if last >= self._last_line:
                return

    def _count_rows(self) -> int:
        return sum(map(len, self.read([str(at) for at in range(len(self.titles))], _BLOCK_CHARACTERS)))

    def _without_page_heads(self, text: str) -> str:
        """A printed list repeats its titles and its header on each page."""
        lines = text.split("\n")
        return "\n".join(
            "" if line == self._header_text or self._page_titles.fullmatch(line) else line for line in lines
        )

    def _blocks(self, encoding: str) -> Iterator[str]:
        """Whole lines, each with a line feed at its end."""
        with io.TextIOWrapper(self._open(), *codec(encoding)) as file:
            while block := file.read(_BLOCK_CHARACTERS) + file.readline(MAX_LINE_CHARACTERS + 1):
                yield block if block.endswith("\n") else block + "\n"

    def _survey(self, start: bytes, stated: str | None) -> tuple[str, str, str, int]:
        """The encoding, which the last byte may decide, the text's start and end, and its number of lines."""
        encodings = likely_encodings(start, stated)
        if not stated and encodings[-1] in (GUESSED_ENCODING, "utf-8-sig") and has_utf8(start):
            encodings = [encodings[0], MIXED]
        for encoding in encodings:
            head, tail, line_count = "", "", 0
            with suppress(UnicodeError):
                for block in self._blocks(encoding):
                    if "\0" in block:
                        break
                    self._refuse_long_line(block, line_count)
                    if len(head) < _SAMPLE_CHARACTERS:
                        head = head_of(head + block)
                    tail = (tail + block[-_SAMPLE_CHARACTERS:])[-_SAMPLE_CHARACTERS:]
                    line_count += block.count("\n")
                else:
                    return encoding, head, tail, line_count
        better = better_encoding(start, encodings[-1]) if encodings[-1] != MIXED else None
        tried = f"the encoding {stated}" if stated else "a known encoding"
        raise error(
            f"{self._place} is not a text file in {tried}",
            f"Save it as CSV in UTF-8, or name its encoding, such as --encoding {better or 'cp850'}.",
        )

    def _refuse_long_line(self, block: str, lines_before: int) -> None:
        start = 0
        while len(block) - start > MAX_LINE_CHARACTERS:
            end = block.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
            if end < 0:
                line = lines_before + block.count("\n", 0, start) + 1
                raise error(
                    f"{self.row_label} {line} is longer than the limit of {MAX_LINE_CHARACTERS:,} characters",
                    "Check that this is the right file, with one contract in each line.",
                )
            start = end + 1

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
        if len(tail) == _SAMPLE_CHARACTERS:  # Its first line may be cut.
            tail = tail.partition("\n")[2]
        first = line_count - tail.count("\n") + 1
        numbered = list(enumerate(self._layout.plain(tail, first).split("\n")[:-1], first))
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


def _like_any(titles: Sequence[str]) -> re.Pattern[str]:
    """Matches these lines with other numbers and gaps, as a title has on the next page."""
    patterns = [
        r"\s*+".join(
            [
                "",
                *(
                    "[0-9]++" if part.isdigit() else re.escape(part)
                    for part in re.findall(r"[0-9]+|\S", title)
                ),
                "",
            ]
        )
        for title in titles
        if len(title) <= _LONGEST_PAGE_TITLE and re.search(r"[^\W0-9]{3}", title)
    ]
    return re.compile("|".join(patterns))
