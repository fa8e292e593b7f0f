"""Turns each named value, unknown and basis member into a definition, when it is first read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

from tariffdsl.analysis.derived_kinds import derived_kind
from tariffdsl.base.diagnostics import Diagnostic, Span, TariffError, error
from tariffdsl.base.limits import MAX_DEFINITION_CHAIN
from tariffdsl.base.spelling import canonical, closest
from tariffdsl.frontend import entries as e
from tariffdsl.frontend import equations
from tariffdsl.frontend.bases import Bases, check_rate, misspelt_member
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.monthly_members import is_level, lacks_twin, require_link
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import (
    BROKEN,
    Basis,
    Reader,
    Scope,
    Slot,
    Typed,
    Value,
    as_typed,
    common_unit,
    mismatch,
    require_unit,
)
from tariffdsl.model import build, months, units
from tariffdsl.model.build import add, const, op
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.kinds import Kind
from tariffdsl.model.nodes import ONE, VALUED_AT, ZERO, Const, Invalid, M, Node, Ref, SeriesEntry, Var
from tariffdsl.model.size import TooLargeError
from tariffdsl.model.states import DURATION
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import abstract_all, apply, fresh
from tariffdsl.syntax import tree


@dataclass(frozen=True)
class _Years:
    first: Node
    last: Node | None
    has_gaps: bool = False


class Definitions:
    def __init__(self, reader: Reader, diagnostics: list[Diagnostic]) -> None:
        self.reader, self.diagnostics = reader, diagnostics
        self.defined: dict[str, Definition] = {}
        self.bases = Bases(reader)
        self._aliases: dict[str, Value] = {}
        self._open: list[str] = []
        # Inherited members that are defined as their parent's.
        self._following: set[str] = set()
        # A recursion reads a value before that is defined.
        self._declared: dict[str, Kind] = {}

    def value_of(self, entry: e.Entry, namespace: Namespace) -> Slot | Value:
        """A number's slot. A value that names flows or a basis is only another name for them."""
        scope = Scope(self.reader, namespace)
        match entry:
            case e.InputEntry(declaration=declaration):
                if namespace.outer:
                    self._once(entry.key, entry.name.span, lambda: self._define_inner_input(entry, scope))
                elif declaration.yearly:
                    self._once(entry.key, entry.name.span, lambda: self._define_series(entry, scope))
                return Slot(
                    entry.key, unit_of(declaration.type), int(declaration.yearly), monthly=declaration.monthly
                )
            case e.ExpectedEntry(declaration=declaration):
                self._once(entry.key, entry.name.span, lambda: self._define_missing(entry, scope))
                unit = unit_of(declaration.type) if declaration.type else units.UNKNOWN
                body = self.defined[entry.key].body
                return Slot(entry.key, unit, 0, body.diagnostic if isinstance(body, Invalid) else None)
            case e.UnknownEntry():
                self._once(entry.key, entry.name.span, lambda: self._define_unknown(entry, scope))
                return Slot(entry.key, equations.unit_of(entry.declaration), 0)
        assert isinstance(entry, e.ValueEntry)
        self._once(entry.key, entry.name.span, lambda: self._define_value(entry, scope))
        arity, monthly = int(entry.declaration.yearly), entry.declaration.monthly
        return self._aliases.get(entry.key) or self._slot(entry.key, arity, monthly)

    def forget_aliases(self, prefix: str) -> None:
        """Other names for flows are read anew, once a group has been replaced."""
        self._aliases = {key: x for key, x in self._aliases.items() if not key.startswith(prefix)}

    def _slot(self, key: str, arity: int, monthly: bool) -> Slot:
        unit = self.defined[key].unit if key in self.defined else units.UNKNOWN
        return Slot(key, unit, arity, monthly=monthly)

    def is_open(self, key: str) -> bool:
        return key in self._open

    def _once(self, key: str, span: Span, define: Callable[[], None]) -> None:
        if key in self.defined or key in self._aliases or key in self._open:
            return
        self._open.append(key)
        try:
            if len(self._open) > MAX_DEFINITION_CHAIN:
                raise chain_too_long(span)
            define()
        except TariffError as problem:
            self.diagnostics.extend(problem.diagnostics)
            self.defined[key] = Definition(key, key, span, units.UNKNOWN, (), BROKEN.node)
        finally:
            self._open.pop()

    def _define(
        self, entry: e.Entry, scope: Scope, span: Span, value: Typed, years: _Years | None = None
    ) -> None:
        yearly = isinstance(entry, e.ValueEntry | e.InputEntry) and entry.declaration.yearly
        self.defined[entry.key] = Definition(
            key=entry.key,
            name=scope.namespace.title(entry.name),
            span=span,
            unit=value.unit,
            parameters=(M,) if yearly else (),
            body=value.node,
            first=years.first if years else None,
            last=years.last if years else None,
            symbol=scope.namespace.symbol_of(entry),
            description=entry.description,
            is_solved=isinstance(entry, e.UnknownEntry),
            kind=self._kind(entry, scope, value.node, years) if yearly else Kind.UNKNOWN,
            is_monthly=isinstance(entry, e.ValueEntry | e.InputEntry) and entry.declaration.monthly,
        )

    def _kind(self, entry: e.Entry, scope: Scope, body: Node, years: _Years | None) -> Kind:
        def kind_of(key: str) -> Kind:
            return self.defined[key].kind if key in self.defined else self._declared.get(key, Kind.UNKNOWN)

        pending = Ref(scope.namespace.from_prelude("events_pending").key, ())
        derived = derived_kind(body, years.first if years else None, kind_of, pending)
        if derived in (Kind.BALANCE, Kind.UNKNOWN):
            derived = Kind(scope.namespace.expected_kinds.get(entry.name.key, derived))
        return _stated_kind(entry) or derived

    def _define_missing(self, entry: e.ExpectedEntry, scope: Scope) -> None:
        namespace, declaration = scope.namespace, entry.declaration
        body: Node = BROKEN.node
        if not namespace.may_be_unparsed(entry.name):
            related = (("it is expected here", entry.name.span),)
            message = f"the tariff must define '{entry.name.text}'"
            body = Invalid(Diagnostic(message, declaration.description, namespace.file.header.span, related))
        self._define(entry, scope, declaration.span, Typed(body, units.UNKNOWN))

    def _define_inner_input(self, entry: e.InputEntry, scope: Scope) -> None:
        """A tariff used under a name takes its inputs from the one that uses it."""
        outer, declaration = scope.namespace.outer, entry.declaration
        assert outer is not None
        unit, supplied = unit_of(declaration.type), outer.entries.get(entry.name.key)
        years = self._series_years(declaration, scope) if declaration.yearly else None
        scope = scope.at_step(M, declaration.monthly) if years else scope
        if supplied:
            outside = replace(scope, namespace=outer)
            value = as_typed(self.reader.read_entry(supplied, outside, entry.name.span), entry.name.span)
            require_unit(unit, value, supplied.name.span)
            node = value.node
        elif declaration.default:
            node = scope.typed(declaration.default).node
        else:
            name = f"{scope.namespace.prefix}{entry.name.text}".replace("^", "")
            remedy = f"Define '{entry.name.text}' in this tariff, or give it with 'with ({name} = …)'."
            node = Invalid(Diagnostic(f"the input {name} has no value", remedy, outer.file.header.span))
        self._define(entry, scope, declaration.span, Typed(node, unit), years)

    def _define_series(self, entry: e.InputEntry, scope: Scope) -> None:
        declaration, row = entry.declaration, Ref(entry.row_key, ())
        unit, years = unit_of(declaration.type), self._series_years(declaration, scope)
        body: Node = SeriesEntry(row, M)
        if declaration.default:
            yearly = scope.running(M, years.first, years.last or years.first).at_step(M, declaration.monthly)
            default = yearly.typed(declaration.default)
            require_unit(unit, default, declaration.default.span)
            body = build.if_(op("<", row, ZERO), default.node, body)
        self._define(entry, scope, declaration.span, Typed(body, unit), years)

    def _series_years(self, declaration: tree.Input, scope: Scope) -> _Years:
        return (
            _Years(*self.years(declaration.years, scope, declaration.monthly))
            if declaration.years
            else _Years(ZERO, None)
        )

    def _define_unknown(self, entry: e.UnknownEntry, scope: Scope) -> None:
        self._define(entry, scope, entry.solve.span, equations.solution(entry, scope))

    def _define_value(self, entry: e.ValueEntry, scope: Scope) -> None:
        declaration = entry.declaration
        scope, self._declared[entry.key] = scope.on(declaration.basis), _stated_kind(entry)
        if declaration.is_table:
            self._define(entry, scope, declaration.span, replace(scope, year=M).number(declaration.formula))
        elif declaration.yearly:
            self._define_sequence(entry, scope)
        elif isinstance(value := scope.evaluate(declaration.formula), Typed) and value is not BROKEN:
            self._define(entry, scope, declaration.span, _in_stated_unit(value, declaration))
        elif declaration.unit:
            self._aliases[entry.key] = as_typed(value, declaration.formula.span)
        else:
            self._aliases[entry.key] = value

    def _define_sequence(self, entry: e.ValueEntry, scope: Scope) -> None:
        declaration, singles = entry.declaration, self._single_years(entry, scope)
        first, last = self.years(declaration.years, scope, monthly := declaration.monthly)
        general = scope.running(M, first, last or first).at_step(M, monthly)
        for year in singles:
            general = general.assuming(op("<>", M, year))
        value = general.typed(declaration.formula)
        years, unit, starts = _Years(first, last), value.unit, []
        for year, clause in singles.items():
            start = scope.on(clause.basis).running(M, year, year).at_step(M, monthly).typed(clause.formula)
            unit = common_unit(start.unit, unit, "put in one sequence", clause.span)
            years = _widened(years, year) if declaration.years else years
            starts.append(start.node)
        body = value.node
        if years.has_gaps:
            missing = "month = {}; widen its months" if monthly else "m = {}; widen its years"
            gap = f"{entry.name.text} ({declaration.span.label}) has no formula for {missing}"
            body = build.require(body, build.between(M, first, last or M), gap, M)
        body = build.cases([op("=", M, year) for year in singles], starts, body)
        self._define(entry, scope, declaration.span, _in_stated_unit(Typed(body, unit), declaration), years)

    def _single_years(self, entry: e.ValueEntry, scope: Scope) -> Mapping[Node, tree.Definition]:
        singles: dict[Node, tree.Definition] = {}
        for clause in entry.single_years:
            assert clause.single_year is not None
            year = scope.step(clause.single_year, entry.declaration.monthly)
            if year in singles:
                related = (("first defined here", singles[year].span),)
                message = f"this year of '{entry.name.text}' is defined twice"
                self.diagnostics.append(Diagnostic(message, "Remove one of them.", clause.span, related))
            singles[year] = clause
        return singles

    def years(
        self, years: tree.Range | None, scope: Scope, monthly: bool = False
    ) -> tuple[Node, Node | None]:
        if years is None:
            return ZERO, months.in_months(self.horizon(scope)) if monthly else self.horizon(scope)
        first = scope.step(years.first, monthly)
        if isinstance(first, Const) and first.value < 0:
            raise error("this is before the contract begins", "Anniversaries count from 0.", years.first.span)
        return first, scope.step(years.last, monthly) if years.last else None

    def horizon(self, scope: Scope) -> Node:
        entry = scope.namespace.named("horizon")
        assert entry is not None
        value = self.reader.read_entry(entry, Scope(self.reader, scope.namespace), entry.name.span)
        if not isinstance(value, Typed) or units.common(value.unit, units.YEARS) is None:
            raise mismatch(value, "the last anniversary", "'horizon' is a number of years.", entry.name.span)
        self.reader.whole_numbers.append((entry.name.span, value.node))
        return value.node

    def inherited_replacements(
        self, replacements: Mapping[str, Node], namespace: Namespace
    ) -> dict[str, Node]:
        """A derived basis has its own copy of a member that reads other members. `with` replaces that too."""
        inherited = {}
        names = dict.fromkeys(key.rpartition(".")[2] for key in replacements if "." in key)
        bases = [Basis(namespace, x) for x in namespace.entries.values() if isinstance(x, e.BasisEntry)]
        for basis, name in product(bases, names):
            for step in self.bases.lineage(basis):
                if (replacement := replacements.get(f"{step.entry.key}.{name}")) is not None:
                    if (slot := self.member(basis, name)) and slot.key not in self._following:
                        is_wider = slot.arity > len(self._parameters(step))
                        inherited[slot.key] = _with_duration(replacement) if is_wider else replacement
                    break
                if name in self.bases.own_members(step):
                    break
        return inherited

    def member(self, basis: Basis, name: str) -> Slot | None:
        lineage = self.bases.lineage(basis)
        owner = next((step for step in lineage if name in self.bases.own_members(step)), None)
        if owner is None:
            return None
        key, member = f"{basis.entry.key}.{name}", self.bases.own_members(owner)[name]
        self._once(key, member.span, lambda: self._define_member(key, member, owner, lineage))
        return self._slot(key, len(self._parameters(basis)), member.monthly)

    def _parameters(self, basis: Basis) -> tuple[Var, ...]:
        return (M, VALUED_AT, DURATION) if self.bases.with_states(basis) else (M, VALUED_AT)

    def member_for(self, basis: Basis, name: str, scope: Scope) -> Slot | None:
        """The member on the grid of the formula that reads it, or else on the other."""
        twin = monthly_key(name)
        is_own = scope.member == twin and scope.basis == basis
        if scope.monthly and not is_own and (slot := self.member(basis, twin)):
            return slot
        if (slot := self.member(basis, name)) is None:
            return self.member(basis, twin)
        if scope.monthly and not is_own and not _is_rate(basis, name) and is_level(slot.key, self.defined):
            return replace(slot, suits_months=True)
        return slot

    def _define_member(self, key: str, member: tree.Member, owner: Basis, lineage: list[Basis]) -> None:
        basis, name = lineage[0], key.rpartition(".")[2]
        scope = Scope(self.reader, owner.namespace, valued_at=VALUED_AT, basis=basis, member=name)
        scope = replace(scope, duration=DURATION) if self.bases.with_states(owner) else scope
        value = scope.at_step(M, member.monthly).typed(member.formula)
        if _is_rate(basis, owner.namespace.key(member.name)):
            check_rate(member, value, self.defined)
        if member.monthly and value is not BROKEN:
            require_link(member, value.node, lineage[: lineage.index(owner) + 1], self.bases, self.defined)
        inherited = self.member(lineage[1], name) if owner != basis else None
        stated = self.member(owner, name) if inherited else None
        # Unless it reads its own basis, it stays the parent's value and is calculated once.
        if (
            inherited
            and stated
            and stated.key in self.defined
            and self.defined[stated.key].body is value.node
        ):
            value = Typed(Ref(inherited.key, self._parameters(lineage[1])), value.unit)
            self._following.add(key)
        display = f"{_display(basis)}.{member.name.text}"
        self.defined[key] = Definition(
            key,
            display,
            member.span,
            value.unit,
            self._parameters(basis),
            value.node,
            description=member.description,
            is_member=True,
            is_monthly=member.monthly,
        )

    def _rate(self, basis: Basis, name: str, monthly: bool) -> Slot | None:
        """A rate of 0 needs no rule to be monthly."""
        own, other = (monthly_key(name), name) if monthly else (name, monthly_key(name))
        if slot := self.member(basis, own):
            return slot
        if (slot := self.member(basis, other)) is None or slot.key not in self.defined:
            return slot
        stated = body = self.defined[slot.key]
        while isinstance(body.body, Ref) and body.key in self._following:
            body = self.defined[body.body.name]
        if body.body not in (ZERO, BROKEN.node):
            raise lacks_twin(basis, stated, monthly)
        return slot

    def discount(self, basis: Basis, monthly: bool = False) -> str:
        self._required_member(basis, "mortality", "Add mortality = TABLE, or mortality = 0 if there is none.")
        self._required_member(basis, "interest", "Add a line such as: interest = 1%")
        interest = self._rate(basis, "interest", monthly)
        assert interest is not None
        remedy = "Only rates of transitions and decrements, and amounts, may depend on it."
        place = self.defined[interest.key].span if interest.key in self.defined else basis.entry.name.span
        no_duration = Invalid(Diagnostic("interest cannot depend on the duration", remedy, place))
        rate = Ref(interest.key, (M, VALUED_AT, no_duration)[: interest.arity])
        message = f"{_display(basis)}.interest is {{}}; it must be above -100%"
        body = build.require(op("/", ONE, add(ONE, rate)), op(">", rate, const(-1)), message, rate)
        return self._derived(basis, "discount", replace(interest, arity=2), body)

    def chance(self, basis: Basis, decrement: tree.Decrement, monthly: bool = False) -> str | None:
        member = self._rate(basis, decrement.rate.key, monthly)
        if member is None:
            return None
        rate = Ref(member.key, self._parameters(basis))
        message = (
            f"{_display(basis)}.{decrement.rate.text} is {{}}, not between 0 and 1; "
            "check the table's unit and column, or cap a loaded rate with scaled(…)"
        )
        body = build.require(rate, build.between(rate, ZERO, ONE), message, rate)
        return self._derived(basis, f"{decrement.cause.text}_probability", member, body)

    def _required_member(self, basis: Basis, name: str, remedy: str) -> Slot:
        member, word = self.member(basis, name) or self.member(basis, monthly_key(name)), basis.entry.name
        if member:
            return member
        if basis.namespace.may_be_unparsed(tree.Word(word.span, name)):
            raise TariffError([])
        stated = {other.name.text: other for other in self.bases.members(basis)}
        if (near := closest(name, stated, cutoff=0.8)) and name not in near:
            raise TariffError([misspelt_member(stated[near], name)])
        if name in basis.namespace.entries:
            remedy = f"The tariff's own '{name}' does not count. State it on an indented line of the basis."
        raise error(f"the basis '{word.text}' states no {name}", remedy, word.span)

    def _derived(self, basis: Basis, name: str, member: Slot, body: Node) -> str:
        key = f"{basis.entry.key}:{monthly_key(canonical(name)) if member.monthly else canonical(name)}"
        span = self.defined[member.key].span if member.key in self.defined else basis.entry.name.span
        self.defined[key] = Definition(
            key,
            f"{_display(basis)}.{name}",
            span,
            units.NUMBER,
            (M, VALUED_AT, DURATION)[: member.arity],
            body,
            is_monthly=member.monthly,
        )
        return key


def chain_too_long(span: Span) -> TooLargeError:
    message = f"more than {MAX_DEFINITION_CHAIN} values and sums build on one another here"
    return TooLargeError(message, "Write a long chain as a yearly recursion.", span)


def unit_of(input_type: tree.InputType) -> units.Unit:
    if input_type.kind is None:
        return units.choice(*(label.key for label in input_type.choices))
    return units.INPUT_UNITS.get(input_type.kind.key, units.UNKNOWN)


def _in_stated_unit(value: Typed, declaration: tree.Definition) -> Typed:
    if not declaration.unit:
        return value
    unit = units.INPUT_UNITS[declaration.unit]
    require_unit(unit, value, declaration.formula.span)
    return Typed(value.node, unit)


def _stated_kind(entry: e.Entry) -> Kind:
    return Kind(entry.kind.replace("month", "year"))


def _is_rate(basis: Basis, name: str) -> bool:
    return name == "interest" or any(name == item.rate.key for item in basis.namespace.decrements.values())


def _with_duration(replacement: Node) -> Node:
    variables = fresh("m"), fresh("valued_at"), fresh("duration")
    return abstract_all(variables, apply(replacement, *variables[:2]))


def _display(basis: Basis) -> str:
    return basis.namespace.title(basis.entry.name)


def _widened(years: _Years, year: Node) -> _Years:
    """The years of a sequence with one more single year."""
    before, after = _distance(year, years.first), _distance(years.last, year) if years.last else None
    if before is not None and before > 0:
        return _Years(year, years.last, years.has_gaps or before > 1)
    if after is not None and after > 0:
        return _Years(years.first, year, years.has_gaps or after > 1)
    if before == 0 or after == 0:
        return years
    return _Years(op("min", years.first, year), op("max", years.last, year) if years.last else None, True)


def _distance(start: Node, end: Node) -> Fraction | None:
    form = linear_form(build.sub(end, start))
    return form.get(ONE, Fraction(0)) if form.keys() <= {ONE} else None
