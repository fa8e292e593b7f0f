"""Measures formulas as if written out in full, which is what later stages may have to walk."""

from tariffdsl.diagnostics import Diagnostic, Span
from tariffdsl.ir.nodes import Node
from tariffdsl.limits import MAX_EXPANDED_NESTING, MAX_EXPANSION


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


class Sizes:
    def __init__(self) -> None:
        self._known: dict[Node, tuple[int, int]] = {}

    def operations(self, node: Node) -> int:
        return self._measured(node)[0]

    def depth(self, node: Node) -> int:
        return self._measured(node)[1]

    def refuse_too_large(self, node: Node, span: Span) -> None:
        if self.operations(node) > MAX_EXPANSION:
            raise too_many_operations(span)
        if self.depth(node) > MAX_EXPANDED_NESTING:
            raise too_deep(span)

    def _measured(self, node: Node) -> tuple[int, int]:
        if node not in self._known:
            parts = [self._measured(child) for child in node.children]
            self._known[node] = 1 + sum(p[0] for p in parts), 1 + max((p[1] for p in parts), default=0)
        return self._known[node]
