"""Writes functions into the formulas that call them, so that one loop does the work of many."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from tariffdsl.loops import form as f
from tariffdsl.loops.steps import RollBack, Step
from tariffdsl.model import nodes as n
from tariffdsl.model.build import between, op
from tariffdsl.model.inequalities import Facts
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import Rewriter, descendants, referenced_names, substitute

# A larger formula saves little more time than it takes to compile.
_MOST_NODES = 600
_LOOPS = (RollBack, n.Over, n.LastYear, n.Root)


class Inlining(Rewriter):
    """`body_of` gives the parameters and formula of a function that is to be written in, or None."""

    def __init__(self, body_of: Callable[[str], tuple[tuple[n.Var, ...], Node] | None]) -> None:
        super().__init__()
        self._body_of = body_of

    def rewrite(self, node: Node) -> Node:
        node = self.descend(node)
        if isinstance(node, n.Ref) and (found := self._body_of(node.name)):
            parameters, body = found
            return substitute(self(body), dict(zip(parameters, node.arguments, strict=True)))
        return node


def fused(steps: Mapping[str, Step], facts: Facts) -> dict[str, Step]:
    """Each year of a recursion becomes one formula. What no year changes stays a call, and is kept."""

    def body_of(key: str) -> tuple[tuple[n.Var, ...], Node] | None:
        step = steps.get(key)
        if step is None or step.recursion or step.shape or not step.definition.parameters:
            return None
        return None if _loops(step) else (step.definition.parameters, step.definition.body)

    inline, result = Inlining(body_of), dict(steps)
    for key, step in steps.items():
        body = inline(step.definition.body) if step.recursion else None
        if body and len(list(descendants(body))) <= _MOST_NODES:
            result[key] = replace(step, definition=replace(step.definition, body=_InItsYears(facts)(body)))
    return result


def _loops(step: Step) -> bool:
    body = step.definition.body
    return isinstance(body.rows if isinstance(body, f.Row) else body, _LOOPS)


class _InItsYears(Rewriter):
    """Drops the tests of years that must pass, given those around them."""

    def __init__(self, facts: Facts) -> None:
        super().__init__()
        self._facts, self._is_outermost = facts, True

    def rewrite(self, node: Node) -> Node:
        if not isinstance(node, f.Within):
            self._is_outermost = False
            return self.descend(node)
        inside = between(node.year, node.first, node.last) if node.last else op(">=", node.year, node.first)
        if self._is_outermost:
            self._facts, self._is_outermost = self._facts.given(inside), False
        elif not referenced_names(node.year) and self._facts.implies(inside):
            return self(node.value)
        return self.descend(node)
