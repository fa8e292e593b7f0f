"""The language's operators and functions, where plain NumPy would hide an error."""

from collections.abc import Callable, Sequence

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import (
    Real,
    fail,
    holds_everywhere,
    require,
    where,
    with_faults_of,
)

_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
# NumPy takes these for a single exponent. A column of exponents must give the same last digit.
_POWER_SHORTCUTS = {2.0: np.square, 0.5: np.sqrt, -1.0: np.reciprocal}
_FARTHEST_INDEX = 10_000
_RANGE_TOO_WIDE = f"a sum or product runs to {{}}; its range must lie within ±{_FARTHEST_INDEX}"
_DIVISION_BY_ZERO = "division by zero in %s; guard it with 'if'"
_UNDEFINED = "%s of {} is undefined or too large in %s; check the formula"


def compare(left: Real, sign: str, right: Real) -> Real:
    return with_faults_of(_COMPARISONS[sign](left, right), left, right)


def both(left: Real, right: Real) -> Real:
    if type(left) is np.ndarray and np.result_type(left, right).kind == "b":
        return left & right
    return where(left, right, False)


def either(left: Real, right: Real) -> Real:
    return where(left, True, right)


def negate(condition: Real) -> Real:
    return where(condition, False, True)


def first_that_holds(*cases: tuple[Real, Real], otherwise: Real) -> Real:
    for condition, value in reversed(cases):
        otherwise = where(condition, value, otherwise)
    return otherwise


def divide(numerator: Real, denominator: Real, place: str = "", message: str = "") -> Real:
    if type(denominator) is np.float64 and denominator:
        return numerator / denominator
    quotient, possible = np.divide(numerator, denominator), denominator != 0.0
    if holds_everywhere(possible):
        return quotient
    return where(possible, quotient, fail(message or _DIVISION_BY_ZERO % place))


def checked_call(function: np.ufunc, *operands: Real, place: str) -> Real:
    """A power, root, logarithm or the like, which some operands leave undefined."""
    arrays = [np.asarray(operand, dtype=np.float64) for operand in operands]
    result = function(*arrays)
    if function is np.power and not arrays[1].ndim:
        result = one(arrays[0]) if (one := _POWER_SHORTCUTS.get(float(arrays[1]))) else result
    elif function is np.power:
        for exponent, shortcut in _POWER_SHORTCUTS.items():
            if np.count_nonzero(applies := operands[1] == exponent):
                result = np.where(applies, shortcut(arrays[0]), result)
    message = _UNDEFINED % (function.__name__, place)
    return with_faults_of(require(result, np.isfinite(result), message, operands[0]), *operands)


def round_down(value: Real) -> Real:
    """Floor, but 0.3 / 0.1 gives 3: what misses a whole number by floating-point noise counts as it."""
    return np.floor(value + (1e-9 + np.minimum(1e-14 * np.abs(value), 0.01)))


def round_up(value: Real) -> Real:
    return 0.0 - round_down(-value)


def round_half_away(value: Real, digits: int) -> Real:
    up, down = 10.0 ** max(digits, 0), 10.0 ** max(-digits, 0)
    # Adding 0 turns -0.0 into 0.0.
    return np.copysign(round_down(np.abs(value) * up / down + 0.5) * down / up, value) + 0.0


class TableColumn:
    """Values by a whole-numbered key; None marks a gap."""

    def __init__(self, first: int, missing: str, values: Sequence[float | None]) -> None:
        self._first, self._missing = first, missing
        self._values = np.array([np.nan, *values, np.nan], dtype=np.float64)

    def __call__(self, key: Real) -> Real:
        row = np.fmin(np.fmax(key - (self._first - 1), 0), len(self._values) - 1)
        value = self._values[row.astype(np.intp)]
        return require(value, ~np.isnan(value) & (row == np.floor(row)), self._missing, key)


def fold_over(
    operation: np.ufunc, empty: Real, first: Real, last: Real, term: Callable[[Real], Real]
) -> Real:
    """Combines term(k) for k in first..last, or gives `empty` if that range is empty."""
    farthest = np.maximum(np.abs(first), np.abs(last))
    used = (farthest <= _FARTHEST_INDEX) & (first <= last)
    result = empty
    if used.any():
        start, end = np.where(used, first, np.inf).min(), np.where(used, last, -np.inf).max()
        longest = np.where(used, last - first, 0).max()
        # Short ranges that lie apart, such as the months of each year, are gone through side by side.
        is_apart = end - start > 4 * (longest + 1)
        for step in np.arange(longest + 1) if is_apart else np.arange(start, end + 1):
            k = np.where(used, first, start) + step if is_apart else step
            value = term(k)
            combined = where(k == first, value, operation(result, value))
            inside = (first <= k) & (k <= last)
            result = combined if holds_everywhere(inside) else where(inside, combined, result)
    return where(farthest <= _FARTHEST_INDEX, result, fail(_RANGE_TOO_WIDE, farthest))
