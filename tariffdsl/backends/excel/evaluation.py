"""Calculates cells as Excel will, so that the file shows its values before anything is recalculated."""

import math
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any

from tariffdsl.backends.excel import dates
from tariffdsl.backends.excel.blocks import Book, Empty, Fold, Slice
from tariffdsl.interpreter.arithmetic import UndefinedError, operate
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node
from tariffdsl.model.table import Table

Position = tuple[int, ...]
# A number, an alternative's name, "" for an empty cell, or None for an error.
Value = float | str | None
Values = Mapping[str, Mapping[Position, Value]]
# It takes the cell's position. Inside a fold, the row within the slices is appended to that.
Function = Callable[[Position], Any]

_FOLDS: dict[str, Callable[[list[float]], float]] = {"sum": sum, "product": math.prod, "min": min, "max": max}
_OWN_OPERATORS: dict[str, Callable[..., float]] = {
    "sign": lambda value: (value > 0) - (value < 0),
    "truncate": math.floor,
    "same": lambda left, right: left == right,
    "to_digits": dates.to_digits,
    "to_date": lambda digits: dates.serial(dates.from_digits(digits)),
}


def attempt(function: Function, position: Position, otherwise: Value = None) -> Any:
    try:
        return function(position)
    except UndefinedError:
        return otherwise


def index_function(node: Node, parameters: tuple[n.Var, ...]) -> Callable[[Position], int]:
    """For a whole number that the cell's position decides."""
    match node:
        case n.Var():
            return itemgetter(parameters.index(node))
        case n.Op("+" | "-" as sign, (n.Var() as variable, n.Const(value))):
            at, shift = parameters.index(variable), int(value if sign == "+" else -value)
            return lambda position: position[at] + shift
    function = Evaluator(Book(0), {}).function(node, parameters)
    # No block has a row this far out, so a failed index reads nothing.
    return lambda position: int(attempt(function, position, -1e9))


class Evaluator:
    def __init__(self, book: Book, values: Values) -> None:
        self._blocks, self._last_row, self._values = book.blocks, book.last_row, values

    def function(self, node: Node, parameters: tuple[n.Var, ...]) -> Function:
        parts = [self.function(child, parameters) for child in node.children]
        match node:
            case n.Const() | n.Label() | Empty():
                value = float(node.value) if isinstance(node, n.Const) else getattr(node, "name", "")
                return lambda _: value
            case n.Var():
                return itemgetter(parameters.index(node))
            case n.Ref(name, _):
                return self._read(name, parts)
            case Slice(name, _, _, _):
                start, _, *column = parts
                return self._read(name, [lambda position: start(position) + position[-1], *column])
            case n.Op(operator, _):
                return _operation(operator, parts)
            case n.Cases(conditions, _, _):
                return _cases(
                    list(zip(parts[: len(conditions)], parts[len(conditions) :], strict=False)), parts[-1]
                )
            case n.Lookup(table, _):
                return lambda position: _entry(table, parts[0](position))
            case Fold(operation, _, _):
                count, term = parts
                return lambda position: operate(
                    "+",
                    [0, _FOLDS[operation]([term((*position, row)) for row in range(int(count(position)))])],
                )
        return _fail

    def _read(self, name: str, arguments: list[Function]) -> Function:
        values, is_present_value = self._values[name], self._blocks[name].ends is not None

        def read(position: Position) -> Any:
            at = tuple([argument(position) for argument in arguments])
            value = values.get(at, 0.0 if is_present_value and 0 <= at[0] <= self._last_row else None)
            if value is None or value == "":
                raise UndefinedError
            return value

        return read


def _fail(_: Position) -> Any:
    raise UndefinedError


def _entry(table: Table, key: float) -> float:
    if key % 1 or (entry := table.get(int(key))) is None:
        raise UndefinedError
    return float(entry)


def _cases(branches: list[tuple[Function, Function]], otherwise: Function) -> Function:
    def choose(position: Position) -> Any:
        for condition, value in branches:
            if condition(position):
                return value(position)
        return otherwise(position)

    return choose


def _operation(operator: str, operands: list[Function]) -> Function:
    left, right = operands[0], operands[-1]
    match operator:
        case "and":
            return lambda position: left(position) and right(position)
        case "or":
            return lambda position: left(position) or right(position)
        case "defined":
            return lambda position: float(attempt(left, position) is not None)
        case "blank":
            return lambda position: float(attempt(left, position) is None)
        case "holds" | "quiet":
            otherwise: Value = 0.0 if operator == "holds" else ""
            return lambda position: attempt(left, position, otherwise)
    if own := _OWN_OPERATORS.get(operator):
        return lambda position: float(own(*[operand(position) for operand in operands]))
    if len(operands) == 2:
        return lambda position: operate(operator, [left(position), right(position)])
    return lambda position: operate(operator, [operand(position) for operand in operands])
