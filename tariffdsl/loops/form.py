"""The loop form: typed functions of statements, which every target prints.

Expressions are the model's nodes without lambdas (`Const`, `Label`, `Var`, `Ref`, `Op`, `Cases`, `Fail`,
`Lookup`, `SeriesEntry`) and those below. A failure is a value: arithmetic passes it on, and an unused branch
drops it. An `Op` never fails itself, and the operands of its comparisons are sound.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Literal, TypeAlias

from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.nodes import ONE, Cases, Const, Label, Node, Op, Var
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Definition, Input, Model
from tariffdsl.model.walk import descendants, substitute


class Type(Enum):
    REAL = "real"
    WHOLE = "whole"
    # It cannot fail. A condition that can is a whole number: 1, 0 or the failure.
    CONDITION = "condition"
    # A real for each anniversary, read by `Row`.
    ROWS = "rows"


# Expressions


class Local(Var):
    """A variable that one statement sets."""

    type: Type


class Checked(Node):
    """A division, power, root, logarithm or exp, which fails at `place` where it is undefined."""

    operator: str
    operands: tuple[Node, ...]
    place: str
    # In place of the operator's usual one, unless empty.
    message: str


class Compare(Node):
    """1 or 0, or the failure of an operand."""

    sign: str
    left: Node
    right: Node


class Provided(Node):
    """`value`, unless one of the `arguments` has failed. A function takes its parameters as sound."""

    value: Node
    arguments: tuple[Node, ...]


class Within(Node):
    """`value` if `year` lies in first..last, and otherwise a failure at `place`. `last` may be None."""

    value: Node
    year: Node
    first: Node
    last: Node | None
    place: str
    is_monthly: bool = False


class Seldom(Node):
    """`value`, in a branch that hardly any contract takes."""

    value: Node


class Row(Node):
    """One anniversary of a call that gives rows."""

    rows: Node
    at: Node


# Statements. Each sets its `target`.


@dataclass(frozen=True)
class Block:
    statements: tuple["Statement", ...]
    result: Node


@dataclass(frozen=True)
class Body:
    """What a loop evaluates for each value of its counter."""

    counter: Var
    block: Block


@dataclass(frozen=True)
class Let:
    target: Local
    value: Node


@dataclass(frozen=True)
class Branch:
    """Runs the block of the first condition that holds. Only lazy targets get it."""

    target: Local
    arms: tuple[tuple[Node, Block], ...]
    otherwise: Block


@dataclass(frozen=True)
class Sweep:
    """A present value: V(m) = payment(m) + carry(m + 1) · V(m + 1), for payments at first..last.

    The target is V at all anniversaries, or with `at` only at that one.
    """

    target: Local
    first: Node
    last: Node
    payment: Body
    carry: Body
    at: Node | None = None
    is_monthly: bool = False


@dataclass(frozen=True)
class Fold:
    """The sum, product, min or max of the terms first..last. The last two fail at `place` without terms."""

    target: Local
    operation: str
    first: Node
    last: Node
    term: Body
    place: str

    @property
    def no_terms(self) -> str:
        return f"{self.operation} over an empty range in {self.place}; guard it with 'if'"


@dataclass(frozen=True)
class Count:
    """The number of years, from year 1 on, before `rate` fails."""

    target: Local
    rate: Body


@dataclass(frozen=True)
class Search:
    """The zero of `residual` in low..high that is nearest to 0, sought in first steps of `step`."""

    target: Local
    residual: Body
    low: Node
    high: Node
    step: Fraction
    subject: str


Loop: TypeAlias = Sweep | Fold | Count | Search
Statement: TypeAlias = Let | Branch | Loop


# Functions


@dataclass(frozen=True)
class Shape:
    """The inputs and functions by which one is tabulated: whole numbers, and rates or dates (`levels`).

    One that `loops` works through all years. With `per`, it is tabulated for one amount of that money input,
    to whose `power` it is proportional.

    A `commuted` function is a `Sweep` that is read from commutation columns. Its parameters begin with the
    first anniversary of payment and, unless that is the only one, the anniversary after the last. It may
    have the same carry as the earlier function that it is `like`.
    """

    keys: tuple[str, ...]
    levels: tuple[str, ...]
    loops: bool
    per: str = ""
    power: int = 0
    commuted: bool = False
    like: str = ""


@dataclass(frozen=True)
class Recurrence:
    """Yearly functions that read each other. Each year from 0 to `last`, they are stored in this order."""

    forward: bool
    members: tuple[str, ...]
    last: Block


@dataclass(frozen=True)
class Function:
    """`source` has the tariff's words for it. Each target makes an identifier of its own from `name`.

    A helper holds a loop or a part of another function's formula. One that `reads_recurrence` runs while
    that is under way, so its results must not be kept.
    """

    key: str
    name: str
    source: Definition
    parameters: tuple[Var, ...]
    type: Type
    body: Block
    is_helper: bool = False
    shape: Shape | None = None
    recurrence: Recurrence | None = None
    reads_recurrence: bool = False

    @property
    def is_yearly(self) -> bool:
        return self.source.is_yearly

    @property
    def is_monthly(self) -> bool:
        """Whether its years, or those of its sweep, are months. It then has twelve times as many."""
        return self.source.is_monthly or (isinstance(sweep := self.loop, Sweep) and sweep.is_monthly)

    @property
    def is_constant(self) -> bool:
        return isinstance(self.body.result, Const | Label) and not self.parameters

    @property
    def is_single_payment(self) -> bool:
        return isinstance(sweep := self.loop, Sweep) and sweep.first is sweep.last

    @property
    def pays_one(self) -> bool:
        return isinstance(sweep := self.loop, Sweep) and sweep.payment.block.result is ONE

    @property
    def loop(self) -> Loop | None:
        """A function has at most one, and then returns its target."""
        return next((x for x in self.body.statements if not isinstance(x, Let | Branch)), None)


@dataclass(frozen=True)
class Argument:
    """An input. Inputs get their defaults in order, and are then tested against their limits."""

    source: Input
    low: Block | None
    high: Block | None
    default: Block | None


@dataclass(frozen=True)
class Result:
    """A yearly one has `first` and `last`. With `per`, it may be put together from functions so tabulated."""

    function: Function
    first: Block | None
    last: Block | None
    per: str = ""


@dataclass(frozen=True)
class Program:
    """Each function comes after those that it calls, apart from the members of its recurrence."""

    source: Model
    arguments: tuple[Argument, ...]
    requirements: tuple[tuple[Block, str], ...]
    horizon: Block
    results: tuple[Result, ...]
    functions: Mapping[str, Function]
    # The code of each alternative of a choice.
    labels: Mapping[str, int]
    tables: tuple[Table, ...]


@dataclass(frozen=True)
class Options:
    """What a target needs of the lowering."""

    # "eager" evaluates all branches, as array code must. "cells" is eager, and has no variables.
    evaluation: Literal["eager", "lazy", "cells"]
    # With "loops", only loops and the rates that they read get a table.
    tabulate: Literal["all", "loops", "nothing"]
    # For speed, at the cost of clarity: fuse each year of a recursion, and commute all annuities and covers.
    fuse: bool = False


def is_condition(node: Node) -> bool:
    """Whether it is true or false, and never a failure. Lazy targets get no other in a test."""
    if isinstance(node, Op) and node.operator in ("and", "or", "not"):
        return all(map(is_condition, node.operands))
    if isinstance(node, Op):
        return node.operator in COMPARISONS
    return isinstance(node, Local) and node.type is Type.CONDITION


def bodies_of(statement: Statement) -> dict[str, Body]:
    return {name: part for name, part in vars(statement).items() if isinstance(part, Body)}


def blocks_of(statement: Statement) -> tuple[Block, ...]:
    if isinstance(statement, Branch):
        return (*(block for _, block in statement.arms), statement.otherwise)
    return tuple(body.block for body in bodies_of(statement).values())


def formula_of(block: Block, known: Mapping[Var, Node] | None = None) -> Node:
    """A block without a loop as one expression again."""
    values = dict(known or {})
    for statement in block.statements:
        if isinstance(statement, Branch):
            conditions = tuple(substitute(condition, values) for condition, _ in statement.arms)
            *arms, otherwise = (formula_of(inner, values) for inner in blocks_of(statement))
            values[statement.target] = Cases(conditions, tuple(arms), otherwise)
        else:
            assert isinstance(statement, Let)
            values[statement.target] = substitute(statement.value, values)
    return substitute(block.result, values)


def expressions(block: Block) -> Iterator[Node]:
    """Those of the block and of the blocks inside it, with all their parts."""

    def roots(block: Block) -> Iterator[Node]:
        for statement in block.statements:
            yield from (part for part in vars(statement).values() if isinstance(part, Node))
            if isinstance(statement, Branch):
                yield from (condition for condition, _ in statement.arms)
            for inner in blocks_of(statement):
                yield from roots(inner)
        yield block.result

    return descendants(*roots(block))
