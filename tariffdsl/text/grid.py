"""A delimited text file as rows of trimmed cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from tariffdsl.diagnostics import error

# On a tie the comma loses: it is also a decimal mark.
_DELIMITERS = "\t;|,"
_SAMPLE_ROWS = 200


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]


def read_rows(text: str, place: str) -> list[Row]:
    """The rows that hold anything, split at the delimiter that the file uses."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _regular_rows(text[:200_000], candidate))
    return list(_rows(text, delimiter, place))


def _rows(text: str, delimiter: str, place: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _has_open_quote(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as problem:
        raise error(f"{place}, line {line}: {problem}", "Check the quotation marks in this line.") from None


def _has_open_quote(cells: list[str], delimiter: str) -> bool:
    """Whether a cell has swallowed the rows below it, as opposed to holding a line break."""
    row_width = max(1, len(cells) - 1)
    return any(part.count(delimiter) >= row_width for cell in cells for part in cell.split("\n")[1:])


def _regular_rows(sample: str, delimiter: str) -> int:
    """How many rows have the commonest number of cells, if that is more than one."""
    reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
    try:
        widths = Counter(len(cells) for cells in islice(reader, _SAMPLE_ROWS) if len(cells) > 1)
    except csv.Error:
        return 0
    return max(widths.values(), default=0)
