"""Takes out of a present value whatever does not change with the year: pv(S) becomes S * pv(1)."""

from collections.abc import Callable

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import build
from tariffdsl.model.build import add, const, if_, mul, op, sub
from tariffdsl.model.nodes import ONE, ZERO, Node, Op, Payday, PresentValue, Var
from tariffdsl.model.walk import abstract, apply, bottom_up, fresh


def each_present_value(change: Callable[[PresentValue], Node]) -> Callable[[Node], Node]:
    return bottom_up(lambda node: change(node) if isinstance(node, PresentValue) else node)


def is_ahead(value: PresentValue) -> Node:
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


def weighted_terms(amount: Node, year: Var) -> dict[Node, Node]:
    """The amount as a sum of weights that depend on the year, each with a factor that does not."""
    if year not in amount.free:
        return {ONE: amount}
    match amount:
        case Op("+", (left, right)):
            terms = weighted_terms(left, year)
            for weight, factor in weighted_terms(right, year).items():
                terms[weight] = add(terms.get(weight, ZERO), factor)
            return terms
        case Op("-", (left, right)):
            return weighted_terms(Op("+", (left, Op("neg", (right,)))), year)
        case Op("neg", (operand,)):
            return {
                weight: mul(const(-1), factor) for weight, factor in weighted_terms(operand, year).items()
            }
        case Op("*" | "/" as operator, (left, right)) if year not in right.free:
            return {
                weight: op(operator, factor, right) for weight, factor in weighted_terms(left, year).items()
            }
        case Op("*", (left, right)) if year not in left.free:
            return {weight: mul(left, factor) for weight, factor in weighted_terms(right, year).items()}
        case Op("*" | "/" as operator, (left, right)) if len(terms := weighted_terms(left, year)) == 1:
            return {op(operator, weight, right): factor for weight, factor in terms.items()}
    return {amount: ONE}
