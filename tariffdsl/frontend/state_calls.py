"""The built-in functions that value flows, on a basis with states."""

from collections.abc import Callable
from dataclasses import replace

from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.frontend import builtins
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.flows import SURVIVAL
from tariffdsl.frontend.scope import BROKEN, Scope, Time, Typed, mismatch
from tariffdsl.frontend.state_flows import Standing, StateFlows, yearly_states
from tariffdsl.frontend.state_past import TIMES
from tariffdsl.frontend.transitions import Transitions
from tariffdsl.model import build, units
from tariffdsl.model.build import if_, op, sub
from tariffdsl.model.nodes import ONE, ZERO, Const, Invalid, Label, Node
from tariffdsl.syntax import tree

_OF_A_MOMENT = ("pv", "probability", "expected_value")


class StateCall:
    def __init__(self, call: Call, transitions: Transitions) -> None:
        self.call, self.scope, self.transitions = call, call.scope, transitions
        self.flows = StateFlows(transitions, call.scope, call.syntax.span)
        self._monthly, self._time = transitions.graph.monthly, builtins.basis_and_time(call)[1]

    def value(self) -> Typed:
        if self._time.monthly and not self._monthly:
            raise yearly_states("this is a month", self.call.keyword("at").span)  # type: ignore[union-attr]
        if self._monthly and not self._time.monthly and self.call.name not in _OF_A_MOMENT:
            message = "this takes a year as one step, but the states change by the month"
            remedy = "Read it 'at month' or 'at 12 * m'. A library for yearly states does not fit."
            return Typed(
                Invalid(self.scope.located(Diagnostic(message, remedy, self.call.syntax.span))), units.UNKNOWN
            )
        return STATE_FUNCTIONS[self.call.name](self)

    def _arguments(self, least: int, most: int) -> tuple[list[tree.Syntax], Node]:
        return self.call.plain(
            least, most, "on", "at", "in"
        ), self._time.month if self._monthly else self._time.node

    def _standing(self, at: Node) -> Standing:
        """As the argument `in` says, or else as the contract is at that anniversary."""
        stay = self.call.keyword("in")
        if isinstance(stay, tree.Stay):
            return Standing(self._state(stay.state), self._duration(stay.duration), at)
        first = Label(self.transitions.graph.first)
        if at is ZERO:
            return Standing(first, ZERO, at)
        state, since = self.transitions.contracts_state()
        has_entered = op(">=", at, since)
        return Standing(if_(has_entered, state, first), if_(has_entered, sub(at, since), at), at)

    def _state(self, formula: tree.Syntax) -> Node:
        graph = self.transitions.graph
        if isinstance(formula, tree.Name) and formula.key not in self.scope.local:
            if formula.key in graph.states:
                return Label(formula.key)
            if not self.scope.namespace.find(formula) and formula.key != "first_state":
                raise TariffError(
                    [] if self.scope.namespace.may_be_unparsed(formula) else [graph.unknown(formula)]
                )
        value = self.scope.typed(formula)
        if value.unit != units.UNKNOWN and not (
            value.unit.labels and value.unit.labels <= graph.states.keys()
        ):
            raise mismatch(value, "a state", f"Name one of: {', '.join(graph.states)}.", formula.span)
        if value is BROKEN:
            raise TariffError([])
        return value.node

    def _duration(self, formula: tree.Syntax | None) -> Node:
        if formula is None:
            return ZERO
        duration = self.scope.step(formula, self._monthly)
        if isinstance(duration, Const) and duration.value < 0:
            raise error("a duration cannot be negative", "It is 0 on entering the state.", formula.span)
        message = f"the duration at {formula.span.label} is {{}}, but cannot be negative; guard it with 'if'"
        return build.require(duration, op(">=", duration, ZERO), message, duration)

    def _event(self, formula: tree.Syntax) -> str:
        if isinstance(formula, tree.Name) and formula.key in self.transitions.graph.states:
            return formula.key
        return builtins.event_of(formula, self.call)

    def _at_anniversary(self) -> Typed:
        (formula,), time = self._arguments(1, 1)
        method = self.flows.present_value if self.call.name == "pv" else self.flows.due
        value = method(self.scope.as_flows(formula), self._standing(time))
        return builtins.not_before_issue(value, self._time, self.call)

    def _expected_claims(self) -> Typed:
        (formula,), year = self._arguments(1, 1)
        value = self.flows.expected_claims(self.scope.as_flows(formula), self._standing(sub(year, ONE)))
        return builtins.not_before_issue(value, self._time, self.call)

    def _chance_of(self) -> Typed:
        (event,), year = self._arguments(1, 1)
        return self.flows.chance_of(self._event(event), self._standing(sub(year, ONE)))

    def _due_on(self) -> Typed:
        (formula, paid), year = self._arguments(2, 2)
        if (event := self._event(formula)) == SURVIVAL:
            raise error("survival is no event that ends a state", "Use due(…).", formula.span)
        return self.flows.due_on(event, self.scope.as_flows(paid), self._standing(sub(year, ONE)))

    def _seen_from(self) -> tuple[tree.Syntax, Standing, Node]:
        (formula, *known), time = self._arguments(1, 2)
        start = (
            Time(self.scope.step(known[0], self._time.monthly), self._time.monthly) if known else Time(ZERO)
        )
        return formula, self._standing(start.month if self._monthly else start.node), time

    def _expected_payments(self) -> Typed:
        formula, known, time = self._seen_from()
        return self.flows.expected_payments(self.scope.as_flows(formula), known, time)

    def _names_a_state(self, formula: tree.Syntax, scope: Scope) -> bool:
        is_bare = isinstance(formula, tree.Name) and formula.key not in scope.local
        return (is_bare and not scope.namespace.find(formula)) or bool(scope.typed(formula).unit.labels)  # type: ignore[arg-type]

    def _mean(self) -> Typed:
        formula, known, time = self._seen_from()

        def value(state: str, duration: Node) -> Typed:
            scope = self.scope.at_step(self._time.node, self._time.monthly)
            scope = replace(scope, duration=duration).assuming(op(">=", time, known.at))
            if self.call.name == "expected_value":
                read = scope.number(formula)
            elif self._names_a_state(formula, scope):
                return Typed(if_(op("=", self._state(formula), Label(state)), ONE, ZERO), units.NUMBER)
            else:
                read = Typed(if_(scope.condition(formula), ONE, ZERO), units.NUMBER)
            since, facts = sub(time, duration), TIMES.given(op(">=", duration, ZERO))
            node = self.transitions.in_state(
                read.node,
                state,
                since,
                known.at,
                lambda x: x.plainly_precedes(since, time, facts),
                formula.span,
            )
            return Typed(node, read.unit)

        return self.flows.mean(value, known, time)


STATE_FUNCTIONS: dict[str, Callable[[StateCall], Typed]] = {
    **dict.fromkeys(("pv", "due"), StateCall._at_anniversary),
    **dict.fromkeys(("probability", "expected_value"), StateCall._mean),
    "expected_claims": StateCall._expected_claims,
    "chance_of": StateCall._chance_of,
    "due_on": StateCall._due_on,
    "expected_payments": StateCall._expected_payments,
}
