"""Sums, products and extremes over a range, as functions of slices of columns."""

from tariffdsl.backends.excel.blocks import ERROR, Block, Book, Fold, Slice, variables_of
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, if_, op, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Node, Var
from tariffdsl.model.walk import substitute

_OF_NOTHING = {"sum": ZERO, "product": ONE}
# These work row by row inside SUMPRODUCT. IF, MIN and AND do not.
_ROW_BY_ROW = {"+", "-", "*", "/", "^", "neg", "exp", "log", "sqrt", "abs", "arctan"}
_MOST_ROW_BY_ROW = 80


def fold(book: Book, owner: Block, operation: str, index: Var, first: Node, last: Node, term: Node) -> Node:
    def sliced(node: Node) -> Node:
        if not _runs_down(node, index):
            node = _column(book, owner, index, first, last, node)
        assert isinstance(node, n.Ref)
        row, *column = node.arguments
        return Slice(
            node.name, substitute(row, {index: first}), substitute(row, {index: last}), tuple(column)
        )

    def row_by_row(node: Node) -> Node:
        if index not in node.free:
            return node
        if isinstance(node, n.Op) and node.free != {index}:
            return n.Op(node.operator, tuple(map(row_by_row, node.operands)))
        return sliced(node)

    # A term that also reads an outer variable would take a column for each value of it.
    is_inline = (
        operation == "sum" and index in term.free and _row_by_row_size(term, index) <= _MOST_ROW_BY_ROW
    )
    folded = Fold(operation, add(sub(last, first), ONE), row_by_row(term) if is_inline else sliced(term))
    return if_(op("<=", first, last), folded, _OF_NOTHING.get(operation, ERROR))


def _runs_down(node: Node, index: Var) -> bool:
    """Whether the node reads one column, a row further down for each next index."""
    if not (isinstance(node, n.Ref) and node.arguments):
        return False
    form = linear_form(node.arguments[0])
    return form.pop(index, 0) == 1 and all(index not in part.free for part in (*form, *node.arguments[1:]))


def _row_by_row_size(term: Node, index: Var) -> int:
    """Beyond the limit if the term cannot be written inside SUMPRODUCT."""
    size, pending = 0, [term]
    while pending and size <= _MOST_ROW_BY_ROW:
        node, size = pending.pop(), size + 1
        if index in node.free and node.free != {index} and not _runs_down(node, index):
            if not (isinstance(node, n.Op) and node.operator in _ROW_BY_ROW):
                return _MOST_ROW_BY_ROW + 1
            pending += node.operands
    return size


def _column(book: Book, owner: Block, index: Var, first: Node, last: Node, term: Node) -> n.Ref:
    variables = [index, *variables_of(term, without=index)]
    limits = (first, last) if (first.free | last.free) <= set(variables) else ()

    def make() -> Block:
        block = book.helper(owner, "term", variables)
        block.body, block.description = term, f"The terms of a range in {owner.name}"
        block.first, block.last = limits or (None, None)
        return block

    return book.shared(variables, [term, *limits], make).at(*variables)
