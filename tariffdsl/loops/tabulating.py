"""Decides which steps are tabulated by shape, and which outputs are scaled from such tables."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.loops.proportion import Other, Power, Powers
from tariffdsl.loops.shapes import LOOPS, Shapes
from tariffdsl.loops.steps import Plan, RollBack, Shape, Step
from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import LastYear, Lookup, Op, Root
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.walk import descendants, referenced_names

_MOST_KEYS = 12
_MOST_AMOUNTS = 3
_DECIDING = (*COMPARISONS, "/", "^", "sqrt", "log")
# With more shapes than contracts, a table saves nothing on a formula that has no loop.
_MOST_SCALED_SHAPES = 1_000_000


def tabulated(model: Model, steps: Sequence[Step], unshared: Collection[str]) -> Plan:
    """The steps are in dependency order. The `unshared` ones read a recursion while it is under way."""
    analysis = Analysis(model)
    tables = _Tables(analysis, steps, unshared)
    shaped = tuple(
        replace(step, shape=shape)
        if (shape := tables.shapes.get(step.definition.key))
        else replace(step, commuted=False)
        for step in steps
    )
    return Plan(model, shaped, {key: tables.amount for key in model.outputs if tables.may_scale(key)})


class _Tables:
    def __init__(self, analysis: Analysis, steps: Sequence[Step], unshared: Collection[str]) -> None:
        self._model, self._keys = analysis.model, Shapes(analysis)
        self.amount, self._powers = _best_amount(analysis)
        self.shapes: dict[str, Shape] = {}
        self._first_with: dict[object, str] = {}
        self._looping: set[str] = set()
        for step in steps:
            key = step.definition.key
            members = step.recursion.members if step.recursion else ()
            is_loop = bool(members) or not self._keys.kinds(key).isdisjoint(LOOPS)
            loops = is_loop or not self._looping.isdisjoint(step.definition.names_read)
            if key not in unshared and (shape := self._shape(step, loops)):
                self.shapes[key] = shape
            # A helper's loop is over once it has its table, which it always gets.
            if loops and not (step.is_helper and key in self.shapes):
                self._looping.add(key)
        self._reads_scaled = cache(self._is_or_reads_scaled)
        self._is_steady = cache(self._has_no_jump)

    def _shape(self, step: Step, loops: bool) -> Shape | None:
        definition = step.definition
        members = step.recursion.members if step.recursion else (definition.key,)
        is_costly = step.recursion or self._keys.reaches(definition.key, (*LOOPS, Lookup))
        # A search is slow to give up on the impossible shapes that a table has among the others.
        searches = (
            isinstance(definition.body, Root)
            if step.is_helper
            else self._keys.reaches(definition.key, (Root,))
        )
        if not is_costly or searches:
            return None
        keys = self._keys.keys(*nodes_of(definition))
        if len(keys) + len(definition.parameters) > _MOST_KEYS:
            return None
        if not all(parameter.whole for parameter in definition.parameters):
            return None
        whole, levels = (
            tuple(key for key in keys if key != self.amount and self._keys.has_levels(key) is wanted)
            for wanted in (False, True)
        )
        if self.amount not in keys and step.commuted and isinstance(rows := definition.body, RollBack):
            others = definition.parameters[len({*rows.first.free, *rows.last.free}) :]
            like = self._first_with.setdefault((rows.carry, whole, levels, others), definition.key)
            return Shape(whole, levels, loops, like="" if like == definition.key else like)
        if self.amount not in keys:
            return Shape(whole, levels, loops)
        if not loops and self._keys.count_of(key for key in keys if key != self.amount) > _MOST_SCALED_SHAPES:
            return None
        # Without a table of rates the figures are often round, and scaling would turn 100 into 99.999….
        if not self._keys.reaches(definition.key, (Lookup,)):
            return None
        if step.is_helper or any(self._powers.get(key) not in (0, 1, Other.ZERO) for key in members):
            return None
        return Shape(whole, levels, loops, self.amount, int(self._powers[definition.key] != 0))

    def _is_scaled(self, key: str) -> bool:
        return key in self.shapes and bool(self.shapes[key].per)

    def _is_or_reads_scaled(self, key: str) -> bool:
        return any(map(self._is_scaled, reachable([key], self._model.names_read)))

    def may_scale(self, output: str) -> bool:
        """Scaling changes the last digits, which must not decide a condition or an error."""
        found = reachable([output], lambda key: () if self._is_scaled(key) else self._model.names_read(key))
        return self._reads_scaled(output) and all(map(self._is_steady, found))

    def _has_no_jump(self, key: str) -> bool:
        definition = self._model.definitions.get(key)
        if definition is None or self._is_scaled(key):
            return True
        for node in descendants(*nodes_of(definition)):
            if isinstance(node, Op) and node.operator in _DECIDING:
                deciding = node.operands[1:] if node.operator == "/" else node.operands
            else:
                deciding = node.children if isinstance(node, LastYear) else ()
            # A fractional parameter may be given a scaled value.
            if any(not variable.whole for part in deciding for variable in part.free):
                return False
            if any(map(self._reads_scaled, referenced_names(*deciding))):
                return False
        return True


def _best_amount(analysis: Analysis) -> tuple[str, dict[str, Power]]:
    """The money input to which most outputs are proportional, and each definition's power of it."""
    amounts = [key for key, item in analysis.inputs.items() if item.kind == "money"]
    found = [(key, Powers(analysis, key).of) for key in amounts[:_MOST_AMOUNTS]]
    outputs = analysis.model.outputs
    return max(found, key=lambda pair: sum(pair[1].get(key) == 1 for key in outputs), default=("", {}))
