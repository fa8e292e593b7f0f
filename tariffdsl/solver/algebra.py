"""The bridge to SymPy. Arithmetic is translated; anything else crosses as a symbol of its own."""

from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import sympy

from tariffdsl.model import build
from tariffdsl.model.build import const, mul, op
from tariffdsl.model.nodes import ONE, Cases, Const, Fail, Node, Op, PresentValue
from tariffdsl.model.size import Sizes

Expression: TypeAlias = Any

# SymPy walks a formula as a tree, which can take exponentially long where parts are shared.
_MOST_TIDIED_OPERATIONS = 500
_MOST_TIDIED_UNKNOWNS = 3


class Algebra:
    def __init__(self) -> None:
        self._symbols: dict[Node, Expression] = {}
        self._translated: dict[Node, Expression] = {}
        self._nodes: dict[Expression, Node] = {}

    def symbol(self, node: Node) -> Expression:
        if node not in self._symbols:
            # SymPy orders terms by name; this keeps the tariff's order, with factors before present values.
            name = f"{'v' if isinstance(node, PresentValue) else 'a'}{len(self._symbols):05}"
            self._symbols[node] = sympy.Symbol(name)
            self._nodes[self._symbols[node]] = node
        return self._symbols[node]

    def to_sympy(self, node: Node) -> Expression:
        # A shared part may be reached in exponentially many ways.
        if node not in self._translated:
            self._translated[node] = self._translate(node)
        return self._translated[node]

    def _translate(self, node: Node) -> Expression:
        match node:
            case Const(value):
                return sympy.Rational(value.numerator, value.denominator)
            case Op("+", (left, right)):
                return self.to_sympy(left) + self.to_sympy(right)
            case Op("-", (left, right)):
                return self.to_sympy(left) - self.to_sympy(right)
            case Op("*", (left, right)):
                return self.to_sympy(left) * self.to_sympy(right)
            case Op("/", (left, Const(value) as right)) if value:
                return self.to_sympy(left) / self.to_sympy(right)
            case Op("neg", (operand,)):
                return -self.to_sympy(operand)
        return self.symbol(node)

    def to_node(self, expression: Expression) -> Node:
        if expression not in self._nodes:
            self._nodes[expression] = self._translate_back(expression)
        return self._nodes[expression]

    def _translate_back(self, expression: Expression) -> Node:
        if expression.is_Rational:
            return const(Fraction(int(expression.p), int(expression.q)))
        if expression.is_Add:
            terms = sorted(expression.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
            return build.total(map(self.to_node, terms))
        if expression.is_Mul:
            return reduce(mul, map(self.to_node, expression.as_ordered_factors()))
        base, exponent = map(self.to_node, expression.args)
        return mul(base, base) if exponent is const(2) else op("^", base, exponent)

    def tidied(self, expression: Expression) -> Expression:
        """Each present value once, with common factors in front."""
        values = [symbol for node, symbol in self._symbols.items() if isinstance(node, PresentValue)]
        collected = sympy.collect(expression, values)
        content, primitive = sympy.factor_terms(collected, clear=False).as_coeff_Mul()
        return content * primitive if abs(content) == 1 else collected


def solve_linear(slopes: list[list[Node]], intercepts: list[Node]) -> tuple[list[Node], Node]:
    """Solves slopes · x + intercepts = 0 by Cramer's rule: the numerators, and their common denominator.

    Elimination would divide by single coefficients, which may be 0 for a contract that has a solution.
    """
    algebra, sizes, is_small = Algebra(), Sizes(), len(slopes) <= _MOST_TIDIED_UNKNOWNS

    def entry(node: Node) -> Expression:
        is_open = isinstance(node, Const) or (
            is_small and sizes.of(node).operations <= _MOST_TIDIED_OPERATIONS
        )
        return algebra.to_sympy(node) if is_open else algebra.symbol(node)

    matrix = sympy.Matrix([list(map(entry, row)) for row in slopes])
    right = sympy.Matrix([-entry(intercept) for intercept in intercepts])
    determinants = [_determinant(matrix)]
    for column in range(len(slopes)):
        replaced = matrix.copy()
        replaced[:, column] = right
        determinants.append(_determinant(replaced))
    if determinants[1].could_extract_minus_sign():
        determinants = [-determinant for determinant in determinants]
    denominator, *numerators = map(
        algebra.to_node, map(algebra.tidied, determinants) if is_small else determinants
    )
    return numerators, denominator


def tidied_solution(solution: Node) -> Node:
    """A closed form for people to read, without the guards around it."""
    while isinstance(solution, Cases) and len(solution.values) == 1 and isinstance(solution.otherwise, Fail):
        solution = solution.values[0]
    above, below = (
        solution.operands if isinstance(solution, Op) and solution.operator == "/" else (solution, ONE)
    )
    (numerator,), denominator = solve_linear([[below]], [op("neg", above)])
    return op("/", numerator, denominator)


def _determinant(matrix: Expression) -> Expression:
    # On stand-ins, so that SymPy does not multiply out the entries.
    entries = {sympy.Symbol(f"e{at:03}"): entry for at, entry in enumerate(matrix)}
    sparse = [0 if entry == 0 else symbol for symbol, entry in entries.items()]
    return sympy.Matrix(*matrix.shape, sparse).det(method="laplace").xreplace(entries)
