"""The syntax tree: what a file says, with the place where it says it."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Literal

from tariffdsl.base.diagnostics import Source, Span
from tariffdsl.base.spelling import canonical

FIXED_NAMES = {"m": "the year", "issue": "anniversary 0", "valued_at": "the time of a present value"}
VALUE_UNITS = ("money", "rate", "number", "years", "months")
VALUE_KINDS = ("balance", "payable", "per year", "during year", "per month", "during month", "stepwise")


@dataclass(frozen=True, eq=False)
class Syntax:
    span: Span

    def walk(self) -> Iterator["Syntax"]:
        """This node and everything below it."""
        pending: list[object] = [self]
        while pending:
            item = pending.pop()
            if isinstance(item, Syntax):
                yield item
                pending.extend(getattr(item, field.name) for field in fields(item))
            elif isinstance(item, tuple):
                pending.extend(item)


@dataclass(frozen=True, eq=False)
class Word(Syntax):
    """A name being declared or selected, as opposed to a `Name` being read."""

    text: str

    @property
    def key(self) -> str:
        return canonical(self.text)


@dataclass(frozen=True, eq=False)
class Name(Word):
    pass


@dataclass(frozen=True, eq=False)
class Number(Syntax):
    value: Fraction
    kind: Literal["plain", "rate", "money", "months"]
    last_digit: Fraction


@dataclass(frozen=True, eq=False)
class Date(Syntax):
    yyyymmdd: int


@dataclass(frozen=True, eq=False)
class Text(Syntax):
    text: str


@dataclass(frozen=True, eq=False)
class Attribute(Syntax):
    owner: Syntax
    name: Word


@dataclass(frozen=True, eq=False)
class Index(Syntax):
    sequence: Syntax
    year: Syntax


@dataclass(frozen=True, eq=False)
class Call(Syntax):
    function: Syntax
    arguments: tuple[Syntax, ...]


@dataclass(frozen=True, eq=False)
class Keyword(Syntax):
    """The argument `on pricing` or `at m`."""

    keyword: str
    value: Syntax


@dataclass(frozen=True, eq=False)
class Stay(Syntax):
    """What follows `in` in the argument `in disabled for 3`."""

    state: Syntax
    duration: Syntax | None


@dataclass(frozen=True, eq=False)
class Pair(Syntax):
    """The argument `key: value`; `else: value` has no key."""

    key: Syntax | None
    value: Syntax


@dataclass(frozen=True, eq=False)
class Ranged(Syntax):
    """The argument `k in first..last: body`."""

    variable: Word
    first: Syntax
    last: Syntax
    body: Syntax


@dataclass(frozen=True, eq=False)
class Each(Syntax):
    """The argument `flow in flows: body`."""

    variable: Word
    flows: Syntax
    body: Syntax


@dataclass(frozen=True, eq=False)
class Supplied(Syntax):
    """An input that a variant adds. It means the same in every tariff that it reaches."""

    key: str
    type: str


@dataclass(frozen=True, eq=False)
class Unary(Syntax):
    operator: str
    operand: Syntax


@dataclass(frozen=True, eq=False)
class Binary(Syntax):
    operator: str
    left: Syntax
    right: Syntax


@dataclass(frozen=True, eq=False)
class Comparison(Syntax):
    operator: str
    left: Syntax
    right: Syntax


@dataclass(frozen=True, eq=False)
class Conditional(Syntax):
    condition: Syntax
    then: Syntax
    otherwise: Syntax


@dataclass(frozen=True, eq=False)
class Binding(Syntax):
    target: Syntax
    value: Syntax


@dataclass(frozen=True, eq=False)
class With(Syntax):
    body: Syntax
    bindings: tuple[Binding, ...]


@dataclass(frozen=True, eq=False)
class Range(Syntax):
    first: Syntax
    last: Syntax | None


@dataclass(frozen=True, eq=False)
class Timing(Syntax):
    event: Word | None
    first: Syntax
    last: Syntax
    at_anniversary: bool
    payday: str | None
    regardless_of: tuple[Word, ...]
    regardless_from: Syntax | None
    monthly: bool = False
    # Those after `while`, or the one before the arrow.
    states: tuple[Word, ...] = ()


@dataclass(frozen=True, eq=False)
class Timed(Syntax):
    amount: Syntax
    timing: Timing


@dataclass(frozen=True, eq=False)
class Declaration(Syntax):
    name: Word
    symbol: Word | None
    description: str
    override: bool


@dataclass(frozen=True, eq=False)
class InputType(Syntax):
    kind: Word | None
    range: Range | None = None
    listed: tuple[Number, ...] = ()
    choices: tuple[Word, ...] = ()


@dataclass(frozen=True, eq=False)
class Input(Declaration):
    """A yearly one is a series: the contract gives an entry for each year, or if `monthly` each month."""

    type: InputType
    default: Syntax | None
    yearly: bool = False
    years: Range | None = None
    monthly: bool = False


@dataclass(frozen=True, eq=False)
class Expect(Declaration):
    type: InputType | None
    default: "Definition | None" = None
    # With a kind, the line demands nothing, and gives that kind to a value of this name.
    kind: str = ""


@dataclass(frozen=True, eq=False)
class Definition(Declaration):
    """A value. `V[m]` is yearly; `V[0]` has `single_year`; a table is yearly and has no last year."""

    formula: Syntax
    basis: Syntax | None = None
    yearly: bool = False
    years: Range | None = None
    single_year: Syntax | None = None
    is_table: bool = False
    # As stated after the colon: a unit such as "money", and a kind such as "per year".
    unit: str = ""
    kind: str = ""
    # The word in `V[month]`. Such a value is `yearly` too, and its `years` count months.
    month: Syntax | None = None

    @property
    def monthly(self) -> bool:
        return self.month is not None


@dataclass(frozen=True, eq=False)
class Parameter(Syntax):
    name: Word
    yearly: bool
    monthly: bool = False


@dataclass(frozen=True, eq=False)
class Function(Declaration):
    parameters: tuple[Parameter, ...]
    basis: Syntax | None
    formula: Syntax


@dataclass(frozen=True, eq=False)
class Unknown(Declaration):
    unit: Word | None
    range: Range | None


@dataclass(frozen=True, eq=False)
class Solve(Syntax):
    unknowns: tuple[Unknown, ...]
    basis: Syntax | None
    equations: Syntax


@dataclass(frozen=True, eq=False)
class Member(Declaration):
    formula: Syntax
    monthly: bool = False


@dataclass(frozen=True, eq=False)
class Flow(Declaration):
    payment: Timed
    pays_own_name: bool


@dataclass(frozen=True, eq=False)
class Require(Syntax):
    condition: Syntax
    message: str


@dataclass(frozen=True, eq=False)
class Expectation(Syntax):
    actual: Syntax
    expected: Syntax
    tolerance: Syntax | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Section(Syntax):
    entries: tuple[Syntax, ...] = ()
    override: bool = False


@dataclass(frozen=True, eq=False)
class Contract(Section):
    pass


@dataclass(frozen=True, eq=False)
class Basis(Section):
    name: Word
    parent: Syntax | None
    description: str


@dataclass(frozen=True, eq=False)
class Flows(Section):
    name: Word
    description: str


@dataclass(frozen=True, eq=False)
class State(Syntax):
    name: Word
    description: str


@dataclass(frozen=True, eq=False)
class Transition(Syntax):
    source: Word
    target: Word
    rate: Syntax
    description: str
    override: bool


@dataclass(frozen=True, eq=False)
class States(Section):
    states: tuple[State, ...]
    monthly: bool


@dataclass(frozen=True, eq=False)
class Example(Section):
    title: str
    inputs: tuple[Binding, ...]


@dataclass(frozen=True, eq=False)
class Path(Syntax):
    """Dotted names, or a file name in quotes."""

    parts: tuple[Word, ...]
    file: str | None = None


@dataclass(frozen=True, eq=False)
class Header(Syntax):
    is_library: bool
    name: Word
    description: str
    parent: Path | None


@dataclass(frozen=True, eq=False)
class Import(Syntax):
    path: Path
    alias: Word | None


@dataclass(frozen=True, eq=False)
class Use(Syntax):
    imports: tuple[Import, ...]


@dataclass(frozen=True, eq=False)
class Companion(Syntax):
    """`use path for purpose`: a library that is taken in only by a command with that purpose."""

    path: Path
    purpose: Word


@dataclass(frozen=True, eq=False)
class Decrement(Syntax):
    cause: Word
    rate: Word


@dataclass(frozen=True, eq=False)
class Remove(Syntax):
    targets: tuple[Path, ...]


@dataclass(frozen=True, eq=False)
class Show(Syntax):
    names: tuple[Name, ...]


@dataclass(frozen=True, eq=False)
class Exemption(Syntax):
    condition: Syntax
    reason: str
    accepts: bool


@dataclass(frozen=True, eq=False)
class Check(Syntax):
    name: Word | None
    title: str
    only_warns: bool
    override: bool
    basis: Syntax | None
    years: Range | None
    condition: Syntax
    exemptions: tuple[Exemption, ...]
    advice: str
    citation: str
    monthly: bool = False


@dataclass(frozen=True, eq=False)
class Waive(Syntax):
    check: str
    reason: str


@dataclass(frozen=True, eq=False)
class File:
    source: Source
    header: Header
    statements: tuple[Syntax, ...]
    # Names in lines that did not parse: reading one is no further error.
    unparsed_names: frozenset[str]
