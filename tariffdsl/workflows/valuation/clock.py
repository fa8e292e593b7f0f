"""The time at which each contract of a file is valued."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import suggestion
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.duration import START_NAMES, DayCount, duration
from tariffdsl.io.contracts.reading import Portfolio
from tariffdsl.workflows.valuation.standing import NOT_BEGUN
from tariffdsl.workflows.valuation.times import CONCLUDED, START, At, Months, column_of


class Times(NamedTuple):
    """Each contract's anniversary, and at a date the share of a year since. A scalar holds for all.

    For a contract that has not begun, the two apply `waiting` whole years later.
    """

    at: Any
    share: Any
    problems: dict[int, Problem]
    waiting: Any = 0
    is_future: Any = False


class Clock:
    def __init__(
        self,
        at: At,
        day_count: DayCount,
        portfolio: Portfolio,
        specs: Sequence[InputSpec],
        given: Mapping[str, Any],
    ) -> None:
        self.at, self._day_count = at, day_count
        self.header: str | None = None
        self.notes: list[str] = []
        self._start = given.get(START.name)
        self._portfolio, self._specs = portfolio, specs
        if (name := column_of(at)) is not None:
            self.header = portfolio.column_named([name])
            if self.header is None:
                remedy = suggestion(
                    name, portfolio.headers, f"The columns are: {', '.join(portfolio.headers)}"
                )
                raise error(f"--at {at} is neither a whole number, a date nor the name of a column", remedy)
        elif isinstance(at, datetime.date) and not isinstance(self._start, datetime.date):
            self.header = self._start_column(portfolio, specs, f"--at {at}")

    def _start_column(self, portfolio: Portfolio, specs: Sequence[InputSpec], asking: str) -> str:
        taken = {name for spec in specs if spec.kind != "date" for name in spec.names}
        if header := portfolio.column_named([name for name in START_NAMES if name not in taken]):
            return header
        described = [spec.description for spec in specs if spec.name == CONCLUDED and spec.description]
        if header := portfolio.column_named([CONCLUDED, *described]):
            self.notes.append(f"{portfolio.path} has no column 'start', so durations count from '{header}'")
            return header
        raise error(
            f"{asking} needs each contract's start, and {portfolio.path} has no such column",
            "Add the column 'start' or 'Versicherungsbeginn', or name yours with --column start=HEADER.",
        )

    def read(self, batch: Batch) -> Times:
        if isinstance(self.at, datetime.date):
            return self._at_the_date(batch, self.at)
        if isinstance(self.at, Months):
            return self._after_months(batch, self.at)
        if self.header is None:
            return Times(self.at, None, {})
        years, problems = batch.values(self.header, "years")
        empty = Problem(self.header, "the cell is empty; give the contract's anniversary")
        return Times(years, None, _for_each(np.isnan(years), empty) | problems)

    def starts_for(self, batch: Batch, asking: str) -> Any:
        """Each contract's start, for a column of dates that count from it."""
        if isinstance(self._start, datetime.date):
            return np.full(len(batch), self._start, "M8[D]")
        if isinstance(self.at, datetime.date) and self.header:
            return batch.values(self.header, "date")[0]
        return batch.values(self._start_column(self._portfolio, self._specs, asking), "date")[0]

    def _after_months(self, batch: Batch, at: Months) -> Times:
        if self.header:
            months, problems = batch.values(self.header, "integer")
        else:
            months, problems = np.full(len(batch), float(at.given)), {}
        empty = Problem(self.header or "", "the cell is empty; give the months since the contract's start")
        years, rest = np.divmod(np.nan_to_num(months).astype(np.int64), 12)
        return _times(years, rest / 12, _for_each(np.isnan(months), empty) | problems, months < 0)

    def _at_the_date(self, batch: Batch, date: datetime.date) -> Times:
        starts, problems = self.starts(batch)
        return _times(*duration(starts, date, self._day_count), problems, starts > np.datetime64(date, "D"))

    def starts(self, batch: Batch) -> tuple[Any, dict[int, Problem]]:
        """At a date. That date stands in for a start that cannot be read."""
        if self.header is None:
            return np.full(len(batch), self._start, "M8[D]"), {}
        starts, problems = batch.values(self.header, "date")
        empty = Problem(self.header, "the cell is empty; give the contract's start")
        problems = _for_each(np.isnat(starts), empty) | problems
        return np.where(np.isnat(starts), np.array(self.at, "M8[D]"), starts), problems

    def not_begun(self, is_future: Any) -> dict[int, Problem]:
        return _for_each(is_future, Problem(self.header or START.name, NOT_BEGUN))


def _times(years: Any, share: Any, problems: dict[int, Problem], is_future: Any) -> Times:
    return Times(np.maximum(years, 0), share, problems, np.maximum(-years, 0), is_future)


def _for_each(contracts: Any, problem: Problem) -> dict[int, Problem]:
    return dict.fromkeys(np.flatnonzero(contracts).tolist(), problem)
