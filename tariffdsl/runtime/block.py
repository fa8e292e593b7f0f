"""A block of contracts. The formulas are its methods; each is evaluated when first needed, and kept."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tariffdsl.runtime.faults import Real, fail, where
from tariffdsl.runtime.series import BEYOND_LAST_YEAR, LAST_POSSIBLE_YEAR, YearRows, latest_year

_MOST_KEPT_BYTES = 96_000_000
_NOT_REACHED = (
    "a recursion reads a year that it has not reached; read earlier years only, or later years only"
)
_AFTER_ITS_END = (
    "is read outside its years, which end at m = {}; narrow the years of the formula that reads it"
)


class ContractBlock:
    def __init__(self, columns: dict[str, Real]) -> None:
        self.__dict__.update(columns)
        self._kept: dict[Any, Any] = {}
        self._kept_bytes = 0
        self._given_integers: list[tuple[Real, Real]] = []
        self._recursions: dict[Any, dict[str, YearRows]] = {}

    def _keep(self, function: Callable[..., Real], *arguments: Real) -> Real:
        key = (function, *map(_identity, arguments))
        entry = self._kept.get(key)
        if entry is None:
            result = function(self, *arguments)
            self._kept_bytes += 200 + getattr(result, "nbytes", 0)
            if self._kept_bytes > _MOST_KEPT_BYTES:
                self._kept, self._kept_bytes = {}, 0
            # Holding the arguments stops Python from giving their ids to other arrays.
            entry = self._kept[key] = result, arguments
        return entry[0]

    def _extent(self, values: Real) -> tuple[float, float]:
        """The lowest and the highest value, or NaN if there is a fault among them."""
        if type(values) is np.ndarray:
            return self._keep(_lowest_and_highest, values)  # type: ignore[no-any-return]
        return values, values

    def _integers(self, values: Real) -> Real:
        """Whole numbers as indices. An input that was given as such needs no conversion back."""
        for converted, given in self._given_integers:
            if converted is values:
                return given.astype(np.intp, copy=False)
        return values.astype(np.intp)


def _lowest_and_highest(_block: ContractBlock, values: Real) -> tuple[float, float]:
    return float(np.minimum.reduce(values, None)), float(np.maximum.reduce(values, None))


def _identity(value: Real) -> Any:
    if type(value) is not np.ndarray:
        return value
    return (value.shape, value.tobytes()) if value.size <= 256 else (id(value),)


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


def year_by_year(direction: str, together: tuple[str, ...], last: Callable[..., Real]) -> Callable[..., Any]:
    """A recursion. The values in `together` read each other, and are worked out in that order each year."""

    def run(block: ContractBlock, *arguments: Real) -> _Recursion:
        own_end = last(block, *arguments)
        end = latest_year(np.minimum(own_end, LAST_POSSIBLE_YEAR))
        unreached, too_long = [fail(_NOT_REACHED)] * (end + 1), fail(BEYOND_LAST_YEAR, own_end)
        rows = _Recursion()
        for name in together:
            after = where(own_end <= LAST_POSSIBLE_YEAR, fail(f"{name} {_AFTER_ITS_END}", own_end), too_long)
            rows[name] = YearRows([*unreached, after])
        key = (together, *map(_identity, arguments))
        block._recursions[key] = rows
        steps = {name: getattr(type(block), name).__wrapped__ for name in together}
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

        return read

    return decorate
