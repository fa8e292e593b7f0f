"""Reads a check, and splits its condition into comparisons that can each be proved or measured."""

from collections.abc import Iterator
from dataclasses import replace

from tariffdsl.base.diagnostics import error
from tariffdsl.frontend.as_issued import as_issued
from tariffdsl.frontend.builtins import calls_built_in, check_comparable
from tariffdsl.frontend.definitions import Definitions
from tariffdsl.frontend.scope import NO_MONTH, Scope
from tariffdsl.model import build, units
from tariffdsl.model.inequalities import negated
from tariffdsl.model.nodes import ONE, Const, Invalid, M, Node
from tariffdsl.model.tariff import Check, Claim, Exemption, nodes_of, with_nodes
from tariffdsl.model.walk import descendants
from tariffdsl.syntax import tree


def read_check(check: tree.Check, scope: Scope, definitions: Definitions, waiver: str) -> Check:
    """Every check gets years here. `simplify` drops them from one that turns out not to read m."""
    read = _on_grid(check, scope, definitions, waiver, check.monthly)
    lacking = (x for x in descendants(*nodes_of(read.claims)) if isinstance(x, Invalid))
    if not check.years and any(NO_MONTH in x.diagnostic.message for x in lacking):
        read = _on_grid(check, scope, definitions, waiver, monthly=True)
    return with_nodes(read, lambda formula: as_issued(formula, check, scope.namespace))


def _on_grid(check: tree.Check, scope: Scope, definitions: Definitions, waiver: str, monthly: bool) -> Check:
    assert check.name is not None
    scope = scope.on(check.basis)
    exemptions = tuple(
        Exemption(scope.condition(item.condition), item.reason, item.accepts) for item in check.exemptions
    )
    first, last = definitions.years(check.years, scope, monthly)
    if check.years and last is None:
        raise error("a check needs a last year", "Write: for m in first..last", check.years.span)
    scope = scope.running(M, first, last or first).at_step(M, monthly)
    for exemption in exemptions:
        scope = scope.assuming(negated(exemption.condition))
    return Check(
        name=check.name.text,
        title=check.title,
        span=check.span,
        claims=tuple(_claims(check.condition, ONE, scope)),
        first=first,
        last=last,
        only_warns=check.only_warns,
        advice=check.advice,
        citation=check.citation,
        exemptions=exemptions,
        waiver=waiver,
        is_monthly=monthly,
    )


def _claims(formula: tree.Syntax, premise: Node, scope: Scope) -> Iterator[Claim]:
    def under(condition: Node, conclusion: tree.Syntax) -> Iterator[Claim]:
        return _claims(conclusion, build.op("and", premise, condition), scope.assuming(condition))

    match formula:
        case tree.Binary(operator="and"):
            yield from _claims(formula.left, premise, scope)
            yield from _claims(formula.right, premise, scope)
        case tree.Binary(operator="or"):
            yield from under(negated(scope.condition(formula.left)), formula.right)
        case tree.Conditional(condition=asked) if calls_built_in("defined", asked, scope) and isinstance(
            known := scope.condition(asked), Const
        ):
            yield from _claims(formula.then if known.value else formula.otherwise, premise, scope)
        case tree.Conditional():
            condition = scope.condition(formula.condition)
            yield from under(condition, formula.then)
            yield from under(negated(condition), formula.otherwise)
        case tree.With(body=tree.Comparison() as inner):
            sides = {side: replace(formula, body=getattr(inner, side)) for side in ("left", "right")}
            yield from _claims(replace(inner, **sides), premise, scope)  # type: ignore[arg-type]
        case tree.Comparison():
            left, right = scope.typed(formula.left), scope.typed(formula.right)
            unit = check_comparable(left, right, formula.operator, formula)
            unit = units.RATE if units.RATE in (left.unit, right.unit) else unit
            yield Claim(formula.span, premise, formula.operator, left.node, right.node, unit)
        case _:
            yield Claim(formula.span, premise, "=", scope.condition(formula), ONE, units.CONDITION)
