"""The inputs and values that a model gains with its history. All of them are plain numbers."""

from dataclasses import replace

from tariffdsl.base.diagnostics import Span
from tariffdsl.model import build, units
from tariffdsl.model.build import const, op
from tariffdsl.model.nodes import ONE, ZERO, Label, Node, Ref
from tariffdsl.model.tariff import Definition, Input, Model


class Additions:
    def __init__(self, span: Span) -> None:
        self._span = span
        self.inputs: dict[str, Input] = {}
        self.values: dict[str, Definition] = {}

    def input(self, name: str, unit: units.Unit = units.NUMBER, whole: bool = False, default: int = 0) -> Ref:
        is_whole = whole or not unit.is_numeric
        kind = "integer" if is_whole else "money" if unit == units.MONEY else "number"
        unit = unit if kind == "money" else units.NUMBER
        self.inputs[name] = Input(
            name, name, self._span, kind, unit, "", "", (), (), None, None, const(default)
        )
        return Ref(name, ())

    def value(self, name: str, body: Node, span: Span | None = None) -> str:
        self.values[name] = Definition(name, name, span or self._span, units.NUMBER, (), body)
        return name

    def joined_to(self, model: Model) -> Model:
        return replace(
            model,
            # They come first, since a default may read a value that is held.
            inputs=(*self.inputs.values(), *model.inputs),
            outputs=(*model.outputs, *self.values),
            definitions={**model.definitions, **self.values},
        )


def as_figure(node: Node, unit: units.Unit, labels: tuple[str, ...] = ()) -> Node:
    """A condition as 1 or 0, and an alternative as its position among the `labels`."""
    if unit == units.CONDITION:
        return build.if_(node, ONE, ZERO)
    if not unit.labels:
        return node
    *earlier, _ = labels or sorted(unit.labels)
    tests = [op("=", node, Label(label)) for label in earlier]
    return build.cases(tests, [const(at) for at in range(len(earlier))], const(len(earlier)))


def from_figure(figure: Node, unit: units.Unit, labels: tuple[str, ...] = ()) -> Node:
    if unit == units.CONDITION:
        return op("=", figure, ONE)
    if not unit.labels:
        return figure
    *earlier, last = labels or sorted(unit.labels)
    tests = [op("=", figure, const(at)) for at in range(len(earlier))]
    return build.cases(tests, [Label(label) for label in earlier], Label(last))
