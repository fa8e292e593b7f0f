"""The model of a tariff: what every later stage and every consumer works from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, TypeVar

from tariffdsl.base.diagnostics import Diagnostic, Span
from tariffdsl.model.history import History
from tariffdsl.model.kinds import Kind
from tariffdsl.model.nodes import M, Node, PresentValue, Var
from tariffdsl.model.units import Unit
from tariffdsl.model.walk import descendants, referenced_names

Part = TypeVar("Part")

# What `check` finds in any tariff without a check that says so.
BUILT_IN_FINDINGS = ("calculable", "unused")


@dataclass(frozen=True)
class Definition:
    """A named formula. `first` and `last` bound the years of a yearly one, where it has bounds.

    One that `is_monthly` is like a yearly one, and its parameter m, its bounds and its kind count months.
    """

    key: str
    name: str
    span: Span
    unit: Unit
    parameters: tuple[Var, ...]
    body: Node
    first: Node | None = None
    last: Node | None = None
    symbol: str = ""
    description: str = ""
    # For a copy made by `with` or `solve`: the key of the original, and the keys that are replaced in it.
    origin: str = ""
    replaced: tuple[str, ...] = ()
    is_solved: bool = False
    is_member: bool = False
    # The rate of a transition between states, on one basis.
    is_transition: bool = False
    # For a constant that was worked out: its formula as written, which proofs need.
    formula: Node | None = None
    kind: Kind = Kind.UNKNOWN
    is_monthly: bool = False

    @property
    def is_yearly(self) -> bool:
        return self.parameters[:1] == (M,)

    @cached_property
    def names_read(self) -> list[str]:
        return referenced_names(*nodes_of(self))

    @property
    def place(self) -> str:
        return f"{self.name} ({self.span.label})"


@dataclass(frozen=True)
class Series:
    """The entries of a series input. The first one given is that of the year `first`."""

    first: int
    kind: str
    low: Fraction | None
    high: Fraction | None
    has_default: bool
    is_monthly: bool = False

    @property
    def is_whole(self) -> bool:
        return self.kind in ("years", "integer")


@dataclass(frozen=True)
class Input:
    """For a series, the input is the contract's row among the series given, or -1 if none is given.

    Formulas read the entries through a yearly definition of the same name.
    """

    key: str
    name: str
    span: Span
    kind: str
    unit: Unit
    symbol: str
    description: str
    choices: tuple[str, ...]
    listed: tuple[Fraction, ...]
    low: Node | None
    high: Node | None
    default: Node | None
    series: Series | None = None
    # In a tariff with states: when the contract entered the state that it is in.
    is_state_since: bool = False

    @property
    def declared_key(self) -> str:
        """The key by which formulas read it."""
        return self.key.rpartition(":")[0] if self.series else self.key

    @property
    def is_whole(self) -> bool:
        whole_list = bool(self.listed) and all(value.denominator == 1 for value in self.listed)
        return self.kind in ("years", "integer", "choice", "date") or whole_list


@dataclass(frozen=True)
class Requirement:
    span: Span
    condition: Node
    message: str


@dataclass(frozen=True)
class Claim:
    """Wherever `premise` holds, `left operator right` must. All three may depend on the year m."""

    span: Span
    premise: Node
    operator: str
    left: Node
    right: Node
    unit: Unit


@dataclass(frozen=True)
class Exemption:
    """For a contract that meets the condition, the check does not apply, or passes if this `accepts`."""

    condition: Node
    reason: str
    accepts: bool


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    span: Span
    claims: tuple[Claim, ...]
    first: Node | None = None
    last: Node | None = None
    only_warns: bool = False
    advice: str = ""
    citation: str = ""
    exemptions: tuple[Exemption, ...] = ()
    waiver: str = ""
    is_monthly: bool = False


@dataclass(frozen=True)
class Expectation:
    span: Span
    label: str
    actual: Node
    expected: Fraction
    tolerance: Fraction


@dataclass(frozen=True)
class Example:
    title: str
    span: Span
    inputs: tuple[tuple[str, Fraction | str], ...]
    expectations: tuple[Expectation, ...]


@dataclass(frozen=True)
class Recursion:
    """Yearly definitions that read each other, in the order in which each year is worked out."""

    forward: bool
    members: tuple[str, ...]


@dataclass(frozen=True)
class Model:
    name: str
    description: str
    span: Span
    inputs: tuple[Input, ...]
    requirements: tuple[Requirement, ...]
    horizon: Node
    outputs: tuple[str, ...]
    shown: tuple[str, ...]
    checks: tuple[Check, ...]
    examples: tuple[Example, ...]
    settings: tuple[str, ...] = ()
    # The reason for each built-in finding that is waived.
    waivers: tuple[tuple[str, str], ...] = ()
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    warnings: tuple[Diagnostic, ...] = ()
    # What the libraries of a variant have to say about this tariff.
    notes: tuple[str, ...] = ()
    history: History | None = None

    @cached_property
    def has_months(self) -> bool:
        values = tuple(self.definitions.values())
        parts = (x for x in descendants(*nodes_of((self, *values))) if isinstance(x, PresentValue))
        return any(x.is_monthly for group in (values, self.checks, parts) for x in group)

    def names_read(self, key: str) -> list[str]:
        """The inputs and definitions that a name reads directly. An input reads none."""
        return self.definitions[key].names_read if key in self.definitions else []


def nodes_of(part: object) -> Iterator[Node]:
    """The formulas in a part of the model. A `Model`'s definitions are left out."""
    if isinstance(part, Node):
        yield part
    elif isinstance(part, tuple):
        for item in part:
            yield from nodes_of(item)
    elif _holds_formulas(part):
        for name in _formula_fields(part):
            yield from nodes_of(getattr(part, name))


def with_nodes(part: Part, change: Callable[[Node], Node]) -> Part:
    """The part with `change` applied to the formulas that `nodes_of` finds in it."""
    changed: Any = part
    if isinstance(part, Node):
        changed = change(part)
    elif isinstance(part, tuple):
        changed = tuple(with_nodes(item, change) for item in part)
    elif _holds_formulas(part):
        changed = replace(
            changed, **{name: with_nodes(getattr(part, name), change) for name in _formula_fields(part)}
        )
    return changed  # type: ignore[no-any-return]


def rewritten(model: Model, change: Callable[[Node], Node]) -> Model:
    """The model with `change` applied to every formula, those of its definitions included."""
    definitions = {key: with_nodes(definition, change) for key, definition in model.definitions.items()}
    return replace(with_nodes(model, change), definitions=definitions)


def _holds_formulas(part: object) -> bool:
    return type(part).__module__ == __name__


def _formula_fields(part: Any) -> list[str]:
    return _fields_with_formulas(part.__class__)


@cache
def _fields_with_formulas(kind: Any) -> list[str]:
    plain = (str, bool, Span, Unit, Fraction, Kind)
    return [field.name for field in fields(kind) if field.name != "parameters" and field.type not in plain]
