"""Cuts the graph of the lanes into loops, so that a call runs just those that its values need."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from tariffdsl.backends.native.lanes import AsWritten, Cell, Entry, Given, Head, Kept
from tariffdsl.backends.native.stepping import Near, Recalled, Rolled, Steps
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import descendants


class Work(IntEnum):
    """Those before the last go lane by lane. In a loop with arithmetic, they would keep it from vectors."""

    STEPPING = 0
    FINDING = 1
    FETCHING = 2
    ARITHMETIC = 3


@dataclass
class Stage:
    """`roots` has a bit for each root that needs it. A loop runs its `inner` stages in each step."""

    work: Work
    roots: int
    reads_at: bool
    nodes: list[Node] = field(default_factory=list)
    inner: list["Stage"] = field(default_factory=list)


def operands(node: Node) -> Iterator[Node]:
    """What it is calculated from. A condition is cheap, and is tested anew wherever it is needed."""
    if isinstance(node, Steps | Rolled):
        read = (x for part in in_each_step(node) for x in operands(part))
        yield from dict.fromkeys(x for x in read if node.counter not in x.free)
        yield from (x for x in node.children if _is_calculated(x) and node.counter not in x.free)
        return
    for child in node.children:
        if isinstance(child, n.Op) and f.is_condition(child):
            yield from operands(child)
        elif _is_calculated(child):
            yield child


def _is_calculated(node: Node) -> bool:
    """Arithmetic on constants is left to the C compiler."""
    if isinstance(node, AsWritten):
        return bool(node.free) or any(map(_is_calculated, node.children))
    return isinstance(node, Cell | Kept) or (bool(node.children) and not isinstance(node, n.Fail))


def in_each_step(loop: Steps | Rolled) -> list[Node]:
    """What changes with its counter, each after its operands."""
    found: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if loop.counter in node.free and node not in found:
            for part in operands(node):
                visit(part)
            found[node] = None

    for root in loop.notes if isinstance(loop, Steps) else (loop.payment, loop.carry):
        visit(root)
    return list(found)


def staged(roots: Sequence[Sequence[Node]], at: Cell) -> list[Stage]:
    """In the order in which they must run. Each root is some nodes that are wanted together."""
    nodes = descendants(*(node for root in roots for node in root))
    read = {node.member for node in nodes if isinstance(node, Near | Recalled)}
    stages = _staged(roots, at, None)
    for stage in stages:
        if isinstance(loop := stage.nodes[0], Steps):
            stage.inner = _staged([[x for x in loop.notes if x.member in read]], at, loop.counter)
    return stages


def _staged(roots: Sequence[Sequence[Node]], at: Cell, counter: n.Var | None) -> list[Stage]:
    """With a `counter`, only what changes with it."""

    def own_operands(node: Node) -> list[Node]:
        return [part for part in operands(node) if counter is None or counter in part.free]

    needed: dict[Node, int] = {}
    depth: dict[Node, int] = {}
    reads_at: dict[Node, bool] = {}

    def visit(node: Node) -> None:
        if node not in depth:
            parts = own_operands(node)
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
        for part in own_operands(node):
            needed[part] = needed.get(part, 0) | needed[node]
    stages: dict[tuple[int, ...], Stage] = {}
    for node in depth:
        if not isinstance(node, Cell | Head):
            # Whatever a node reads is needed by at least the same roots, and so comes earlier.
            order: tuple[int, ...]
            order = depth[node], _work(node), -needed[node].bit_count(), needed[node], reads_at[node]
            order += (len(stages) if isinstance(node, Steps) else 0,)
            stages.setdefault(order, Stage(_work(node), needed[node], reads_at[node])).nodes.append(node)
    return [stages[order] for order in sorted(stages)]


def _work(node: Node) -> Work:
    if isinstance(node, Steps):
        return Work.STEPPING
    if isinstance(node, Kept | Head):
        return Work.FINDING
    is_call = isinstance(node, f.Checked) or (isinstance(node, n.Op) and node.operator == "arctan")
    return (
        Work.FETCHING
        if is_call or isinstance(node, Entry | Given | Recalled | Rolled | n.Lookup)
        else Work.ARITHMETIC
    )
