"""Present values from commutation columns, where a table by first and last year would be too large.

D(k) is discount times survival up to anniversary k, and N(k) the sum of D times the payment from k on. Where
they fail, as after q = 1 or with payments that would drown in the sum, the backward recursion takes over.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.backends.numpy.runtime.block import ContractBlock
from tariffdsl.backends.numpy.runtime.faults import Real, where
from tariffdsl.backends.numpy.runtime.lookups import _Decorator, _Reader, _row_starts
from tariffdsl.backends.numpy.runtime.series import LAST_POSSIBLE_YEAR, YearRows, roll_back
from tariffdsl.backends.numpy.runtime.shape_numbering import _Box, _count, _Range
from tariffdsl.backends.numpy.runtime.shapes import _CALL_COST, _entries, _RowsTable

# A difference of two N keeps ten digits of every payment that is at least this share of them.
_LEAST_SHARE = 1e-6
# Without a table, the columns of more lives than this would take too much memory.
_MOST_LIVES_AT_ONCE = 8192
_CELLS_OF_A_SPAN = 50_000
_ALL_ROWS = _Range(0, LAST_POSSIBLE_YEAR + 2)
_COLUMN_LENGTH = _ALL_ROWS.size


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

    def _yearly(self, block: ContractBlock, *others: Real) -> tuple[list[Real], tuple[int, ...], _Payments]:
        """The years in spans that fit the processor's cache, the shape of the lives, and their payments."""
        lives = np.broadcast(0, *self.n.keys(block, others))
        m = np.arange(LAST_POSSIBLE_YEAR + 1.0).reshape(-1, *[1] * lives.ndim)
        step = max(8, _CELLS_OF_A_SPAN // lives.size)
        spans = [m[first : first + step] for first in range(0, len(m), step)]
        return spans, lives.shape, self._formula(block, *[0.0] * (1 if self.single else 2), *others)

    def _survivors(self, block: ContractBlock, *others: Real) -> Real:
        """D, with NaN from where it cannot be divided by. It ends early once that holds for every life."""
        spans, lives, payments = self._yearly(block, *others)
        d, end = np.empty((LAST_POSSIBLE_YEAR + 2, *lives)), 0
        d[0] = 1.0
        for m in spans:
            part = d[end : end + len(m) + 1]
            part[1:] = payments.carry(m + 1)
            _accumulate(np.multiply, part)
            part[_accumulate(np.logical_or, ~((part > 1e-100) & (part < 1e100)))] = np.nan
            end += len(m)
            if np.isnan(part[-2]).all():
                break
        return d[:end]

    def _d(self, block: ContractBlock, *others: Real) -> Real:
        survivors = block._keep(self._survivors, *others)
        # Nothing is left to be divided in the years that have no D.
        d = np.ones((_COLUMN_LENGTH, *survivors.shape[1:]))
        np.copyto(d[: len(survivors)], survivors, where=~np.isnan(survivors))
        return d

    def _n(self, block: ContractBlock, *others: Real) -> Real:
        spans, lives, payments = self._yearly(block, *others)
        survivors = block._keep(self.shared(block)._survivors, *others)
        n, end = np.full((_COLUMN_LENGTH, *lives), np.nan), 0
        for m in spans:
            if end < len(survivors):
                n[end : end + len(m)] = survivors[end : end + len(m)] * payments.payment(m)
                end += len(m)
        if not self.single:
            _sum_to_the_end(n[: end + 1])
        return n

    def shared(self, block: ContractBlock) -> Any:
        return getattr(type(block), self.like).commutation if self.like else self

    def _rolled_back(self, block: ContractBlock, start: Real, stop: Real, *others: Real) -> YearRows:
        payments = self._formula(block, *((start,) if self.single else (start, stop)), *others)
        return roll_back(start, stop - 1, payments.payment, payments.carry)


def _accumulate(operation: np.ufunc, rows: Real) -> Real:
    """In place. Along the first axis, NumPy's own accumulate is slow for long rows."""
    if rows[0].size < 100:
        return operation.accumulate(rows, axis=0, out=rows)
    for before, row in itertools.pairwise(rows):
        operation(before, row, out=row)
    return rows


def _sum_to_the_end(terms: Real) -> None:
    """In place, up to the first term that is not finite. A life that would lose digits gets NaN."""
    unusable = _accumulate(np.logical_or, ~np.isfinite(terms))
    terms[unusable] = 0.0
    sums = _accumulate(np.add, terms[::-1].copy())[::-1]
    is_sound = ((terms == 0) | (terms >= _LEAST_SHARE * np.abs(sums))).all(axis=0)
    terms[...] = sums if is_sound.all() else np.where(is_sound, sums, np.nan)
    terms[1:][unusable[:-1]] = np.nan


class _Column:
    """D or N as one block of contracts sees it. `entries` is None if it would be too large."""

    def __init__(self, block: ContractBlock, table: _ColumnTable, *others: Real) -> None:
        self._block = block
        self.entries: Real = None
        if found := table.locate(block, 0.0, others):
            rows, row = found[0].rows, found[1]
        elif _count(table.keys(block, others)) <= _MOST_LIVES_AT_ONCE:
            rows = np.moveaxis(table.formula(block, *others), 0, -1)
            row = np.arange(rows[..., 0].size).reshape(rows.shape[:-1])[()]
        else:
            return
        self.entries = rows.reshape(-1)
        self._start = block._keep(_row_starts, row, _COLUMN_LENGTH)

    def at(self, k: Real) -> Real:
        """For a faulty or impossible k, the last entry, which is NaN in N."""
        if type(k) is np.ndarray or type(self._start) is np.ndarray:
            return self._block._keep(_column_entries, self, k)
        return self.entries[self._start + (int(k) if 0 <= k < _COLUMN_LENGTH else _ALL_ROWS.high)]


def _column_entries(block: ContractBlock, column: Any, k: Real) -> Real:
    if type(k) is not np.ndarray and 0 <= k < _COLUMN_LENGTH:
        return _entries(column.entries[int(k) :], column._start)
    return _entries(column.entries, block._keep(_column_cells, column._start, k))


def _column_cells(block: ContractBlock, start: Real, k: Real) -> Real:
    if not _ALL_ROWS.covers(*block._extent(k)):
        k = np.where((k >= 0) & (k < _COLUMN_LENGTH), k, _ALL_ROWS.high)
    return start + block._integers(k)


class _PresentValues:
    """At any m, of the payments from anniversary `start` to the one before `stop`."""

    _at_issue: Real = None
    _latest: tuple[Real, Real] = (None, None)

    def __init__(self, block: ContractBlock, commutation: _Commutation, start: Real, *others: Real) -> None:
        self._block, self._commutation, self._start = block, commutation, start
        self._stop: Real = None if commutation.single else others[0]
        self._others = others if commutation.single else others[1:]
        self._n = n = block._keep(_Column, commutation.n, *self._others)
        if n.entries is not None:
            self._last = last = n.at(start if commutation.single else self._stop)
            is_finite = block._keep(_all_finite, last) if type(last) is np.ndarray else math.isfinite(last)
            self._is_sound = is_finite and block._extent(start)[0] >= 0

    def __getitem__(self, m: Real) -> Real:
        if type(m) is not np.ndarray and m == 0:
            if self._at_issue is None:
                self._at_issue = self._value(m, None)
            return self._at_issue
        if m is not self._latest[0]:
            d = self._block._keep(_Column, self._commutation.shared(self._block).d, *self._others)
            self._latest = m, self._value(m, d)
        return self._latest[1]

    def _value(self, m: Real, d: _Column | None) -> Real:
        """At issue D is 1, and is not given."""
        n, start = self._n, self._start
        if n.entries is None or (d and d.entries is None):
            return self._block._keep(_Reader, self._commutation.recursion, *self._arguments())[m]
        if self._stop is None:
            value = where(m <= start, self._last / d.at(m), 0.0) if d else self._last
        elif d is None:
            value = _positive_part(n.at(start) - self._last)
        else:
            # N never rises, so its lesser value is the later one. Where it is NaN, `stop` has passed.
            from_issue = type(start) is not np.ndarray and start == 0
            value = _positive_part((n.at(m) if from_issue else _lesser(n.at(m), n.at(start))) - self._last)
            value /= d.at(m)
        if self._is_sound and (d is None or self._block._extent(m)[0] >= 0):
            return value
        return self._mended(value, m, np.isfinite(self._last) & (m >= 0) & (start >= 0))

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


def _positive_part(difference: Real) -> Real:
    """In place, and 0 for NaN."""
    if type(difference) is np.ndarray:
        return np.fmax(difference, 0.0, out=difference)
    return difference if difference > 0 else np.float64(0)


def _all_finite(_block: ContractBlock, values: Real) -> bool:
    return math.isfinite(np.add.reduce(values, None))
