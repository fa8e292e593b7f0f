"""Reads a `solve` statement: its unknowns, their ranges, and the residuals of its equations."""

from collections.abc import Iterator
from fractions import Fraction

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.as_issued import as_issued
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Scope, Typed, common_unit
from tariffdsl.model import units
from tariffdsl.model.build import const, sub
from tariffdsl.model.nodes import LARGEST_SOLUTION, ZERO, Node, Search, Solution, With
from tariffdsl.model.walk import abstract_all, fresh
from tariffdsl.syntax import tree

_UNITS = {"money": units.MONEY, "rate": units.RATE, "number": units.NUMBER}
_FIRST_STEPS = {units.MONEY: Fraction(1), units.RATE: Fraction(1, 200), units.NUMBER: Fraction(1, 100)}


def unit_of(unknown: tree.Unknown) -> units.Unit:
    return _UNITS.get(unknown.unit.key, units.UNKNOWN) if unknown.unit else units.MONEY


def solution(entry: e.UnknownEntry, scope: Scope) -> Typed:
    solve = entry.solve
    siblings = [
        other
        for other in scope.namespace.entries.values()
        if isinstance(other, e.UnknownEntry) and other.solve is solve
    ]
    if len(siblings) != len(solve.unknowns):
        raise error(
            "only some of these unknowns are still solved here", "Override all of them together.", solve.span
        )
    scope = scope.on(solve.basis)
    searches = tuple(_search(sibling, scope) for sibling in siblings)
    residuals = [_residual(equation, scope) for equation in _conjuncts(solve.equations)]
    if len(residuals) != len(siblings):
        message = f"the number of equations is {len(residuals)}, but that of unknowns is {len(siblings)}"
        raise error(message, "Give one equation for each unknown, joined by 'and'.", solve.equations.span)
    trials = tuple(fresh(sibling.name.key, whole=False) for sibling in siblings)
    keys = tuple(sibling.key for sibling in siblings)
    closed = tuple(abstract_all(trials, With(keys, trials, residual)) for residual in residuals)
    return Typed(Solution(siblings.index(entry), closed, searches), unit_of(entry.declaration))


def _conjuncts(formula: tree.Syntax) -> Iterator[tree.Syntax]:
    if isinstance(formula, tree.Binary) and formula.operator == "and":
        yield from _conjuncts(formula.left)
        yield from _conjuncts(formula.right)
    else:
        yield formula


def _residual(equation: tree.Syntax, scope: Scope) -> Node:
    if not (isinstance(equation, tree.Comparison) and equation.operator == "="):
        raise error("this is not an equation", "Write two sides with = between them.", equation.span)
    left, right = scope.number(equation.left), scope.number(equation.right)
    try:
        common_unit(left.unit, right.unit, "equate", equation.span)
    except TariffError as problem:
        remedy = "Check both sides. An unknown is money unless declared: solve rate y, or solve number f."
        raise error(problem.diagnostics[0].message, remedy, equation.span) from None
    return sub(*(as_issued(side.node, equation, scope.namespace) for side in (left, right)))


def _search(entry: e.UnknownEntry, scope: Scope) -> Search:
    unknown, unit = entry.declaration, unit_of(entry.declaration)
    if unknown.unit and unit == units.UNKNOWN:
        remedy = suggestion(
            unknown.unit.text, _UNITS, "Write money, rate or number, or a comma between two unknowns."
        )
        raise error(f"'{unknown.unit.text}' is not a unit of an unknown", remedy, unknown.unit.span)
    subject = f"{entry.name.text} ({entry.solve.span.label})"
    low: Node = const(-1 if unit == units.RATE else -LARGEST_SOLUTION.value)
    high: Node = LARGEST_SOLUTION
    is_premium = (
        unknown.range is None and unit == units.MONEY and _is_paid_in("premiums", entry, scope.namespace)
    )
    if unknown.range:
        low = _bound(unknown.range.first, unit, scope)
        high = _bound(unknown.range.last, unit, scope) if unknown.range.last else high
    elif is_premium or (unit == units.MONEY and _is_paid_in("benefits", entry, scope.namespace)):
        low = ZERO
    return Search(subject, low, high, _FIRST_STEPS[unit], is_premium)


def _bound(formula: tree.Syntax, unit: units.Unit, scope: Scope) -> Node:
    bound = scope.number(formula)
    if units.common(unit, bound.unit) is None:
        remedy = "An unknown is money unless declared: solve rate y, or solve number f."
        raise error(f"this bound is {bound.unit}, but the unknown is {unit}", remedy, formula.span)
    return bound.node


def _is_paid_in(role: str, unknown: e.UnknownEntry, namespace: Namespace) -> bool:
    """Whether a flow of this role pays the unknown, directly or through plain values."""
    group = namespace.entries[role]
    assert isinstance(group, e.FlowsEntry)
    pending = [flow.payment.amount for flow in group.flows.values()]
    seen: set[e.Entry] = set()
    while pending:
        for name in pending.pop().walk():
            entry = namespace.find(name) if isinstance(name, tree.Name) else None
            if entry and entry not in seen:
                seen.add(entry)
                if isinstance(entry, e.ValueEntry):
                    pending.append(entry.declaration.formula)
    return unknown in seen
