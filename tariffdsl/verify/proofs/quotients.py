"""Exact algebra on normalised formulas, in SymPy's sparse polynomial rings."""

from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import sympy

from tariffdsl.model.nodes import Const, Node, Op
from tariffdsl.verify.proofs.stepping import is_arithmetic, symbols_in

Polynomial: TypeAlias = Any
# A numerator, and the factors of the denominator. Keeping them apart spares every greatest common divisor.
_Quotient: TypeAlias = tuple[Polynomial, Counter[Polynomial]]

_MOST_PRODUCT_TERMS = 60_000
_MOST_SHOWN_TERMS = 60


class TooHardError(Exception):
    pass


@cache
def _ring(size: int) -> Any:
    return sympy.ring([f"x{number}" for number in range(size)], sympy.QQ)[0]


class Quotients:
    """Formulas as quotients of polynomials in their symbols."""

    def __init__(self, formulas: list[Node], spend: Callable[[int], None]) -> None:
        self.symbols = list(symbols_in(*formulas))
        self._ring = _ring(len(self.symbols) // 8 * 8 + 8)
        self._spend = spend
        self._divisors: dict[Polynomial, None] = {}
        self._known: dict[Node, _Quotient] = {
            symbol: (generator, Counter())
            for symbol, generator in zip(self.symbols, self._ring.gens, strict=False)
        }

    def follows_from(self, goal: Node, hypothesis: Node) -> bool:
        """Whether goal is a multiple of hypothesis, by a factor that divides only by what the formulas do."""
        wanted, known = self._quotient(goal)[0], self._quotient(hypothesis)[0]
        if not wanted or not known:
            return not wanted
        for divisor in self._divisors:
            while not (division := self._divided(known, divisor))[1]:
                known = division[0]
        if len(wanted) * len(known) > _MOST_PRODUCT_TERMS:
            raise TooHardError
        return not self._divided(wanted, known)[1]

    def simplified(self, formula: Node, name_of: Callable[[Node], str]) -> str:
        numerator, factors = self._quotient(formula)
        if len(numerator) > _MOST_SHOWN_TERMS:
            raise TooHardError
        denominator = sympy.Mul(*(factor.as_expr() ** power for factor, power in factors.items()))
        result = sympy.factor(numerator.as_expr() / denominator)
        names, seen = {}, Counter[str]()
        for old, symbol in zip(self._ring.symbols, self.symbols, strict=False):
            if old in result.free_symbols:
                # A value and its variant under `with` have one name, and must not cancel.
                name = name_of(symbol)
                names[old] = sympy.Symbol(name + "′" * seen[name])
                seen[name] += 1
        return str(result.xreplace(names)).replace("**", "^")

    def _quotient(self, node: Node) -> _Quotient:
        if node not in self._known:
            if isinstance(node, Const):
                self._known[node] = self._ring(sympy.QQ(*node.value.as_integer_ratio())), Counter()
            else:
                assert isinstance(node, Op) and is_arithmetic(node)
                self._known[node] = self._operate(node.operator, *map(self._quotient, node.operands))
        return self._known[node]

    def _operate(self, operator: str, left: _Quotient, right: _Quotient | None = None) -> _Quotient:
        if right is None:
            return -left[0], left[1]
        if operator == "*":
            return self._product(left[0], right[0]), left[1] + right[1]
        if operator == "/":
            if not right[0]:
                raise TooHardError
            factors = self._factors(right[0])
            shared = (left[1] + factors) & right[1]
            numerator = self._product(left[0].quo_ground(right[0].LC), *(right[1] - shared).elements())
            return numerator, left[1] + factors - shared
        common = left[1] | right[1]
        first, second = (self._product(side[0], *(common - side[1]).elements()) for side in (left, right))
        numerator = first + second if operator == "+" else first - second
        return numerator, common if numerator else Counter()

    def _factors(self, divisor: Polynomial) -> Counter[Polynomial]:
        """The divisor without its constant, split by the divisors met before."""
        factors: Counter[Polynomial] = Counter()
        rest = divisor.monic()
        for known in self._divisors:
            while not rest.is_ground and not (division := self._divided(rest, known))[1]:
                factors[known] += 1
                rest = division[0]
        if not rest.is_ground:
            factors[rest] += 1
            self._divisors[rest] = None
        return factors

    def _divided(self, dividend: Polynomial, divisor: Polynomial) -> Any:
        # SymPy looks for the leading term anew at each step.
        self._spend(len(dividend) * (len(divisor) + len(dividend) // 20))
        return dividend.div(divisor)

    def _product(self, result: Polynomial, *factors: Polynomial) -> Polynomial:
        for factor in factors:
            if len(result) * len(factor) > _MOST_PRODUCT_TERMS:
                raise TooHardError
            self._spend(len(result) * len(factor))
            result = result * factor
        return result
