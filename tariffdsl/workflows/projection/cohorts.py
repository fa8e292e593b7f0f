"""Merges the contracts that give the same projection but for their size."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tariffdsl.workflows.projection.program import PHASE, Program
from tariffdsl.workflows.valuation.results import Column

# Up to this many possible keys, a table of them all is quicker than sorting those that occur.
_MOST_TABULATED = 2**24
_MOST_KEYS = 2**62


@dataclass(frozen=True)
class Cohorts:
    """Each row stands for `weight` contracts, and holds their mean amounts. A scalar input holds for all."""

    inputs: dict[str, Any]
    weight: Column
    group: Column
    # The number that its contracts have in `merge`. Between anniversaries, two rows share one.
    number: Column

    def take(self, rows: Column) -> "Cohorts":
        return Cohorts(taken(self.inputs, rows), self.weight[rows], self.group[rows], self.number[rows])


def taken(inputs: Mapping[str, Any], rows: Column) -> dict[str, Any]:
    return {name: column[rows] if np.ndim(column) else column for name, column in inputs.items()}


def merge(
    program: Program,
    inputs: Mapping[str, Any],
    share: Column | None,
    group: Column,
    counts: Column | None = None,
) -> tuple[Cohorts, Column]:
    """The cohorts, and each contract's number among them.

    A contract that is `share` of a year past its anniversary counts with 1 - share as seen from that
    anniversary, and with the rest as seen from the next. That leaves it 1 - share of the year's decrements.
    With `counts`, each row stands for so many contracts.
    """
    columns = {name: x for name, x in inputs.items() if np.ndim(x) and name not in program.unread}
    amounts = {
        name: np.asarray(columns.pop(name), np.float64)
        for name in program.amounts
        if name in columns and not np.ma.is_masked(columns[name])
    }
    keys = [group, *columns.values(), *(np.sign(x) for x in amounts.values() if x.min() <= 0)]
    number, member = numbered(keys if share is None else [*keys, share > 0], len(group))
    parts: list[Column | None] = [counts]
    if share is not None:
        parts = [part if counts is None else part * counts for part in (1 - share, share)]
    rows = np.tile(np.arange(len(member)), len(parts))
    phase = 0 if share is None else np.concatenate([share[member] > 0, np.full(len(member), 2)])

    def sums(values: Column | None) -> Column:
        weights = (values if part is None else part if values is None else part * values for part in parts)
        return np.concatenate([np.bincount(number, each, len(member)) for each in weights]).astype(np.float64)

    weight, merged = sums(None), taken(inputs, member[rows])
    for name, amount in amounts.items():
        # Summing deviations keeps the mean of equal amounts exact, and so inside the input's range.
        typical = amount[member]
        merged[name] = typical[rows] + sums(amount - typical[number]) / np.where(weight > 0, weight, 1)
    cohorts = Cohorts({PHASE: phase, **merged}, weight, group[member[rows]], rows)
    if share is None:
        return cohorts, number
    return cohorts.take(np.flatnonzero(np.concatenate([np.ones(len(member)), share[member]]))), number


def joined(program: Program, first: Cohorts, second: Cohorts) -> Cohorts:
    """Those of two partitions, merged."""

    def column(name: str) -> Any:
        parts = first.inputs[name], second.inputs[name]
        if not np.ndim(parts[0]):  # It was given for all contracts.
            return parts[0]
        cells = np.concatenate([np.ma.getdata(part) for part in parts])
        empty = np.concatenate([np.ma.getmaskarray(part) for part in parts])
        return np.ma.MaskedArray(cells, empty) if empty.any() else cells

    inputs = {name: column(name) for name in first.inputs}
    group, counts = np.concatenate([first.group, second.group]), np.concatenate([first.weight, second.weight])
    return merge(program, inputs, None, group, counts)[0]


def numbered(keys: Iterable[Column], count: int) -> tuple[Column, Column]:
    """A number from 0 for each distinct row of the keys, and one row that has each number."""
    code, size = np.zeros(count, np.int64), 1
    for key in keys:
        digits, base = _digits(key)
        if size * base > _MOST_KEYS:
            code, size = _dense(code, size)
        if base > 1:
            code *= base
            code += digits
            size *= base
    number, size = _dense(code, size)
    member = np.empty(size, np.intp)
    member[number] = np.arange(count)
    return number, member


def _digits(key: Column) -> tuple[Column, int]:
    """Equal cells get equal digits, below the base that comes with them."""
    cells = np.ma.getdata(key)
    if np.ma.is_masked(key):
        empty = np.ma.getmaskarray(key)
        digits, base = _digits(np.where(empty, np.zeros((), cells.dtype), cells))
        return np.where(empty, base, digits), base + 1
    if cells.dtype.kind in "biuf":
        low, high = float(cells.min()), float(cells.max())
        if -_MOST_TABULATED < low <= high < _MOST_TABULATED:
            whole = cells.astype(np.int64, copy=False)
            if cells.dtype.kind != "f" or np.array_equal(whole, cells):
                return whole - int(low) if low else whole, int(high - low) + 1
    distinct, digits = np.unique(cells, return_inverse=True)
    return digits, len(distinct)


def _dense(code: Column, size: int) -> tuple[Column, int]:
    if size > min(_MOST_TABULATED, 64 * len(code)):
        distinct, number = np.unique(code, return_inverse=True)
        return number, len(distinct)
    occurs = np.zeros(size, bool)
    occurs[code] = True
    distinct = np.flatnonzero(occurs)
    numbers = np.empty(size, np.int32)
    numbers[distinct] = np.arange(len(distinct))
    return numbers[code].astype(np.intp), len(distinct)
