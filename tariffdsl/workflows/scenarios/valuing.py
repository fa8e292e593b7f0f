"""Calculates each contract of a partition once for every scenario. All share one table for each series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff, Evaluation
from tariffdsl.backends.numpy.runtime.series_inputs import _NO_ENTRY
from tariffdsl.base.diagnostics import error
from tariffdsl.compiler.execution import Code
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.scenarios.reading import SCENARIO, Scenarios, read_scenarios
from tariffdsl.model.variant import apart
from tariffdsl.workflows.history.valuing import HistoryTask
from tariffdsl.workflows.valuation.job import Job, code_for
from tariffdsl.workflows.valuation.loading import FUND_VALUE, STORED_FUND_VALUE
from tariffdsl.workflows.valuation.partitions import Part, Partition, Valuation
from tariffdsl.workflows.valuation.results import Results, Task
from tariffdsl.workflows.valuation.selection import Selection

# Among a task's inputs, each row's position among the scenarios. No tariff can declare this.
_ROW = "the scenario"
_ROWS_AT_ONCE = 250_000
_STORED_NAMES = (STORED_FUND_VALUE, apart(STORED_FUND_VALUE))


@dataclass(frozen=True)
class _CodeWithSeries(Code):
    tables: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def tariff(self) -> CompiledTariff:
        tariff, tables = Code(self.source, self.kernel, self.may_fall_back).tariff(), self.tables
        names = [spec.name for spec in tariff.inputs if spec.series and spec.name in tables]

        class WithSeries(CompiledTariff):
            def evaluate(self, values: Sequence[str], at: Any, inputs: Mapping[str, Any]) -> Evaluation:
                given = dict(inputs)
                row = np.asarray(given.pop(_ROW))
                return tariff.evaluate(
                    values, at, given | {x: {"rows": tables[x], "row": row} for x in names}
                )

        return WithSeries(*tariff)


class InScenarios(Valuation):
    """A contract that fails in one scenario is rejected as a whole."""

    scenarios: Scenarios
    # Whether accounts must start from a stored value, so that all read the scenarios from the valuation on.
    _starts_today = False

    def take_scenarios(self, job: Job) -> None:
        specs = [spec for loaded in self.tariffs for spec in loaded.tariff.inputs]
        self.scenarios = read_scenarios(job.scenarios, specs)
        for name in self.scenarios.tables:
            spec = next(spec for spec in specs if spec.name == name)
            if name in self._given or self.portfolio.column_named(spec.names):
                raise error(f"{name} is given both for the contracts and by --scenarios", "Leave one out.")
        # They count as given, so that no column is asked for.
        self._given = {**self._given, **dict.fromkeys(self.scenarios.tables, 0.0)}
        self.portfolio.notes += self.scenarios.notes
        for spec in (spec for spec in specs if spec.name in _STORED_NAMES):
            self._starts_today |= bool(self.portfolio.column_named(spec.names) or spec.name in self._given)
            if not self._starts_today and self.clock.at:
                self.portfolio.notes.append(
                    f"without {FUND_VALUE}, the scenarios start at each contract's issue"
                )
                break

    def _codes(self, job: Job, contracts: int, passes: int) -> list[Code]:
        codes = (code_for(job, x, max(contracts, 1) * len(self.scenarios), passes) for x in self.tariffs)
        return [_CodeWithSeries(x.source, x.kernel, x.may_fall_back, self.scenarios.tables) for x in codes]

    def partitions(
        self, selection: Selection, scheduler: str | None, size: int | None
    ) -> Iterator[Partition]:
        return super().partitions(selection, scheduler, size or self._contracts_at_once(selection))

    def _contracts_at_once(self, selection: Selection) -> int:
        steps = 1 if not selection.yearly or self.clock.at is not None else 300 if selection.monthly else 25
        return max(1, _ROWS_AT_ONCE // steps // len(self.scenarios))

    def _tasks(
        self, batch: Batch, selection: Selection, columns: list[dict[str, str]]
    ) -> tuple[Partition, list[Task]]:
        pending, tasks = super()._tasks(batch, selection, columns)
        if self._starts_today:
            for part, task in zip(pending.parts, tasks, strict=True):
                self._require_fund_values(batch, part, task)
        parts = [replace(part, positions=self._repeated(part.positions)) for part in pending.parts]
        return replace(pending, parts=parts), list(map(self._in_each, tasks))

    def _require_fund_values(self, batch: Batch, part: Part, task: Task) -> None:
        has_run = sum(np.asarray(x) for x in (task.at, task.share) if x is not None) > 0
        for name in filter(self.tariffs[part.tariff].has_input, _STORED_NAMES):
            stored = np.ma.filled(task.inputs.get(name, -1), -1)
            lacking = np.broadcast_to(has_run & (stored < 0), task.count)
            for position in part.positions[lacking]:
                raise error(
                    f"{batch.row(int(position))}: without {FUND_VALUE}, its past would follow the scenarios",
                    f"Give its {FUND_VALUE} at the valuation, where the scenarios start.",
                )

    def _in_each(self, task: Task) -> Task:
        inputs = {name: self._repeated(column) for name, column in task.inputs.items()}
        inputs[_ROW] = np.tile(np.arange(len(self.scenarios)), task.count)
        at, share = self._repeated(task.at), self._repeated(task.share)
        if isinstance(task, HistoryTask):
            task = task.with_events_repeated(len(self.scenarios))
        return replace(task, count=len(inputs[_ROW]), inputs=inputs, at=at, share=share)

    def _repeated(self, column: Any) -> Any:
        return column.repeat(len(self.scenarios)) if np.ndim(column) else column

    def _reject(self, pending: Partition, part: Part, problems: Mapping[int, str]) -> None:
        count, first = len(self.scenarios), dict[int, int]()
        for row in sorted(problems):
            first.setdefault(row // count, row)
        super()._reject(pending, part, {row: problems[row] for row in first.values()})
        for contract, row in first.items():
            column, reason = pending.problems[position := int(part.positions[row])]
            label, end = self.scenarios.labels[row % count], self.scenarios.ends[row % count]
            if any(_NO_ENTRY.format(name).partition(" for ")[0] in reason for name in self.scenarios.tables):
                reason = f"scenario {label} is too short, as it ends at {self.scenarios.step} {end}: {reason}"
            # A fault of the contract itself is the same in all of them.
            elif any(problems.get(contract * count + at) != reason for at in range(count)):
                reason = f"in scenario {label}, {reason}"
            pending.problems[position] = Problem(column, reason)

    def _assembled(self, pending: Partition, results: list[Results], selection: Selection) -> Partition:
        if SCENARIO in selection.columns:
            raise error(
                f"the result would have two columns '{SCENARIO}'", "Leave that value out of --values."
            )
        return super()._assembled(pending, list(map(self._of_whole_contracts, results)), selection)

    def _of_whole_contracts(self, results: Results) -> Results:
        if not results.problems:
            return results
        count = len(self.scenarios)
        kept = ~np.isin(results.contract // count, np.array(list(results.problems)) // count)
        values = {name: column[kept] for name, column in results.values.items()}
        return replace(results, contract=results.contract[kept], m=results.m[kept], values=values)

    def _frame(self, results: Results, ids: pl.Series, selection: Selection) -> pl.DataFrame:
        labels = self.scenarios.labels.gather(results.contract % len(self.scenarios))
        return super()._frame(results, ids, selection).insert_column(1, labels)
