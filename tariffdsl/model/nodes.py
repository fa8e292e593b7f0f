"""The expression nodes.

Equal nodes are one object, so `is` compares them and common subexpressions share themselves.
`Lambda` is the only binder. Its variable has no name, only a distance (`Bound`), so two formulas that
differ in the names of their running indices are equal, and substitution cannot capture a variable.
"""

import threading
from dataclasses import MISSING, dataclass, fields
from enum import Enum
from fractions import Fraction
from typing import TYPE_CHECKING, Any, dataclass_transform
from weakref import WeakValueDictionary

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.model.table import Table

_INSTANCES: "WeakValueDictionary[tuple[Any, ...], Any]" = WeakValueDictionary()
_LOCK = threading.Lock()


@dataclass_transform(frozen_default=True, eq_default=False)
class _Interned(type):
    __match_args__: tuple[str, ...]

    def __init__(cls, *arguments: Any) -> None:
        super().__init__(*arguments)
        dataclass(init=False, eq=False)(cls)  # type: ignore[arg-type]
        # A field that is left out must give the same node as its default.
        defaults = (field.default for field in fields(cls))  # type: ignore[arg-type]
        cls.defaults = tuple(default for default in defaults if default is not MISSING)

    def __call__(cls, *values: Any) -> Any:
        if cls.defaults and (lacking := len(cls.__match_args__) - len(values)):
            values += cls.defaults[-lacking:]
        key = (cls, *values)
        if (node := _INSTANCES.get(key)) is None:
            node = super().__call__()
            vars(node).update(zip(cls.__match_args__, values, strict=True), **_summary(node, values))
            with _LOCK:
                node = _INSTANCES.setdefault(key, node)
        return node


def _summary(node: "Node", contents: tuple[Any, ...]) -> dict[str, Any]:
    """Nearly every node is asked for all of these, so they are worked out at once."""
    children: list[Node] = []
    for value in contents:
        if type(value) is tuple:
            children += [item for item in value if isinstance(item, Node)]
        elif isinstance(value, Node):
            children.append(value)
    free: frozenset[Var] = frozenset([node] if isinstance(node, Var) else ())
    escape = contents[0] + 1 if type(node) is Bound else 0
    for child in children:
        free, escape = free | child.free if free else child.free, max(escape, child.escape)
    escape -= escape > 0 and type(node) is Lambda
    return {"contents": contents, "children": tuple(children), "free": free, "escape": escape}


class Node(metaclass=_Interned):
    if TYPE_CHECKING:

        @property
        def contents(self) -> tuple[Any, ...]: ...

        @property
        def children(self) -> tuple["Node", ...]: ...

        @property
        def free(self) -> frozenset["Var"]: ...

        @property
        def escape(self) -> int:
            """How many enclosing lambdas the node needs for its `Bound` variables."""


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
    If it `is_monthly`, all its years and anniversaries are months and their ends.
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
    is_monthly: bool = False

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
