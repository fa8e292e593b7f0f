"""Takes out of a present value whatever does not change with the year: pv(S) becomes S * pv(1)."""

from collections.abc import Callable

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import build
from tariffdsl.model.build import add, const, if_, mul, op, sub
from tariffdsl.model.nodes import ONE, ZERO, Cases, Node, Op, Payday, PresentValue, Var
from tariffdsl.model.states import StateValue
from tariffdsl.model.walk import abstract, apply, bottom_up, fresh


def each_present_value(change: Callable[[PresentValue], Node]) -> Callable[[Node], Node]:
    return bottom_up(lambda node: change(node) if isinstance(node, PresentValue) else node)


def is_ahead(value: PresentValue | StateValue) -> Node:
    """Whether any of its payments is still to come."""
    last_payment = value.last if value.payday is Payday.END else sub(value.last, ONE)
    return op("and", op("<=", value.first, value.last), op("<=", value.at, last_payment))


def factored(value: PresentValue, analysis: Analysis) -> Node:
    last_payment = value.last if value.payday is Payday.END else sub(value.last, ONE)
    if last_payment is ZERO and value.payday is not Payday.EXIT:
        at_issue = op("and", op("<=", value.first, value.last), op("=", value.at, ZERO))
        return if_(at_issue, apply(value.amount, value.last), ZERO)
    year = fresh("m")
    solved = frozenset(key for key, definition in analysis.model.definitions.items() if definition.is_solved)
    terms = []
    for weight, factor in weighted_terms(apply(value.amount, year), year).items():
        term = mul(factor, value.paying(abstract(year, weight)))
        # An amount that is never paid may be undefined, as S / (n - t) is for t = n.
        if analysis.may_fail(factor, solved) and not analysis.facts.implies(is_ahead(value)):
            term = if_(is_ahead(value), term, ZERO)
        terms.append(term)
    return build.total(terms)


def weighted_terms(amount: Node, *running: Var) -> dict[Node, Node]:
    """The amount as a sum of weights that depend on the year, each with a factor that does not."""
    if amount.free.isdisjoint(running):
        return {ONE: amount}
    match amount:
        case Op("+", (left, right)):
            terms = weighted_terms(left, *running)
            for weight, factor in weighted_terms(right, *running).items():
                terms[weight] = add(terms.get(weight, ZERO), factor)
            return terms
        case Op("-", (left, right)):
            return weighted_terms(Op("+", (left, Op("neg", (right,)))), *running)
        case Op("neg", (operand,)):
            return {
                weight: mul(const(-1), factor) for weight, factor in weighted_terms(operand, *running).items()
            }
        case Op("*" | "/" as operator, (left, right)) if right.free.isdisjoint(running):
            return {
                weight: op(operator, factor, right)
                for weight, factor in weighted_terms(left, *running).items()
            }
        case Op("*", (left, right)) if left.free.isdisjoint(running):
            return {weight: mul(left, factor) for weight, factor in weighted_terms(right, *running).items()}
        case Op("*" | "/" as operator, (left, right)) if len(terms := weighted_terms(left, *running)) == 1:
            return {op(operator, weight, right): factor for weight, factor in terms.items()}
    return {amount: ONE}


def weighted_by_state(amount: Node, is_safe: Callable[[Node], bool], *running: Var) -> dict[Node, Node]:
    """As `weighted_terms`, and a factor that `is_safe` in the years without it also comes out of an `if`."""
    terms: dict[Node, Node] = {}
    for weight, factor in weighted_terms(amount, *running).items():
        parts: dict[Node, Node] = {weight: ONE}
        if isinstance(weight, Cases) and len(weight.values) == 1 and weight.otherwise is ZERO:
            inner = weighted_by_state(weight.values[0], is_safe, *running)
            if all(map(is_safe, inner.values())):
                parts = {if_(weight.conditions[0], x, ZERO): own for x, own in inner.items()}
        for part, own in parts.items():
            terms[part] = add(terms.get(part, ZERO), mul(factor, own))
    return terms
