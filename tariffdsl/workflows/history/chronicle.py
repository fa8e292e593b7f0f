"""Finds the events of a portfolio's contracts: in the file of events, and in their own stored state."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import Files
from tariffdsl.base.spelling import closest, suggestion
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.duration import START_NAMES, duration, months_later
from tariffdsl.io.contracts.reading import Portfolio
from tariffdsl.io.events import EventFile, Listed, Reading, figures_of, no_events, reading_of
from tariffdsl.model.history import History
from tariffdsl.model.variant import UNVARIED, with_history
from tariffdsl.workflows.history.replay import Happenings, described
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.results import Column, Task
from tariffdsl.workflows.valuation.times import CONCLUDED, START

# The event whose parameters may be columns of the contract file, and the column with its anniversary.
STORED, STORED_AT = "stored", "stored_at"
PART_OF = ("part_of",)
# So many slices make a partition.
_MOST_SLICES = 300_000


def has_history(job: Job, portfolio: Portfolio, tariffs: Sequence[Loaded]) -> bool:
    if job.events is not None or part_of(portfolio, tariffs):
        return True
    # A column such as stored_by is none of these, and changes nothing.
    names = _stored_names(job, portfolio, tariffs)
    known = [name for loaded in tariffs for name in _stored_parameters(loaded.path)] if names else []
    return any(closest(name.lower(), known, cutoff=0.85) or name.lower() in known for name in names)


def _stored_parameters(path: Path) -> list[str]:
    # A run from the cache starts without the parser.
    from tariffdsl.frontend.file_order import FileOrder
    from tariffdsl.frontend.loading import Loader
    from tariffdsl.syntax.event_tree import Event

    loader = Loader(Files(), [])
    files = FileOrder(loader.load(path), loader, with_history(UNVARIED)).files
    sections = (x for file in files for x in file.statements if isinstance(x, Event) and x.name.key == STORED)
    return [parameter.name.key.lower() for section in sections for parameter in section.parameters]


def _stored_names(job: Job, portfolio: Portfolio, tariffs: Sequence[Loaded]) -> list[str]:
    names = (
        name for name in (*portfolio.headers, *job.dialect.columns) if name.lower().startswith(f"{STORED}_")
    )
    return [name for name in names if not any(loaded.has_input(name) for loaded in tariffs)]


def part_of(portfolio: Portfolio, tariffs: Sequence[Loaded]) -> str | None:
    return portfolio.column_named([x for x in PART_OF if not any(loaded.has_input(x) for loaded in tariffs)])


class Chronicle:
    """Events named in `skipped` are the caller's matter."""

    def __init__(
        self,
        job: Job,
        portfolio: Portfolio,
        tariffs: Sequence[Loaded],
        given: Mapping[str, Any],
        skipped: Collection[str] = (),
    ) -> None:
        self._portfolio, self._histories = portfolio, [x.compiled.history or History({}, {}) for x in tariffs]
        parameters: dict[str, list[Reading]] = {}
        for name, event in (item for history in self._histories for item in history.events.items()):
            parameters.setdefault(name, []).extend(map(reading_of, event.parameters))
        self.file = None if job.events is None else EventFile(job.events, job.dialect, parameters, skipped)
        found = {reading: portfolio.column_named([reading[0]]) for reading in parameters.get(STORED, ())}
        self._stored = {reading: header for reading, header in found.items() if header}
        self._stored_at, self._part_of = portfolio.column_named([STORED_AT]), part_of(portfolio, tariffs)
        known = [STORED_AT, *(reading[0] for reading in found)]
        self._notes = [
            f"the column '{name}' is no stored state of these tariffs, and is not read. "
            + suggestion(name, known, f"They take: {', '.join(dict.fromkeys(known))}.")
            for name in _stored_names(job, portfolio, tariffs)
            if name not in (*known, self._stored_at, *self._stored.values())
        ]
        taken = {
            name for x in tariffs for spec in x.tariff.inputs if spec.kind != "date" for name in spec.names
        }
        self._start_header = portfolio.column_named([name for name in START_NAMES if name not in taken])
        self._given, self._moved = given, 0
        self._met: tuple[Batch, Column] | None = None

    def partition_size(self, usual: int) -> int:
        events = self.file.events_per_contract if self.file else 0
        return max(1, min(usual, int(_MOST_SLICES / (2 + events))))

    def meet(self, batch: Batch) -> None:
        """Every batch comes here first, so that the events of a bad row are not taken for strays."""
        self._met = (batch, self.file.meet(batch.ids)) if self.file else None

    def happenings(
        self, batch: Batch, positions: Column, tariff: int, task: Task
    ) -> tuple[Happenings, dict[int, str]]:
        """The events of these contracts of one tariff, and the problems of those that cannot have them."""
        own, problems = batch.take(positions), dict[int, str]()
        start = self._starts(own, problems)
        listed = self.file.listed(self._met[1][positions]) if self.file and self._met else no_events()
        names, place = (tuple(self.file.names), str(self.file.path)) if self.file else ((), "")
        concluded: Column = np.ma.filled(
            np.ma.asarray(task.inputs.get(CONCLUDED, "NaT"), "M8[D]"), np.datetime64("NaT")
        )
        anniversary, reasons = self._anniversaries(listed, np.where(np.isnat(start), concluded, start))
        for row, reason in sorted((reasons | listed.problems).items()):
            subject = described(names[listed.name[row]], -1, place, listed.line[row])
            problems.setdefault(int(listed.contract[row]), f"{subject}: {reason}")
        rows, stored_at, stored = self._stored_states(own, tariff, task.at, problems)
        contract, anniversary = np.append(rows, listed.contract), np.append(stored_at, anniversary)
        # A stored state holds the events of its anniversary, unless it is valued on that day's eve.
        eve = -1 if task.share is None else np.where(task.share == 0, task.at, -1)
        rank = np.where(stored_at == np.broadcast_to(eve, len(own))[rows], -1, 1)
        order = np.lexsort((np.append(rank, np.zeros(len(listed.contract))), anniversary, contract))

        def of_both(reading: Reading) -> Column:
            parts = (stored, len(rows)), (listed.parameters, len(listed.contract))
            return np.concatenate([found.get(reading, np.full(n, np.nan)) for found, n in parts])[order]

        policies = own.texts(self._part_of) if self._part_of else None
        return Happenings(
            contract=contract[order],
            anniversary=anniversary[order],
            name=np.append(np.full(len(rows), len(names)), listed.name)[order],
            line=np.append(np.zeros(len(rows), np.int64), listed.line)[order],
            parameters={reading: of_both(reading) for reading in {**stored, **listed.parameters}},
            names=(*names, STORED),
            place=place,
            start=start,
            is_further_row=np.zeros(len(own), bool) if policies is None else _is_other(policies, own.ids),
        ), problems

    def _starts(self, own: Batch, problems: dict[int, str]) -> Column:
        if isinstance(start := self._given.get(START.name), datetime.date) or not self._start_header:
            return np.full(len(own), start if isinstance(start, datetime.date) else "NaT", "M8[D]")
        starts, bad = own.values(self._start_header, "date")
        problems |= {row: str(problem) for row, problem in bad.items()}
        return starts

    def _anniversaries(self, listed: Listed, start: Column) -> tuple[Column, dict[int, str]]:
        """An event with a date acts at the first anniversary on or after it."""
        anniversary, dated = listed.anniversary.astype(np.int64), np.flatnonzero(listed.anniversary < 0)
        day, start = listed.day[dated], start[listed.contract[dated]]
        reasons = dict.fromkeys(dated[day < start].tolist(), "its date lies before the contract's start")
        reasons |= dict.fromkeys(
            dated[np.isnat(start)].tolist(), "it has a date, so give the contract's start"
        )
        start = np.where(np.isnat(start), day, start)
        years = duration(start, (day.astype(np.int64) - 1).astype("M8[D]"))[0]
        is_between = months_later(start, 12 * years) < day
        anniversary[dated] = np.maximum(years + is_between, 0)
        self._moved += int(is_between.sum())
        return anniversary, reasons

    def _stored_states(
        self, own: Batch, tariff: int, at: Any, problems: dict[int, str]
    ) -> tuple[Column, Column, dict[Reading, Column]]:
        """The rows that have one, its anniversary, and its figures."""
        event = self._histories[tariff].events.get(STORED)
        takes = [reading_of(parameter) for parameter in event.parameters] if event else []
        stored, is_stored = {}, np.zeros(len(own), bool)
        for reading, header in self._stored.items():
            if reading not in takes and reading[0] in (x[0] for x in takes):
                continue
            figures, bad = figures_of(own, header, reading)
            problems |= bad
            if reading in takes:
                stored[reading], is_stored = figures, is_stored | ~np.isnan(figures)
            else:
                reason = f"column {header}: the contract's tariff has no such state; leave the cell empty"
                problems |= dict.fromkeys(np.flatnonzero(np.nan_to_num(figures)).tolist(), reason)
        anniversary = np.full(len(own), np.nan) if at is None else np.zeros(len(own)) + at
        if self._stored_at:
            stated, unread = own.values(self._stored_at, "years")
            problems |= {row: str(problem) for row, problem in unread.items()}
            anniversary = np.where(np.isnan(stated), anniversary, stated)
        is_open = is_stored & ~((anniversary >= 0) & (anniversary == np.floor(anniversary)))
        reason = f"give the anniversary of its stored state in the column {STORED_AT}, or value it with --at"
        problems |= {row: reason for row in np.flatnonzero(is_open).tolist() if row not in problems}
        rows = np.flatnonzero(is_stored & ~is_open)
        return rows, anniversary[rows].astype(np.int64), {key: x[rows] for key, x in stored.items()}

    def notes(self) -> list[str]:
        notes = list(self._notes)
        if self._moved:
            notes.append(
                f"{self._moved:,} of the events lie between two anniversaries, and act at the later one"
            )
        return notes

    def close(self, has_rejects: bool) -> list[str]:
        """The notes. Events that have met no contract, or several, are an error."""
        notes = self.notes()
        if self.file:
            self.file.refuse_repeated_ids()
            if (unmet := self.file.unmet()) and not has_rejects:
                raise error(unmet, "Correct these ids. With --rejects FILE.csv, such events are passed over.")
            notes += [*self.file.notes, *filter(None, [unmet])]
        return notes


def _is_other(policies: Any, ids: Any) -> Column:
    found: Column = ((policies != "") & (policies != ids)).to_numpy()
    return found
