"""Values year by year, and the recursion behind every present value."""

from collections.abc import Callable

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import Real, fail, require, where, with_faults_of

LAST_POSSIBLE_YEAR = 200
BEYOND_LAST_YEAR = f"the contract runs to year {{}}, but at most {LAST_POSSIBLE_YEAR} years can be calculated"
BEFORE_ISSUE = "a value is read at m = {}, before the contract begins; guard the formula with 'if'"
OUTSIDE_ITS_YEARS = "is read at m = {}, outside its years; narrow the years of the formula that reads it"
_ENDLESS = "last_year() finds no end of these rates; give them a last age"


def _most_steps(monthly: bool) -> int:
    return 12 * LAST_POSSIBLE_YEAR if monthly else LAST_POSSIBLE_YEAR


def _on_grid(message: str, monthly: bool) -> str:
    """One of the runtime's own messages about years, or the same about months."""
    words = {"m = ": "month = ", "year": "month", f" {LAST_POSSIBLE_YEAR} ": f" {_most_steps(True)} "}
    for old, new in words.items() if monthly else ():
        message = message.replace(old, new)
    return message


class YearRows:
    """One row of values for each m from 0. The last row stands for all later years."""

    def __init__(self, rows: list[Real]) -> None:
        self.rows = rows
        self._stacked: Real = None

    @property
    def nbytes(self) -> int:
        return sum(getattr(row, "nbytes", 8) for row in self.rows)

    def put(self, m: int, row: Real) -> None:
        self.rows[m], self._stacked = row, None

    def stacked(self) -> Real:
        if self._stacked is None:
            self._stacked = np.stack(np.broadcast_arrays(*self.rows)).astype(np.float64, copy=False)
            self.rows = list(self._stacked)
        return self._stacked

    def __getitem__(self, m: Real) -> Real:
        if type(m) is not np.ndarray:
            return self.rows[int(min(m, len(self.rows) - 1))] if m >= 0 else fail(BEFORE_ISSUE, m)
        stacked = self.stacked()
        return read_rows(stacked, m, np.arange(stacked[0].size).reshape(stacked.shape[1:]))


def read_rows(stacked: Real, m: Real, column: Real) -> Real:
    """stacked[m, column], with the last row for later years and a fault for earlier ones."""
    row = np.fmin(np.fmax(m, 0), len(stacked) - 1).astype(np.intp)
    return require(stacked.reshape(-1).take(row * stacked[0].size + column), m >= 0, BEFORE_ISSUE, m)


def latest_year(last: Real, most: int = LAST_POSSIBLE_YEAR) -> int:
    return int(np.max(np.where(last <= most, last, -1), initial=-1))


def roll_back(
    first: Real,
    last: Real,
    payment: Callable[[Real], Real],
    carry: Callable[[Real], Real],
    earliest: int = 0,
    monthly: bool = False,
) -> YearRows:
    """V(m) = payment(m) + carry(m + 1) · V(m + 1), for payments at the anniversaries first..last.

    carry(k) is discount times survival in year k. Nothing is divided, so q = 1 needs no special case.
    The rows before `earliest` must not be read.
    """
    most = _most_steps(monthly)
    nothing = with_faults_of(require(0.0, last <= most, _on_grid(BEYOND_LAST_YEAR, monthly), last), first)
    last = where((first <= last) & (last <= most), last, -1.0)
    rows = [nothing]
    for m in np.arange(latest_year(last, most), earliest - 1.0, -1):
        # Of two faults, arithmetic keeps either. The earlier year's is the one to report.
        factor = carry(m + 1)
        value = where(m < last, with_faults_of(factor * rows[-1], factor), nothing)
        if np.count_nonzero(due := (first <= m) & (m <= last)):
            paid = where(due, payment(m), 0.0)
            value = with_faults_of(value + paid, paid)
        rows.append(value)
    return YearRows([nothing] * earliest + rows[::-1])


def _roll_back_to(
    at: Real, first: Real, last: Real, *yearly: Callable[[Real], Real], monthly: bool = False
) -> Real:
    """For one anniversary, so that no earlier year is worked out."""
    earliest = np.min(np.where(at >= 0, at, np.inf), initial=_most_steps(monthly))
    return roll_back(first, last, yearly[0], yearly[1], int(earliest), monthly)[at]


def count_defined_years(rates: Callable[[Real], Real]) -> Real:
    first = rates(np.float64(1))
    running = ~np.isnan(first)
    count = running * 1.0
    for k in np.arange(2.0, LAST_POSSIBLE_YEAR + 2):
        running = running & ~np.isnan(rates(k))
        if not running.any():
            break
        count = count + running
    return with_faults_of(require(count, ~running, _ENDLESS), first)
