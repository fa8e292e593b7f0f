"""Tabulates what depends only on a contract's shape: a few whole numbers such as sex, age and term."""

import functools
import math
import threading
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tariffdsl.runtime.block import ContractBlock
from tariffdsl.runtime.faults import Real
from tariffdsl.runtime.series import YearRows, read_rows

# The lowest and highest value of each number in a shape.
_Box: TypeAlias = tuple[tuple[int, int], ...]

_MOST_TABULATED_SHAPES = 40_000


class _ShapeRows:
    """A table by year and shape, as one block of contracts sees it."""

    def __init__(self, block: ContractBlock, table: Real, column: Real) -> None:
        self._block, self._table, self._column = block, table, column
        self._at_issue: Real = None

    def __getitem__(self, m: Real) -> Real:
        table, block = self._table, self._block
        if np.ndim(m) == 0 and m == 0:
            if self._at_issue is None:
                self._at_issue = table[0].take(self._column)
            return self._at_issue
        extent = block._keep(_extent, m)
        if extent is None or extent[0] < 0 or extent[1] >= len(table):
            return read_rows(table, m, self._column)
        return table.reshape(-1).take(block._keep(_cells, m, table.shape[1], self._column))


def _extent(_block: ContractBlock, values: Real) -> tuple[int, int] | None:
    low, high = (values.min(), values.max()) if type(values) is np.ndarray else (values, values)
    return (int(low), int(high)) if -1e9 < low <= high < 1e9 else None


def _cells(_block: ContractBlock, m: Real, width: int, column: Real) -> Real:
    return np.asarray(m * width).astype(np.intp) + column


def _columns(_block: ContractBlock, box: _Box, *keys: Real) -> Real:
    column, offset = np.float64(0), 0
    for (low, high), key in zip(box, keys, strict=True):
        size = high - low + 1
        column, offset = column * size + key, offset * size + low
    return (column - offset).astype(np.intp)


def _volume(box: _Box) -> int:
    return math.prod(high - low + 1 for low, high in box)


def _enclosing(known: _Box, needed: _Box) -> _Box:
    """A box around both, with some room to spare so that the table is seldom rebuilt."""
    roomy = tuple((0, max(high, 1)) if 0 <= low <= high < 4 else (low & ~7, high | 7) for low, high in needed)
    return tuple((min(a[0], b[0]), max(a[1], b[1])) for a, b in zip(known or roomy, roomy, strict=True))


class _ShapeTable:
    def __init__(self, formula: Callable[..., Real], inputs: tuple[str, ...]) -> None:
        self._formula, self._inputs = formula, inputs
        self._tabulated: tuple[_Box, Real] = ((), None)
        self._lock = threading.Lock()

    def __call__(self, block: ContractBlock, *arguments: Real) -> Real:
        keys = [*(getattr(block, name) for name in self._inputs), *arguments]
        needed = tuple(block._keep(_extent, key) for key in keys)
        if None in needed or _volume(needed) > 2**52:
            return self._formula(block, *arguments)
        box, table = self._covering(type(block), needed)
        column = block._keep(_columns, box, *keys)
        if table is None:
            distinct, position = np.unique(column, return_inverse=True)
            table, column = self._tabulate(type(block), box, distinct), position.reshape(column.shape)
        return _ShapeRows(block, table, column) if table.ndim == 2 else table.take(column)

    def _covering(self, block_type: type[ContractBlock], needed: _Box) -> tuple[_Box, Real]:
        """A kept table with all these shapes, or None for one that would be too large."""
        with self._lock:
            known, table = self._tabulated
            if table is None or any(b[0] < a[0] or b[1] > a[1] for a, b in zip(known, needed, strict=True)):
                box = _enclosing(known, needed)
                if _volume(box) > _MOST_TABULATED_SHAPES:
                    return needed, None
                self._tabulated = box, self._tabulate(block_type, box, np.arange(_volume(box)))
            return self._tabulated

    def _tabulate(self, block_type: type[ContractBlock], box: _Box, columns: Real) -> Real:
        offsets = np.unravel_index(columns, [high - low + 1 for low, high in box]) if box else ()
        keys = [offset + float(low) for offset, (low, _) in zip(offsets, box, strict=True)]
        shapes = block_type(dict(zip(self._inputs, keys, strict=False)))
        result = self._formula(shapes, *keys[len(self._inputs) :])
        shapes._kept.clear()
        if not isinstance(result, YearRows):
            return np.array(np.broadcast_to(result, len(columns)), dtype=np.float64)
        stacked = result.stacked()
        return np.ascontiguousarray(
            np.broadcast_to(stacked.reshape(len(stacked), -1), (len(stacked), len(columns)))
        )


def once_per_shape(*inputs: str) -> Callable[[Callable[..., Real]], Callable[..., Real]]:
    """For a formula whose arguments are whole numbers, and that reads no inputs but these."""

    def decorate(formula: Callable[..., Real]) -> Callable[..., Real]:
        table = _ShapeTable(formula, inputs)

        @functools.wraps(formula)
        def looked_up(block: ContractBlock, *arguments: Real) -> Real:
            return block._keep(table, *arguments)

        return looked_up

    return decorate
