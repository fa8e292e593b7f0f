"""Decides which steps are tabulated by shape, and which outputs are scaled from such tables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import TypeAlias

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.scaling import Growth, Power, Scaling
from tariffdsl.loops.form import Options, Shape
from tariffdsl.loops.shapes import LOOPS, Shapes
from tariffdsl.loops.steps import RollBack, Step
from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import LastYear, Lookup, Op, Over, Root
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.walk import descendants, referenced_names

Amount: TypeAlias = tuple[str, dict[str, Power]]

_MOST_KEYS = 12
_MOST_RATES = 2_000_000
_MOST_AMOUNTS = 3
_DECIDING = (*COMPARISONS, "/", "^", "sqrt", "log")
# With more shapes than contracts, a table saves nothing on a formula that has no loop.
_MOST_SCALED_SHAPES = 1_000_000


def tabulated(
    model: Model, steps: Sequence[Step], amount: Amount, options: Options
) -> tuple[list[Step], set[str]]:
    """The steps, which are in dependency order, with their shapes; and the outputs that may be scaled."""
    tables = _Tables(Analysis(model), steps, amount, options)
    shaped = [replace(step, shape=tables.shapes.get(step.definition.key)) for step in steps]
    return shaped, set(filter(tables.may_scale, model.outputs))


class _Tables:
    def __init__(self, analysis: Analysis, steps: Sequence[Step], amount: Amount, options: Options) -> None:
        self._model, self._keys = analysis.model, Shapes(analysis)
        self.amount, self._powers = amount
        self.shapes: dict[str, Shape] = {}
        self._first_with: dict[object, str] = {}
        self._looping: set[str] = set()
        own_loops = {
            step.definition.key
            for step in steps
            if step.recursion or not self._keys.kinds(step.definition.key).isdisjoint(LOOPS)
        }
        for step in steps if options.tabulate != "nothing" else ():
            key = step.definition.key
            loops = key in own_loops or not self._looping.isdisjoint(step.definition.names_read)
            is_wanted = options.tabulate == "all" or key in own_loops or self._is_rate(step)
            if is_wanted and not step.reads_recursion and (shape := self._shape(step, loops)):
                self.shapes[key] = shape
            # A helper's loop is over once it has its table, which it always gets.
            if loops and not (step.is_helper and key in self.shapes):
                self._looping.add(key)
        if options.tabulate == "loops":
            self._drop_inner_rates(own_loops)
        self._reads_scaled = cache(self._is_or_reads_scaled)
        self._is_steady = cache(self._has_no_jump)

    def _is_rate(self, step: Step) -> bool:
        """A value of few lives that comes straight from tables or powers, such as a rate."""
        definition, key = step.definition, step.definition.key
        return (
            (definition.is_yearly or not self.shapes.keys().isdisjoint(definition.names_read))
            and (self._keys.reaches(key, (Lookup,)) or self._keys.is_slow_by_step(key))
            and not self._keys.reaches(definition.key, (RollBack, Over, Root))
            and self._keys.count(*nodes_of(definition)) <= _MOST_RATES
        )

    def _drop_inner_rates(self, loops: set[str]) -> None:
        """A rate that only tabulated rates read is worked out once for each of their entries anyway."""
        rates = self.shapes.keys() - loops
        outside = (value.names_read for key, value in self._model.definitions.items() if key not in rates)
        for key in rates.difference(self._model.outputs, *outside):
            del self.shapes[key]

    def _shape(self, step: Step, loops: bool) -> Shape | None:
        definition = step.definition
        members = step.recursion.members if step.recursion else (definition.key,)
        is_costly = step.recursion or self._keys.reaches(definition.key, (*LOOPS, Lookup))
        is_costly = is_costly or self._keys.is_slow_by_step(definition.key)
        # A search is slow to give up on the impossible shapes that a table has among the others.
        searches = (
            isinstance(definition.body, Root)
            if step.is_helper
            else self._keys.reaches(definition.key, (Root,))
        )
        if not is_costly or searches:
            return None
        keys = self._keys.keys(*nodes_of(definition))
        if len(keys) + len(definition.parameters) > _MOST_KEYS or any(map(self._keys.is_series, keys)):
            return None
        if not all(parameter.whole for parameter in definition.parameters):
            return None
        whole, levels = (
            tuple(key for key in keys if key != self.amount and self._keys.has_levels(key) is wanted)
            for wanted in (False, True)
        )
        if self.amount not in keys and step.may_commute and isinstance(rows := definition.body, RollBack):
            others = definition.parameters[len({*rows.first.free, *rows.last.free}) :]
            like = self._first_with.setdefault((rows.carry, whole, levels, others), definition.key)
            return Shape(whole, levels, loops, commuted=True, like="" if like == definition.key else like)
        if self.amount not in keys:
            return Shape(whole, levels, loops)
        if not loops and self._keys.count_of(key for key in keys if key != self.amount) > _MOST_SCALED_SHAPES:
            return None
        # Without a table of rates the figures are often round, and scaling would turn 100 into 99.999….
        if not self._keys.reaches(definition.key, (Lookup,)):
            return None
        if step.is_helper or any(self._powers.get(key) not in (0, 1, Growth.ZERO) for key in members):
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


def best_amount(analysis: Analysis) -> Amount:
    """The money input to which most outputs are proportional, and each definition's power of it."""
    amounts = [key for key, item in analysis.inputs.items() if item.kind == "money"]
    found = [(key, Scaling(analysis, (key,)).of) for key in amounts[:_MOST_AMOUNTS]]
    outputs = analysis.model.outputs
    return max(found, key=lambda pair: sum(pair[1].get(key) == 1 for key in outputs), default=("", {}))
