"""The language's operators and its root search, on single numbers."""

import math
import operator
from collections.abc import Callable
from typing import Any

from tariffdsl.model.build import COMPARISONS

# Golden sections look for a pair of roots in a dip that is at least this deep.
_DIP_DEPTH, _DIP_STEPS, _GOLDEN_SHARE = 0.9, 30, 0.381966

# A trial, and its residual.
_Point = tuple[float, float]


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

    def sample(trial: float) -> list[_Point]:
        try:
            return [(trial, residual(trial))]
        except UndefinedError:
            return []

    if low > high:
        raise UndefinedError(f"the range of {subject} is empty")
    start, distance, previous = min(max(0.0, low), high), step, 0.0
    sides = {1: sample(start), -1: sample(start)}
    if sides[1] and sides[1][0][1] == 0:
        aside = min(start + step, high) if start < high else max(start - step, low)
        if low < high and sample(aside) == [(aside, 0)]:
            raise UndefinedError(f"{subject} has several solutions")
        return start
    while True:
        roots = []
        for sign, points in sides.items():
            is_open = start + sign * previous < high if sign > 0 else start + sign * previous > low
            reached = sample(min(max(start + sign * distance, low), high)) if is_open else []
            points += reached
            if len(points) > 1 and _sign(points[-2][1]) * _sign(points[-1][1]) <= 0:
                roots.append(_bisect(residual, points[-2], points[-1], step, subject))
            elif reached and len(points) > 2 and (beyond := _other_sign_in_dip(sample, *points[-3:])):
                roots.append(_bisect(residual, points[-3], beyond, step, subject))
        if len(roots) == 2 and math.isclose(roots[0] - start, start - roots[1], rel_tol=2e-9):
            raise UndefinedError(f"{subject} has several solutions")
        if roots:
            return min(roots, key=abs)
        if distance >= max(high - start, start - low):
            raise UndefinedError(f"{subject} has no solution in its range")
        distance, previous = distance * 1.5, distance


def _other_sign_in_dip(
    sample: Callable[[float], list[_Point]], before: _Point, best: _Point, after: _Point
) -> _Point | None:
    sign = _sign(before[1])
    first, middle, last = (sign * point[1] for point in (before, best, after))
    if not (first > middle <= last and middle < _DIP_DEPTH * max(first, last)):
        return None
    ends = before[0], after[0]
    for _ in range(_DIP_STEPS):
        narrow, wide = sorted(ends, key=lambda end: abs(end - best[0]))
        trial = best[0] + _GOLDEN_SHARE * (wide - best[0])
        if (point := sample(trial)) and sign * point[0][1] < sign * best[1]:
            ends, best = (best[0], wide), point[0]
        else:
            ends = narrow, trial
        if sign * best[1] <= 0:
            return best
    return None


def _sign(value: float) -> int:
    return (value > 0) - (value < 0)


def _bisect(
    residual: Callable[[float], float], near: _Point, far: _Point, step: float, subject: str
) -> float:
    tolerated = 1e-10 * max(abs(near[1]), abs(far[1])) + 1e-7 * step
    for _ in range(100):
        middle = (near[0] + far[0]) / 2
        if middle in (near[0], far[0]):
            break
        point = middle, residual(middle)
        near, far = (point, far) if _sign(point[1]) == _sign(near[1]) else (near, point)
    root, miss = min(far, near, key=lambda point: abs(point[1]))
    if abs(miss) > tolerated:
        raise UndefinedError(f"{subject} has no solution: its equation jumps over 0 at {root:g}")
    return root
