"""Traversal and substitution."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from tariffdsl.model import build
from tariffdsl.model.nodes import Bound, Cases, Lambda, Node, Op, Ref, Root, Solution, Var, With

_SERIAL = count()


def fresh(stem: str, whole: bool = True) -> Var:
    return Var(f"{stem}#{next(_SERIAL)}", whole)


def descendants(*roots: Node) -> Iterator[Node]:
    """Each distinct node once, parents first, left to right."""
    seen: set[Node] = set()
    pending = list(reversed(roots))
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            yield node
            pending.extend(reversed(node.children))


def referenced_names(*roots: Node) -> list[str]:
    return list(dict.fromkeys(node.name for node in descendants(*roots) if isinstance(node, Ref)))


def free_in_order(*roots: Node) -> list[Var]:
    return [node for node in descendants(*roots) if isinstance(node, Var)]


def rebuilt(node: Node, change: Callable[[Node], Node]) -> Node:
    """The node with `change` applied to each child."""
    children = [change(child) for child in node.children]
    if tuple(children) == node.children:
        return node
    new = iter(children)

    def changed(value: Any) -> Any:
        if type(value) is tuple:
            return tuple([next(new) if isinstance(item, Node) else item for item in value])
        return next(new) if isinstance(value, Node) else value

    contents = [changed(value) for value in node.contents]
    if isinstance(node, Op):
        return build.op(contents[0], *contents[1])
    if isinstance(node, Cases):
        return build.cases(*contents)
    return type(node)(*contents)


def abstract(variable: Var, body: Node) -> Lambda:
    return Lambda(_replace(body, lambda node, _: variable in node.free, lambda _, depth: Bound(depth)))


def abstract_all(variables: Sequence[Var], body: Node) -> Node:
    for variable in reversed(variables):
        body = abstract(variable, body)
    return body


def apply(function: Node, *arguments: Node) -> Node:
    for argument in arguments:
        assert isinstance(function, Lambda)
        function = _apply(function, argument)
    return function


def _apply(function: Lambda, argument: Node) -> Node:
    assert function.escape == 0, "an enclosing lambda must be opened first"
    return _replace(function.body, lambda node, depth: node.escape > depth, lambda *_: argument)


def substitute(node: Node, values: Mapping[Var, Node]) -> Node:
    return _replace(node, lambda part, _: not part.free.isdisjoint(values), lambda leaf, _: values[leaf])


def _replace(root: Node, affected: Callable[[Node, int], bool], leaf: Callable[[Any, int], Node]) -> Node:
    done: dict[tuple[Node, int], Node] = {}

    def visit(node: Node, depth: int) -> Node:
        if not affected(node, depth):
            return node
        if isinstance(node, Var | Bound):
            return leaf(node, depth)
        if (node, depth) not in done:
            inner = depth + isinstance(node, Lambda)
            done[node, depth] = rebuilt(node, lambda child: visit(child, inner))
        return done[node, depth]

    return visit(root, 0)


class Rewriter:
    """Rewrites each distinct node once. Lambdas are opened on the way, so `rewrite` sees no `Bound`."""

    def __init__(self) -> None:
        self._done: dict[Node, Node] = {}
        self._reopened: dict[tuple[Node, bool, bool], Node] = {}

    def __call__(self, node: Node) -> Node:
        if node not in self._done:
            self._done[node] = self.rewrite(node)
        return self._done[node]

    def rewrite(self, node: Node) -> Node:
        return self.descend(node)

    def descend(self, node: Node) -> Node:
        if not node.children:
            return node
        if isinstance(node, Lambda):
            return self._opened(node, whole=True, is_year=True)
        whole = not isinstance(node, Root | Solution)
        return rebuilt(node, lambda child: self._opened(child, whole, isinstance(node, With)))

    def _opened(self, node: Node, whole: bool, is_year: bool) -> Node:
        if not isinstance(node, Lambda):
            return self(node)
        if (key := (node, whole, is_year)) not in self._reopened:
            variable = fresh("m" if is_year else "k" if whole else "trial", whole)
            self._reopened[key] = abstract(variable, self._opened(apply(node, variable), whole, is_year))
        return self._reopened[key]


class _Rule(Rewriter):
    def __init__(self, rule: Callable[[Node], Node]) -> None:
        super().__init__()
        self._rule = rule

    def rewrite(self, node: Node) -> Node:
        return self._rule(self.descend(node))


def under_binders(rule: Callable[[Node], Node]) -> Callable[[Node], Node]:
    """Like `bottom_up` and much quicker, for a rule that neither looks at variables nor moves them."""
    done: dict[Node, Node] = {}

    def visit(node: Node) -> Node:
        if node not in done:
            done[node] = rule(rebuilt(node, visit))
        return done[node]

    return visit


def bottom_up(rule: Callable[[Node], Node]) -> Callable[[Node], Node]:
    """A rewriter that applies `rule` to each node after its children."""
    return _Rule(rule)
