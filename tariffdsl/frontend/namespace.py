"""Merges a tariff with its parent and its libraries into one set of names."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tariffdsl.base.diagnostics import Diagnostic, Source, Span, TariffError
from tariffdsl.base.limits import MAX_FILE_DEPTH
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.loading import Loader
from tariffdsl.syntax import tree

ROLES = ("premiums", "benefits", "costs")


class Namespace:
    """The names of one tariff. The prelude's lie behind the others, so a new one there breaks no tariff."""

    def __init__(
        self,
        file: tree.File,
        loader: Loader,
        prefix: str = "",
        outer: "Namespace | None" = None,
        is_parent: bool = False,
    ) -> None:
        self.file, self.loader, self.prefix = file, loader, prefix
        # The tariff that extends this one, or else uses it under a name.
        self.outer, self.is_parent = outer, is_parent
        self.entries: dict[str, e.Entry] = {}
        self.expected: dict[str, e.Entry] = {}
        self.labels: dict[str, str] = {}
        self.decrements: dict[str, tree.Decrement] = {}
        self.checks: dict[str, tree.Check] = {}
        self.waivers: list[tree.Waive] = []
        self.requirements: list[tree.Require] = []
        self.show: tree.Show | None = None
        self.files: list[tree.File] = []
        self._refused: set[str] = set()
        self._symbols: dict[str, str] = {}
        self._parents: dict[str, e.Entry] = {}
        self._prelude: dict[str, e.Entry] = {}
        self._prelude_sources: set[Source] = set()
        self._key_prefix = f"{prefix}prelude."
        self._absorb(loader.prelude(), [])
        self._prelude, self.entries, self._key_prefix = self.entries, {}, prefix
        self._prelude_sources = {prelude.source for prelude in self.files}
        for role in ROLES:
            self.entries[role] = e.FlowsEntry(prefix + role, tree.Word(file.header.span, role), {})
        self._absorb(file, [])

    def find(self, word: tree.Word) -> e.Entry | None:
        """What the word means in the file where it stands."""
        slot = self._slot(word)
        if word.span.source in self._prelude_sources and word.key in self._prelude:
            return self._prelude[word.key]
        places = (self.entries, self._prelude, self._parents, self.expected)
        return next((place[slot] for place in places if slot in place), None)

    def named(self, name: str) -> e.Entry | None:
        return self.find(tree.Word(self.file.header.span, name))

    def prelude_entries(self) -> list[e.Entry]:
        return list(self._prelude.values())

    def from_prelude(self, name: str) -> e.Entry:
        return self._prelude[name]

    def declares(self, word: tree.Word) -> bool:
        """Whether the word means something of the tariff or its libraries, and not of the prelude."""
        entry = self.find(word)
        return entry is not None and entry is self.entries.get(self._slot(word))

    def flows(self) -> list[tree.Flow]:
        groups = (entry for entry in self.entries.values() if isinstance(entry, e.FlowsEntry))
        return [flow for group in groups for flow in group.flows.values()]

    def visible_names(self) -> list[str]:
        entries = [*self.entries.values(), *self._prelude.values()]
        words = [word for entry in entries for word in (entry.name, entry.symbol) if word]
        return [*(word.text for word in words), *self.labels.values()]

    def may_be_unparsed(self, word: tree.Word) -> bool:
        """Whether the word may be declared in a line that has an error."""
        return word.key in self._refused or any(word.key in file.unparsed_names for file in self.files)

    def _slot(self, word: tree.Word) -> str:
        if word.key.startswith("_"):
            files = [file.source for file in self.files]
            return f"{word.key}@{files.index(word.span.source) if word.span.source in files else ''}"
        return self._symbols.get(word.key, word.key)

    def _report(self, message: str, remedy: str, span: Span, earlier: Span | None = None) -> None:
        related = (("first defined here", earlier),) if earlier else ()
        self.loader.diagnostics.append(Diagnostic(message, remedy, span, related))

    def _absorb(self, file: tree.File, trail: list[tree.File]) -> None:
        trail = [*trail, file]
        if file.header.parent:
            parent = self._follow(file.header.parent, trail)
            name = parent.header.name
            self._parents[name.key] = e.TariffEntry(f"{self.prefix}^{name.key}", name, parent, True)
            if parent not in self.files:
                self._absorb(parent, trail)
        imports = [item for use in file.statements if isinstance(use, tree.Use) for item in use.imports]
        used = [(item, self._follow(item.path, trail)) for item in imports]
        for item, library in used:
            if not item.alias and not library.header.is_library:
                remedy = (
                    "Write 'extends' in the first line to vary it, or 'use … as NAME' to read its values."
                )
                self._report(f"{item.span.text} is a tariff, not a library", remedy, item.span)
            elif not item.alias and library not in self.files:
                self._absorb(library, trail)
        self.files.append(file)
        for item, library in used:
            if item.alias:
                self._declare(e.TariffEntry("", item.alias, library, False), override=False)
        self._absorb_statements(file)

    def _follow(self, reference: tree.Path, trail: list[tree.File]) -> tree.File:
        try:
            file = self.loader.follow(reference)
        except TariffError as problem:
            raise TariffError([*self.loader.diagnostics, *problem.diagnostics]) from None
        if file in trail or len(trail) > MAX_FILE_DEPTH:
            chain = " → ".join(step.header.name.text for step in (*trail, file))
            problem_text = "in a circle" if file in trail else f"more than {MAX_FILE_DEPTH} deep"
            self._report(f"files use each other {problem_text}: {chain}", "Remove one link.", reference.span)
            raise TariffError(self.loader.diagnostics)
        return file

    def _absorb_statements(self, file: tree.File) -> None:
        statements = list(_flattened(file))
        # In "gross_premium as B in years 1..t" the flow names the value that it pays.
        namers = [flow for flow in statements if isinstance(flow, tree.Flow) and flow.pays_own_name]
        single_years = [s for s in statements if isinstance(s, tree.Definition) and s.single_year]
        for statement in sorted(statements, key=lambda statement: not isinstance(statement, tree.Remove)):
            match statement:
                case tree.Input():
                    self._declare_as(e.InputEntry("", statement.name, statement), statement)
                    self.labels.update({label.key: label.text for label in statement.type.choices})
                case tree.Definition() if statement.single_year is None:
                    self._declare_as(e.ValueEntry("", statement.name, statement, ()), statement)
                case tree.Function():
                    self._declare_as(e.FunctionEntry("", statement.name, statement), statement)
                case tree.Solve():
                    for unknown in statement.unknowns:
                        names = (f.name for f in namers if f.symbol and f.symbol.key == unknown.name.key)
                        self._declare_as(
                            e.UnknownEntry("", next(names, unknown.name), unknown, statement), unknown
                        )
                case _:
                    self._absorb_other(statement)
        # V[m + 1] = … and V[k] = … are meant for all years, so V[0] beside them is no further error.
        misnamed = {clause.name.key for clause in single_years if self._misnames_the_year(clause)}
        for clause in single_years:
            if clause.name.key not in misnamed:
                self._add_single_year(clause)
        for flow in namers:
            if entry := self.entries.get(self._slot(flow.name)):
                entry.description = entry.description or flow.description
                if flow.symbol:
                    self._add_symbol(entry, flow.symbol)

    def _absorb_other(self, statement: tree.Syntax) -> None:
        match statement:
            case tree.Basis():
                self._add_basis(statement)
            case tree.Flows():
                self._add_flows(statement)
            case tree.Check():
                self._add_check(statement)
            case tree.Remove():
                for target in statement.targets:
                    self._remove(target)
            case tree.Expect(name=name, type=input_type):
                self.expected.setdefault(name.key, e.ExpectedEntry(self.prefix + name.key, name, statement))
                self.labels.update(
                    {label.key: label.text for label in input_type.choices} if input_type else {}
                )
            case tree.Decrement(cause=cause):
                self.decrements[cause.key] = statement
            case tree.Require():
                self.requirements.append(statement)
            case tree.Waive():
                self.waivers.append(statement)
            case tree.Show():
                self.show = statement
            case tree.Header():
                self._report(
                    "a file holds one tariff or library", "Move this one to its own file.", statement.span
                )

    def _declare_as(self, entry: e.Entry, declaration: tree.Declaration) -> None:
        entry.description = declaration.description
        if self._declare(entry, declaration.override) and declaration.symbol:
            self._add_symbol(entry, declaration.symbol)

    def _declare(self, entry: e.Entry, override: bool) -> bool:
        word, slot = entry.name, self._slot(entry.name)
        old = self.entries.get(slot) or (self._prelude.get(slot) if override else None)
        earlier = _declared_as(word, old) if old else None
        if self._is_reserved(word) or (not self._may_replace(word, earlier, override) and old):
            return False
        entry.key = self._key_prefix + slot
        if old:
            entry.symbol, entry.description = old.symbol, entry.description or old.description
            entry.name = tree.Word(word.span, old.name.text)
            if old is self._prelude.get(slot):
                self._prelude[slot] = entry
        self.entries[slot] = entry
        return True

    def _is_reserved(self, word: tree.Word) -> bool:
        if word.key in tree.FIXED_NAMES:
            self._report(
                f"'{word.text}' always means {tree.FIXED_NAMES[word.key]}", "Choose another name.", word.span
            )
        return word.key in tree.FIXED_NAMES

    def _may_replace(
        self, word: tree.Word, old: tree.Word | None, override: bool, known: Iterable[str] | None = None
    ) -> bool:
        if old is None and override:
            if not self.may_be_unparsed(word):
                names = self.visible_names() if known is None else known
                remedy = suggestion(word.text, names, "Check the name. To add a new one, remove 'override'.")
                self._report(f"there is no '{word.text}' to override", remedy, word.span)
        elif old and word.key in ROLES:
            self._report(f"'{word.text}' names the tariff's cash flows", "Choose another name.", word.span)
        elif old and old.span.source == word.span.source:
            self._report(
                f"'{word.text}' is defined twice", "Remove or rename one of them.", word.span, old.span
            )
        elif old and not override:
            remedy = "Begin the line with 'override' to replace it, or choose another name."
            self._report(f"'{word.text}' is already defined", remedy, word.span, old.span)
        else:
            return True
        return False

    def _add_symbol(self, entry: e.Entry, symbol: tree.Word) -> None:
        other = self.entries.get(self._slot(symbol))
        if other and other is not entry:
            earlier = _declared_as(symbol, other)
            self._report(
                f"'{symbol.text}' is defined twice", "Choose another symbol.", symbol.span, earlier.span
            )
        elif not self._is_reserved(symbol):
            self._symbols[symbol.key] = self._slot(entry.name)
            entry.symbol = symbol

    def _misnames_the_year(self, clause: tree.Definition) -> bool:
        year, name = clause.single_year, clause.name.text
        assert year is not None

        def is_known(word: tree.Word) -> bool:
            return word.key in tree.FIXED_NAMES or self.find(word) is not None or self.may_be_unparsed(word)

        if any(isinstance(part, tree.Name) and part.key == "m" for part in year.walk()):
            remedy = f"Shift the formula, so that it defines {name}[m] from {name}[m - 1] or {name}[m + 1]."
            self._report(f"the left side must be {name}[m], or a single year", remedy, year.span)
        elif isinstance(year, tree.Name) and not any(map(is_known, (year, clause.name))):
            self._report("the running year is always called m", f"Write {name}[m] = …", year.span)
        else:
            return False
        self._refused.add(clause.name.key)
        return True

    def _add_single_year(self, clause: tree.Definition) -> None:
        entry, name = self.entries.get(self._slot(clause.name)), clause.name
        if not (isinstance(entry, e.ValueEntry) and entry.declaration.yearly):
            if not self.may_be_unparsed(name):
                self._refused.add(name.key)
                remedy = f"Add {name.text}[m] = … for the other years."
                self._report(f"'{name.text}' is defined for single years only", remedy, clause.span)
        elif entry.name.span.source == name.span.source or self._may_replace(
            name, entry.name, clause.override
        ):
            kept = [old for old in entry.single_years if not clause.override or _year(old) != _year(clause)]
            entry.single_years = (*kept, clause)
            entry.description = entry.description or clause.description
            if clause.symbol:
                self._add_symbol(entry, clause.symbol)

    def _add_basis(self, section: tree.Basis) -> None:
        basis = self.entries.get(self._slot(section.name))
        if not isinstance(basis, e.BasisEntry) or basis.name.span.source == section.span.source:
            basis = e.BasisEntry("", section.name, None, {})
            self._declare(basis, override=False)
        basis.name, basis.parent = section.name, section.parent or basis.parent
        basis.description = section.description or basis.description
        for member in section.entries:
            assert isinstance(member, tree.Member)
            old = basis.members.get(member.name.key)
            if member.override and not old and not basis.parent:
                self._may_replace(member.name, None, True, basis.members)
                continue
            if not self._is_reserved(member.name) and (
                not old or self._may_replace(member.name, old.name, True)
            ):
                basis.members[member.name.key] = member

    def _add_flows(self, section: tree.Flows) -> None:
        group = self.entries.get(self._slot(section.name))
        if not isinstance(group, e.FlowsEntry):
            group = e.FlowsEntry("", section.name, {}, description=section.description)
            self._declare(group, override=False)
        for flow in section.entries:
            assert isinstance(flow, tree.Flow)
            old = group.flows.get(flow.name.key)
            if self._may_replace(flow.name, old.name if old else None, flow.override, group.flows):
                group.flows[flow.name.key] = flow

    def _add_check(self, check: tree.Check) -> None:
        word = check.name or tree.Word(check.span, check.title)
        old = self.checks.get(word.key)
        if self._may_replace(
            word, tree.Word(old.span, word.text) if old else None, check.override, self.checks
        ):
            self.checks[word.key] = replace(check, name=word)

    def _remove(self, target: tree.Path) -> None:
        group = self.entries.get(self._slot(target.parts[0])) if len(target.parts) == 2 else None
        if isinstance(group, e.FlowsEntry) and target.parts[1].key in group.flows:
            del group.flows[target.parts[1].key]
            return
        groups = [entry for entry in self.entries.values() if isinstance(entry, e.FlowsEntry)]
        known = [f"{entry.name.text}.{flow.name.text}" for entry in groups for flow in entry.flows.values()]
        remedy = suggestion(target.span.text, known, "Name an inherited flow, such as costs.admin.")
        self._report(f"there is no flow {target.span.text} to remove", remedy, target.span)


def _declared_as(word: tree.Word, entry: e.Entry) -> tree.Word:
    return entry.symbol if entry.symbol and entry.symbol.key == word.key else entry.name


def _flattened(file: tree.File) -> Iterator[tree.Syntax]:
    for statement in file.statements:
        yield statement
        if isinstance(statement, tree.Contract | tree.Flows):
            yield from statement.entries


def _year(clause: tree.Definition) -> str:
    return canonical("".join(clause.single_year.span.text.split())) if clause.single_year else ""
