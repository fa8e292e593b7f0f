"""The nodes that value a contract which moves between states.

A state's duration is the number of completed years in it. Lambdas with two arguments take a year, and the
duration at that year's start.
"""

from dataclasses import fields
from functools import cached_property, lru_cache
from typing import Any, Self

from tariffdsl.model.build import sub
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import ONE, ZERO, Label, Lambda, Node, Payday, Var
from tariffdsl.model.walk import apply, fresh

DURATION = Var("duration", True)


class Move(Node):
    """The chance of going from one state to another in a year, and being there at its end."""

    source: str
    target: str
    chance: Lambda


class Chain(Node):
    """`staying` has each state's chance of remaining as it is. The rest of 1 leaves the contract."""

    states: tuple[str, ...]
    staying: tuple[Lambda, ...]
    moves: tuple[Move, ...]
    # Then all years, anniversaries and durations count months.
    is_monthly: bool

    def staying_in(self, state: str) -> Lambda:
        return self.staying[self.states.index(state)]

    def moves_from(self, state: str) -> list[Move]:
        return [move for move in self.moves if move.source == state]

    def rates_of(self, state: str) -> list[Lambda]:
        return [self.staying_in(state), *(move.chance for move in self.moves_from(state))]

    def towards(self, goal: str) -> "Chain":
        """Only the states from which the goal can be reached."""
        found = reachable([goal], lambda state: (x.source for x in self.moves if x.target == state))
        states = tuple(state for state in self.states if state in found)
        moves = tuple(move for move in self.moves if move.target in found)
        return Chain(states, tuple(map(self.staying_in, states)), moves, self.is_monthly)

    @cached_property
    def timed_states(self) -> frozenset[str]:
        """Those whose chances depend on the duration."""
        return frozenset(state for state in self.states if any(map(reads_duration, self.rates_of(state))))


@lru_cache(maxsize=4096)
def reads_duration(formula: Lambda) -> bool:
    if formula.escape:
        return True  # Inside another lambda this cannot be told, and a duration too many does no harm.
    duration = fresh("duration")
    return duration in apply(formula, fresh("m"), duration).free


class InState(Node):
    """A value for a contract that is in `state`, a choice, and has been so for `duration` years.

    Only `amount` in the state `paid_in` counts. It takes the duration at the time when that is tested.
    """

    basis: str
    chain: Chain
    state: Node
    duration: Node
    at: Node
    paid_in: str
    amount: Lambda

    def changed(self, **parts: Any) -> Self:
        return type(self)(*(parts.get(field.name, getattr(self, field.name)) for field in fields(self)))

    def paying(self, amount: Lambda) -> Self:
        return self.changed(amount=amount)

    def is_timed(self, state: str) -> bool:
        """Whether the time spent in this state matters."""
        return state in self.chain.timed_states or (state == self.paid_in and reads_duration(self.amount))


class StateValue(InState):
    """The value at anniversary `at` of a flow in years first..last. See `PresentValue`."""

    event: str
    payday: Payday
    first: Node
    last: Node
    discount: Lambda
    leaving: Lambda

    def is_timed(self, state: str) -> bool:
        return super().is_timed(state) or (state == self.paid_in and reads_duration(self.leaving))

    @property
    def last_payday(self) -> Node:
        return self.last if self.payday is Payday.END else sub(self.last, ONE)

    @property
    def is_monthly(self) -> bool:
        return self.chain.is_monthly

    @property
    def flow(self) -> "StateValue":
        """What its values in all states and at all times have in common."""
        return self.changed(state=ZERO, duration=ZERO, at=ZERO)

    def seen_from(self, state: str, duration: Node, at: Node) -> "StateValue":
        return self.changed(state=Label(state), duration=duration, at=at)


class StateMean(InState):
    """The mean of the amount at the anniversary `reached`, as seen from `at`. Before `at` it is 0."""

    reached: Node
