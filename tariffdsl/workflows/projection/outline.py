"""What a tariff declares, as far as the choice of its projection depends on it."""

from dataclasses import dataclass
from pathlib import Path

from tariffdsl.base.diagnostics import Diagnostic, Source, Span, TariffError, error
from tariffdsl.base.files import LIBRARY, Files
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.loading import Loader, is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Basis, Flows, Scope, Value
from tariffdsl.frontend.settings import apply_setting
from tariffdsl.syntax import tree


@dataclass(frozen=True)
class NamedFlow:
    """`name` is written like benefits.death."""

    name: str
    event: str
    regardless_of: frozenset[str]
    is_in_advance: bool

    @property
    def outlasts_death(self) -> bool:
        return "death" in self.regardless_of and self.event == "survival"

    @property
    def group(self) -> str:
        return self.name.partition(".")[0]


class Outline:
    """Every name that it returns was parsed as one, and so is safe to write into a tariff's text."""

    def __init__(self, path: Path, files: Files, settings: list[str]) -> None:
        diagnostics: list[Diagnostic] = []
        loader = Loader(files, diagnostics)
        file = loader.load(path)
        self.name = file.header.name.text
        if file.header.is_library:
            raise error(f"'{self.name}' is a library, not a tariff", "Name a tariff.", file.header.span)
        self._namespace, self._reader = Namespace(file, loader), FormulaReader(loader)
        if diagnostics:
            raise TariffError(diagnostics)
        self._scope = Scope(self._reader, self._namespace)
        for setting in settings:
            apply_setting(setting, self._scope, self._reader)

    def entry(self, name: str) -> e.Entry | None:
        entry = None if name.startswith("_") else self._namespace.named(name)
        return entry if entry in self._namespace.entries.values() else None

    def place_of(self, name: str) -> Span | None:
        """Of an entry, or of a flow such as costs.admin."""
        stem, _, flow = canonical(name).partition(".")
        entry = self.entry(stem)
        if flow and isinstance(entry, e.FlowsEntry):
            return entry.flows[flow].name.span
        return entry.name.span if entry else None

    def names(self) -> list[str]:
        kinds = (e.ValueEntry, e.UnknownEntry, e.InputEntry, e.FlowsEntry)
        entries = (entry for entry in self._namespace.entries.values() if isinstance(entry, kinds))
        return [entry.name.text for entry in entries if not entry.name.key.startswith("_")]

    def states(self, name: str, owner: str = "") -> bool:
        """Whether the tariff defines this itself, and does not merely take it from the standard library."""
        entry = self._owned_by(owner).named(name) if owner else self.entry(name)
        return entry is not None and not is_standard_library(entry.name.span.source)

    def basis(self, name: str) -> Basis:
        if isinstance(basis := self._meaning(self.entry(name)), Basis):
            return basis
        known = [
            name for name in self._namespace.entries if isinstance(self._meaning(self.entry(name)), Basis)
        ]
        remedy = suggestion(name, known, f"Give --basis one of: {', '.join(known)}.")
        raise error(f"{self.name} has no basis '{name}'", remedy)

    def is_pricing(self, basis: Basis) -> bool:
        return self._meaning(self.entry("pricing")) == basis

    def decrements(self, basis: Basis) -> dict[str, str]:
        """The member that gives each decrement's rate."""
        known = {**self._reader.decrements(basis), **self._namespace.decrements}
        return {cause: decrement.rate.key for cause, decrement in known.items()}

    def has_member(self, basis: Basis, name: str) -> bool:
        return name in map(canonical, self._reader.bases.member_names(basis))

    def flows(self, owner: str = "") -> list[NamedFlow]:
        """Those of the tariff, or of the one that it uses under the name `owner`."""
        namespace = self._owned_by(owner)
        return [
            NamedFlow(
                f"{group.name.key}.{flow.name.key}",
                _event(flow, namespace),
                _ignored(flow),
                flow.payment.timing.payday == "advance",
            )
            for group in namespace.entries.values()
            if isinstance(group, e.FlowsEntry)
            for flow in group.flows.values()
        ]

    def other_tariffs(self) -> list[str]:
        """The names under which it uses other tariffs."""
        entries = self._namespace.entries.items()
        return [name for name, entry in entries if isinstance(entry, e.TariffEntry)]

    def names_flows(self, entry: e.Entry) -> bool:
        return isinstance(self._meaning(entry), Flows)

    def libraries(self, owner: str = "") -> dict[str, list[str]]:
        """The standard libraries in the tariff, such as surplus.cash, each with those that it uses."""
        return {
            _library_name(file.source): [
                item.path.span.text
                for use in file.statements
                if isinstance(use, tree.Use)
                for item in use.imports
            ]
            for file in self._owned_by(owner).files
            if _library_name(file.source)
        }

    def library_of(self, entry: e.Entry) -> str:
        return _library_name(entry.name.span.source)

    def _owned_by(self, owner: str) -> Namespace:
        namespace = self._meaning(self.entry(owner)) if owner else self._namespace
        assert isinstance(namespace, Namespace)
        return namespace

    def _meaning(self, entry: e.Entry | None) -> Value | None:
        if entry is None or isinstance(entry, e.FunctionEntry):
            return None
        return self._reader.read_entry(entry, self._scope, entry.name.span)


def _library_name(source: Source) -> str:
    """Empty unless it is in the standard library."""
    if source.path and is_standard_library(source):
        return ".".join(source.path.relative_to(LIBRARY).with_suffix("").parts)
    return ""


def _event(flow: tree.Flow, namespace: Namespace) -> str:
    event = (flow.payment.timing.event or flow.name).key
    return event if event in namespace.decrements else "survival"


def _ignored(flow: tree.Flow) -> frozenset[str]:
    return frozenset(word.key for word in flow.payment.timing.regardless_of)
