"""Interval arithmetic: how far a formula can reach for any valid contract."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Protocol

from tariffdsl.model import nodes as n
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import Node
from tariffdsl.model.tariff import Input, Model
from tariffdsl.model.walk import apply, fresh

Interval = tuple[float, float]
Variables = Mapping[n.Var, Interval]

ANY: Interval = (-math.inf, math.inf)
_TRUE: Interval = (1, 1)
_FALSE: Interval = (0, 0)
_EITHER: Interval = (0, 1)
_YEAR = fresh("m")


class Formula(Protocol):
    @property
    def parameters(self) -> tuple[n.Var, ...]: ...
    @property
    def body(self) -> Node: ...
    @property
    def first(self) -> Node | None: ...
    @property
    def last(self) -> Node | None: ...


class Bounds:
    """An interval holds every value that a formula can have. None means that it is always an error."""

    def __init__(
        self, formulas: Mapping[str, Formula], known: Mapping[str, Interval], most_years: int
    ) -> None:
        self._formulas, self._known, self._most_years = formulas, known, most_years
        self._done: dict[tuple[Node, tuple[Interval, ...]], Interval | None] = {}
        self._open: set[str] = set()

    def of(self, node: Node, variables: Variables) -> Interval | None:
        key = node, tuple([variables.get(variable, ANY) for variable in node.free])
        if key not in self._done:
            self._done[key] = self._work_out(node, variables)
        return self._done[key]

    def reach(self, node: Node, variables: Variables | None = None) -> Interval:
        return self.of(node, variables or {}) or ANY

    def last_year(self, rates: n.Lambda, variables: Variables) -> int | None:
        """A year after which the rates surely have no value."""

        def ends_after(year: int) -> bool:
            return self._in_year(rates, year + 1, variables) is None

        return _first_that(ends_after, 1, self._most_years)

    def _in_year(self, yearly: n.Lambda, year: float, variables: Variables) -> Interval | None:
        return self.of(apply(yearly, _YEAR), {**variables, _YEAR: (year, year)})

    def _work_out(self, node: Node, variables: Variables) -> Interval | None:
        match node:
            case n.Const(value):
                return float(value), float(value)
            case n.Var():
                return variables.get(node, ANY)
            case n.Ref():
                return self._read(node, variables)
            case n.Op("and", (left, right)):
                return self.of(n.Cases((left,), (right,), n.ZERO), variables)
            case n.Op("or", (left, right)):
                return self.of(n.Cases((left,), (n.ONE,), right), variables)
            case n.Op(operator, operands):
                found = [self.of(operand, variables) for operand in operands]
                return None if None in found else _operate(operator, list(filter(None, found)))
            case n.Cases():
                return self._cases(node, variables)
            case n.Fail() | n.Invalid():
                return None
            case n.Lookup(table, key):
                keys = self.of(key, variables)
                return ANY if keys and keys[0] <= table.last and keys[1] >= table.first else None
            case n.SeriesEntry(row, _):
                return self._known.get(entries_of(row.name), ANY)
            case n.LastYear(rates) if _YEAR not in rates.free:
                return 1, self.last_year(rates, variables) or self._most_years
            case n.PresentValue() if _YEAR not in node.free:
                return None if self._outlasts_its_table(node, variables) else ANY
        return ANY

    def _read(self, node: n.Ref, variables: Variables) -> Interval | None:
        formula = self._formulas.get(node.name)
        if node.name in self._known or node.name in self._open or formula is None:
            return self._known.get(node.name, ANY)
        arguments = [self.of(argument, variables) for argument in node.arguments]
        if None in arguments:
            return None
        inner = dict(zip(formula.parameters, filter(None, arguments), strict=True))
        self._open.add(node.name)
        try:
            if formula.first:
                low, high = inner[formula.parameters[0]]
                low = max(low, self.reach(formula.first, inner)[0])
                high = min(high, self.reach(formula.last, inner)[1]) if formula.last else high
                if low > high:
                    return None
                inner[formula.parameters[0]] = low, high
            return self.of(formula.body, inner)
        finally:
            self._open.remove(node.name)

    def _cases(self, node: n.Cases, variables: Variables) -> Interval | None:
        possible = []
        for condition, value in zip((*node.conditions, n.ONE), (*node.values, node.otherwise), strict=True):
            holds = self.of(condition, variables)
            if holds not in (None, _FALSE):
                possible.append(self.of(value, variables))
            if holds in (None, _TRUE):
                break
        return _hull(filter(None, possible))

    def _outlasts_its_table(self, value: n.PresentValue, variables: Variables) -> bool:
        first, last, at = (self.reach(part, variables) for part in (value.first, value.last, value.at))
        year = last[0] - (value.payday is n.Payday.START)
        if not (value.first is value.last or first[1] <= last[0]) or not at[1] < year:
            return False
        rates = value.leaving if value.payday is n.Payday.EXIT else value.staying
        return last[0] > self._most_years or self._in_year(rates, year, variables) is None


def _hull(intervals: Iterable[Interval]) -> Interval | None:
    ends = [end for interval in intervals for end in interval]
    return (min(ends), max(ends)) if ends else None


def _operate(operator: str, operands: list[Interval]) -> Interval:
    (a, b), (c, d) = operands[0], operands[-1]
    match operator:
        case "+":
            return a + c, b + d
        case "-":
            return a - d, b - c
        case "neg":
            return -b, -a
        case "abs":
            return max(0, a, -b), max(-a, b)
        case "*":
            return _hull([(x * y if x and y else 0,) * 2 for x in (a, b) for y in (c, d)]) or ANY
        case "/" if 0 < c <= d < math.inf:
            return min(a / c, a / d), max(b / c, b / d)
        case "min" | "max":
            pick = min if operator == "min" else max
            return pick(low for low, _ in operands), pick(high for _, high in operands)
        case "floor" | "ceil" | "round" if operator != "round" or c >= 0:
            return (math.floor(a) if math.isfinite(a) else a), (math.ceil(b) if math.isfinite(b) else b)
        case "not":
            return {_TRUE: _FALSE, _FALSE: _TRUE}.get((a, b), _EITHER)
        case "<":
            return _TRUE if b < c else _FALSE if a >= d else _EITHER
        case "=":
            return _TRUE if a == b == c == d else _FALSE if b < c or d < a else _EITHER
        case ">":
            return _operate("<", operands[::-1])
        case "<=" | ">=" | "<>":
            return _operate("not", [_operate({"<=": ">", ">=": "<", "<>": "="}[operator], operands)])
    return ANY


def _first_that(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """By bisection. Whatever it returns does hold, even if a smaller number does too."""
    if low > high or not holds(high):
        return None
    return low + bisect_left(range(low, high), True, key=holds)


def entries_of(series: str) -> str:
    """The key under which the interval of a series' entries is known."""
    return f"{series} entries"


def most_years(model: Model) -> int:
    """The last m that any contract can have, or the last month in a tariff with months."""
    return most_steps(model.has_months)


def input_bounds(model: Model, ceilings: Mapping[str, float]) -> dict[str, Interval]:
    """The interval of each input, from its declared range and the ceilings."""
    return _with_ranges(model, {key: (-math.inf, ceiling) for key, ceiling in ceilings.items()})


def _with_ranges(model: Model, assumed: Mapping[str, Interval]) -> dict[str, Interval]:
    known = {item.key: assumed.get(item.key, ANY) for item in model.inputs}
    for item in model.inputs:
        if (series := item.series) and series.is_whole:
            lowest = -math.inf if series.low is None else float(series.low)
            known[entries_of(item.key)] = lowest, math.inf if series.high is None else float(series.high)
    # A range may read an input further down, so the second pass can know more.
    for item in 2 * [item for item in model.inputs if item.is_whole and item.unit.is_numeric]:
        bounds = Bounds(model.definitions, known, most_years(model))
        (low, high), (least, most) = known[item.key], _declared(item, bounds)
        known[item.key] = max(low, least), min(high, most)
    return known


def _declared(item: Input, bounds: Bounds) -> Interval:
    if item.listed:
        return float(min(item.listed)), float(max(item.listed))
    return (
        bounds.reach(item.low)[0] if item.low else -math.inf,
        bounds.reach(item.high)[1] if item.high else math.inf,
    )


def hidden_ceilings(model: Model) -> dict[str, float]:
    """For durations and ages: the limit beyond which the tables or the requirements leave no contract."""
    ceilings: dict[str, float] = {}
    for item in (item for item in model.inputs if item.kind in ("years", "integer") and not item.series):
        known = input_bounds(model, ceilings)
        low, high = known[item.key]

        def is_ceiling(number: int, key: str = item.key, known: Mapping[str, Interval] = known) -> bool:
            return _is_impossible(model, {**known, key: (number + 1, known[key][1])})

        least, most = int(max(low, 0)), int(min(high - 1, most_years(model)))
        if (ceiling := _first_that(is_ceiling, least, most)) is not None:
            ceilings[item.key] = ceiling
    return ceilings


def _is_impossible(model: Model, assumed: Mapping[str, Interval]) -> bool:
    """Whether `run` refuses every contract with such inputs."""
    known = _with_ranges(model, assumed)
    if any(low > high for low, high in known.values()):
        return True
    bounds = Bounds(model.definitions, known, most_years(model))
    if any(bounds.of(rule.condition, {}) in (None, _FALSE) for rule in model.requirements):
        return True
    for definition in (model.definitions[key] for key in model.shown if key in model.definitions):
        if definition.first and definition.last:
            first, last = bounds.reach(definition.first), bounds.reach(definition.last)
            years = [n.Const(Fraction(year)) for year in (first[1], last[0]) if first[1] <= last[0]]
            reads = [n.Ref(definition.key, (year,)) for year in years]
            if last[0] > most_years(model) or any(bounds.of(read, {}) is None for read in reads):
                return True
        elif bounds.of(n.Ref(definition.key, ()), {}) is None:
            return True
    return False
