"""Reads formulas: resolves their names, expands their functions, and checks their units."""

from dataclasses import dataclass, replace

from tariffdsl.base.diagnostics import Diagnostic, Span, TariffError, error
from tariffdsl.base.limits import MAX_EXPANDED_NESTING, MAX_EXPANSION, MAX_FILE_DEPTH
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend import operators
from tariffdsl.frontend.builtins import BUILTINS, basis_of, calls_built_in
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.definitions import Definitions, unit_of
from tariffdsl.frontend.flows import no_states
from tariffdsl.frontend.history.aliases import EVENTS_LIBRARY, standing_behind
from tariffdsl.frontend.history.changed_tariffs import Change, is_changed_tariff, key_of
from tariffdsl.frontend.history.conditions import replace_flows
from tariffdsl.frontend.history.looking_back import OF_FLOWS, in_its_time
from tariffdsl.frontend.history.originals import changed_flows, on_changed_flows
from tariffdsl.frontend.loading import Loader, is_standard_library
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import ROLES, Namespace
from tariffdsl.frontend.scope import (
    BROKEN,
    Basis,
    Deferred,
    Flows,
    Payment,
    Scope,
    Slot,
    Typed,
    Value,
    mismatch,
    on_grid,
)
from tariffdsl.frontend.state_calls import STATE_FUNCTIONS, StateCall
from tariffdsl.frontend.transitions import Transitions
from tariffdsl.frontend.unknown_names import unknown_name
from tariffdsl.frontend.with_bindings import in_other_preludes, replacement
from tariffdsl.model import units
from tariffdsl.model.build import all_of, const, op, require
from tariffdsl.model.nodes import ONE, ZERO, Invalid, Label, Node, Ref, With
from tariffdsl.model.size import Sizes, too_deep, too_many_operations
from tariffdsl.model.tariff import Definition
from tariffdsl.model.variant import UNVARIED, with_history
from tariffdsl.syntax import tree

_LITERAL_UNITS = {"plain": units.PLAIN, "rate": units.RATE, "money": units.MONEY, "months": units.MONTHS}
# Never implied by anything, so no read under `with` is judged by the unchanged tariff's years.
_UNDER_WITH = Label("with")


@dataclass(frozen=True)
class YearRead:
    """A place where a yearly value is read."""

    span: Span
    key: str
    year: Node
    scope: Scope


class FormulaReader:
    def __init__(self, loader: Loader) -> None:
        self.loader, self.files, self.diagnostics = loader, loader.files, loader.diagnostics
        self.definitions = Definitions(self, self.diagnostics)
        self.whole_numbers: list[tuple[Span, Node]] = []
        self.year_reads: list[YearRead] = []
        # Each target of a `with`: its place, its key and the formula in which it is replaced.
        self.replaced: list[tuple[Span, str, Node]] = []
        self.inner: dict[str, Namespace] = {}
        # For a contract with events: the groups of flows that `while` has replaced.
        self.has_history, self.replaced_flows = False, dict[str, Flows]()
        self.defined: dict[str, Definition] = self.definitions.defined
        self.bases, self.sizes = self.definitions.bases, Sizes()
        # The tariffs that the libraries changes.* change.
        self.originals: list[Namespace] = []
        self._transitions: dict[Basis, Transitions | None] = {}
        self._steps = self._depth = 0

    def evaluate(self, formula: tree.Syntax, scope: Scope) -> Value:
        """The formula's value. After an error, reading goes on so that later ones are found too."""
        span = scope.calls[0] if scope.calls else formula.span
        self._steps += 1
        if self._steps > MAX_EXPANSION:
            raise too_many_operations(span)
        if self._depth > MAX_EXPANDED_NESTING:
            raise too_deep(span)
        self._depth += 1
        try:
            value = self._evaluate(formula, scope)
        except TariffError as problem:
            self.diagnostics.extend(scope.located(diagnostic) for diagnostic in problem.diagnostics)
            return BROKEN
        finally:
            self._depth -= 1
        if isinstance(value, Typed):
            self.sizes.refuse_too_large(value.node, span)
        return value

    def _evaluate(self, formula: tree.Syntax, scope: Scope) -> Value:
        match formula:
            case tree.Number(value=value, kind=kind):
                return Typed(const(value), _LITERAL_UNITS[kind])
            case tree.Date(yyyymmdd=day):
                return Typed(const(day), units.DATE)
            case tree.Supplied(key=key, type=stated):
                return Typed(Ref(key, ()), units.INPUT_UNITS[stated])
            case tree.Text():
                return formula
            case tree.Name():
                return _as_expected(
                    formula, self._read(self._resolve(formula, scope), scope, formula.span), scope
                )
            case tree.Attribute():
                return self._read(self._resolve(formula, scope), scope, formula.span)
            case tree.Index():
                return self._index(formula, scope)
            case tree.Call():
                return self._call(formula, scope)
            case tree.With():
                return self._with(formula, scope)
            case tree.Timed(timing=timing):
                if timing.event and isinstance(scope.namespace.find(timing.event), e.BasisEntry):
                    remedy = f"Separate the arguments: pv(benefits, on {timing.event.text}, at m)"
                    raise error("a comma is missing before 'on'", remedy, timing.span)
                return Flows((Payment(formula, scope, ONE),))
            case tree.Unary():
                return operators.unary(formula, scope)
            case tree.Binary():
                return operators.binary(formula, scope)
            case tree.Comparison():
                return operators.comparison(formula, scope)
            case tree.Conditional():
                return operators.conditional(formula, scope)
        raise error("this kind of argument does not belong here", "Give a plain value.", formula.span)

    def read_entry(self, entry: e.Entry, scope: Scope, span: Span) -> Value:
        return self._read(self._meaning(entry, scope.namespace, span), scope, span)

    def slot_of(self, name: tree.Name, scope: Scope) -> Slot | Deferred | Value:
        return self._resolve(name, scope)

    def is_defined(self, formula: tree.Syntax, scope: Scope) -> Node:
        """Whether the tariff has this name, or this yearly value has this year."""
        if isinstance(formula, tree.Index):
            return self._has_year(scope.typed(formula), formula.span)
        if isinstance(formula, tree.Name):
            return const(_is_supplied(scope.namespace.find(formula)) or bool(self._of_states(formula, scope)))
        if not isinstance(formula, tree.Attribute):
            raise error(
                "defined() asks about a name", "Write defined(name) or defined(name[k]).", formula.span
            )
        owner, word = scope.evaluate(formula.owner), formula.name
        if isinstance(owner, Basis):
            key = owner.namespace.key(word)
            return const(not {key, monthly_key(key)}.isdisjoint(self.bases.member_keys(owner)))
        if isinstance(owner, Flows):
            return const(any(payment.is_named(word) for payment in owner.payments))
        return const(isinstance(owner, Namespace) and _is_supplied(owner.find(word)))

    def _has_year(self, value: Typed, span: Span) -> Node:
        read = value.node
        if value is BROKEN or (isinstance(read, Ref) and not read.arguments):
            return ONE
        if not (isinstance(read, Ref) and (found := self.definitions.defined.get(read.name))):
            remedy = "Name a yearly value that does not depend on this one."
            raise error("the years of this are not known here", remedy, span)
        year = read.arguments[0]
        self.year_reads = (
            self.year_reads[:-1] if len(read.arguments) == 1 else self.year_reads
        )  # It is no read.
        return all_of(op(sign, year, end) for sign, end in ((">=", found.first), ("<=", found.last)) if end)

    def discount(self, basis: Basis, year: Node, at: Node, monthly: bool = False) -> Node:
        return Ref(self.definitions.discount(basis, monthly), (year, at))

    def has_states(self, basis: Basis) -> bool:
        return self.bases.with_states(basis) is not None

    def has_yearly_rates(self, basis: Basis) -> bool:
        stated = self.bases.member_keys(basis)
        rates = ("interest", *(item.rate.key for item in self.decrements(basis).values()))
        return all(rate in stated or monthly_key(rate) not in stated for rate in rates)

    def chance(
        self, basis: Basis, decrement: tree.Decrement, year: Node, at: Node, monthly: bool = False
    ) -> Node | None:
        key = self.definitions.chance(basis, decrement, monthly)
        return Ref(key, (year, at)) if key else None

    def _read(self, meaning: Slot | Deferred | Value, scope: Scope, span: Span) -> Value:
        if isinstance(meaning, Deferred):
            written = replace(meaning.scope, ranges=scope.ranges, conditions=scope.conditions)
            written = written if written.basis else replace(written, basis=scope.basis)
            step = scope.current_step(span.text, span, meaning.monthly)
            return written.at_step(step, meaning.monthly).evaluate(meaning.formula)
        if not isinstance(meaning, Slot):
            return meaning
        if meaning.arity and not meaning.suits_months:
            year = scope.current_step(span.text, span, meaning.monthly)
        else:
            year = scope.current_year(span.text, span)
        if meaning.arity == 1:
            self.year_reads.append(YearRead(span, meaning.key, year, scope))
        arguments = (year, self._valued_at(scope, span), _duration(scope, span))[: meaning.arity]
        return Typed(Ref(meaning.key, arguments), meaning.unit, meaning.missing)

    def _valued_at(self, scope: Scope, span: Span) -> Node:
        remedy = "Use it only in a basis or a flow, and read those through pv(…)."
        return scope.valued_at or Invalid(
            Diagnostic("this depends on the time of a present value", remedy, span)
        )

    def _resolve(self, formula: tree.Syntax, scope: Scope) -> Slot | Deferred | Value:
        if isinstance(formula, tree.Attribute):
            return self._attribute(formula, scope)
        if not isinstance(formula, tree.Name):
            return scope.evaluate(formula)
        name, namespace = formula.key, scope.namespace
        if name in scope.local:
            return scope.local[name]
        if name == "m":
            return Typed(scope.current_year("m", formula.span), units.YEARS)
        if name == "valued_at":
            return Typed(self._valued_at(scope, formula.span), units.YEARS)
        entry, key = namespace.find(formula), namespace.key(formula)
        month = Typed(scope.current_month(name, formula.span), units.MONTHS) if name == "month" else None
        if month and is_standard_library(formula.span.source):
            return month
        if (
            scope.basis
            and not (entry and self._is_the_contracts(key, scope))
            and (member := self.definitions.member_for(scope.basis, key, scope))
        ):
            if namespace.declares(formula) and not self.bases.passes_on(scope.basis, key):
                qualified = f"{scope.basis.entry.name.text}.{formula.text}"
                remedy = f"Write {qualified} for the basis's, or rename one of them."
                raise error(
                    f"'{formula.text}' is both a value of the tariff and of the basis", remedy, formula.span
                )
            return member
        if (not entry or is_standard_library(formula.span.source)) and (
            word := self._of_states(formula, scope)
        ):
            return word
        if entry:
            meaning = self._meaning(entry, namespace, formula.span)
            return (
                changed_flows(formula, meaning, scope)
                if name in ROLES and isinstance(meaning, Flows)
                else meaning
            )
        if name in namespace.labels:
            return Typed(Label(name), units.choice(name))
        if name == "issue":
            return Typed(ZERO, units.YEARS)
        if month:
            return month
        raise unknown_name(formula, scope)

    def _of_states(self, name: tree.Name, scope: Scope) -> Typed | None:
        """The words that only a tariff with states has."""
        graph = scope.namespace.states
        if graph and name.key == "first_state":
            return Typed(Label(graph.first), units.choice(*graph.states))
        if graph and name.key == "duration":
            return Typed(_duration(scope, name.span), units.MONTHS if graph.monthly else units.YEARS)
        return None

    def _is_the_contracts(self, key: str, scope: Scope) -> bool:
        """In "interest = interest", the right side is not the member."""
        if scope.basis and scope.member == monthly_key(key):
            return key not in self.bases.member_keys(scope.basis)
        return key == scope.member

    def _meaning(self, entry: e.Entry, namespace: Namespace, span: Span) -> Slot | Value:
        match entry:
            case e.BasisEntry():
                return Basis(namespace, entry)
            case e.FlowsEntry() if entry.key in self.replaced_flows:
                return self.replaced_flows[entry.key]
            case e.FlowsEntry():
                role = entry.name.key if entry.name.key in ROLES else ""
                scope = Scope(self, namespace)
                return Flows(
                    tuple(
                        Payment(f.payment, scope, ONE, name=f.name, role=role) for f in entry.flows.values()
                    )
                )
            case e.TariffEntry():
                return self.inner_namespace(entry, namespace)
            case e.FunctionEntry():
                raise error(f"'{entry.name.text}' is a function", "Give its arguments in brackets.", span)
        return self.definitions.value_of(entry, namespace)

    def inner_namespace(self, entry: e.TariffEntry, outer: Namespace) -> Namespace:
        if entry.key not in self.inner:
            if entry.key.count(".") > MAX_FILE_DEPTH:
                raise error("tariffs use each other in a circle", "Remove one 'use'.", entry.name.span)
            prefix = f"{entry.key}."
            inner = Namespace(entry.file, self.loader, prefix, outer, entry.is_parent)
            if entry.name.key == "original" and is_changed_tariff(outer) and not is_changed_tariff(inner):
                inner = Namespace(entry.file, self.loader, prefix, outer, variant=with_history(UNVARIED))
                self.originals.append(inner)
            self.inner[entry.key] = inner
            if inner in self.originals:
                replace_flows(inner, self)
        return self.inner[entry.key]

    def _attribute(self, formula: tree.Attribute, scope: Scope) -> Slot | Value:
        owner, word = scope.evaluate(formula.owner), formula.name
        if isinstance(owner, Basis):
            if member := self.definitions.member_for(owner, owner.namespace.key(word), scope):
                return member
            known = self.bases.member_names(owner)
        elif isinstance(owner, Flows):
            if selected := tuple(p for p in owner.payments if p.is_named(word)):
                return Flows(selected)
            known = [payment.name.text for payment in owner.payments if payment.name]
        elif isinstance(owner, Namespace):
            if not word.key.startswith("_") and (entry := owner.find(word)):
                return self._meaning(entry, owner, formula.span)
            known = owner.visible_names()
        else:
            raise mismatch(
                owner, "a basis, a group of flows or a tariff", "Remove the dot.", formula.owner.span
            )
        if scope.namespace.may_be_unparsed(word):
            raise TariffError([])
        remedy = suggestion(word.text, known, f"It has: {', '.join(known[:20]) or 'nothing'}.")
        if is_standard_library(word.span.source):
            renaming = f"Use this name in the tariff's {formula.owner.span.text}"
            remedy = f"{renaming}, or override the library's value. {remedy}"
        raise error(f"{formula.owner.span.text} has no '{word.text}'", remedy, word.span)

    def _index(self, formula: tree.Index, scope: Scope) -> Value:
        index = scope.count(formula.year)
        then = scope.at_step(index.node, index.unit == units.MONTHS)
        if not isinstance(formula.sequence, tree.Name | tree.Attribute):
            return then.evaluate(formula.sequence)
        meaning = self._resolve(formula.sequence, then)
        if meaning is not BROKEN and not (
            isinstance(meaning, Deferred) or (isinstance(meaning, Slot) and meaning.arity)
        ):
            name = formula.sequence.span.text
            raise error(
                f"'{name}' is the same in every year", f"Remove the index, or define {name}[m].", formula.span
            )
        if isinstance(meaning, Deferred | Slot):
            then = scope.at_step(on_grid(index, meaning.monthly, formula.year.span), meaning.monthly)
        return self._read(meaning, then, formula.span)

    def _call(self, formula: tree.Call, scope: Scope) -> Value:
        callee, namespace = formula.function, scope.namespace
        if isinstance(callee, tree.Attribute) and isinstance(
            owner := scope.evaluate(callee.owner), Namespace
        ):
            entry, namespace = owner.find(callee.name) or owner.named(callee.name.text), owner
        else:
            entry = namespace.find(callee) if isinstance(callee, tree.Name) else None
        if isinstance(callee, tree.Name) and calls_built_in(callee.key, formula, scope):
            function, usage = BUILTINS[callee.key]
            call = Call(callee.key, formula, scope, usage)
            if callee.key in OF_FLOWS and (changed := on_changed_flows(call, self)):
                return changed
            transitions = self._transitions_of(call) if callee.key in STATE_FUNCTIONS else None
            value = StateCall(call, transitions).value() if transitions else function(call)
            return in_its_time(value, call) if self.has_history else value
        if isinstance(entry, e.FunctionEntry):
            return self._expand(entry, namespace, formula, scope)
        if isinstance(entry, e.ValueEntry) and entry.declaration.yearly:
            remedy = f"Read a year with square brackets: {callee.span.text}[…]"
            raise error(f"'{callee.span.text}' is a yearly value, not a function", remedy, formula.span)
        raise mismatch(scope.evaluate(callee), "a function", "Write * to multiply.", callee.span)

    def _transitions_of(self, call: Call) -> Transitions | None:
        if not (call.scope.basis or call.keyword("on") or call.keyword("in")):
            return None
        basis = basis_of(call)
        if basis not in self._transitions:
            namespace = self.bases.with_states(basis)
            self._transitions[basis] = Transitions(namespace, basis, self.definitions) if namespace else None
        if self._transitions[basis] is None and (stay := call.keyword("in")):
            raise no_states(basis, stay.span)
        return self._transitions[basis]

    def _expand(
        self, entry: e.FunctionEntry, namespace: Namespace, formula: tree.Call, scope: Scope
    ) -> Value:
        function = entry.declaration
        if len(formula.arguments) != len(function.parameters):
            wanted = ", ".join(parameter.span.text for parameter in function.parameters)
            count, given = len(function.parameters), len(formula.arguments)
            message = f"{entry.name.text}() takes {count} argument{'s' * (count != 1)}, not {given}"
            raise error(message, f"Write it like this: {entry.name.text}({wanted})", formula.span)
        if formula.span in scope.calls:
            remedy = "Write a recursion as a yearly value that reads [m - 1] or [m + 1]."
            raise error(f"the function '{entry.name.text}' calls itself", remedy, formula.span)
        local = {
            parameter.name.key: Deferred(argument, scope, parameter.monthly)
            if parameter.yearly
            else scope.evaluate(argument)
            for parameter, argument in zip(function.parameters, formula.arguments, strict=True)
        }
        inside = replace(scope, namespace=namespace, local=local, calls=(*scope.calls, formula.span))
        return inside.on(function.basis).evaluate(function.formula)

    def _with(self, formula: tree.With, scope: Scope) -> Typed:
        replacements: dict[str, Node] = {}
        for binding in formula.bindings:
            slot = self._resolve(binding.target, replace(scope, monthly=False))
            if slot is BROKEN:
                return BROKEN
            if not isinstance(slot, Slot) or slot.key in replacements:
                remedy = "Name an input, a value or a basis's member, each once."
                raise error("'with' cannot replace this", remedy, binding.target.span)
            replacements[slot.key] = replacement(binding, slot, scope, self.definitions.defined)
        body = scope.assuming(_UNDER_WITH).typed(formula.body)
        self.replaced += [
            (b.target.span, key, body.node) for b, key in zip(formula.bindings, replacements, strict=True)
        ]
        if self.has_history and formula.span.source.label == EVENTS_LIBRARY:
            replacements |= {standing_behind(x, self.definitions.defined): y for x, y in replacements.items()}
        for original in (x for x in self.originals if key_of("changed_at", x) in replacements):
            replacements = Change(original, self, replacements).completed(body.node)
        replacements |= self.definitions.inherited_replacements(replacements, scope.namespace)
        replacements |= in_other_preludes(replacements, scope.namespace, self.inner.values())
        return Typed(With(tuple(replacements), tuple(replacements.values()), body.node), body.unit)

    def decrements(self, basis: Basis) -> dict[str, tree.Decrement]:
        lineage = reversed(self.bases.lineage(basis))
        return {cause: item for step in lineage for cause, item in step.namespace.decrements.items()}


def _duration(scope: Scope, span: Span) -> Node:
    remedy = "Use it in a basis, a transition or a flow. The contract's own is m - state_since."
    return scope.duration or Invalid(Diagnostic("this depends on the duration in a state", remedy, span))


def _is_supplied(entry: e.Entry | None) -> bool:
    is_default = isinstance(entry, e.ValueEntry) and entry.is_default
    return not (entry is None or is_default or isinstance(entry, e.ExpectedEntry))


def _as_expected(name: tree.Name, value: Value, scope: Scope) -> Value:
    """A file that expects sex : male | female must not take a third alternative for one of the two."""
    expected, entry = scope.namespace.expected.get(scope.namespace.key(name)), scope.namespace.find(name)
    if not (expected and entry and isinstance(value, Typed)) or value is BROKEN:
        return value
    declaration = expected.declaration
    if not declaration.type or declaration.span.source != name.span.source or name.key in scope.local:
        return value
    unit = unit_of(declaration.type)
    alien = value.unit.labels - unit.labels
    if units.common(unit, value.unit) is None or (alien and alien == value.unit.labels):
        message = f"'{name.text}' is {value.unit}, but {name.span.source.label} needs {unit}"
        raise TariffError([Diagnostic(message, declaration.description, entry.name.span)])
    if not unit.labels:
        return value
    known = all_of(op("<>", value.node, Label(label)) for label in sorted(alien))
    wanted = " or ".join(label.text for label in declaration.type.choices)
    message = f"{name.span.source.label} needs {name.text} to be {wanted}; {declaration.description}"
    return Typed(require(value.node, known, message), unit)
