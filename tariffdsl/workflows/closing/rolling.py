"""Follows contracts from one moment to a later one, and enters what moves their provision on the way."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.valuation.results import Column

Figures: TypeAlias = dict[str, Column]
# The named values of some rows, at an anniversary and a share of the year after it, by a year's rules.
Reader: TypeAlias = Callable[[Sequence[str], Column, Column, Column, Column], Figures]

_AT_A_MOMENT = (*x.HOLDINGS, *x.ACCRUED)
_AT_AN_ANNIVERSARY = (*x.HOLDINGS, *x.BROUGHT, x.PAID_BY_EVENTS)
_FOLLOWING_THE_PATH = (x.INTEREST_RESERVE, x.ADDITIONAL, x.BONUSES)


def moment(time: Column) -> tuple[Column, Column]:
    """A whole number of years since the start is the end of a year, before the next anniversary's events."""
    anniversary = np.maximum(np.ceil(time) - 1, 0)
    return anniversary, time - anniversary


class Roll:
    """Times are years since each contract's start. `cells` has a figure for each of the `count` contracts."""

    def __init__(self, read: Reader, count: int) -> None:
        self._read = read
        self.cells: Figures = defaultdict(lambda: np.zeros(count))
        self._now = {name: np.zeros(count) for name in _AT_A_MOMENT}
        self._anniversary, self._share = np.full(count, -1.0), np.ones(count)

    def held(self, measure: str) -> Column:
        return self._now[x.cell(x.HELD, measure)]

    def begin(self, rows: Column, time: Column, year: Column) -> None:
        """For contracts that are older than 0. The others begin at issue by themselves."""
        self._anniversary[rows], self._share[rows] = moment(time)
        self._move_to(rows, self._read(_AT_A_MOMENT, rows, *moment(time), year))

    def enter(self, line: str, rows: Column, sign: int = 1) -> None:
        """Enters what these contracts hold now."""
        for measure in x.MEASURES:
            self.cells[x.cell(line, measure)][rows] += sign * self.held(measure)[rows]

    def advance(self, rows: Column, time: Column, year: Column, last_year: Column) -> None:
        """The rules of `year` hold on the way, and those of `last_year` at its end."""
        last = moment(time)[0]
        while True:
            anniversary = self._anniversary[rows]
            share = np.minimum(time - anniversary, 1)
            some = (anniversary >= 0) & (share > self._share[rows])
            self._accrue(rows[some], share[some], np.where(anniversary == last, last_year, year)[some])
            if not (some := anniversary < last).any():
                return
            rows, time, last, year, last_year = (
                column[some] for column in (rows, time, last, year, last_year)
            )
            self._pass_anniversary(rows, year)

    def claims(self, cause: str, rows: Column, year: Column) -> Column:
        name = x.claim(cause)
        return self._read([name], rows, self._anniversary[rows], self._share[rows], year)[name]

    def _accrue(self, rows: Column, share: Column, year: Column) -> None:
        later = self._read(_AT_A_MOMENT, rows, self._anniversary[rows], share, year)
        grown = {name: later[name] - self._now[name][rows] for name in _AT_A_MOMENT}
        for name in x.ACCRUED:
            self.cells[name][rows] += grown[name]
        self.cells[x.cell("maturities", x.COUNT)][rows] += grown[x.cell(x.HELD, x.COUNT)]
        for part in _FOLLOWING_THE_PATH:
            allocated = grown[x.cell(x.HELD, part)] - grown[x.cell("maturities", part)]
            self.cells[x.cell("allocations", part)][rows] += allocated
        self._share[rows] = share
        self._move_to(rows, later)

    def _pass_anniversary(self, rows: Column, year: Column) -> None:
        self._anniversary[rows] += 1
        self._share[rows] = 0
        anniversary = self._anniversary[rows]
        after = self._read(_AT_AN_ANNIVERSARY, rows, anniversary, self._share[rows], year)
        after[x.cell("new_business", x.COUNT)] = (anniversary == 0) * after[x.cell(x.HELD, x.COUNT)]
        for measure in x.MEASURES:
            brought = after.get(new := x.cell("new_business", measure), 0)
            self.cells[new][rows] += brought
            step = after[x.cell(x.HELD, measure)] - self.held(measure)[rows] - brought
            self.cells[x.cell("changes", measure)][rows] += step
        self.cells[x.PAID_BY_EVENTS][rows] += after[x.PAID_BY_EVENTS]
        self._move_to(rows, after)

    def _move_to(self, rows: Column, figures: Figures) -> None:
        for name, column in self._now.items():
            column[rows] = figures.get(name, 0)
