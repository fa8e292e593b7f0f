"""Present values in states, as symbols that take a one-year step from each state."""

from collections.abc import Callable
from typing import Protocol

from tariffdsl.analysis.factoring import weighted_by_state
from tariffdsl.model import build
from tariffdsl.model.build import add, mul, op, scaled
from tariffdsl.model.nodes import ONE, ZERO, Label, Node, Payday
from tariffdsl.model.states import StateValue
from tariffdsl.model.walk import abstract, apply, fresh
from tariffdsl.verify.proofs.stretch import Stretch, at_most


class _Normaliser(Protocol):
    stretch: Stretch

    @property
    def lenient(self) -> Callable[[Node], Node]: ...

    def __call__(self, node: Node) -> Node: ...

    def year(self, node: Node) -> Node: ...

    def holds(self, condition: Node) -> bool: ...

    def is_at_most(self, left: Node, right: Node) -> bool: ...


def as_symbols(value: StateValue, normaliser: _Normaliser) -> Node:
    """A sum of values of plain amounts, each in one named state."""
    tests = ((state, op("=", value.state, Label(state))) for state in value.chain.states)
    state = next((state for state, test in tests if normaliser.holds(test)), None)
    first, last = normaliser.year(value.first), normaliser.year(value.last)
    if state is None or not normaliser.is_at_most(first, last):
        return ZERO
    year, duration = fresh("m"), fresh("duration")
    window, terms = value.changed(first=first, last=last), []
    amount = normaliser.lenient(apply(value.amount, year, duration))
    for weight, factor in weighted_by_state(amount, lambda _: True, year, duration).items():
        unit = window.paying(abstract(year, abstract(duration, weight)))
        terms.append(scaled(normaliser(factor), _symbol(unit, state, value.duration, value.at, normaliser)))
    return build.total(terms)


def stepped_from(symbol: StateValue, normaliser: _Normaliser) -> Node:
    """What is paid at its anniversary, and the values a year later."""
    assert isinstance(symbol.state, Label)
    state, duration, at, following = symbol.state.name, symbol.duration, symbol.at, add(symbol.at, ONE)
    if not normaliser.is_at_most(at, symbol.last_payday):
        return ZERO
    year = at if symbol.payday is Payday.END else following
    paid: Node = ZERO
    discount = apply(symbol.discount, following)
    if state == symbol.paid_in and normaliser.is_at_most(symbol.first, year):
        chance = mul(discount, apply(symbol.leaving, year, duration)) if symbol.payday is Payday.EXIT else ONE
        paid = normaliser(mul(chance, apply(symbol.amount, year, duration)))
    ways = [(symbol.chain.staying_in(state), state, add(duration, ONE))]
    ways += [(move.chance, move.target, ZERO) for move in symbol.chain.moves_from(state)]
    later = build.total(
        scaled(
            normaliser(apply(chance, following, duration)),
            _symbol(symbol, target, years, following, normaliser),
        )
        for chance, target, years in ways
    )
    return add(paid, scaled(normaliser(discount), later))


def _symbol(like: StateValue, state: str, duration: Node, at: Node, normaliser: _Normaliser) -> Node:
    at = normaliser.year(at)
    if normaliser.stretch.decide(at_most(at, like.last_payday)) is False:
        return ZERO
    return like.seen_from(state, normaliser.year(duration) if like.is_timed(state) else ZERO, at)
