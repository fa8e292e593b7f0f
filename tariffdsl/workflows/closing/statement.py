"""The four tables of a close."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.movement_file import CHANGE, STATE
from tariffdsl.workflows.closing.rolling import Figures

TABLES = ("provision", "movement", "result", "rests")
PROVISION, LINE, DATE, WHOLE = "provision", "line", "date", "sub_portfolio"
_NAMES = {x.ADDITIONAL: "additional_reserve"}
RESERVED = (PROVISION, LINE, DATE, "id", "cause", "contribution", *x.MEASURES, *_NAMES.values())


@dataclass(frozen=True)
class Statement:
    """Each of TABLES for the groups in `headers`, and but for the rests in total."""

    headers: Sequence[str]
    by_group: dict[str, pl.DataFrame]
    in_total: dict[str, pl.DataFrame]

    @property
    def rests(self) -> pl.DataFrame:
        return self.by_group["rests"]


def statement(
    dates: Sequence[datetime.date],
    headers: Sequence[str],
    groups: pl.DataFrame,
    cells: Figures,
    results: Figures,
    rests: pl.DataFrame,
    unused: pl.DataFrame,
) -> Statement:
    names = dict(zip(groups.columns, headers, strict=True))
    totals = [{name: y.sum(keepdims=True) for name, y in figures.items()} for figures in (cells, results)]
    by_group = _tables(dates, groups.rename(names).get_columns(), cells, results)
    by_group["rests"] = _findings(rests, unused).rename(names)
    return Statement(headers, by_group, _tables(dates, [], *totals))


def _tables(
    dates: Sequence[datetime.date], groups: list[pl.Series], cells: Figures, results: Figures
) -> dict[str, pl.DataFrame]:
    def rows(label: str, labels: Sequence[object], lines: Sequence[str]) -> pl.DataFrame:
        figures = {
            y: np.stack([cells[x.cell(line, y)] for line in lines], 1).ravel() + 0.0 for y in x.MEASURES
        }
        group = np.arange(len(figures[x.COUNT])) // len(lines)
        titles = pl.Series(label, labels).gather(np.arange(len(group)) % len(lines))
        return _with_provision(
            pl.DataFrame([*(y.gather(group) for y in groups), titles]).with_columns(**figures)
        )

    sources = [pl.Series(name, column + 0.0, nan_to_null=True) for name, column in results.items()]
    return {
        "provision": rows(DATE, dates, ("opening", "closing")),
        "movement": rows(LINE, x.LINES, x.LINES),
        # 'allocate' takes the first column for the names.
        "result": pl.DataFrame([*(groups or [pl.Series(WHOLE, ["all"])]), *sources]),
    }


def _with_provision(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.insert_column(rows.columns.index(x.RESERVE), pl.sum_horizontal(x.PARTS).alias(PROVISION))
    return rows.rename(_NAMES)


def _findings(rests: pl.DataFrame, unused: pl.DataFrame) -> pl.DataFrame:
    """The largest rest comes first, and the movements that have moved nothing last."""
    why = (
        pl.when(pl.col("kind").is_in([CHANGE, STATE]))
        .then(pl.lit("needs the contract in both extracts, and without an exit"))
        .otherwise(pl.lit("finds no contract in force"))
    )
    when = pl.coalesce(
        pl.col("date").cast(pl.String), pl.format("anniversary {}", pl.col("m").cast(pl.Int64))
    )
    idle = unused.select("id", cause=pl.format("the {} of {} {}", "event", when, why))
    ordered = _with_provision(rests).sort(-pl.col(PROVISION).abs(), "id")
    return pl.concat([ordered, idle], how="diagonal")
