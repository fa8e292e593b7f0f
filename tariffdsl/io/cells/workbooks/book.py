"""What the reader of each workbook format provides."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import polars as pl

from tariffdsl.io.cells.delimited import Merged

CELLS = pl.Schema(
    {"line": pl.Int32, "column": pl.Int32, "text": pl.String, "number": pl.Float64, "format": pl.String}
)
NOT_CALCULATED = "=(not calculated)"
_PART = 50_000


class Cell(NamedTuple):
    """Lines count from 1, and columns from 0."""

    line: int
    column: int
    text: str | None
    number: float | None = None
    format: str | None = None


class TooManyCellsError(Exception):
    pass


class Book(Protocol):
    # Whether each sheet is visible, by its name.
    sheets: dict[str, bool]
    counts_from_1904: bool

    def cells(self, name: str, merged: list[Merged], most: int) -> Iterator[pl.DataFrame]:
        """The sheet's cells from the top, a part at a time. Its merged ones are added to `merged`.

        A reader that can tell early that there are more than `most` raises TooManyCellsError.
        """


def in_frames(cells: Iterable[Cell]) -> Iterator[pl.DataFrame]:
    rest = iter(cells)
    while part := list(islice(rest, _PART)):
        yield pl.DataFrame(dict(zip(CELLS, zip(*part, strict=True), strict=True)), CELLS)
