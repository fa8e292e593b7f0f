"""Built-in functions that ask how a tariff is written. They are answered while compiling."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from tariffdsl.base.diagnostics import error
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.flows import trigger
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.scope import Flows, Payment, Scope, Typed, require_unit
from tariffdsl.model import build, units
from tariffdsl.model.graph import reachable
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, VALUED_AT, ZERO, M, Node, Op, Ref
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import referenced_names
from tariffdsl.syntax import tree


def paid_once(call: Call) -> Flows:
    return Flows(tuple(filter(_is_single, call.scope.as_flows(*call.plain(1, 1)).payments)))


def _is_single(payment: Payment) -> bool:
    return payment.timed.timing.first is payment.timed.timing.last


@dataclass(frozen=True)
class _Window:
    payment: Payment
    scope: Scope
    trigger: Hashable
    first: Node
    last: Node

    def distance(self, start: Node, end: Node) -> Fraction | None:
        """From one bound to another, if that is the same for all contracts."""
        form = _spelled_out(build.sub(end, start), self.scope.reader.defined)
        return form.get(ONE, Fraction(0)) if form.keys() <= {ONE} else None

    def factors(self) -> Counter[Node]:
        amount = replace(self.scope, year=M, monthly=self.payment.timed.timing.monthly)
        return Counter(
            _factors(build.mul(self.payment.factor, amount.number(self.payment.timed.amount).node))
        )


def _spelled_out(formula: Node, defined: Mapping[str, Definition], depth: int = 8) -> dict[Node, Fraction]:
    """The linear form, with the formulas of values such as `premium_term = term` filled in."""
    total: dict[Node, Fraction] = {}
    for atom, weight in linear_form(formula).items():
        named = defined.get(atom.name) if isinstance(atom, Ref) and not atom.arguments and depth else None
        inner = _spelled_out(named.body, defined, depth - 1) if named else {atom: Fraction(1)}
        for part, share in inner.items():
            total[part] = total.get(part, Fraction(0)) + weight * share
    return {atom: weight for atom, weight in total.items() if weight}


def _factors(formula: Node) -> list[Node]:
    if isinstance(formula, Op) and formula.operator == "*":
        return [factor for operand in formula.operands for factor in _factors(operand)]
    return [formula]


def _windows(formula: tree.Syntax, call: Call) -> Iterator[_Window]:
    basis = call.scope.on(call.keyword("on")).basis
    for payment in call.scope.as_flows(formula).payments:
        scope, timing = replace(payment.scope, basis=basis, valued_at=VALUED_AT), payment.timed.timing
        first, last = (scope.number(bound).node for bound in (timing.first, timing.last))
        yield _Window(payment, scope, trigger(payment), first, last)


def followed_after(call: Call) -> Flows:
    """The flows whose next one of the same timing begins this many steps after their last."""
    formula, steps = call.plain(2, 2, "on")
    windows = [window for window in _windows(formula, call) if not _is_single(window.payment)]

    def to_next(own: _Window) -> Fraction | None:
        later = (x for x in windows if x.trigger == own.trigger and own.distance(own.first, x.first) != 0)
        gaps = (own.distance(own.last, other.first) for other in later)
        return min((gap for gap in gaps if gap is not None and gap >= 0), default=None)

    wanted = call.fixed_integer(steps)
    return Flows(tuple(window.payment for window in windows if to_next(window) == wanted))


def repeated(call: Call) -> Flows:
    """The flows that pay what an earlier one pays already."""
    windows, defined = list(_windows(call.plain(1, 1, "on")[0], call)), call.scope.reader.defined
    amounts = [window.factors() for window in windows]

    def repeats(at: int, earlier: int) -> bool:
        own, other = windows[at], windows[earlier]
        if (own.trigger, amounts[at]) != (other.trigger, amounts[earlier]):
            return False
        # Two rates that are written out may be equal by chance. One that has a name is charged once.
        is_named = any(key in defined and defined[key].is_member for key in referenced_names(*amounts[at]))
        return own.distance(own.first, other.first) == 0 and (
            is_named or own.distance(own.last, other.last) == 0
        )

    return Flows(tuple(x.payment for at, x in enumerate(windows) if any(repeats(at, k) for k in range(at))))


def declared_part(call: Call) -> Typed:
    """default_of and highest_of. A value that is no input is its own default and its own highest."""
    name, fallback = call.plain(2, 2)
    if not isinstance(name, tree.Name):
        raise call.misused()
    value, entry = call.scope.typed(name), call.scope.namespace.find(name)
    if not isinstance(entry, e.InputEntry) or entry.declaration.yearly:
        return value
    bounds = entry.declaration.type.range
    formula = entry.declaration.default if call.name == "default_of" else bounds and bounds.last
    found = (
        Scope(call.scope.reader, call.scope.namespace).typed(formula)
        if formula
        else call.scope.typed(fallback)
    )
    require_unit(value.unit, found, (formula or fallback).span)
    return Typed(found.node, value.unit)


def is_yearly_amount(call: Call) -> Typed:
    """Any other value is not read, so it may depend on the formula that asks."""
    (name,) = call.plain(1, 1)
    if not isinstance(name, tree.Name):
        raise call.misused()
    entry = call.scope.namespace.find(name)
    is_yearly = isinstance(entry, e.ValueEntry) and entry.declaration.yearly and not entry.declaration.monthly
    unit = call.scope.at_step(M).typed(name).unit if is_yearly else None
    return Typed(build.const(unit == units.MONEY), units.CONDITION)


def outside_a_range(call: Call) -> Typed:
    raise error(f"{call.name}() gives several values", f"Go through them: {call.usage}", call.syntax.span)


def amounts_using(call: Call) -> list[Typed]:
    """The amounts in the user's own files that read the name, other than through a basis or a table."""
    scope, defined = call.scope, call.scope.reader.defined
    used = set(referenced_names(scope.typed(*call.plain(1, 1)).node))

    def reads(key: str) -> list[str]:
        named = defined.get(key)
        is_open = named and not named.is_member and not (named.is_yearly and named.first is None)
        return named.names_read if named and is_open else []

    found = []
    for entry in scope.namespace.entries.values():
        named = defined.get(entry.key)
        is_own = not is_standard_library(entry.name.span.source) and not entry.name.key.startswith("_")
        if named and is_own and named.unit == units.MONEY and used & set(reachable([entry.key], reads)):
            found.append(Typed(_in_this_year(named, call), named.unit))
    return found


def _in_this_year(named: Definition, call: Call) -> Node:
    """0 outside its years."""
    if not named.is_yearly:
        return Ref(named.key, ())
    year = call.scope.current_year(named.name, call.syntax.span)
    step = build.mul(build.const(12), year) if named.is_monthly else year
    return build.if_(
        build.between(step, named.first or ZERO, named.last or step), Ref(named.key, (step,)), ZERO
    )
