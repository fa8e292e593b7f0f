"""Finds the keys on which a formula depends, by which it can be tabulated."""

import math
from collections.abc import Iterable
from functools import cache

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.loops.steps import RollBack
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import Const, LastYear, Lookup, Node, Op, Over, PresentValue, Ref, Root
from tariffdsl.model.tariff import nodes_of
from tariffdsl.model.walk import descendants, referenced_names

# The runtime tabulates a loop for all of this many shapes at once.
MOST_SHAPES = 40_000
# How many values a portfolio is expected to have of an age or a term, and of a rate or a date.
_USUAL_SPAN = 50
_USUAL_LEVELS = 2
LOOPS = (PresentValue, RollBack, Over, LastYear, Root)


class Shapes:
    """A key is an input, or a value that stands between a formula and a rate or date.

    So where the interest is set by the date of conclusion, the key is the interest, which takes few values.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._model = analysis, analysis.model
        self._position = {key: at for at, key in enumerate((*analysis.inputs, *analysis.model.definitions))}
        self._is_key = cache(self._stands_for_wide_inputs)
        self._reached = cache(lambda key: reachable([key], self._model.names_read))
        self._keys_of = cache(self._keys_behind)
        self.kinds = cache(self._kinds)

    def keys(self, *nodes: Node) -> list[str]:
        found = {key for name in referenced_names(*nodes) for key in self._keys_of(name)}
        keys = sorted(found, key=self._position.__getitem__)
        for key in reversed([key for key in keys if key in self._model.definitions]):
            if self._follows_from(key, set(keys) - {key}):
                keys.remove(key)
        return keys

    def has_levels(self, key: str) -> bool:
        """Whether the key is a rate, an amount or a date, and not a small whole number."""
        item = self._analysis.inputs.get(key) or self._model.definitions[key]
        return item.unit.kind in ("date", "money") or not self._analysis.is_whole(Ref(key, ()))

    def count(self, *nodes: Node, arguments: Iterable[Node] = ()) -> float:
        """A guess at the number of shapes in a portfolio; infinite with an amount or a series."""
        keys, variables = self.keys(*nodes), frozenset().union(*(node.free for node in nodes))
        if any(self._is_money(key) or self.is_series(key) for key in keys) or not all(
            variable.whole for variable in variables
        ):
            return math.inf
        further = [
            argument
            for argument in arguments
            if not isinstance(argument, Const) and not (isinstance(argument, Ref) and argument.name in keys)
        ]
        return self.count_of(keys) * math.pow(_USUAL_SPAN, len(variables) + len(further))

    def count_of(self, keys: Iterable[str]) -> int:
        return math.prod(map(self._span, keys))

    def reaches(self, key: str, kinds: tuple[type, ...]) -> bool:
        """Whether the definition, or one that it reads, has a node of these kinds."""
        return any(not self.kinds(name).isdisjoint(kinds) for name in self._reached(key))

    def is_slow_by_step(self, key: str) -> bool:
        """Whether a monthly value takes a power or the like in each month."""
        definitions = (self._model.definitions.get(name) for name in self._reached(key))
        nodes = descendants(*(x.body for x in definitions if x and x.is_monthly))
        return self._model.definitions[key].is_monthly and any(
            isinstance(node, Op) and node.operator in ("^", "exp", "log") and node.free for node in nodes
        )

    def _kinds(self, key: str) -> frozenset[type]:
        return frozenset(map(type, descendants(*nodes_of(self._model.definitions.get(key)))))

    def is_series(self, key: str) -> bool:
        """Its entries change from call to call, and a table outlasts the call."""
        return key in self._analysis.inputs and self._analysis.inputs[key].series is not None

    def _is_money(self, key: str) -> bool:
        return key in self._analysis.inputs and self._analysis.inputs[key].kind == "money"

    def _span(self, key: str) -> int:
        item = self._analysis.inputs.get(key)
        if self.has_levels(key):
            return _USUAL_LEVELS
        if item and (item.choices or item.listed):
            return max(2, len(item.choices or item.listed))
        if item and isinstance(item.low, Const) and isinstance(item.high, Const):
            return max(2, min(int(item.high.value - item.low.value) + 1, _USUAL_SPAN))
        return _USUAL_SPAN

    def _keys_behind(self, name: str) -> list[str]:
        found = reachable([name], lambda key: () if self._is_key(key) else self._model.names_read(key))
        return [key for key in found if self._is_key(key)]

    def _stands_for_wide_inputs(self, key: str) -> bool:
        definition = self._model.definitions.get(key)
        if definition is None:
            return key in self._analysis.inputs
        if definition.parameters:
            return False
        inputs = [name for name in self._reached(key) if name in self._analysis.inputs]
        wide = [name for name in inputs if self.has_levels(name)]
        if not wide or any(map(self._is_money, wide)) or self.reaches(key, (*LOOPS, Lookup)):
            return False
        return len(wide) == len(inputs) or not self.has_levels(key)

    def _follows_from(self, key: str, others: set[str]) -> bool:
        found = reachable([key], lambda name: () if name in others else self._model.names_read(name))
        return all(name in others for name in found if name in self._analysis.inputs)
