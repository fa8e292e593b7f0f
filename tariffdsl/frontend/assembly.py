"""Reads each of a tariff's names, and puts the model together."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.added_checks import read_added_check
from tariffdsl.frontend.checks import read_check
from tariffdsl.frontend.conflicting_overrides import rival_overrides
from tariffdsl.frontend.file_order import added_checks
from tariffdsl.frontend.history.conditions import replace_flows, replace_values
from tariffdsl.frontend.history.originals import adopted_inputs
from tariffdsl.frontend.history.reading import with_events
from tariffdsl.frontend.inputs import read_example, read_input
from tariffdsl.frontend.lint import find_slips
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.owed_values import with_values_as_owed
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Basis, Scope
from tariffdsl.frontend.settings import apply_setting, replace_member
from tariffdsl.frontend.unknown_names import unknown_name
from tariffdsl.frontend.variants import formula_of, library_word, new_inputs
from tariffdsl.model import units
from tariffdsl.model.nodes import ZERO, Const
from tariffdsl.model.tariff import BUILT_IN_FINDINGS, Check, Input, Model, Requirement
from tariffdsl.model.variant import CHECKED, NewInput, Variant
from tariffdsl.syntax import tree

Item = TypeVar("Item")
Result = TypeVar("Result")


class Assembly:
    def __init__(self, namespace: Namespace, reader: FormulaReader, variant: Variant) -> None:
        self.namespace, self.reader, self.definitions = namespace, reader, reader.definitions
        self.scope, self.variant = Scope(reader, namespace), variant
        self._laid_over = {file.source for file in namespace.order.laid_over}
        # What the added checks define is read only as far as they need it, and is no result.
        self.entries = [x for x in namespace.entries.values() if not self._is_added_for_check(x.name)]

    def model(self, settings: Sequence[str]) -> Model:
        namespace, scope, variant, file = self.namespace, self.scope, self.variant, self.namespace.file
        self._each(settings, lambda setting: apply_setting(setting, scope, self.reader))
        for name, term in variant.members:
            replace_member(formula_of(name, file), formula_of(term, file), scope, self.reader)
        if variant.has_history:
            self.reader.has_history = True
            replace_flows(namespace, self.reader)
        adopted = [item for found in self._each([scope], adopted_inputs) for item in found]
        taken, rules = [item for item, _ in adopted], [rule for _, rule in adopted]
        inputs = self._each(
            (x for x in self.entries if isinstance(x, e.InputEntry)), lambda x: read_input(x, scope)
        )
        outputs = self._outputs()
        yearly = not variant.outputs and any(self.definitions.defined[key].is_yearly for key in outputs)
        waivers = dict(self._each(namespace.waivers, self._waiver))
        examples = (x for x in file.statements if isinstance(x, tree.Example) and not variant.laid_over)
        checks = (key for key, check in namespace.checks.items() if self._is_wanted(check))
        show, header = None if variant.outputs else namespace.show, file.header
        model = Model(
            name=header.name.text,
            description=header.description,
            span=header.span,
            inputs=(*inputs, *taken, *map(self._new_input, dict.fromkeys(new_inputs(variant)))),
            requirements=tuple(
                filter(None, (*self._each(namespace.requirements, self._requirement), *rules))
            ),
            horizon=next(iter(self._each([scope] if yearly else [], self.definitions.horizon)), ZERO),
            outputs=outputs,
            shown=self._each(show.names, self._shown) if show else outputs,
            checks=tuple(
                filter(None, self._each(checks, lambda key: self._check(key, waivers.get(key, ""))))
            ),
            examples=self._each(examples, lambda example: read_example(example, scope)),
            settings=tuple(settings),
            waivers=tuple((name, waivers[name]) for name in BUILT_IN_FINDINGS if name in waivers),
            definitions=self.definitions.defined,
        )
        for original in self.reader.originals:
            replace_values(original, self.reader)
        model = with_values_as_owed(model, scope, self.reader) if variant.gives_what_is_owed else model
        model = with_events(model, scope, self.reader) if variant.has_history else model
        self.reader.diagnostics.extend(find_slips(namespace, self.reader))
        self.reader.diagnostics.extend(rival_overrides(namespace))
        self.reader.diagnostics.extend(
            x for each in (namespace, *self.reader.inner.values()) for x in each.rule.notes()
        )
        return model

    def _is_wanted(self, check: tree.Check) -> bool:
        if self.variant.laid_over:
            return check.span.source in self._laid_over
        return self.variant.has_library_checks or not is_standard_library(check.span.source)

    def _check(self, key: str, waiver: str) -> Check | None:
        check = self.namespace.checks[key]
        if self._is_added_for_check(check):
            return read_added_check(check, self.scope, self.reader, waiver)
        return read_check(check, self.scope, self.definitions, waiver)

    def _is_added_for_check(self, part: tree.Syntax) -> bool:
        return self.variant.purposes == CHECKED.purposes and part.span.source in self._laid_over

    def _outputs(self) -> tuple[str, ...]:
        if not self.variant.outputs:
            self._each(self.entries, self._read_entry)
            shared = (
                x for x in self.entries if self.variant.is_apart or self.namespace.key(x.name) == x.name.key
            )
            return tuple(entry.key for entry in shared if self._is_output(entry))
        words = (library_word(name, self.namespace.file) for name in self.variant.outputs)
        wanted = [self.namespace.find(word) for word in words]
        # The libraries laid over are read only as far as they are needed.
        own = [entry for entry in self.entries if entry.name.span.source not in self._laid_over]
        self._each([*own, *filter(None, wanted)], self._read_entry)
        return tuple(entry.key for entry in wanted if entry and entry.key in self.definitions.defined)

    def _requirement(self, rule: tree.Require) -> Requirement | None:
        """A standard library says by a fixed condition which tariffs it does not fit."""
        condition = self.scope.condition(rule.condition)
        if not (isinstance(condition, Const) and is_standard_library(rule.span.source)):
            return Requirement(rule.span, condition, rule.message)
        if condition is ZERO:
            problem, _, remedy = rule.message.partition(". ")
            related = (("the library says so here", rule.span),)
            raise TariffError([Diagnostic(problem, remedy, self.namespace.file.header.span, related)])
        return None

    def _new_input(self, item: NewInput) -> Input:
        span, unit = self.namespace.file.header.span, units.INPUT_UNITS[item.type]
        return Input(item.name, item.name, span, item.type, unit, "", "", (), (), None, None, None)

    def _each(self, items: Iterable[Item], read: Callable[[Item], Result]) -> tuple[Result, ...]:
        results = []
        for item in items:
            try:
                results.append(read(item))
            except TariffError as problem:
                self.reader.diagnostics.extend(problem.diagnostics)
        return tuple(results)

    def _read_entry(self, entry: e.Entry) -> None:
        if isinstance(entry, e.ValueEntry | e.UnknownEntry | e.InputEntry):
            self.definitions.value_of(entry, self.namespace)
        elif isinstance(entry, e.BasisEntry):
            basis = Basis(self.namespace, entry)
            for key in self.reader.bases.member_keys(basis):
                self.definitions.member(basis, key)

    def _is_output(self, entry: e.Entry) -> bool:
        definition = self.definitions.defined.get(entry.key)
        if definition is None or isinstance(entry, e.InputEntry):
            return False
        if entry.name.key.startswith("_") or entry.name.key == "horizon":
            return False
        if entry.name.key == "id":
            problem = Diagnostic("'id' is the contract's number", "Choose another name.", entry.name.span)
            self.reader.diagnostics.append(problem)
        return definition.unit.is_numeric and (definition.last is not None or not definition.is_yearly)

    def _shown(self, name: tree.Name) -> str:
        entry = self.namespace.find(name)
        if entry is None:
            raise unknown_name(name, self.scope)
        if entry not in self.entries or not self._is_output(entry):
            remedy = "Show numbers that the tariff calculates, per contract or for a closed range of years."
            raise error(f"'{name.text}' cannot be shown", remedy, name.span)
        return entry.key

    def _waiver(self, waiver: tree.Waive) -> tuple[str, str]:
        checks = self.namespace.checks
        if canonical(waiver.check) not in (*checks, *BUILT_IN_FINDINGS):
            added = added_checks(self.namespace.file, self.reader.loader)
            checks = checks | {x.name.key: x for x in added if x.name and x.name.key not in checks}
        key = next(
            (key for key, check in checks.items() if waiver.check == check.title), canonical(waiver.check)
        )
        if key not in (*checks, *BUILT_IN_FINDINGS):
            remedy = suggestion(
                waiver.check, [*checks, *BUILT_IN_FINDINGS], "Give the name that 'tariffdsl check' prints."
            )
            raise error(f"there is no check '{waiver.check}' to waive", remedy, waiver.span)
        if not waiver.reason.strip():
            raise error("a waiver needs a reason", "Say why the finding is acceptable.", waiver.span)
        return key, waiver.reason
