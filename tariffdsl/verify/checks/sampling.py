"""Chooses the contracts on which checks are tested."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.verify.checks.findings import count_of
from tariffdsl.verify.checks.probes import reason
from tariffdsl.workflows.valuation.times import CONCLUDED

# One array per input, by name: choices as positions, dates as yyyymmdd.
Columns: TypeAlias = dict[str, Any]

_MOST_COMBINATIONS = 120_000
_MOST_CONTRACTS = 12_000
_RANDOM_CONTRACTS = 2000
_MOST_OF_A_KIND = 480
_EDGE_SEEDS = 10
_SEED = 1994
# Where a range is open, it is followed this far: beyond every table's last age, or to a usual size.
_OPEN_WIDTHS = {"years": 130, "integer": 130, "money": 1e6, "rate": 0.1, "number": 10}
# An open range of dates: that of a conclusion, and that of any other, which may be a birth.
_CONCLUSIONS, _OTHER_DATES = (20_000_101, 20_300_101), (19_200_101, 20_400_101)
_INNER_DATES = np.array([0.2, 0.4, 0.6, 0.8])


@dataclass(frozen=True)
class Sample:
    """Smallest contracts first. `first_refusal` says why a contract was dropped, in case all were."""

    specs: Sequence[InputSpec]
    columns: Columns
    size: int
    method: str
    first_refusal: str

    def inputs(self, rows: Any = slice(None)) -> dict[str, Any]:
        return _as_inputs(self.specs, {name: column[rows] for name, column in self.columns.items()})

    def contract(self, position: int) -> dict[str, str]:
        return {spec.name: _show(spec, self.columns[spec.name][position]) for spec in self.specs}

    def share(self, chosen: Any) -> str:
        """How many contracts are chosen, and where they lie: "75 of 273 contracts, term 10 to 34"."""
        if chosen.all():
            return f"all {count_of(self.size)}" if self.size > 1 else "this contract"
        parts = [f"{chosen.sum():,} of {count_of(self.size)}"]
        for spec in self.specs:
            column = self.columns[spec.name]
            low, high = column[chosen].min(), column[chosen].max()
            if (low, high) != (column.min(), column.max()):
                parts.append(
                    f"{spec.name} {' to '.join(dict.fromkeys((_show(spec, low), _show(spec, high))))}"
                )
        return ", ".join(parts)


def _show(spec: InputSpec, value: float) -> str:
    return list(spec.choices)[int(value)] if spec.choices else spec.show(value)


def _as_inputs(specs: Sequence[InputSpec], columns: Columns) -> dict[str, Any]:
    return {
        spec.name: _days(columns[spec.name]) if spec.kind == "date" else columns[spec.name] for spec in specs
    }


def _days(yyyymmdd: Any) -> Any:
    number = yyyymmdd.astype(np.int64)
    months = (number // 10_000 - 1970) * 12 + number // 100 % 100 - 1
    return months.astype("datetime64[M]").astype("datetime64[D]") + (number % 100 - 1).astype(
        "timedelta64[D]"
    )


def _closed_dates(low: Any, high: Any, earliest: int, latest: int) -> tuple[Any, Any]:
    """An open end lies at least 30 years from the other."""
    if low is None:
        low = earliest if high is None else np.minimum(earliest, high // 1e4 * 1e4 - 299_899)
    return low, np.maximum(latest, low // 1e4 * 1e4 + 300_101) if high is None else high


class Sampler:
    """A contract belongs to the tariff if its inputs are valid and its `premiums` can be calculated."""

    def __init__(
        self,
        tariff: CompiledTariff,
        premiums: Sequence[str],
        fixed: Mapping[str, Any],
        key_dates: Sequence[datetime.date],
        cost: int,
    ) -> None:
        self.tariff, self.premiums, self.specs = tariff, premiums, tariff.inputs
        self.cost = cost  # A contract that takes this many times as long shrinks the sample as much.
        self.fixed = {
            spec.name: list(spec.choices).index(fixed[spec.name])
            if spec.choices
            else spec.convert(fixed[spec.name])[0]
            for spec in self.specs
            if spec.name in fixed
        }
        days = [day - datetime.timedelta(before) for day in key_dates for before in (1, 0)]
        self.key_dates = [float(f"{day:%Y%m%d}") for day in days]
        self.random = np.random.default_rng(_SEED)
        self.first_refusal = ""

    def sample(self) -> Sample:
        # An age that follows from two dates needs more pairs of them than their corners give.
        dates = sum(spec.kind == "date" and not self._is_held(spec) for spec in self.specs)
        combinations = self._expand(self._every_value, 1) if dates < 2 else None
        # A table's end rules out most combinations, but hardly ever nine in ten.
        may_fit = combinations is not None and _size(combinations) <= 10 * _MOST_CONTRACTS // self.cost
        columns = self._priced(combinations) if combinations is not None and may_fit else None
        method = "every combination of the discrete inputs"
        if any(not _is_discrete(spec) and not self._is_held(spec) for spec in self.specs):
            method += ", the others at both ends and in between"
        if columns is None or _size(columns) > _MOST_CONTRACTS // self.cost:
            columns, method = self._drawn()
        size = 1
        if columns:
            table = np.unique(np.column_stack(list(columns.values())), axis=0)
            years = [at for at, spec in enumerate(self.specs) if spec.kind == "years"]
            table = table[np.argsort(table[:, years].sum(axis=1), kind="stable")]
            columns, size = dict(zip(columns, np.ascontiguousarray(table.T), strict=True)), len(table)
        if held := [spec.name for spec in self.specs if self._is_held(spec)]:
            method += f"; not varied: {', '.join(held)}"
        return Sample(self.specs, columns, size, method, self.first_refusal)

    def _drawn(self) -> tuple[Columns, str]:
        most = _MOST_OF_A_KIND // self.cost
        corners = self._expand(self._corners, 1)
        drawn = self._expand(self._draw, _RANDOM_CONTRACTS // self.cost) or {}
        # One call for both, since a call on a generation table costs more than its contracts do.
        candidates = _joined([corners, drawn] if corners else [drawn])
        priced, is_drawn = (
            self._is_priced(candidates),
            np.arange(_size(candidates)) >= _size(candidates) - _size(drawn),
        )
        corners, drawn = (_rows(candidates, priced & (is_drawn == kind)) for kind in (False, True))
        columns = _joined([self._at_most(most, corners), self._at_most(most, drawn)])
        which = "corners" if 0 < _size(corners) <= most else "some corners"
        method = f"{which} and a seeded sample, since there are too many combinations"
        return _joined([columns, *self._edges(columns)]), method

    def _at_most(self, count: int, columns: Columns) -> Columns:
        return _rows(columns, self.random.permutation(_size(columns))[:count])

    def _is_held(self, spec: InputSpec) -> bool:
        """An input with a default and no range at all gives no hint of what else it could be."""
        return spec.name in self.fixed or bool(spec.default and not (spec.low or spec.choices or spec.listed))

    def _expand(self, candidates: Callable[[InputSpec, Any, Any], Any], size: int) -> Columns | None:
        """Input by input, since a range may depend on earlier ones. None if there are too many."""
        columns: Columns = {}
        for spec in self.specs:
            low, high = (np.broadcast_to(bound, size)[:, None] for bound in self._bounds(spec, columns))
            values = low if self._is_held(spec) else candidates(spec, low, high)
            if values is None:
                return None
            values = np.sort(np.broadcast_to(values, (size, values.shape[-1])), axis=1)
            rows, places = np.nonzero(
                (low <= values) & (values <= high) & (np.diff(values, prepend=-np.inf) > 0)
            )
            columns = {
                **{name: column[rows] for name, column in columns.items()},
                spec.name: values[rows, places],
            }
            size = len(rows)
            if size > _MOST_COMBINATIONS:
                return None
        return columns

    def _bounds(self, spec: InputSpec, columns: Columns) -> tuple[Any, Any]:
        if spec.name in self.fixed:
            return self.fixed[spec.name], self.fixed[spec.name]
        if self._is_held(spec):
            default = self._rule(spec.default, columns)
            return default, default
        if spec.choices or spec.listed:
            return (0, len(spec.choices) - 1) if spec.choices else (min(spec.listed), max(spec.listed))
        low, high = self._rule(spec.low, columns), self._rule(spec.high, columns)
        if spec.kind == "date":
            return _closed_dates(low, high, *(_CONCLUSIONS if spec.name == CONCLUDED else _OTHER_DATES))
        if low is None:
            low = 0 if high is None else np.minimum(high, 0)
        high = low + _OPEN_WIDTHS[spec.kind] if high is None else high
        return (np.ceil(low), np.floor(high)) if _is_discrete(spec) else (low, high)

    def _rule(self, rule: Callable[[Any], Any] | None, columns: Columns) -> Any:
        known = [spec for spec in self.specs if spec.name in columns]
        values = {
            spec.attribute: spec.convert(given)[0] + 0.0
            for spec, given in zip(known, _as_inputs(known, columns).values(), strict=True)
        }
        try:
            with np.errstate(all="ignore"):
                return rule(self.tariff.formulas(values)) if rule else None
        except AttributeError:  # It needs a later input; validation will weed out what breaks it.
            return None

    def _every_value(self, spec: InputSpec, low: Any, high: Any) -> Any:
        if spec.listed or not _is_discrete(spec):
            return self._corners(spec, low, high)
        width = int(np.nanmax(high - low, initial=0)) + 1
        return low + np.arange(width) if width * len(low) <= 50 * _MOST_COMBINATIONS else None

    def _corners(self, spec: InputSpec, low: Any, high: Any) -> Any:
        if spec.listed or spec.choices:
            return np.array(spec.listed or range(len(spec.choices or ())), dtype=float)
        if spec.kind == "date":
            key_dates = np.broadcast_to(self.key_dates, (len(low), len(self.key_dates)))
            return np.hstack([low, high, key_dates, self._between(spec, low, high, _INNER_DATES)])
        return np.hstack([low, low + 1 if _is_discrete(spec) else self._between(spec, low, high, 0.5), high])

    def _draw(self, spec: InputSpec, low: Any, high: Any) -> Any:
        corners = self._corners(spec, low, high)
        corners = np.broadcast_to(corners, (len(low), corners.shape[-1]))
        picked = np.take_along_axis(corners, self.random.integers(corners.shape[1], size=low.shape), axis=1)
        if spec.listed or spec.choices:
            return np.clip(picked, low, high)
        inner = self._between(spec, low, high, self.random.random(low.shape))
        return np.where(self.random.random(low.shape) < 0.3, np.clip(picked, low, high), inner)

    def _between(self, spec: InputSpec, low: Any, high: Any, share: Any) -> Any:
        if spec.kind == "date":
            first, last = _days(low), _days(high)
            return spec.convert(first + (last - first) * share)[0]
        if spec.kind == "money":  # Evenly over the orders of magnitude.
            return np.clip(np.round(low + (high - low + 1) ** share - 1), low, high)
        return np.clip(np.round(low + share * (high - low), 0 if _is_discrete(spec) else 4), low, high)

    def _edges(self, columns: Columns) -> list[Columns]:
        """The corners at a table's end: one input at a time, as far as the contract is still priced."""
        seeds = self.random.permutation(_size(columns))[: _EDGE_SEEDS // self.cost + 1]
        steps, parts = np.arange(_OPEN_WIDTHS["years"] + 1), []
        for spec in self.specs:
            if spec.kind == "years" and spec.high is None and not self._is_held(spec) and len(seeds):
                parts.append(_rows(columns, np.repeat(seeds, len(steps))))
                parts[-1][spec.name] += np.tile(steps, len(seeds))
        if not parts:
            return []
        lines = _joined(parts)
        priced = self._is_priced(lines).reshape(-1, len(steps))
        return [_rows(lines, np.arange(len(priced)) * len(steps) + (priced * steps).argmax(axis=1))]

    def _priced(self, columns: Columns) -> Columns:
        return _rows(columns, self._is_priced(columns))

    def _is_priced(self, columns: Columns) -> Any:
        evaluation = self.tariff.evaluate(self.premiums, None, _as_inputs(self.specs, columns))
        problems = evaluation.problems
        if problems and not self.first_refusal:
            self.first_refusal = reason(evaluation, min(problems))
        return ~np.isin(np.arange(_size(columns)), list(problems))


def _is_discrete(spec: InputSpec) -> bool:
    return spec.kind in ("years", "integer", "choice") or bool(spec.listed)


def _size(columns: Columns) -> int:
    return len(next(iter(columns.values()), [0]))


def _rows(columns: Columns, chosen: Any) -> Columns:
    return {name: column[chosen] for name, column in columns.items()}


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
