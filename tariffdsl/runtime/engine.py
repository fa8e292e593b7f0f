"""Calculates requested values for any number of contracts, in cache-sized blocks on threads."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tariffdsl.runtime.block import ContractBlock
from tariffdsl.runtime.faults import Real, fault_message, holds_everywhere, where
from tariffdsl.runtime.inputs import ContractError, InputSpec, contracts_error, match_names
from tariffdsl.runtime.series import BEYOND_LAST_YEAR, LAST_POSSIBLE_YEAR, latest_year

_BLOCK_SIZE = 65_536
_BLOCK_SIZE_ALL_YEARS = 1024
_MOST_THREADS = 8
_AT = InputSpec(("at",), "_at", "years", low=lambda block: 0)


class OutputSpec(NamedTuple):
    """A yearly value has `first` and `last`, and its formula takes m."""

    names: tuple[str, ...]
    unit: str
    description: str
    formula: Callable[..., Real]
    first: Callable[[Any], Real] | None = None
    last: Callable[[Any], Real] | None = None

    @property
    def name(self) -> str:
        return self.names[0]


class Evaluation(NamedTuple):
    """Flat results, with NaN for the contracts in `problems`. `last_year` comes with all years only."""

    values: dict[str, Real]
    problems: dict[int, str]
    inputs: dict[str, Real]
    last_year: Real
    shape: tuple[int, ...]


class CompiledTariff(NamedTuple):
    name: str
    description: str
    formulas: type[ContractBlock]
    inputs: Sequence[InputSpec]
    requirements: Sequence[tuple[Callable[[Any], Real], str]]
    outputs: Sequence[OutputSpec]
    shown: Sequence[str]
    horizon: Callable[[Any], Real]

    def calculate(
        self, values: str | Sequence[str], at: Any, inputs: Mapping[str, Any]
    ) -> dict[str, NDArray[np.float64]]:
        given = dict(inputs)
        ids = given.pop("id", None)
        try:
            result = self.evaluate([values] if isinstance(values, str) else list(values), at, given)
        except ContractError as error:
            if not error.problems or {np.shape(column) for column in given.values()} - {()} != {
                np.shape(ids)
            }:
                raise
            raise contracts_error(error.problems, lambda row: f"contract {np.ravel(ids)[row]}") from None
        if result.problems:
            raise contracts_error(result.problems, lambda row: self._name_contract(row, result, ids))
        return {name: flat.reshape(result.shape + flat.shape[1:])[()] for name, flat in result.values.items()}

    def evaluate(self, values: Sequence[str], at: Any, inputs: Mapping[str, Any]) -> Evaluation:
        """Like `calculate`, but an unusable contract is reported and does not stop the rest."""
        return _Run(self, values, at, inputs).evaluation()

    def inputs_of(self, given: Mapping[str, Any]) -> dict[str, str]:
        """The inputs of one valid contract as text, defaults included."""
        block = self.formulas({})
        with np.errstate(all="ignore"):
            _Run(self, [], None, given).admit(block, slice(0, 1))
        return {spec.name: spec.show(np.ravel(getattr(block, spec.attribute))[0]) for spec in self.inputs}

    def _name_contract(self, row: int, result: Evaluation, ids: Any) -> str:
        if ids is not None:
            with contextlib.suppress(ValueError):  # Ids that do not fit the contracts name none of them.
                return f"contract {np.broadcast_to(np.asarray(ids), result.shape).flat[row]}"
        columns = [
            (spec, result.inputs[spec.attribute]) for spec in self.inputs if spec.attribute in result.inputs
        ]
        shown = ", ".join(
            f"{spec.name}={spec.show(column[row if column.ndim else ()])}" for spec, column in columns
        )
        return f"contract at position {row} ({shown})" if result.shape else f"contract ({shown})"


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Run:
    def __init__(
        self, tariff: CompiledTariff, values: Sequence[str], at: Any, inputs: Mapping[str, Any]
    ) -> None:
        self.tariff = tariff
        self.outputs = dict(zip(values, match_names(values, tariff.outputs, "value"), strict=True))
        self.yearly = [spec for spec in self.outputs.values() if spec.last]
        self.all_years = bool(self.yearly) and at is None
        self.specs = [*tariff.inputs, *([] if at is None else [_AT])]
        self.columns: dict[str, Real] = {}
        self.empty: dict[str, Real] = {}
        self.shape = self._read({**inputs, **({} if at is None else {"at": at})})
        self.size = math.prod(self.shape)
        self.problems: dict[int, str] = {}
        self.last_year: Real = np.full(self.size, -1) if self.all_years else None
        self.pieces: dict[str, list[tuple[Any, Real]]] = {
            name: [] for name, spec in self.outputs.items() if spec.last and self.all_years
        }
        self.results = {name: np.empty(self.size) for name in self.outputs if name not in self.pieces}

    def _read(self, inputs: Mapping[str, Any]) -> tuple[int, ...]:
        for spec, given in zip(match_names(list(inputs), self.specs, "input"), inputs.values(), strict=True):
            if spec.attribute in self.columns:
                raise ContractError(f"the input '{spec.name}' is given twice; leave one out")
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

    def evaluation(self) -> Evaluation:
        step = _BLOCK_SIZE_ALL_YEARS if self.all_years else _BLOCK_SIZE
        blocks = [slice(start, min(start + step, self.size)) for start in range(0, self.size, step)]
        if len(blocks) > 1:
            with ThreadPoolExecutor(min(_MOST_THREADS, _usable_cores())) as pool:
                list(pool.map(self._calculate_block, blocks))
        elif blocks:
            self._calculate_block(blocks[0])
        for name, pieces in self.pieces.items():
            self.results[name] = np.full((self.size, self.last_year.max(initial=-1) + 1), np.nan)
            for rows, piece in pieces:
                self.results[name][rows, : len(piece)] = piece.T
        if self.problems:
            for result in self.results.values():
                result[list(self.problems)] = np.nan
        values = {name: self.results[name] for name in self.outputs}
        return Evaluation(values, self.problems, self.columns, self.last_year, self.shape)

    def _calculate_block(self, rows: Any) -> None:
        block = self.tariff.formulas({})
        with np.errstate(all="ignore"):
            if self.admit(block, rows):
                self._store(block, rows)
            elif valid := [row for row in self._positions(rows).tolist() if row not in self.problems]:
                self._calculate_block(np.array(valid))
        block.__dict__.clear()  # It refers to itself, and would wait for the garbage collector.

    def admit(self, block: Any, rows: Any) -> bool:
        """Puts the inputs into the block, and says whether all its contracts are valid."""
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
            value = column[rows].astype(np.float64, copy=False) if column.ndim else np.float64(column[()])
        if column is None or empty is not None:
            empty = np.True_ if empty is None else empty[rows if empty.ndim else ()]
            if spec.default:
                value = where(empty, spec.default(block), value) + np.float64(0)
                usable = self._passes(rows, ~(empty & np.isnan(value)), fault_message, value)
            else:
                usable = self._passes(rows, ~empty, f"{spec.name} is empty and has no default; give a value")
            if not usable:
                return False
        setattr(block, spec.attribute, value)
        is_integer = column is not None and column.dtype.kind in "iu"
        if is_integer and column.ndim and empty is None:
            block._given_integers.append((value, column[rows]))
        return self._obeys(block, rows, spec, spec.malformed(block, is_integer))

    def _obeys(self, block: Any, rows: Any, spec: InputSpec, rules: Iterable[tuple[Real, str, Real]]) -> bool:
        for holds, wording, limit in rules:
            if not self._passes(
                rows, holds, spec.violation_message, getattr(block, spec.attribute), wording, limit
            ):
                return False
        return True

    def _meets(self, rows: Any, holds: Real, message: str) -> bool:
        return holds_everywhere(holds) or (
            self._passes(rows, ~np.isnan(holds), fault_message, holds)
            and self._passes(rows, holds != 0, message)
        )

    def _admit_years(self, block: Any, rows: Any) -> bool:
        last = self.tariff.horizon(block)
        for spec in self.yearly:
            if (own := spec.last(block)) is not last:
                last = np.maximum(last, own)
        block._last_year = last

        def too_long(year: float) -> str:
            return fault_message(year) if np.isnan(year) else BEYOND_LAST_YEAR.format(f"{year:g}")

        valid = self._passes(rows, last <= LAST_POSSIBLE_YEAR, too_long, last)
        if not self.all_years:
            too_late = "at = {:g} is after the contract's last year, {:g}; choose an earlier year".format
            valid &= self._passes(rows, block._at <= last, too_late, block._at, last)
        return valid

    def _store(self, block: Any, rows: Any) -> None:
        if self.all_years:
            self.last_year[rows] = block._last_year
            m: Real = np.arange(latest_year(block._last_year) + 1.0)[:, None]
        else:
            m = getattr(block, "_at", None)
        for name, spec in self.outputs.items():
            value = spec.formula(block, m) if spec.last else spec.formula(block)
            if name in self.pieces or not holds_everywhere(np.isfinite(value)):
                value = self._checked(block, rows, name, value, m)
            if name in self.pieces:
                self.pieces[name].append((rows, value))
            else:
                self.results[name][rows] = value

    def _checked(self, block: Any, rows: Any, name: str, value: Real, m: Real) -> Real:
        """Reports the faults in a value's own years, and leaves the other years empty."""
        spec, positions = self.outputs[name], self._positions(rows)
        outside: Real = (m < spec.first(block)) | (m > spec.last(block)) if spec.last else np.False_
        m = m if spec.last else 0
        value, outside, m, positions = np.broadcast_arrays(value, outside, m, positions)
        faulty = ~(np.isfinite(value) | outside)
        for position, year, fault in zip(positions[faulty].tolist(), m[faulty], value[faulty], strict=True):
            if position not in self.problems:
                when = f" at m = {year:g}" if spec.last else ""
                self.problems[position] = f"{name}{when} cannot be calculated: {fault_message(fault)}"
        return np.where(outside, np.nan, value)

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
