"""Proves that values are proportional to a money input: f(c · S) = c^power · f(S) for every c > 0.

Errors count. A formula has a power only if it fails for the same contracts at any amount, apart from the
limit on the size of a solution, which is stricter at a larger amount.
"""

from collections.abc import Iterable
from enum import Enum
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.loops.steps import RollBack, Row
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import LARGEST_SOLUTION, Node, Op, Var


class Other(Enum):
    ZERO = "0 or an error, which fits any power"
    MIXED = "has no power, but fails for the same contracts at any amount"
    UNKNOWN = "unknown"


Power: TypeAlias = int | Other
_Call: TypeAlias = tuple[str, tuple[Power, ...]]
_HIGHEST_POWER = 4


def _joined(*powers: Power) -> Power:
    """The power of a sum or a choice."""
    kinds = set(powers) - {Other.ZERO}
    if len(kinds) <= 1:
        return next(iter(kinds), Other.ZERO)
    return Other.UNKNOWN if Other.UNKNOWN in kinds else Other.MIXED


def _product(left: Power, right: Power) -> Power:
    if isinstance(left, int) and isinstance(right, int):
        return left + right if abs(left + right) <= _HIGHEST_POWER else Other.UNKNOWN
    return next(kind for kind in (Other.UNKNOWN, Other.ZERO, Other.MIXED) if kind in (left, right))


def _is_plain(power: Power) -> bool:
    return power in (0, Other.ZERO)


def _provided(plain: Iterable[Power], power: Power) -> Power:
    return power if all(map(_is_plain, plain)) else Other.UNKNOWN


class Powers:
    """A recursion is first taken to be 0, and looked at again until nothing changes."""

    def __init__(self, analysis: Analysis, amount: str) -> None:
        self._analysis, self._amount = analysis, amount
        self._definitions = analysis.model.definitions
        self._assumed: dict[_Call, Power] = {}
        self._is_settled = False
        while not self._is_settled:
            self._is_settled, self._open, self._read_early = True, set[_Call](), set[_Call]()
            self._done: dict[_Call, Power] = {}
            self.of = {
                key: self._of_call((key, (0,) * len(definition.parameters)))
                for key, definition in self._definitions.items()
                if all(parameter.whole for parameter in definition.parameters)
            }

    def _of_call(self, call: _Call) -> Power:
        if call in self._open:
            self._read_early.add(call)
            return self._assumed.get(call, Other.ZERO)
        if call not in self._done:
            definition, assumed = self._definitions[call[0]], self._assumed.get(call, Other.ZERO)
            known: dict[Node, Power] = dict(zip(definition.parameters, call[1], strict=True))
            self._open.add(call)
            bounds = [self._of(bound, known) for bound in (definition.first, definition.last) if bound]
            power = _joined(assumed, _provided(bounds, self._of(definition.body, known)))
            self._open.remove(call)
            self._is_settled &= power == assumed or call not in self._read_early
            self._done[call] = self._assumed[call] = power
        return self._done[call]

    def _of(self, node: Node, known: dict[Node, Power]) -> Power:
        if node not in known:
            known[node] = self._derived(node, known)
        return known[node]

    def _derived(self, node: Node, known: dict[Node, Power]) -> Power:
        def each(*parts: Node) -> list[Power]:
            return [self._of(part, known) for part in parts]

        match node:
            case n.Const(0) | n.Fail():
                return Other.ZERO
            case n.Lambda(body):
                return self._of(body, known)
            case n.Ref(name, arguments) if name in self._definitions:
                return self._of_reference(name, each(*arguments))
            case n.Ref(name, _):
                return int(name == self._amount)
            case Op("+" | "-", operands):
                power = _joined(*each(*operands))
                has_constant = any(map(self._analysis.constant, operands))
                may_cancel = power is Other.MIXED or (power == 0 and has_constant)
                return self._without_cancelled(node, known) if may_cancel else power
            case Op(operator, operands):
                return self._of_operation(operator, each(*operands))
            case n.Cases((condition,), (value,), n.Fail()) if self._only_limits_size(condition, known):
                return self._of(value, known)
            case n.Cases(conditions, values, otherwise):
                return _provided(each(*conditions), _joined(*each(*values, otherwise)))
            case n.Over("sum" | "min" | "max", first, last, term):
                return _provided(each(first, last), *each(term))
            case RollBack(first, last, payment, carry):
                return _provided(each(first, last, carry), *each(payment))
            case Row(rows, at):
                return _provided(each(at), *each(rows))
        return _provided(each(*node.children), 0)

    def _of_reference(self, name: str, arguments: list[Power]) -> Power:
        parameters: tuple[Var, ...] = self._definitions[name].parameters
        pairs = list(zip(parameters, arguments, strict=True))
        if Other.UNKNOWN in arguments or not all(_is_plain(power) for at, power in pairs if at.whole):
            return Other.UNKNOWN
        return self._of_call((name, tuple(0 if at.whole else power for at, power in pairs)))

    def _of_operation(self, operator: str, powers: list[Power]) -> Power:
        if operator in ("neg", "abs", "min", "max"):
            return _joined(*powers)
        if operator == "*":
            return reduce(_product, powers)
        if operator == "/":
            return _product(powers[0], -powers[1]) if isinstance(powers[1], int) else Other.UNKNOWN
        if operator in build.COMPARISONS:
            return Other.UNKNOWN if _joined(*powers) in (Other.MIXED, Other.UNKNOWN) else 0
        return _provided(powers, 0)

    def _without_cancelled(self, total: Node, known: dict[Node, Power]) -> Power:
        """A sum in which constants cancel out, as in S * γ + unit_costs - policy_fee."""
        rest, powers = Fraction(0), []
        for term, weight in linear_form(total).items():
            if (constant := self._analysis.constant(term)) is not None:
                rest += weight * constant.value
            else:
                powers.append(self._of(term, known))
        return _joined(*powers, 0 if rest else Other.ZERO)

    def _only_limits_size(self, condition: Node, known: dict[Node, Power]) -> bool:
        match condition:
            case Op("and", parts):
                return all(
                    self._only_limits_size(part, known) or _is_plain(self._of(part, known)) for part in parts
                )
            case Op("<=", (value, limit)) if limit is LARGEST_SOLUTION:
                return self._of(value, known) == 1
            case Op("<=", (limit, value)) if limit is build.op("neg", LARGEST_SOLUTION):
                return self._of(value, known) == 1
        return False
