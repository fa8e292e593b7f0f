"""A close as text, JSON, rows or a workbook."""

import json

import polars as pl

from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import printable, text_table
from tariffdsl.io.results.destination import Destination, frame_table, write_rows, write_sheets
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.statement import LINE, PROVISION, TABLES, Statement

_MOST_SHOWN = 20
_TITLES = {
    "provision": "Provision (Rückstellung)",
    "movement": "Movement (Bestandsbewegung)",
    "result": "Result by source (Gewinnzerlegung)",
    "rests": "Unexplained rests",
}
_ALWAYS_SHOWN = ("opening", "rest", "closing", PROVISION, x.RESERVE, x.COUNT)


def write_statement(statement: Statement, to: Destination, part: str | None) -> None:
    if to.format == "table":
        to.write(as_text(statement, part))
    elif to.format == "xlsx" and part is None:
        sheets = {name: _with_total(statement, name) for name in TABLES}
        write_sheets(
            to, sheets, {name: unit for rows in sheets.values() for name, unit in _units(rows).items()}
        )
    elif to.format == "json" and part is None:
        record = {name: rows.to_dicts() for name, rows in statement.by_group.items()}
        to.write(json.dumps({"ok": statement.rests.is_empty(), **record}, indent=2, default=str) + "\n")
    else:
        rows = statement.by_group[part or "result"]
        write_rows(to, rows, _units(rows))


def as_text(statement: Statement, part: str | None = None) -> str:
    sections = []
    for name in TABLES if part is None else [part]:
        rows = _with_total(statement, name)
        if name == "result":
            sections.append(f"{_TITLES[name]}\n\n{_turned(rows, len(statement.headers) or 1)}")
        elif not rows.is_empty():
            rows = _without_zeros(rows.head(_MOST_SHOWN) if name == "rests" else rows)
            sections.append(f"{_TITLES[name]}\n\n{frame_table(rows, _units(rows))}")
    return printable("\n".join([*sections, verdict(statement) + "\n"]))


def verdict(statement: Statement) -> str:
    rest = statement.in_total["movement"].filter(pl.col(LINE) == "rest")[PROVISION][0]
    if not (count := statement.rests.height):
        return f"The books close: no contract has a rest, and the total rest is {figure(rest, 'money')}."
    more = " For all of them, use --part rests --output FILE.csv." * (count > _MOST_SHOWN)
    findings = f"{count:,} finding{'s' * (count > 1)}"
    return f"The books do NOT close: {findings}, and a total rest of {figure(rest, 'money')}.{more}"


def _with_total(statement: Statement, name: str) -> pl.DataFrame:
    rows = statement.by_group[name]
    if name == "rests" or not statement.headers:
        return rows
    total = statement.in_total[name].with_columns(pl.lit("total").alias(statement.headers[0]))
    return pl.concat([rows, total], how="diagonal").select(rows.columns)


def _units(rows: pl.DataFrame) -> dict[str, str]:
    return {name: "money" for name, kind in rows.schema.items() if kind.is_float() and name != x.COUNT}


def _without_zeros(rows: pl.DataFrame) -> pl.DataFrame:
    """The lines and columns in which nothing has happened are left to the files."""
    stirs = {
        name: rows[name].fill_null(0).abs() >= 0.005 for name, kind in rows.schema.items() if kind.is_float()
    }
    if LINE in rows.columns:
        rows = rows.filter(pl.any_horizontal(*stirs.values(), pl.col(LINE).is_in(_ALWAYS_SHOWN)))
    return rows.drop(name for name, cells in stirs.items() if not cells.any() and name not in _ALWAYS_SHOWN)


def _turned(rows: pl.DataFrame, keys: int) -> str:
    """A line for each source, and a column for each group."""
    groups = [" / ".join(filter(None, cells)) for cells in rows[:, :keys].iter_rows()]
    figures = rows[:, keys:]
    lines = (
        [name, *("" if y is None else figure(y, "money") for y in figures[name])] for name in figures.columns
    )
    return text_table(lines, "l" + "r" * len(groups), ["", *groups])
