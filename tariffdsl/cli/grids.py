"""tariffdsl grid"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.figures import figure
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.cli.output import Destination, write_rows
from tariffdsl.cli.requests import Job, require_inputs
from tariffdsl.io.contracts.ranges import Grid, read_grid
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.results import Results, Task, calculate
from tariffdsl.workflows.valuation.rows import rows_of
from tariffdsl.workflows.valuation.selection import Selection, select
from tariffdsl.workflows.valuation.times import At, inputs_for

_MOST_COLUMNS = 15
_MOST_CELLS = 20_000


def show_grid(job: Job, loaded: Loaded, to: Destination) -> None:
    grid, values, at = (
        read_grid(job.assignments, loaded.tariff.inputs, job.dialect.decimal),
        job.values,
        job.at,
    )
    if not grid.axes:
        raise error("a grid needs a range or a list", "Write inputs like age=20..60:5 term=10,20,30.")
    for name in grid.with_comma:
        say(f"note: {name} is the one value {grid.fixed[name]:.15g}; part a list of two with ';'")
    selection = select([loaded], values)
    if values is None and at is None and len(selection.yearly) < len(selection.columns):
        selection = select([loaded], [name for name in selection.columns if name not in selection.yearly])
    results = calculate_grid(loaded, grid, selection, at)
    names = contract_names(grid, loaded.tariff.inputs)
    if results.problems:
        first = min(results.problems)
        reason = f"{names[first]}: {results.problems[first]}"
        if len(results.problems) == grid.size:
            raise error(f"no contract of the grid can be calculated; {reason}", "Correct the inputs.")
        say(f"note: {len(results.problems):,} of {grid.size:,} contracts stay empty, such as {reason}")
    rows = _rows(grid, loaded.tariff.inputs, results, selection)
    units = {**{spec.name: spec.kind for spec in loaded.tariff.inputs}, **selection.units}
    *_, across = grid.axes.values()
    is_flat = len(grid.axes) == 1 or rows.height > grid.size or len(across) > _MOST_COLUMNS
    if to.format != "table" or is_flat or grid.size > _MOST_CELLS:
        write_rows(to, rows, units)
    else:
        deliver("\n".join(_matrix(grid, rows, name, selection, units) for name in selection.columns), to.path)


def calculate_grid(loaded: Loaded, grid: Grid, selection: Selection, at: At) -> Results:
    if not isinstance(at, int | None):
        raise error(f"--at {at} does not apply to a grid", "Give an anniversary, such as --at 10.")
    inputs = inputs_for(loaded, {**grid.fixed, **grid.columns()}, at, at, None)
    require_inputs(loaded.tariff, inputs)
    return calculate(Task(loaded.compiled.source, selection.by_tariff[0], grid.size, inputs, at))


def contract_names(grid: Grid, specs: Sequence[InputSpec]) -> pl.Series:
    """Such as "age=20 term=10"."""
    kinds = {spec.name: spec.kind for spec in specs}
    parts = [
        pl.Series([f"{name}={_label(x, kinds[name])}" for x in column.tolist()])
        for name, column in grid.columns().items()
    ]
    return pl.select(pl.concat_str(parts or [pl.lit("the contract")], separator=" ")).to_series()


def _label(value: Any, unit: str) -> str:
    if not isinstance(value, float | int):
        return str(value)
    return f"{100 * value:.10g}%" if unit == "rate" else f"{value:.15g}"


def _rows(grid: Grid, specs: Sequence[InputSpec], results: Results, selection: Selection) -> pl.DataFrame:
    """The inputs that vary, then the values. A contract that cannot be calculated has one empty row."""
    wholes = {spec.name for spec in specs if spec.kind in ("years", "integer")}
    inputs = pl.DataFrame(
        pl.Series(
            name, column.astype(np.int64) if name in wholes and not (column % 1).any() else column.tolist()
        )
        for name, column in grid.columns().items()
    )
    values = rows_of(results, pl.Series(results.contract), selection, is_dated=False)
    numbered = inputs.with_columns(id=np.arange(grid.size))
    return numbered.join(values, "id", "left", maintain_order="left_right").drop("id")


def _matrix(grid: Grid, rows: pl.DataFrame, name: str, selection: Selection, units: dict[str, str]) -> str:
    *down, across = grid.axes
    width = len(grid.axes[across])
    cells = ["" if cell is None else figure(cell, units[name]) for cell in rows[name]]
    lines = [
        [*(_label(rows[axis][start], units[axis]) for axis in down), *cells[start : start + width]]
        for start in range(0, rows.height, width)
    ]
    headers = [*down, *(f"{across}={_label(value, units[across])}" for value in grid.axes[across])]
    year = f" at m = {rows['m'].max()!s}" if name in selection.yearly else ""
    title = "   ".join(filter(None, (name + year, selection.columns[name].description)))
    return f"{title}\n{text_table(lines, 'r' * len(headers), headers)}"
