"""Decides comparisons of years, such as t <= n, from known ones, by Fourier–Motzkin elimination.

Whatever is not linear counts as an unknown of its own, so an answer of True is always right.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from tariffdsl.model.build import COMPARISONS, op
from tariffdsl.model.nodes import ONE, ZERO, Const, Node, Op

# A sum of nodes times factors. The key ONE holds the constant.
Form = dict[Node, Fraction]

_OPPOSITE = {"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MOST_CONSTRAINTS = 400
_MOST_BRANCHES = 256


def linear_form(node: Node) -> Form:
    return dict(_form(node))


# A shared part may be reached in exponentially many ways.
@lru_cache(maxsize=4096)
def _form(node: Node) -> Form:
    match node:
        case Const(value):
            return {ONE: value} if value else {}
        case Op("+" | "-" as sign, (left, right)):
            return _combined(_form(left), Fraction(1 if sign == "+" else -1), _form(right))
        case Op("neg", (operand,)):
            return _combined({}, Fraction(-1), _form(operand))
        case Op("*", (Const(factor), operand)) | Op("*", (operand, Const(factor))):
            return _combined({}, factor, _form(operand))
    return {node: Fraction(1)}


def _combined(left: Form, factor: Fraction, right: Form) -> Form:
    total = {atom: left.get(atom, 0) + factor * right.get(atom, 0) for atom in (*left, *right)}
    return {atom: weight for atom, weight in total.items() if weight}


def negated(condition: Node) -> Node:
    match condition:
        case Op("not", (inner,)):
            return inner
        case Op("and" | "or" as name, (left, right)):
            return op("or" if name == "and" else "and", negated(left), negated(right))
        case Op(name, operands) if name in COMPARISONS:
            return op(_OPPOSITE[name], *operands)
    return op("not", condition)


@dataclass(frozen=True)
class Facts:
    """Conditions known to hold. Only those about whole numbers are used."""

    is_whole: Callable[[Node], bool]
    expand: Callable[[Node], Node]
    known: tuple[Node, ...] = ()

    def given(self, *conditions: Node) -> "Facts":
        return Facts(self.is_whole, self.expand, (*self.known, *conditions))

    def implies(self, condition: Node) -> bool:
        return self.given(negated(condition)).are_contradictory()

    def decide(self, condition: Node) -> bool | None:
        if self.implies(condition):
            return True
        return False if self.implies(negated(condition)) else None

    def are_contradictory(self) -> bool:
        return _Refutation(self.is_whole).refutes([self.expand(fact) for fact in self.known], [], frozenset())


class _Refutation:
    def __init__(self, is_whole: Callable[[Node], bool]) -> None:
        self.is_whole = is_whole
        self.branches = 0

    def refutes(self, pending: list[Node], nonnegative: list[Form], defined: frozenset[Node]) -> bool:
        pending, nonnegative = list(pending), list(nonnegative)
        alternatives: list[Op] = []
        while pending:
            match fact := pending.pop():
                case Const(value) if not value:
                    return True
                case Op("and", parts):
                    pending.extend(parts)
                case Op("or", _):
                    alternatives.append(fact)
                case Op("not", (Op(name, _) as inner,)) if name in (*COMPARISONS, "and", "or", "not"):
                    pending.append(negated(inner))
                case Op(name, (left, right)) if name in COMPARISONS and all(
                    map(self.is_whole, (left, right))
                ):
                    if name == "<>":
                        pending.append(op("or", op("<", left, right), op(">", left, right)))
                        continue
                    forms = _nonnegative_forms(name, left, right)
                    nonnegative += forms
                    for atom in forms[0]:
                        if atom not in defined:
                            defined |= {atom}
                            pending += _meaning(atom)
        if _infeasible(nonnegative):
            return True
        self.branches += 1
        if not alternatives or self.branches > _MOST_BRANCHES:
            return False
        first, *rest = alternatives
        return all(self.refutes([*reversed(rest), branch], nonnegative, defined) for branch in first.operands)


def _meaning(atom: Node) -> list[Node]:
    match atom:
        case Op("floor" | "ceil" as rounding, (Op("/", (number, Const(size) as divisor)),)) if size > 0:
            # Such as the year of a month.
            multiple = op("*", divisor, atom)
            rest = op("-", number, multiple) if rounding == "floor" else op("-", multiple, number)
            return [op(">=", rest, ZERO), op("<", rest, divisor)]
    if not (isinstance(atom, Op) and atom.operator in ("min", "max")):
        return []
    inside, outside = ("<=", ">=") if atom.operator == "min" else (">=", "<=")
    attained = op("or", *(op(outside, atom, operand) for operand in atom.operands))
    return [attained, *(op(inside, atom, operand) for operand in atom.operands)]


def _nonnegative_forms(name: str, left: Node, right: Node) -> list[Form]:
    if name == "=":
        return _nonnegative_forms("<=", left, right) + _nonnegative_forms(">=", left, right)
    small, large = (left, right) if name in ("<", "<=") else (right, left)
    gap = _combined(linear_form(large), Fraction(-1), linear_form(small))
    return [_combined(gap, Fraction(-1), {ONE: Fraction(name in ("<", ">"))})]


def _infeasible(forms: list[Form]) -> bool:
    while len(forms) <= _MOST_CONSTRAINTS:
        if any(form.keys() == {ONE} and form[ONE] < 0 for form in forms):
            return True
        counts: dict[Node, list[int]] = {}
        for form in forms:
            for atom, factor in form.items():
                counts.setdefault(atom, [0, 0])[factor.numerator > 0] += 1
        counts.pop(ONE, None)
        if not counts:
            return False
        forms = _eliminated(min(counts, key=lambda atom: math.prod(counts[atom])), forms)
    return False


def _bounds(atom: Node, forms: list[Form]) -> tuple[list[Form], list[Form]]:
    return [form for form in forms if form.get(atom, 0) > 0], [
        form for form in forms if form.get(atom, 0) < 0
    ]


def _eliminated(atom: Node, forms: list[Form]) -> list[Form]:
    lower, upper = _bounds(atom, forms)
    paired = [_combined(low, -low[atom] / high[atom], high) for low in lower for high in upper]
    return [form for form in forms if atom not in form] + paired
