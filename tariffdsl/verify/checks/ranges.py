"""The values that a tariff's inputs may take, and sets of contracts made of them."""

import datetime
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.verify.checks.findings import count_of
from tariffdsl.workflows.valuation.times import CONCLUDED

# One array per input, by name: choices as positions, dates as yyyymmdd.
Columns: TypeAlias = dict[str, Any]
# The values to try for an input, a row for each pair of bounds. None if there are too many.
Candidates: TypeAlias = Callable[[InputSpec, Any, Any], Any]

# Where a range is open, it is followed this far: beyond every table's last age, or to a usual size.
OPEN_WIDTHS = {"years": 130, "integer": 130, "money": 1e6, "rate": 0.1, "number": 10}
# An open range of dates: that of a conclusion, and that of any other, which may be a birth.
_CONCLUSIONS, _OTHER_DATES = (20_000_101, 20_300_101), (19_200_101, 20_400_101)
_USUAL_LEVELS = {"money": (1000, 100_000), "rate": (-0.05, 0, 0.05)}
_FARTHEST_WHOLE_LANDMARK = 10_000
_BEYOND_LANDMARKS = {"years": 20, "integer": 20, "money": 1000, "rate": 0.01, "number": 1}


@dataclass(frozen=True)
class Contracts:
    """An input in `lows` runs from there to its column, so that a row may stand for a box of contracts."""

    specs: Sequence[InputSpec]
    columns: Columns
    size: int
    lows: Columns = field(default_factory=dict)

    def __getitem__(self, rows: Any) -> "Contracts":
        columns, lows = ({name: x[rows] for name, x in part.items()} for part in (self.columns, self.lows))
        size = len(next(iter(columns.values()))) if columns else len(np.arange(self.size)[rows])
        return replace(self, columns=columns, size=size, lows=lows)

    def joined(self, *others: "Contracts") -> "Contracts":
        parts = (self, *others)
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in self.columns}
        lows = {name: np.concatenate([part.lows[name] for part in parts]) for name in self.lows}
        return replace(self, columns=columns, size=sum(part.size for part in parts), lows=lows)

    def distinct(self, names: Collection[str]) -> tuple[Any, Any]:
        """The first row of each combination of these inputs, and each row's number among them."""
        key = np.zeros(self.size, dtype=np.int64)
        for column in (column for name, column in self.columns.items() if name in names):
            if len(column) and np.ptp(column) < 1e4 and (column == np.floor(column)).all():
                codes = (column - column.min()).astype(np.int64)
            else:
                codes = np.unique(column, return_inverse=True)[1]
            if key.max(initial=0) > 2**31:
                key = np.unique(key, return_inverse=True)[1]
            key = key * (codes.max(initial=0) + 1) + codes
        return np.unique(key, return_index=True, return_inverse=True)[1:]

    def smallest_first(self) -> Any:
        """The rows, by the sum of their inputs in years."""
        years = [self.columns[spec.name] for spec in self.specs if spec.kind == "years"]
        return np.argsort(sum(years, np.zeros(self.size)), kind="stable")

    def inputs(self) -> dict[str, Any]:
        specs = {spec.name: spec for spec in self.specs}
        return {
            name: x[:, None] if specs[name].series else as_days(x) if specs[name].kind == "date" else x
            for name, x in self.columns.items()
        }

    def contract(self, row: int) -> dict[str, str]:
        return {spec.name: shown(spec, self.columns[spec.name][row]) for spec in self.specs}

    def extent(self, chosen: Any, names: Collection[str]) -> list[str]:
        """Where the chosen rows lie among all, in so far as that says something: "term 10 to 34"."""
        parts = []
        for spec in (spec for spec in self.specs if spec.name in names):
            highs = self.columns[spec.name]
            lows = {**self.columns, **self.lows}[spec.name]
            ends = lows[chosen].min(), highs[chosen].max()
            if ends != (lows.min(), highs.max()):
                parts.append(f"{spec.name} {' to '.join(dict.fromkeys(shown(spec, end) for end in ends))}")
        return parts

    def share(self, chosen: Any) -> str:
        """How many contracts are chosen, and where they lie: "75 of 273 contracts, term 10 to 34"."""
        if chosen.all():
            return f"all {count_of(self.size)}" if self.size > 1 else "this contract"
        return ", ".join([f"{chosen.sum():,} of {count_of(self.size)}", *self.extent(chosen, self.columns)])


def shown(spec: InputSpec, value: float) -> str:
    return list(spec.choices)[int(value)] if spec.choices else spec._replace(series=None).show(value)


def as_days(yyyymmdd: Any) -> Any:
    number = np.asarray(yyyymmdd).astype(np.int64)
    months = (number // 10_000 - 1970) * 12 + number // 100 % 100 - 1
    return months.astype("datetime64[M]").astype("datetime64[D]") + (number % 100 - 1).astype(
        "timedelta64[D]"
    )


def is_discrete(spec: InputSpec) -> bool:
    return spec.kind in ("years", "integer", "choice") or bool(spec.listed)


class Ranges:
    """`landmarks` has the figures with which formulas compare an input. An open range goes past them.

    A series keeps its default, and is then not among the `specs`. Without one it takes a few levels.
    """

    def __init__(
        self,
        tariff: CompiledTariff,
        fixed: Mapping[str, float | str | datetime.date],
        landmarks: Mapping[str, Sequence[float]],
        held: Collection[str] | None = None,
    ) -> None:
        self.tariff, self.landmarks = tariff, landmarks
        given = [spec for spec in tariff.inputs if not (spec.series and spec.default) or spec.name in fixed]
        self.specs = [_with_levels(spec) if spec.series else spec for spec in given]
        self.fixed = {
            spec.name: list(spec.choices).index(str(fixed[spec.name]))
            if spec.choices
            else spec.convert(fixed[spec.name])[0]
            for spec in self.specs
            if spec.name in fixed
        }
        # An input with a default and no range at all gives no hint of what else it could be.
        bare = [x.name for x in tariff.inputs if x.default and not (x.low or x.choices or x.listed)]
        self.held = [x.name for x in tariff.inputs if x.name in (*(bare if held is None else held), *fixed)]

    def expand(
        self,
        candidates: Candidates,
        size: int,
        most: int,
        prune: Callable[[Contracts], Contracts] | None = None,
    ) -> Contracts | None:
        """Input by input, since a range may depend on earlier ones. None if there are too many."""
        found = Contracts(self.specs, {}, size)
        for spec in self.specs:
            low, high = (bound[:, None] for bound in self.bounds(spec, found))
            values = low if spec.name in self.held else candidates(spec, low, high)
            if values is None:
                return None
            values = np.sort(np.broadcast_to(values, (found.size, values.shape[-1])), axis=1)
            is_new = np.diff(values, prepend=-np.inf) > 0
            rows, places = np.nonzero((low <= values) & (values <= high) & is_new)
            if len(rows) > most:
                return None
            found = Contracts(self.specs, {**found[rows].columns, spec.name: values[rows, places]}, len(rows))
            found = prune(found) if prune and found.size else found
        return found

    def bounds(self, spec: InputSpec, earlier: Contracts) -> tuple[Any, Any]:
        """A bound that is an error leaves one value, so that validation gets to say why."""
        low, high, _ = np.broadcast_arrays(*self._bounds(spec, earlier), np.empty(earlier.size))
        stand_in = np.nan_to_num(np.fmin(low, high), nan=_CONCLUSIONS[0] if spec.kind == "date" else 0)
        is_faulty = np.isnan(low) | np.isnan(high)
        return np.where(is_faulty, stand_in, low), np.where(is_faulty, stand_in, high)

    def _bounds(self, spec: InputSpec, earlier: Contracts) -> tuple[Any, Any]:
        if spec.name in self.held:
            value = self.fixed[spec.name] if spec.name in self.fixed else self.rule(spec.default, earlier)
            return value + 0.0, value + 0.0
        if spec.choices or spec.listed:
            return (0.0, len(spec.choices) - 1.0) if spec.choices else (min(spec.listed), max(spec.listed))
        low, high = self.rule(spec.low, earlier), self.rule(spec.high, earlier)
        if spec.kind == "date":
            return _closed_dates(low, high, *(_CONCLUSIONS if spec.name == CONCLUDED else _OTHER_DATES))
        marks = self.landmarks.get(spec.name, ())
        marks = [
            mark for mark in marks if abs(mark) < (_FARTHEST_WHOLE_LANDMARK if is_discrete(spec) else 1e12)
        ]
        if low is None:
            below = min([0.0, *(mark - _BEYOND_LANDMARKS[spec.kind] for mark in marks)])
            low = below if high is None else np.minimum(high, below)
        if high is None:
            beyond = max(marks, default=-np.inf) + _BEYOND_LANDMARKS[spec.kind]
            high = np.maximum(low + OPEN_WIDTHS[spec.kind], beyond)
        return (np.ceil(low), np.floor(high)) if is_discrete(spec) else (low, high)

    def rule(self, rule: Callable[[Any], Any] | None, earlier: Contracts) -> Any:
        given = earlier.inputs() if rule else {}
        values = {
            spec.attribute: spec.convert(given[spec.name])[0] + 0.0
            for spec in self.specs
            if spec.name in given and not spec.series
        }
        try:
            with np.errstate(all="ignore"):
                return rule(self.tariff.formulas(values)) if rule else None
        except AttributeError:  # It needs a later input; validation will weed out what breaks it.
            return None


def _with_levels(spec: InputSpec) -> InputSpec:
    ends = spec.series.low, spec.series.high
    levels = [*np.clip(_USUAL_LEVELS.get(spec.series.kind, (0, 1)), *ends), *filter(np.isfinite, ends)]
    return spec._replace(listed=sorted(set(map(float, levels))))


def _closed_dates(low: Any, high: Any, earliest: int, latest: int) -> tuple[Any, Any]:
    """An open end lies at least 30 years from the other."""
    if low is None:
        low = earliest if high is None else np.minimum(earliest, high // 1e4 * 1e4 - 299_899)
    return low, np.maximum(latest, low // 1e4 * 1e4 + 300_101) if high is None else high


def every_value(spec: InputSpec, low: Any, high: Any, most: int) -> Any:
    """Of a discrete input. None if that would give far more than `most` contracts."""
    if spec.listed:
        return np.array(spec.listed, dtype=float)
    width = int(np.max(high - low, initial=0)) + 1
    return low + np.arange(width) if width * len(low) <= most else None
