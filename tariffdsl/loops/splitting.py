"""Splits a present value at the year in which its formula changes, such as t in min(m, t)."""

from tariffdsl.analysis.factoring import is_ahead
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model.build import add, all_of, if_, mul, op, sub
from tariffdsl.model.nodes import ONE, ZERO, Const, Lambda, Node, Op, Payday, PresentValue, Var
from tariffdsl.model.walk import abstract, apply, bottom_up, descendants, fresh

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "min": "min", "max": "max"}


def split(value: PresentValue, analysis: Analysis) -> Node | None:
    """The same value from parts that do not read that year, or None if there is none."""
    for turn in _turns((value.discount, value.staying, value.leaving), analysis):
        if analysis.facts.implies(op("and", op(">=", turn, ZERO), op(">", value.first, turn))):
            return _deferred(value, turn, analysis)
    for turn in _turns((value.amount,), analysis):
        early, late = (value.paying(_on_side(value.amount, turn, is_after=side)) for side in (False, True))
        return add(
            early.during(value.first, op("min", turn, value.last), value.at),
            late.during(op("max", value.first, add(turn, ONE)), value.last, value.at),
        )
    return None


def _deferred(value: PresentValue, turn: Node, analysis: Analysis) -> Node:
    """The rates change before the payments begin, as for an annuity that is guaranteed once it is reached."""
    facts, yearly = analysis.facts, (value.amount, value.discount, value.staying, value.leaving)
    discount, staying = (_on_side(part, turn, is_after=False) for part in (value.discount, value.staying))
    reaching: Node = PresentValue(
        value.basis,
        "survival",
        Payday.END,
        turn,
        turn,
        value.at,
        Lambda(ONE),
        discount,
        staying,
        Lambda(ZERO),
        value.is_monthly,
    )
    at = turn
    if not facts.implies(op("<=", value.at, turn)):
        reaching, at = add(reaching, if_(op(">", value.at, turn), ONE, ZERO)), op("max", value.at, turn)
    # Seen from the turn or later, payments that begin right after it might as well begin in year 1.
    first = ONE if value.payday is not Payday.END and value.first is add(turn, ONE) else value.first
    amount, discount, staying, leaving = (_on_side(part, turn, is_after=True) for part in yearly)
    rest = PresentValue(
        value.basis,
        value.event,
        value.payday,
        first,
        value.last,
        at,
        amount,
        discount,
        staying,
        leaving,
        value.is_monthly,
    )
    # Payments that are over are worth 0 even where the years before them have no rates.
    ahead = is_ahead(value)
    parts = ahead.operands if isinstance(ahead, Op) and ahead.operator == "and" else (ahead,)
    return if_(all_of(part for part in parts if not facts.implies(part)), mul(reaching, rest), ZERO)


def _turns(formulas: tuple[Lambda, ...], analysis: Analysis) -> list[Node]:
    """The last years before the formulas change, where these depend on the contract."""
    year = fresh("m")
    turns = (_turn(node, year) for node in descendants(*(apply(formula, year) for formula in formulas)))
    return [
        turn
        for turn in turns
        if turn
        and not (turn.escape or year in turn.free or isinstance(turn, Const))
        and analysis.is_whole(turn)
        and not analysis.may_fail(turn)
    ]


def _oriented(node: Node, year: Var) -> tuple[str, Node] | None:
    """The node as `year operator other`."""
    if not (isinstance(node, Op) and node.operator in _MIRRORED and year in node.operands):
        return None
    left, right = node.operands
    return (node.operator, right) if left is year else (_MIRRORED[node.operator], left)


def _turn(node: Node, year: Var) -> Node | None:
    if (oriented := _oriented(node, year)) is None:
        return None
    operator, other = oriented
    return sub(other, ONE) if operator in ("<", ">=") else other


def _on_side(formula: Lambda, turn: Node, *, is_after: bool) -> Lambda:
    year = fresh("m")

    def decided(node: Node) -> Node:
        if (oriented := _oriented(node, year)) is None or _turn(node, year) is not turn:
            return node
        operator, other = oriented
        if operator in ("min", "max"):
            return other if is_after == (operator == "min") else year
        return ONE if is_after == (operator in (">", ">=")) else ZERO

    return abstract(year, bottom_up(decided)(apply(formula, year)))
