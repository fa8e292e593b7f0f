"""Evaluates one contract by reading the formulas as they stand. Present values are plain sums."""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.base.limits import MAX_MONTHS, MAX_YEARS
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.base.spelling import canonical
from tariffdsl.interpreter.arithmetic import UndefinedError, nearest_root, operate
from tariffdsl.interpreter.states import state_mean, state_terms
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node, Payday
from tariffdsl.model.states import StateMean, StateValue
from tariffdsl.model.tariff import Definition, Model, Recursion, Series

_FOLDS: dict[str, Callable[[list[float]], float]] = {"sum": sum, "product": math.prod, "min": min, "max": max}

_OUTSIDE_ITS_YEARS = "is read at m = {}, outside its years; narrow the years of the formula that reads it"
_OUTSIDE_ITS_MONTHS = (
    "is read at month = {}, outside its months; narrow the months of the formula that reads it"
)

_Variables = Mapping[n.Var, float]


class Term(NamedTuple):
    """What one year adds to a present value."""

    year: int
    amount: float
    chance: float
    discount: float

    @property
    def value(self) -> float:
        return self.amount * self.chance * self.discount


class Contract:
    """Inputs go by their declared names, and are taken as valid: the generated module validates them.

    A series is a sequence of its entries, or one number for all years.
    """

    def __init__(self, model: Model, inputs: Mapping[str, Any]) -> None:
        self.model = model
        self._known: dict[tuple[str, tuple[float, ...]], Any] = {}
        self._approached: set[tuple[Recursion, tuple[float, ...]]] = set()
        self._settled: dict[Node, Any] = {}
        self._series: dict[str, tuple[str, Series, Any]] = {}
        if unknown := sorted(set(inputs) - {item.name for item in model.inputs}):
            raise UndefinedError(f"the tariff declares no input {', '.join(unknown)}")
        for item in model.inputs:
            if item.series and inputs.get(item.name) is not None:
                self._known[item.key, ()] = 0.0
                self._series[item.key] = item.name, item.series, inputs[item.name]
            elif item.name in inputs and not item.series:
                self._known[item.key, ()] = _input_value(inputs[item.name], item.kind)
            elif item.default:
                self._known[item.key, ()] = self.evaluate(item.default)
            else:
                raise UndefinedError(f"missing input: {item.name}")

    def value(self, name: str, at: int | None = None) -> float:
        definition = self.model.definitions[canonical(name)]
        return self.evaluate(n.Ref(definition.key, (n.M,) if definition.is_yearly else ()), at)

    def evaluate(self, formula: Node, m: int | None = None) -> float:
        value: float = self.evaluate_with(formula, {} if m is None else {n.M: m})
        return value

    def evaluate_with(self, formula: Node, variables: _Variables) -> Any:
        with deep_recursion():
            return self._value(formula, variables, ())

    def terms(self, value: n.PresentValue | StateValue, variables: _Variables) -> list[Term]:
        with deep_recursion():
            return list(_terms(value, lambda part: self._value(part, variables, ())))

    def _value(self, node: Node, variables: _Variables, bound: tuple[float, ...]) -> Any:
        def value(part: Node) -> Any:
            if part.free or part.escape:
                return self._value(part, variables, bound)
            # A solved equation repeats its parts, and a search reads another's solution at every trial.
            if part not in self._settled:
                self._settled[part] = self._value(part, variables, bound)
            return self._settled[part]

        match node:
            case n.Const(number):
                return float(number)
            case n.Label(name):
                return name
            case n.Var():
                return variables[node]
            case n.Bound(distance):
                return bound[distance]
            case n.Lambda(body):
                return lambda argument: self._value(body, variables, (argument, *bound))
            case n.Ref(name, arguments):
                return self._read(name, tuple([value(argument) for argument in arguments]))
            case n.Op("and", (left, right)):
                return value(left) and value(right)
            case n.Op("or", (left, right)):
                return value(left) or value(right)
            case n.Op(operator, operands):
                return operate(operator, [value(operand) for operand in operands])
            case n.Cases(conditions, values, otherwise):
                return value(
                    next((v for test, v in zip(conditions, values, strict=True) if value(test)), otherwise)
                )
            case n.Fail(message, detail):
                raise UndefinedError(_filled(message, value(detail)))
            case n.Lookup(table, key):
                entry = table.get(int(key_value)) if (key_value := value(key)) % 1 == 0 else None
                if entry is None:
                    raise UndefinedError(_filled(table.missing_key_message, key_value))
                return float(entry)
            case n.SeriesEntry(row, index):
                return _entry(*self._series[row.name], int(value(index)))
            case n.Over(operation, first, last, term):
                terms = [value(term)(k) for k in range(int(value(first)), int(value(last)) + 1)]
                if not terms and operation in ("min", "max"):
                    raise UndefinedError(f"{operation} over an empty range")
                return _finite(_FOLDS[operation](terms))
            case n.LastYear(rates):
                return _last_year(value(rates))
            case n.PresentValue() | StateValue():
                return _finite(sum(term.value for term in _terms(node, value)))
            case StateMean():
                return _finite(state_mean(node, value))
            case n.Root():
                return _root(node, value)
        raise TypeError(f"{type(node).__name__} does not belong in a solved model")

    def _read(self, key: str, arguments: tuple[float, ...]) -> Any:
        if (key, arguments) not in self._known:
            self._approach(self.model.definitions[key], arguments)
            self._known[key, arguments] = UndefinedError(f"{key} depends on itself")
            try:
                self._known[key, arguments] = self._calculate(self.model.definitions[key], arguments)
            except UndefinedError as problem:
                self._known[key, arguments] = problem
        if isinstance(result := self._known[key, arguments], UndefinedError):
            raise UndefinedError(*result.args)
        return result

    def _approach(self, definition: Definition, arguments: tuple[float, ...]) -> None:
        """Works out a monthly recursion from its start, as a chain of all months is too deep for Python."""
        recursion = self._recursions.get(definition.key) if definition.is_monthly else None
        if recursion is None or (recursion, arguments[1:]) in self._approached:
            return
        if (definition.key, (arguments[0] + (-1 if recursion.forward else 1), *arguments[1:])) in self._known:
            return
        self._approached.add((recursion, arguments[1:]))
        month, months = int(arguments[0]), range(MAX_MONTHS + 1)
        with suppress(UndefinedError):
            if definition.last and not recursion.forward:
                variables = dict(zip(definition.parameters, arguments, strict=True))
                months = months[: int(self._value(definition.last, variables, ())) + 1]
        for earlier in months[: max(month, 0)] if recursion.forward else months[:month:-1]:
            with suppress(UndefinedError):
                self._read(definition.key, (float(earlier), *arguments[1:]))
        self._approached.remove((recursion, arguments[1:]))

    @cached_property
    def _recursions(self) -> dict[str, Recursion]:
        return find_recursions(self.model, Analysis(self.model))

    def _calculate(self, definition: Definition, arguments: tuple[float, ...]) -> Any:
        variables = dict(zip(definition.parameters, arguments, strict=True))
        if definition.first:
            last = self._value(definition.last, variables, ()) if definition.last else math.inf
            if not self._value(definition.first, variables, ()) <= arguments[0] <= last:
                outside = _OUTSIDE_ITS_MONTHS if definition.is_monthly else _OUTSIDE_ITS_YEARS
                raise UndefinedError(_filled(f"{definition.place} {outside}", arguments[0]))
        return self._value(definition.body, variables, ())


def _input_value(given: Any, kind: str) -> float | str:
    if kind == "date":
        day = given if isinstance(given, datetime.date) else datetime.date.fromisoformat(given)
        return float(f"{day:%Y%m%d}")
    return canonical(given) if kind == "choice" else float(given)


def _entry(name: str, series: Series, entries: Any, year: int) -> float:
    if not isinstance(entries, Sized):
        return float(entries)
    first, index = series.first, "month" if series.is_monthly else "m"
    if not 0 <= year - first < len(entries):
        raise UndefinedError(f"the series {name} has no entry for {index} = {year}")
    return float(entries[year - first])  # type: ignore[index]


def _filled(message: str, detail: float | str) -> str:
    return message.replace("{}", detail if isinstance(detail, str) else f"{detail:.8g}", 1)


def _last_year(rates: Callable[[int], float]) -> float:
    rates(1)
    for year in range(2, MAX_YEARS + 2):
        try:
            rates(year)
        except UndefinedError:
            return year - 1
    raise UndefinedError("last_year() finds no end of these rates")


def _root(node: n.Root, value: Callable[[Node], Any]) -> float:
    search = node.search
    return nearest_root(
        value(node.residual), value(search.low), value(search.high), float(search.step), search.subject
    )


def _terms(node: n.PresentValue | StateValue, value: Callable[[Node], Any]) -> Iterator[Term]:
    if isinstance(node, StateValue):
        yield from (Term(*term) for term in state_terms(node, value))
        return
    first, last, at = int(value(node.first)), int(value(node.last)), int(value(node.at))
    amount, discount, staying, leaving = map(value, (node.amount, node.discount, node.staying, node.leaving))
    reached, in_force, factor = at, 1.0, 1.0
    for year in range(max(first, at if node.payday is Payday.END else at + 1), last + 1):
        while reached < (year if node.payday is Payday.END else year - 1):
            reached += 1
            in_force, factor = in_force * staying(reached), factor * discount(reached)
        if node.payday is Payday.EXIT:
            yield Term(year, amount(year), in_force * leaving(year), factor * discount(year))
        else:
            yield Term(year, amount(year), in_force, factor)


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise UndefinedError("a number is too large to calculate with")
    return number
