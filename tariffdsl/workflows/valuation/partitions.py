"""Values a file of contracts partition by partition, so that memory does not grow with the file."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import suggestion
from tariffdsl.compiler.engines import ALL_YEARS
from tariffdsl.compiler.execution import Code
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.duration import START_NAMES, DayCount
from tariffdsl.io.contracts.reading import open_portfolio
from tariffdsl.workflows.history.chronicle import Chronicle
from tariffdsl.workflows.history.valuing import HistoryTask, calculate_all
from tariffdsl.workflows.valuation.clock import Clock, Times
from tariffdsl.workflows.valuation.job import Contracts, Job, code_for
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.mix import TARIFF_NAMES, Mix, tariff_column
from tariffdsl.workflows.valuation.results import Column, Results, Task
from tariffdsl.workflows.valuation.rows import rows_of
from tariffdsl.workflows.valuation.scheduling import in_order
from tariffdsl.workflows.valuation.selection import Selection
from tariffdsl.workflows.valuation.state_dates import read_inputs
from tariffdsl.workflows.valuation.times import At, column_of, inputs_for, is_dated, require_whole_months

_PARTITION = 250_000
_PARTITION_ALL_YEARS = 10_000


@dataclass(frozen=True)
class Part:
    """The contracts of one tariff: their positions in the batch, and the inputs that the file gives."""

    tariff: int
    positions: Column
    inputs: dict[str, Any]


@dataclass(frozen=True)
class Partition:
    """`contract` has each row's position in the batch. A contract has either rows or a problem."""

    batch: Batch
    parts: list[Part]
    further: dict[str, Column]
    problems: dict[int, Problem]
    rows: pl.DataFrame
    contract: Column
    times: Times
    # How many contracts each row of the batch stands for, if the file says so.
    weights: Column | None = None


class Valuation:
    # Whether contracts that have not begun are calculated too.
    takes_future = False
    chronicle: Chronicle | None = None

    def __init__(
        self,
        contracts: Contracts,
        dialect: Dialect,
        mix: Mix,
        tariffs: Sequence[Loaded],
        given: Mapping[str, Any],
        at: At,
        day_count: DayCount,
        weight: str | None = None,
    ) -> None:
        require_whole_months(tariffs, day_count)
        self.tariffs, self._mix, self._given = tariffs, mix, given
        specs = [spec for loaded in tariffs for spec in loaded.tariff.inputs]
        also = [*TARIFF_NAMES, *START_NAMES, *filter(None, [column_of(at), weight])]
        self.portfolio = open_portfolio(contracts, specs, dialect, also)
        self.clock = Clock(at, day_count, self.portfolio, specs, given)
        self.tariff_header = tariff_column(self.portfolio) if mix.codes else None
        self.weight_header = None if weight is None else self._weight_column(weight)
        # Other columns to read into each partition, with the kind of their cells.
        self.further: dict[str, str] = {}
        self.codes = [Code(loaded.compiled.source) for loaded in tariffs]

    def follow_events(self, job: Job, tariffs: Sequence[Loaded], skipped: Collection[str] = ()) -> None:
        """`tariffs` are the same as before, each compiled with its history."""
        self.tariffs, self.codes = tariffs, [Code(loaded.compiled.source) for loaded in tariffs]
        self.chronicle = Chronicle(job, self.portfolio, tariffs, self._given, skipped)

    def _weight_column(self, name: str) -> str:
        if header := self.portfolio.column_named([name]):
            return header
        headers = self.portfolio.headers
        remedy = suggestion(name, headers, f"The columns are: {', '.join(headers)}")
        raise error(f"--weight {name} is not a column of {self.portfolio.path}", remedy)

    def choose_engines(self, job: Job, selection: Selection) -> None:
        """The tariffs of a mix are taken to have equal shares of the contracts."""
        contracts = (self.portfolio.expected_rows or 0) // len(self.tariffs)
        self.codes = self._codes(job, contracts, self._passes(selection))

    def _codes(self, job: Job, contracts: int, passes: int) -> list[Code]:
        return [code_for(job, loaded, contracts, passes) for loaded in self.tariffs]

    def _passes(self, selection: Selection) -> int:
        if selection.yearly and self.clock.at is None:
            return ALL_YEARS
        return 2 if selection.yearly and self.is_dated else 1

    @cached_property
    def columns(self) -> list[dict[str, str]]:
        """For each tariff, the header of each input that has a column."""
        return [
            self.portfolio.input_columns(
                loaded.tariff.inputs, inputs_for(loaded, self._given, self.clock.at, self.clock.at, None)
            )
            for loaded in self.tariffs
        ]

    @property
    def is_dated(self) -> bool:
        return is_dated(self.clock.at)

    def partitions(
        self, selection: Selection, scheduler: str | None, size: int | None
    ) -> Iterator[Partition]:
        columns, all_years = self.columns, selection.yearly and self.clock.at is None
        usual = _PARTITION_ALL_YEARS // (12 if selection.monthly else 1) if all_years else _PARTITION
        batches = self.portfolio.batches(size or self._fitting(usual))
        work = (self._tasks(batch, selection, columns) for batch in batches)
        for pending, results in in_order(calculate_all, work, scheduler):
            yield self._assembled(pending, results, selection)

    def _fitting(self, usual: int) -> int:
        return self.chronicle.partition_size(usual) if self.chronicle else usual

    def _tasks(
        self, batch: Batch, selection: Selection, columns: list[dict[str, str]]
    ) -> tuple[Partition, list[Task]]:
        times = self.clock.read(batch)
        if self.chronicle:
            self.chronicle.meet(batch)
        tariff, unknown = (
            self._mix.positions(batch, self.tariff_header)
            if self.tariff_header
            else (np.zeros(len(batch)), {})
        )
        weights, unweighted = _weights(batch, self.weight_header)
        pending = Partition(batch, [], {}, unweighted, pl.DataFrame(), np.zeros(0), times, weights)
        for header, kind in self.further.items():
            pending.further[header], problems = batch.values(header, kind)
            pending.problems.update(problems)
        pending.problems.update(times.problems | unknown | batch.problems)
        usable = np.ones(len(batch), bool)
        usable[list(pending.problems)] = False
        tasks = []
        for number, loaded in enumerate(self.tariffs):
            positions = np.flatnonzero(usable & (tariff == number))
            if not len(positions):
                continue
            own = batch if len(positions) == len(batch) else batch.take(positions)
            inputs, problems = read_inputs(own, loaded.tariff.inputs, columns[number], self.clock.starts_for)
            if not self.takes_future and np.any(times.is_future):
                problems = self.clock.not_begun(times.is_future[positions]) | problems
            if problems:
                pending.problems.update({int(positions[at]): problem for at, problem in problems.items()})
                readable = np.delete(np.arange(len(positions)), list(problems))
                positions, inputs = positions[readable], {name: x[readable] for name, x in inputs.items()}
            if len(positions):
                pending.parts.append(Part(number, positions, inputs))
                task = self._task(number, selection.by_tariff[number], positions, inputs, times)
                tasks.append(self._with_events(task, number, batch, positions))
        return pending, tasks

    def _task(
        self, tariff: int, values: dict[str, str], positions: Column, inputs: dict[str, Any], times: Times
    ) -> Task:
        at, share = (x[positions] if np.ndim(x) else x for x in (times.at, times.share))
        inputs = {**inputs_for(self.tariffs[tariff], self._given, self.clock.at, at, share), **inputs}
        return Task(self.codes[tariff], values, len(positions), inputs, at, share)

    def _with_events(self, task: Task, tariff: int, batch: Batch, positions: Column) -> Task:
        loaded = self.tariffs[tariff]
        if not (self.chronicle and (history := loaded.compiled.history)):
            return task
        events, problems = self.chronicle.happenings(batch, positions, tariff, task)
        return HistoryTask(
            **vars(task),
            history=history,
            happenings=events,
            as_concluded=loaded.as_concluded,
            problems=problems,
        )

    def _assembled(self, pending: Partition, results: list[Results], selection: Selection) -> Partition:
        frames, contracts = [], []
        for part, result in zip(pending.parts, results, strict=True):
            self._reject(pending, part, result.problems)
            contracts.append(part.positions[result.contract])
            frames.append(self._frame(result, pending.batch.ids.gather(contracts[-1]), selection))
        if len(frames) == 1:
            return replace(pending, rows=frames[0], contract=contracts[0])
        contract = np.concatenate([np.zeros(0, np.intp), *contracts])
        order = np.argsort(contract, kind="stable")
        rows = pl.concat([self.no_rows(selection), *frames])[order]
        return replace(pending, rows=rows, contract=contract[order])

    def no_rows(self, selection: Selection) -> pl.DataFrame:
        nothing = Results(np.zeros(0, np.intp), np.zeros(0), {}, {})
        return self._frame(nothing, pl.Series([], dtype=pl.String), selection)

    def _frame(self, results: Results, ids: pl.Series, selection: Selection) -> pl.DataFrame:
        return rows_of(results, ids, selection, self.is_dated)

    def _reject(self, pending: Partition, part: Part, problems: Mapping[int, str]) -> None:
        for row, reason in problems.items():
            pending.problems[int(part.positions[row])] = Problem(self._column_of(part.tariff, reason), reason)

    def _column_of(self, tariff: int, reason: str) -> str:
        """A module's message on an input begins with the input's name."""
        subject = re.match(r"(\w+) (=|is empty)", reason)
        if subject and subject[1] == "at":
            return self.clock.header or ""
        return self.columns[tariff].get(subject[1], "") if subject else ""


def _weights(batch: Batch, header: str | None) -> tuple[Column | None, dict[int, Problem]]:
    if header is None:
        return None, {}
    weights, problems = batch.values(header, "number")
    unusable = Problem(header, "give the number of contracts that the row stands for, 0 or more")
    return weights, dict.fromkeys(np.flatnonzero(~(weights >= 0)).tolist(), unusable) | problems
