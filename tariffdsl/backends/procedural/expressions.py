"""Prints expressions in the syntax that C and Java share. Their runtimes have the same functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from tariffdsl.backends import layout
from tariffdsl.backends.layout import Chain, Code, call
from tariffdsl.backends.names import NameSet, identifier
from tariffdsl.backends.procedural import faults
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Series

_CHOICE, _LOGIC, _RELATION = 0, 1, 2
_PRECEDENCE = {
    "and": _LOGIC,
    "or": _LOGIC,
    **dict.fromkeys(COMPARISONS, _RELATION),
    "+": 3,
    "-": 3,
    "*": 4,
    "/": 4,
}
_SIGNS = {"=": "==", "<>": "!=", "and": "&&", "or": "||"}
_COMPARING = {"=": "equal", "<>": "unequal", "<": "less", "<=": "at_most", ">": "greater", ">=": "at_least"}
FUNCTIONS = {
    **{"min": "lower", "max": "higher", "abs": "absolute", "arctan": "arctan"},
    **{"floor": "round_down", "ceil": "round_up"},
    **{"/": "divide", "^": "power", "exp": "exponential", "log": "logarithm", "sqrt": "square_root"},
}


@dataclass(frozen=True)
class Names:
    """How a target spells what a formula reads."""

    # An input's or a constant's value, and otherwise the function to call.
    members: Mapping[str, str]
    functions: frozenset[str]
    # What each function takes ahead of its parameters.
    context: tuple[str, ...]
    labels: Mapping[str, str]
    tables: Mapping[Table, str]
    # Each series input's entries, with its name and declaration.
    series: Mapping[str, tuple[str, str, Series]]
    # What no variable may be called.
    reserved: frozenset[str]
    faults: faults.Faults


class ExpressionPrinter:
    """For one function, which gives its name to the faults in it."""

    def __init__(self, names: Names, owner: str) -> None:
        self.names, self._owner = names, owner
        self.locals = NameSet(names.reserved)
        self.variables: dict[n.Var, str] = {}

    def declared(self, variable: n.Var) -> str:
        self.variables[variable] = self.locals.claim(identifier(variable.stem).lower())
        return self.variables[variable]

    def fault(self, message: str) -> str:
        return self.names.faults.named(message, self._owner)

    def number(self, node: Node) -> Code:
        code = self.code(node)
        return _chosen(code, "1.0", "0.0") if f.is_condition(node) else code

    def code(self, node: Node) -> Code:
        number, names = self.number, self.names
        match node:
            case n.Const(value):
                return layout.number(value)
            case n.Label(name):
                return names.labels[name]
            case n.Var():
                return self.variables[node]
            case n.Ref(name, arguments):
                return self._read(name, arguments)
            case f.Row(n.Ref(name, arguments), at):
                return self._read(name, (*arguments, at))
            case Op(operator, operands):
                return self._operation(operator, operands)
            case n.Cases(conditions, values, otherwise):
                code = number(otherwise)
                for condition, arm in reversed(list(zip(conditions, values, strict=True))):
                    code = _chosen(self.code(condition), number(arm), code)
                return code
            case n.Fail(message, detail):
                return call("fail", self.fault(message), number(detail))
            case n.Lookup(table, key):
                return call("look_up", names.tables[table], number(key))
            case n.SeriesEntry(row, index):
                entries, name, series = names.series[row.name]
                return call(
                    "series_entry",
                    entries,
                    f"{series.first}.0",
                    number(index),
                    self.fault(faults.no_entry(name, series.is_monthly)),
                )
            case f.Checked(operator, operands):
                return call(
                    FUNCTIONS[operator], *map(number, operands), self.fault(faults.of_operation(node))
                )
            case f.Compare(sign, left, right):
                return call(_COMPARING[sign], number(left), number(right))
            case f.Seldom(result):
                return self.code(result)
            case f.Provided(result, arguments):
                return _provided(number(result), *map(number, arguments))
            case f.Within(result):
                return _chosen(self.in_its_years(node), number(result), self.outside_its_years(node))
        raise TypeError(f"{type(node).__name__} is not part of the loop form")

    def in_its_years(self, node: f.Within) -> Code:
        tests = [
            Op(">=", (node.year, node.first)),
            *([Op("<=", (node.year, node.last))] if node.last else []),
        ]
        return self.code(Op("and", tuple(tests)) if node.last else tests[0])

    def outside_its_years(self, node: f.Within) -> Code:
        bounds = (bound for bound in (node.first, node.last) if bound and not isinstance(bound, n.Const))
        failure = call("fail", self.fault(faults.outside_years(node)), self.number(node.year))
        return _provided(failure, *map(self.number, bounds))

    def _read(self, key: str, arguments: tuple[Node, ...]) -> Code:
        member = self.names.members[key]
        is_called = key in self.names.functions
        return call(member, *self.names.context, *map(self.number, arguments)) if is_called else member

    def _operation(self, operator: str, operands: tuple[Node, ...]) -> Code:
        operand: Callable[[Node], Code] = self.code if operator in ("and", "or", "not") else self.number
        codes = [operand(part) for part in operands]
        if operator in _PRECEDENCE:
            sign, left = _SIGNS.get(operator, operator), codes[0]
            if isinstance(left, Chain) and left.precedence == _LOGIC and left.rest[0][0] != sign:
                left = layout.bracketed(left)
            return layout.binary(left, sign, codes[1], _PRECEDENCE[operator])
        if operator in ("neg", "not"):
            sign = "-" if operator == "neg" else "!"
            is_simple = not isinstance(codes[0], Chain) and not layout.flat(codes[0]).startswith(sign)
            return layout.prefixed(sign, codes[0]) if is_simple else layout.bracketed(codes[0], sign)
        if operator == "round":
            digits = int(operands[1].contents[0])
            scales = (layout.number(Fraction(10 ** max(places, 0))) for places in (digits, -digits))
            return call("round_half_away", codes[0], *scales)
        return call(FUNCTIONS[operator], *codes)


def _chosen(condition: Code, then: Code, otherwise: Code) -> Chain:
    if isinstance(then, Chain) and then.precedence == _CHOICE:
        then = layout.bracketed(then)
    return Chain(_CHOICE, condition, (("?", then), (":", otherwise)))


def _provided(value: Code, *arguments: Code) -> Code:
    for argument in arguments:
        value = call("provided", value, argument)
    return value
