"""Turns results into one graph of operations on many contracts at once, a lane for each.

A lane cannot say why it fails. It gets NaN, and its contract is then calculated alone.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.backends.procedural.keeping import Keeping, groups, kept_parameters
from tariffdsl.base.limits import MAX_YEARS
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, const
from tariffdsl.model.nodes import ONE, ZERO, Cases, Node, Op
from tariffdsl.model.walk import Rewriter, substitute

FAILURE = n.Fail("", ZERO)
# What the runtime calls NOT_GIVEN and UNIT_AMOUNT.
ABSENT, UNIT = n.Var("NOT_GIVEN", False), const(2**30)


class AsWritten(Node):
    """Arithmetic that must not be simplified, since a contract alone would then get other last digits."""

    operator: str
    left: Node
    right: Node


class Cell(Node):
    """The input at this position as given, and after the last input the anniversary `at`."""

    position: int


class Kept(Node):
    """The rows that the group of functions led by `leader` keeps for these keys and arguments."""

    leader: str
    keys: tuple[Node, ...]


class Head(Node):
    """The first number of the rows: the last year stored, or the one value that is kept."""

    rows: Kept


class Place(Node):
    """Where the entries of a year begin, in rows of this width."""

    head: Head
    year: Node
    width: int


class Entry(Node):
    """`place` is None for year 0."""

    rows: Kept
    place: Place | None
    member: int


class Given(Node):
    """What the series at this position gives for `step`. `first` is the step of its first entry."""

    position: int
    row: Node
    first: int
    step: Node


class Stepped(Node):
    """A step of a recursion or sweep that has no table."""

    key: str
    arguments: tuple[Node, ...]
    step: Node


class NeedsLoopError(Exception):
    """Something needs a loop whose steps the lanes cannot take together, such as a root search."""


class Lanes(Rewriter):
    """Called on a formula of the program, it gives that formula's part of the graph."""

    def __init__(self, program: f.Program, keeping: Mapping[str, Keeping]) -> None:
        super().__init__()
        self._program, self._keeping, self._analysis = program, keeping, Analysis(program.source)
        self._groups = {x.key: members for members in groups(program, keeping) for x in members}
        self._arguments = {argument.source.key: at for at, argument in enumerate(program.arguments)}
        self._formulas: dict[str, Node] = {}
        self.at = Cell(len(program.arguments))

    def of(self, block: f.Block) -> Node:
        return self(f.formula_of(block))

    def rewrite(self, node: Node) -> Node:
        match node:
            case n.Ref(key, _) if key in self._arguments:
                return self._input(self._arguments[key])
            case n.Ref(key, arguments):
                return self._call(self._program.functions[key], tuple(map(self, arguments)))
            case f.Row(n.Ref(key, arguments), at):
                return self._call(self._program.functions[key], (*map(self, arguments), self(at)))
            case n.Fail() | f.Seldom():
                return FAILURE
            case n.SeriesEntry(row, index):
                series = self._program.arguments[position := self._arguments[row.name]].source.series
                assert series
                return Given(position, self(row), series.first, self(index))
            case f.Checked("/", (above, below)):
                return unless(Op("<>", (self(below), ZERO)), AsWritten("/", self(above), self(below)))
            case Op("+" | "-" | "*" | "/" as operator, (left, right)) if not self._analysis.is_whole(node):
                return AsWritten(operator, self(left), self(right))
            case f.Checked(operator, operands):
                return f.Checked(operator, tuple(map(self, operands)), "", "")
            case f.Within(value, year, first, last):
                tests = [Op(">=", (year, first)), *([Op("<=", (year, last))] if last else [])]
                return unless(self(all_hold(tests)), self(value))
        return self.descend(node)

    def _input(self, position: int) -> Node:
        default, given = self._program.arguments[position].default, Cell(position)
        return Cases((Op("=", (given, ABSENT)),), (self.of(default),), given) if default else given

    def _call(self, function: f.Function, arguments: tuple[Node, ...]) -> Node:
        keeping, shape = self._keeping[function.key], function.shape
        if shape is None:
            if function.recurrence:
                return Stepped(function.key, arguments[1:], arguments[0])
            if function.type is f.Type.ROWS and not function.reads_recurrence:
                return Stepped(function.key, arguments[:-1], arguments[-1])
            if function.loop:
                raise NeedsLoopError
            if function.key not in self._formulas:
                self._formulas[function.key] = self.of(function.body)
            return substitute(
                self._formulas[function.key], dict(zip(function.parameters, arguments, strict=True))
            )
        members = self._groups[function.key]
        named = dict(zip(function.parameters, arguments, strict=False))
        keys = [self(n.Ref(key, ())) for key in (*shape.keys, *shape.levels)]
        rows = Kept(members[0].key, (*keys, *(named[x] for x in kept_parameters(function, keeping))))
        member, width = members.index(function), len(members)
        if keeping is Keeping.VALUE:
            return Head(rows)
        if keeping is Keeping.COLUMNS:
            return _commuted(function, rows, member, width + 1, arguments)
        m = arguments[-1] if keeping is Keeping.SWEEP else arguments[0]
        value = unless(Op(">=", (m, ZERO)), _entry(rows, m, width, member))
        if not shape.per:
            return value
        amount = self(n.Ref(shape.per, ()))
        is_moderate = all_hold([Op(">=", (amount, Op("/", (ONE, UNIT)))), Op("<=", (amount, UNIT))])
        return Op("*", (value, unless(is_moderate, Op("/", (amount, UNIT)) if shape.power else ONE)))


def _commuted(function: f.Function, rows: Kept, member: int, width: int, arguments: tuple[Node, ...]) -> Node:
    """As commuted() of the runtime."""
    start, m, is_single = arguments[0], arguments[-1], function.is_single_payment
    stop = add(start, ONE) if is_single else arguments[1]
    begins = start if m is ZERO else m if start is ZERO else Cases((Op(">", (m, start)),), (m,), start)
    value: Node = _entry(rows, start if is_single else begins, width, 1 + member)
    value = value if is_single else Op("-", (value, _entry(rows, stop, width, 1 + member)))
    if m is not ZERO or start is not ZERO:
        value = Op("/", (value, _entry(rows, m, width, 0)))
    if function.pays_one:
        value = Cases((Op("=", (add(m, ONE), stop)),), (ONE,), value)
    is_sound = [Op(">=", (m, ZERO)), Op(">=", (start, ZERO)), Op("<=", (stop, const(MAX_YEARS + 1)))]
    return unless(all_hold(is_sound), Cases((Op(">=", (begins, stop)),), (ZERO,), value))


def _entry(rows: Kept, m: Node, width: int, member: int) -> Node:
    return Entry(rows, None if m is ZERO else Place(Head(rows), m, width), member)


def unless(condition: Node, value: Node) -> Node:
    if isinstance(condition, n.Const):
        return value if condition.value else FAILURE
    is_guarded = isinstance(value, Cases) and value.conditions == (condition,) and value.otherwise is FAILURE
    return value if is_guarded else Cases((condition,), (value,), FAILURE)


def any_holds(conditions: Sequence[Node]) -> Node:
    return reduce(lambda left, right: Op("or", (left, right)), conditions)


def all_hold(conditions: Sequence[Node]) -> Node:
    return reduce(lambda left, right: Op("and", (left, right)), conditions) if conditions else ONE
