"""Tells a rule that caps an input from one that may only leave a gap in its range."""

from functools import cache

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node, Op

# The ways in which a formula may move as the input grows. A condition rises when it turns true.
_Moves = frozenset[int]
_STAYS, _RISES, _FALLS, _EITHER = map(frozenset[int], ((), (1,), (-1,), (1, -1)))
_KEEPS_ORDER = ("+", "min", "max", "floor", "ceil", "round", "and", "or")


def is_cap(condition: Node, key: str, analysis: Analysis) -> bool:
    """Whether the condition, once it fails, also fails for all larger values of that input."""

    def turned(node: Node) -> _Moves:
        return frozenset(-way for way in moves(node))

    @cache
    def moves(node: Node) -> _Moves:
        if key not in analysis.inputs_read(node):
            return _STAYS
        match node:
            case n.Ref(name, ()):
                return _RISES if name == key else moves(analysis.model.definitions[name].body)
            case Op(name, operands) if name in _KEEPS_ORDER:
                return _STAYS.union(*map(moves, operands))
            case Op("neg" | "not", (inner,)):
                return turned(inner)
            case Op("-" | ">" | ">=", (more, less)) | Op("<" | "<=", (less, more)):
                return moves(more) | turned(less)
            case Op("*" | "/", (inner, n.Const(factor))) | Op("*", (n.Const(factor), inner)):
                return moves(inner) if factor > 0 else turned(inner)
        return _EITHER

    return moves(condition) <= _FALLS
