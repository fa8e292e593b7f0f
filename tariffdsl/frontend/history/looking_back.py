"""The test that keeps a changed slice from calculating its past on its present terms."""

from dataclasses import replace
from fractions import Fraction
from typing import TypeGuard

from tariffdsl.base.diagnostics import Span
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.scope import Time, Typed, Value
from tariffdsl.model import build
from tariffdsl.model.build import const, mul, op, sub
from tariffdsl.model.history import CHANGED_AT, EVENT_AT
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Cases, Const, Fail, M, Node, Ref

OF_FLOWS = ("pv", "due", "due_on", "expected_claims", "expected_payments")
_REMEDY = "to before the contract's last change; say under 'every change' what becomes of that value"


def in_its_time(value: Value, call: Call) -> Value:
    """What a built-in function has made of flows `at` some time."""
    if not (isinstance(value, Typed) and call.name in OF_FLOWS) or isinstance(value.node, Const):
        return value
    at = call.keyword("at")
    time = call.scope.time(at) if at else Time(ZERO, False)
    return replace(value, node=looking_back(value.node, time.node, time.monthly, call.syntax.span))


def looking_back(value: Node, time: Node, is_monthly: bool, span: Span) -> Node:
    """The value, unless `time` lies before the slice's last change."""
    for now in (M, Ref(EVENT_AT, ())):
        if (ahead := years_ahead(time, now)) is not None and ahead >= 0:
            return value
    changed_at: Node = Ref(CHANGED_AT, ())
    test = op(">=", time, mul(const(12), changed_at) if is_monthly else changed_at)
    return build.if_(test, value, Fail(f"{span.label} looks back {_REMEDY}", ZERO))


def is_look_back(node: Node) -> TypeGuard[Cases]:
    fault = node.otherwise if isinstance(node, Cases) else None
    return isinstance(fault, Fail) and fault.message.endswith(_REMEDY)


def years_ahead(time: Node, now: Node) -> Fraction | None:
    """How much later `time` is, if that is a fixed number."""
    form = linear_form(sub(time, now))
    return form.get(ONE, Fraction(0)) if form.keys() <= {ONE} else None
