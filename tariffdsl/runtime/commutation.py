"""Present values from commutation columns, where a table by first and last year would be too large.

D(k) is discount times survival up to anniversary k, and N(k) the sum of D times the payment from k on. Where
they fail, as after q = 1 or with payments that would drown in the sum, the backward recursion takes over.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.runtime.block import ContractBlock
from tariffdsl.runtime.boxes import _Box, _count, _Range
from tariffdsl.runtime.faults import Real, where
from tariffdsl.runtime.lookups import _Decorator, _Reader, _row_starts
from tariffdsl.runtime.series import LAST_POSSIBLE_YEAR, YearRows, roll_back
from tariffdsl.runtime.shapes import _ALL_ROWS, _CALL_COST, _entries, _RowsTable

# A difference of two N keeps ten digits of every payment that is at least this share of them.
_LEAST_SHARE = 1e-6
# Without a table, the columns of more lives than this would take too much memory.
_MOST_LIVES_AT_ONCE = 8192


class _Payments(NamedTuple):
    """As in `roll_back`, at the anniversaries from `start` to the one before `stop`."""

    start: Real
    stop: Real
    payment: Callable[[Real], Real]
    carry: Callable[[Real], Real]


def by_commutation(
    *inputs: str, levels: Sequence[str] = (), single: bool = False, like: str = ""
) -> _Decorator:
    """For a `single` payment, N holds the terms and not their sums. D is that of the method named `like`."""

    def decorate(formula: Callable[..., _Payments]) -> Callable[..., Real]:
        commutation = _Commutation(formula, inputs, levels, single, like)

        @functools.wraps(formula)
        def valued(block: ContractBlock, *arguments: Real) -> Real:
            return (block._origin or block)._keep(_PresentValues, commutation, *arguments)

        valued.__dict__["commutation"] = commutation
        return valued

    return decorate


class _ColumnTable(_RowsTable):
    """Its formula gives an array, with all years along the first axis."""

    def __init__(self, formula: Callable[..., Real], inputs: Sequence[str], levels: Sequence[str]) -> None:
        super().__init__(formula, inputs, levels)
        self._least_cost = 8 * _CALL_COST

    def _years_around(self, origin: ContractBlock, m: Real, box: _Box) -> _Range:
        return _ALL_ROWS

    def _write(self, shapes: ContractBlock, years: _Range, arguments: list[Real], by_year: Real) -> None:
        by_year[...] = self.formula(shapes, *arguments)


class _Commutation:
    def __init__(
        self,
        formula: Callable[..., _Payments],
        inputs: Sequence[str],
        levels: Sequence[str],
        single: bool,
        like: str,
    ) -> None:
        self._formula, self.single, self.like = formula, single, like
        self.d, self.n = _ColumnTable(self._d, inputs, levels), _ColumnTable(self._n, inputs, levels)
        self.recursion = _RowsTable(self._rolled_back, inputs, levels)

    def _yearly(self, block: ContractBlock, *others: Real) -> tuple[Real, _Payments]:
        depth = max(map(np.ndim, (0.0, *self.n.keys(block, others))))
        m = np.arange(LAST_POSSIBLE_YEAR + 1.0).reshape(-1, *[1] * depth)
        return m, self._formula(block, *[0.0] * (1 if self.single else 2), *others)

    def _survivors(self, block: ContractBlock, *others: Real) -> Real:
        """D, with NaN from where it cannot be divided by."""
        m, payments = self._yearly(block, *others)
        carry = np.broadcast_arrays(payments.carry(m + 1), m)[0]
        d = np.ones((_ALL_ROWS.size, *carry.shape[1:]))
        np.cumprod(carry, axis=0, out=d[1:-1])
        d[~np.logical_and.accumulate((d > 1e-100) & (d < 1e100), axis=0)] = np.nan
        return d

    def _d(self, block: ContractBlock, *others: Real) -> Real:
        # Nothing is left to be divided in the years that have no D.
        return np.nan_to_num(block._keep(self._survivors, *others), nan=1.0)

    def _n(self, block: ContractBlock, *others: Real) -> Real:
        m, payments = self._yearly(block, *others)
        terms = block._keep(self.shared(block)._survivors, *others)[:-2] * payments.payment(m)
        n = np.full((_ALL_ROWS.size, *terms.shape[1:]), np.nan)
        if self.single:
            n[:-2] = terms
            return n
        # The sums end before the first year that has no rate.
        unusable = np.logical_or.accumulate(~np.isfinite(terms), axis=0)
        terms[unusable], n[-2] = 0.0, 0.0
        np.cumsum(terms[::-1], axis=0, out=n[-3::-1])
        is_sound = ((terms == 0) | (terms >= _LEAST_SHARE * np.abs(n[:-2]))).all(axis=0)
        n[1:-1][unusable] = np.nan
        return n if is_sound.all() else np.where(is_sound, n, np.nan)

    def shared(self, block: ContractBlock) -> Any:
        return getattr(type(block), self.like).commutation if self.like else self

    def _rolled_back(self, block: ContractBlock, start: Real, stop: Real, *others: Real) -> YearRows:
        payments = self._formula(block, *((start,) if self.single else (start, stop)), *others)
        return roll_back(start, stop - 1, payments.payment, payments.carry)


class _Column:
    """D or N as one block of contracts sees it. `entries` is None if it would be too large."""

    def __init__(self, block: ContractBlock, table: _ColumnTable, *others: Real) -> None:
        self._block = block
        self.entries: Real = None
        if found := table.locate(block, 0.0, others):
            rows, row = found[0].rows, found[1]
        elif _count(keys := table.keys(block, others)) <= _MOST_LIVES_AT_ONCE:
            rows = np.moveaxis(table.formula(block, *others), 0, -1)
            row = np.arange(rows[..., 0].size).reshape(rows.shape[:-1])
            row = np.broadcast_arrays(row, *keys)[0][()]
        else:
            return
        self.entries = rows.reshape(-1)
        self._start = block._keep(_row_starts, row, _ALL_ROWS.size)

    def at(self, k: Real) -> Real:
        """For a faulty or impossible k, the last entry, which is NaN in N."""
        if type(k) is np.ndarray or type(self._start) is np.ndarray:
            return self._block._keep(_column_entries, self, k)
        return self.entries[self._start + (int(k) if 0 <= k < _ALL_ROWS.size else _ALL_ROWS.high)]


def _column_entries(block: ContractBlock, column: Any, k: Real) -> Real:
    if type(k) is not np.ndarray and 0 <= k < _ALL_ROWS.size:
        return _entries(column.entries[int(k) :], column._start)
    return _entries(column.entries, block._keep(_column_cells, column._start, k))


def _column_cells(block: ContractBlock, start: Real, k: Real) -> Real:
    if not _ALL_ROWS.covers(*block._extent(k)):
        k = np.where((k >= 0) & (k < _ALL_ROWS.size), k, _ALL_ROWS.high)
    return start + block._integers(k)


class _PresentValues:
    """At any m, of the payments from anniversary `start` to the one before `stop`."""

    _at_issue: Real = None

    def __init__(self, block: ContractBlock, commutation: _Commutation, start: Real, *others: Real) -> None:
        self._block, self._commutation, self._start = block, commutation, start
        self._stop: Real = None if commutation.single else others[0]
        self._others = others if commutation.single else others[1:]
        self._n = block._keep(_Column, commutation.n, *self._others)

    def __getitem__(self, m: Real) -> Real:
        if type(m) is np.ndarray or m != 0:
            return self._value(m, at_issue=False)
        if self._at_issue is None:
            self._at_issue = self._value(m, at_issue=True)
        return self._at_issue

    def _value(self, m: Real, *, at_issue: bool) -> Real:
        block, n, start, stop = self._block, self._n, self._start, self._stop
        d: Any = None if at_issue else block._keep(_Column, self._commutation.shared(block).d, *self._others)
        if n.entries is None or (d and d.entries is None):
            return block._keep(_Reader, self._commutation.recursion, *self._arguments())[m]
        last = n.at(start if stop is None else stop)
        if stop is None:
            value = last if at_issue else where(m <= start, last / d.at(m), 0.0)
        else:
            # N never rises, so its lesser value is the later one. Where it is NaN, `stop` has passed.
            from_issue = type(start) is not np.ndarray and start == 0
            value = n.at(start) if at_issue else n.at(m) if from_issue else _lesser(n.at(m), n.at(start))
            value = value - last
            if type(value) is not np.ndarray:
                value = (value if value > 0 else np.float64(0)) / (1.0 if at_issue else d.at(m))
            else:
                np.fmax(value, 0.0, out=value)
                if not at_issue:
                    value /= d.at(m)
        if block._extent(m)[0] >= 0 and block._extent(start)[0] >= 0 and block._keep(_is_finite, last):
            return value
        return self._mended(value, m, np.isfinite(last) & (m >= 0) & (start >= 0))

    def _arguments(self) -> tuple[Real, ...]:
        return self._start, self._start + 1 if self._stop is None else self._stop, *self._others

    def _mended(self, value: Real, m: Real, is_right: Real) -> Real:
        start, stop, *_ = arguments = self._arguments()
        is_over = (np.maximum(m, start) >= stop) & (m >= 0) & (stop <= LAST_POSSIBLE_YEAR + 1)
        value, table = np.array(np.where(is_over, 0.0, value)), self._commutation.recursion
        if (wrong := np.broadcast_to(~(is_right | is_over), value.shape)).any():
            given = (m, *table.keys(self._block, arguments))
            m, *keys = (np.broadcast_to(key, value.shape)[wrong] for key in given)
            part = type(self._block)(dict(zip(table.inputs, keys, strict=False)))
            value[wrong] = _Reader(part, table, *keys[len(table.inputs) :])[m]
            part._close()
        return value[()]


def _lesser(one: Real, other: Real) -> Real:
    """Like np.minimum, and quicker for one contract."""
    if type(one) is np.ndarray or type(other) is np.ndarray:
        return np.minimum(one, other)
    return other if other < one or math.isnan(other) else one


def _is_finite(_block: ContractBlock, values: Real) -> bool:
    return math.isfinite(np.add.reduce(values, None) if type(values) is np.ndarray else values)
