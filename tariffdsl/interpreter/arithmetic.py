"""The language's operators and its root search, on single numbers."""

import math
import operator
from collections.abc import Callable
from typing import Any

from tariffdsl.ir.build import COMPARISONS


class UndefinedError(ValueError):
    """A value that cannot be calculated for this contract."""


def _floor(value: float) -> float:
    return math.floor(value + (1e-9 + min(1e-14 * abs(value), 0.01)))


def _round(value: float, digits: float) -> float:
    size = 10.0 ** abs(digits)
    rounded = (
        _floor(abs(value) * size + 0.5) / size if digits >= 0 else _floor(abs(value) / size + 0.5) * size
    )
    return math.copysign(rounded, value)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow},
    **{"neg": operator.neg, "not": operator.not_, "min": min, "max": max, "abs": abs},
    **{"exp": math.exp, "log": math.log, "sqrt": math.sqrt, "arctan": math.atan},
    **{"floor": _floor, "ceil": lambda value: -_floor(-value), "round": _round},
}


def operate(name: str, operands: list[float]) -> float:
    try:
        result = float(_OPERATIONS[name](*operands))
    except (ArithmeticError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise UndefinedError("division by zero" if name == "/" else f"{name} is undefined for {operands}")
    return result


def nearest_root(
    residual: Callable[[float], float], low: float, high: float, step: float, subject: str
) -> float:
    """Widens the search around 0 as the generated code does, then bisects."""

    def sample(trial: float) -> list[tuple[float, float]]:
        try:
            return [(trial, residual(trial))]
        except UndefinedError:
            return []

    start = min(max(0.0, low), high)
    sides = {1: sample(start), -1: sample(start)}
    if sides[1] and sides[1][0][1] == 0:
        return start
    while low <= high:
        roots = []
        for sign, points in sides.items():
            points += sample(min(max(start + sign * step, low), high))
            if len(points) > 1 and points[-2][1] * points[-1][1] <= 0:
                roots.append(_bisect(residual, *points[-2], *points[-1], subject))
        if roots:
            return min(roots, key=abs)
        if step >= max(high - start, start - low):
            break
        step *= 1.5
    raise UndefinedError(f"{subject} has no solution in its range")


def _bisect(
    residual: Callable[[float], float], near: float, at_near: float, far: float, at_far: float, subject: str
) -> float:
    tolerated = 1e-10 * max(abs(at_near), abs(at_far)) + 1e-7
    for _ in range(100):
        middle = (near + far) / 2
        if at_far == 0 or middle in (near, far):
            break
        at_middle = residual(middle)
        if at_middle * at_near > 0:
            near, at_near = middle, at_middle
        else:
            far, at_far = middle, at_middle
    if abs(at_far) > tolerated:
        raise UndefinedError(f"{subject} has no solution: its equation jumps over 0 at {far:g}")
    return far
