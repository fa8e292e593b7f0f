"""What a changed slice knows of the time before its last change.

Its present terms say nothing about that time. So a yearly value that reads the year before is carried over
the change as it was, and any other formula that looks back is an error for such a slice.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

from tariffdsl.base.diagnostics import Source, Span
from tariffdsl.frontend.history.additions import Additions
from tariffdsl.frontend.history.holding import carried_input
from tariffdsl.frontend.history.looking_back import is_look_back, looking_back, years_ahead
from tariffdsl.model import build, units
from tariffdsl.model.build import const, mul, op
from tariffdsl.model.graph import reachable
from tariffdsl.model.history import CHANGED_AT, EVENT_AT, UNKNOWN_VALUE, Held
from tariffdsl.model.nodes import ZERO, Cases, M, Node, Op, PresentValue, Ref
from tariffdsl.model.simplify import only_needed
from tariffdsl.model.tariff import Definition, Model
from tariffdsl.model.walk import descendants, rebuilt, referenced_names, substitute

_CHANGED_AT, _EVENT_AT = Ref(CHANGED_AT, ()), Ref(EVENT_AT, ())


def with_past(model: Model, pending: str, laid_over: Collection[Source]) -> Model:
    """`model` has no `with` left. `pending` is the key of the prelude's events_pending.

    The libraries `laid_over` the tariff carry nothing, since their m need not be an anniversary.
    """
    assert model.history
    events = model.history.events.values()
    past, added, held = _Past(model, laid_over), Additions(model.span), dict(model.history.held)
    definitions = {}
    for key, value in only_needed(model).definitions.items():
        value = replace(value, body=past.guarded(value.body, value.span))
        if any(event.setting(carried_input(key)) for event in events) or past.is_carried(value):
            # Whether its anniversary's events are pending is nothing to the year that has ended.
            shared = value.origin if value.replaced == (pending,) else key
            name = carried_input(shared)
            figure = added.input(name, value.unit)
            if shared == key:
                current = added.value(f"{key} before", _at_the_event(value, figure))
                origin = carried_input(value.origin) if value.origin else ""
                is_money = value.unit == units.MONEY
                held[name] = Held(value.name, current, is_carried=True, is_money=is_money, origin=origin)
            value = replace(value, body=_carrying(value, figure))
        definitions[key] = value
    history = replace(
        model.history,
        held=held,
        added_inputs=(*model.history.added_inputs, *added.inputs),
        added_values=(*model.history.added_values, *added.values),
    )
    return added.joined_to(replace(model, definitions=definitions, history=history))


def step_of(anniversary: Node, value: Definition) -> Node:
    return mul(const(12), anniversary) if value.is_monthly else anniversary


def _carrying(value: Definition, figure: Ref) -> Node:
    message = f"{value.name} is not known at m = {{}}, since the stored state does not give it"
    known = build.require(figure, op("<", figure, const(int(UNKNOWN_VALUE) // 2)), message, _CHANGED_AT)
    carried = op("<>", known, ZERO) if value.unit == units.CONDITION else known
    return build.if_(op("=", M, step_of(_CHANGED_AT, value)), carried, value.body)


def _at_the_event(value: Definition, figure: Ref) -> Node:
    step = step_of(_EVENT_AT, value)
    read: Node = Ref(value.key, (step,))
    read = build.if_(read, const(1), ZERO) if value.unit == units.CONDITION else read
    ends = ((">=", value.first), ("<=", value.last))
    exists = build.all_of(op(sign, step, substitute(end, {M: step})) for sign, end in ends if end)
    return build.cases([op("=", _EVENT_AT, _CHANGED_AT), exists], [figure, read], ZERO)


class _Past:
    def __init__(self, model: Model, laid_over: Collection[Source]) -> None:
        assert model.history
        self._model, self._laid_over, held = model, laid_over, model.history.held
        amounts = {item.key for item in model.inputs if item.name in held and held[item.name].is_money}
        # Rates and chances are the same whatever has happened to the contract.
        self._follows_the_terms = cache(
            lambda key: not amounts.isdisjoint(reachable([key], model.names_read))
        )

    def is_carried(self, value: Definition) -> bool:
        if value.parameters != (M,) or value.first is None or value.is_member or value.unit.labels:
            return False
        if not self._is_history(value):
            return False
        tests = (node.conditions[0] for node in descendants(value.body) if is_look_back(node))
        earlier = (years_ahead(test.operands[0], M) for test in tests if isinstance(test, Op))
        return value.kind.belongs_to_year or any(ahead is not None and ahead < 0 for ahead in earlier)

    def _is_history(self, value: Definition) -> bool:
        if (
            value.is_member
            or not value.is_yearly
            or value.first is None
            or value.span.source in self._laid_over
        ):
            return False
        is_account = value.unit == units.MONEY and value.key in value.names_read
        return is_account or self._follows_the_terms(value.key)

    def guarded(self, body: Node, span: Span) -> Node:
        """Keeps the tests on flows that follow the slice's terms, and adds those on yearly values."""

        @cache
        def visit(node: Node, is_in_flow: bool) -> Node:
            changed = rebuilt(node, lambda child: visit(child, is_in_flow or isinstance(node, PresentValue)))
            if is_look_back(node) and not any(map(self._follows_the_terms, referenced_names(node.values[0]))):
                return changed.values[0] if isinstance(changed, Cases) else changed
            value = self._model.definitions.get(node.name) if isinstance(node, Ref) else None
            if value is None or not self._is_history(value) or not isinstance(changed, Ref):
                return changed
            # A present value reads only the years that lie ahead of it.
            year = changed.arguments[0]
            return (
                changed if is_in_flow and year.escape else looking_back(changed, year, value.is_monthly, span)
            )

        return visit(body, False)
