"""The one rule by which a check's comparisons allow for floating-point noise.

It holds wherever a comparison is part of the check's logic: under `not`, `and`, `or`, `all` and `any`, in
an exemption, and in a named condition. An `if` that chooses between two numbers stays exact, as in `run`.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import build, units
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, const, op, sub
from tariffdsl.model.nodes import ONE, ZERO, Node, Op
from tariffdsl.model.tariff import Check, Claim, Definition
from tariffdsl.model.walk import abstract, apply, fresh

MONEY_NOISE = Fraction(1, 10**6)
_OTHER_NOISE = Fraction(1, 10**11)
_RELATIVE_NOISE = n.Ref("relative noise", ())
# A side may be the small difference of what goes in. So this share of the contract's amounts, or of the
# figures that multiply it, counts towards its size.
_CARRIED_SHARE = const(Fraction(1, 1000))
_LEVEL_PASSES = ("=", "<=", ">=")


def gap_of(node: Node) -> Node | None:
    """For a comparison with room for noise: the difference that it measures."""
    match node:
        case Op("<=" | ">", (gap, Op("+", (_, Op("*", (factor, _)))))) if factor is _RELATIVE_NOISE:
            return gap
    return None


def quantified(node: Node) -> tuple[bool, n.Over, n.Lambda] | None:
    """For all(…) or any(…), which count years: whether it is all(…), the count, and the condition."""
    match node:
        case Op(
            "=" | ">" as sign, (n.Over("sum", term=n.Lambda(n.Cases((test,), (hit,), miss))) as count, n.ZERO)
        ):
            if (hit, miss) == ((ZERO, ONE) if sign == "=" else (ONE, ZERO)):
                return sign == "=", count, n.Lambda(test)
    return None


def is_condition(node: Node, definitions: Mapping[str, Definition]) -> bool:
    match node:
        case n.Ref(name, _):
            return name in definitions and definitions[name].unit == units.CONDITION
        case n.Cases(_, values, otherwise):
            return any(is_condition(value, definitions) for value in (*values, otherwise))
    return isinstance(node, Op) and node.operator in (*COMPARISONS, "and", "or", "not")


def for_all(first: Node, last: Node, test: n.Lambda) -> Node:
    return op("=", n.Over("sum", first, last, n.Lambda(build.if_(test.body, ZERO, ONE))), ZERO)


class Tolerance:
    """`definitions` collects what the rewritten conditions read beyond the model's own."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._originals = analysis, analysis.model.definitions
        key, share = _RELATIVE_NOISE.name, const(Fraction(1, 10**10))
        self.definitions = {key: Definition(key, key, analysis.model.span, units.NUMBER, (), share)}
        self.condition = cache(self._condition)
        self._money_power, self._factors = cache(self._power_of), cache(self._written_factors)

    def claim(self, claim: Claim) -> Node:
        if claim.unit == units.CONDITION:
            return self.condition(
                claim.left if claim.right is ONE else op(claim.operator, claim.left, claim.right)
            )
        return self._comparison(claim.operator, claim.left, claim.right, bool(claim.unit.money_power))

    def claim_among_years(self, claim: Claim, check: Check) -> Node:
        """A year's amount may also carry the noise of the largest year, as an annuity's reserve does."""
        if not (check.first and check.last and claim.unit.money_power and claim.operator in _LEVEL_PASSES):
            return self.claim(claim)
        size = build.if_(self.condition(claim.premise), op("abs", claim.left), ZERO)
        largest = n.Over("max", check.first, check.last, abstract(n.M, size))
        carrying = self._comparison(claim.operator, claim.left, claim.right, True, largest)
        return op("or", self.claim(claim), carrying)

    def _condition(self, node: Node) -> Node:
        if found := quantified(node):
            is_all, count, test = found
            index = fresh("k")
            holds = self.condition(apply(test, index))
            every = for_all(count.first, count.last, abstract(index, holds if is_all else op("not", holds)))
            return every if is_all else op("not", every)
        match node:
            case Op("and" | "or" | "not" as name, operands):
                return op(name, *map(self.condition, operands))
            case Op(sign, sides) if sign in COMPARISONS and any(
                is_condition(x, self._originals) for x in sides
            ):
                return op(sign, *map(self.condition, sides))
            case Op(sign, (left, right)) if sign in COMPARISONS:
                return self._comparison(sign, left, right, any(map(self._money_power, (left, right))))
            case n.Cases(conditions, values, otherwise):
                tests, results = (list(map(self.condition, part)) for part in (conditions, values))
                return build.cases(tests, results, self.condition(otherwise))
            case n.Ref(name, arguments) if name in self._originals:
                key = f"{name} with noise"
                if key not in self.definitions:
                    copy = self.definitions[key] = replace(self._originals[name], key=key, origin=name)
                    self.definitions[key] = replace(copy, body=self.condition(copy.body), formula=None)
                return n.Ref(key, arguments)
        return node

    def _comparison(
        self, sign: str, left: Node, right: Node, is_money: bool, carried: Node | None = None
    ) -> Node:
        analysis, sides = self._analysis, (left, right)
        if all(map(analysis.is_whole, sides)) or all(map(self._is_given, sides)):
            return op(sign, left, right)
        amounts = [
            op("abs", n.Ref(key, ()))
            for key in analysis.inputs_read(*sides)
            if analysis.inputs[key].kind == "money"
        ]
        if carried is None:
            carried = build.total(amounts) if is_money else const(max(map(self._factors, sides)))
        size = build.add(op("abs", right), build.scaled(_CARRIED_SHARE, carried))
        noise = Op("+", (const(MONEY_NOISE if is_money else _OTHER_NOISE), Op("*", (_RELATIVE_NOISE, size))))
        gap = sub(right, left) if sign in ("<", ">=") else sub(left, right)
        return op(
            "<=" if sign in _LEVEL_PASSES else ">", op("abs", gap) if sign in ("=", "<>") else gap, noise
        )

    def _is_given(self, node: Node) -> bool:
        """An input or a figure carries no noise."""
        return isinstance(node, n.Const) or (isinstance(node, n.Ref) and node.name in self._analysis.inputs)

    def _power_of(self, node: Node) -> int:
        """The model keeps the units of names only, so that of a formula is worked out again."""
        match node:
            case n.Ref(name, _):
                return (self._originals.get(name) or self._analysis.inputs[name]).unit.money_power
            case Op("*" | "/" as sign, (left, right)):
                return self._money_power(left) + self._money_power(right) * (1 if sign == "*" else -1)
        return next(filter(None, map(self._money_power, _values_in(node))), 0)

    def _written_factors(self, node: Node) -> Fraction:
        """The largest figure that multiplies something. It may be an amount, whose € the model has lost."""
        match node:
            case Op("*", operands):
                own = [abs(part.value) for part in operands if isinstance(part, n.Const)]
                return max([*own, *map(self._factors, operands)])
            case n.PresentValue(amount=n.Lambda(n.Const(value))):
                return abs(value)
        return max(map(self._factors, _values_in(node)), default=Fraction(0))


def _values_in(node: Node) -> tuple[Node, ...]:
    """The parts that have the formula's own unit."""
    match node:
        case Op("+" | "-" | "neg" | "abs" | "min" | "max" | "round" | "floor" | "ceil", operands):
            return operands
        case n.Cases(_, values, otherwise):
            return (*values, otherwise)
        case n.Over(term=n.Lambda(body)) | n.PresentValue(amount=n.Lambda(body)):
            return (body,)
    return ()
