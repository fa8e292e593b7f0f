"""The driver of this stage: from a tariff's file to its checked model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.analysis.specialise import specialise
from tariffdsl.base.diagnostics import Diagnostic, TariffError, error, in_reading_order
from tariffdsl.base.files import Files
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend import validation
from tariffdsl.frontend.checks import read_check
from tariffdsl.frontend.conflicting_overrides import rival_overrides
from tariffdsl.frontend.inputs import read_example, read_input
from tariffdsl.frontend.lint import find_slips
from tariffdsl.frontend.loading import Loader
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Basis, Scope
from tariffdsl.frontend.settings import apply_setting
from tariffdsl.frontend.unknown_names import unknown_name
from tariffdsl.model.nodes import ZERO
from tariffdsl.model.simplify import only_needed, simplify
from tariffdsl.model.size import TooLargeError
from tariffdsl.model.tariff import BUILT_IN_FINDINGS, Model, Requirement
from tariffdsl.syntax import tree

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Reading:
    """A tariff for those who show it. `written` still has every definition, with `with` and its constants."""

    namespace: Namespace
    written: Model
    model: Model


def build_model(path: Path, files: Files, settings: Sequence[str] = ()) -> Model:
    return read_tariff(path, files, settings).model


def read_tariff(path: Path, files: Files, settings: Sequence[str] = ()) -> Reading:
    """Raises a TariffError with every error that can be found."""
    diagnostics: list[Diagnostic] = []
    loader = Loader(files, diagnostics)
    reader = FormulaReader(loader)
    try:
        file = loader.load(path)
        if file.header.is_library:
            remedy = f"Write a tariff with the line: use {path.stem}"
            raise error(f"'{file.header.name.text}' is a library, not a tariff", remedy, file.header.span)
        namespace = Namespace(file, loader)
        model = written = _Assembly(namespace, reader).model(settings)
        validation.refuse_long_chains(model, reader.sizes)
        analysis = Analysis(model)
        diagnostics.extend(validation.fractional_years(reader.whole_numbers, analysis))
        diagnostics.extend(validation.reads_outside_years(reader.year_reads, analysis))
        diagnostics.extend(validation.misdirected_replacements(reader, analysis))
        model = specialise(model)
        validation.refuse_long_chains(model, reader.sizes)
        model = simplify(model)
        needed = only_needed(model)
        diagnostics.extend(validation.needed_but_invalid(needed))
        analysis = Analysis(model)
        diagnostics.extend(validation.misordered_defaults(model, analysis))
        find_recursions(model, analysis)
        if not _any_error(diagnostics):
            diagnostics.extend(validation.fractional_years_in_copies(needed, analysis))
    except TariffError as problem:
        raise TariffError([*diagnostics, *problem.diagnostics]) from None
    except TooLargeError as problem:
        raise TariffError([*diagnostics, problem.diagnostic]) from None
    if _any_error(diagnostics):
        raise TariffError(diagnostics)
    return Reading(namespace, written, replace(needed, warnings=in_reading_order(diagnostics)))


def _any_error(diagnostics: list[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


class _Assembly:
    def __init__(self, namespace: Namespace, reader: FormulaReader) -> None:
        self.namespace, self.reader, self.definitions = namespace, reader, reader.definitions
        self.scope = Scope(reader, namespace)
        self.entries = list(namespace.entries.values())

    def model(self, settings: Sequence[str]) -> Model:
        namespace, scope, header = self.namespace, self.scope, self.namespace.file.header
        self._each(settings, lambda setting: apply_setting(setting, scope, self.reader))
        inputs = self._each(
            (x for x in self.entries if isinstance(x, e.InputEntry)), lambda x: read_input(x, scope)
        )
        self._each(self.entries, self._read_entry)
        outputs = tuple(entry.key for entry in self.entries if self._is_output(entry))
        yearly = any(self.definitions.defined[key].is_yearly for key in outputs)
        waivers = dict(self._each(namespace.waivers, self._waiver))
        examples = (example for example in namespace.file.statements if isinstance(example, tree.Example))
        model = Model(
            name=header.name.text,
            description=header.description,
            span=header.span,
            inputs=inputs,
            requirements=self._each(
                namespace.requirements,
                lambda rule: Requirement(rule.span, scope.condition(rule.condition), rule.message),
            ),
            horizon=next(iter(self._each([scope] if yearly else [], self.definitions.horizon)), ZERO),
            outputs=outputs,
            shown=self._each(namespace.show.names, self._shown) if namespace.show else outputs,
            checks=self._each(
                namespace.checks,
                lambda key: read_check(namespace.checks[key], scope, self.definitions, waivers.get(key, "")),
            ),
            examples=self._each(examples, lambda example: read_example(example, scope)),
            settings=tuple(settings),
            waivers=tuple((name, waivers[name]) for name in BUILT_IN_FINDINGS if name in waivers),
            definitions=self.definitions.defined,
        )
        self.reader.diagnostics.extend(find_slips(namespace, self.reader))
        self.reader.diagnostics.extend(rival_overrides(namespace))
        return model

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
            for name in self.reader.bases.member_names(basis):
                self.definitions.member(basis, canonical(name))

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
