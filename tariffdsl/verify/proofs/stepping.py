"""Takes one-year steps, until neighbouring years of a tail, a recursion or a sum share one symbol."""

from collections.abc import Hashable, Iterator, Mapping

from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, mul, op, scaled, sub
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Node
from tariffdsl.model.states import StateValue
from tariffdsl.model.walk import apply, rebuilt
from tariffdsl.verify.proofs.normalising import ARITHMETIC, Normaliser, tidy
from tariffdsl.verify.proofs.states import stepped_from

_FARTHEST_STEP = 2
_MOST_ROUNDS = 12


def is_arithmetic(node: Node) -> bool:
    return isinstance(node, n.Op) and node.operator in ARITHMETIC


def symbols_in(*formulas: Node, inside_functions: bool = False) -> Iterator[Node]:
    seen, pending = set(), list(reversed(formulas))
    while pending:
        node = pending.pop()
        if node not in seen and not isinstance(node, n.Const):
            seen.add(node)
            if is_arithmetic(node) or (inside_functions and isinstance(node, n.Op)):
                pending.extend(reversed(node.children))
            else:
                yield node


def stepped(formulas: list[Node], normaliser: Normaliser) -> tuple[list[Node], dict[Node, Node]]:
    """The formulas after all steps, and the steps taken."""
    taken: dict[Node, Node] = {}
    for _ in range(_MOST_ROUNDS):
        places = {
            symbol: place
            for symbol in symbols_in(*formulas, inside_functions=True)
            if (place := _place(symbol, normaliser))
        }
        steps = {
            symbol: _step(symbol, normaliser)
            for symbol, (family, position, end) in places.items()
            if symbol in taken
            or _steps_between(position, end) == 0
            or any(
                0 < _steps_between(position, other[1]) <= _FARTHEST_STEP
                for other in places.values()
                if other[0] == family
            )
        }
        if not steps:
            break
        taken.update(steps)
        formulas = [_replaced(formula, dict(steps)) for formula in formulas]
    return formulas, taken


def unfolded(formulas: list[Node], normaliser: Normaliser) -> Iterator[tuple[list[Node], dict[Node, Node]]]:
    """The formulas as a recursion's members are filled in, from the last of a step to its first."""
    recursions, taken = normaliser.context.recursions, dict[Node, Node]()
    for _ in range(_MOST_ROUNDS):
        symbols = symbols_in(*formulas, inside_functions=True)
        reads = [x for x in symbols if isinstance(x, n.Ref) and x.name in recursions]
        # Only what the others of its step have gone into is worth the algebra.
        ranks = {
            x: recursions[x.name].members.index(x.name)
            for x in reads
            if not _is_earlier(x, reads, normaliser)
        }
        if not ranks or not (taken or any(ranks.values())):
            return
        symbol = max(ranks, key=ranks.__getitem__)
        taken[symbol] = _step(symbol, normaliser)
        formulas = [_replaced(formula, {symbol: taken[symbol]}) for formula in formulas]
        yield formulas, dict(taken)
        if not ranks[symbol]:
            return


def _is_earlier(read: n.Ref, reads: list[n.Ref], normaliser: Normaliser) -> bool:
    """Whether its recursion works it out in a step before that of another read."""
    recursion = normaliser.context.recursions[read.name]
    distances = (
        _steps_between(*(read.arguments[0], x.arguments[0])[:: 1 if recursion.forward else -1])
        for x in reads
        if x.name in recursion.members
    )
    return any(distance > 0 for distance in distances)


def merged(formulas: list[Node], normaliser: Normaliser) -> tuple[list[Node], dict[Node, Node]]:
    """The formulas with one symbol for tails that differ only in years gone by, and the symbols replaced."""
    windows: dict[tuple[Node, Node], list[n.PresentValue]] = {}
    for symbol in symbols_in(*formulas):
        if isinstance(symbol, n.PresentValue) and symbol.is_tail:
            windows.setdefault((symbol.at, symbol.last), []).append(symbol)
    twins: dict[Node, Node] = {}
    for tails in (tails for tails in windows.values() if len(tails) > 1):
        first: dict[tuple[Node, Node], Node] = {}
        for tail in tails:
            if (twin := first.setdefault(normaliser.years_ahead(tail), tail)) is not tail:
                twins[tail] = twin
    return [_replaced(formula, dict(twins)) for formula in formulas], twins


def with_steps(formula: Node, steps: Mapping[Node, Node]) -> Node:
    """The formula after steps that were found before. One may lead to the next."""
    for _ in range(_MOST_ROUNDS):
        formula = _replaced(formula, dict(steps))
    return formula


def _place(symbol: Node, normaliser: Normaliser) -> tuple[Hashable, Node, Node | None] | None:
    """The symbol's family, its position there, and the family's end. Steps lead to higher positions."""
    match symbol:
        case n.PresentValue(first=n.ZERO, at=at, last=last):
            return (symbol.amount, symbol.discount, last), at, last
        case StateValue():
            return symbol.flow, symbol.at, symbol.last_payday
        case n.Over("sum" | "product" as operation, first, last, term):
            return (operation, first, term), op("neg", last), op("neg", first)
        case n.Ref(name, (year, *others)) if name in normaliser.context.recursions:
            definition = normaliser.definitions[name]
            forward = normaliser.context.recursions[name].forward
            end = definition.first if forward else definition.last
            end = normaliser.year(end) if end and not end.free else None
            return (name, *others), *((op("neg", year), end and op("neg", end)) if forward else (year, end))
    return None


def _steps_between(position: Node, target: Node | None) -> int:
    form = linear_form(sub(target, position)) if target else None
    return int(form.get(ONE, 0)) if form is not None and form.keys() <= {ONE} else -1


def _step(symbol: Node, normaliser: Normaliser) -> Node:
    if isinstance(symbol, n.PresentValue):
        if not normaliser.is_at_most(symbol.at, symbol.last):
            return ZERO
        following = tidy(add(symbol.at, ONE))
        later = scaled(
            normaliser(apply(symbol.discount, following)), normaliser.tail(symbol, following, symbol.last)
        )
        return add(normaliser(apply(symbol.amount, symbol.at)), later)
    if isinstance(symbol, StateValue):
        return stepped_from(symbol, normaliser)
    if isinstance(symbol, n.Over):
        if not normaliser.is_at_most(symbol.first, symbol.last):
            return normaliser.over(symbol)
        earlier = normaliser.over(
            n.Over(symbol.operation, symbol.first, tidy(sub(symbol.last, ONE)), symbol.term)
        )
        return (add if symbol.operation == "sum" else mul)(
            earlier, normaliser(apply(symbol.term, symbol.last))
        )
    assert isinstance(symbol, n.Ref)
    return normaliser.body(normaliser.definitions[symbol.name], symbol.arguments)


def _replaced(node: Node, done: dict[Node, Node]) -> Node:
    if node not in done:
        done[node] = rebuilt(node, lambda child: _replaced(child, done)) if isinstance(node, n.Op) else node
    return done[node]
