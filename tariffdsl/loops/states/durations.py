"""Finds after how many years in a state the duration stops mattering, so that time is linear in the term."""

import math
from collections.abc import Iterable, Mapping
from functools import cache, reduce

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, const, mul, op
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Const, Node, Op, Var
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import substitute

# Up to here each duration gets a sequence of its own, as a column of a spreadsheet would.
MOST_UNROLLED = 12


def unrolled(cutoff: Node | None) -> int | None:
    return int(cutoff.value) if isinstance(cutoff, Const) and cutoff.value <= MOST_UNROLLED else None


def latest(cutoffs: Iterable[Node | None]) -> Node | None:
    """With each term once, since every further maximum doubles the work of reasoning about it."""
    found = list(cutoffs)
    if None in found:
        return None
    terms = dict.fromkeys(term for cutoff in filter(None, found) for term in _candidates(cutoff))
    return reduce(_larger, sorted(terms, key=lambda term: not isinstance(term, Const)) or [ZERO])


def _candidates(cutoff: Node) -> list[Node]:
    if isinstance(cutoff, Op) and cutoff.operator == "max":
        return [term for operand in cutoff.operands for term in _candidates(operand)]
    return [cutoff]


def _larger(left: Node, right: Node) -> Node:
    return op("max", left, right)


def without_growth(amount: Node, duration: Var, year: Var) -> tuple[Node, Node]:
    """The amount as rest · growth ^ duration."""
    match amount:
        case Op("^", (base, exponent)) if base.free.isdisjoint((duration, year)):
            if exponent is duration or (linear_form(exponent).get(duration) == 1 and _is_shift(exponent)):
                offset = substitute(exponent, {duration: ZERO})
                return ONE if offset is ZERO else op("^", base, offset), base
        case Op("*", (left, right)):
            (first, one), (second, other) = (without_growth(x, duration, year) for x in (left, right))
            return mul(first, second), mul(one, other)
        case Op("/", (left, right)):
            rest, growth = without_growth(left, duration, year)
            return op("/", rest, right), growth
        case n.Cases((condition,), (value,), n.ZERO):
            rest, growth = without_growth(value, duration, year)
            return build.if_(condition, rest, ZERO), growth
    return amount, ONE


def _is_shift(exponent: Node) -> bool:
    form = linear_form(exponent)
    return len(form.keys() - {ONE}) == 1 and form.get(ONE, 0) >= 0


class Cutoffs:
    """`of` gives a duration from which a formula no longer changes with it, or None if it finds none."""

    def __init__(self, definitions: Mapping[str, Definition], analysis: Analysis, duration: Var) -> None:
        self._definitions, self._analysis, self._duration = definitions, analysis, duration
        self._open: set[str] = set()
        self.of = cache(self._of)

    def _of(self, node: Node) -> Node | None:
        if self._duration not in node.free or isinstance(node, n.Fail):
            return ZERO
        match node:
            case Var():
                return None
            case Op("+" | "-" | "neg", _):
                return latest(map(self.of, linear_form(node)))
            case n.Cases(conditions, values, otherwise):
                return self._of_cases(conditions, values, otherwise)
            case Op("min" | "max" as operator, (left, right)) if end := self._in_the_end(
                op("<=", left, right)
            ):
                is_left = end[0] == (operator == "min")
                # Where the two are equal, it does not matter which is taken.
                equal = self._in_the_end(op("<", left, right)) or end
                earliest = op("min", end[1], equal[1]) if isinstance(end[1], Const) else end[1]
                return latest([earliest, self.of(left if is_left else right)])
            case Op() if end := self._in_the_end(node):
                return end[1]
            case n.Ref(name, arguments):
                return latest(map(self.of, arguments)) or self._of_call(name, arguments)
        return latest(map(self.of, node.children))

    def _of_call(self, name: str, arguments: tuple[Node, ...]) -> Node | None:
        definition = self._definitions.get(name)
        if definition is None or name in self._open or any(x.escape for x in arguments):
            return None
        self._open.add(name)
        cutoff = self.of(
            substitute(definition.body, dict(zip(definition.parameters, arguments, strict=True)))
        )
        self._open.remove(name)
        return cutoff

    def _of_cases(
        self, conditions: tuple[Node, ...], values: tuple[Node, ...], otherwise: Node
    ) -> Node | None:
        """The branches that long durations never take do not count."""
        cutoffs = []
        for condition, value in zip(conditions, values, strict=True):
            holds, cutoff = self._in_the_end(condition) or (None, self.of(condition))
            cutoffs += [cutoff] if holds is False else [cutoff, self.of(value)]
            if holds:
                return latest(cutoffs)
        return latest([*cutoffs, self.of(otherwise)])

    def _in_the_end(self, condition: Node) -> tuple[bool, Node] | None:
        """Whether it holds for all long durations or for none, and from which one on."""
        match condition:
            case Op("not", (inner,)) if end := self._in_the_end(inner):
                return not end[0], end[1]
            case Op("and" | "or" as operator, parts):
                ends = [self._in_the_end(part) for part in parts]
                deciding = next((end for end in ends if end and end[0] == (operator == "or")), None)
                if deciding or None in ends:
                    return deciding
                return operator == "and", latest(end[1] for end in ends if end) or ZERO
            case Op(sign, (left, right)) if sign in build.COMPARISONS:
                return self._compared(sign, build.sub(left, right))
        return None

    def _compared(self, sign: str, difference: Node) -> tuple[bool, Node] | None:
        form = linear_form(difference)
        varying = [part for part in form if part.free or part.escape]
        if len(varying) != 1 or not (size := self._steps_in(varying[0])):
            return None
        slope = form.pop(varying[0])
        holds = build.COMPARISONS[sign](slope, 0)
        root = build.total(mul(const(-weight / slope), part) for part, weight in form.items())
        is_past = holds != build.COMPARISONS[sign](0, 0)  # At the root itself it is not yet as in the end.
        if isinstance(root, Const):
            return holds, const(
                size * max(0, math.floor(root.value) + 1 if is_past else math.ceil(root.value))
            )
        if not self._analysis.is_whole(root) or self._analysis.may_fail(root):
            return None
        return holds, mul(const(size), _larger(ZERO, add(root, ONE) if is_past else root))

    def _steps_in(self, count: Node) -> int:
        """How long it takes to grow by 1, if it is the duration or such as floor(duration / 12); else 0."""
        match count:
            case Op("floor", (Op("/", (steps, Const(size))),)) if steps is self._duration:
                return int(size) if size.denominator == 1 and size > 0 else 0
        return int(count is self._duration)
