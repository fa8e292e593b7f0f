"""Reads a Parquet file in slices."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from tariffdsl.io.cells.delimited import trimmed
from tariffdsl.io.cells.vectorised import refusing_damaged_parquet
from tariffdsl.io.contracts.source import Rows

_MOST_CELLS = 50_000_000


class ParquetSource:
    def __init__(self, file: Path | bytes, place: str) -> None:
        self._place, self.row_label = place, f"{place}, row"
        with refusing_damaged_parquet(place):
            self._scan = pl.scan_parquet(file, glob=False)
            self._names = self._scan.collect_schema().names()
            self._count: int = self._scan.select(pl.len()).collect().item()
        self.titles = list(map(trimmed, self._names))
        self.header_line: int | None = None
        self.expected_rows: int | None = self._count
        self.notes: list[str] = []

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        size = max(1, min(size, _MOST_CELLS // max(1, len(headers))))
        for start in range(0, self._count, size):
            with refusing_damaged_parquet(self._place):
                cells = self._scan.slice(start, size).collect()
            cells.columns = list(headers)
            yield Rows(cells, np.arange(start + 1, start + 1 + len(cells)))
