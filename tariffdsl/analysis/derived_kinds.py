"""Derives the kind of a yearly value from its formula, where the formula leaves no doubt."""

from collections.abc import Callable
from functools import cache, lru_cache, reduce

from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, add, sub
from tariffdsl.model.kinds import Kind
from tariffdsl.model.nodes import ONE, M, Node
from tariffdsl.model.states import StateMean, StateValue

_BALANCES = (Kind.BALANCE, Kind.PAYABLE, Kind.BROKEN_BALANCE)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def derived_kind(body: Node, first: Node | None, kind_of: Callable[[str], Kind], pending: Node) -> Kind:
    """`pending` reads the prelude's events_pending, by which a value jumps only after the year's end."""
    kind = _Derivation(kind_of, sub(M, pending)).of(body)
    # What begins at m = 1 may well be the amount of a year, such as a fee on the reserve.
    return Kind.UNKNOWN if first is ONE and not kind.belongs_to_year else kind


def _joined(left: Kind, right: Kind) -> Kind:
    if Kind.LEVEL in (left, right) or left == right:
        return right if left == Kind.LEVEL else left
    kinds = {left, right}
    if kinds == {Kind.PAYABLE, Kind.BALANCE}:
        return Kind.BALANCE
    if kinds <= {*_BALANCES, Kind.STEPWISE}:
        return Kind.BROKEN_BALANCE
    return Kind.UNKNOWN


class _Derivation:
    def __init__(self, kind_of: Callable[[str], Kind], reached: Node) -> None:
        self._kind_of, self._reached = kind_of, reached
        self.of = cache(self._of)

    def _of(self, node: Node) -> Kind:
        if M not in node.free or isinstance(node, n.Fail):
            return Kind.LEVEL
        match node:
            case n.Ref(name, (year,)) if year is M:
                return self._kind_of(name)
            case n.PresentValue(at=at) | StateValue(at=at) | StateMean(reached=at) if at is M:
                return Kind.BALANCE
            case n.With(_, replacements, body) if not any(M in part.free for part in replacements):
                return self.of(body)
            case n.Op("+", operands) if {*map(self.of, operands)} == {Kind.PAYABLE, Kind.BALANCE}:
                return Kind.PAYABLE
            case n.Op(_, operands):
                return self._of_all(operands)
            case n.Cases(conditions, values, otherwise):
                return self._of_cases(conditions, (*values, otherwise))
        return Kind.UNKNOWN

    def _of_all(self, parts: tuple[Node, ...]) -> Kind:
        """Plain arithmetic on m, as in a share that falls with the years, leaves the others' kind alone."""
        kinds = [self.of(part) for part in parts if not _is_plain_time(part)]
        kind = reduce(_joined, kinds, Kind.LEVEL)
        is_timed = len(kinds) < len(parts)
        return Kind.UNKNOWN if is_timed and kind in (Kind.LEVEL, Kind.STEPWISE) else kind

    def _of_cases(self, conditions: tuple[Node, ...], values: tuple[Node, ...]) -> Kind:
        kind = self._of_all(values)
        if sum(not isinstance(value, n.Fail) for value in values) == 1 or kind.belongs_to_year:
            return kind
        tests = [test for condition in conditions for test in _tests(condition) if M in test.free]
        if kind in _BALANCES:
            is_smooth = all(
                self._reached in test.children or self.of(test) in _BALANCES[:2] for test in tests
            )
            return kind if is_smooth else Kind.BROKEN_BALANCE
        if not tests or kind == Kind.UNKNOWN:
            return kind
        return Kind.STEPWISE if all(map(self._turns_at_an_anniversary, tests)) else Kind.UNKNOWN

    def _turns_at_an_anniversary(self, test: Node) -> bool:
        """m < t speaks of the time before anniversary t, but m <= t may speak of the years up to t."""
        if not (isinstance(test, n.Op) and test.operator in _MIRRORED):
            return self.of(test) == Kind.STEPWISE
        sign, (time, bound) = test.operator, test.operands
        if M in bound.free:
            sign, time, bound = _MIRRORED[sign], bound, time
        is_turn = time in (self._reached, add(M, ONE)) or (time is M and sign in ("<", ">="))
        return is_turn and M not in bound.free


def _tests(condition: Node) -> list[Node]:
    if isinstance(condition, n.Op) and condition.operator in ("and", "or", "not"):
        return [test for operand in condition.operands for test in _tests(operand)]
    return [condition]


@lru_cache(maxsize=4096)
def _is_plain_time(node: Node) -> bool:
    if not isinstance(node, n.Op) or node.operator in (*COMPARISONS, "floor", "ceil", "round"):
        return node is M
    return M in node.free and all(M not in part.free or _is_plain_time(part) for part in node.operands)
