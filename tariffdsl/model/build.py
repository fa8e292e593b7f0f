"""Builds nodes, and works out exactly whatever is constant."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from tariffdsl.model.nodes import ONE, ZERO, Cases, Const, Fail, Label, Node, Op

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# Beyond this size a constant is left to floating point, so that 9^9^9 cannot stall the compiler.
_MOST_BITS = 1000


def _round(value: Fraction, digits: Fraction) -> Fraction:
    scale = Fraction(10) ** int(digits)
    return math.floor(abs(value) * scale + Fraction(1, 2)) / scale * (1 if value >= 0 else -1)


def _power(base: Fraction, exponent: Fraction) -> Fraction | None:
    return base ** int(exponent) if exponent.denominator == 1 and abs(exponent) <= _MOST_BITS else None


_EXACT: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "neg": operator.neg,
    "not": operator.not_,
    "min": min,
    "max": max,
    "abs": abs,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": _round,
}


def const(value: int | Fraction) -> Const:
    return Const(Fraction(value))


def op(name: str, *operands: Node) -> Node:
    values = [operand.value for operand in operands if isinstance(operand, Const)]
    if len(values) == len(operands) and name in _EXACT:
        try:
            result = _EXACT[name](*values)
        except ZeroDivisionError:
            result = None
        if result is not None and max(map(int.bit_length, result.as_integer_ratio())) <= _MOST_BITS:
            return const(result)
    return _shortcut(name, operands) or Op(name, operands)


def _shortcut(name: str, operands: tuple[Node, ...]) -> Node | None:
    left, right = operands[0], operands[-1]
    match name, left, right:
        case "+" | "-", Op("+" | "-" as inner, (rest, Const(first))), Const(second):
            return add(
                rest, const((first if inner == "+" else -first) + (second if name == "+" else -second))
            )
        case "+" | "-", _, Const(value) if value <= 0:
            return left if value == 0 else Op("-" if name == "+" else "+", (left, const(-value)))
        case "+" | "-", _, _ if left is ZERO:
            return right if name == "+" else op("neg", right)
        case "+" | "-", _, Op("neg", (negated,)):
            return op("-" if name == "+" else "+", left, negated)
        case "+", Op("neg", (negated,)), _:
            return op("-", right, negated)
        case "*" | "/", _, _ if right is ONE:
            return left
        case "*", Const(value), _ if abs(value) == 1:
            return right if value == 1 else op("neg", right)
        case "*" | "/", Op("neg", (negated,)), _:
            return op("neg", op(name, negated, right))
        case "*", _, Op("neg", (negated,)):
            return op("neg", op(name, left, negated))
        case "neg", Op("neg", (negated,)), _:
            return negated
        case "min" | "max", _, _ if left is right:
            return left
        case "=" | "<>", Label(), Label():
            return const((left is right) == (name == "="))
        case "and" | "or", Const(value), _:
            return right if bool(value) == (name == "and") else left
        case "and" | "or", _, Const(value) if bool(value) == (name == "and"):
            return left
    return None


def add(left: Node, right: Node) -> Node:
    return op("+", left, right)


def sub(left: Node, right: Node) -> Node:
    return op("-", left, right)


def mul(left: Node, right: Node) -> Node:
    return op("*", left, right)


def scaled(factor: Node, value: Node) -> Node:
    """A product that the compiler forms itself. In a tariff's own 0 * x, an error in x still counts."""
    return ZERO if factor is ZERO or value is ZERO else mul(factor, value)


def total(terms: Iterable[Node]) -> Node:
    return _balanced("+", list(terms), ZERO)


def all_of(conditions: Iterable[Node]) -> Node:
    return _balanced("and", list(conditions), ONE)


def _balanced(name: str, operands: list[Node], neutral: Node) -> Node:
    if len(operands) > 20:  # A long chain would nest too deeply for Python's parser.
        half = len(operands) // 2
        return op(name, _balanced(name, operands[:half], neutral), _balanced(name, operands[half:], neutral))
    return reduce(lambda left, right: op(name, left, right), operands, neutral)


def between(value: Node, low: Node, high: Node) -> Node:
    if low is high:
        return op("=", value, low)
    return op("and", op("<=", low, value), op("<=", value, high))


def cases(conditions: Sequence[Node], values: Sequence[Node], otherwise: Node) -> Node:
    open_cases = []
    for condition, value in zip(conditions, values, strict=True):
        if not isinstance(condition, Const):
            open_cases.append((condition, value))
        elif condition.value:
            otherwise = value
            break
    if not open_cases:
        return otherwise
    return Cases(tuple(case[0] for case in open_cases), tuple(case[1] for case in open_cases), otherwise)


def if_(condition: Node, then: Node, otherwise: Node) -> Node:
    return cases([condition], [then], otherwise)


def require(value: Node, condition: Node, message: str, detail: Node = ZERO) -> Node:
    return if_(condition, value, Fail(message, detail))
