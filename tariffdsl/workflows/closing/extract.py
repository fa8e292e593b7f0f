"""An extract of the portfolio, whose contracts can be valued at any moment."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.base.progress import progress
from tariffdsl.io.contracts.batch import Problem
from tariffdsl.io.contracts.duration import duration
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.loading import load_closable, output
from tariffdsl.workflows.closing.rolling import Figures
from tariffdsl.workflows.projection.cohorts import taken
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.mix import read_mix
from tariffdsl.workflows.valuation.partitions import Partition, Valuation
from tariffdsl.workflows.valuation.portfolio_walk import group_header
from tariffdsl.workflows.valuation.results import Column, Task, evaluate, problems_of
from tariffdsl.workflows.valuation.selection import Selection
from tariffdsl.workflows.valuation.times import BALANCE_YEAR, inputs_for, read_given

# Each contract has about a hundred figures on the way.
_PARTITION = 100_000
_MOMENTS = 4
_COUNTED = x.cell(x.HELD, x.COUNT)


class Extract(Valuation):
    takes_future = True

    def __init__(self, job: Job, surplus_uses: Sequence[str], by: Sequence[str]) -> None:
        mix = read_mix(job)
        self.job, closables = job, [load_closable(job, path, surplus_uses) for path in mix.paths]
        self.causes = [closable.causes for closable in closables]
        tariffs = [closable.loaded for closable in closables]
        given = read_given(job.assignments, tariffs, job.at, job.dialect.decimal)
        super().__init__(job.contracts, job.dialect, mix, tariffs, given, job.at, job.day_count, job.weight)
        if self.portfolio.id_column is None:
            remedy = "Add the column 'id', or name yours with --column id=HEADER."
            raise error(f"{self.portfolio.path} has no ids to match its contracts by", remedy)
        self.headers = [group_header(name, self) for name in by]

    def _passes(self, selection: Selection) -> int:
        return _MOMENTS

    def parts(self) -> Iterator["Contracts"]:
        """Rows that turn out to be bad while a part is worked on are an error at the end."""
        nothing, columns = Selection({}, tuple({} for _ in self.tariffs)), self.columns
        self.choose_engines(self.job, nothing)
        account = Account(None)
        with progress(self.portfolio.expected_rows) as advance:
            for batch in self.portfolio.batches(self.job.partition_size or _PARTITION):
                partition, tasks = self._tasks(batch, nothing, columns)
                unnamed = np.flatnonzero((batch.ids == "").to_numpy()).tolist()
                for position in unnamed:
                    partition.problems.setdefault(position, Problem("", "the id is empty"))
                yield Contracts(self, partition, tasks)
                account.add(batch, partition.problems)
                advance(account.read)
        for text in (*self.portfolio.notes, *self.clock.notes):
            note(text)
        account.close("Correct these rows: a close needs every contract.")

    def problem(self, tariff: int, reason: str) -> Problem:
        return Problem(self._column_of(tariff, reason), reason)


class Contracts:
    """A part of an extract. Rows count from 0 within it."""

    def __init__(self, extract: Extract, partition: Partition, tasks: Sequence[Task]) -> None:
        self._extract, self._partition, self._tasks = extract, partition, tasks
        batch = partition.batch
        self.count, self.ids = len(batch), batch.ids
        self.weights = np.ones(self.count) if partition.weights is None else np.nan_to_num(partition.weights)
        self.groups: list[pl.Series] = [batch.texts(header) for header in extract.headers]
        self._starts = extract.clock.starts(batch)[0]
        # Each row's part and its place there. A row that cannot be read has none.
        self._part, self._place = np.full(self.count, -1), np.zeros(self.count, np.intp)
        for number, part in enumerate(partition.parts):
            self._part[part.positions], self._place[part.positions] = number, np.arange(len(part.positions))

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
        for number, (part, task) in enumerate(zip(self._partition.parts, self._tasks, strict=True)):
            if not len(own := np.flatnonzero(self._part[rows] == number)):
                continue
            loaded = self._extract.tariffs[part.tariff]
            if lacking := [name for name in names if not loaded.has_value(output(name))]:
                reason = f"{loaded.tariff.name} knows no {lacking[0]}; correct the movement"
                self._refuse(part.tariff, dict.fromkeys(rows[own].tolist(), reason))
                continue
            time = inputs_for(loaded, {BALANCE_YEAR: year[own]}, None, anniversary[own], share[own])
            task = replace(task, inputs={**taken(task.inputs, self._place[rows[own]]), **time})
            found = evaluate(task.code, map(output, names), None, task.inputs)
            self._refuse(
                part.tariff, {int(rows[own[at]]): y for at, y in problems_of(found, len(own)).items()}
            )
            for name, column in figures.items():
                column[own] = np.nan_to_num(found.values[output(name)])
        if _COUNTED in figures:
            figures[_COUNTED] = (figures[_COUNTED] > 0).astype(float)
        return figures

    def _refuse(self, tariff: int, reasons: dict[int, str]) -> None:
        for row, reason in reasons.items():
            self._partition.problems.setdefault(row, self._extract.problem(tariff, reason))
