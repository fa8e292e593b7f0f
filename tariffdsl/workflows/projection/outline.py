"""What a tariff declares, as far as the choice of its projection depends on it."""

from collections.abc import Sequence
from pathlib import Path

from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.files import Files
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.file_order import companions
from tariffdsl.frontend.loading import Loader, is_standard_library
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import ROLES, Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Basis, Flows, Scope, Slot, Value
from tariffdsl.frontend.settings import apply_setting
from tariffdsl.model.graph import reachable
from tariffdsl.model.tariff import Definition
from tariffdsl.model.units import UNKNOWN, Unit
from tariffdsl.model.variant import Purpose
from tariffdsl.syntax import tree


class Outline:
    def __init__(self, path: Path, files: Files, settings: Sequence[str]) -> None:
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

    def names(self) -> list[str]:
        kinds = (e.ValueEntry, e.UnknownEntry, e.InputEntry, e.FlowsEntry)
        entries = (entry for entry in self._namespace.entries.values() if isinstance(entry, kinds))
        return [entry.name.text for entry in entries if not entry.name.key.startswith("_")]

    def states(self, name: str) -> bool:
        """Whether the tariff defines this itself, and does not merely take it from the standard library."""
        entry = self.entry(name)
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

    def state_names(self, basis: Basis) -> list[str]:
        namespace = self._reader.bases.with_states(basis)
        return list(namespace.states.states) if namespace else []

    @property
    def has_monthly_states(self) -> bool:
        return self._namespace.states.monthly

    def has_transition(self, cause: str) -> bool:
        """Whether a state has a rate of its own for this decrement, other than a plain 0."""
        lines = self._namespace.states.transitions.values()
        return any(x.target.key == cause and getattr(x.rate, "value", None) != 0 for x in lines)

    def has_member(self, basis: Basis, name: str) -> bool:
        return not {name, monthly_key(name)}.isdisjoint(self._reader.bases.member_keys(basis))

    def flows(self, owner: str = "") -> dict[str, tree.Flow]:
        """Those of the tariff, or of the one that it uses as `owner`, by names like costs.admin."""
        namespace = self._meaning(self.entry(owner)) if owner else self._namespace
        assert isinstance(namespace, Namespace)
        groups = (entry for entry in namespace.entries.values() if isinstance(entry, e.FlowsEntry))
        return {f"{group.name.key}.{key}": flow for group in groups for key, flow in group.flows.items()}

    def has_flows(self, owner: str = "") -> bool:
        return any(name.partition(".")[0] in ROLES for name in self.flows(owner))

    def require_yearly_flows(self, remedy: str) -> None:
        """A reserve is rolled forward by the flows of a year."""
        flows = [flow for name, flow in self.flows().items() if name.partition(".")[0] in ROLES]
        if not flows:
            raise error(f"{self.name} has no flows of its own to roll its reserve forward", remedy)
        if any(flow.payment.timing.monthly for flow in flows):
            raise error(f"{self.name} has flows in months, and its reserve cannot be rolled forward", remedy)

    def other_tariffs(self) -> list[str]:
        """The names under which it uses other tariffs."""
        entries = self._namespace.entries.items()
        return [name for name, entry in entries if isinstance(entry, e.TariffEntry)]

    def names_flows(self, entry: e.Entry) -> bool:
        return isinstance(self._meaning(entry), Flows)

    def offering(self, purpose: str) -> dict[str, bool]:
        """The files that have a companion for this purpose, and whether no other of them uses it."""
        order = self._namespace.order
        files = [file for file, _ in companions(order.files, Purpose(purpose))]
        return {x.header.name.key: all(x not in order.sources[other] for other in files) for x in files}

    def surplus_use(self, wanted: Sequence[str]) -> str:
        """The first of the wanted uses that it has, or else its only one."""
        uses = self.offering("surplus_use")
        chosen = [use for use in wanted if use in uses][:1] if wanted else [use for use in uses if uses[use]]
        if len(chosen) != 1:
            problem = f"has no use of surplus '{wanted[0]}'" if wanted else "has several uses of surplus"
            raise error(f"{self.name} {problem}", f"Give --surplus-use one of: {', '.join(uses)}.")
        return chosen[0]

    def value(self, entry: e.Entry) -> tuple[Unit, Definition | None]:
        """Its unit, and unless it is an input, its definition."""
        slot = self._reader.definitions.value_of(entry, self._namespace)
        return slot.unit if isinstance(slot, Slot) else UNKNOWN, self._reader.definitions.defined.get(
            entry.key
        )

    def reads(self, entry: e.Entry, name: str) -> bool:
        defined, read = self._reader.definitions.defined, self.entry(name)
        reached = reachable([entry.key], lambda key: defined[key].names_read if key in defined else ())
        return read is not None and read.key in reached

    def _meaning(self, entry: e.Entry | None) -> Value | None:
        if entry is None or isinstance(entry, e.FunctionEntry):
            return None
        return self._reader.read_entry(entry, self._scope, entry.name.span)
