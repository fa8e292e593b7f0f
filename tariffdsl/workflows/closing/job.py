"""Closes a period: goes through both extracts once, and sums by group."""

import datetime
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing import matching
from tariffdsl.workflows.closing.extract import Contracts, Extract
from tariffdsl.workflows.closing.movement_file import MovementFile
from tariffdsl.workflows.closing.movements import Movements
from tariffdsl.workflows.closing.posting import Posting
from tariffdsl.workflows.closing.results import results_by_source
from tariffdsl.workflows.closing.rolling import Figures
from tariffdsl.workflows.closing.statement import RESERVED, Statement, statement
from tariffdsl.workflows.projection.portfolio import grouped
from tariffdsl.workflows.valuation import job
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.results import Column
from tariffdsl.workflows.valuation.totals import Totals

_CELLS = tuple(
    dict.fromkeys([*(x.cell(line, y) for line in x.LINES for y in (*x.MEASURES, x.PAID)), *x.ACCRUED])
)


@dataclass(frozen=True)
class Request:
    """Each job has an extract and its date. `revalued` is the closing one on a new basis."""

    opening: Job
    closing: Job
    revalued: Job | None = None
    movements: job.Contracts = None
    by: Sequence[str] = ()
    surplus_uses: Sequence[str] = ()
    accounts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    tolerance: float = 0.01


def close_period(request: Request) -> Statement:
    dates = _dates(request)
    jobs = filter(None, (request.opening, request.closing, request.revalued))
    extracts = [Extract(side, dates[1], request.surplus_uses, request.by) for side in jobs]
    movements, (opening, closing, *revalued) = Movements(_movements(request, extracts), *dates), extracts
    if clash := next((header for header in closing.headers if header in RESERVED), None):
        raise error(f"the close would have two columns '{clash}'", "Rename the one in the extracts.")
    sums = _Sums(len(closing.headers))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        size = max(side.portfolio.expected_rows or 0 for side in (opening, closing))
        pairs, idle = matching.Matching(Path(folder), size, sums.keys), Counter[tuple[str, str]]()
        for side, contracts, posting in _postings(opening, closing, revalued, movements, dates):
            sums.add_contracts(contracts, posting.cells)
            pairs.add(side, contracts, posting.cells)
            idle.update({(side, standing): count for standing, count in posting.out_of_force(side).items()})
        for (side, standing), count in (+idle).items():
            note(f"{count:,} of the contracts in the {side} extract had {standing} at its date")
        findings = []
        for matched in pairs.matched([opening.portfolio.path, closing.portfolio.path]):
            rests = matching.rests(matched, sums.keys)
            sums.add_line("rest", rests)
            findings.append(matching.beyond(rests, request.tolerance))
            for rows in matching.transfers(matched, sums.keys):
                sums.add_line("transfers", rows)
    groups, cells = sums.totals()
    names = [" / ".join(row) for row in groups.iter_rows()] if groups.width else [""]
    results = results_by_source(cells, names, request.accounts)
    return statement(dates, closing.headers, groups, cells, results, pl.concat(findings), movements.unused())


def _postings(
    opening: Extract,
    closing: Extract,
    revalued: Sequence[Extract],
    movements: Movements,
    dates: tuple[datetime.date, ...],
) -> Iterator[tuple[str, Contracts, Posting]]:
    opened = pl.Series([], dtype=pl.String)
    for contracts in opening.parts():
        posting = Posting(contracts, movements, dates)
        posting.from_opening()
        opened.append(contracts.ids.filter(posting.is_new))
        yield "opening", contracts, posting
    for contracts, *others in zip(*(side.parts() for side in (closing, *revalued)), strict=True):
        posting = Posting(contracts, movements, dates)
        posting.to_closing(opened)
        for other in others:
            posting.change_basis(other)
        yield "closing", contracts, posting


def _dates(request: Request) -> tuple[datetime.date, datetime.date]:
    opening, closing = request.opening.at, request.closing.at
    if not isinstance(opening, datetime.date) or not isinstance(closing, datetime.date):
        wrong = closing if isinstance(opening, datetime.date) else opening
        raise error(f"'{wrong}' is not a date", "Give each extract's date, such as 2026-12-31.")
    if closing <= opening:
        raise error(
            f"the closing date {closing} is not after the opening date {opening}", "Correct the dates."
        )
    return opening, closing


def _movements(request: Request, extracts: Sequence[Extract]) -> pl.DataFrame:
    """The close's own rows. The others are handed to the extracts as their events."""
    causes, states = (
        [y for side in extracts for y in side.causes],
        [y for side in extracts for y in side.states],
    )
    file = MovementFile(request.movements, request.opening.dialect, causes, states)
    events = request.movements if file.events else None
    file.refuse_unknown([name for side in extracts for name in side.follow(events, file.taken)])
    return file.table


class _Sums:
    """Every cell, by group. The groups' columns have names that no header can spoil."""

    def __init__(self, headers: int) -> None:
        self.keys = [f"key {position}" for position in range(headers)]
        self._totals = Totals(self.keys, _CELLS)
        self._add([pl.Series([], dtype=pl.String)] * headers, {}, np.zeros(0))

    def add_contracts(self, contracts: Contracts, cells: Figures) -> None:
        self._add(contracts.groups, cells, contracts.weights)

    def add_line(self, line: str, rows: pl.DataFrame) -> None:
        cells = {x.cell(line, measure): rows[measure].to_numpy() for measure in x.MEASURES}
        self._add([rows[key] for key in self.keys], cells, np.ones(rows.height))

    def _add(self, groups: Sequence[pl.Series], cells: Figures, weights: Column) -> None:
        """Contracts are summed first, since most cells are empty."""
        group, texts = grouped(list(groups), len(weights))
        size = len(texts[0]) if texts else 1
        sums = {name: np.bincount(group, weights * column, size) for name, column in cells.items()}
        columns = {name: sums.get(name, np.zeros(size)).astype(float) for name in _CELLS}
        self._totals.add(pl.DataFrame({**dict(zip(self.keys, texts, strict=True)), **columns}))

    def totals(self) -> tuple[pl.DataFrame, Figures]:
        frame = self._totals.frame()
        return frame.select(self.keys), {name: frame[name].to_numpy() for name in _CELLS}
