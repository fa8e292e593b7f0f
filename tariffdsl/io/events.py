"""Reads a file of events. It is held as numbers, about 40 bytes an event, and may be in any order."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import open_portfolio
from tariffdsl.model.history import Parameter

Column: TypeAlias = NDArray[Any]
# A parameter's name, type and alternatives. Events that agree in these share its figures.
Reading: TypeAlias = tuple[str, str, tuple[str, ...]]

EVENT_NAMES = ("event", "Ereignis", "Geschäftsvorfall")
ANNIVERSARY_NAMES = ("m", "Jahrestag")
DATE_NAMES = ("date", "Datum", "Wirksamkeit")
_BATCH_SIZE = 100_000
_MOST_BAD_ROWS = 100_000
_MOST_NAMED_IDS = 5


def reading_of(parameter: Parameter) -> Reading:
    return parameter.name, parameter.kind, parameter.choices


def spec_of(reading: Reading) -> InputSpec:
    name, kind, choices = reading
    codes = {label: position for position, label in enumerate(choices)}
    return InputSpec((name,), name, kind, choices=codes or None, default=lambda _: 0)


def figures_of(batch: Batch, header: str, reading: Reading) -> tuple[Column, dict[int, str]]:
    """A parameter's cells as numbers, with NaN for those that are empty or bad."""
    spec = spec_of(reading)
    inputs, problems = batch.inputs([spec], {spec.name: header})
    figures, empty = spec.convert(inputs[spec.name])
    figures = np.where(False if empty is None else empty, np.nan, figures)
    return figures, {row: str(problem) for row, problem in problems.items()}


@dataclass(frozen=True)
class Listed:
    """The events of some contracts. An event has an `anniversary` of -1 if it has a `day`."""

    contract: Column
    name: Column
    anniversary: Column
    day: Column
    line: Column
    parameters: dict[Reading, Column]
    problems: dict[int, str]


def no_events() -> Listed:
    none = np.zeros(0, np.int64)
    return Listed(none, none, none, none.astype("M8[D]"), none, {}, {})


class EventFile:
    """`parameters` has those of each event that any of the tariffs knows. `skipped` events are left out."""

    def __init__(
        self,
        events: Any,
        dialect: Dialect,
        parameters: Mapping[str, Sequence[Reading]],
        skipped: Collection[str] = (),
    ) -> None:
        readings = list(dict.fromkeys(reading for own in parameters.values() for reading in own))
        specs = list({reading[0]: spec_of(reading) for reading in readings}.values())
        dialect = replace(dialect, columns={}, codes={}, sheet=None, sum_rows="keep")
        self._file = file = open_portfolio(
            events, specs, dialect, (*EVENT_NAMES, *ANNIVERSARY_NAMES, *DATE_NAMES)
        )
        self.path, self._parameters, self._skipped = file.path, parameters, skipped
        self._event, self._time, self._date = map(
            file.column_named, (EVENT_NAMES, ANNIVERSARY_NAMES, DATE_NAMES)
        )
        if not (file.id_column and self._event and (self._time or self._date)):
            remedy = "Head its columns id, m or date, event, and the names of the events' parameters."
            lacking = "id" if not file.id_column else "event" if not self._event else "m or date"
            raise error(f"{self.path} has no column {lacking}", remedy)
        headers = {spec.name: file.column_named([spec.name]) for spec in specs}
        self._headers = {reading: header for reading in readings if (header := headers[reading[0]])}
        taken = {file.id_column, self._event, self._time, self._date, *headers.values()}
        unread = [header for header in file.headers if header not in taken]
        self.names: list[str] = []
        self._problems: dict[int, str] = {}
        self._read()
        self.notes = [*file.notes, *([f"{self.path}: not used: {', '.join(unread)}"] if unread else [])]

    def _read(self) -> None:
        ids = [pl.Series("id", [], pl.String)]
        types = {"id": np.int32, "name": np.int32, "time": np.int32, "is_day": bool, "line": np.int32}
        parts: dict[str, list[Column]] = {name: [np.zeros(0, kind)] for name, kind in types.items()}
        given = {reading: ([np.zeros(0, np.int32)], [np.zeros(0)]) for reading in self._headers}
        count = known = 0
        for batch in filter(len, map(self._without_skipped, self._file.batches(_BATCH_SIZE))):
            own_ids = matchable(batch.ids)
            ids.append(own_ids.unique(maintain_order=True))
            name, problems = self._names_of(batch), {at: str(x) for at, x in batch.problems.items()}
            time, is_day = self._times_of(batch, problems)
            found = (known + _positions(own_ids, ids[-1]), name, time, is_day, batch.lines)
            for (key, kind), column in zip(types.items(), found, strict=True):
                parts[key].append(column.astype(kind))
            for reading, (rows, figures) in given.items():
                column = self._figures_of(batch, reading, name, problems)
                filled = np.flatnonzero(~np.isnan(column))
                rows.append((count + filled).astype(np.int32))
                figures.append(column[filled])
            self._problems |= {count + at: problem for at, problem in problems.items()}
            if len(self._problems) > _MOST_BAD_ROWS:
                raise error(
                    f"{self.path} has more than {_MOST_BAD_ROWS:,} bad rows", f"One: {problems.popitem()[1]}"
                )
            count, known = count + len(batch), known + len(ids[-1])
        self._columns = {key: np.concatenate(parts.pop(key)) for key in types}
        self._given = {key: (np.concatenate(rows), np.concatenate(x)) for key, (rows, x) in given.items()}
        listed = pl.concat(ids)
        self._ids = listed.unique(maintain_order=True)
        contract = _positions(listed, self._ids).astype(np.int32)[self._columns.pop("id")]
        self._order = np.argsort(contract, kind="stable").astype(np.int32)
        self._bounds = np.concatenate([[0], np.cumsum(np.bincount(contract, minlength=len(self._ids)))])
        self._rows_met = np.zeros(len(self._ids), np.int32)
        self._bad_rows = np.array(sorted(self._problems), np.int64)

    def _without_skipped(self, batch: Batch) -> Batch:
        if not self._skipped:
            return batch
        is_kept = ~np.isin(
            self._names_of(batch), [at for at, x in enumerate(self.names) if x in self._skipped]
        )
        return batch.take(np.flatnonzero(is_kept))

    def _names_of(self, batch: Batch) -> Column:
        assert self._event
        texts = batch.texts(self._event)
        written = texts.unique(maintain_order=True)
        keys = [canonical(text) for text in written]
        self.names += [key for key in dict.fromkeys(keys) if key not in self.names]
        numbers: Column = np.array([self.names.index(key) for key in keys])[_positions(texts, written)]
        return numbers

    def _times_of(self, batch: Batch, problems: dict[int, str]) -> tuple[Column, Column]:
        years, days = np.full(len(batch), np.nan), np.full(len(batch), "NaT", "M8[D]")
        for header, kind, column in ((self._time, "years", years), (self._date, "date", days)):
            if header:
                column[:], bad = batch.values(header, kind)
                problems |= {at: str(problem) for at, problem in bad.items() if at not in problems}
        is_day = ~np.isnat(days)
        _blame(problems, is_day == ~np.isnan(years), lambda _: "give either m or a date")
        is_odd = ~is_day & ~((years >= 0) & (years < 2**20) & (years == np.floor(years)))
        _blame(problems, is_odd, lambda at: f"m = {years[at]:g} is no anniversary; they count from 0")
        return np.where(is_day, days.astype(np.int64), np.where(is_odd, 0, np.nan_to_num(years))), is_day

    def _figures_of(self, batch: Batch, reading: Reading, name: Column, problems: dict[int, str]) -> Column:
        header, own = self._headers[reading], [self._parameters.get(event) for event in self.names]
        takes = np.array([reading in (readings or ()) for readings in own])[name]
        # An unknown event is reported as such.
        may_have = np.array([x is None or any(other[0] == reading[0] for other in x) for x in own])[name]
        is_stray = ~may_have & (batch.texts(header) != "").to_numpy()
        _blame(problems, is_stray, lambda _: f"it takes no {reading[0]}; leave that cell empty")
        figures, bad = figures_of(batch, header, reading)
        problems |= {at: problem for at, problem in bad.items() if takes[at] and at not in problems}
        return np.where(takes, figures, np.nan)

    @property
    def events_per_contract(self) -> float:
        return len(self._order) / max(len(self._ids), 1)

    def meet(self, ids: pl.Series) -> Column:
        """Each contract's number in this file, or -1. The file keeps count of the rows that it has met."""
        numbers = _positions(matchable(ids), self._ids)
        np.add.at(self._rows_met, numbers[numbers >= 0], 1)
        return numbers

    def listed(self, numbers: Column) -> Listed:
        """The events of these contracts, in the file's order for each."""
        first = self._bounds[numbers]
        counts = np.where(numbers < 0, 0, self._bounds[numbers + 1] - first)
        contract = np.repeat(np.arange(len(numbers)), counts)
        rows = self._order[np.arange(len(contract)) + (first - np.cumsum(counts) + counts)[contract]]
        name, time, is_day, line = (self._columns[key][rows] for key in ("name", "time", "is_day", "line"))
        day = np.where(is_day, time.astype("M8[D]"), np.datetime64("NaT"))
        parameters = {reading: _spread(rows, *given) for reading, given in self._given.items()}
        bad = np.flatnonzero(np.isin(rows, self._bad_rows)).tolist()
        problems = {at: self._problems[int(rows[at])] for at in bad}
        return Listed(contract, name, np.where(is_day, -1, time), day, line, parameters, problems)

    def unmet(self) -> str:
        """What is to be said of the events whose contract has not come up."""
        numbers = np.flatnonzero(self._rows_met == 0)
        if not len(numbers):
            return ""
        return f"{self.path} has events for {len(numbers):,} ids that no contract has: {self._named(numbers)}"

    def refuse_repeated_ids(self) -> None:
        if len(numbers := np.flatnonzero(self._rows_met > 1)):
            raise ContractError(
                f"{self.path} has events for ids that several contracts share: {self._named(numbers)}\n"
                "  Nothing is written. Give each row its own id, and name its policy in a column part_of."
            )

    def _named(self, numbers: Column) -> str:
        lines = self._columns["line"][self._order[self._bounds[numbers[:_MOST_NAMED_IDS]]]]
        named = (f"'{self._ids[int(x)]}' (line {line})" for x, line in zip(numbers, lines, strict=False))
        return ", ".join(named) + ", …" * (len(numbers) > _MOST_NAMED_IDS)


def _blame(problems: dict[int, str], is_bad: Column, reason: Callable[[int], str]) -> None:
    problems |= {at: reason(at) for at in np.flatnonzero(is_bad).tolist() if at not in problems}


def _positions(texts: pl.Series, among: pl.Series) -> Column:
    """Where each text stands among these distinct ones, or -1."""
    numbered = among.alias("text").to_frame().with_row_index("position")
    found = texts.alias("text").to_frame().join(numbered, "text", "left", maintain_order="left")
    return found["position"].cast(pl.Int64).fill_null(-1).to_numpy()


def _spread(rows: Column, filled: Column, figures: Column) -> Column:
    if not len(filled):
        return np.full(len(rows), np.nan)
    at = np.searchsorted(filled, rows).clip(max=len(filled) - 1)
    return np.where(filled[at] == rows, figures[at], np.nan)


def matchable(ids: pl.Series) -> pl.Series:
    """Files from different systems may write an umlaut in different ways."""
    return ids.str.normalize("NFC")
