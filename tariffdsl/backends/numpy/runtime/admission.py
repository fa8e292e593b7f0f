"""Reads the inputs of a call, and sorts out the contracts that cannot be calculated."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import Real, fault_message, holds_everywhere, where
from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec, match_names
from tariffdsl.backends.numpy.runtime.series import BEYOND_LAST_YEAR, _most_steps, _on_grid

_AT = InputSpec(("at",), "_at", "years", low=lambda block: 0)


def _numbers_in(column: Real, *, keep_integers: bool) -> Real:
    """Integers serve as they are for validation, and as the keys of tables."""
    kind = np.intp if keep_integers and np.can_cast(column, np.intp) else np.float64
    # On a column that runs backwards in memory, NumPy's exp and log differ in the last digit.
    return np.ascontiguousarray(column, kind)


class _Admission:
    """`yearly` has the yearly values wanted. `rows` is a slice of the contracts, or their positions."""

    def __init__(self, tariff: Any, yearly: Sequence[Any], at: Any, inputs: Mapping[str, Any]) -> None:
        self.tariff, self.yearly = tariff, yearly
        self.monthly = any(spec.is_monthly for spec in yearly)
        self.all_years = bool(yearly) and at is None
        self.specs = [*tariff.inputs, *([] if at is None else [_AT])]
        self.columns: dict[str, Real] = {}
        self.empty: dict[str, Real] = {}
        self.series: dict[str, Any] = {}
        self.shape = self._read({**inputs, **({} if at is None else {"at": at})})
        self.size = math.prod(self.shape)
        self.problems: dict[int, str] = {}
        self.last_year: Real = np.full(self.size, -1) if self.all_years else None

    def _read(self, inputs: Mapping[str, Any]) -> tuple[int, ...]:
        for spec, given in zip(match_names(list(inputs), self.specs, "input"), inputs.values(), strict=True):
            if spec.attribute in self.columns:
                raise ContractError(f"the input '{spec.name}' is given twice; leave one out")
            if spec.series and given is not None:
                self.series[spec.attribute], self.columns[spec.attribute] = spec.series.convert(
                    spec.name, given, bool(spec.default)
                )
                continue
            self.columns[spec.attribute], empty = spec.convert(given)
            if empty is not None:
                self.empty[spec.attribute] = empty
        if missing := [
            spec.name for spec in self.specs if spec.attribute not in self.columns and not spec.default
        ]:
            raise ContractError(f"missing input: {', '.join(missing)}; give a value for each")
        if not any(column.ndim for column in self.columns.values()):
            return ()
        try:
            shape = np.broadcast_shapes(*(column.shape for column in self.columns.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {np.shape(given)}" for name, given in inputs.items())
            raise ContractError(
                f"the inputs differ in length: {shapes}; give one value each per contract"
            ) from None
        for group in (self.columns, self.empty):
            for name, column in group.items():
                if column.ndim:
                    group[name] = np.broadcast_to(column, shape).reshape(-1)
        return shape

    def _admitted(self, rows: Any) -> tuple[Any, Any] | None:
        """A block of the valid contracts among these, and their rows."""
        block = self.tariff.formulas({})
        if self.admit(block, rows):
            return block, rows
        block._close()
        valid = [row for row in self._positions(rows).tolist() if row not in self.problems]
        return self._admitted(np.array(valid)) if valid else None

    def admit(self, block: Any, rows: Any) -> bool:
        """Puts the inputs into the block, and says whether all its contracts are valid."""
        block._series = self.series
        # Each stage relies on those before it, so the first that finds a problem ends the round.
        return (
            all(self._admit_input(block, rows, spec) for spec in self.specs)
            and all(self._obeys(block, rows, spec, spec.violations(block)) for spec in self.specs)
            and all(self._meets(rows, rule(block), message) for rule, message in self.tariff.requirements)
            and (not self.yearly or self._admit_years(block, rows))
        )

    def _admit_input(self, block: Any, rows: Any, spec: InputSpec) -> bool:
        column: Real = self.columns.get(spec.attribute)
        empty: Real = self.empty.get(spec.attribute)
        value: Real = None
        if column is not None:
            value = (
                _numbers_in(column[rows], keep_integers=empty is None)
                if column.ndim
                else np.float64(column[()])
            )
        if column is None or empty is not None:
            empty = np.True_ if empty is None else empty[rows if empty.ndim else ()]
            if spec.default:
                value = where(empty, spec.default(block), value) + np.float64(0)
                usable = self._passes(rows, ~(empty & np.isnan(value)), fault_message, value)
            else:
                usable = self._passes(rows, ~empty, f"{spec.name} is empty and has no default; give a value")
            if not usable:
                return False
        block._put(spec.attribute, value)
        if (series := self.series.get(spec.attribute)) and any(series.problems):
            problem = np.array(series.problems)[np.asarray(value, np.intp)]
            return self._passes(rows, np.asarray(problem == ""), str, problem)
        is_integer = column is not None and column.dtype.kind in "iu"
        return self._obeys(block, rows, spec, spec.malformed(block, is_integer))

    def _obeys(self, block: Any, rows: Any, spec: InputSpec, rules: Iterable[tuple[Real, str, Real]]) -> bool:
        for holds, wording, limit in rules:
            if not self._passes(
                rows, holds, spec.violation_message, block._columns[spec.attribute], wording, limit
            ):
                return False
        return True

    def _meets(self, rows: Any, holds: Real, message: str) -> bool:
        return holds_everywhere(holds) or (
            self._passes(rows, ~np.isnan(holds), fault_message, holds)
            and self._passes(rows, holds != 0, message)
        )

    def _admit_years(self, block: Any, rows: Any) -> bool:
        last, most = self.tariff.horizon(block), _most_steps(self.monthly)
        last = 12 * last if self.monthly else last
        for spec in self.yearly:
            if (own := spec.last(block)) is not last:
                last = np.maximum(last, own)

        def too_long(year: float) -> str:
            return (
                fault_message(year)
                if np.isnan(year)
                else _on_grid(BEYOND_LAST_YEAR, self.monthly).format(f"{year:g}")
            )

        is_short = block._extent(last)[1] <= most
        valid = is_short or self._passes(rows, last <= most, too_long, last)
        if not self.all_years:
            step, grid = ("month", "month") if self.monthly else ("at", "year")
            too_late = (
                f"{step} = {{:g}} is after the contract's last {grid}, {{:g}}; choose an earlier {grid}"
            )
            valid &= self._passes(rows, block._at <= last, too_late.format, block._at, last)
        elif valid:
            self.last_year[rows] = np.maximum(last, -1)
        return valid

    def _positions(self, rows: Any) -> Real:
        return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows

    def _passes(self, rows: Any, holds: Real, problem: str | Callable[..., str], *details: Real) -> bool:
        if holds_everywhere(holds):
            return True
        positions, holds, *columns = np.broadcast_arrays(self._positions(rows), holds, *details)
        for position, *cells in zip(
            *(column[~holds].tolist() for column in (positions, *columns)), strict=True
        ):
            if position not in self.problems:
                self.problems[position] = problem if isinstance(problem, str) else problem(*cells)
        return False
