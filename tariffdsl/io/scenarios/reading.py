"""Reads a file with a row for each scenario and step, or for a single series with a column for each step."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.limits import MAX_MONTHS, MAX_SCENARIO_ENTRIES
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import Portfolio, open_portfolio

SCENARIO = "scenario"
_SCENARIO_NAMES = (SCENARIO, "Szenario", "simulation", "path", "Pfad", "trial")
_STEP_NAMES = {"month": ("month", "Monat"), "year": ("year", "Jahr", "m")}
_NO_RETURN = 0.5
_LAYOUT = "It needs the columns scenario, month or year, and one for each series."


@dataclass(frozen=True)
class Scenarios:
    """Each table has a row for each scenario, from its series' first step on. NaN follows a row's end."""

    labels: pl.Series
    tables: Mapping[str, NDArray[np.float64]]
    # "month" or "year", and the last one of each scenario.
    step: str
    ends: NDArray[np.intp]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.labels)


def read_scenarios(source: Any, inputs: Sequence[InputSpec]) -> Scenarios:
    """`source` is a path or a frame. Scenarios keep the order in which they first appear."""
    series = {spec.name: spec for spec in inputs if spec.series}
    if not series:
        remedy = "Declare one under 'contract', such as: fund_return[month from 1] : rate"
        raise error("the tariff has no series that scenarios could give", remedy)
    also = [*_SCENARIO_NAMES, *(name for names in _STEP_NAMES.values() for name in names)]
    file = open_portfolio(source, [*series.values()], Dialect(sum_rows="keep"), also)
    found = {name: file.column_named([*x.names, x.description or name]) for name, x in series.items()}
    headers = {name: header for name, header in found.items() if header}
    across = {} if headers or len(series) > 1 else {x: int(x) for x in file.headers if x.isdecimal()}
    if not headers and not across:
        raise _lacks(file, f"column for any series of the tariff: {', '.join(series)}")
    if (scenario_header := file.column_named(_SCENARIO_NAMES)) is None:
        raise _lacks(file, "column 'scenario'")
    given = series if across else {name: series[name] for name in headers}
    step = _step(given.values())
    step_header = file.column_named(_STEP_NAMES[step]) or ""
    if not across and not step_header:
        raise _lacks(file, f"column '{step}', and {next(iter(given))} has an entry for each {step}")
    tables = _Tables(file, step, given)
    for batch in file.batches():
        if across:
            tables.add_across(batch, scenario_header, across)
        else:
            tables.add_down(batch, scenario_header, step_header, headers)
    notes = [*file.notes]
    if lacking := [name for name in series if name not in given]:
        notes.append(f"{file.path} has no column {', '.join(lacking)}, so all scenarios have the same")
    labels = _typed(pl.Series(SCENARIO, list(tables.rows), pl.String))
    completed = dict(tables.completed())
    for name, table in completed.items():
        if step == "month" and series[name].series.kind == "rate" and np.all(table[:, :1] > _NO_RETURN):
            notes.append(
                f"{file.path}: {name} starts above {_NO_RETURN:.0%}, "
                "and is read as a month's rate, not as a price or a factor"
            )
    return Scenarios(labels, completed, step, tables.lengths() - 1, tuple(notes))


def _lacks(file: Portfolio, what: str) -> TariffError:
    return error(f"{file.path} has no {what}", f"{_LAYOUT} Its columns are: {', '.join(file.headers)}")


def _step(series: Iterable[InputSpec]) -> str:
    grids = {"month" if spec.series.monthly else "year": spec.name for spec in series}
    if len(grids) > 1:
        message = f"{grids['month']} is monthly and {grids['year']} yearly, but one file has one kind of row"
        raise error(message, "Declare both by month or both by year.")
    return next(iter(grids))


def _typed(labels: pl.Series) -> pl.Series:
    numbers = labels.cast(pl.Int64, strict=False)
    return numbers if numbers.cast(pl.String).equals(labels) else labels


class _Tables:
    """Filled batch by batch, so that the file's text is never held as a whole."""

    def __init__(self, file: Portfolio, step: str, series: Mapping[str, InputSpec]) -> None:
        self._path, self._step, self._series = file.path, step, series
        self.rows: dict[str, int] = {}
        self._is_given = np.zeros((0, 0), bool)
        self._entries = {name: np.zeros((0, 0)) for name in series}

    def add_down(self, batch: Batch, scenario: str, step: str, headers: Mapping[str, str]) -> None:
        rows, steps = self._rows_of(batch, scenario), self._numbers(batch, step, "integer")
        is_step = (steps >= 0) & (steps <= MAX_MONTHS) & (steps % 1 == 0)
        self._require(
            batch, is_step, f"the {self._step} is missing or out of range", f"Give 0 to {MAX_MONTHS}."
        )
        places = rows, steps.astype(np.intp)
        self._take(batch, *places)
        self._is_given[places] = True
        for name, header in headers.items():
            spec = self._series[name].series
            values, is_unread = self._numbers(batch, header, spec.kind), steps < spec.first
            self._require(batch, is_unread | ~np.isnan(values), f"{header} is empty", "Give a number.")
            self._require_range(batch, name, header, np.where(is_unread, np.nan, values))
            self._entries[name][places] = values

    def add_across(self, batch: Batch, scenario: str, steps: Mapping[str, int]) -> None:
        """A scenario ends with its last filled cell."""
        rows, ((name, spec),) = self._rows_of(batch, scenario), self._series.items()
        for header, step in steps.items():
            if step > MAX_MONTHS:
                message = f"{self._path}: the column {header} is no {self._step} of a scenario"
                raise error(message, f"Count them from {spec.series.first}.")
            self._take(batch, rows, np.full(len(rows), step))
            values = self._numbers(batch, header, spec.series.kind)
            if step >= spec.series.first:
                self._require_range(batch, name, f"{self._step} {header}", values)
            self._is_given[rows, step], self._entries[name][rows, step] = ~np.isnan(values), values

    def _rows_of(self, batch: Batch, scenario: str) -> NDArray[np.int64]:
        for position, problem in batch.problems.items():
            raise self._at(batch, position, str(problem), "Correct the row.")
        labels = batch.texts(scenario)
        self._require(batch, (labels != "").to_numpy(), "the scenario is empty", "Name it in every row.")
        known = {x: self.rows.setdefault(x, len(self.rows)) for x in labels.unique(maintain_order=True)}
        return labels.replace_strict(known, return_dtype=pl.Int64).to_numpy()

    def _take(self, batch: Batch, rows: NDArray[np.int64], steps: NDArray[np.intp]) -> None:
        """Makes room for places that must be new."""
        self._grow(len(self.rows), int(steps.max()) + 1)
        is_first = pl.Series(rows * (MAX_MONTHS + 1) + steps).is_first_distinct().to_numpy()
        twice = f"this scenario has this {self._step} twice"
        self._require(batch, is_first & ~self._is_given[rows, steps], twice, "Remove one of the rows.")

    def _require_range(self, batch: Batch, name: str, subject: str, values: NDArray[np.float64]) -> None:
        spec, remedy = self._series[name].series, "Correct it. A rate of 1% is 0.01."
        for sign, limit, words in ((np.less, spec.low, "below"), (np.greater, spec.high, "above")):
            self._require(batch, ~sign(values, limit), f"{subject} is {words} {limit:g}", remedy)

    def _require_common_start(self, name: str, first: int) -> None:
        """Step 0 is today, and so the same in all scenarios. Otherwise the file counts its steps from 0."""
        today = self._entries[name][: len(self.rows), 0]
        if first == 1 and len(np.unique(today[~np.isnan(today)])) > 1:
            raise error(
                f"{self._path}: {name} differs between the scenarios in {self._step} 0, which is not read",
                f"Count the {self._step}s from 1, or leave out {self._step} 0.",
            )

    def completed(self) -> Iterator[tuple[str, NDArray[np.float64]]]:
        if not self.rows:
            raise error(f"{self._path} holds no scenarios", _LAYOUT)
        given, ends = self._is_given[: len(self.rows)], self.lengths()
        for name, spec in self._series.items():
            first = spec.series.first
            self._require_common_start(name, first)
            is_missing = ~given[:, first:] & (np.arange(first, given.shape[1]) < ends[:, None])
            if is_missing.any():
                row, step = np.argwhere(is_missing)[0]
                message = f"{self._path}: scenario {[*self.rows][row]} lacks {self._step} {first + step}"
                raise error(message, f"Give every {self._step} from {first} on.")
            yield name, np.ascontiguousarray(self._entries.pop(name)[: len(self.rows), first : ends.max()])

    def lengths(self) -> NDArray[np.intp]:
        given = self._is_given[: len(self.rows)]
        return np.asarray(given.shape[1] - np.argmax(given[:, ::-1], axis=1))

    def _grow(self, rows: int, steps: int) -> None:
        if rows * steps * len(self._series) > MAX_SCENARIO_ENTRIES:
            message = f"{self._path} has more than {MAX_SCENARIO_ENTRIES:,} entries"
            raise error(message, "Split it into files with fewer scenarios.")
        more = [
            (0, max(wanted, size + size // 2) - size if wanted > size else 0)
            for size, wanted in zip(self._is_given.shape, (rows, steps), strict=True)
        ]
        if np.any(more):
            self._is_given = np.pad(self._is_given, more)
            self._entries = {x: np.pad(y, more, constant_values=np.nan) for x, y in self._entries.items()}

    def _numbers(self, batch: Batch, header: str, kind: str) -> NDArray[np.float64]:
        values, problems = batch.values(header, kind)
        for position, problem in problems.items():
            raise self._at(batch, position, str(problem), "Correct the cell.")
        return values

    def _require(self, batch: Batch, holds: Any, problem: str, remedy: str) -> None:
        if not holds.all():
            raise self._at(batch, int(np.argmin(holds)), problem, remedy)

    def _at(self, batch: Batch, position: int, problem: str, remedy: str) -> TariffError:
        return error(f"{batch.row(position)}: {problem}", remedy)
