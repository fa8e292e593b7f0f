"""tariffdsl allocate"""

import json
from pathlib import Path

import polars as pl

from tariffdsl.base.figures import figure
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.cli.output import Destination, frame_table, write_rows
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.workflows.company.allocation import Allocation, read_allocation, read_contributions, shares

_UNITS = {"contribution": "money", "share": "rate", "allocation": "money"}


def allocate(
    company: Path, contributions: Path | None, dialect: Dialect, tables: Path | None, to: Destination
) -> int:
    """Returns the exit status."""
    allocation = read_allocation(company, tables)
    for warning in allocation.company.warnings:
        say(warning)
    rows = None
    if contributions:
        amounts, notes = read_contributions(contributions, dialect)
        for note in notes:
            say(f"note: {note}")
        rows = shares(allocation.company, amounts, tables)
    values = {item.name: item.value for item in allocation.figures}
    if to.format == "table":
        deliver(_report(allocation, rows), to.path)
    elif to.format == "json":
        parts = {"shortfall": allocation.shortfall, "sub_portfolios": [] if rows is None else rows.to_dicts()}
        deliver(json.dumps({**values, **parts}, indent=2) + "\n", to.path)
    elif rows is None:
        write_rows(to, pl.DataFrame([values]), {item.name: item.unit for item in allocation.figures})
    else:
        write_rows(to, rows, _UNITS)
    if allocation.shortfall and (to.format != "table" or to.path):
        say(_verdict(allocation.shortfall))
    return 1 if allocation.shortfall else 0


def _report(allocation: Allocation, rows: pl.DataFrame | None) -> str:
    # An amount that is written without € has no unit of its own.
    figures = [
        (name, figure(value, "rate" if unit == "rate" else "money"), description)
        for name, value, unit, description in allocation.figures
    ]
    parts = [text_table(figures, "lrl")]
    if rows is not None:
        parts.append(frame_table(rows, _UNITS))
    if allocation.shortfall is not None:
        parts.append(_verdict(allocation.shortfall) + "\n")
    return "\n".join(parts)


def _verdict(shortfall: float) -> str:
    if shortfall:
        return f"The allocation to the RfB is {figure(shortfall, 'money')} BELOW the minimum."
    return "The allocation to the RfB meets the minimum."
