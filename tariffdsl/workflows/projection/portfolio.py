"""Projects a file of contracts partition by partition. The file is read as it is for `run`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from tariffdsl.compiler.cache import CompiledSource
from tariffdsl.compiler.engines import Origin
from tariffdsl.workflows.history.valuing import HistoryTask
from tariffdsl.workflows.projection.cohorts import Cohorts
from tariffdsl.workflows.projection.program import WAITING, Program
from tariffdsl.workflows.projection.stretches import ChangedContracts, project_all
from tariffdsl.workflows.projection.summing import Contracts, Sums
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.partitions import Part, Partition, Valuation
from tariffdsl.workflows.valuation.results import Column, Task
from tariffdsl.workflows.valuation.scheduling import in_order
from tariffdsl.workflows.valuation.selection import Selection

# Contracts are merged within a partition only, so it is larger than that of `run`.
_PARTITION = 1_000_000
# Merging saves about what all years cost. Cohorts that are kept are projected again in many scenarios.
_PASSES, _PASSES_WITH_SCENARIOS = 1, 10


def as_loaded(program: Program, origin: Origin) -> Loaded:
    """The program with the tariff's own inputs, which are those that a file may give."""
    tariff = program.code.tariff()
    inputs = [spec for spec in tariff.inputs if spec.name not in program.added_inputs]
    compiled = CompiledSource(program.code.source, program.messages, program.digests, history=program.history)
    return Loaded(origin.path, compiled, tariff._replace(inputs=inputs), origin).reading_fund_values()


@dataclass
class Plan:
    """`programs` has one for each tariff. `keep` is given the cohorts of each partition."""

    programs: Sequence[Program]
    headers: Sequence[str] = ()
    scenario: Mapping[str, float] = field(default_factory=dict)
    keep: Callable[[Program, Cohorts], None] | None = None

    @property
    def keys(self) -> list[str]:
        """A partition's rows have these columns and then `values`, under names that no header can spoil."""
        return [*(f"key {position}" for position in range(len(self.headers))), "m"]

    @property
    def values(self) -> list[str]:
        return [f"value {position}" for position in range(len(self.programs[0].columns))]

    def no_rows(self) -> pl.DataFrame:
        types = {
            **dict.fromkeys(self.keys, pl.String),
            "m": pl.Int64,
            **dict.fromkeys(self.values, pl.Float64),
        }
        return pl.DataFrame(schema=types)


class Projection(Valuation):
    """The rows of its partitions are sums by group and time."""

    plan: Plan

    def choose_engines(self, job: Job, selection: Selection) -> None:
        super().choose_engines(job, selection)
        programs = [replace(x, code=code) for x, code in zip(self.plan.programs, self.codes, strict=True)]
        self.plan = replace(self.plan, programs=programs)

    def _passes(self, selection: Selection) -> int:
        return _PASSES_WITH_SCENARIOS if self.plan.keep else _PASSES

    def partitions(
        self, selection: Selection, scheduler: str | None, size: int | None
    ) -> Iterator[Partition]:
        columns, batches = self.columns, self.portfolio.batches(size or self._fitting(_PARTITION))
        work = (self._work(*self._tasks(batch, selection, columns)) for batch in batches)
        for (partition, groups), results in in_order(project_all, work, scheduler):
            frames = [self.plan.no_rows()]
            for part, cells, sums in zip(partition.parts, groups, results, strict=True):
                self._reject(partition, part, sums.problems)
                if self.plan.keep and sums.cohorts:
                    self.plan.keep(self.plan.programs[part.tariff], sums.cohorts)
                frames.append(self._rows(sums, cells))
            yield replace(partition, rows=pl.concat(frames))

    def _work(
        self, partition: Partition, tasks: list[Task]
    ) -> tuple[tuple[Partition, list[list[pl.Series]]], list[Contracts]]:
        groups, work = [], []
        for part, task in zip(partition.parts, tasks, strict=True):
            keys, inputs = self._groups(partition, part), task.inputs
            # Contracts that begin in the same later year are a group of their own, whose times start then.
            if self.takes_future and np.any(waiting := partition.times.waiting):
                keys.append(pl.Series(waiting[part.positions]))
                inputs = {**inputs, WAITING: waiting[part.positions]}
            group, cells = grouped(keys, task.count)
            weights = None if partition.weights is None else partition.weights[part.positions]
            program, start = self.plan.programs[part.tariff], 0 if task.at is None else task.at
            groups.append(cells)
            own = Contracts(program, inputs, group, start, task.share, self.plan.scenario, weights)
            work.append(ChangedContracts(**vars(own), task=task) if isinstance(task, HistoryTask) else own)
        return (partition, groups), work

    def _groups(self, partition: Partition, part: Part) -> list[pl.Series]:
        return [partition.batch.texts(header).gather(part.positions) for header in self.plan.headers]

    def _rows(self, sums: Sums, groups: list[pl.Series]) -> pl.DataFrame:
        groups, later = groups[: len(self.plan.headers)], groups[len(self.plan.headers) :]
        waiting = later[0].to_numpy()[: len(sums.last)] if later else np.zeros(len(sums.last), np.intp)
        last = np.where(sums.last < 0, -1, sums.last + waiting)
        group, m = np.nonzero(np.arange(last.max(initial=-1) + 1) <= last[:, None])
        time = m - waiting[group]
        values = (np.where(time < 0, 0, x[group, time.clip(0)]) for x in sums.columns.values())
        columns = [*(key.gather(group) for key in groups), m, *values]
        schema = self.plan.no_rows().schema
        return pl.DataFrame(dict(zip(schema, columns, strict=True)), schema)


def grouped(texts: list[pl.Series], count: int) -> tuple[Column, list[pl.Series]]:
    """Each contract's group, and each group's cells."""
    if not texts:
        return np.zeros(count, np.intp), []
    cells = pl.DataFrame({str(position): column for position, column in enumerate(texts)})
    groups = cells.unique(maintain_order=True)
    numbered = cells.join(groups.with_row_index("group"), cells.columns, "left", maintain_order="left")
    return numbered["group"].to_numpy().astype(np.intp), groups.get_columns()
