"""Reads the file of movements. The events among them are only noted, and left to the tariffs."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import open_portfolio
from tariffdsl.io.events import ANNIVERSARY_NAMES, DATE_NAMES, EVENT_NAMES, matchable
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.job import Contracts

# What a row is: one of these, or a change of STATE, which is named after the new one.
EXIT, ENTRY, CHANGE, STATE, EVENT, _MATURITY = "exit", "entry", "change", "state", "event", "maturity"
_COLUMNS = {"event": EVENT_NAMES, "date": DATE_NAMES, "m": ANNIVERSARY_NAMES, "paid": ("paid", "gezahlt")}
_TEXTS = dict.fromkeys(("id", "event", "kind"), pl.String)
_SCHEMA = {**_TEXTS, "date": pl.Date, "m": pl.Float64, "paid": pl.Float64}


class MovementFile:
    def __init__(
        self, movements: Contracts, dialect: Dialect, causes: Sequence[str], states: Sequence[str]
    ) -> None:
        own = {name: name for name in (ENTRY, CHANGE, _MATURITY)}
        self._kinds = {**own, **dict.fromkeys(states, STATE), **dict.fromkeys(causes, EXIT)}
        # The names, as they are written, of the rows that are the close's own; and each event's first place.
        self.taken: set[str] = set()
        self.events: dict[str, str] = {}
        self.table = pl.DataFrame(schema=_SCHEMA)
        if movements is not None:
            self._read(movements, replace(dialect, columns={}, codes={}, sheet=None))

    def refuse_unknown(self, events: Collection[str]) -> None:
        known = list(dict.fromkeys([*self._kinds, *events]))
        for name, place in self.events.items():
            if name not in known:
                remedy = suggestion(name, known, f"Give one of: {', '.join(known)}.")
                raise error(f"{place}: there is no event '{name}'", remedy)

    def _read(self, movements: Contracts, dialect: Dialect) -> None:
        file = open_portfolio(movements, [], dialect, [name for names in _COLUMNS.values() for name in names])
        headers = {name: file.column_named(names) for name, names in _COLUMNS.items()}
        needed = {
            "id": file.id_column,
            "event": headers["event"],
            "m or date": headers["date"] or headers["m"],
        }
        if missing := [name for name, header in needed.items() if header is None]:
            raise error(
                f"{file.path} has no column {missing[0]}", "Head its columns id, event, and m or date."
            )
        tables, account = [self.table], Account(None)
        for batch in file.batches():
            table, problems = self._rows(batch, headers)
            account.add(batch, problems)
            # Of a contract's events, the last shows whether the period has any.
            events = table.filter(kind=EVENT).sort("date").unique("id", keep="last", maintain_order=True)
            tables += [table.filter(~pl.col("kind").is_in([EVENT, _MATURITY])), events]
        for text in file.notes:
            note(text)
        account.close("Correct these movements.")
        self.table = pl.concat(tables)

    def _rows(self, batch: Batch, headers: dict[str, str | None]) -> tuple[pl.DataFrame, dict[int, Problem]]:
        written, names = batch.texts(str(headers["event"])), {}
        by_lower_case = {name.lower(): name for name in self._kinds}
        for position in written.arg_unique():
            key = canonical(text := written[position])
            names[text] = by_lower_case.get(key.lower(), key)
            if names[text] in self._kinds:
                self.taken.add(key)
            else:
                self.events.setdefault(key, batch.place(position))
        events = written.replace_strict(names, return_dtype=pl.String)
        kinds = events.replace_strict(self._kinds, default=EVENT, return_dtype=pl.String)
        table = pl.DataFrame({"id": matchable(batch.ids), "event": events, "kind": kinds})
        unread: dict[int, Problem] = {}
        for name, kind in (("date", "date"), ("m", "years"), ("paid", "money")):
            cells = pl.repeat(None, len(batch), eager=True)
            if header := headers[name]:
                values, problems = batch.values(header, kind)
                cells, unread = pl.Series(values, nan_to_null=True), problems | unread
            table = table.with_columns(cells.cast(_SCHEMA[name]).alias(name))
        return table, _faults(table) | unread | batch.problems


def _faults(table: pl.DataFrame) -> dict[int, Problem]:
    kind, paid = pl.col("kind"), pl.col("paid")
    faults = {
        "the id is empty": pl.col("id") == "",
        "the event is empty": pl.col("event") == "",
        "give either the date or the anniversary m": pl.col("date").is_null() == pl.col("m").is_null(),
        "m counts from 0": pl.col("m") < 0,
        "give what was paid without a sign": (paid < 0) & (kind == EXIT),
        "the tariff says what this event pays; leave paid empty": paid.is_not_null() & (kind == EVENT),
        "say in the column 'paid' what the change of state has paid, or 0": paid.is_null() & (kind == STATE),
    }
    return {
        at: Problem("", why) for why, x in faults.items() for at in table.select(x).to_series().arg_true()
    }
