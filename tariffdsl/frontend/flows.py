"""Cash flows: their present value, and what they pay in a given year."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import reduce

from tariffdsl.base.diagnostics import Diagnostic, Span, TariffError, error
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend.scope import Basis, Flows, Payment, Scope, Time, Typed, common_unit
from tariffdsl.model import build, months, units
from tariffdsl.model.build import add, if_, mul, op, scaled, sub
from tariffdsl.model.nodes import ONE, ZERO, Const, Invalid, Lambda, Node, Payday, PresentValue
from tariffdsl.model.walk import abstract, fresh
from tariffdsl.syntax import tree

SURVIVAL = "survival"


def combined(*groups: Flows) -> Flows:
    """The sum of the flows. One that is added and taken away again drops out."""
    payments: list[Payment] = []
    for payment in (payment for group in groups for payment in group.payments):
        for at, known in enumerate(payments):
            same = (
                known.name
                and known.timed is payment.timed
                and known.only_in == payment.only_in
                and known.scope.namespace is payment.scope.namespace
            )
            if same and known.unit == payment.unit:
                payments[at] = replace(known, factor=add(known.factor, payment.factor))
                break
        else:
            payments.append(payment)
    return Flows(tuple(payment for payment in payments if payment.factor is not ZERO))


def times(flows: Flows, factor: Typed) -> Flows:
    return Flows(
        tuple(
            replace(
                payment, factor=mul(factor.node, payment.factor), unit=_scaled_unit(payment.unit, factor.unit)
            )
            for payment in flows.payments
        )
    )


def _scaled_unit(unit: units.Unit, factor: units.Unit) -> units.Unit:
    return unit if factor == units.NUMBER else units.of_product(unit, factor)


@dataclass(frozen=True)
class Valued:
    """A payment on one basis, valued at one time. If `monthly`, its years and anniversaries count months."""

    payment: Payment
    basis: Basis
    scope: Scope
    at: Node
    payday: Payday
    event: str
    first: Node
    last: Node
    monthly: bool = False
    # A yearly flow on the monthly grid pays in one month of twelve.
    is_spread: bool = False

    def by_month(self) -> "Valued":
        first, last = (months.in_months(year) for year in (self.first, self.last))
        if self.payday is Payday.START:
            first, last = (sub(month, build.const(11)) for month in (first, last))
        return replace(self, first=first, last=last, monthly=True, is_spread=True)

    def amount(self, year: Node, scope: Scope | None = None) -> Typed:
        formula, scope = self.payment.timed.amount, scope or self.scope
        if not self.is_spread:
            amount = scope.at_step(year, self.monthly).number(formula)
        else:
            is_due = months.ends_a_year(sub(year, ONE) if self.payday is Payday.START else year)
            amount = scope.assuming(is_due).at_step(months.year_around(year)).number(formula)
            if self.first is not self.last:
                unit = units.NUMBER if amount == Typed(ONE, units.PLAIN) else amount.unit
                amount = Typed(if_(is_due, amount.node, ZERO), unit)
        if self.payment.role and amount.unit not in (units.MONEY, units.PLAIN, units.UNKNOWN):
            remedy = "Multiply it by the amount that it applies to, such as the sum insured."
            raise error(f"{self.payment.role} are money, but this is {amount.unit}", remedy, formula.span)
        unit = units.NUMBER if amount.node is ONE and amount.unit == units.PLAIN else amount.unit
        return Typed(amount.node, _scaled_unit(unit, self.payment.unit))

    def ignored_after(self, cause: str) -> Node | None:
        timing = self.payment.timed.timing
        if all(word.key != cause for word in timing.regardless_of):
            return None
        if not timing.regardless_from:
            return ZERO
        start = self.scope.step(timing.regardless_from, self.monthly and not self.is_spread)
        return months.in_months(start) if self.is_spread else start

    @property
    def valued_at(self) -> Node:
        return Time(self.at, self.monthly).anniversary

    def chances(self, year: Node) -> dict[str, Node]:
        """The chance of each decrement that ends this flow, in the order in which they act."""
        found = {}
        for cause, decrement in _decrements(self.basis, self.scope).items():
            start = self.ignored_after(cause)
            if start is ZERO:
                continue
            if chance := self.scope.reader.chance(self.basis, decrement, year, self.valued_at, self.monthly):
                found[cause] = chance if start is None else if_(op("<=", year, start), chance, ZERO)
        return found

    def present_value(self) -> Typed | None:
        year = fresh("m")
        chances = self.chances(year)
        staying = _chance_of(SURVIVAL, chances)
        leaving = _chance_of(self.event, chances) if self.payday is Payday.EXIT else ZERO
        if self.payday is Payday.EXIT and leaving is ZERO:
            return None
        still_ahead = op(">=" if self.payday is Payday.END else ">", year, self.at)
        amount = self.amount(year, self.scope.running(year, self.first, self.last).assuming(still_ahead))
        discount = self.scope.reader.discount(self.basis, year, self.valued_at, self.monthly)
        yearly = (abstract(year, part) for part in (amount.node, discount, staying, leaving))
        basis = self.basis.entry.key
        parts = basis, self.event, self.payday, self.first, self.last, self.at, *yearly
        value = PresentValue(*parts, self.monthly)  # type: ignore[call-arg, arg-type]
        return Typed(value, amount.unit)

    def paid_in(self, year: Node) -> Typed:
        inside = build.between(year, self.first, self.last)
        amount = self.amount(year, self.scope.assuming(inside))
        return Typed(if_(inside, amount.node, ZERO), amount.unit)

    @property
    def last_payday(self) -> Node:
        return sub(self.last, ONE) if self.payday is Payday.START else self.last

    @property
    def last_anniversary(self) -> Node:
        """A month's payment counts at the start of its year if it is in advance, and else at the end."""
        if not self.monthly:
            return self.last_payday
        year = months.year_around(self.last)
        return sub(year, ONE) if self.payday is Payday.START else year

    def expected(self, anniversary: Node) -> Typed | None:
        """What is paid at the anniversary on average, for a contract in force at `self.at`."""
        year = add(anniversary, ONE) if self.payday is Payday.START else anniversary
        reached, leaving = anniversary, None
        if self.payday is Payday.EXIT:
            reached, leaving = sub(anniversary, ONE), _chance_of(self.event, self.chances(year))
            if leaving is ZERO:
                return None
        is_paid = op("and", build.between(year, self.first, self.last), op(">=", reached, self.at))
        amount = self.amount(year, self.scope.assuming(is_paid))
        chance = mul(self._lasting(reached), leaving or ONE)
        return Typed(if_(is_paid, mul(amount.node, chance), ZERO), amount.unit)

    def _lasting(self, reached: Node) -> Node:
        """The chance that the flow goes on from `self.at` to a later anniversary.

        It is the quotient of two chances of lasting to the flow's end, so one backward recursion serves
        all pairs of anniversaries. The years that nobody outlasts are left out of it, and counted.
        """
        year = fresh("m")
        staying = _chance_of(SURVIVAL, self.chances(year))
        if staying is ONE:
            return ONE
        basis, end, one = self.basis.entry.key, self.last_payday, Lambda(ONE)
        is_final = op("=", staying, ZERO)
        final, others = abstract(year, if_(is_final, ONE, ZERO)), abstract(year, if_(is_final, ONE, staying))

        def final_years_after(at: Node) -> Node:
            return PresentValue(
                basis, SURVIVAL, Payday.START, ONE, end, at, final, one, one, Lambda(ZERO), self.monthly
            )

        def lasting_from(at: Node) -> Node:
            return PresentValue(
                basis, SURVIVAL, Payday.END, end, end, at, one, one, others, Lambda(ZERO), self.monthly
            )

        is_open = op("=", final_years_after(self.at), final_years_after(reached))
        return if_(is_open, op("/", lasting_from(self.at), lasting_from(reached)), ZERO)


def _decrements(basis: Basis, scope: Scope) -> dict[str, tree.Decrement]:
    """The basis and the flow may come from different tariffs, and each may declare its own."""
    return {**scope.reader.decrements(basis), **scope.namespace.decrements}


def _chance_of(event: str, chances: dict[str, Node]) -> Node:
    """Each decrement acts on the contracts that the earlier ones leave. Survival is what remains."""
    staying: Node = ONE
    for cause, chance in chances.items():
        if cause == event:
            return mul(staying, chance)
        staying = mul(staying, sub(ONE, chance))
    return staying if event == SURVIVAL else ZERO


def chance_of(event: str, basis: Basis, year: Time, scope: Scope) -> Node:
    chances = {
        cause: scope.reader.chance(basis, decrement, year.node, year.anniversary, year.monthly)
        for cause, decrement in _decrements(basis, scope).items()
    }
    return _chance_of(event, {cause: chance for cause, chance in chances.items() if chance})


def valued_flows(flows: Flows, basis: Basis, at: Time, caller: Scope) -> Iterator[Valued]:
    """A flow is on the monthly grid if it is paid in months, or valued at the end of one."""
    for payment in flows.payments:
        timing = payment.timed.timing
        scope = replace(
            payment.scope,
            basis=basis,
            valued_at=at.anniversary,
            ranges=caller.ranges,
            conditions=caller.conditions,
        )
        payday, event = _payday(payment)
        if (
            timing.states or payment.only_in or event in scope.namespace.states.states
        ) and not scope.reader.has_states(basis):
            raise no_states(basis, timing.span)
        monthly = timing.monthly or (timing.at_anniversary and scope.time(timing.first).monthly)
        first, last = scope.step(timing.first, monthly), scope.step(timing.last, monthly)
        if isinstance(first, Const) and first.value < (0 if timing.at_anniversary else 1):
            remedy = "Years count from 1, and anniversaries from 0: year 1 runs from 'at issue' to 'at 1'."
            remedy = "Months count from 1: month 1 begins 'at issue'." if monthly else remedy
            raise error("this is before the contract begins", remedy, timing.first.span)
        if isinstance(first, Const) and isinstance(last, Const) and first.value > last.value:
            raise error("this range runs backwards", "Put the earlier year first.", timing.span)
        if payday is Payday.END and not timing.at_anniversary:
            first = op("max", first, ONE)  # "Year 0" would end at issue, and be paid then.
        time = at.month if monthly else at.node
        valued = Valued(payment, basis, scope, time, payday, event, first, last, monthly)
        if at.monthly and not monthly and payday is Payday.EXIT:
            remedy = "Write it 'in months', or value it at an anniversary."
            message = f"this yearly payment on {event} is valued between two anniversaries"
            raise error(message, remedy, timing.span)
        yield valued.by_month() if at.monthly and not monthly else valued


def of_one_step(flows: Flows, basis: Basis, at: Time, scope: Scope, span: Span) -> list[Valued] | Typed:
    """Or a refusal, for what looks at a year as one step and would miss eleven of twelve payments."""
    valued = list(valued_flows(flows, basis, at, scope))
    monthly = next((x.payment.timed.timing for x in valued if x.monthly and not at.monthly), None)
    if monthly is None:
        return valued
    message = "this takes a year as one step, but some of the flows are paid in months"
    remedy = "Read them at a month, as in 'at month' or 'at 12 * m'. A library for yearly flows does not fit."
    problem = Diagnostic(message, remedy, span, (("it is paid in months here", monthly.span),))
    return Typed(Invalid(scope.located(problem)), units.UNKNOWN)


def _payday(payment: Payment) -> tuple[Payday, str]:
    timing, decrements = payment.timed.timing, payment.scope.namespace.decrements
    for word in (*timing.regardless_of, *([timing.event] if timing.event else [])):
        if word is not timing.event or word.key not in (SURVIVAL, *payment.scope.namespace.states.states):
            require_decrement(word, payment.scope)
    named = payment.name.key if payment.name and payment.name.key in (*decrements, SURVIVAL) else ""
    event = timing.event.key if timing.event else named
    if timing.payday and (event or timing.at_anniversary):
        remedy = f"Remove 'in {timing.payday}'. Payments on an event fall at the end of its year."
        raise error("this flow's time of payment is given twice", remedy, timing.span)
    if event and event != SURVIVAL:
        if timing.at_anniversary or any(word.key == event for word in timing.regardless_of):
            raise error(f"a payment on {event} needs a range of years", "Write: in years 1..n.", timing.span)
        return Payday.EXIT, event
    if event or timing.at_anniversary or timing.payday == "arrears":
        return Payday.END, SURVIVAL
    if payment.role == "benefits" and not (timing.payday or timing.states):
        remedy = (
            "Put 'on death' or 'on survival' before the years, or 'in advance' or 'in arrears' after them."
        )
        raise error("this benefit does not say what triggers it", remedy, payment.timed.span)
    return Payday.START, SURVIVAL


def no_states(basis: Basis, span: Span) -> TariffError:
    remedy = "Declare them, as in: states active, disabled. They apply on the bases of that tariff."
    return error(f"there are no states on the basis '{basis.entry.name.text}'", remedy, span)


def require_decrement(word: tree.Word, scope: Scope) -> None:
    known, states = scope.namespace.decrements, scope.namespace.states.states
    if word.key not in known:
        remedy = suggestion(word.text, [*known, *states, SURVIVAL], f"Declare it: decrement {word.text}")
        raise error(f"'{word.text}' is not a decrement{' or a state' * bool(states)}", remedy, word.span)


def _total(parts: list[tuple[Valued, Typed | None]], span: Span) -> Typed:
    unit, terms = None, []
    for valued, part in parts:
        if part:
            unit = common_unit(unit or part.unit, part.unit, "add flows of", span)
            terms.append(scaled(valued.payment.factor, part.node))
    return Typed(build.total(terms), unit or units.PLAIN)


def present_value(flows: Flows, basis: Basis, at: Time, scope: Scope, span: Span) -> Typed:
    if not scope.reader.has_yearly_rates(basis):
        at = Time(at.month, monthly=True)
    return _total(
        [(valued, valued.present_value()) for valued in valued_flows(flows, basis, at, scope)], span
    )


def due(flows: Flows, basis: Basis, at: Time, scope: Scope, span: Span) -> Typed:
    """What is paid at anniversary `at` by or to a contract in force."""
    if isinstance(found := of_one_step(paid_on(SURVIVAL, flows), basis, at, scope, span), Typed):
        return found
    parts: list[tuple[Valued, Typed | None]] = [
        (valued, valued.paid_in(add(at.node, ONE) if valued.payday is Payday.START else at.node))
        for valued in found
    ]
    return _total(parts, span)


def due_on(cause: str, flows: Flows, basis: Basis, time: Time, scope: Scope, span: Span) -> Typed:
    """What leaving by this cause during `year` costs at its end, with the flows that go on regardless."""
    parts: list[tuple[Valued, Typed | None]] = []
    if isinstance(found := of_one_step(flows, basis, time, scope, span), Typed):
        return found
    year = time.node
    for valued in found:
        if valued.event == cause:
            parts.append((valued, valued.paid_in(year)))
        elif (start := valued.ignored_after(cause)) and (remaining := valued.present_value()):
            node = remaining.node
            causes = list(_decrements(basis, valued.scope))
            for other, chance in valued.chances(year).items():
                node = mul(node, sub(ONE, chance)) if causes.index(other) > causes.index(cause) else node
            parts.append((valued, Typed(if_(op(">", year, start), node, ZERO), remaining.unit)))
    return _total(parts, span)


def expected_claims(flows: Flows, basis: Basis, year: Time, scope: Scope, span: Span) -> Typed:
    """`due_on` for every decrement, weighted by its chance in that year."""
    unit, terms = units.PLAIN, []
    for cause in _decrements(basis, scope):
        if (chance := chance_of(cause, basis, year, scope)) is not ZERO:
            claim = due_on(cause, flows, basis, year, scope, span)
            unit = common_unit(unit, claim.unit, "add flows of", span)
            terms.append(scaled(chance, claim.node))
    return Typed(build.total(terms), unit)


def expected_payments(flows: Flows, basis: Basis, start: Node, at: Time, scope: Scope, span: Span) -> Typed:
    if isinstance(found := of_one_step(flows, basis, Time(start, at.monthly), scope, span), Typed):
        return found
    return _total([(valued, valued.expected(at.node)) for valued in found], span)


def last_payday(flows: Flows, basis: Basis, scope: Scope) -> Node:
    ends = dict.fromkeys(
        if_(op("<=", valued.first, valued.last), valued.last_anniversary, ZERO)
        for valued in valued_flows(flows, basis, Time(ZERO), scope)
    )
    return reduce(lambda left, right: op("max", left, right), ends) if ends else ZERO


def paid_on(event: str, flows: Flows) -> Flows:
    return Flows(tuple(payment for payment in flows.payments if _payday(payment)[1] == event))


def paid_while(state: str, flows: Flows) -> Flows:
    """The part of each flow that is paid in this state, or on leaving it."""
    narrowed = (x for x in flows.payments if x.only_in is None or state in x.only_in)
    return Flows(tuple(replace(payment, only_in=frozenset({state})) for payment in narrowed))


def paid_in_advance(flows: Flows) -> Flows:
    return Flows(tuple(payment for payment in flows.payments if _payday(payment)[0] is Payday.START))


def paid_regardless(cause: str | None, flows: Flows) -> Flows:
    """Those that go on regardless of this decrement, or of any."""

    def goes_on(payment: Payment) -> bool:
        return any(cause in (None, word.key) for word in payment.timed.timing.regardless_of)

    return Flows(tuple(filter(goes_on, flows.payments)))


def trigger(payment: Payment) -> Hashable:
    """All of a flow's timing but its window, and what it goes on regardless of."""
    timing = payment.timed.timing
    return _payday(payment), timing.monthly, frozenset(state.key for state in timing.states)
