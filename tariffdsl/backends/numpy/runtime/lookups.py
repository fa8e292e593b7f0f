"""The decorators that look a formula up in a table of shapes.

A formula that is proportional to a money input, such as the sum insured, is evaluated with that input at one
fixed amount. There it depends on the shape alone, and the result is scaled to each contract's own amount.
"""

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from tariffdsl.backends.numpy.runtime.block import ContractBlock, _identity
from tariffdsl.backends.numpy.runtime.faults import Real, require
from tariffdsl.backends.numpy.runtime.series import BEFORE_ISSUE
from tariffdsl.backends.numpy.runtime.shape_numbering import _Range
from tariffdsl.backends.numpy.runtime.shapes import _entries, _RowsTable, _ShapeTable, _Table

_Decorator: TypeAlias = Callable[[Callable[..., Real]], Callable[..., Real]]

# A power of two, which scales without rounding. A solution that is not too large here is not for less.
_UNIT = np.float64(2**30)


def once_per_shape(
    *inputs: str, levels: Sequence[str] = (), yearly: bool = False, loops: bool = False, monthly: bool = False
) -> _Decorator:
    """For a formula of whole-numbered arguments that reads only these whole numbers, and the `levels`."""

    def decorate(formula: Callable[..., Real]) -> Callable[..., Real]:
        table = _ShapeTable(formula, inputs, levels, yearly=yearly, loops=loops, monthly=monthly)

        @functools.wraps(formula)
        def looked_up(block: ContractBlock, *arguments: Real) -> Real:
            return _looked_up(table, block._origin or block, arguments)

        return looked_up

    return decorate


def rows_per_shape(*inputs: str, levels: Sequence[str] = (), monthly: bool = False) -> _Decorator:
    """Like `once_per_shape`, for a formula that gives a row for each anniversary."""

    def decorate(formula: Callable[..., Real]) -> Callable[..., Real]:
        table = _RowsTable(formula, inputs, levels, monthly)

        @functools.wraps(formula)
        def looked_up(block: ContractBlock, *arguments: Real) -> Real:
            return (block._origin or block)._keep(_Reader, table, *arguments)

        return looked_up

    return decorate


def once_per_unit(
    amount: str,
    *inputs: str,
    power: int = 1,
    levels: Sequence[str] = (),
    yearly: bool = False,
    loops: bool = False,
    monthly: bool = False,
) -> _Decorator:
    """Like `once_per_shape`, for a formula that is proportional to `amount`, or with power 0 free of it."""

    def decorate(formula: Callable[..., Real]) -> Callable[..., Real]:
        table = _ShapeTable(formula, inputs, levels, yearly=yearly, loops=loops, monthly=monthly)

        @functools.wraps(formula)
        def scaled(block: ContractBlock, *arguments: Real) -> Real:
            if block._unit_of:
                return _looked_up(table, block, arguments)
            if block._unit is None:
                return formula(block, *arguments)
            method = getattr(block._unit, formula.__name__)
            value = method(*arguments) if arguments else method
            return value * block._factor if power else value

        return scaled

    return decorate


def _scaling(block: ContractBlock, amount: str) -> ContractBlock:
    """A twin that scales what is proportional to the amount from a second twin, which has one unit of it."""
    scaling, unit = block._twin(), block._twin()
    scaling._unit, unit._unit_of = unit, amount
    unit._put(amount, _UNIT)
    scaling._factor = getattr(block, amount) * (1 / _UNIT)
    return scaling


def _is_scalable(lowest: Real, highest: Real) -> Real:
    return (lowest >= 1 / _UNIT) & (highest <= _UNIT)


def _looked_up(table: _ShapeTable, block: ContractBlock, arguments: tuple[Real, ...]) -> Real:
    m, others = (arguments[0], arguments[1:]) if table.yearly else (0.0, arguments)
    if block._recursions:
        together = getattr(table.formula, "together", None)
        if (together, *map(_identity, others)) in block._recursions:
            return table.formula(block, *arguments)  # A recursion reads its own years.
    return (block._keep(_Reader, table, *others) if table.yearly else _Reader(block, table, *others)).at(m)


class _Reader:
    """A table as one block of contracts sees it."""

    _found: tuple[_Table, Real] | None = None
    _has_looped = False
    _at_issue: Real = None

    def __init__(self, block: ContractBlock, table: _ShapeTable, *arguments: Real) -> None:
        self._block, self._origin = block, block._origin or block
        self._table, self._arguments = table, arguments

    def __getitem__(self, m: Real) -> Real:
        """A formula that gives rows has a value in any year from 0."""
        if type(m) is not np.ndarray and m == 0:
            if self._at_issue is None:
                self._at_issue = self.at(m)
            return self._at_issue
        if self._table.all_rows.covers(*self._origin._extent(m)):
            return self.at(m)
        return require(self.at(np.fmin(np.fmax(m, 0.0), self._table.all_rows.high)), m >= 0, BEFORE_ISSUE, m)

    def at(self, m: Real) -> Real:
        found, table = self._found, self._table
        if not (self._has_looped or (found and found[0].years.covers(*self._origin._extent(m)))):
            found = self._found = table.locate(self._block, m, self._arguments)
            self._has_looped = table.loops and not found
        return _read(self._origin, *found, m) if found else table.directly(self._block, m, self._arguments)


def _read(origin: ContractBlock, table: _Table, row: Real, m: Real) -> Real:
    rows, years = table.rows, table.years
    if type(m) is not np.ndarray:
        if type(row) is not np.ndarray:
            return rows[row, int(m) - years.low]
        if years.size == 1 or 4 * len(rows) < row.size:
            return _entries(rows[:, int(m) - years.low], row)
        return _entries(rows.reshape(-1)[int(m) - years.low :], origin._keep(_row_starts, row, years.size))
    is_run = m.ndim > np.ndim(row) and m.size == len(m) and m.size == m.flat[-1] - m.flat[0] + 1
    if is_run and (np.diff(m.ravel()) == 1).all():
        first = int(m.flat[0]) - years.low
        whole_rows = rows.take(row, axis=0, mode="wrap")[..., first : first + m.size]
        return np.moveaxis(whole_rows, -1, 0)[(slice(None), *[None] * (m.ndim - whole_rows.ndim))]
    return _entries(rows.reshape(-1), origin._keep(_cells, row, years, m))


def _row_starts(_block: ContractBlock, row: Real, length: int) -> Real:
    return row * length


def _cells(block: ContractBlock, row: Real, years: _Range, m: Real) -> Real:
    cells = block._keep(_row_starts, row, years.size) + block._integers(m)
    return cells - years.low if years.low else cells
