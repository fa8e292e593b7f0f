"""Tabulates what depends only on a contract's shape: a few whole numbers such as sex, age and term."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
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
        earliest, latest = block._extent(m)
        if not 0 <= earliest <= latest < len(table):
            return read_rows(table, m, self._column)
        if type(m) is np.ndarray:
            return _entries(table.reshape(-1), block._keep(_cells, m, table.shape[1], self._column))
        if m:
            return _entries(table[int(m)], self._column)
        if self._at_issue is None:
            self._at_issue = _entries(table[0], self._column)
        return self._at_issue


def _entries(row: Real, positions: Real) -> Real:
    # The positions lie in the row, and "wrap" is the mode that spends least on checking so.
    return row.take(positions, mode="wrap") if type(positions) is np.ndarray else row[positions]


def _cells(block: ContractBlock, m: Real, width: int, column: Real) -> Real:
    return block._keep(_times, m, width) + column


def _times(block: ContractBlock, values: Real, factor: int) -> Real:
    return block._integers(values) * factor


def _columns(block: ContractBlock, box: _Box, *keys: Real) -> Real:
    """Each shape's number in the box. The first key counts fastest, so tables share the work on inputs."""
    if not box:
        return 0
    *before, (low, _) = box
    place = _volume(before)
    start = block._keep(_columns, tuple(before), *keys[:-1]) if before else 0
    if type(keys[-1]) is not np.ndarray:
        return start + (int(keys[-1]) - low) * place
    offsets = block._integers(keys[-1]) - low if low else block._integers(keys[-1])
    return offsets * place + start if before else offsets


def _volume(box: Sequence[tuple[int, int]]) -> int:
    return math.prod(high - low + 1 for low, high in box)


def _contains(box: _Box, needed: Sequence[tuple[float, float]]) -> bool:
    for (low, high), (lowest, highest) in zip(box, needed, strict=True):
        if not low <= lowest <= highest <= high:
            return False
    return True


def _enclosing(known: _Box, needed: _Box) -> _Box:
    """A box around both, with some room to spare so that the table is seldom rebuilt."""
    roomy = tuple(
        (0, max(high, 1)) if 0 <= low <= high < 4 else (0 if 0 <= 4 * low <= high else low & ~7, high | 7)
        for low, high in needed
    )
    return tuple((min(a[0], b[0]), max(a[1], b[1])) for a, b in zip(known or roomy, roomy, strict=True))


def _grid(box: _Box) -> list[Real]:
    """Each key along an axis of its own, so that a formula spends nothing on keys that it does not read."""
    return [np.arange(low, high + 1.0).reshape(-1, *[1] * axis) for axis, (low, high) in enumerate(box)]


def _block_of_shapes(block: ContractBlock, inputs: tuple[str, ...], box: _Box) -> ContractBlock:
    return type(block)(dict(zip(inputs, _grid(box), strict=True)))


def _flattened(result: Real, shape: tuple[int, ...]) -> Real:
    """A table by shape, or by year and shape."""
    rows = result.rows if isinstance(result, YearRows) else [result]
    table = np.empty((len(rows), *shape))
    for m, row in enumerate(rows):
        table[m] = row
    return table.reshape(len(rows), -1) if isinstance(result, YearRows) else table.reshape(-1)


class _ShapeTable:
    def __init__(self, formula: Callable[..., Real], inputs: tuple[str, ...]) -> None:
        self._formula, self._inputs = formula, inputs
        self._tabulated: tuple[_Box, Real] = ((), None)
        self._lock = threading.Lock()

    def __call__(self, block: ContractBlock, *arguments: Real) -> Real:
        keys = [*[getattr(block, name) for name in self._inputs], *arguments]
        extents = [block._extent(key) for key in keys]
        box, table = self._tabulated
        if table is None or not _contains(box, extents):
            if not all(-1e9 < low <= high < 1e9 for low, high in extents):
                return self._formula(block, *arguments)
            box, table = self._grown(block, tuple((int(low), int(high)) for low, high in extents))
            if _volume(box) > 2**52:
                return self._formula(block, *arguments)
        column = block._keep(_columns, box, *keys)
        if table is None:
            table, column = self._only_for(block, box, column)
        return _ShapeRows(block, table, column) if table.ndim == 2 else _entries(table, column)

    def _grown(self, block: ContractBlock, needed: _Box) -> tuple[_Box, Real]:
        """The kept table, with all these shapes in it, or None for one that would be too large."""
        with self._lock:
            known, table = self._tabulated
            if table is None or not _contains(known, needed):
                box, count = _enclosing(known, needed), len(self._inputs)
                if _volume(box) > _MOST_TABULATED_SHAPES:
                    return needed, None
                shapes = block._keep(_block_of_shapes, self._inputs, box[:count])
                result = self._formula(shapes, *_grid(box)[count:])
                self._tabulated = box, _flattened(result, _sizes(box))
            return self._tabulated

    def _only_for(self, block: ContractBlock, box: _Box, column: Real) -> tuple[Real, Real]:
        """A table of just the shapes in this block, and each contract's column in it."""
        distinct, position = np.unique(column, return_inverse=True)
        offsets = np.unravel_index(distinct, _sizes(box))[::-1]
        keys = [offset + float(low) for offset, (low, _) in zip(offsets, box, strict=True)]
        shapes = type(block)(dict(zip(self._inputs, keys, strict=False)))
        table = _flattened(self._formula(shapes, *keys[len(self._inputs) :]), distinct.shape)
        shapes.__dict__.clear()
        return table, position.reshape(np.shape(column))[()]


def _sizes(box: _Box) -> tuple[int, ...]:
    return tuple(high - low + 1 for low, high in reversed(box))


def once_per_shape(*inputs: str) -> Callable[[Callable[..., Real]], Callable[..., Real]]:
    """For a formula whose arguments are whole numbers, and that reads no inputs but these."""

    def decorate(formula: Callable[..., Real]) -> Callable[..., Real]:
        table = _ShapeTable(formula, inputs)

        @functools.wraps(formula)
        def looked_up(block: ContractBlock, *arguments: Real) -> Real:
            return block._keep(table, *arguments)

        return looked_up

    return decorate
