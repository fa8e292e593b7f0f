"""A block of contracts. The formulas are its methods; each is evaluated when first needed, and kept."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tariffdsl.runtime.faults import Real, fail
from tariffdsl.runtime.series import BEYOND_LAST_YEAR, YearRows, latest_year

_MOST_KEPT_BYTES = 48_000_000
_NOT_REACHED = (
    "a recursion reads a year that it has not reached; read earlier years only, or later years only"
)


class ContractBlock:
    def __init__(self, columns: dict[str, Real]) -> None:
        self.__dict__.update(columns)
        self._kept: dict[Any, Any] = {}
        self._kept_bytes = 0
        self._recursions: dict[Any, dict[str, YearRows]] = {}

    def _keep(self, function: Callable[..., Real], *arguments: Real) -> Real:
        key = (function, *map(_identity, arguments))
        if key not in self._kept:
            result = function(self, *arguments)
            parts = result.values() if type(result) is dict else (result,)
            self._kept_bytes += 200 + sum(getattr(part, "nbytes", 0) for part in parts)
            if self._kept_bytes > _MOST_KEPT_BYTES:
                self._kept, self._kept_bytes = {}, 0
            # Holding the arguments stops Python from giving their ids to other arrays.
            self._kept[key] = result, arguments
        return self._kept[key][0]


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


def year_by_year(direction: str, together: tuple[str, ...], last: Callable[..., Real]) -> Callable[..., Any]:
    """A recursion. The values in `together` read each other, and are worked out in that order each year."""

    def run(block: ContractBlock, *arguments: Real) -> dict[str, YearRows]:
        end = latest_year(last(block, *arguments))
        unreached = [fail(_NOT_REACHED)] * (end + 1) + [fail(BEYOND_LAST_YEAR, last(block, *arguments))]
        rows = {name: YearRows(list(unreached)) for name in together}
        key = (together, *map(_identity, arguments))
        block._recursions[key] = rows
        for m in range(end + 1) if direction == "forward" else range(end, -1, -1):
            for name in together:
                rows[name].put(m, getattr(type(block), name).__wrapped__(block, np.float64(m), *arguments))
        if arguments:
            del block._recursions[key]
        return rows

    def decorate(step: Callable[..., Real]) -> Callable[..., Real]:
        @functools.wraps(step)
        def read(block: ContractBlock, m: Real, *arguments: Real) -> Real:
            rows = block._recursions.get((together, *map(_identity, arguments))) or block._keep(
                run, *arguments
            )
            return rows[step.__name__][m]

        return read

    return decorate
