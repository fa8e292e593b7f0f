"""The names that events set. A slice holds each of them as an input."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.spelling import canonical
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.history.additions import Additions, as_figure, from_figure
from tariffdsl.frontend.history.aliases import standing_behind
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import BROKEN, Scope, Slot
from tariffdsl.model import build, units
from tariffdsl.model.build import op
from tariffdsl.model.history import Held
from tariffdsl.model.nodes import ONE, Const, Label, Node, Ref
from tariffdsl.model.tariff import Input, Model
from tariffdsl.syntax import tree


@dataclass(frozen=True)
class Target:
    """`name` is the input that holds it, and `labels` are its alternatives in the order of their codes."""

    name: str
    unit: units.Unit
    labels: tuple[str, ...] = ()

    def figure(self, node: Node) -> Node:
        return as_figure(node, self.unit, self.labels)


def carried_input(key: str) -> str:
    return f"{key} at the last change"


class Holding:
    def __init__(self, model: Model, scope: Scope, reader: FormulaReader, added: Additions) -> None:
        self._scope, self._reader, self._added = scope, reader, added
        self._model, self._inputs = model, {item.key: item for item in model.inputs if not item.series}
        self.held: dict[str, Held] = {}
        self._targets: dict[str, Target] = {}
        self._of_word: dict[tree.Name, Target] = {}
        self._values: dict[str, tuple[Ref, Ref]] = {}

    def target(self, word: tree.Name) -> Target | None:
        """None for a name that a library expects and the tariff lacks."""
        return self._of_word.get(word)

    def hold(self, words: Iterable[tree.Name], at_every_change: Collection[tree.Name]) -> None:
        """What a library says of its value at every change does not hold for a tariff's own formula."""
        slots = {}
        for word in dict.fromkeys(words):
            try:
                if not isinstance(self._scope.namespace.find(word), e.ExpectedEntry):
                    slots[word] = self._slot(word)
            except TariffError as problem:
                self._reader.diagnostics.extend(problem.diagnostics)
        keys = {
            x.key for word, x in slots.items() if not (word in at_every_change and self._is_overridden(word))
        }
        for word, slot in slots.items():
            if slot.key in keys:
                behind = standing_behind(slot.key, self._reader.definitions.defined)
                self._of_word[word] = self._target(slot.key if behind in keys else behind, slot)
        # An input that took a default must not follow the inputs that it was taken from.
        for item in self._inputs.values():
            if item.default and not isinstance(item.default, Const | Label):
                self._target(item.key, Slot(item.key, item.unit, 0))

    def take_over_values(self) -> None:
        """Each held value gives way to its input. This comes last, once `while` has had its say."""
        defined = self._reader.definitions.defined
        for key, (figure, flag) in self._values.items():
            old = defined[key]
            defined[f"{key}:by formula"] = own = replace(old, key=f"{key}:by formula")
            body = build.if_(op("=", flag, ONE), from_figure(figure, old.unit), Ref(own.key, ()))
            defined[key] = replace(old, body=body, is_solved=False)

    def _slot(self, word: tree.Name) -> Slot:
        slot = self._reader.slot_of(word, self._scope)
        if slot is BROKEN:
            raise TariffError([])
        entry = self._scope.namespace.find(word)
        is_series = isinstance(entry, e.InputEntry) and entry.declaration.yearly
        if not isinstance(slot, Slot) or slot.arity > 1 or is_series:
            remedy = "Name an input, a value or an account. For other flows, add a section 'while CONDITION'."
            raise error(f"an event cannot set '{word.text}'", remedy, word.span)
        return slot

    def _is_overridden(self, word: tree.Name) -> bool:
        entry = self._scope.namespace.find(word)
        is_own = entry is not None and not is_standard_library(entry.name.span.source)
        return is_own and is_standard_library(word.span.source)

    def _target(self, key: str, slot: Slot) -> Target:
        if key not in self._targets:
            if key in self._inputs:
                self._targets[key] = self._of_input(self._inputs[key])
            elif slot.arity:
                self._targets[key] = Target(carried_input(key), slot.unit)
            else:
                self._targets[key] = self._of_value(key)
        return self._targets[key]

    def _of_input(self, item: Input) -> Target:
        target = Target(item.name, item.unit, tuple(map(canonical, item.choices)))
        current = self._added.value(f"{item.name} before", target.figure(Ref(item.key, ())))
        self.held[item.name] = Held(item.name, current, item.kind, is_money=item.kind == "money")
        return target

    def _of_value(self, key: str) -> Target:
        value, read = self._reader.definitions.defined[key], Ref(key, ())
        is_whole = value.unit.kind not in ("money", "rate") and Analysis(self._model).is_whole(read)
        figure = self._added.input(f"{key} as held", value.unit, is_whole)
        flag = self._added.input(f"{key} is held", whole=True)
        self._values[key], target = (figure, flag), Target(figure.name, value.unit)
        current = self._added.value(f"{key} before", target.figure(read))
        self.held[figure.name] = Held(value.name, current, flag=flag.name, is_money=value.unit == units.MONEY)
        return target
