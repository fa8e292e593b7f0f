"""A delimited text file as rows of trimmed cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from tariffdsl.base.diagnostics import error

PADDING = " \t\n\r\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 200_000
_FEWEST_SAMPLE_LINES = 5
_DECLARATION = re.compile(r'\A"?sep=([\t -/:-@|~^])"?(?=\n)')


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]
    unit: str = "line"

    def place(self, file: str) -> str:
        return f"{file}, {self.unit} {self.line}"


class Merged(NamedTuple):
    """A workbook's cell that covers several. Lines count like `Row.line`, and columns from 0."""

    first_line: int
    last_line: int
    first_column: int
    last_column: int


def head_of(text: str) -> str:
    """Enough whole lines to tell a file's layout."""
    end = 0
    for _ in range(_FEWEST_SAMPLE_LINES):
        end = text.find("\n", end) + 1 or len(text)
    return text[: text.find("\n", max(end - 1, _SAMPLE_CHARACTERS)) + 1 or len(text)]


def records(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        return next(records([line], delimiter), [])
    except csv.Error:
        return line.split(delimiter)


def trimmed(cell: str) -> str:
    return cell.strip(PADDING)


def shortened(text: str, most: int = 80) -> str:
    """For a message."""
    return text if len(text) <= most else text[: most - 1] + "…"


def find_delimiter(text: str) -> str:
    """The comma has to win clearly, since it also stands in titles and numbers."""
    if declared := _DECLARATION.match(text):
        return declared[1]
    sample = head_of(text)
    rival = max("\t;|", key=lambda candidate: _regular_rows(sample, candidate))
    rivals, commas = _regular_rows(sample, rival), _regular_rows(sample, ",")
    commas_in_text = _regular_rows(re.sub(r"(?<=[0-9]),(?=[0-9])|, ", "", sample), ",")
    return rival if rivals >= commas or (2 * rivals > commas and rivals > commas_in_text) else ","


def split_rows(text: str, delimiter: str, place: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(_DECLARATION.sub("", text)), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and has_open_quote(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            if any(row := list(map(trimmed, cells))):
                yield Row(line, row)
            line = reader.line_num + 1
    except csv.Error as problem:
        raise error(f"{place}, line {line}: {problem}", "Check the quotation marks in this line.") from None


def has_open_quote(cells: list[str], delimiter: str) -> bool:
    """Whether a cell has swallowed the rows below it, as opposed to holding a line break."""
    row_width = max(1, len(cells) - 1)
    return any(part.count(delimiter) >= row_width for cell in cells for part in cell.split("\n")[1:])


def _regular_rows(sample: str, delimiter: str) -> int:
    """How many rows have the commonest number of cells, if that is more than one."""
    reader = records(io.StringIO(sample), delimiter)
    widths: Counter[int] = Counter()
    with suppress(csv.Error):  # The rows before an open quotation mark still count.
        widths.update(len(cells) for cells in islice(reader, _SAMPLE_ROWS) if len(cells) > 1)
    return max(widths.values(), default=0)
