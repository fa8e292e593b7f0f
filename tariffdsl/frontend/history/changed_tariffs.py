"""A change inside one formula, as the libraries changes.* write it: with (original.changed_at = …).

Such a `with` is completed by what the original's libraries say under `every change`, as an event would be.
"""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from tariffdsl.frontend import entries as e
from tariffdsl.frontend.history.sections import statements_of
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Scope, Slot
from tariffdsl.frontend.variants import library_word
from tariffdsl.model import units
from tariffdsl.model.build import add, const, if_, mul, op, sub
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import ONE, ZERO, Lambda, M, Node, Ref, With
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import abstract, descendants, referenced_names
from tariffdsl.syntax import event_tree as events
from tariffdsl.syntax import tree

if TYPE_CHECKING:
    from tariffdsl.frontend.reader import FormulaReader


class Change:
    """`replaced` holds the bindings as written. All right sides are read in the unchanged tariff."""

    def __init__(self, original: Namespace, reader: "FormulaReader", replaced: dict[str, Node]) -> None:
        self._original, self._reader, self._replaced = original, reader, dict(replaced)
        self._defined: dict[str, Definition] = reader.defined
        self._written = set(replaced)
        self._at = replaced[key_of("changed_at", original)]
        self._scope = Scope(reader, original).at_step(self._at)

    def completed(self, body: Node) -> dict[str, Node]:
        lines = [
            line for x in statements_of(self._original) if isinstance(x, events.Event) for line in x.entries
        ]
        general = (x for x in statements_of(self._original) if isinstance(x, events.Event))
        solves = [
            line
            for section in general
            if section.name.text == events.EVERY_CHANGE
            for line in section.entries
            if isinstance(line, events.Solves) and line.equation and self._slot(line.target)
        ]
        needed = self._read_by(body)
        sides = {}
        for line in reversed(solves):
            if (slot := self._slot(line.target)) and slot.key in needed - self._written:
                sides[line] = self._sides(line)
                needed |= self._read_by(sides[line][0])
        self._scope.typed(library_word("is_changed", self._original.file))
        self._replaced[key_of("is_changed", self._original)] = ONE
        self._hold(needed, lines)
        for line in (line for line in solves if line in sides):
            self._solve(line, *sides[line])
        return self._replaced

    def _slot(self, word: tree.Name) -> Slot | None:
        if not isinstance(self._original.find(word), e.ValueEntry | e.UnknownEntry):
            return None
        slot = self._reader.slot_of(word, self._scope)
        return slot if isinstance(slot, Slot) else None

    def _reads(self, key: str) -> list[str]:
        return self._defined[key].names_read if key in self._defined else []

    def _read_by(self, node: Node) -> set[str]:
        return set(reachable(referenced_names(node), self._reads))

    def _sides(self, line: events.Solves) -> tuple[Node, Node]:
        equation = line.equation
        assert isinstance(equation, tree.Comparison) and isinstance(equation.left, tree.Call)
        return self._scope.number(equation.left.arguments[0]).node, self._scope.number(equation.right).node

    def _hold(self, needed: set[str], lines: list[tree.Syntax]) -> None:
        """What events set stays as it was, and each account goes on from what it holds at the change."""
        for line in (x for x in lines if isinstance(x, events.Becomes | events.Solves)):
            entry = self._original.find(line.target)
            if entry and entry.key in needed and (slot := self._slot(line.target)) and not slot.arity:
                self._replaced.setdefault(slot.key, Ref(slot.key, ()))
        reaches = cache(lambda key: set(reachable(self._reads(key), self._reads)))
        for key in sorted(needed & self._defined.keys()):
            value = self._defined[key]
            is_account = value.parameters == (M,) and key in reaches(key) and not value.is_monthly
            if is_account and key.startswith(self._original.prefix) and self._runs_forward(key):
                self._replaced[self._carried(key)] = abstract(M, Ref(key, (M,)))

    def _runs_forward(self, key: str) -> bool:
        value = self._defined[key]
        return any(sub(M, ONE) in node.arguments for node in _references(value.body))

    def _carried(self, key: str) -> str:
        """The name that stands for the account up to the change."""
        earlier, value = f"{key}:earlier", self._defined[key]
        if earlier not in self._defined:
            is_changed, at = (Ref(key_of(x, self._original), ()) for x in ("is_changed", "changed_at"))
            self._defined[earlier] = replace(value, key=earlier, body=ZERO)
            is_past = op("and", is_changed, op("<=", M, at))
            self._defined[key] = replace(value, body=if_(is_past, Ref(earlier, (M,)), value.body))
        return earlier

    def _solve(self, line: events.Solves, measure: Node, goal: Node) -> None:
        """The libraries' equations are linear, so two trials give the unknown."""
        slot = self._slot(line.target)
        assert slot
        key, old = (
            (self._carried(slot.key), Ref(slot.key, (self._at,)))
            if slot.arity
            else (slot.key, Ref(slot.key, ()))
        )

        def bound(figure: Node) -> dict[str, Node]:
            return {**self._replaced, key: Lambda(figure) if slot.arity else figure}

        def gap(figure: Node) -> Node:
            return sub(With(tuple(bound(figure)), tuple(bound(figure).values()), measure), goal)

        step = const(100 if slot.unit == units.MONEY else 1)
        slope = sub(gap(add(old, step)), gap(old))
        self._replaced = bound(if_(op("=", slope, ZERO), old, sub(old, op("/", mul(step, gap(old)), slope))))


def _references(node: Node) -> list[Ref]:
    return [part for part in descendants(node) if isinstance(part, Ref)]


def key_of(name: str, namespace: Namespace) -> str:
    entry = namespace.find(library_word(name, namespace.file))
    return entry.key if entry else ""


def is_changed_tariff(namespace: Namespace) -> bool:
    lines = (line for file in namespace.files if is_standard_library(file.source) for line in file.statements)
    return any(isinstance(line, tree.Companion) and line.purpose.key == "change" for line in lines)
