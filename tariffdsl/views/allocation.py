"""The allocation of the surplus as text, JSON or rows."""

import json

import polars as pl

from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import text_table
from tariffdsl.io.results.destination import Destination, frame_table, write_rows
from tariffdsl.workflows.company.allocation import Allocation

_UNITS = {"contribution": "money", "share": "rate", "allocation": "money"}


def write_allocation(allocation: Allocation, rows: pl.DataFrame | None, to: Destination) -> None:
    values = {item.name: item.value for item in allocation.figures}
    if to.format == "table":
        to.write(as_text(allocation, rows))
    elif to.format == "json":
        parts = {"shortfall": allocation.shortfall, "sub_portfolios": [] if rows is None else rows.to_dicts()}
        to.write(json.dumps({**values, **parts}, indent=2) + "\n")
    elif rows is None:
        write_rows(to, pl.DataFrame([values]), {item.name: item.unit for item in allocation.figures})
    else:
        write_rows(to, rows, _UNITS)


def as_text(allocation: Allocation, rows: pl.DataFrame | None) -> str:
    # An amount that is written without € has no unit of its own.
    figures = [
        (name, figure(value, "rate" if unit == "rate" else "money"), description)
        for name, value, unit, description in allocation.figures
    ]
    parts = [text_table(figures, "lrl")]
    if rows is not None:
        parts.append(frame_table(rows, _UNITS))
    if allocation.shortfall is not None:
        parts.append(verdict(allocation.shortfall) + "\n")
    return "\n".join(parts)


def verdict(shortfall: float) -> str:
    if shortfall:
        return f"The allocation to the RfB is {figure(shortfall, 'money')} BELOW the minimum."
    return "The allocation to the RfB meets the minimum."
