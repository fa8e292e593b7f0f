"""Operators on numbers, conditions and cash flows, with their units."""

from tariffdsl.base.diagnostics import error
from tariffdsl.base.limits import MAX_SUMMED_FLOWS
from tariffdsl.frontend import flows
from tariffdsl.frontend.builtins import calls_built_in, check_comparable
from tariffdsl.frontend.scope import Flows, Scope, Typed, Value, as_number, common_unit, mismatch, unit_clash
from tariffdsl.model import units
from tariffdsl.model.build import const, if_, op
from tariffdsl.model.inequalities import negated
from tariffdsl.model.months import TWELVE
from tariffdsl.model.nodes import ONE, ZERO, Const
from tariffdsl.model.size import TooLargeError
from tariffdsl.syntax import tree

_MINUS_ONE = Typed(const(-1), units.NUMBER)


def unary(formula: tree.Unary, scope: Scope) -> Value:
    if formula.operator == "not":
        return Typed(op("not", scope.condition(formula.operand)), units.CONDITION)
    value = scope.evaluate(formula.operand)
    if isinstance(value, Flows):
        return flows.times(value, _MINUS_ONE) if formula.operator == "-" else value
    number = as_number(value, formula.operand.span)
    return Typed(op("neg", number.node), number.unit) if formula.operator == "-" else number


def comparison(formula: tree.Comparison, scope: Scope) -> Typed:
    left, right = scope.typed(formula.left), scope.typed(formula.right)
    check_comparable(left, right, formula.operator, formula)
    return Typed(op(formula.operator, left.node, right.node), units.CONDITION)


def conditional(formula: tree.Conditional, scope: Scope) -> Value:
    condition = scope.condition(formula.condition)
    asks_for_a_name = any(
        calls_built_in(x, formula.condition, scope) for x in ("defined", "is_yearly_amount")
    )
    if isinstance(condition, Const) and asks_for_a_name:
        # The other branch may well name what is not there.
        return scope.evaluate(formula.then if condition.value else formula.otherwise)
    then = scope.assuming(condition).typed(formula.then)
    otherwise = scope.assuming(negated(condition)).typed(formula.otherwise)
    unit = common_unit(then.unit, otherwise.unit, "choose between", formula.span)
    return Typed(if_(condition, then.node, otherwise.node), unit)


def binary(formula: tree.Binary, scope: Scope) -> Value:
    if formula.operator in ("and", "or"):
        first = scope.condition(formula.left)
        second = scope.assuming(first if formula.operator == "and" else negated(first)).condition(
            formula.right
        )
        return Typed(op(formula.operator, first, second), units.CONDITION)
    left, right = scope.evaluate(formula.left), scope.evaluate(formula.right)
    if isinstance(left, Flows) or isinstance(right, Flows):
        return _on_flows(formula, left, right)
    left, right = as_number(left, formula.left.span), as_number(right, formula.right.span)
    # Under an 'if' it may be the branch that is never taken.
    if formula.operator == "/" and right.node is ZERO and not scope.conditions:
        raise error("division by zero", "Correct the divisor.", formula.right.span)
    unit = _converted(formula, left, right, scope) or _unit(formula, left, right)
    return Typed(op(formula.operator, left.node, right.node), unit)


def _converted(formula: tree.Binary, left: Typed, right: Typed, scope: Scope) -> units.Unit | None:
    """Years times 12 are months, and months over 12 are years. Any other multiple of months is months."""
    if formula.operator == "/" and left.unit == units.MONTHS and right.node is TWELVE:
        return units.YEARS if right.unit == units.PLAIN else None
    for factor, other in ((left, right), (right, left)) if formula.operator == "*" else ():
        if factor.unit == units.PLAIN and other.unit == units.MONTHS:
            return units.MONTHS
        if factor.node is TWELVE and factor.unit == units.PLAIN and other.unit == units.YEARS:
            return units.MONTHS if scope.namespace.months.counts_months(formula.span.source) else None
    return None


def _unit(formula: tree.Binary, left: Typed, right: Typed) -> units.Unit:
    if formula.operator == "*":
        return units.of_product(left.unit, right.unit)
    if formula.operator == "/":
        return units.of_quotient(left.unit, right.unit)
    if formula.operator == "^":
        return _unit_of_power(formula, left, right)
    unit = units.of_sum(left.unit, right.unit)
    if unit is None:
        raise unit_clash(
            left.unit, right.unit, "add" if formula.operator == "+" else "subtract", formula.span
        )
    return unit


def _unit_of_power(formula: tree.Binary, base: Typed, exponent: Typed) -> units.Unit:
    if exponent.unit.money_power:
        raise mismatch(exponent, "an exponent", "Divide it by another amount first.", formula.right.span)
    if not base.unit.money_power:
        return base.unit if base.unit in (units.PLAIN, units.UNKNOWN) else units.NUMBER
    if not (isinstance(exponent.node, Const) and exponent.node.value.denominator == 1):
        remedy = "Divide it by another amount first. An unknown rate is declared like this: solve rate y."
        raise error("money can be raised only to a fixed whole power", remedy, formula.span)
    power = base.unit.money_power * int(exponent.node.value)
    return units.Unit("money", power) if power else units.NUMBER


def _on_flows(formula: tree.Binary, left: Value, right: Value) -> Flows:
    match formula.operator, left, right:
        case "+" | "-", Flows(), Flows():
            if len(left.payments) + len(right.payments) > MAX_SUMMED_FLOWS:
                message = f"this adds up more than {MAX_SUMMED_FLOWS} flows"
                raise TooLargeError(
                    message, "Write one flow whose amount depends on the year m.", formula.span
                )
            return flows.combined(left, right if formula.operator == "+" else flows.times(right, _MINUS_ONE))
        case "*", Typed(), Flows():
            return flows.times(right, as_number(left, formula.left.span))
        case "*", Flows(), Typed():
            return flows.times(left, as_number(right, formula.right.span))
        case "/", Flows(), Typed():
            divisor = as_number(right, formula.right.span)
            return flows.times(
                left, Typed(op("/", ONE, divisor.node), units.of_quotient(units.NUMBER, divisor.unit))
            )
        case "+" | "-", _, _:
            other, side = (right, formula.right) if isinstance(left, Flows) else (left, formula.left)
            remedy = "Value the flows with pv(…), or give this amount a time: (amount at issue)."
            raise mismatch(other, "a cash flow", remedy, side.span)
    raise error(
        "cash flows can only be added, subtracted and scaled", "Value them with pv(…) first.", formula.span
    )
