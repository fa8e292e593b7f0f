"""Reads a pandas or Polars frame by the rules for files."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.io.cells.delimited import trimmed
from tariffdsl.io.cells.spelling import spelled
from tariffdsl.io.contracts.source import Rows

PLACE = "the frame"
_Column = tuple[pl.Series, pl.Series | None]


class FrameSource:
    def __init__(self, frame: Any) -> None:
        frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        self._columns: list[_Column]
        if isinstance(frame, pl.DataFrame):
            labels, self._columns = frame.columns, [(column, None) for column in frame]
        else:
            labels, self._columns = _of_pandas(frame)
        self.titles = [trimmed(str(label)) for label in labels]
        self.header_line: int | None = None
        self.row_label = f"{PLACE}, row"
        self._count = len(frame)
        self.expected_rows: int | None = self._count
        self.notes: list[str] = []

    def may_hold_fractions(self, position: int) -> bool:
        """read_excel gives a cell that shows 1% as 0.01, and one that shows 1 as 1."""
        cells, numbers = self._columns[position]
        stored = cells if cells.dtype.is_numeric() else numbers
        sizes = np.zeros(0) if stored is None else np.abs(stored.cast(pl.Float64).to_numpy())
        return bool((sizes > 0).any() and not (sizes > 1).any())

    def read(self, headers: Sequence[str], size: int) -> Iterator[Rows]:
        columns = dict(zip(headers, self._columns, strict=True))
        for start in range(0, self._count, size):
            yield Rows(
                pl.DataFrame({name: cells.slice(start, size) for name, (cells, _) in columns.items()}),
                np.arange(start, min(start + size, self._count)) + 1,
                {name: x.slice(start, size) for name, (_, x) in columns.items() if x is not None},
            )


def _of_pandas(frame: Any) -> tuple[list[Any], list[_Column]]:
    """A named index counts as a column."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [frame.index.get_level_values(name).to_series() for name in levels]
    columns += [frame.iloc[:, at] for at in range(frame.shape[1])]
    return [*levels, *frame.columns], list(map(_column, columns))


def _column(column: Any) -> _Column:
    """The cells, and the numbers among them if they are mixed with texts. Polars would need pyarrow."""
    is_empty = column.isna().to_numpy()
    if getattr(column.dtype, "tz", None) is not None:
        zone, naive = str(column.dtype.tz), column.dt.tz_localize(None)
        times = pl.Series(naive.to_numpy("M8[us]"))
        return times.dt.replace_time_zone("UTC") if zone == "UTC" else times, None
    if column.dtype.kind == "M":
        return pl.Series(column.to_numpy("M8[us]")), None
    if column.dtype.kind in "iufb":
        dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
        values = column.to_numpy(dtype, na_value=dtype.type(0)) if is_empty.any() else column.to_numpy(dtype)
        return pl.Series(values).set(pl.Series(is_empty), None), None
    items: list[Any] = [
        None if empty else item for item, empty in zip(column.tolist(), is_empty.tolist(), strict=True)
    ]
    if set(map(type, items)) <= {str, type(None)}:
        return pl.Series(items, dtype=pl.String), None
    numbers = [float(item) if _is_number(item) else None for item in items]
    texts = [None if item is None else _text(item) for item in items]
    return pl.Series(texts, dtype=pl.String), pl.Series(numbers, dtype=pl.Float64)


def _is_number(item: object) -> bool:
    return isinstance(item, Real | Decimal) and not isinstance(item, bool)


def _text(item: object) -> str:
    return item if isinstance(item, str) else spelled(item)
