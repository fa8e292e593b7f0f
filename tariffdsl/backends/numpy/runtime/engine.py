"""Calculates requested values for any number of contracts, in cache-sized blocks on threads."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.admission import _Admission
from tariffdsl.backends.numpy.runtime.block import ContractBlock
from tariffdsl.backends.numpy.runtime.faults import Real, fault_message, holds_everywhere
from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec, contracts_error, match_names
from tariffdsl.backends.numpy.runtime.lookups import _is_scalable, _scaling
from tariffdsl.backends.numpy.runtime.months import _on_both_grids
from tariffdsl.backends.numpy.runtime.shapes import _shape_tables
from tariffdsl.backends.numpy.runtime.threads import _MOST_THREADS, _on_threads

_BLOCK_SIZE = 65_536
# A recursion keeps every month of a block's contracts.
_MONTHLY_BLOCK_SIZE = 4096
_CELLS_AT_ONCE = 131_072
_SAMPLE_SIZE = 2048
# Contracts that keep fewer bytes each than this need little but look-ups.
_FEW_BYTES = 160


class OutputSpec(NamedTuple):
    """A yearly value has `first` and `last`, its formula takes m, and its `kind` is given if it is known.

    `per` names the money input to which parts of it are proportional, or the whole if it `is_proportional`.
    """

    names: tuple[str, ...]
    unit: str
    description: str
    formula: Callable[..., Real]
    first: Callable[[Any], Real] | None = None
    last: Callable[[Any], Real] | None = None
    per: str = ""
    is_proportional: bool = False
    kind: str = ""
    is_monthly: bool = False

    @property
    def name(self) -> str:
        return self.names[0]


class Evaluation(NamedTuple):
    """Flat results, with NaN for the contracts in `problems`. The last steps come with all steps only."""

    values: dict[str, Real]
    problems: dict[int, str]
    inputs: dict[str, Real]
    last_year: Real
    shape: tuple[int, ...]
    last_month: Real = None


class CompiledTariff(NamedTuple):
    name: str
    description: str
    formulas: type[ContractBlock]
    inputs: Sequence[InputSpec]
    requirements: Sequence[tuple[Callable[[Any], Real], str]]
    outputs: Sequence[OutputSpec]
    shown: Sequence[str]
    horizon: Callable[[Any], Real]
    has_months: bool = False
    # Whether a monthly recursion runs through the later months in each month.
    nests_months: bool = False
    # Contracts that agree in these inputs share much work. The last one counts most.
    sorted_by: Sequence[str] = ()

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
        found: Evaluation = (_on_both_grids if self.has_months else type(self)._on_one_grid)(
            self, values, at, inputs
        )
        return found

    def _on_one_grid(self, values: Sequence[str], at: Any, inputs: Mapping[str, Any]) -> Evaluation:
        return self._run(values, at, inputs).evaluation()

    def _run(self, values: Sequence[str], at: Any, inputs: Mapping[str, Any]) -> "_Run":
        return _Run(self, values, at, inputs)

    def inputs_of(self, given: Mapping[str, Any]) -> dict[str, str]:
        """The inputs of one valid contract as text, defaults included."""
        block = self.formulas({})
        with np.errstate(all="ignore"):
            self._run([], None, given).admit(block, slice(0, 1))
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


class _Run(_Admission):
    def __init__(
        self, tariff: CompiledTariff, values: Sequence[str], at: Any, inputs: Mapping[str, Any]
    ) -> None:
        self.outputs = dict(zip(values, match_names(values, tariff.outputs, "value"), strict=True))
        super().__init__(tariff, [spec for spec in self.outputs.values() if spec.last], at, inputs)
        self.results: dict[str, Real] = {}

    def evaluation(self) -> Evaluation:
        if self.all_years:
            self._calculate_all_years(_slices(self.size, _BLOCK_SIZE))
        else:
            self.results = {name: np.empty(self.size) for name in self.outputs}
            # On the short blocks of monthly tariffs, threads would mostly wait for Python's lock.
            _on_threads(self._calculate_block, self._blocks(), 1 if self.tariff.has_months else _MOST_THREADS)
        if self.problems:
            for result in self.results.values():
                result[list(self.problems)] = np.nan
        return Evaluation(self.results, self.problems, self.columns, self.last_year, self.shape)

    def _blocks(self) -> list[Any]:
        """A block steps through all months of any of its contracts, so those with like months go together."""
        blocks = _slices(self.size, self._block_size())
        order = self.order() if len(blocks) > 1 else None
        return blocks if order is None else [order[rows] for rows in blocks]

    def order(self) -> Real:
        """The rows with like contracts together, or None if their order does not matter."""
        given = (self.columns[name] for name in self.tariff.sorted_by if name in self.columns)
        keys = [column for column in given if column.ndim and column.dtype.kind in "iuf"]
        return np.lexsort(keys) if keys else None

    def _block_size(self) -> int:
        """Light work gets longer blocks, or the threads would mostly wait for Python's lock."""
        if self.tariff.has_months:
            return _MONTHLY_BLOCK_SIZE
        # Until there are tables no work is light, and a sample would build them too small.
        if self.size < 8 * _BLOCK_SIZE or not any(table.kept for table in _shape_tables):
            return _BLOCK_SIZE
        (kept_bytes,) = _on_threads(self._calculate_block, [slice(0, _SAMPLE_SIZE)])
        return 2 * _BLOCK_SIZE if 0 < kept_bytes < _FEW_BYTES * _SAMPLE_SIZE else _BLOCK_SIZE

    def _calculate_block(self, rows: Any) -> int:
        """Tells how many bytes it kept on the way."""
        admitted = self._admitted(rows)
        return self._store(*admitted) if admitted else 0

    def _calculate_all_years(self, blocks: list[slice]) -> None:
        """Validation comes first, since it tells how wide the results are."""
        admitted = [found for found in _on_threads(self._admitted, blocks) if found]
        width = int(self.last_year.max(initial=-1)) + 1
        for name, spec in self.outputs.items():
            self.results[name] = np.empty((self.size, width) if spec.last else self.size)
        parts = []
        for block, rows in admitted:
            is_slice = isinstance(rows, slice)
            for some in _slices(
                rows.stop - rows.start if is_slice else len(rows), _CELLS_AT_ONCE // max(width, 32)
            ):
                place = slice(rows.start + some.start, rows.start + some.stop) if is_slice else rows[some]
                parts.append((block, some, place))
        _on_threads(lambda part: self._store(part[0]._part(part[1]), part[2]), parts)
        for block, _ in admitted:
            block._close()

    def _store(self, block: Any, rows: Any) -> int:
        if self.all_years:
            m: Real = np.arange(max(self.last_year[rows].max(), 0) + 1.0)[:, None]
        else:
            m = block._at if self.yearly else None
        for name, spec in self.outputs.items():
            value, factor = (
                self._scaled(block, rows, name, m) if spec.per else (self._plain(block, rows, name, m), None)
            )
            result, place = self.results[name], rows
            if result.ndim == 2:
                result[rows, len(m) :] = np.nan
                result, place, value = result.T, (slice(len(m)), rows), value[: result.shape[1]]
            if factor is None:
                result[place] = value
            elif type(value) is np.ndarray and isinstance(rows, slice):
                np.multiply(value, factor, out=result[place])
            else:
                result[place] = value * factor
        return int(block._close())

    def _plain(self, block: Any, rows: Any, name: str, m: Real) -> Real:
        """Reports the faults in a value's own years. Its other years are NaN."""
        spec = self.outputs[name]
        value = spec.formula(block, m) if spec.last else spec.formula(block)
        if self._is_complete(block, spec, value, m):
            return value
        value, faulty = self._faults(block, rows, spec, value, m)
        positions, years, _ = np.broadcast_arrays(self._positions(rows), m if spec.last else 0, value)
        for position, year, fault in zip(
            positions[faulty].tolist(), years[faulty], value[faulty], strict=True
        ):
            if position not in self.problems:
                when = f" at {'month' if spec.is_monthly else 'm'} = {year:g}" if spec.last else ""
                self.problems[position] = f"{name}{when} cannot be calculated: {fault_message(fault)}"
        return value

    def _scaled(self, block: Any, rows: Any, name: str, m: Real) -> tuple[Real, Real]:
        """A value from tables for one unit of an amount, and the factor that it still needs, if any."""
        spec = self.outputs[name]
        scaling, amount = block._keep(_scaling, spec.per), block._columns[spec.per]
        source, factor = (scaling._unit, scaling._factor) if spec.is_proportional else (scaling, None)
        value = spec.formula(source, m) if spec.last else spec.formula(source)
        if _is_scalable(*block._extent(amount)) and self._is_complete(block, spec, value, m):
            return value, factor
        # A fault may be due to the unit, or quote it. Those contracts get their own amount.
        value, faulty = self._faults(block, rows, spec, value if factor is None else value * factor, m)
        again = np.flatnonzero(np.atleast_2d(faulty).any(axis=0) | ~_is_scalable(amount, amount))
        if again.size:
            part = block._part(again)
            m = part._at if self.yearly and not self.all_years else m
            value[..., again] = self._plain(part, self._positions(rows)[again], name, m)
            part._close()
        return value, None

    def _is_complete(self, block: Any, spec: Any, value: Real, m: Real) -> bool:
        if not (spec.last and self.all_years):
            return holds_everywhere(np.isfinite(value)) if type(value) is np.ndarray else math.isfinite(value)
        # Outside its years a value is a fault, so counting is enough.
        years = np.maximum(spec.last(block) - np.maximum(spec.first(block), 0) + 1, 0)
        if np.ndim(value) != 2 or len(value) != len(m) or np.size(years) > value.shape[1]:
            return False
        return bool(np.count_nonzero(np.isfinite(value)) == np.broadcast_to(years, value.shape[1:]).sum())

    def _faults(self, block: Any, rows: Any, spec: Any, value: Real, m: Real) -> tuple[Real, Real]:
        """A copy of the value for each contract, with NaN outside its years, and where it is faulty."""
        outside: Real = (m < spec.first(block)) | (m > spec.last(block)) if spec.last else np.False_
        value, outside, _ = np.broadcast_arrays(value, outside, self._positions(rows))
        return np.where(outside, np.nan, value), ~(np.isfinite(value) | outside)


def _slices(count: int, longest: int) -> list[slice]:
    """Of equal length, so that the threads finish together."""
    step = math.ceil(count / math.ceil(count / longest)) if count else 1
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]
