"""Reads formulas: resolves their names, expands their functions, and checks their units."""

from dataclasses import dataclass, replace

from tariffdsl.diagnostics import Diagnostic, Span, TariffError, error
from tariffdsl.ir.build import const
from tariffdsl.ir.nodes import ONE, ZERO, Invalid, Label, Node, Ref, With
from tariffdsl.ir.walk import abstract_all, fresh
from tariffdsl.limits import MAX_EXPANSION, MAX_FILE_DEPTH
from tariffdsl.model import entries as e
from tariffdsl.model import operators, units
from tariffdsl.model.builtins import BUILTINS, Call
from tariffdsl.model.definitions import Definitions
from tariffdsl.model.loading import Loader, is_standard_library
from tariffdsl.model.namespace import ROLES, Namespace
from tariffdsl.model.scope import (
    BROKEN,
    Basis,
    Deferred,
    Flows,
    Payment,
    Scope,
    Slot,
    Typed,
    Value,
    common_unit,
    mismatch,
)
from tariffdsl.syntax import tree
from tariffdsl.text.spelling import suggestion

_LITERAL_UNITS = {"plain": units.PLAIN, "rate": units.RATE, "money": units.MONEY}
# Never implied by anything, so no read under `with` is judged by the unchanged tariff's years.
_UNDER_WITH = Label("with")


class ExpansionTooLargeError(Exception):
    def __init__(self, span: Span) -> None:
        message = f"the tariff expands to more than {MAX_EXPANSION:,} operations"
        self.diagnostic = Diagnostic(
            message, "Give repeated function results a name, so they are shared.", span
        )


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
        self._inner: dict[str, Namespace] = {}
        self._steps = 0

    def evaluate(self, formula: tree.Syntax, scope: Scope) -> Value:
        """The formula's value. An error is recorded, and reading goes on so that later ones are found too."""
        self._steps += 1
        if self._steps > MAX_EXPANSION:
            raise ExpansionTooLargeError(scope.calls[0] if scope.calls else formula.span)
        try:
            return self._evaluate(formula, scope)
        except TariffError as problem:
            self.diagnostics.extend(scope.located(diagnostic) for diagnostic in problem.diagnostics)
            return BROKEN

    def _evaluate(self, formula: tree.Syntax, scope: Scope) -> Value:
        match formula:
            case tree.Number(value=value, kind=kind):
                return Typed(const(value), _LITERAL_UNITS[kind])
            case tree.Date(yyyymmdd=day):
                return Typed(const(day), units.DATE)
            case tree.Text():
                return formula
            case tree.Name() | tree.Attribute():
                return self._read(self._resolve(formula, scope), scope, formula.span)
            case tree.Index():
                return self._index(formula, scope)
            case tree.Call():
                return self._call(formula, scope)
            case tree.With():
                return self._with(formula, scope)
            case tree.Timed():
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

    def discount(self, basis: Basis, year: Node, at: Node) -> Node:
        return Ref(self.definitions.discount(basis), (year, at))

    def chance(self, basis: Basis, decrement: tree.Decrement, year: Node, at: Node) -> Node | None:
        key = self.definitions.chance(basis, decrement)
        return Ref(key, (year, at)) if key else None

    def _read(self, meaning: Slot | Deferred | Value, scope: Scope, span: Span) -> Value:
        if isinstance(meaning, Deferred):
            written = replace(meaning.scope, ranges=scope.ranges, conditions=scope.conditions)
            return replace(written, year=scope.current_year(span.text, span)).evaluate(meaning.formula)
        if not isinstance(meaning, Slot):
            return meaning
        year = scope.current_year(span.text, span)
        if meaning.arity == 1:
            self.year_reads.append(YearRead(span, meaning.key, year, scope))
        return Typed(Ref(meaning.key, (year, self._valued_at(scope, span))[: meaning.arity]), meaning.unit)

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
        entry = namespace.find(formula)
        declared = entry is not None and entry in namespace.entries.values()
        if (
            scope.basis
            and not (entry and name == scope.member)
            and (member := self.definitions.member(scope.basis, name))
        ):
            if declared and not self._passes_on(scope.basis, formula):
                remedy = f"Write {scope.basis.entry.name.text}.{formula.text} for the basis's, or rename one of them."
                raise error(
                    f"'{formula.text}' is both a value of the tariff and of the basis", remedy, formula.span
                )
            return member
        if entry:
            return self._meaning(entry, namespace, formula.span)
        if name in namespace.labels:
            return Typed(Label(name), units.choice(name))
        if name == "issue":
            return Typed(ZERO, units.YEARS)
        raise self.unknown_name(formula, scope)

    def _passes_on(self, basis: Basis, name: tree.Name) -> bool:
        """Whether the member is merely the tariff's value of that name, as in "interest = interest"."""
        members = (
            self.definitions.own_members(step).get(name.key) for step in self.definitions.lineage(basis)
        )
        formula = next(member.formula for member in members if member)
        return isinstance(formula, tree.Name) and formula.key == name.key

    def unknown_name(self, word: tree.Word, scope: Scope) -> TariffError:
        namespace = scope.namespace
        if namespace.may_be_unparsed(word):
            return TariffError([])
        bases = [entry for entry in namespace.entries.values() if isinstance(entry, e.BasisEntry)]
        owner = next((basis.name.text for basis in bases if word.key in basis.members), None)
        if owner and scope.basis:
            basis = scope.basis.entry.name.text
            remedy = f"Add it there, or derive the basis: basis {basis} from {owner}"
            return error(f"the basis '{basis}' has no '{word.text}'", remedy, word.span)
        if owner:
            remedy = f"Write {owner}.{word.text}, or put 'on {owner}' before the '='."
            return error(f"'{word.text}' belongs to a basis, and none is named here", remedy, word.span)
        members = [member.name.text for basis in bases for member in basis.members.values()]
        known = [*namespace.visible_names(), *members, *scope.local, *BUILTINS]
        remedy = suggestion(word.text, known, "Define it, or add the library that does with 'use'.")
        if word.key in BUILTINS:
            remedy = f"It is a function: {BUILTINS[word.key][1].replace('NAME', word.key)}"
        return error(f"unknown name '{word.text}'", remedy, word.span)

    def _meaning(self, entry: e.Entry, namespace: Namespace, span: Span) -> Slot | Value:
        match entry:
            case e.BasisEntry():
                return Basis(namespace, entry)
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
        if entry.key not in self._inner:
            if entry.key.count(".") > MAX_FILE_DEPTH:
                raise error("tariffs use each other in a circle", "Remove one 'use'.", entry.name.span)
            inner = self._inner[entry.key] = Namespace(entry.file, self.loader, f"{entry.key}.", outer)
            if entry.is_parent:  # --set means the same basis in the parent.
                settings = self.definitions.settings
                for name, basis in inner.entries.items():
                    settings[basis.key] = settings.get(outer.prefix + name, {})
        return self._inner[entry.key]

    def _attribute(self, formula: tree.Attribute, scope: Scope) -> Slot | Value:
        owner, word = scope.evaluate(formula.owner), formula.name
        if isinstance(owner, Basis):
            if member := self.definitions.member(owner, word.key):
                return member
            known = self.definitions.member_names(owner)
        elif isinstance(owner, Flows):
            if selected := tuple(p for p in owner.payments if p.name and p.name.key == word.key):
                return Flows(selected)
            known = [payment.name.text for payment in owner.payments if payment.name]
        elif isinstance(owner, Namespace):
            if not word.key.startswith("_") and (entry := owner.named(word.text)):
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
            remedy = f"Give the tariff's {formula.owner.span.text} this name, or override the library's value. {remedy}"
        raise error(f"{formula.owner.span.text} has no '{word.text}'", remedy, word.span)

    def _index(self, formula: tree.Index, scope: Scope) -> Value:
        then = replace(scope, year=scope.whole(formula.year))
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
        return self._read(meaning, then, formula.span)

    def _call(self, formula: tree.Call, scope: Scope) -> Value:
        callee, namespace = formula.function, scope.namespace
        if isinstance(callee, tree.Attribute) and isinstance(
            owner := scope.evaluate(callee.owner), Namespace
        ):
            entry, namespace = owner.named(callee.name.text), owner
        else:
            entry = namespace.find(callee) if isinstance(callee, tree.Name) else None
        if isinstance(callee, tree.Name) and callee.key in BUILTINS:
            # A tariff's own function may take a built-in's name, but the library keeps the built-in.
            if not isinstance(entry, e.FunctionEntry) or is_standard_library(callee.span.source):
                return BUILTINS[callee.key][0](Call(callee.key, formula, scope))
        if isinstance(entry, e.FunctionEntry):
            return self._expand(entry, namespace, formula, scope)
        remedy = "Read a year with square brackets, as in V[m], and multiply with *."
        raise mismatch(scope.evaluate(callee), "a function", remedy, callee.span)

    def _expand(
        self, entry: e.FunctionEntry, namespace: Namespace, formula: tree.Call, scope: Scope
    ) -> Value:
        function = entry.declaration
        if len(formula.arguments) != len(function.parameters):
            wanted = ", ".join(parameter.span.text for parameter in function.parameters)
            message = f"{entry.name.text}() takes {len(function.parameters)} argument(s), not {len(formula.arguments)}"
            raise error(message, f"Write it like this: {entry.name.text}({wanted})", formula.span)
        if formula.span in scope.calls:
            remedy = "Write a recursion as a yearly value that reads [m - 1] or [m + 1]."
            raise error(f"the function '{entry.name.text}' calls itself", remedy, formula.span)
        local = {
            parameter.name.key: Deferred(argument, scope) if parameter.yearly else scope.evaluate(argument)
            for parameter, argument in zip(function.parameters, formula.arguments, strict=True)
        }
        inside = replace(scope, namespace=namespace, local=local, calls=(*scope.calls, formula.span))
        return inside.on(function.basis).evaluate(function.formula)

    def _with(self, formula: tree.With, scope: Scope) -> Typed:
        replacements: dict[str, Node] = {}
        for binding in formula.bindings:
            slot = self._resolve(binding.target, scope)
            if slot is BROKEN:
                return BROKEN
            if not isinstance(slot, Slot) or slot.key in replacements:
                remedy = "Name an input, a value or a basis's member, each once."
                raise error("'with' cannot replace this", remedy, binding.target.span)
            variables = [fresh("m"), fresh("valued_at")][: slot.arity]
            own = replace(scope, year=variables[0]) if variables else scope
            value = (replace(own, valued_at=variables[1]) if slot.arity == 2 else own).typed(binding.value)
            common_unit(slot.unit, value.unit, "exchange", binding.span)
            if slot.unit.labels and not value.unit.labels <= slot.unit.labels:
                raise mismatch(value, str(slot.unit), "Use one of its alternatives.", binding.value.span)
            replacements[slot.key] = abstract_all(variables, value.node)
        body = scope.assuming(_UNDER_WITH).typed(formula.body)
        return Typed(With(tuple(replacements), tuple(replacements.values()), body.node), body.unit)
