"""Applies the sections that begin with `while`: other flows and formulas for the slices in a condition."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.history.sections import statements_of
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Deferred, Flows, Payment, Scope, Slot, require_unit
from tariffdsl.model import build
from tariffdsl.model.nodes import M, Node, Ref
from tariffdsl.model.walk import under_binders
from tariffdsl.syntax import event_tree as events
from tariffdsl.syntax import tree

if TYPE_CHECKING:
    from tariffdsl.frontend.reader import FormulaReader


def replace_flows(namespace: Namespace, reader: "FormulaReader") -> None:
    """This comes before all other reading, so that every formula finds the groups as they are now."""
    scope = Scope(reader, namespace)
    for section in _sections(namespace):
        replaced = {}
        for line, entry in _targets(section, namespace):
            if isinstance(entry, e.FlowsEntry):
                try:
                    old, new = scope.as_flows(line.target), scope.as_flows(line.formula)
                except TariffError as problem:
                    reader.diagnostics.extend(problem.diagnostics)
                    continue
                replaced[entry.key] = _either(section.condition, new, old, scope)
        reader.replaced_flows |= replaced
        reader.definitions.forget_aliases(namespace.prefix)


def replace_values(namespace: Namespace, reader: "FormulaReader") -> None:
    for section in _sections(namespace):
        for line, entry in _targets(section, namespace):
            if not isinstance(entry, e.FlowsEntry):
                try:
                    _replace_value(line, section.condition, Scope(reader, namespace), reader)
                except TariffError as problem:
                    reader.diagnostics.extend(problem.diagnostics)


def _sections(namespace: Namespace) -> Iterator[events.While]:
    return (x for x in statements_of(namespace) if isinstance(x, events.While))


def _targets(
    section: events.While, namespace: Namespace
) -> Iterator[tuple[events.Replacement, e.Entry | None]]:
    for line in section.entries:
        assert isinstance(line, events.Replacement)
        if not isinstance(entry := namespace.find(line.target), e.ExpectedEntry):
            yield line, entry


def _either(condition: tree.Syntax, new: Flows, old: Flows, scope: Scope) -> Flows:
    """A flow that both have stays as it is. Each other one pays in the years in which its side applies."""
    span = condition.span
    name, nothing = (
        tree.Name(span, f"while {span.source.label} {span.start}"),
        tree.Number(span, Fraction(0), "plain", Fraction(1)),
    )

    in_its_year = tree.Index(span, name, tree.Name(span, "m"))

    def is_among(payment: Payment, flows: Flows) -> bool:
        return any(x.timed is payment.timed and x.factor is payment.factor for x in flows.payments)

    def only(payment: Payment, holds: bool) -> Payment:
        amount = payment.timed.amount
        chosen = tree.Conditional(
            amount.span, in_its_year, *((amount, nothing) if holds else (nothing, amount))
        )
        inside = replace(payment.scope, local={**payment.scope.local, name.key: Deferred(condition, scope)})
        return replace(payment, timed=replace(payment.timed, amount=chosen), scope=inside)

    kept = (x if is_among(x, new) else only(x, holds=False) for x in old.payments)
    return Flows((*kept, *(only(x, holds=True) for x in new.payments if not is_among(x, old))))


def _replace_value(
    line: events.Replacement, condition: tree.Syntax, scope: Scope, reader: "FormulaReader"
) -> None:
    slot, defined = reader.slot_of(line.target, scope), reader.definitions.defined
    if not (isinstance(slot, Slot) and slot.key in defined and slot.arity < 2):
        remedy = "Name a value or a group of flows."
        raise error(f"'while' cannot replace '{line.target.text}'", remedy, line.target.span)
    if line.index != (index := ("month" if slot.monthly else "m") * slot.arity):
        remedy = f"Write {line.target.text}{index and f'[{index}]'} = …"
        raise error(f"'{line.target.text}' is defined with another index", remedy, line.target.span)
    old = defined[slot.key]
    own = replace(old, key=f"{old.key}:until {len(defined)}")
    scope = scope.at_step(M, slot.monthly) if index else scope
    value, holds = scope.typed(line.formula), scope.condition(condition)
    require_unit(slot.unit, value, line.formula.span)

    def as_before(node: Node) -> Node:
        return Ref(own.key, node.arguments) if isinstance(node, Ref) and node.name == old.key else node

    body = build.if_(holds, under_binders(as_before)(value.node), Ref(own.key, old.parameters))
    # The new formula holds up to the horizon, even if the tariff's own ends earlier.
    last = old.last
    if (
        last
        and M not in holds.free
        and not slot.monthly
        and last is not (horizon := reader.definitions.horizon(scope))
    ):
        last = build.if_(holds, horizon, last)
    defined[own.key], defined[old.key] = own, replace(old, body=body, last=last, is_solved=False)
