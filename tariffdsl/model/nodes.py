"""The expression nodes.

Equal nodes are one object, so `is` compares them and common subexpressions share themselves.
`Lambda` is the only binder. Its variable has no name, only a distance (`Bound`), so two formulas that
differ in the names of their running indices are equal, and substitution cannot capture a variable.
"""

import threading
from dataclasses import dataclass, fields
from enum import Enum
from fractions import Fraction
from functools import cached_property
from typing import Any, dataclass_transform
from weakref import WeakValueDictionary

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.model.table import Table

_INSTANCES: "WeakValueDictionary[tuple[Any, ...], Any]" = WeakValueDictionary()
_LOCK = threading.Lock()


@dataclass_transform(frozen_default=True, eq_default=False)
class _Interned(type):
    def __init__(cls, *arguments: Any) -> None:
        super().__init__(*arguments)
        dataclass(frozen=True, eq=False)(cls)  # type: ignore[arg-type]

    def __call__(cls, *values: Any) -> Any:
        key = (cls, *values)
        with _LOCK:
            node = _INSTANCES.get(key)
            if node is None:
                node = _INSTANCES[key] = super().__call__(*values)
        return node


class Node(metaclass=_Interned):
    @cached_property
    def contents(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def children(self) -> tuple["Node", ...]:
        groups = (value if isinstance(value, tuple) else (value,) for value in self.contents)
        return tuple(item for group in groups for item in group if isinstance(item, Node))

    @cached_property
    def free(self) -> frozenset["Var"]:
        if isinstance(self, Var):
            return frozenset({self})
        return frozenset().union(*(child.free for child in self.children))

    @cached_property
    def escape(self) -> int:
        """How many enclosing lambdas the node needs for its `Bound` variables."""
        if isinstance(self, Bound):
            return self.distance + 1
        return max(0, max((child.escape for child in self.children), default=0) - isinstance(self, Lambda))


class Const(Node):
    """An exact number. Conditions are 1 and 0, and dates are yyyymmdd."""

    value: Fraction


class Label(Node):
    """One of a choice's alternatives, such as `male`."""

    name: str


class Var(Node):
    name: str
    whole: bool

    @property
    def stem(self) -> str:
        return self.name.partition("#")[0]


class Bound(Node):
    distance: int


class Lambda(Node):
    body: Node


class Ref(Node):
    """An input or a definition. A yearly definition's first argument is the year."""

    name: str
    arguments: tuple[Node, ...]


class Op(Node):
    operator: str
    operands: tuple[Node, ...]


class Cases(Node):
    """The value of the first condition that holds. The others are not evaluated."""

    conditions: tuple[Node, ...]
    values: tuple[Node, ...]
    otherwise: Node


class Fail(Node):
    """An error for the contract that gets here. `{}` in the message stands for `detail`."""

    message: str
    detail: Node


class Invalid(Node):
    """An error in the tariff, unless nothing turns out to need this value."""

    diagnostic: Diagnostic


class Lookup(Node):
    table: Table
    key: Node


class SeriesEntry(Node):
    """What a series input gives for the year `index`. `row` reads that input."""

    row: Ref
    index: Node


class Over(Node):
    """The sum, product, min or max of `term` over first..last."""

    operation: str
    first: Node
    last: Node
    term: Lambda


class LastYear(Node):
    """The number of years, from year 1 on, for which `rates` has a value."""

    rates: Lambda


class Payday(Enum):
    START = "in advance"
    END = "in arrears"
    EXIT = "on leaving"


class PresentValue(Node):
    """The value at anniversary `at`, to a contract then in force, of a flow in years first..last.

    The lambdas take the year. `leaving` is the chance of the flow's event in that year, for `Payday.EXIT`.
    """

    basis: str
    event: str
    payday: Payday
    first: Node
    last: Node
    at: Node
    amount: Lambda
    discount: Lambda
    staying: Lambda
    leaving: Lambda

    @property
    def is_tail(self) -> bool:
        """The form in which proofs hold it: from year 0 on, with survival counted into the discount."""
        return self.first is ZERO and self.staying is Lambda(ONE)

    def paying(self, amount: Lambda) -> "PresentValue":
        return self._changed(amount=amount)

    def during(self, first: Node, last: Node, at: Node) -> "PresentValue":
        return self._changed(first=first, last=last, at=at)

    def _changed(self, **parts: Any) -> "PresentValue":
        return PresentValue(*(parts.get(field.name, getattr(self, field.name)) for field in fields(self)))


class With(Node):
    """`body` with some names replaced. A replacement has one lambda for each argument of its name."""

    names: tuple[str, ...]
    replacements: tuple[Node, ...]
    body: Node


class Search(Node):
    """Where to look for an unknown, in first steps of `step`. `subject` names it in messages."""

    subject: str
    low: Node
    high: Node
    step: Fraction
    is_premium: bool


class Solution(Node):
    """Unknown number `index` of the system that makes all residuals 0. Each takes one lambda per unknown."""

    index: int
    residuals: tuple[Node, ...]
    searches: tuple[Search, ...]


class Root(Node):
    """The zero of `residual` that lies nearest to 0."""

    residual: Lambda
    search: Search


M = Var("m", True)
VALUED_AT = Var("valued_at", True)
ZERO = Const(Fraction(0))
ONE = Const(Fraction(1))
# Beyond this float64 has no cents. A larger solution comes from dividing by rounding noise.
LARGEST_SOLUTION = Const(Fraction(10**15))
