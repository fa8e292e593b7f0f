"""Replaces each value in a state by reads of yearly recursions, which equal flows share."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import TypeVar

from tariffdsl.analysis.factoring import is_ahead, weighted_by_state, weighted_terms
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.loops.states.backward import Backward
from tariffdsl.loops.states.durations import Cutoffs
from tariffdsl.loops.states.forward import Forward
from tariffdsl.loops.states.sequences import Sequences
from tariffdsl.model import build, units
from tariffdsl.model.build import const, if_, mul, op
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import ONE, ZERO, Const, Label, Lambda, M, Node, Op, Var
from tariffdsl.model.simplify import in_dependency_order, only_needed
from tariffdsl.model.states import DURATION, InState, StateMean, StateValue
from tariffdsl.model.tariff import Definition, Model, nodes_of, with_nodes
from tariffdsl.model.walk import abstract, apply, bottom_up, descendants, free_in_order, fresh, substitute

_Shared = TypeVar("_Shared", bound=InState)


def with_states_as_recursions(model: Model) -> Model:
    formulas = (*nodes_of(model), *nodes_of(tuple(model.definitions.values())))
    if not any(isinstance(node, InState) for node in descendants(*formulas)):
        return model
    expansion = _Expansion(model)
    for key in (key for group in in_dependency_order(model) for key in group):
        expansion.definitions[key] = with_nodes(
            model.definitions[key], expansion.inside(model.definitions[key])
        )
    contract = Definition("contract", "contract", model.span, units.NUMBER, (), ZERO)
    model = with_nodes(model, expansion.inside(contract))
    return only_needed(replace(model, definitions=expansion.finished()))


class _Expansion:
    def __init__(self, model: Model) -> None:
        self.definitions, self._analysis = dict(model.definitions), Analysis(model)
        self._solved = frozenset(key for key, value in model.definitions.items() if value.is_solved)
        self._cutoffs = Cutoffs(self.definitions, self._analysis, DURATION)
        self._backward: dict[Node, tuple[Backward, Sequences]] = {}
        self._forward: dict[Node, tuple[Forward, Sequences, dict[Node, None]]] = {}

    def inside(self, owner: Definition) -> Callable[[Node], Node]:
        self._owner = owner
        return bottom_up(self._expanded)

    def finished(self) -> dict[str, Definition]:
        for _, sequences, ends in self._forward.values():
            sequences.end_at(reduce(lambda left, right: op("max", left, right), ends))
        return self.definitions

    def _expanded(self, node: Node) -> Node:
        if isinstance(node, StateValue):
            year, duration = fresh("m"), fresh("duration")
            terms = weighted_by_state(apply(node.amount, year, duration), self._is_safe, year, duration)
            return build.total(
                self._value(node.paying(abstract(year, abstract(duration, weight))), factor)
                for weight, factor in terms.items()
                if factor is not ZERO
            )
        return self._mean(node) if isinstance(node, StateMean) else node

    def _value(self, node: StateValue, factor: Node) -> Node:
        flow, passed = _with_parameters(node.flow)
        if flow not in self._backward:
            sequences = self._sequences(node, tuple(passed), flow.last_payday)
            self._backward[flow] = Backward(flow, sequences, self._cutoffs), sequences
        backward, sequences = self._backward[flow]
        tests = {state: op("=", node.state, Label(state)) for state in flow.chain.states}
        tests = {state: test for state, test in tests.items() if test is not ZERO}
        values = [backward.value(state, node.duration, node.at) for state in tests]
        sequences.complete()
        value = build.cases(list(tests.values()), [substitute(x, passed) for x in values], ZERO)
        ahead = is_ahead(node)
        parts = ahead.operands if isinstance(ahead, Op) and ahead.operator == "and" else (ahead,)
        is_open = build.all_of(part for part in parts if not self._analysis.facts.implies(part))
        # An amount that is never paid may be undefined.
        if not self._is_safe(factor):
            return if_(is_open, build.scaled(factor, value), ZERO)
        return build.scaled(factor, if_(is_open, value, ZERO))

    def _is_safe(self, factor: Node) -> bool:
        return not self._analysis.may_fail(factor, self._solved)

    def _mean(self, node: StateMean) -> Node:
        amount = apply(node.amount, node.reached, duration := fresh("duration"))
        if amount is ZERO:
            return ZERO
        start, passed = _with_parameters(node.changed(paid_in="", amount=Lambda(Lambda(ZERO)), reached=ZERO))
        if start not in self._forward:
            sequences = self._sequences(node, tuple(passed), ZERO)
            self._forward[start] = Forward(start, sequences, self._cutoffs), sequences, {}
        forward, sequences, ends = self._forward[start]
        ends[self._latest(node.reached) or const(most_steps(node.chain.is_monthly))] = None
        terms = []
        for varying, fixed in weighted_by_state(amount, self._is_safe, *amount.free).items():
            # Left outside, an amount of money keeps the rest fit for a table by shape.
            outer, inner = (fixed, ONE) if self._is_safe(fixed) else (ONE, fixed)
            for weight, factor in weighted_terms(varying, duration).items():
                part = _by_duration(mul(mul(inner, factor), weight), duration)
                terms.append(mul(outer, forward.mean(node.paid_in, part, node.reached)))
        value = build.total(terms)
        sequences.complete()
        return if_(op(">=", node.reached, node.at), substitute(value, passed), ZERO)

    def _latest(self, anniversary: Node) -> Node | None:
        """How far it goes in the owner's years, if that is plain to see."""
        match anniversary:
            case Op("-", (left, Const(value))) if value >= 0:
                return self._latest(left)
            case _ if not anniversary.free:
                return anniversary
            case Op("*", (Const(value) as factor, right)) if value > 0:
                return (latest := self._latest(right)) and mul(factor, latest)
            case Op("+" | "max" | "min" as operator, (left, right)):
                first, second = self._latest(left), self._latest(right)
                return first and second and op(operator, first, second)
        last = self._owner.last
        return last if anniversary is M and last and not last.free else None

    def _sequences(self, node: InState, parameters: tuple[Var, ...], last: Node) -> Sequences:
        key = f"states {len(self._backward) + len(self._forward)}"
        return Sequences(self.definitions, key, self._owner.span, parameters, last, node.chain.is_monthly)


def _by_duration(formula: Node, duration: Var) -> Callable[[Node], Node]:
    return lambda years: substitute(formula, {duration: years})


def _with_parameters(node: _Shared) -> tuple[_Shared, dict[Var, Node]]:
    """The node with its variables renamed in a fixed way, and what each new name stands for."""
    passed: dict[Var, Node] = {
        Var(f"{old.stem}#{at}s", old.whole): old for at, old in enumerate(free_in_order(node))
    }
    renamed = substitute(node, {old: new for new, old in passed.items() if isinstance(old, Var)})
    assert isinstance(renamed, type(node))
    return renamed, passed
