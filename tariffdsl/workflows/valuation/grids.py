"""Values every combination of some inputs, a part at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.compiler.engines import ALL_YEARS
from tariffdsl.compiler.execution import Code
from tariffdsl.io.contracts.ranges import Grid, read_grid
from tariffdsl.workflows.valuation.job import Job, code_for, require_inputs
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.results import Results, Task, calculate
from tariffdsl.workflows.valuation.rows import rows_of
from tariffdsl.workflows.valuation.selection import Selection, select
from tariffdsl.workflows.valuation.times import At, inputs_for

_PART, _PART_ALL_YEARS = 250_000, 10_000


class GridValuation:
    def __init__(self, job: Job, loaded: Loaded) -> None:
        self._job, self._loaded, self._at = job, loaded, job.at
        self.grid = grid = read_grid(job.assignments, loaded.tariff.inputs, job.dialect.decimal)
        if not grid.axes:
            raise error("a grid needs a range or a list", "Write inputs like age=20..60:5 term=10,20,30.")
        for name in grid.with_comma:
            note(f"{name} is the one value {grid.fixed[name]:.15g}; part a list of two with ';'")
        selection = select([loaded], job.values)
        single = [name for name in selection.columns if name not in selection.yearly]
        self.selection = (
            select([loaded], single) if job.values is None and job.at is None and single else selection
        )
        self.has_all_years = bool(self.selection.yearly) and job.at is None
        self.units = {**{spec.name: spec.kind for spec in loaded.tariff.inputs}, **self.selection.units}

    def frames(self) -> Iterator[pl.DataFrame]:
        grid, failed, reason = self.grid, 0, ""
        code = code_for(self._job, self._loaded, grid.size, ALL_YEARS if self.has_all_years else 1)
        for part in grid_parts(grid, self.selection, self._at):
            results = calculate_grid(self._loaded, code, grid, part, self.selection, self._at)
            if results.problems and not failed:
                first = min(results.problems)
                (name,) = contract_names(grid, part[first : first + 1], self._loaded.tariff.inputs)
                reason = f"{name}: {results.problems[first]}"
            failed += len(results.problems)
            yield self._rows(part, results)
        if failed == grid.size:
            raise error(f"no contract of the grid can be calculated; {reason}", "Correct the inputs.")
        if failed:
            note(f"{failed:,} of {grid.size:,} contracts stay empty, such as {reason}")

    def _rows(self, part: range, results: Results) -> pl.DataFrame:
        """The inputs that vary, then the values. A contract that cannot be calculated has one empty row."""
        wholes = {
            spec.name
            for spec in self._loaded.tariff.inputs
            if spec.kind in ("years", "integer") and not np.any(self.grid.arrays.get(spec.name, 0) % 1)
        }
        inputs = pl.DataFrame(
            pl.Series(name, column.astype(np.int64) if name in wholes else column.tolist())
            for name, column in self.grid.columns(part).items()
        )
        values = rows_of(results, pl.Series(results.contract), self.selection, is_dated=False)
        numbered = inputs.with_columns(id=np.arange(len(part)))
        return numbered.join(values, "id", "left", maintain_order="left_right").drop("id")


def grid_parts(grid: Grid, selection: Selection, at: At) -> list[range]:
    return grid.parts(
        _PART_ALL_YEARS // (12 if selection.monthly else 1) if selection.yearly and at is None else _PART
    )


def calculate_grid(
    loaded: Loaded, code: Code, grid: Grid, part: range, selection: Selection, at: At
) -> Results:
    if not isinstance(at, int | None):
        raise error(f"--at {at} does not apply to a grid", "Give an anniversary, such as --at 10.")
    inputs = inputs_for(loaded, {**grid.fixed, **grid.columns(part)}, at, at, None)
    require_inputs(loaded.tariff, inputs)
    return calculate(Task(code, selection.by_tariff[0], len(part), inputs, at))


def contract_names(grid: Grid, part: range, specs: Sequence[InputSpec]) -> pl.Series:
    """Such as "age=20 term=10"."""
    kinds = {spec.name: spec.kind for spec in specs}
    words = [
        pl.Series([f"{name}={input_label(x, kinds[name])}" for x in column.tolist()])
        for name, column in grid.columns(part).items()
    ]
    return pl.select(pl.concat_str(words or [pl.lit("the contract")], separator=" ")).to_series()


def input_label(value: Any, unit: str) -> str:
    if not isinstance(value, float | int):
        return str(value)
    return f"{100 * value:.10g}%" if unit == "rate" else f"{value:.15g}"
