"""The functions that the compiler itself provides."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import pairwise

from tariffdsl.analysis.payments_made import after_payments
from tariffdsl.base.diagnostics import error
from tariffdsl.frontend import flows, inspection
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.entries import FunctionEntry
from tariffdsl.frontend.name_rule import is_bundled
from tariffdsl.frontend.scope import Basis, Flows, Scope, Time, Typed, common_unit, mismatch, require_unit
from tariffdsl.frontend.table_calls import read_table
from tariffdsl.model import build, units
from tariffdsl.model.build import add, const, if_, mul, op, sub
from tariffdsl.model.inequalities import negated
from tariffdsl.model.nodes import ONE, ZERO, Const, Fail, Label, LastYear, M, Node, Over, Var
from tariffdsl.model.walk import abstract, fresh
from tariffdsl.syntax import tree

_AMOUNTS_USING = "any(amount in amounts_using(sex): amount > 0)"


def _same_unit(call: Call) -> Typed:
    value = call.scope.number(*call.plain(1, 1))
    return Typed(op(call.name, value.node), value.unit)


def _round(call: Call) -> Typed:
    formula, *places = call.plain(1, 2)
    value, digits = call.scope.number(formula), call.fixed_integer(places[0]) if places else 0
    if abs(digits) > 15:
        raise error("floating point has no such digit", "Round to at most 15 places.", places[0].span)
    return Typed(op("round", value.node, const(digits)), value.unit)


def _transcendental(call: Call) -> Typed:
    value = call.scope.number(*call.plain(1, 1))
    if value.unit.money_power and not (call.name == "sqrt" and value.unit.money_power == 2):
        raise mismatch(value, "a pure number", "Divide it by another amount first.", call.arguments[0].span)
    return Typed(op(call.name, value.node), units.MONEY if value.unit.money_power else units.NUMBER)


def _extreme(call: Call) -> Typed:
    if len(call.arguments) == 1:
        return _over(call)
    values = [call.scope.typed(formula) for formula in call.plain(2, 50)]
    unit = reduce(
        lambda a, b: common_unit(a, b, "compare", call.syntax.span), (value.unit for value in values)
    )
    if not unit.is_numeric and unit != units.DATE:
        raise call.misused()
    return Typed(reduce(lambda a, b: op(call.name, a, b), (value.node for value in values)), unit)


def _over(call: Call) -> Typed:
    (ranged,) = call.plain(1, 1)
    if isinstance(ranged, tree.Each) and call.name in ("sum", "any"):
        return _over_flows(ranged, call)
    if not isinstance(ranged, tree.Ranged):
        raise call.misused()
    index = fresh(ranged.variable.key)
    first, last, scope = _running(ranged, index, call.scope)
    if call.name in ("all", "any"):
        holds = scope.condition(ranged.body)
        count = Over(
            "sum",
            first,
            last,
            abstract(index, if_(holds, *((ZERO, ONE) if call.name == "all" else (ONE, ZERO)))),
        )
        return Typed(op("=" if call.name == "all" else ">", count, ZERO), units.CONDITION)
    term = scope.number(ranged.body)
    if call.name == "product" and term.unit.money_power:
        raise mismatch(term, "a factor", "Take the amount out of the product.", ranged.body.span)
    return Typed(Over(call.name, first, last, abstract(index, term.node)), term.unit)


def _running(ranged: tree.Ranged, index: Var, scope: Scope) -> tuple[Node, Node, Scope]:
    """The bounds of a range, and the scope of its term."""
    name, bounds = ranged.variable.key, (ranged.first, ranged.last)
    counts_months = scope.namespace.months.counts_months(ranged.span.source)
    if name == "m":
        first, last = map(scope.step, bounds)
        return first, last, replace(scope.running(index, first, last), year=index, monthly=False)
    unit = units.YEARS
    if name == "month" and counts_months:
        if scope.year and (m := _written_m(ranged.body)):
            remedy = "For the surrounding year, give the range another name than month, such as k."
            raise error("m could be the year of this month, or that of the formula around it", remedy, m.span)
        first, last = (scope.step(bound, monthly=True) for bound in bounds)
        scope, unit = scope.at_step(index, monthly=True), units.MONTHS
    else:
        low, high = map(scope.count, bounds)
        first, last = low.node, high.node
        if counts_months or units.MONTHS in (low.unit, high.unit):
            unit = common_unit(low.unit, high.unit, "run between", ranged.span)
    local = {**scope.local, name: Typed(index, unit)}
    return first, last, replace(scope.running(index, first, last), local=local)


def _written_m(formula: tree.Syntax) -> tree.Syntax | None:
    return next((x for x in formula.walk() if isinstance(x, tree.Name) and x.key == "m"), None)


def _over_flows(each: tree.Each, call: Call) -> Typed:
    scope, name = call.scope, each.variable.key
    scopes = [replace(scope, local={**scope.local, name: item}) for item in _items(each.flows, scope)]
    if call.name == "any":
        held: list[Node] = [ZERO, *(inner.condition(each.body) for inner in scopes)]
        return Typed(reduce(lambda left, right: op("or", left, right), held), units.CONDITION)
    terms = [inner.number(each.body) for inner in scopes]
    unit = reduce(lambda a, b: common_unit(a, b.unit, "add", call.syntax.span), terms, units.PLAIN)
    return Typed(build.total(term.node for term in terms), unit)


def _items(group: tree.Syntax, scope: Scope) -> list[Typed] | list[Flows]:
    """The flows of a group, the tariff's states, or the amounts that read a name."""
    if isinstance(group, tree.Call) and calls_built_in("amounts_using", group, scope):
        return inspection.amounts_using(Call("amounts_using", group, scope, _AMOUNTS_USING))
    if isinstance(group, tree.Name) and group.key == "states" and group.key not in scope.local:
        is_taken = scope.namespace.find(group) and not is_bundled(group.span.source)
        if scope.namespace.states and not is_taken:
            return [
                Typed(Label(state), units.choice(*scope.namespace.states.states))
                for state in scope.namespace.states.states
            ]
    return [Flows((payment,)) for payment in scope.as_flows(group).payments]


def _after_payments(call: Call) -> Typed:
    formula, share = call.plain(2, 2)
    variable, year = fresh("m"), call.scope.current_year(f"{call.name}()", call.syntax.span)
    value = call.scope.running(variable, year, year).at_step(variable).number(formula)
    return Typed(after_payments(value.node, variable, year, call.scope.number(share).node), value.unit)


def _years_after(call: Call) -> Typed:
    formula, years = call.plain(2, 2)
    require_unit(units.DATE, day := call.scope.typed(formula), formula.span)
    return Typed(add(day.node, mul(const(10_000), call.scope.step(years))), units.DATE)


def _defined(call: Call) -> Typed:
    return Typed(call.scope.reader.is_defined(call.plain(1, 1)[0], call.scope), units.CONDITION)


def calls_built_in(name: str, formula: tree.Syntax, scope: Scope) -> bool:
    """A tariff's own function may take a built-in's name, but the bundled files keep the built-in."""
    callee = formula.function if isinstance(formula, tree.Call) else None
    if not (isinstance(callee, tree.Name) and callee.key == name and name in BUILTINS):
        return False
    return not isinstance(scope.namespace.find(callee), FunctionEntry) or is_bundled(callee.span.source)


def _look_up(call: Call) -> Typed:
    """lookup takes an exact key, steps the last key reached, interpolate the line between two."""
    formula, *others = call.plain(2, 1000)
    pairs = [pair for pair in others if isinstance(pair, tree.Pair) and pair.key]
    fallback = others[-1].value if isinstance(others[-1], tree.Pair) and not others[-1].key else None
    if not pairs or len(pairs) + bool(fallback) != len(others) or (fallback and call.name == "interpolate"):
        raise call.misused()
    subject = call.scope.number(formula) if call.name == "interpolate" else call.scope.typed(formula)
    keys = _keys(call, subject, [pair.key for pair in pairs if pair.key])
    tests = [op("=" if call.name == "lookup" else ">=", subject.node, key) for key in keys]
    read = Scope.number if call.name == "interpolate" else Scope.typed
    values = [read(call.scope.assuming(test), pair.value) for test, pair in zip(tests, pairs, strict=True)]
    what = " ".join(formula.span.text.split()) + ("" if subject.unit.kind == "choice" else " = {}")
    message = f"{call.name}() at {call.syntax.span.label} has no entry for {what}; add one, or 'else:'"
    otherwise = Typed(Fail(message, subject.node), units.UNKNOWN)
    if fallback:
        otherwise = call.scope.assuming(build.all_of(map(negated, tests))).typed(fallback)
    unit = reduce(
        lambda a, b: common_unit(a, b.unit, "choose between", call.syntax.span), values, otherwise.unit
    )
    nodes = [value.node for value in values]
    if call.name == "lookup":
        return Typed(build.cases(tests, nodes, otherwise.node), unit)
    if call.name == "steps":
        return Typed(build.cases(tests[::-1], nodes[::-1], otherwise.node), unit)
    lines = [
        add(y0, op("/", mul(sub(y1, y0), sub(subject.node, x0)), sub(x1, x0)))
        for (x0, y0), (x1, y1) in pairwise(zip(keys, nodes, strict=True))
    ]
    return Typed(build.cases(tests[::-1], [*lines, nodes[-1]][::-1], nodes[0]), unit)


def _keys(call: Call, subject: Typed, formulas: list[tree.Syntax]) -> list[Node]:
    keys: list[Node] = []
    for formula in formulas:
        key = call.scope.typed(formula)
        check_comparable(subject, key, "=" if call.name == "lookup" else "<", formula)
        if key.node in keys:
            raise error("this key appears twice", "Remove one of them.", formula.span)
        if call.name != "lookup":
            if not isinstance(key.node, Const):
                raise mismatch(key, "a number or date written out", "Write the key itself.", formula.span)
            if keys and op("<", key.node, keys[-1]) is ONE:
                raise error("the keys are not in rising order", "Put the smallest first.", formula.span)
        keys.append(key.node)
    return keys


def check_comparable(left: Typed, right: Typed, operator: str, formula: tree.Syntax) -> units.Unit:
    unit = common_unit(left.unit, right.unit, "compare", formula.span)
    if unit.kind in ("choice", "condition") and operator not in ("=", "<>"):
        raise error(f"{unit} has no order", "Compare with = or <>.", formula.span)
    if left.unit.kind == right.unit.kind == "choice" and left.unit.labels.isdisjoint(right.unit.labels):
        raise error(f"{left.unit} is never {right.unit}", "Use one of its own alternatives.", formula.span)
    return unit


def _last_year(call: Call) -> Typed:
    year = fresh("m")
    rates = call.scope.at_step(year).number(*call.plain(1, 1))
    return Typed(LastYear(abstract(year, rates.node)), units.YEARS)


def _error(call: Call) -> Typed:
    formula, *details = call.plain(1, 2)
    text = call.scope.evaluate(formula)
    if not isinstance(text, tree.Text):
        raise call.misused()
    return Typed(Fail(text.text, call.scope.typed(details[0]).node if details else ZERO), units.UNKNOWN)


def _date_part(call: Call) -> Typed:
    date = call.scope.typed(*call.plain(1, 1))
    require_unit(units.DATE, date, call.arguments[0].span)
    year, months = (op("floor", op("/", date.node, const(size))) for size in (10_000, 100))
    parts = {
        "year_of": year,
        "month_of": sub(months, mul(const(100), year)),
        "day_of": sub(date.node, mul(const(100), months)),
    }
    return Typed(parts[call.name], units.NUMBER)


def basis_of(call: Call) -> Basis:
    if basis := call.scope.on(call.keyword("on")).basis:
        return basis
    raise error(f"{call.name}() needs a basis", f"Name one: {call.name}(…, on pricing).", call.syntax.span)


def basis_and_time(call: Call) -> tuple[Basis, Time]:
    basis, at = basis_of(call), call.keyword("at")
    if at is None and (
        call.name != "pv" or (call.scope.year and not call.scope.calls and not call.scope.member)
    ):
        running = "'at month' for the running month" if call.scope.monthly else "'at m' for the running year"
        remedy = f"Add {running}, or 'at issue'."
        raise error(f"{call.name}() does not say at which time", remedy, call.syntax.span)
    time = call.scope.time(at) if at else Time(ZERO)
    if at and isinstance(time.node, Const) and time.node.value < 0:
        raise error("this is before the contract begins", "Anniversaries count from 0.", at.span)
    return basis, time


def not_before_issue(value: Typed, at: Time, call: Call) -> Typed:
    time, index = at.node, "month" if at.monthly else "m"
    if time is M or isinstance(time, Const):
        return value
    message = f"{call.name}() at {call.syntax.span.label} is taken at {index} = {{}}, before issue; "
    message += "guard it with 'if'"
    return Typed(build.require(value.node, op(">=", time, ZERO), message, time), value.unit)


def _value_flows(call: Call) -> Typed:
    valued = call.scope.as_flows(*call.plain(1, 1, "on", "at"))
    method = {"pv": flows.present_value, "due": flows.due, "expected_claims": flows.expected_claims}[
        call.name
    ]
    basis, time = basis_and_time(call)
    return not_before_issue(method(valued, basis, time, call.scope, call.syntax.span), time, call)


def _due_on(call: Call) -> Typed:
    cause, formula = call.plain(2, 2, "on", "at")
    cause = _cause(cause, call)
    flows.require_decrement(cause, call.scope)
    return flows.due_on(
        cause.key, call.scope.as_flows(formula), *basis_and_time(call), call.scope, call.syntax.span
    )


def _cause(event: tree.Syntax, call: Call) -> tree.Name:
    """A function passes a decrement on as a text."""
    passed = call.scope.local.get(event.key) if isinstance(event, tree.Name) else None
    if isinstance(passed, Typed) and isinstance(passed.node, Label):
        event = tree.Name(event.span, passed.node.name)
    if isinstance(passed, tree.Text):
        event = tree.Name(passed.span, passed.text)
    if not isinstance(event, tree.Name):
        raise call.misused()
    return event


def event_of(event: tree.Syntax, call: Call) -> str:
    event = _cause(event, call)
    if event.key != flows.SURVIVAL and event.key not in call.scope.namespace.states.states:
        flows.require_decrement(event, call.scope)
    return event.key


def _chance_of(call: Call) -> Typed:
    event = event_of(call.plain(1, 1, "on", "at")[0], call)
    return Typed(flows.chance_of(event, *basis_and_time(call), call.scope), units.NUMBER)


def _paid_on(call: Call) -> Flows:
    event, formula = call.plain(2, 2)
    return flows.paid_on(event_of(event, call), call.scope.as_flows(formula))


def _paid_while(call: Call) -> Flows:
    formula, paid = call.plain(2, 2)
    state = call.scope.typed(formula)
    if not isinstance(state.node, Label) or state.node.name not in call.scope.namespace.states.states:
        raise mismatch(state, "one of the tariff's states", "Write its name.", formula.span)
    return flows.paid_while(state.node.name, call.scope.as_flows(paid))


def _paid_in_advance(call: Call) -> Flows:
    return flows.paid_in_advance(call.scope.as_flows(*call.plain(1, 1)))


def _paid_regardless(call: Call) -> Flows:
    *cause, formula = call.plain(1, 2)
    return flows.paid_regardless(event_of(cause[0], call) if cause else None, call.scope.as_flows(formula))


def _expected_payments(call: Call) -> Typed:
    formula, *known = call.plain(1, 2, "on", "at")
    paid, (basis, time) = call.scope.as_flows(formula), basis_and_time(call)
    start = call.scope.step(known[0], time.monthly) if known else ZERO
    return flows.expected_payments(paid, basis, start, time, call.scope, call.syntax.span)


def _needs_states(call: Call) -> Typed:
    raise flows.no_states(basis_of(call), call.syntax.span)


def _last_payday(call: Call) -> Typed:
    paid = call.scope.as_flows(*call.plain(1, 1, "on"))
    return Typed(flows.last_payday(paid, basis_of(call), call.scope), units.YEARS)


BUILTINS: dict[str, tuple[Callable[[Call], Typed | Flows], str]] = {
    **dict.fromkeys(("abs", "floor", "ceil"), (_same_unit, "NAME(x)")),
    **dict.fromkeys(("exp", "log", "sqrt", "arctan"), (_transcendental, "NAME(x)")),
    **dict.fromkeys(("min", "max"), (_extreme, "NAME(a, b) or NAME(k in 1..n: x[k])")),
    **dict.fromkeys(("sum", "product"), (_over, "NAME(k in 1..n: x[k])")),
    **dict.fromkeys(("all", "any"), (_over, "NAME(k in 1..n: x[k] > 0)")),
    **dict.fromkeys(("lookup", "steps"), (_look_up, "NAME(x, 1: 0%, 2: 2%, else: 5%)")),
    **dict.fromkeys(("year_of", "month_of", "day_of"), (_date_part, "NAME(concluded)")),
    **dict.fromkeys(("pv", "due", "expected_claims"), (_value_flows, "NAME(benefits, on pricing, at m)")),
    "chance_of": (_chance_of, "chance_of(survival, on pricing, at m)"),
    "due_on": (_due_on, "due_on(death, benefits, on pricing, at m)"),
    "expected_payments": (_expected_payments, "expected_payments(benefits, 0, on pricing, at m)"),
    "probability": (_needs_states, "probability(disabled, on pricing, at m)"),
    "expected_value": (_needs_states, "expected_value(reserve, on pricing, at m)"),
    "paid_on": (_paid_on, "paid_on(death, benefits)"),
    "paid_while": (_paid_while, "paid_while(disabled, benefits)"),
    "paid_in_advance": (_paid_in_advance, "paid_in_advance(benefits)"),
    "paid_regardless": (_paid_regardless, "paid_regardless(benefits) or paid_regardless(death, benefits)"),
    "paid_once": (inspection.paid_once, "paid_once(costs)"),
    "followed_after": (inspection.followed_after, "followed_after(costs, 1, on pricing)"),
    "repeated": (inspection.repeated, "repeated(costs, on pricing)"),
    "amounts_using": (inspection.outside_a_range, _AMOUNTS_USING),
    **dict.fromkeys(("default_of", "highest_of"), (inspection.declared_part, "NAME(term, 100)")),
    "after_payments": (_after_payments, "after_payments(reserve, 100%)"),
    "years_after": (_years_after, "years_after(concluded, 5)"),
    "defined": (_defined, "defined(name) or defined(name[k])"),
    "is_yearly_amount": (inspection.is_yearly_amount, "is_yearly_amount(reserve)"),
    "last_payday": (_last_payday, "last_payday(benefits, on pricing)"),
    "interpolate": (_look_up, "interpolate(x, 0: 0%, 20: 60%)"),
    "round": (_round, "round(x, 2)"),
    "table": (read_table, 'table(33003) or table("own.csv", "male") or table("curve.csv", "rate", at m)'),
    "last_year": (_last_year, "last_year(pricing.mortality)"),
    "error": (_error, 'error("no rate for {}", x)'),
}
