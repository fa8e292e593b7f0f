"""An extract of the portfolio, whose contracts can be valued at any moment."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.base.progress import progress
from tariffdsl.io.contracts.batch import Problem
from tariffdsl.io.contracts.duration import duration
from tariffdsl.io.events import matchable
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.loading import load_closable
from tariffdsl.workflows.closing.rolling import Figures
from tariffdsl.workflows.closing.terms import Terms
from tariffdsl.workflows.history.chronicle import has_history, part_of
from tariffdsl.workflows.history.loading import load_history
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.mix import read_mix
from tariffdsl.workflows.valuation.partitions import Part, Partition, Valuation
from tariffdsl.workflows.valuation.portfolio_walk import group_header
from tariffdsl.workflows.valuation.results import Column, Task
from tariffdsl.workflows.valuation.selection import Selection
from tariffdsl.workflows.valuation.times import read_given

# Each contract has about a hundred figures on the way.
_PARTITION = 100_000
_MOMENTS = 4
_COUNTED = x.cell(x.HELD, x.COUNT)


class Extract(Valuation):
    takes_future = True

    def __init__(
        self, job: Job, closing_date: datetime.date, surplus_uses: Sequence[str], by: Sequence[str]
    ) -> None:
        assert isinstance(job.at, datetime.date)
        self.date, self.closing_date = job.at, closing_date
        mix = read_mix(job)
        self.job, closables = job, [load_closable(job, path, surplus_uses) for path in mix.paths]
        self.causes = [cause for closable in closables for cause in closable.causes]
        self.states = [state for closable in closables for state in closable.states]
        tariffs = [closable.loaded for closable in closables]
        given = read_given(job.assignments, tariffs, job.at, job.dialect.decimal)
        super().__init__(job.contracts, job.dialect, mix, tariffs, given, job.at, job.day_count, job.weight)
        if self.portfolio.id_column is None:
            remedy = "Add the column 'id', or name yours with --column id=HEADER."
            raise error(f"{self.portfolio.path} has no ids to match its contracts by", remedy)
        self.part_of, self._by = part_of(self.portfolio, tariffs), by

    @cached_property
    def headers(self) -> list[str]:
        return [group_header(name, self) for name in self._by]

    def follow(self, events: Any, skipped: Collection[str]) -> list[str]:
        """Takes in these events, if any, and the extract's stored states. Gives the events that it knows."""
        with_events = replace(self.job, events=events)
        if not has_history(with_events, self.portfolio, self.tariffs):
            return []
        tariffs = [load_history(loaded, self.job.tables, self.job.settings) for loaded in self.tariffs]
        self.follow_events(with_events, tariffs, skipped)
        return [name for y in tariffs if y.compiled.history for name in y.compiled.history.events]

    def _passes(self, selection: Selection) -> int:
        return _MOMENTS

    def parts(self) -> Iterator["Contracts"]:
        """Rows that turn out to be bad while a part is worked on are an error at the end."""
        nothing, columns = Selection({}, tuple({} for _ in self.tariffs)), self.columns
        self.choose_engines(self.job, nothing)
        account = Account(None)
        with progress(self.portfolio.expected_rows) as advance:
            for batch in self.portfolio.batches(self.job.partition_size or self._fitting(_PARTITION)):
                partition, tasks = self._tasks(batch, nothing, columns)
                unnamed = np.flatnonzero((batch.ids == "").to_numpy()).tolist()
                for position in unnamed:
                    partition.problems.setdefault(position, Problem("", "the id is empty"))
                yield Contracts(self, partition, tasks)
                account.add(batch, partition.problems)
                advance(account.read)
        for text in (
            *self.portfolio.notes,
            *self.clock.notes,
            *(self.chronicle.notes() if self.chronicle else ()),
        ):
            note(text)
        account.close("Correct these rows: a close needs every contract.")

    def problem(self, tariff: int, reason: str) -> Problem:
        return Problem(self._column_of(tariff, reason), reason)


class Contracts:
    """A part of an extract. Rows count from 0 within it."""

    def __init__(self, extract: Extract, partition: Partition, tasks: Sequence[Task]) -> None:
        self._extract, self._partition = extract, partition
        batch = partition.batch
        self.count, self.ids = len(batch), matchable(batch.ids)
        # The ids of the policies that the rows are further parts of.
        self.policies = matchable(batch.texts(extract.part_of)) if extract.part_of else None
        self.weights = np.ones(self.count) if partition.weights is None else np.nan_to_num(partition.weights)
        self.groups: list[pl.Series] = [batch.texts(header) for header in extract.headers]
        self._starts = extract.clock.starts(batch)[0]
        # Each row's part and its place there. A row that cannot be read has none.
        self._part, self._place = np.full(self.count, -1), np.zeros(self.count, np.intp)
        for number, part in enumerate(partition.parts):
            self._part[part.positions], self._place[part.positions] = number, np.arange(len(part.positions))
        now, end = (self.time_at(date) for date in (extract.date, extract.closing_date))
        self._terms = [
            Terms(extract.tariffs[part.tariff], task, now[part.positions], end[part.positions])
            for part, task in zip(partition.parts, tasks, strict=True)
        ]
        for part, terms in zip(partition.parts, self._terms, strict=True):
            self._refuse(part, terms.problems)

    def time_at(self, dates: datetime.date | Column, rows: Column | slice = slice(None)) -> Column:
        """The years from the start to the end of these days."""
        years, share = duration(self._starts[rows], dates, self._extract.job.day_count)
        time: Column = years + share
        return time

    def read(
        self, names: Sequence[str], rows: Column, anniversary: Column, share: Column, year: Column
    ) -> Figures:
        """A contract that cannot be calculated has figures of 0, and becomes a bad row."""
        figures = {name: np.zeros(len(rows)) for name in names}
        for number, (part, terms) in enumerate(zip(self._partition.parts, self._terms, strict=True)):
            if not len(own := np.flatnonzero(self._part[rows] == number)):
                continue
            found, problems = terms.read(
                names, self._place[rows[own]], anniversary[own], share[own], year[own]
            )
            self._refuse(part, problems)
            for name, column in found.items():
                figures[name][own] = column
        if _COUNTED in figures:
            figures[_COUNTED] = (figures[_COUNTED] > 0).astype(float)
        return figures

    def refuse(self, rows: Column, reason: str) -> None:
        for row in rows.tolist():
            self._partition.problems.setdefault(row, Problem("", reason))

    def _refuse(self, part: Part, reasons: Mapping[int, str]) -> None:
        for place, reason in reasons.items():
            problem = self._extract.problem(part.tariff, reason)
            self._partition.problems.setdefault(int(part.positions[place]), problem)
