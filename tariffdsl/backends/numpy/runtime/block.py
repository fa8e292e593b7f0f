"""A block of contracts. The formulas are its methods; each is evaluated when first needed, and kept."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import Real, fail, holds_everywhere, where, with_faults_of
from tariffdsl.backends.numpy.runtime.series import (
    BEYOND_LAST_YEAR,
    OUTSIDE_ITS_YEARS,
    YearRows,
    _most_steps,
    _on_grid,
    latest_year,
)

_MOST_KEPT_BYTES = 96_000_000
_NOT_REACHED = (
    "a recursion reads a year that it has not reached; read earlier years only, or later years only"
)
_AFTER_ITS_END = (
    "is read outside its years, which end at m = {}; narrow the years of the formula that reads it"
)


class ContractBlock:
    # A twin has the contracts of another block, its origin, and shares the work on their inputs.
    _origin: Any = None
    # The money input that this twin has at one unit; or the twin whose values this one scales, and by what.
    _unit_of = ""
    _unit: Any = None
    _factor: Real = None
    # In a block that stands for the shapes of a table: how many inputs these have.
    _shape_inputs = math.inf
    # The series given with this call, by their input.
    _series: Any = None

    def __init__(self, columns: dict[str, Real]) -> None:
        self._columns: dict[str, Real] = {}
        self._kept: dict[Any, Any] = {}
        self._kept_bytes = 0
        self._given_integers: dict[int, Real] = {}
        self._recursions: dict[Any, dict[str, YearRows]] = {}
        self._dependants: dict[Any, ContractBlock] = {}
        for name, column in columns.items():
            self._put(name, column)

    def _put(self, name: str, column: Real) -> None:
        self._columns[name] = column
        if type(column) is not np.ndarray or column.dtype.kind == "f":
            self.__dict__[name] = column

    def __getattr__(self, name: str) -> Real:
        """A column of integers becomes floating point only when a formula reads it."""
        if self._origin is not None and name in self._origin._columns:
            value = getattr(self._origin, name)
        elif name in self._columns:
            value = self._columns[name].astype(np.float64)
            self._given_integers[id(value)] = self._columns[name]
        else:
            raise AttributeError(name)
        self.__dict__[name] = value
        return value

    def _part(self, rows: Any) -> "ContractBlock":
        """Some of the contracts, with nothing calculated yet."""
        columns = self._columns.items()
        part = type(self)({name: column[rows] if np.ndim(column) else column for name, column in columns})
        part._series = self._series
        return part

    def _twin(self) -> "ContractBlock":
        twin = self._dependants[len(self._dependants)] = type(self)({})
        twin._origin = self
        return twin

    def _close(self) -> int:
        """Frees what was kept, and tells its size. Left alone, a block waits for the garbage collector."""
        freed = self._kept_bytes
        for block in self._dependants.values():
            freed += block._close()
        self.__dict__.clear()
        return freed

    def _keep(self, function: Callable[..., Real], *arguments: Real) -> Real:
        try:
            entry = self._kept.get(key := (function, arguments))
        except TypeError:  # An array has no hash.
            entry = self._kept.get(key := (function, tuple(map(_identity, arguments))))
        if entry is None:
            result = function(self, *arguments)
            self._kept_bytes += 200 + getattr(result, "nbytes", 0)
            if self._kept_bytes > _MOST_KEPT_BYTES:
                self._kept, self._kept_bytes = {}, 0
            # Holding the arguments stops Python from giving their ids to other arrays.
            entry = self._kept[key] = result, arguments
        return entry[0]

    def _as_given(self, values: Real) -> Real:
        return self._given_integers.get(id(values), values)

    def _extent(self, values: Real) -> tuple[float, float]:
        """The lowest and the highest value, or NaN if there is a fault among them."""
        if type(values) is np.ndarray:
            return self._keep(_lowest_and_highest, self._as_given(values))  # type: ignore[no-any-return]
        return values, values

    def _integers(self, values: Real) -> Real:
        """Whole numbers as indices. An input that was given as such needs no conversion back."""
        values = self._as_given(values)
        return values if values.dtype == np.intp else self._keep(_as_indices, values)


def _block_of(formulas: type, sharing: Mapping[str, Sequence[Any]]) -> type[ContractBlock]:
    """A block with these formulas. Each is wrapped in its ways of `sharing`, the first one outermost."""
    shared = {
        name: functools.reduce(lambda inner, way: way(inner), reversed(ways), getattr(formulas, name))
        for name, ways in sharing.items()
    }
    return type("_Block", (formulas, ContractBlock), shared)


def _as_indices(_block: ContractBlock, values: Real) -> Real:
    return values.astype(np.intp)


def _lowest_and_highest(_block: ContractBlock, values: Real) -> tuple[float, float]:
    return float(np.minimum.reduce(values, None)), float(np.maximum.reduce(values, None))


def _identity(value: Real) -> Any:
    if type(value) is not np.ndarray:
        return value
    return (value.shape, value.dtype.kind, value.tobytes()) if value.size <= 256 else (id(value),)


def within_years(
    block: ContractBlock, value: Real, m: Real, first: Real, last: Real, place: str, monthly: bool = False
) -> Real:
    if type(m) is np.ndarray or type(first) is np.ndarray or type(last) is np.ndarray:
        inside = (block._origin or block)._keep(_is_between, m, first, last)
    else:
        inside = bool(first <= m <= last)
    if inside is True:
        return value
    return with_faults_of(
        where(inside, value, fail(f"{place} {_on_grid(OUTSIDE_ITS_YEARS, monthly)}", m)), first, last
    )


def _is_between(_block: ContractBlock, m: Real, first: Real, last: Real) -> Real:
    inside = (first <= m) & (m <= last)
    return holds_everywhere(inside) or inside


class once_per_block:
    """A value with no arguments. functools.cached_property would make the threads wait for each other."""

    def __init__(self, formula: Callable[[Any], Real]) -> None:
        self._formula = formula

    def __get__(self, block: ContractBlock, _owner: type) -> Real:
        value = block.__dict__[self._formula.__name__] = self._formula(block)
        return value


def once_per_argument(formula: Callable[..., Real]) -> Callable[..., Real]:
    @functools.wraps(formula)
    def kept(block: ContractBlock, *arguments: Real) -> Real:
        return block._keep(formula, *arguments)

    return kept


class _Recursion(dict[str, YearRows]):
    @property
    def nbytes(self) -> int:
        return sum(rows.nbytes for rows in self.values())


def year_by_year(
    direction: str, together: tuple[str, ...], last: Callable[..., Real], monthly: bool = False
) -> Callable[..., Any]:
    """A recursion. The values in `together` read each other, and are worked out in that order each year."""
    most = _most_steps(monthly)
    too_far, after_its_end = _on_grid(BEYOND_LAST_YEAR, monthly), _on_grid(_AFTER_ITS_END, monthly)

    def run(block: ContractBlock, *arguments: Real) -> _Recursion:
        own_end = last(block, *arguments)
        end = latest_year(np.minimum(own_end, most), most)
        unreached, too_long = [fail(_NOT_REACHED)] * (end + 1), fail(too_far, own_end)
        rows = _Recursion()
        for name in together:
            after = where(own_end <= most, fail(f"{name} {after_its_end}", own_end), too_long)
            rows[name] = YearRows([*unreached, after])
        key = (together, *map(_identity, arguments))
        block._recursions[key] = rows
        steps = {name: getattr(type(block), name).step for name in together}
        years = np.arange(end + 1.0)
        for m in years if direction == "forward" else years[::-1]:
            for name in together:
                rows[name].put(int(m), steps[name](block, m, *arguments))
        if arguments:
            del block._recursions[key]
        return rows

    def decorate(step: Callable[..., Real]) -> Callable[..., Real]:
        @functools.wraps(step)
        def read(block: ContractBlock, m: Real, *arguments: Real) -> Real:
            started = block._recursions.get((together, *map(_identity, arguments)))
            return (started or block._keep(run, *arguments))[step.__name__][m]

        read.__dict__.update(step=step, together=together)
        return read

    return decorate
