"""Decides which extract speaks for which stretch of a contract's year, and enters its exits and entries."""

import datetime

import numpy as np
import polars as pl

from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.extract import Contracts
from tariffdsl.workflows.closing.movement_file import CHANGE, ENTRY, EXIT, STATE
from tariffdsl.workflows.closing.movements import CLOSING, OPENING, Chosen, Movements, first_exits, last_of
from tariffdsl.workflows.closing.rolling import Figures, Roll, moment
from tariffdsl.workflows.valuation.results import Column

_LINES = {CHANGE: "changes", STATE: "state_changes", ENTRY: "entries"}


class Posting:
    """The cells of a part of one extract."""

    def __init__(self, contracts: Contracts, movements: Movements, dates: tuple[datetime.date, ...]) -> None:
        self._contracts, self._movements, self._own = contracts, movements, movements.of(contracts)
        self._opening, self._closing = (contracts.time_at(date) for date in dates)
        self.is_new = (self._opening <= 0) & (self._closing > 0)
        self._last_year = np.full(contracts.count, dates[1].year)
        self._year = np.where(self.is_new, self._last_year, dates[0].year)
        self._roll = Roll(contracts.read, contracts.count)
        self.cells = self._roll.cells

    def from_opening(self) -> None:
        """The opening extract speaks for a contract until it leaves or changes."""
        older = np.flatnonzero(self._opening > 0)
        self._roll.begin(older, self._opening[older], self._year[older])
        self._roll.enter("opening", older)
        own = self._own.filter((self._closing > 0)[self._own["row"].to_numpy()])
        exits = first_exits(own)
        changing = own.filter(
            pl.col("kind").is_in([CHANGE, STATE]), ~pl.col("row").is_in(exits.rows.tolist())
        )
        changes = last_of(changing)
        self._follow(np.flatnonzero(self._closing > 0), exits, OPENING, changes)
        self._hand_over(changes, -1)
        self._movements.mark(changing["number"].to_numpy(), OPENING)
        self._movements.state_before[changes.number] = self._roll.held(x.STATE)[changes.rows]

    def to_closing(self, opened: pl.Series) -> None:
        """The closing extract speaks from a change or an entry on, and for new contracts not in `opened`."""
        is_new = self.is_new & ~self._contracts.ids.is_in(opened.implode()).to_numpy()
        row = self._own["row"].to_numpy()
        joining = self._own.filter(pl.col("kind") != EXIT, ~is_new[row] & (self._closing > 0)[row])
        joins = last_of(joining)
        self._roll.begin(joins.rows, joins.time.clip(0), self._year[joins.rows])
        # What a change has paid is entered with the opening extract.
        self._hand_over(joins._replace(paid=np.where(joins.kind == ENTRY, 1, 0) * joins.paid), 1)
        self._movements.mark(joining["number"].to_numpy(), CLOSING)
        moved = abs(self._movements.state_before[joins.number] - self._roll.held(x.STATE)[joins.rows]) > 0
        reason = "its state has changed; name the new state as the event of its movement"
        self._contracts.refuse(joins.rows[moved & (joins.kind == CHANGE)], reason)
        # A new contract has the closing terms from its start.
        begun = self._own.filter(pl.col("kind").is_in([CHANGE, ENTRY]), is_new[row])
        self._movements.mark(begun["number"].to_numpy(), OPENING | CLOSING)
        since = np.where(is_new, -np.inf, np.inf)
        since[joins.rows] = joins.time
        exits = first_exits(self._own.filter(self._own["time"].to_numpy() > since[row]))
        self._follow(np.flatnonzero(since < np.inf), exits, CLOSING)
        for measure, amounts in self.closing_holdings(self._contracts).items():
            self.cells[x.cell("closing", measure)] = amounts

    def out_of_force(self, side: str) -> dict[str, int]:
        """How many of the contracts have ended by the extract's own date, and how many have not begun."""
        has_begun = (self._opening if side == "opening" else self._closing) > 0
        is_held = self.cells[x.cell(side, x.COUNT)] > 0
        return {"ended": int(np.sum(has_begun & ~is_held)), "not begun": int(np.sum(~has_begun))}

    def change_basis(self, revalued: Contracts) -> None:
        for measure, amounts in self.closing_holdings(revalued).items():
            self.cells[x.cell("basis_change", measure)] = amounts - self.cells[x.cell("closing", measure)]
            self.cells[x.cell("closing", measure)] = amounts

    def closing_holdings(self, contracts: Contracts) -> Figures:
        rows = np.flatnonzero(self._closing > 0)
        found = contracts.read(x.HOLDINGS, rows, *moment(self._closing[rows]), self._last_year[rows])
        return {y: np.bincount(rows, found[x.cell(x.HELD, y)], contracts.count) for y in x.MEASURES}

    def _follow(self, rows: Column, exits: Chosen, extract: int, changes: Chosen | None = None) -> None:
        end, last_year = self._closing.copy(), self._last_year.copy()
        for stops in filter(None, (exits, changes)):
            # An exit that is reported late acts at the opening.
            end[stops.rows] = np.maximum(stops.time, self._opening[stops.rows]).clip(0)
            last_year[stops.rows] = self._year[stops.rows]
        self._roll.advance(rows, end[rows], self._year[rows], last_year[rows])
        is_held = self._roll.held(x.COUNT)[exits.rows] > 0
        self._movements.mark(exits.number[is_held], extract)
        for cause in np.unique(exits.event).tolist():
            some = is_held & (exits.event == cause)
            leaving, paid, line = exits.rows[some], exits.paid[some], x.exit_line(cause)
            unstated = leaving[np.isnan(paid)]
            paid[np.isnan(paid)] = self._roll.claims(cause, unstated, self._year[unstated])
            self._roll.enter(line, leaving, -1)
            self.cells[x.cell(line, x.PAID)][leaving] += paid

    def _hand_over(self, chosen: Chosen, sign: int) -> None:
        """Unless the movement says what was paid, the provision counts as paid in or out at its value."""
        for kind, line in _LINES.items():
            some = chosen.take(chosen.kind == kind)
            self._roll.enter(line, some.rows, sign)
            value = sum(self._roll.held(part)[some.rows] for part in x.GUARANTEED)
            self.cells[x.cell(line, x.PAID)][some.rows] += np.where(
                np.isnan(some.paid), -sign * value, some.paid
            )
