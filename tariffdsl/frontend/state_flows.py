"""Cash flows of a contract with states: their present value, and what they pay in a given year."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from tariffdsl.base.diagnostics import Span, TariffError, error
from tariffdsl.frontend import flows
from tariffdsl.frontend.flows import SURVIVAL
from tariffdsl.frontend.scope import Flows, Scope, Time, Typed, common_unit
from tariffdsl.frontend.state_past import TIMES
from tariffdsl.frontend.transitions import Transitions, in_year, yearly
from tariffdsl.model import build, units
from tariffdsl.model.build import add, if_, op, scaled, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Label, Lambda, Node, Payday
from tariffdsl.model.states import Chain, StateMean, StateValue
from tariffdsl.model.walk import abstract, fresh


@dataclass(frozen=True)
class Standing:
    """A contract at the anniversary `at`: its state, which is a choice, and its completed years in it."""

    state: Node
    duration: Node
    at: Node


class StateFlows:
    def __init__(self, transitions: Transitions, scope: Scope, span: Span) -> None:
        self.transitions, self.scope, self.span = transitions, scope, span
        self.states = tuple(transitions.graph.states)

    def present_value(self, paid: Flows, now: Standing) -> Typed:
        return self._total(paid, now.at, lambda flow: self._value(flow, now))

    def due(self, paid: Flows, now: Standing) -> Typed:
        def due_in(flow: flows.Valued, state: str) -> Typed | None:
            if flow.payday is Payday.EXIT or state not in self._states_of(flow):
                return None
            year = add(now.at, ONE) if flow.payday is Payday.START else now.at
            return self._paid_in(flow, state, year, now.duration)

        return self._by_state(now, lambda state: self._total(paid, now.at, lambda x: due_in(x, state)))

    def chance_of(self, event: str, before: Standing) -> Typed:
        """Of the year that follows."""
        return self._by_state(before, lambda state: Typed(self._chance(event, state, before), units.NUMBER))

    def due_on(self, event: str, paid: Flows, before: Standing) -> Typed:
        return self._by_state(before, lambda state: self._due_on(event, paid, state, before))

    def expected_claims(self, paid: Flows, before: Standing) -> Typed:
        def claims(state: str) -> Typed:
            events = (event for event in self.transitions.chances(state) if event != SURVIVAL)
            chances = {event: self._chance(event, state, before) for event in events}
            return self._sum(
                _times(chance, self._due_on(event, paid, state, before))
                for event, chance in chances.items()
                if chance is not ZERO
            )

        return self._by_state(before, claims)

    def expected_payments(self, paid: Flows, known: Standing, anniversary: Node) -> Typed:
        def mean(flow: flows.Valued, state: str) -> Typed:
            year = add(anniversary, ONE) if flow.payday is Payday.START else anniversary
            reached, duration = (
                anniversary if flow.payday is Payday.END else sub(year, ONE),
                fresh("duration"),
            )
            is_paid = op("and", build.between(year, flow.first, flow.last), op(">=", reached, known.at))
            amount = self._amount(flow, state, year, duration, flow.scope.assuming(is_paid))
            if flow.payday is Payday.EXIT:
                chance = in_year(self._chances(flow, state)[flow.event], year, flow.valued_at, duration)
                amount = Typed(scaled(amount.node, chance), amount.unit)
            value = self._mean(self._chain(flow), known, state, reached, abstract(duration, amount.node))
            return Typed(if_(is_paid, value, ZERO), amount.unit)

        return self._total(
            paid, known.at, lambda x: self._sum(mean(x, state) for state in self._states_of(x))
        )

    def mean(self, value: Callable[[str, Node], Typed], known: Standing, anniversary: Node) -> Typed:
        """Of a value by state and duration. Those who have left count as 0."""
        if linear_form(sub(anniversary, known.at)) == {ONE: 1}:
            return self._by_state(known, lambda state: self._sum(self._next_step(value, state, known)))

        def part(state: str) -> Typed:
            amount = value(state, duration := fresh("duration"))
            chain = self.transitions.chain(self._time(known.at).anniversary)
            return Typed(
                self._mean(chain, known, state, anniversary, abstract(duration, amount.node)), amount.unit
            )

        return self._sum(map(part, self.states))

    def _next_step(self, value: Callable[[str, Node], Typed], state: str, known: Standing) -> Iterator[Typed]:
        """It needs no recursion, which inside a flow would run anew for each year and duration."""
        year, valued_at = add(known.at, ONE), self._time(known.at).anniversary
        for event in (SURVIVAL, *self.transitions.graph.targets(state)):
            chance = in_year(self.transitions.chances(state)[event], year, valued_at, known.duration)
            end = value(state, add(known.duration, ONE)) if event == SURVIVAL else value(event, ZERO)
            yield _times(chance, end)

    def _mean(self, chain: Chain, known: Standing, state: str, reached: Node, amount: Lambda) -> Node:
        if amount.body is ZERO:
            return ZERO
        basis, amount = self.transitions.basis.entry.key, Lambda(amount)
        return StateMean(basis, chain, known.state, known.duration, known.at, state, amount, reached)

    def _value(self, flow: flows.Valued, now: Standing) -> Typed:
        return self._sum(self._value_while(flow, state, now) for state in self._states_of(flow))

    def _value_while(self, flow: flows.Valued, state: str, now: Standing) -> Typed:
        if flow.last_payday is ZERO and flow.payday is not Payday.EXIT:
            amount = self._paid_in(flow, state, flow.last, now.duration)
            is_due = op("and", op("=", now.state, Label(state)), op("=", now.at, ZERO))
            return Typed(if_(is_due, amount.node, ZERO), amount.unit)
        year, duration = fresh("m"), fresh("duration")
        still_ahead = op(">=" if flow.payday is Payday.END else ">", year, now.at)
        scope = flow.scope.running(year, flow.first, flow.last).assuming(still_ahead)
        amount, chain = self._amount(flow, state, year, duration, scope), self._chain(flow).towards(state)
        if isinstance(now.state, Label) and now.state.name not in chain.states:
            return Typed(ZERO, amount.unit)
        leaving = self._chances(flow, state)[flow.event] if flow.payday is Payday.EXIT else ZERO
        value = StateValue(
            flow.basis.entry.key,
            chain,
            now.state,
            now.duration,
            now.at,
            state,
            abstract(year, abstract(duration, amount.node)),
            flow.event,
            flow.payday,
            flow.first,
            flow.last,
            abstract(year, scope.reader.discount(flow.basis, year, flow.valued_at, flow.monthly)),
            yearly(leaving, flow.valued_at),
        )
        return Typed(value, amount.unit)

    def _due_on(self, event: str, paid: Flows, state: str, before: Standing) -> Typed:
        year = add(before.at, ONE)

        def parts(flow: flows.Valued) -> Iterator[Typed]:
            if flow.event == event and state in self._states_of(flow):
                yield self._paid_in(flow, state, year, before.duration)
            if event in self.transitions.graph.targets(state):
                yield self._value(flow, Standing(Label(event), ZERO, year))
            elif start := flow.ignored_after(event):
                going_on = self._going_on(flow, event, state, before)
                yield Typed(if_(op(">", year, start), going_on.node, ZERO), going_on.unit)

        return self._total(paid, year, lambda flow: self._sum(parts(flow)))

    def _going_on(self, flow: flows.Valued, cause: str, state: str, before: Standing) -> Typed:
        """For one who left by a decrement that the flow ignores, the year ends as for the others."""
        rates, year = self.transitions.rates(state), add(before.at, ONE)
        causes = list(rates.decrements)
        later = {x: rates.decrements[x] for x in causes[causes.index(cause) + 1 :]} if cause in causes else {}
        chances = replace(rates, decrements=later).ignoring(self._ignored(flow)).chances()
        ends = {target: Standing(Label(target), ZERO, year) for target in rates.moves}
        ends[SURVIVAL] = Standing(Label(state), add(before.duration, ONE), year)
        return self._sum(
            _times(
                in_year(chances[event], year, self._time(year).anniversary, before.duration),
                self._value(flow, end),
            )
            for event, end in ends.items()
        )

    def _chance(self, event: str, state: str, before: Standing) -> Node:
        year = add(before.at, ONE)
        return in_year(
            self.transitions.chances(state).get(event, ZERO),
            year,
            self._time(year).anniversary,
            before.duration,
        )

    def _paid_in(self, flow: flows.Valued, state: str, year: Node, duration: Node) -> Typed:
        inside = build.between(year, flow.first, flow.last)
        amount = self._amount(flow, state, year, duration, flow.scope.assuming(inside))
        return Typed(if_(inside, amount.node, ZERO), amount.unit)

    def _amount(self, flow: flows.Valued, state: str, year: Node, duration: Node, scope: Scope) -> Typed:
        """Whatever it reads is that of a contract in the state in which it is paid."""
        amount = flow.amount(year, replace(scope, duration=duration))
        since = sub(year if flow.payday is Payday.END else sub(year, ONE), duration)
        facts = TIMES.given(op(">=", duration, ZERO), build.between(year, flow.first, flow.last))
        node = self.transitions.in_state(
            amount.node,
            state,
            since,
            flow.valued_at,
            lambda x: x.may_precede(since, facts),
            flow.payment.timed.timing.span,
        )
        return Typed(node, amount.unit)

    def _states_of(self, flow: flows.Valued) -> list[str]:
        """Those in which the flow is paid, or out of which its event leads."""
        graph, timing = self.transitions.graph, flow.payment.timed.timing
        if unknown := [graph.unknown(word) for word in timing.states if word.key not in graph.states]:
            raise TariffError(unknown)
        for word in timing.states if flow.event in graph.states else ():
            if flow.event not in graph.targets(word.key):
                name = f"{word.text} -> {flow.event}"
                raise error(
                    f"there is no transition {name}", f"Add it below 'states': {name} by RATE", word.span
                )
        states = list(dict.fromkeys(word.key for word in timing.states)) or list(self.states)
        states = [x for x in states if flow.payment.only_in is None or x in flow.payment.only_in]
        return [
            x
            for x in states
            if self._chances(flow, x).get(flow.event, ZERO) is not ZERO or flow.event == SURVIVAL
        ]

    def _ignored(self, flow: flows.Valued) -> dict[str, Node]:
        causes = (word.key for word in flow.payment.timed.timing.regardless_of)
        return {cause: flow.ignored_after(cause) or ZERO for cause in causes}

    def _chances(self, flow: flows.Valued, state: str) -> Mapping[str, Node]:
        if ignored := self._ignored(flow):
            return self.transitions.rates(state).ignoring(ignored).chances()
        return self.transitions.chances(state)

    def _chain(self, flow: flows.Valued) -> Chain:
        if self._ignored(flow):
            return self.transitions.chain_of({x: self._chances(flow, x) for x in self.states}, flow.valued_at)
        return self.transitions.chain(flow.valued_at)

    def _by_state(self, standing: Standing, value: Callable[[str], Typed]) -> Typed:
        states = (standing.state.name,) if isinstance(standing.state, Label) else self.states
        values = [value(state) for state in states]
        tests = [op("=", standing.state, Label(state)) for state in states[:-1]]
        *nodes, otherwise = (value.node for value in values)
        node = otherwise if set(nodes) <= {otherwise} else build.cases(tests, nodes, otherwise)
        return Typed(node, self._sum(iter(values)).unit)

    def _total(self, paid: Flows, at: Node, value: Callable[[flows.Valued], Typed | None]) -> Typed:
        valued = list(flows.valued_flows(paid, self.transitions.basis, self._time(at), self.scope))
        if other := next((flow for flow in valued if flow.monthly != self.transitions.graph.monthly), None):
            raise yearly_states("this flow is paid in months", other.payment.timed.timing.span)
        return self._sum(_times(flow.payment.factor, part) for flow in valued if (part := value(flow)))

    def _time(self, at: Node) -> Time:
        return Time(at, self.transitions.graph.monthly)

    def _sum(self, parts: Iterator[Typed]) -> Typed:
        unit, terms = units.PLAIN, []
        for part in parts:
            unit = common_unit(unit, part.unit, "add flows of", self.span)
            terms.append(part.node)
        return Typed(build.total(terms), unit)


def yearly_states(problem: str, span: Span) -> TariffError:
    remedy = "Declare them as 'monthly states', with a rate for each month, or keep to years."
    return error(f"{problem}, but the states change by the year", remedy, span)


def _times(factor: Node, value: Typed) -> Typed:
    return Typed(scaled(factor, value.node), value.unit)
