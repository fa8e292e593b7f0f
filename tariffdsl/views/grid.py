"""A grid as rows, or on the screen as a matrix with its last input across."""

import polars as pl

from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import text_table
from tariffdsl.io.contracts.ranges import Grid
from tariffdsl.io.results.destination import Destination, open_rows, refuse_long_table
from tariffdsl.workflows.valuation.grids import GridValuation, input_label
from tariffdsl.workflows.valuation.selection import Selection

_MOST_COLUMNS = 15
_MOST_CELLS = 20_000


def write_grid(valuation: GridValuation, to: Destination) -> None:
    grid, selection, units = valuation.grid, valuation.selection, valuation.units
    *down, across = grid.axes.values()
    if to.format == "table":
        if down and len(across) <= _MOST_COLUMNS and grid.size <= _MOST_CELLS and not valuation.has_all_years:
            rows = pl.concat(list(valuation.frames()))
            to.write("\n".join(_matrix(grid, rows, name, selection, units) for name in selection.columns))
            return
        refuse_long_table(grid.size)  # Each contract has a row at least.
    with open_rows(to, units) as writer:
        for rows in valuation.frames():
            writer.add(rows)


def _matrix(grid: Grid, rows: pl.DataFrame, name: str, selection: Selection, units: dict[str, str]) -> str:
    *down, across = grid.axes
    width = len(grid.axes[across])
    cells = ["" if cell is None else figure(cell, units[name]) for cell in rows[name]]
    lines = [
        [*(input_label(rows[axis][start], units[axis]) for axis in down), *cells[start : start + width]]
        for start in range(0, rows.height, width)
    ]
    headers = [*down, *(f"{across}={input_label(value, units[across])}" for value in grid.axes[across])]
    year = f" at {selection.step} = {rows[selection.step].max()!s}" if name in selection.yearly else ""
    title = "   ".join(filter(None, (name + year, selection.columns[name].description)))
    return f"{title}\n{text_table(lines, 'r' * len(headers), headers)}"
