"""Removes after_payments(…). What it reads at its anniversary gets a copy without that day's payments."""

from collections.abc import Collection
from dataclasses import replace

from tariffdsl.model.build import add, const, if_, mul, op, sub
from tariffdsl.model.graph import reachable
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, Cases, Fail, M, Node, Over, Payday, PresentValue, Ref, Var
from tariffdsl.model.states import StateValue
from tariffdsl.model.tariff import Definition, Model, nodes_of, rewritten
from tariffdsl.model.walk import (
    Rewriter,
    abstract,
    apply,
    bottom_up,
    descendants,
    fresh,
    substitute,
    under_binders,
)

_MARK = "after_payments"


def after_payments(value: Node, variable: Var, year: Node, share: Node) -> Node:
    """A stand-in until `with` is removed. `value` is a formula of `variable`, which is to be `year`."""
    return Over(
        "sum", year, year, abstract(variable, if_(op(">=", variable, const(0)), value, Fail(_MARK, share)))
    )


def with_payments_made(model: Model, flags: Collection[str]) -> Model:
    """`flags` are the keys of the preludes' payments_made."""
    if not any(map(_is_marked, descendants(*nodes_of((model, *model.definitions.values()))))):
        return model
    copies = _Copies(model, flags)

    def resolved(node: Node) -> Node:
        if not (isinstance(node, Over) and _is_marked(node)):
            return node
        marked = apply(node.term, year := fresh("m"))
        assert isinstance(marked, Cases) and isinstance(marked.otherwise, Fail)
        return substitute(
            _Paying(copies, year, marked.otherwise.detail)(marked.values[0]), {year: node.first}
        )

    model = rewritten(model, bottom_up(resolved))
    return replace(model, definitions={**model.definitions, **copies.done})


def _is_marked(node: Node) -> bool:
    body = node.term.body if isinstance(node, Over) else None
    return isinstance(body, Cases) and isinstance(body.otherwise, Fail) and body.otherwise.message == _MARK


class _Copies:
    """Each takes the share that is paid as its last argument."""

    def __init__(self, model: Model, flags: Collection[str]) -> None:
        self._model, self._flags = model, flags
        self.done: dict[str, Definition] = {}
        self._keys: dict[str, str | None] = {}

    def key_for(self, key: str) -> str | None:
        """None for a value that no payment of its anniversary moves."""
        value = self._model.definitions.get(key)
        if value is None or not value.is_yearly or value.is_member or value.is_monthly:
            return None
        if key not in self._keys and not value.kind.belongs_to_year:
            share = Var("share#paid", False)
            # An account is made of the year that has ended. It can only say itself that it is paid out.
            is_account = key in reachable(value.names_read, self._model.names_read)
            self._keys[key] = None
            body = (under_binders(self.flagged) if is_account else _Paying(self, M, share))(value.body)
            if body is not value.body:
                self._keys[key] = copy = f"{key}:paid"
                self.done[copy] = replace(value, key=copy, parameters=(*value.parameters, share), body=body)
        return self._keys.get(key)

    def flagged(self, node: Node) -> Node:
        return ONE if isinstance(node, Ref) and node.name in self._flags else node


class _Paying(Rewriter):
    def __init__(self, copies: _Copies, year: Var, share: Node) -> None:
        super().__init__()
        self._copies, self._year, self._share = copies, year, share

    def rewrite(self, node: Node) -> Node:
        if isinstance(node, PresentValue | StateValue):
            if node.is_monthly or node.payday is Payday.EXIT or not self._is_now(node.at):
                return node
            first = op("max", node.first, add(node.at, const(2 if node.payday is Payday.START else 1)))
            rest = (
                node.changed(first=first)
                if isinstance(node, StateValue)
                else node.during(first, node.last, node.at)
            )
            return add(rest, mul(sub(ONE, self._share), sub(node, rest)))
        if isinstance(node, Ref) and node.arguments and self._is_now(node.arguments[0]):
            copy = self._copies.key_for(node.name)
            return Ref(copy, (*node.arguments, self._share)) if copy else node
        return self._copies.flagged(self.descend(node))

    def _is_now(self, time: Node) -> bool:
        """A slice that began later counts this anniversary less its start."""
        form = linear_form(time)
        return form.get(self._year) == 1 and ONE not in form
