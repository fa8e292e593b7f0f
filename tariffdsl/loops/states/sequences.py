"""The recursions that belong to one flow or one starting point."""

from collections.abc import Callable
from dataclasses import replace

from tariffdsl.base.diagnostics import Span
from tariffdsl.model import units
from tariffdsl.model.build import sub
from tariffdsl.model.nodes import ZERO, M, Node, Ref, Var
from tariffdsl.model.tariff import Definition

ENTRY = Var("entry#stay", True)


class Sequences:
    """Each is defined when it is first read. All take the same `parameters` after the year."""

    def __init__(
        self,
        definitions: dict[str, Definition],
        key: str,
        span: Span,
        parameters: tuple[Var, ...],
        last: Node,
        is_monthly: bool,
    ) -> None:
        self._definitions, self._key, self._span = definitions, key, span
        self.parameters, self._last = parameters, last
        self._is_monthly = is_monthly
        self._pending: list[tuple[str, Callable[[], Node]]] = []
        self._own: list[str] = []

    def read(
        self, name: str, description: str, formula: Callable[[], Node], year: Node, entry: Node | None = None
    ) -> Node:
        """With an `entry`, which the formula reads as `ENTRY`, it runs by the years since then."""
        key = f"{self._key} {name} {description}"  # The names of two states could run together.
        if key not in self._definitions:
            self._definitions[key] = Definition(
                key,
                name,
                self._span,
                units.NUMBER,
                (M, *self.parameters, *([ENTRY] if entry else [])),
                ZERO,
                ZERO,
                self._last,
                description=description,
                is_monthly=self._is_monthly,
            )
            self._pending.append((key, formula))
            self._own.append(key)
        return Ref(key, (year, *self.parameters, *([entry] if entry else [])))

    def complete(self) -> None:
        """One after another, since a chain of them would nest too deeply."""
        while self._pending:
            key, formula = self._pending.pop()
            self._definitions[key] = replace(self._definitions[key], body=formula())

    def end_at(self, last: Node) -> None:
        self._last = last
        for key in self._own:
            own = self._definitions[key]
            self._definitions[key] = replace(own, last=sub(last, ENTRY) if ENTRY in own.parameters else last)
