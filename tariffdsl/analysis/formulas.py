"""What can be known about a model's formulas without calculating a contract."""

from functools import cache

from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.graph import reachable
from tariffdsl.model.inequalities import Facts
from tariffdsl.model.nodes import Node
from tariffdsl.model.size import Sizes
from tariffdsl.model.tariff import Model, Series
from tariffdsl.model.walk import bottom_up, descendants, referenced_names

_WHOLE_RESULTS = {*build.COMPARISONS, "and", "or", "not", "floor", "ceil"}
_KEEP_WHOLE = {"+", "-", "*", "neg", "min", "max", "abs"}
_PARTIAL = {"^", "exp", "log", "sqrt"}
_MOST_INLINED = 200


class Analysis:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.inputs = {item.key: item for item in model.inputs}
        self._fractional = self._fractional_definitions()
        self.is_whole = cache(lambda node: self._whole(node, self._fractional))
        self._reads = model.names_read
        self._sizes = Sizes()
        self._expanding: set[str] = set()
        self._expand = bottom_up(self._inline_whole)
        self.general_facts = Facts(self.is_whole, self._expand)
        # Validation has established these before any value is calculated.
        self.facts = self.general_facts.given(
            *self._input_ranges(), *(rule.condition for rule in model.requirements)
        )

    def reached(self, *nodes: Node) -> list[str]:
        """The inputs and definitions that the formulas read, directly or not."""
        return reachable(referenced_names(*nodes), self._reads)

    def inputs_read(self, *nodes: Node) -> list[str]:
        reached = set(self.reached(*nodes))
        return [key for key in self.inputs if key in reached]

    def constant(self, node: Node) -> n.Const | None:
        while isinstance(node, n.Ref) and not node.arguments and node.name in self.model.definitions:
            node = self.model.definitions[node.name].body
        return node if isinstance(node, n.Const) else None

    def may_fail(self, node: Node, trusted: frozenset[str] = frozenset()) -> bool:
        """Whether the formula can be an error for some contract, if the trusted definitions are not."""
        definitions = self.model.definitions
        names = reachable(referenced_names(node), lambda key: () if key in trusted else self._reads(key))
        read = [definitions[name] for name in names if name in definitions and name not in trusted]
        return any(definition.first for definition in read) or any(
            self._fails_itself(part) for part in descendants(node, *(definition.body for definition in read))
        )

    def _fails_itself(self, node: Node) -> bool:
        if isinstance(node, n.Op) and node.operator == "/":
            return self.constant(node.operands[1]) in (None, n.ZERO)
        if isinstance(node, n.Op):
            return node.operator in _PARTIAL
        return not isinstance(node, n.Const | n.Label | n.Var | n.Bound | n.Ref | n.Cases)

    def _input_ranges(self) -> list[Node]:
        ranges = []
        for item in self.model.inputs:
            value = n.Ref(item.key, ())
            low = item.low or (build.const(min(item.listed)) if item.listed else None)
            high = item.high or (build.const(max(item.listed)) if item.listed else None)
            ranges += [build.op(sign, value, bound) for sign, bound in ((">=", low), ("<=", high)) if bound]
        return ranges

    def _inline_whole(self, node: Node) -> Node:
        definition = (
            self.model.definitions.get(node.name) if isinstance(node, n.Ref) and not node.arguments else None
        )
        if definition is None or not self.is_whole(node) or definition.key in self._expanding:
            return node
        if not isinstance(definition.body, n.Const | n.Ref | n.Op):
            return node
        self._expanding.add(definition.key)
        body = self._expand(definition.body)
        self._expanding.discard(definition.key)
        # a = b + b, b = c + c, … would double with each step.
        return body if self._sizes.of(body).operations <= _MOST_INLINED else node

    def _fractional_definitions(self) -> set[str]:
        fractional = {key for key, item in self.inputs.items() if not item.is_whole}
        while found := {
            key
            for key, definition in self.model.definitions.items()
            if key not in fractional and not self._whole(definition.body, fractional)
        }:
            fractional |= found
        return fractional

    def _series(self, row: n.Ref) -> Series | None:
        return self.inputs[row.name].series if row.name in self.inputs else None

    def _whole(self, root: Node, fractional: set[str]) -> bool:
        pending, seen = [root], set()
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            match node:
                case n.Const(value) if value.denominator == 1:
                    pass
                case n.Ref(name, _) if name not in fractional:
                    pass
                case n.SeriesEntry(row, _) if (series := self._series(row)) and series.is_whole:
                    pass
                case n.Var(_, True) | n.Bound() | n.Label() | n.Fail() | n.Invalid() | n.LastYear():
                    pass
                case n.Op("round", (_, n.Const(digits))) if digits <= 0:
                    pass
                case n.Op(operator, _) if operator in _WHOLE_RESULTS:
                    pass
                case n.Op(operator, operands) if operator in _KEEP_WHOLE:
                    pending.extend(operands)
                case n.Cases(_, values, otherwise):
                    pending.extend((*values, otherwise))
                case n.Over(term=n.Lambda(body)) | n.With(body=body):
                    pending.append(body)
                case _:
                    return False
        return True
