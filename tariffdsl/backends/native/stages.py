"""Cuts the graph of the lanes into loops, so that a call runs just those that its values need."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from tariffdsl.backends.native.lanes import Cell, Entry, Head, Kept
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node


class Work(IntEnum):
    """Those before the last go lane by lane. In a loop with arithmetic, they would keep it from vectors."""

    FINDING = 0
    FETCHING = 1
    ARITHMETIC = 2


@dataclass
class Stage:
    """`roots` has a bit for each root that needs it."""

    work: Work
    roots: int
    reads_at: bool
    nodes: list[Node] = field(default_factory=list)


def operands(node: Node) -> Iterator[Node]:
    """What it is calculated from. A condition is cheap, and is tested anew wherever it is needed."""
    for child in node.children:
        if isinstance(child, n.Op) and f.is_condition(child):
            yield from operands(child)
        elif child.children or isinstance(child, Cell):
            yield from () if isinstance(child, n.Fail) else (child,)


def staged(roots: Sequence[Sequence[Node]], at: Cell) -> list[Stage]:
    """In the order in which they must run. Each root is some nodes that are wanted together."""
    needed: dict[Node, int] = {}
    depth: dict[Node, int] = {}
    reads_at: dict[Node, bool] = {}

    def visit(node: Node) -> None:
        if node not in depth:
            parts = list(operands(node))
            for part in parts:
                visit(part)
            depth[node] = max((depth[part] for part in parts), default=0) + (
                _work(node) is not Work.ARITHMETIC and not isinstance(node, Head)
            )
            reads_at[node] = node is at or any(reads_at[part] for part in parts)

    for position, nodes in enumerate(roots):
        for node in nodes:
            visit(node)
            needed[node] = needed.get(node, 0) | 1 << position
    for node in reversed(depth):
        for part in operands(node):
            needed[part] = needed.get(part, 0) | needed[node]
    stages: dict[tuple[object, ...], Stage] = {}
    for node in depth:
        if not isinstance(node, Cell | Head):
            # Whatever a node reads is needed by at least the same roots, and so comes earlier.
            order = depth[node], _work(node), -needed[node].bit_count(), needed[node], reads_at[node]
            stages.setdefault(order, Stage(_work(node), needed[node], reads_at[node])).nodes.append(node)
    return [stages[order] for order in sorted(stages)]


def _work(node: Node) -> Work:
    if isinstance(node, Kept | Head):
        return Work.FINDING
    is_call = isinstance(node, f.Checked) or (isinstance(node, n.Op) and node.operator == "arctan")
    return Work.FETCHING if is_call or isinstance(node, Entry | n.Lookup) else Work.ARITHMETIC
