"""Inputs that have an entry for each year. A contract's own input is its row among the series given."""

import math
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import Real, require
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.backends.numpy.runtime.series import _on_grid

_NO_ENTRY = "the series {} has no entry for m = {{}}"


class _GivenSeries(NamedTuple):
    """NaN in `entries` is no entry. If it `is_level`, a row's one entry holds for all years."""

    name: str
    first: int
    entries: Real
    is_level: bool
    # What is wrong with each row, or "". The last is for row -1, which takes the default.
    problems: list[str]
    monthly: bool


class _SeriesSpec(NamedTuple):
    first: int
    kind: str
    low: float = -math.inf
    high: float = math.inf
    monthly: bool = False

    def convert(self, name: str, given: Any, has_default: bool) -> tuple[_GivenSeries, Real]:
        """The series, and each contract's row.

        The years run along the last axis. One number, or a column with one for each contract, holds for all
        years. Many contracts may share a few series, given as {"rows": a table, "row": each one's position}.
        """
        row = np.asarray(given["row"]) if isinstance(given, dict) else None
        try:
            entries = np.ma.filled(np.ma.asarray(given if row is None else given["rows"], np.float64), np.nan)
        except (TypeError, ValueError):
            raise ContractError(f"the series {name} must be numbers, in rows of equal length") from None
        is_level = row is None and entries.ndim != 1 and entries.shape[-1:] in ((), (1,))
        contracts = entries.shape[:-1]
        entries = entries.reshape(math.prod(contracts), *entries.shape[-1:] or (1,))
        if row is None:
            is_empty = np.isnan(entries[:, :1]).any(axis=1) & is_level & has_default
            row = np.where(is_empty, -1, np.arange(len(entries))).reshape(contracts)
        elif row.dtype.kind not in "iu" or np.count_nonzero((row < 0) | (row >= len(entries))):
            raise ContractError(f"a row of the series {name} must be a position from 0 to {len(entries) - 1}")
        entries = np.ascontiguousarray(entries) if entries.size else np.full((len(entries), 1), np.nan)
        return _GivenSeries(
            name, self.first, entries, is_level, self._problems(name, entries), self.monthly
        ), row

    def _problems(self, name: str, entries: Real) -> list[str]:
        problems = [""] * (len(entries) + 1)
        rules = [
            (entries > self.high, f"at most {self.high:.15g}"),
            (entries < self.low, f"at least {self.low:.15g}"),
            ((entries > np.floor(entries)) & (self.kind in ("years", "integer")), "a whole number"),
            (np.isinf(entries), "a finite number"),
        ]
        for is_broken, wanted in rules:
            for row in np.flatnonzero(is_broken.any(axis=1)).tolist():
                at = int(np.argmax(is_broken[row]))
                problems[row] = f"{name}[{self.first + at}] = {entries[row, at]:.15g} must be {wanted}"
        return problems


def _series_entry(block: Any, attribute: str, m: Real) -> Real:
    if (series := (block._origin or block)._series.get(attribute)) is None:
        return np.float64(np.nan)  # None was given, so the formula takes its default.
    row, position = np.asarray(getattr(block, attribute), np.intp), m - series.first
    column = np.fmin(np.fmax(position, 0), series.entries.shape[1] - 1)
    entry = series.entries[row, column.astype(np.intp)]
    is_given = ~np.isnan(entry) & (position >= 0 if series.is_level else column == position)
    return require(entry, is_given, _on_grid(_NO_ENTRY, series.monthly).format(series.name), m)
