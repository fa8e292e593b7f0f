"""Formulas as text, in the tariff's own names and symbols."""

from decimal import Decimal
from fractions import Fraction

from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, op
from tariffdsl.model.nodes import Node
from tariffdsl.model.states import DURATION, InState, StateMean, StateValue
from tariffdsl.model.tariff import Model
from tariffdsl.model.walk import apply

_PRECEDENCE = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_ATOM = 9
_INDICES = "kjlpq"


class Notation:
    def __init__(self, model: Model) -> None:
        self._names = {item.key: item.symbol or item.name for item in model.inputs}
        self._names.update({key: value.symbol or value.name for key, value in model.definitions.items()})
        self._names.update({item.key: f"row_of({item.name})" for item in model.inputs if item.series})
        self._yearly = {key for key, value in model.definitions.items() if value.is_yearly}

    def __call__(self, node: Node, tighter_than: int = 0, nesting: int = 0) -> str:
        text, precedence = self._text(node, nesting)
        return f"({text})" if precedence < tighter_than else text

    def symbol(self, node: Node) -> str:
        return self(node, _ATOM)

    def _text(self, node: Node, nesting: int) -> tuple[str, int]:
        def text(part: Node, tighter_than: int = 0) -> str:
            return self(part, tighter_than, nesting)

        match node:
            case n.Const(value):
                return _number(value)
            case n.Label(name):
                return name, _ATOM
            case n.Var():
                return node.stem, _ATOM
            case n.Ref(name, arguments):
                listed = ", ".join(map(text, arguments))
                return self._names[name] + (
                    listed and (f"[{listed}]" if name in self._yearly else f"({listed})")
                ), _ATOM
            case n.Op("neg", (operand,)):
                return f"-{text(operand, 6)}", 5
            case n.Op("not", (operand,)):
                return f"not {text(operand, 3)}", 3
            case n.Op(operator, (left, right)) if operator in _PRECEDENCE:
                level = _PRECEDENCE[operator]
                right_level = level + (operator not in ("+", "*", "and", "or"))
                return f"{text(left, level + (operator == '^'))} {operator} {text(right, right_level)}", level
            case n.Op(operator, operands):
                return f"{operator}({', '.join(map(text, operands))})", _ATOM
            case n.Cases((_,), (value,), n.Fail()):
                return self._text(value, nesting)
            case n.Cases(conditions, values, otherwise):
                branches = (
                    f"if {text(test)} then {text(value)} else "
                    for test, value in zip(conditions, values, strict=True)
                )
                return "".join(branches) + text(otherwise), 0
            case n.Lookup(table, key):
                return f"table({table.name}, at {text(key)})", _ATOM
            case n.SeriesEntry(row, year):
                return f"entry({text(row)}, at {text(year)})", _ATOM
            case n.Over(operation, first, last, term):
                index, body = self._opened(term, nesting)
                return f"{operation}({index} in {text(first)}..{text(last)}: {body})", _ATOM
            case n.LastYear(rates):
                return f"last_year({self._opened(rates, nesting)[1]})", _ATOM
            case n.Root(residual, _):
                return "root({}: {})".format(*self._opened(residual, nesting)), _ATOM
            case n.PresentValue():
                return self._present_value(node, nesting), _ATOM
            case InState():
                return self._in_state(node, nesting), _ATOM
        return "error", _ATOM

    def _opened(self, function: n.Lambda, nesting: int) -> tuple[str, str]:
        index = _INDICES[nesting % len(_INDICES)]
        return index, self(apply(function, n.Var(index, True)), 0, nesting + 1)

    def _present_value(self, value: n.PresentValue, nesting: int) -> str:
        last, at = (self(part, 0, nesting) for part in (value.last, value.at))
        amount, basis = self._opened(value.amount, nesting)[1], value.basis.replace("^", "")
        if value.is_tail:
            kind = (
                "annuity"
                if amount == "1"
                else f"{value.event}_cover"
                if value.event != "survival"
                else f"⟨{amount}⟩"
            )
            return f"{basis}.{kind}({at}..{last})"
        if value.is_monthly and isinstance(value.at, n.Const):
            at += " months"
        when = "" if value.at is n.ZERO else f", at {at}"
        return f"pv({amount} {self._timing(value, nesting)}, on {basis}{when})"

    def _in_state(self, value: InState, nesting: int) -> str:
        index, basis = n.Var(_INDICES[nesting % len(_INDICES)], True), value.basis.replace("^", "")
        amount = self(apply(value.amount, index, DURATION), 0, nesting + 1)
        state, duration, at = (self(part, 0, nesting) for part in (value.state, value.duration, value.at))
        stay = f"in {state}" + ("" if value.duration is n.ZERO else f" for {duration}")
        if isinstance(value, StateValue):
            timing = self._timing(value, nesting)
            if value.payday is n.Payday.EXIT:
                timing = timing.replace("on ", f"on {value.paid_in} -> ", 1)
            else:
                timing = timing.replace("in ", f"while {value.paid_in} in ", 1)
            return f"pv({amount} {timing}, on {basis}, at {at}, {stay})"
        assert isinstance(value, StateMean)
        mean = (
            f"probability({value.paid_in}"
            if amount == "1"
            else f"expected_value({amount} while {value.paid_in}"
        )
        return f"{mean}, {at}, on {basis}, at {self(value.reached, 0, nesting)}, {stay})"

    def _timing(self, value: n.PresentValue | StateValue, nesting: int) -> str:
        if value.payday is n.Payday.END and value.first is value.last is n.ZERO:
            return "at issue"
        # Years count from 1 anyway, so the compiler's guard against year 0 need not be shown.
        is_one_year = value.first in (value.last, op("max", value.last, n.ONE))
        first, last = (self(part, 0, nesting) for part in (value.first, value.last))
        step = "month" if value.is_monthly else "year"
        window = f"in {step} {last}" if is_one_year else f"in {step}s {first}..{last}"
        return window if value.payday is n.Payday.START else f"on {value.event} {window}"


def _number(value: Fraction) -> tuple[str, int]:
    decimal = Decimal(value.numerator) / value.denominator
    if Fraction(decimal) != value:
        return str(value), 5
    return f"{decimal:f}", _ATOM if value >= 0 else 5
