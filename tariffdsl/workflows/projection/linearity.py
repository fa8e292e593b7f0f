"""Proves that results are affine in some amounts, so that contracts may be merged at their mean amounts.

Each formula gets a kind. A whole number d means f(c·S) = c^d · f(S) for all c > 0; so 0 does not depend on
the size of S. With one amount of a fixed sign, kind 1 is linear even if it is built from `max` and `if`.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from enum import Enum
from functools import reduce
from typing import TypeAlias

from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.graph import reachable
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import LARGEST_SOLUTION, Node
from tariffdsl.model.simplify import in_dependency_order
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.walk import rebuilt, referenced_names


class _Special(Enum):
    NOTHING = "0 or an error, and so of every degree"
    AFFINE = "a + b·S"
    OTHER = "not known"


_Kind: TypeAlias = int | _Special
_NOTHING, _AFFINE, _OTHER = _Special
_MOST_ROUNDS = 50


@dataclass(frozen=True)
class Linearity:
    """`guards` are the values whose errors depend on the amounts. Each contract must pass them by itself."""

    amounts: tuple[str, ...] = ()
    guards: tuple[str, ...] = ()
    # Each output's degree, if there is one amount and no output is merely affine in it.
    degrees: dict[str, int] = field(default_factory=dict)


def linearity(model: Model, unread: Collection[str]) -> Linearity:
    """The amounts in which all of the model's outputs are affine: all that they read, or else one."""
    rules = referenced_names(*nodes_of(model.requirements), *nodes_of(model.inputs))
    # A mean could break a rule that each of the contracts obeys.
    excluded = {*reachable(rules, model.names_read), *unread}
    amounts = [x.key for x in model.inputs if x.kind == "money" and not x.listed and x.key not in excluded]
    for chosen in dict.fromkeys([tuple(amounts), *((amount,) for amount in amounts)]):
        kinds = _Kinds(model, chosen)
        found = {key: kinds.of_name[key] for key in model.outputs}
        if set(found.values()) <= {0, 1, _NOTHING, _AFFINE}:
            degrees = {key: int(kind == 1) for key, kind in found.items()}
            return Linearity(chosen, tuple(kinds.guards), {} if _AFFINE in found.values() else degrees)
    return Linearity()


def _sum(left: _Kind, right: _Kind) -> _Kind:
    if _NOTHING in (left, right) or left == right:
        return right if left is _NOTHING else left
    return _AFFINE if {left, right} <= {0, 1, _AFFINE} else _OTHER


def _product(left: _Kind, right: _Kind) -> _Kind:
    if isinstance(left, int) and isinstance(right, int):
        return left + right
    if _OTHER in (left, right):
        return _OTHER
    if _NOTHING in (left, right):
        return _NOTHING
    return _AFFINE if 0 in (left, right) else _OTHER


def _is_fixed(kind: _Kind) -> bool:
    return kind in (0, _NOTHING)


def _scaling(kind: _Kind) -> _Kind:
    return _OTHER if kind is _AFFINE else kind


class _Kinds:
    def __init__(self, model: Model, amounts: tuple[str, ...]) -> None:
        # With several amounts, doubling them all says nothing about their sum.
        amount: _Kind = 1 if len(amounts) == 1 else _AFFINE
        self.of_name: dict[str, _Kind] = {x.key: amount if x.key in amounts else 0 for x in model.inputs}
        self.guards: list[str] = []
        self._constants: dict[str, Node] = {}
        self._sums: dict[Node, Node] = {}
        self._known: dict[Node, _Kind] = {}
        for group in in_dependency_order(model):
            self._settle(model, group)

    def _settle(self, model: Model, group: list[str]) -> None:
        """A recursion starts from nothing, and is read again until its kinds stay as they are."""
        self.of_name.update(dict.fromkeys(group, _NOTHING))
        for _ in range(_MOST_ROUNDS):
            self._known = {}
            found = {key: _sum(self.of_name[key], self._definition(model, key)) for key in group}
            is_recursive = len(group) > 1 or group[0] in model.names_read(group[0])
            settled = not is_recursive or all(self.of_name[key] == found[key] for key in group)
            self.of_name.update(found)
            if settled:
                return
        self.of_name.update(dict.fromkeys(group, _OTHER))

    def _definition(self, model: Model, key: str) -> _Kind:
        definition = model.definitions[key]
        body = definition.body
        if not all(_is_fixed(self._of(bound)) for bound in (definition.first, definition.last) if bound):
            return _OTHER
        if definition.first is None and isinstance(constant := self._constant(body), n.Const):
            self._constants[key] = constant
        if definition.is_solved and not definition.origin and not definition.parameters:
            while isinstance(body, n.Cases) and len(body.values) == 1 and isinstance(body.otherwise, n.Fail):
                if not _is_fixed(self._of(body.conditions[0])) and key not in self.guards:
                    self.guards.append(key)
                body = body.values[0]
        return self._of(body)

    def _constant(self, node: Node) -> Node:
        """Puts in the constants of a sum, since those such as unit_costs - policy_fee may cancel."""
        if isinstance(node, n.Ref):
            return self._constants.get(node.name, node)
        if isinstance(node, n.Op) and node.operator in ("+", "-", "neg"):
            if node not in self._sums:
                self._sums[node] = rebuilt(node, self._constant)
            return self._sums[node]
        return node

    def _of(self, node: Node) -> _Kind:
        if node not in self._known:
            self._known[node] = _NOTHING if self._constant(node) is n.ZERO else self._found(node)
        return self._known[node]

    def _found(self, node: Node) -> _Kind:
        match node:
            case n.Fail():
                return _NOTHING
            case n.Lambda(body):
                return self._of(body)
            case n.Ref(name):
                return self._where_fixed(node.children, self.of_name[name])
            case n.Op("+" | "-" | "neg"):
                return reduce(_sum, map(self._of, linear_form(self._constant(node)) or [n.ZERO]))
            case n.Op(operator, operands):
                return self._operation(operator, operands)
            case n.Cases(conditions, values, otherwise):
                return self._where_fixed(conditions, reduce(_sum, map(self._of, (*values, otherwise))))
            case n.Over("sum" | "min" | "max" as operation, first, last, term):
                kind = self._of(term)
                return self._where_fixed((first, last), kind if operation == "sum" else _scaling(kind))
            case n.PresentValue():
                others = (node.first, node.last, node.at, node.discount, node.staying, node.leaving)
                return self._where_fixed(others, self._of(node.amount))
        return self._where_fixed(node.children, 0)

    def _where_fixed(self, parts: tuple[Node, ...], kind: _Kind) -> _Kind:
        return kind if all(_is_fixed(self._of(part)) for part in parts) else _OTHER

    def _operation(self, operator: str, operands: tuple[Node, ...]) -> _Kind:
        kinds = [self._of(operand) for operand in operands]
        if operator == "*":
            return _product(*kinds)
        if operator == "/":
            return _product(kinds[0], -kinds[1] if isinstance(kinds[1], int) else _OTHER)
        if operator in ("min", "max", "abs"):
            return _scaling(reduce(_sum, kinds))
        if operator == "<=" and operands[1] is LARGEST_SOLUTION and kinds[0] is not _OTHER:
            return 0  # The solver's test for a division by rounding noise, which no amount comes near.
        if operator in build.COMPARISONS:
            return _OTHER if _scaling(_sum(*kinds)) is _OTHER else 0
        return self._where_fixed(operands, 0)
