"""Proves how values grow with some money inputs: in proportion to a power of one, or along a straight line.

Errors count. A formula has a growth only if it fails for the same contracts at any amount, apart from the
limit on the size of a solution, which is stricter at a larger amount.
"""

from collections.abc import Collection, Iterable
from enum import Enum
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import LARGEST_SOLUTION, Node, Op, Var
from tariffdsl.model.states import InState
from tariffdsl.model.tariff import Definition


class Growth(Enum):
    ZERO = "0 or an error, which fits any power"
    AFFINE = "a + b·S"
    MIXED = "has no simple form, but fails for the same contracts at any amount"
    UNKNOWN = "unknown"


# A whole number d means f(c·S) = c^d · f(S) for every c > 0. So with one amount of a fixed sign, a formula of
# power 1 is linear even if it is built from `max` and `if`.
Power: TypeAlias = int | Growth
_Call: TypeAlias = tuple[str, tuple[Power, ...]]
_HIGHEST_POWER = 4
_STRAIGHT = {0, 1, Growth.AFFINE, Growth.ZERO}


def is_affine(power: Power) -> bool:
    return power in _STRAIGHT


def _joined(*powers: Power) -> Power:
    """The power of a sum, or of a choice that the amounts do not decide."""
    kinds = set(powers) - {Growth.ZERO}
    if len(kinds) <= 1:
        return next(iter(kinds), Growth.ZERO)
    if kinds <= _STRAIGHT:
        return Growth.AFFINE
    return Growth.UNKNOWN if Growth.UNKNOWN in kinds else Growth.MIXED


def _bent(power: Power) -> Power:
    """After min, max or abs."""
    return Growth.MIXED if power is Growth.AFFINE else power


def _product(left: Power, right: Power) -> Power:
    if isinstance(left, int) and isinstance(right, int):
        return left + right if abs(left + right) <= _HIGHEST_POWER else Growth.UNKNOWN
    if {left, right} == {0, Growth.AFFINE}:
        return Growth.AFFINE
    return next((kind for kind in (Growth.UNKNOWN, Growth.ZERO) if kind in (left, right)), Growth.MIXED)


def _is_plain(power: Power) -> bool:
    return power in (0, Growth.ZERO)


def _provided(plain: Iterable[Power], power: Power) -> Power:
    return power if all(map(_is_plain, plain)) else Growth.UNKNOWN


class Scaling:
    """`of` has each definition's growth. A recursion is first taken as 0, and read until nothing changes.

    With `past_guards`, an unknown counts as if its range did not apply, and `guards` lists those for which
    that matters. The caller must then test each contract against them.
    """

    def __init__(self, analysis: Analysis, amounts: Collection[str], *, past_guards: bool = False) -> None:
        self._analysis, self._amounts, self._past_guards = analysis, amounts, past_guards
        self._definitions = analysis.model.definitions
        self._assumed: dict[_Call, Power] = {}
        self.guards: dict[str, None] = {}
        self._is_settled = False
        while not self._is_settled:
            self._is_settled, self._open, self._read_early = True, set[_Call](), set[_Call]()
            self._done: dict[_Call, Power] = {}
            self.of = {
                key: self._of_call((key, (0,) * len(definition.parameters)))
                for key, definition in self._definitions.items()
                if all(parameter.whole for parameter in definition.parameters)
            }

    def of_formula(self, formula: Node) -> Power:
        """Its variables, such as the year, must not depend on the amounts."""
        return self._of(formula, {})

    def _of_call(self, call: _Call) -> Power:
        if call in self._open:
            self._read_early.add(call)
            return self._assumed.get(call, Growth.ZERO)
        if call not in self._done:
            definition, assumed = self._definitions[call[0]], self._assumed.get(call, Growth.ZERO)
            known: dict[Node, Power] = dict(zip(definition.parameters, call[1], strict=True))
            self._open.add(call)
            bounds = [self._of(bound, known) for bound in (definition.first, definition.last) if bound]
            power = _joined(assumed, _provided(bounds, self._of(self._body(definition, known), known)))
            self._open.remove(call)
            self._is_settled &= power == assumed or call not in self._read_early
            self._done[call] = self._assumed[call] = power
        return self._done[call]

    def _body(self, definition: Definition, known: dict[Node, Power]) -> Node:
        body = definition.body
        if self._past_guards and definition.is_solved and not (definition.origin or definition.parameters):
            while isinstance(body, n.Cases) and len(body.values) == 1 and isinstance(body.otherwise, n.Fail):
                if not self._only_limits_size(body.conditions[0], known):
                    self.guards[definition.key] = None
                body = body.values[0]
        return body

    def _of(self, node: Node, known: dict[Node, Power]) -> Power:
        if node not in known:
            known[node] = self._derived(node, known)
        return known[node]

    def _derived(self, node: Node, known: dict[Node, Power]) -> Power:
        def each(*parts: Node) -> list[Power]:
            return [self._of(part, known) for part in parts]

        match node:
            case n.Const(0) | n.Fail():
                return Growth.ZERO
            case n.Lambda(body):
                return self._of(body, known)
            case n.Ref(name, arguments) if name in self._definitions:
                return self._of_reference(name, each(*arguments))
            case n.Ref(name, _) if name in self._amounts:
                # With several amounts, doubling them all says nothing about their sum.
                return 1 if len(self._amounts) == 1 else Growth.AFFINE
            case Op("+" | "-", operands):
                power = _joined(*each(*operands))
                has_constant = any(map(self._analysis.constant, operands))
                may_cancel = power in (Growth.AFFINE, Growth.MIXED) or (power == 0 and has_constant)
                return self._without_cancelled(node, known) if may_cancel else power
            case Op(operator, operands):
                return self._of_operation(operator, each(*operands))
            case n.Cases((condition,), (value,), n.Fail()) if self._only_limits_size(condition, known):
                return self._of(value, known)
            case n.Cases(conditions, values, otherwise):
                return _provided(each(*conditions), _joined(*each(*values, otherwise)))
            case n.Over("sum" | "min" | "max" as operation, first, last, term):
                power = self._of(term, known)
                return _provided(each(first, last), power if operation == "sum" else _bent(power))
            case n.PresentValue(amount=amount):
                return _provided(each(*node.paying(n.Lambda(n.ONE)).children), *each(amount))
            case InState(amount=amount):
                return _provided(each(*node.paying(n.Lambda(n.ONE)).children), *each(amount))
        return _provided(each(*node.children), 0)

    def _of_reference(self, name: str, arguments: list[Power]) -> Power:
        parameters: tuple[Var, ...] = self._definitions[name].parameters
        pairs = list(zip(parameters, arguments, strict=True))
        if Growth.UNKNOWN in arguments or not all(_is_plain(power) for at, power in pairs if at.whole):
            return Growth.UNKNOWN
        return self._of_call((name, tuple(0 if at.whole else power for at, power in pairs)))

    def _of_operation(self, operator: str, powers: list[Power]) -> Power:
        if operator == "neg":
            return powers[0]
        if operator in ("abs", "min", "max"):
            return _bent(_joined(*powers))
        if operator == "*":
            return reduce(_product, powers)
        if operator == "/":
            return _product(powers[0], -powers[1]) if isinstance(powers[1], int) else Growth.UNKNOWN
        if operator in build.COMPARISONS:
            power = _joined(*powers)
            return 0 if isinstance(power, int) or power is Growth.ZERO else Growth.UNKNOWN
        return _provided(powers, 0)

    def _without_cancelled(self, total: Node, known: dict[Node, Power]) -> Power:
        """A sum in which constants cancel out, as in S * γ + unit_costs - policy_fee."""
        rest, powers = Fraction(0), []
        for term, weight in linear_form(total).items():
            if (constant := self._analysis.constant(term)) is not None:
                rest += weight * constant.value
            else:
                powers.append(self._of(term, known))
        return _joined(*powers, 0 if rest else Growth.ZERO)

    def _only_limits_size(self, condition: Node, known: dict[Node, Power]) -> bool:
        """The solver's test for a division by rounding noise, or a condition that no amount decides."""
        match condition:
            case Op("and", parts):
                return all(self._only_limits_size(part, known) for part in parts)
            case Op("<=", (value, limit)) if limit is LARGEST_SOLUTION:
                return self._grows_slowly(self._of(value, known))
            case Op("<=", (limit, value)) if limit is build.op("neg", LARGEST_SOLUTION):
                return self._grows_slowly(self._of(value, known))
        return _is_plain(self._of(condition, known))

    def _grows_slowly(self, power: Power) -> bool:
        return power == 1 or _is_plain(power) or (self._past_guards and power is Growth.AFFINE)
