"""What the readers of CSV, workbooks and Parquet have in common."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.io.cells.delimited import Row, shortened
from tariffdsl.io.cells.layouts import ROW_COUNT
from tariffdsl.io.cells.numbers import is_number
from tariffdsl.io.contracts.header_units import stated_unit
from tariffdsl.io.contracts.headers import spellings

MOST_FOOT_ROWS = 10
_TOTAL = re.compile(
    r"((gesamt|end)?(summen?|ergebnis)|(ins)?gesamt|(grand )?totals?|sum|anzahl|count|[Σ∑])(:| |$)",
    re.IGNORECASE,
)
_MARKED_REMARK = re.compile(r"[#*]++\s|##")
_WORD = re.compile(r"[^\W0-9]{3}")


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of a file, without the empty ones."""

    cells: pl.DataFrame
    lines: NDArray[np.int64]
    # For a workbook's columns of text: the cells that are stored as numbers, and null for the others.
    numbers: Mapping[str, pl.Series] = field(default_factory=dict)
    # By position, the rows that cannot be cut into cells: the reason, and the row as it is written.
    broken: Mapping[int, tuple[str, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, positions: NDArray[np.intp]) -> "Rows":
        kept = np.flatnonzero(np.isin(positions, list(self.broken))).tolist() if self.broken else []
        return Rows(
            self.cells[positions],
            self.lines[positions],
            {header: column.gather(positions) for header, column in self.numbers.items()},
            {at: self.broken[int(positions[at])] for at in kept},
        )

    def in_parts(self, size: int) -> Iterator["Rows"]:
        for start in range(0, len(self), size):
            part = slice(start, start + size)
            yield Rows(
                self.cells[part],
                self.lines[part],
                {header: column[part] for header, column in self.numbers.items()},
                {at - start: fault for at, fault in self.broken.items() if start <= at < part.stop},
            )


class Source(Protocol):
    titles: list[str]
    header_line: int | None
    # What precedes a row's number in a message: "contracts.csv, line".
    row_label: str
    expected_rows: int | None
    notes: list[str]

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        """All rows from the first, at most `size` at a time, with these names for the columns."""


def count_names(row: Row, names: Collection[str]) -> int:
    """How many different cells are among the names, which are folded."""
    return sum(any(spelling in names for spelling in spellings(cell)) for cell in set(row.cells))


def find_header(rows: Sequence[Row], names: Collection[str]) -> Row:
    """The first row that is wide and has most of the names found. Any above it are titles."""
    scores = [count_names(row, names) for row in rows]
    named = [row for row, score in zip(rows, scores, strict=True) if 2 * score > max(scores)] or rows
    widths = [sum(map(bool, row.cells)) for row in named]
    return next(row for row, width in zip(named, widths, strict=True) if 2 * width > max(widths))


def find_foot(last_rows: Sequence[Row], header: Row) -> list[Row]:
    """The totals and remarks below the contracts."""
    body = [row for row in last_rows if row.line > header.line]
    width = sum(map(bool, header.cells))
    foot = list(takewhile(lambda row: _is_total(row, width) or _is_remark(row, width), reversed(body)))
    # If all rows look like totals, they are contracts.
    return foot[::-1] if len(foot) < len(body) else []


def foot_notes(foot: Sequence[Row], row_label: str) -> list[str]:
    return [
        f"{row_label} {row.line} is taken for a total or a remark, and left out: "
        + shortened(" ".join(filter(None, row.cells)), 200)
        for row in foot
    ]


def unit_notes(top: Sequence[Row], header: Row, row_label: str) -> list[str]:
    """A title does not say which columns its unit is for, so the unit is not applied."""
    return [
        f"{row_label} {row.line} says '{unit}', which is not applied; a unit counts only in a column's header"
        for row in top
        if row.line < header.line
        for unit in dict.fromkeys(filter(None, map(stated_unit, row.cells)))
    ]


def _is_total(row: Row, width: int) -> bool:
    label, *rest = filter(None, row.cells)
    has_gaps = 1 + len(rest) < width
    match = _TOTAL.match(label) if has_gaps else _TOTAL.fullmatch(label)
    return match is not None and all(is_number(cell) or cell in ("-", "–") for cell in rest)


def _is_remark(row: Row, width: int) -> bool:
    """A word or two may be the id of a contract that was cut off, and a list a row with another delimiter."""
    text, *rest = filter(None, row.cells)
    if rest or len(re.split("[,;\t|]", text)) >= max(width, 2):
        return False
    words = re.split(r"\s", text)
    is_sentence = re.search(r":\s", text) or any(map(_WORD.search, [*words[:-2], *words[2:]]))
    is_marked = _MARKED_REMARK.match(text) or ROW_COUNT.fullmatch(text)
    return bool(is_marked or (is_sentence and width > 2))


def empty_file(place: str) -> TariffError:
    return error(f"{place} is empty", "It needs a header, and one contract in each row below it.")
