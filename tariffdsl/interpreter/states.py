"""Follows a contract forward through its states: the chance of each state and duration, year by year."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import Node, Payday
from tariffdsl.model.states import InState, StateMean, StateValue

_Evaluate = Callable[[Node], Any]


def state_mean(node: StateMean, value: _Evaluate) -> float:
    reached, amount = int(value(node.reached)), value(node.amount)
    return sum(
        chance * amount(reached)(duration)
        for anniversary, chances in _walk(node, reached, value)
        if anniversary == reached
        for duration, chance in chances.items()
    )


def state_terms(node: StateValue, value: _Evaluate) -> Iterator[tuple[int, float, float, float]]:
    """For each year: the mean amount, the chance that it is paid, and its discount."""
    first, last, at = (int(value(part)) for part in (node.first, node.last, node.at))
    amount, discount, leaving = map(value, (node.amount, node.discount, node.leaving))
    ahead, factor = int(node.payday is not Payday.END), 1.0
    for anniversary, chances in _walk(node, last - ahead, value) if first <= last else ():
        factor *= discount(anniversary) if anniversary > at else 1.0
        if (year := anniversary + ahead) < first or not chances:
            continue
        on_event = node.payday is Payday.EXIT
        paid = {d: chance * leaving(year)(d) if on_event else chance for d, chance in chances.items()}
        expected, chance = sum(x * amount(year)(d) for d, x in paid.items()), sum(paid.values())
        mean = expected / chance if chance else amount(year)(next(iter(paid)))
        yield year, mean, chance, factor * discount(year) if on_event else factor


def _walk(node: InState, end: int, value: _Evaluate) -> Iterator[tuple[int, dict[int, float]]]:
    """Each anniversary up to the end, with the chance of being in the paying state for each duration."""
    chain, at, start = node.chain.towards(node.paid_in), int(value(node.at)), value(node.state)
    if start not in chain.states or at > end:
        return
    if end > (most := most_steps(chain.is_monthly)):
        step = "month" if chain.is_monthly else "year"
        raise UndefinedError(
            f"the contract runs to {step} {end}, but at most {most} {step}s can be calculated"
        )
    is_timed = {state: node.is_timed(state) for state in chain.states}
    staying = {state: value(chain.staying_in(state)) for state in chain.states}
    moves = {x: [(move.target, value(move.chance)) for move in chain.moves_from(x)] for x in chain.states}
    chances = {(start, int(value(node.duration)) * is_timed[start]): 1.0}
    for anniversary in range(at, end + 1):
        if anniversary > at:
            before, chances = chances, defaultdict(float)
            for (state, duration), chance in before.items():
                chances[state, duration + is_timed[state]] += chance * staying[state](anniversary)(duration)
                for target, moving in moves[state]:
                    chances[target, 0] += chance * moving(anniversary)(duration)
        yield anniversary, {duration: x for (state, duration), x in chances.items() if state == node.paid_in}
