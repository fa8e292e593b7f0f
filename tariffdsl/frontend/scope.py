"""Where a formula is being read, and what it can evaluate to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeAlias

from tariffdsl.base.diagnostics import Diagnostic, Span, TariffError, error
from tariffdsl.base.files import Files
from tariffdsl.frontend.entries import BasisEntry, Entry
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.model import months, units
from tariffdsl.model.nodes import ZERO, Fail, Invalid, Node, Var
from tariffdsl.model.tariff import Definition
from tariffdsl.model.units import Unit
from tariffdsl.syntax import tree


@dataclass(frozen=True)
class Typed:
    node: Node
    unit: Unit
    # For a name that a library expects and the tariff lacks: it may have been meant as something else.
    missing: Diagnostic | None = None


@dataclass(frozen=True)
class Basis:
    namespace: Namespace
    entry: BasisEntry


@dataclass(frozen=True)
class Payment:
    """A flow as written. Its amount is read only when the basis is known."""

    timed: tree.Timed
    scope: "Scope"
    factor: Node
    unit: Unit = units.NUMBER
    name: tree.Word | None = None
    role: str = ""
    # For a flow of the original, as a changed tariff names it.
    is_changed: bool = False
    # Set by paid_while().
    only_in: frozenset[str] | None = None

    def is_named(self, word: tree.Word) -> bool:
        key = self.scope.namespace.key
        return self.name is not None and key(self.name, "flow") == key(word, "flow")


@dataclass(frozen=True)
class Flows:
    payments: tuple[Payment, ...]


@dataclass(frozen=True)
class Deferred:
    """The argument of a yearly parameter, read anew for each year, or if `monthly` for each month."""

    formula: tree.Syntax
    scope: "Scope"
    monthly: bool = False


@dataclass(frozen=True)
class Time:
    """An anniversary, or if `monthly` the end of a month."""

    node: Node
    monthly: bool = False

    @property
    def month(self) -> Node:
        return self.node if self.monthly else months.in_months(self.node)

    @property
    def anniversary(self) -> Node:
        """The last one reached."""
        return months.completed_years(self.node) if self.monthly else self.node


Value: TypeAlias = Typed | Basis | Flows | Namespace | tree.Text

_SPELLINGS = {
    units.MONEY: "Write an amount like 24 €, or multiply a rate by the amount that it applies to.",
    units.RATE: "Write a rate like 1.25%.",
    units.DATE: "Write a date like 2015-01-31.",
}
_MIXED_GRIDS = (
    "Years times 12 are months, as in 12 * n. A month lies in the year m, which is ceil(month / 12)."
)
NO_MONTH = "changes from month to month, but no month is given here"

# The value of a formula whose error is already reported.
BROKEN = Typed(Fail("the tariff has errors", ZERO), units.UNKNOWN)


@dataclass(frozen=True)
class Slot:
    """A name that `with` can replace. `arity` counts the year, the time of valuation and the duration."""

    key: str
    unit: Unit
    arity: int
    missing: Diagnostic | None = None
    monthly: bool = False
    # A member that is the same in all years, and no rate of interest or of a decrement.
    suits_months: bool = False


class Reader(Protocol):
    """What the built-in functions need from the stage's driver."""

    files: Files
    whole_numbers: list[tuple[Span, Node]]
    defined: dict[str, Definition]

    def evaluate(self, formula: tree.Syntax, scope: "Scope") -> Value: ...

    def read_entry(self, entry: Entry, scope: "Scope", span: Span) -> Value: ...

    def is_defined(self, formula: tree.Syntax, scope: "Scope") -> Node: ...

    def decrements(self, basis: Basis) -> dict[str, tree.Decrement]: ...

    def discount(self, basis: Basis, year: Node, at: Node, monthly: bool = False) -> Node: ...

    def has_states(self, basis: Basis) -> bool: ...

    def has_yearly_rates(self, basis: Basis) -> bool: ...

    def chance(
        self, basis: Basis, decrement: tree.Decrement, year: Node, at: Node, monthly: bool = False
    ) -> Node | None: ...


@dataclass(frozen=True)
class Scope:
    reader: Reader
    namespace: Namespace
    local: Mapping[str, Value | Deferred] = field(default_factory=dict)
    year: Node | None = None
    valued_at: Node | None = None
    # The completed years in the state, in a transition's rate or a flow's amount.
    duration: Node | None = None
    basis: Basis | None = None
    # The basis member being defined: in "interest = interest" the second is the contract's.
    member: str = ""
    calls: tuple[Span, ...] = ()
    # What is known on the way here, for finding reads outside a sequence's years.
    ranges: tuple[tuple[Var, Node, Node], ...] = ()
    conditions: tuple[Node, ...] = ()
    month: Node | None = None
    # Whether the formula is that of a month, so that a yearly value needs a rule or an index.
    monthly: bool = False

    def at_step(self, step: Node, monthly: bool = False) -> "Scope":
        """The scope of a formula in this year or month."""
        if monthly:
            return replace(self, year=months.year_around(step), month=step, monthly=True)
        return replace(self, year=step, month=self.month if step is self.year else None, monthly=False)

    def assuming(self, condition: Node) -> "Scope":
        return replace(self, conditions=(*self.conditions, condition))

    def running(self, variable: Var, first: Node, last: Node) -> "Scope":
        return replace(self, ranges=(*self.ranges, (variable, first, last)))

    def on(self, basis: tree.Syntax | None) -> "Scope":
        return self if basis is None else replace(self, basis=self.as_basis(basis))

    def current_year(self, name: str, span: Span) -> Node:
        remedy = f"Pick a year, as in {name}[1], or make this value yearly: name[m] = …"
        if name == "m":
            remedy = "Make this value yearly: name[m] = …"
        problem = Diagnostic(f"'{name}' changes from year to year, but no year is given here", remedy, span)
        return self.year or Invalid(self.located(problem))

    def current_month(self, name: str, span: Span) -> Node:
        remedy = "Make this value monthly: name[month] = …"
        if name != "month":
            remedy = f"Pick a month, as in {name}[12 * m], or make this value monthly: name[month] = …"
        return self.month or Invalid(self.located(Diagnostic(f"'{name}' {NO_MONTH}", remedy, span)))

    def current_step(self, name: str, span: Span, monthly: bool) -> Node:
        """The year or month at which a name without an index is read."""
        if monthly:
            return self.current_month(name, span)
        if self.monthly:
            remedy = (
                f"Name the rule that makes a rate monthly, such as constant_force({name}) or "
                f"monthly_interest({name}). For the value of the whole year, write {name}[m]."
            )
            raise error(f"'{name}' is yearly, and this formula is monthly", remedy, span)
        return self.current_year(name, span)

    def located(self, problem: Diagnostic) -> Diagnostic:
        """Moves an error inside a function to the call that the user wrote."""
        if not self.calls or problem.span is None or problem.span.source == self.calls[0].source:
            return problem
        if is_standard_library(self.calls[0].source) and not is_standard_library(problem.span.source):
            return problem
        return replace(
            problem, span=self.calls[0], related=(("in this function", problem.span), *problem.related)
        )

    def evaluate(self, formula: tree.Syntax) -> Value:
        return self.reader.evaluate(formula, self)

    def typed(self, formula: tree.Syntax) -> Typed:
        return as_typed(self.evaluate(formula), formula.span)

    def number(self, formula: tree.Syntax) -> Typed:
        return as_number(self.evaluate(formula), formula.span)

    def condition(self, formula: tree.Syntax) -> Node:
        value = self.typed(formula)
        if value.unit not in (units.CONDITION, units.UNKNOWN):
            raise error(f"this is {value.unit}, not a condition", "Compare it, as in x > 0.", formula.span)
        return value.node

    def whole(self, formula: tree.Syntax) -> Node:
        return self.count(formula).node

    def step(self, formula: tree.Syntax, monthly: bool = False) -> Node:
        """A year or a month, and not the other."""
        return on_grid(self.count(formula), monthly, formula.span)

    def time(self, formula: tree.Syntax) -> Time:
        value = self.count(formula)
        return Time(value.node, value.unit == units.MONTHS)

    def count(self, formula: tree.Syntax) -> Typed:
        """A year, a month, or the bound of a range."""
        value = self.number(formula)
        if value.unit.kind in ("money", "rate"):
            raise error(f"this is {value.unit}, not a number of years", "Give a whole number.", formula.span)
        self.reader.whole_numbers.append((formula.span, value.node))
        return value

    def as_basis(self, formula: tree.Syntax) -> Basis:
        value = self.evaluate(formula)
        if not isinstance(value, Basis):
            raise mismatch(value, "a basis", "Name one, such as pricing.", formula.span)
        return value

    def as_flows(self, formula: tree.Syntax) -> Flows:
        value = self.evaluate(formula)
        if not isinstance(value, Flows):
            raise mismatch(
                value, "a cash flow", "Name flows, or say when it is paid: in years 1..n.", formula.span
            )
        return value


def on_grid(step: Typed, monthly: bool, span: Span) -> Node:
    wanted, other = (units.MONTHS, units.YEARS) if monthly else (units.YEARS, units.MONTHS)
    if step.unit == other:
        raise error(f"this counts {other}, but {wanted} are needed here", _MIXED_GRIDS, span)
    return step.node


def mismatch(value: Value, wanted: str, remedy: str, span: Span) -> TariffError:
    if value is BROKEN:
        return TariffError([])
    if isinstance(value, Typed) and value.missing:
        return TariffError([value.missing])
    kinds = {Basis: "a basis", Flows: "a cash flow", Namespace: "a tariff", tree.Text: "a text"}
    found = str(value.unit) if isinstance(value, Typed) else kinds[type(value)]
    return error(f"this is {found}, not {wanted}", remedy, span)


def as_typed(value: Value, span: Span) -> Typed:
    if not isinstance(value, Typed):
        remedy = (
            "Value it with pv(…)." if isinstance(value, Flows) else "Name one of its values, after a dot."
        )
        raise mismatch(value, "a number", "Give a number." if isinstance(value, tree.Text) else remedy, span)
    return value


def as_number(value: Value, span: Span) -> Typed:
    typed = as_typed(value, span)
    if not typed.unit.is_numeric:
        remedy = "Take year_of(…) of it." if typed.unit == units.DATE else "Turn it into one with 'if'."
        raise mismatch(typed, "a number", remedy, span)
    return typed


def common_unit(left: Unit, right: Unit, action: str, span: Span) -> Unit:
    unit = units.common(left, right)
    if unit is None:
        raise unit_clash(left, right, action, span)
    return unit


def require_unit(wanted: Unit, value: Typed, span: Span) -> None:
    """Refuses a value that cannot stand in for one of the wanted unit."""
    if units.common(wanted, value.unit) is None:
        is_mixed = {wanted, value.unit} == {units.YEARS, units.MONTHS}
        remedy = _MIXED_GRIDS if is_mixed else _SPELLINGS.get(wanted, "Give a value of that kind.")
        raise mismatch(value, str(wanted), remedy, span)
    if wanted.labels and not value.unit.labels <= wanted.labels:
        raise mismatch(value, str(wanted), "Use only those alternatives.", span)


def unit_clash(left: Unit, right: Unit, action: str, span: Span) -> TariffError:
    remedy = "Use values of the same kind."
    if {left.kind, right.kind} in ({"money", "rate"}, {"money", "number"}):
        remedy = "Multiply a rate by the amount that it applies to. Mark a fixed amount as money: 24 €."
    elif {left, right} == {units.YEARS, units.MONTHS}:
        remedy = _MIXED_GRIDS
    elif "date" in (left.kind, right.kind):
        remedy = "Write a date like 2015-01-31, or take year_of(…) of it."
    return error(f"cannot {action} {left} and {right}", remedy, span)
