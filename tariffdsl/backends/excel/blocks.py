"""What a workbook is made of: blocks of cells that share one formula.

A block has no parameter and is one cell, or has one and is a column, or has more and is a column for each
value of the others. Parameters are whole numbers. Only the row can be chosen while the workbook calculates.

Formulas are the model's nodes without lambdas, the three nodes below, and these further operators:
defined(x), blank(cell), holds(condition) for a condition that may be an error, quiet(x) to show an error
as an empty cell, sign(x), truncate(x), same(text, text), and to_digits(date) and to_date(digits) between
the two forms of a date: Excel's, and yyyymmdd.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache

from tariffdsl.analysis.intervals import Bounds, Interval, Variables
from tariffdsl.base.diagnostics import Span
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import Node, Var
from tariffdsl.model.walk import free_in_order, substitute


class Slice(Node):
    """Rows start..end of one column of a block. It stands only inside a `Fold`."""

    name: str
    start: Node
    end: Node
    column: tuple[Node, ...]


class Fold(Node):
    """The sum, product, min or max of `term`, whose slices all have `count` rows, and at least one."""

    operation: str
    count: Node
    term: Node


class Empty(Node):
    """What a cell outside its years shows. To read it is an error."""


EMPTY = Empty()
ERROR = n.Fail("", n.ZERO)
# These are never errors themselves.
TESTS = ("defined", "blank", "holds")


class Role(Enum):
    INPUT = auto()
    FIGURE = auto()
    RULE = auto()
    RESULT = auto()
    MEMBER = auto()
    VALUE = auto()
    PRESENT_VALUE = auto()
    STEP = auto()


@dataclass(frozen=True)
class Clock:
    """A block's place in one of the tariff's recursions, whose year is `year`."""

    recursion: object
    forward: bool
    position: int
    year: Var


@dataclass(eq=False)
class Block:
    key: str
    name: str
    role: Role
    parameters: tuple[Var, ...] = ()
    body: Node = ERROR
    unit: units.Unit = units.UNKNOWN
    description: str = ""
    span: Span | None = None
    # Outside these rows the cells are empty.
    first: Node | None = None
    last: Node | None = None
    # After this row a present value is 0.
    ends: Node | None = None
    # Unless this holds, the cells are errors.
    gate: Node | None = None
    clock: Clock | None = None
    # Columns with the same heading stand side by side.
    heading: str = ""
    # Whether the rows of a yearly block are months.
    is_monthly: bool = False

    @property
    def last_year(self) -> int:
        return most_steps(self.is_monthly)

    @property
    def is_yearly(self) -> bool:
        return bool(self.parameters) and self.parameters[0].stem == "m"

    def at(self, *arguments: Node) -> n.Ref:
        return n.Ref(self.key, arguments)


@dataclass
class Book:
    # Of the blocks with the most rows.
    last_year: int
    blocks: dict[str, Block] = field(default_factory=dict)
    # Intervals that the formulas themselves do not show.
    known: dict[str, Interval] = field(default_factory=dict)
    _shared: dict[object, Block] = field(default_factory=dict)

    @property
    def last_row(self) -> int:
        """A formula for the last anniversary may look one year ahead."""
        return self.last_year + 1

    def add(self, name: str, role: Role, parameters: Sequence[Var] = (), key: str = "") -> Block:
        block = Block(key or f"#{len(self.blocks)}", name, role, tuple(parameters))
        self.blocks[block.key] = block
        return block

    def helper(self, owner: Block, suffix: str, variables: Sequence[Var]) -> Block:
        """A block that serves the owner's formula. Its own is written with `variables`."""
        block = self.add(f"{owner.name}.{suffix}", Role.STEP, variables)
        block.span, block.heading = owner.span, owner.heading or owner.name
        block.is_monthly = owner.is_monthly and bool(variables) and variables[0] is owner.parameters[0]
        block.clock = owner.clock if owner.clock and owner.clock.year in variables else None
        return block

    def shared(self, variables: Sequence[Var], parts: Iterable[Node], make: Callable[[], Block]) -> Block:
        """The block for these formulas, which is made once whatever the variables are called."""
        renaming = dict(zip(variables, placeholders(variables), strict=True))
        key = (len(variables), *(substitute(part, renaming) for part in parts))
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def having(self, *roles: Role) -> list[Block]:
        return [block for role in roles for block in self.blocks.values() if block.role is role]


class CellBounds(Bounds):
    def __init__(self, book: Book) -> None:
        super().__init__(book.blocks, book.known, book.last_year)

    def of(self, node: Node, variables: Variables) -> Interval | None:
        is_test = isinstance(node, n.Op) and node.operator in TESTS
        return (0, 1) if is_test else super().of(node, variables)


def placeholders(variables: Sequence[Var]) -> list[Var]:
    return [Var(f"{variable.stem}#at{position}", True) for position, variable in enumerate(variables)]


def variables_of(*nodes: Node, without: Var | None = None) -> list[Var]:
    """The years first, since the first variable runs down the rows."""
    found = [variable for variable in free_in_order(*nodes) if variable is not without]
    return sorted(found, key=lambda variable: variable.stem != "m")


@lru_cache(maxsize=100_000)
def is_static(node: Node) -> bool:
    """Whether the cell's position alone decides the value."""
    if isinstance(node, n.Op):
        return all(map(is_static, node.operands))
    return isinstance(node, n.Const | Var)
