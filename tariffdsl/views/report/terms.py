"""Sums and products, taken apart and put together again in a tidier form."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

from tariffdsl.model import build
from tariffdsl.model.build import add, const, mul, op, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Node, Op


class Term(NamedTuple):
    is_negative: bool
    factors: tuple[Node, ...]


def tidied(years: Node) -> Node:
    """A sum of years with each term once: what is added, what is subtracted, then the constant."""
    form = linear_form(years)
    constant: Node = const(form.pop(ONE, 0))
    added = [mul(const(weight), atom) for atom, weight in form.items() if weight > 0]
    taken = [mul(const(-weight), atom) for atom, weight in form.items() if weight < 0]
    return add(reduce(sub, taken, build.total(added)), constant) if added else reduce(sub, taken, constant)


def terms_of(node: Node, is_negative: bool = False) -> Iterator[Term]:
    match node:
        case Op("+" | "-" as sign, (left, right)):
            yield from terms_of(left, is_negative)
            yield from terms_of(right, is_negative != (sign == "-"))
        case Op("neg", (operand,)):
            yield from terms_of(operand, not is_negative)
        case _:
            yield Term(is_negative, factors_of(node))


def factors_of(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Op) and node.operator == "*":
        return tuple(factor for operand in node.operands for factor in factors_of(operand))
    return (node,)


def sum_of(terms: Iterable[Term]) -> Node:
    total: Node = ZERO
    for term in terms:
        total = op("-" if term.is_negative else "+", total, reduce(mul, term.factors))
    return total


def cancelled(product: Node) -> Node:
    """Without the factors that stand both above and below the line, as in B · ä / B."""
    above, below = _above_and_below(product)
    common = Counter(above) & Counter(below)
    if not common:
        return product
    for factor in common.elements():
        above.remove(factor)
        below.remove(factor)
    return op("/", reduce(mul, above or [ONE]), reduce(mul, below or [ONE]))


def _above_and_below(node: Node) -> tuple[list[Node], list[Node]]:
    if not (isinstance(node, Op) and node.operator in ("*", "/")):
        return [node], []
    left, right = map(_above_and_below, node.operands)
    above, below = right if node.operator == "*" else reversed(right)
    return left[0] + above, left[1] + below
