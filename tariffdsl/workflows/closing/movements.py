"""Which contracts have left, entered or changed their terms, and when."""

import datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from tariffdsl.base.notes import note
from tariffdsl.workflows.closing.extract import Contracts
from tariffdsl.workflows.closing.movement_file import CHANGE, ENTRY, EVENT, EXIT, STATE
from tariffdsl.workflows.valuation.results import Column

OPENING, CLOSING = 1, 2
_ONE_DAY = np.timedelta64(1, "D")
_KIND = pl.col("kind")


class Chosen(NamedTuple):
    """One movement for each of some `rows`, at a time since the contract's start. `paid` may be NaN."""

    rows: Column
    time: Column
    event: Column
    kind: Column
    paid: Column
    number: Column

    def take(self, some: Column) -> "Chosen":
        return Chosen(*(column[some] for column in self))


class Movements:
    def __init__(self, table: pl.DataFrame, opening: datetime.date, closing: datetime.date) -> None:
        self._table, self._dates = table.with_row_index("number"), (opening, closing)
        self._is_due = table["date"].is_between(opening, closing, "right").fill_null(False).to_numpy().copy()
        # The extracts in which each has found its contract.
        self._found = np.zeros(table.height, np.int8)
        # For a change, what stands for the contract's state before it.
        self.state_before = np.full(table.height, np.nan)

    def of(self, contracts: Contracts) -> pl.DataFrame:
        """Those before the closing, in their order. A movement acts at the beginning of its day."""
        own = self._joined(contracts)
        self.mark(own.filter(kind=EVENT)["number"].to_numpy(), OPENING)
        own = own.filter(_KIND != EVENT)
        row, (opening, closing) = own["row"].to_numpy(), self._dates
        by_date = contracts.time_at(own["date"].fill_null(closing).to_numpy() - _ONE_DAY, row)
        time = np.where(own["date"].is_null(), own["m"].to_numpy(), by_date)
        own = own.with_columns(time=time, is_past=time < contracts.time_at(opening, row))
        own = own.filter(time < contracts.time_at(closing, row)).sort("row", "time", "number")
        self._is_due[own.filter(~pl.col("is_past"))["number"].to_numpy()] = True
        # An earlier exit is reported late, unless the contract has entered again since.
        entered = pl.col("time").filter(pl.col("is_past") & (_KIND == ENTRY)).max().over("row")
        is_late = (_KIND == EXIT) & (pl.col("time") > entered.fill_null(-np.inf))
        return own.filter(~pl.col("is_past") | is_late)

    def _joined(self, contracts: Contracts) -> pl.DataFrame:
        rows = pl.DataFrame({"id": contracts.ids, "row": np.arange(contracts.count)})
        own = rows.join(self._table, "id")
        if contracts.policies is None:
            return own
        # A policy's further rows leave with it, and what it was paid is theirs too.
        parts = rows.with_columns(id=contracts.policies).filter(contracts.policies != contracts.ids)
        exits = self._table.filter(kind=EXIT).with_columns(paid=0 * pl.col("paid"))
        exits = parts.join(exits, "id")
        reason = "its policy's exit needs a date, since each row counts its own anniversaries"
        contracts.refuse(exits.filter(pl.col("date").is_null())["row"].to_numpy(), reason)
        return pl.concat([own, exits])

    def mark(self, numbers: Column, extract: int) -> None:
        self._found[numbers] |= extract

    def unused(self) -> pl.DataFrame:
        """Those of the period that have moved no contract. A change needs it in both extracts."""
        is_change = self._table["kind"].is_in([CHANGE, STATE]).to_numpy()
        is_unused = np.where(is_change, self._found != OPENING | CLOSING, self._found == 0)
        undated = self._table.filter(is_unused & ~self._is_due).filter(pl.col("date").is_null())["id"]
        if len(undated):
            note(f"{undated.n_unique():,} ids of movements move no contract, such as '{undated[0]}'")
        return self._table.filter(self._is_due & is_unused)


def first_exits(own: pl.DataFrame) -> Chosen:
    return _chosen(own.filter(kind=EXIT).unique("row", keep="first", maintain_order=True))


def last_of(own: pl.DataFrame) -> Chosen:
    """The extracts know the terms at the two dates only, so several changes count as the last."""
    paid = pl.when(pl.col("paid").is_not_null().any()).then(pl.col("paid").sum()).alias("paid")
    kind = (
        pl.when((_KIND == STATE).any() & (_KIND.last() != ENTRY)).then(pl.lit(STATE)).otherwise(_KIND.last())
    )
    last = pl.col("time", "event", "number").last()
    return _chosen(own.group_by("row", maintain_order=True).agg(last, kind.alias("kind"), paid))


def _chosen(table: pl.DataFrame) -> Chosen:
    return Chosen(*(table[name].to_numpy() for name in ("row", *Chosen._fields[1:])))
