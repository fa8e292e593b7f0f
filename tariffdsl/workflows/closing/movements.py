"""The file of movements: which contracts have left, entered or changed their terms, and when."""

import datetime
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.base.spelling import suggestion
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import open_portfolio
from tariffdsl.workflows.closing.extract import Contracts
from tariffdsl.workflows.valuation import job
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.results import Column

ENTRY, CHANGE, _MATURITY = "entry", "change", "maturity"
OPENING, CLOSING = 1, 2
COLUMN_NAMES = {
    "event": ("event", "Ereignis", "Geschäftsvorfall"),
    "date": ("date", "Datum", "Wirksamkeit"),
    "m": ("m",),
    "paid": ("paid", "gezahlt", "Zahlung"),
}
_SCHEMA = {"id": pl.String, "event": pl.String, "date": pl.Date, "m": pl.Float64, "paid": pl.Float64}
_ONE_DAY = np.timedelta64(1, "D")


class Chosen(NamedTuple):
    """One movement for each of some `rows`, at a time since the contract's start. `paid` may be NaN."""

    rows: Column
    time: Column
    event: Column
    paid: Column
    numbers: Column


class Movements:
    def __init__(self, table: pl.DataFrame, opening: datetime.date, closing: datetime.date) -> None:
        self._table, self._dates = table.with_row_index("number"), (opening, closing)
        self._is_due = table["date"].is_between(opening, closing, "right").fill_null(False).to_numpy().copy()
        # The extracts in which each has found its contract.
        self._found = np.zeros(table.height, np.int8)

    def of(self, contracts: Contracts) -> pl.DataFrame:
        """Those before the closing, in their order. A movement acts at the beginning of its day."""
        rows = pl.DataFrame({"id": contracts.ids, "row": np.arange(contracts.count)})
        own = rows.join(self._table, "id")
        row, (opening, closing) = own["row"].to_numpy(), self._dates
        by_date = contracts.time_at(own["date"].fill_null(closing).to_numpy() - _ONE_DAY, row)
        time = np.where(own["date"].is_null(), own["m"].to_numpy(), by_date)
        own = own.with_columns(time=time, is_past=time < contracts.time_at(opening, row))
        own = own.filter(time < contracts.time_at(closing, row)).sort("row", "time", "number")
        self._is_due[own.filter(~pl.col("is_past"))["number"].to_numpy()] = True
        # An earlier exit is reported late, unless the contract has entered again since.
        entered = pl.col("time").filter(pl.col("is_past") & (pl.col("event") == ENTRY)).max().over("row")
        is_late = ~pl.col("event").is_in([ENTRY, CHANGE]) & (pl.col("time") > entered.fill_null(-np.inf))
        return own.filter(~pl.col("is_past") | is_late)

    def mark(self, numbers: Column, extract: int) -> None:
        self._found[numbers] |= extract

    def unused(self) -> pl.DataFrame:
        """Those of the period that have moved no contract. A change needs it in both extracts."""
        is_change = (self._table["event"] == CHANGE).to_numpy()
        is_used = np.where(is_change, self._found == OPENING | CLOSING, self._found > 0)
        return self._table.filter(self._is_due & ~is_used)


def first_exits(own: pl.DataFrame) -> Chosen:
    exits = own.filter(~pl.col("event").is_in([ENTRY, CHANGE])).unique(
        "row", keep="first", maintain_order=True
    )
    return _chosen(exits, exits["number"])


def last_of(own: pl.DataFrame, *events: str) -> Chosen:
    """The extracts know the terms at the two dates only, so several changes count as the last."""
    some = own.filter(pl.col("event").is_in(events))
    paid = pl.when(pl.col("paid").is_not_null().any()).then(pl.col("paid").sum())
    last = some.group_by("row", maintain_order=True).agg(pl.col("time", "event").last(), paid.alias("paid"))
    is_kept = (pl.col("event") == CHANGE) | (pl.col("number") == pl.col("number").last().over("row"))
    return _chosen(last, some.filter(is_kept)["number"])


def _chosen(table: pl.DataFrame, numbers: pl.Series) -> Chosen:
    rows, time, event, paid = (table[name].to_numpy() for name in ("row", "time", "event", "paid"))
    return Chosen(rows, time, event, paid, numbers.to_numpy())


def read_movements(movements: job.Contracts, dialect: Dialect, causes: Collection[str]) -> pl.DataFrame:
    if movements is None:
        return pl.DataFrame(schema=_SCHEMA)
    names = [name for spellings in COLUMN_NAMES.values() for name in spellings]
    columns = {name: header for name, header in dialect.columns.items() if name in ("id", *COLUMN_NAMES)}
    file = open_portfolio(movements, [], replace(dialect, columns=columns, sheet=None), names)
    headers = {name: file.column_named(spellings) for name, spellings in COLUMN_NAMES.items()}
    needed = {"id": file.id_column, "event": headers["event"], "date": headers["date"] or headers["m"]}
    if missing := [name for name, header in needed.items() if header is None]:
        remedy = f"Add it, or name yours with --column {missing[0]}=HEADER."
        raise error(f"{file.path} has no column '{missing[0]}'", remedy)
    tables, account = [pl.DataFrame(schema=_SCHEMA)], Account(None)
    for batch in file.batches():
        table, problems = _table(batch, headers, [*causes, ENTRY, CHANGE, _MATURITY])
        account.add(batch, problems)
        tables.append(table.filter(pl.col("event") != _MATURITY))
    for text in file.notes:
        note(text)
    account.close("Correct these movements.")
    return pl.concat(tables)


def _table(
    batch: Batch, headers: dict[str, str | None], known: list[str]
) -> tuple[pl.DataFrame, dict[int, Problem]]:
    written = batch.texts(str(headers["event"]))
    events = written.str.to_lowercase().replace({name.lower(): name for name in known})
    table, unread = pl.DataFrame({"id": batch.ids, "event": events}), dict[int, Problem]()
    for name, kind in (("date", "date"), ("m", "years"), ("paid", "money")):
        cells = pl.repeat(None, len(batch), eager=True)
        if header := headers[name]:
            values, problems = batch.values(header, kind)
            cells, unread = pl.Series(values, nan_to_null=True), problems | unread
        table = table.with_columns(cells.cast(_SCHEMA[name]).alias(name))
    faults = {
        "the id is empty": pl.col("id") == "",
        "give the date or the anniversary m": pl.col("date").is_null() & pl.col("m").is_null(),
        "give the date or the anniversary m, not both": pl.col("date").is_not_null()
        & pl.col("m").is_not_null(),
        "m counts from 0": pl.col("m") < 0,
        "give what was paid without a sign": (pl.col("paid") < 0) & ~pl.col("event").is_in([ENTRY, CHANGE]),
    }
    found = {
        at: Problem("", why)
        for why, fault in faults.items()
        for at in table.select(fault).to_series().arg_true()
    }
    for at in (~events.is_in(known)).arg_true():
        remedy = suggestion(written[at], known, f"Give one of: {', '.join(known)}.")
        found[at] = Problem(str(headers["event"]), f"there is no event '{written[at]}'. {remedy}")
    return table, found | unread | batch.problems
