"""Measures formulas as if written out in full, which is what later stages may have to walk."""

from typing import NamedTuple

from tariffdsl.base.diagnostics import Diagnostic, Span
from tariffdsl.base.limits import MAX_EXPANDED_NESTING, MAX_EXPANSION, MAX_NESTED_SUMS
from tariffdsl.model.nodes import Node, Over, PresentValue


class TooLargeError(Exception):
    """Ends the compilation at once: reading on for further errors could take very long."""

    def __init__(self, message: str, remedy: str, span: Span) -> None:
        self.diagnostic = Diagnostic(message, remedy, span)


def too_many_operations(span: Span) -> TooLargeError:
    message = f"the tariff expands to more than {MAX_EXPANSION:,} operations"
    return TooLargeError(message, "Give repeated function results a name, so they are shared.", span)


def too_deep(span: Span) -> TooLargeError:
    message = (
        f"with the values and functions that it uses, this is nested more than {MAX_EXPANDED_NESTING:,} deep"
    )
    return TooLargeError(message, "Write a long chain as a yearly recursion or a sum(…).", span)


class Size(NamedTuple):
    operations: int
    depth: int
    nested_loops: int


class Sizes:
    def __init__(self) -> None:
        self._known: dict[Node, Size] = {}

    def of(self, node: Node) -> Size:
        if node not in self._known:
            parts = [self.of(child) for child in node.children]
            self._known[node] = Size(
                1 + sum(part.operations for part in parts),
                1 + max((part.depth for part in parts), default=0),
                isinstance(node, Over | PresentValue) + max((part.nested_loops for part in parts), default=0),
            )
        return self._known[node]

    def refuse_too_large(self, node: Node, span: Span) -> None:
        if self.of(node).operations > MAX_EXPANSION:
            raise too_many_operations(span)
        if self.of(node).depth > MAX_EXPANDED_NESTING:
            raise too_deep(span)
        if self.of(node).nested_loops > MAX_NESTED_SUMS:
            message = f"more than {MAX_NESTED_SUMS} sums or present values lie inside one another here"
            raise TooLargeError(message, "Give the inner ones a name, as yearly values.", span)
