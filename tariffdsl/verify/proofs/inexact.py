"""Keeps exact algebra from deciding a comparison that floating point may decide the other way.

1‰ * n > 36‰ is false for n = 36, but true in the generated code. So a comparison of calculated fractions gets
an operator of its own, which nothing folds.
"""

from collections.abc import Callable
from fractions import Fraction

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model.build import COMPARISONS, op
from tariffdsl.model.nodes import Const, Node, Op, Ref
from tariffdsl.model.walk import bottom_up

INEXACT = {f"inexact {sign}": sign for sign in COMPARISONS}
_NEAR = Fraction(1, 10**9)


def marking(analysis: Analysis) -> Callable[[Node], Node]:
    def is_exact(node: Node) -> bool:
        is_input = isinstance(node, Ref) and node.name in analysis.inputs
        return is_input or analysis.constant(node) is not None or analysis.is_whole(node)

    def marked(node: Node) -> Node:
        if isinstance(node, Op) and node.operator in COMPARISONS and not all(map(is_exact, node.operands)):
            return Op(f"inexact {node.operator}", node.operands)
        return node

    return bottom_up(marked)


def unmarked(formula: Node) -> Node:
    def plain(node: Node) -> Node:
        is_marked = isinstance(node, Op) and node.operator in INEXACT
        return Op(INEXACT[node.contents[0]], node.children) if is_marked else node

    return bottom_up(plain)(formula)


def decided(comparison: Op, left: Node, right: Node, is_written_zero: bool) -> Node:
    """With its sides rewritten. In a tie it stays as written, so that a proof must hold either way."""
    if not (isinstance(left, Const) and isinstance(right, Const)):
        return Op(comparison.operator, (left, right))
    is_tie = abs(left.value - right.value) <= _NEAR * (1 + abs(right.value)) and not is_written_zero
    return comparison if is_tie else op(INEXACT[comparison.operator], left, right)
