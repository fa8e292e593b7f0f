"""Merges a tariff with its parent and its libraries into one set of names."""

from collections.abc import Iterable
from dataclasses import replace

from tariffdsl.base.diagnostics import Diagnostic, Span
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.file_order import FileOrder, added_checks, lines_of
from tariffdsl.frontend.loading import Loader
from tariffdsl.frontend.monthly_files import MonthlyFiles, monthly_key
from tariffdsl.frontend.name_rule import NameRule
from tariffdsl.frontend.state_graph import StateGraph
from tariffdsl.frontend.variants import variant_file
from tariffdsl.model.variant import UNVARIED, Variant, apart
from tariffdsl.syntax import tree

ROLES = ("premiums", "benefits", "costs")


class Namespace:
    """The names of one tariff. The prelude's lie behind the others."""

    def __init__(
        self,
        file: tree.File,
        loader: Loader,
        prefix: str = "",
        outer: "Namespace | None" = None,
        is_parent: bool = False,
        variant: Variant = UNVARIED,
    ) -> None:
        self.file, self.loader, self.prefix = file, loader, prefix
        # The tariff that extends this one, or else uses it under a name.
        self.outer, self.is_parent = outer, is_parent
        self.entries: dict[str, e.Entry] = {}
        self.expected: dict[str, e.ExpectedEntry] = {}
        self.expected_kinds: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self.decrements: dict[str, tree.Decrement] = {}
        self.checks: dict[str, tree.Check] = {}
        self.waivers: list[tree.Waive] = []
        self.requirements: list[tree.Require] = []
        self.show: tree.Show | None = None
        self._refused: set[str] = set()
        self._symbols: dict[str, str] = {}
        self._prelude: dict[str, e.Entry] = {}
        self.order = order = FileOrder(file, loader, variant)
        if variant.values:
            order.lay_over(variant_file(variant, file, order.files))
        self.files, self.rule = order.files, NameRule(order, variant.is_apart)
        self.key, self.months = self.rule.key, MonthlyFiles(order, loader.diagnostics)
        self.states = StateGraph(self.files, loader.diagnostics)
        self._titles = dict(variant.titles)
        self._prelude_sources = {prelude.source for prelude in order.prelude}
        self._parents: dict[str, e.Entry] = {
            x.header.name.key: e.TariffEntry(f"{prefix}^{x.header.name.key}", x.header.name, x, True)
            for x in order.parents
        }
        self._key_prefix = f"{prefix}prelude."
        self._absorb(order.prelude)
        self._prelude, self.entries, self._key_prefix = self.entries, {}, prefix
        for role in ROLES:
            self.entries[role] = e.FlowsEntry(prefix + role, tree.Word(file.header.span, role), {})
        self._absorb(order.files[len(order.prelude) :])
        self._take_defaults()
        if self.states:
            has_unparsed_lines = any(file.unparsed_names for file in self.files)
            loader.diagnostics.extend(self.states.problems(self.decrements, has_unparsed_lines))

    def find(self, word: tree.Word) -> e.Entry | None:
        """What the word means in the file where it stands."""
        slot, own = self._slot(word), self.key(word)
        if word.span.source in self._prelude_sources and own in self._prelude:
            return self._prelude[own]
        places = (self.entries, self._prelude, self._parents, self.expected)
        return next((place[slot] for place in places if slot in place), None)

    def title(self, word: tree.Word) -> str:
        """What the model calls the name that this word declares."""
        if self.key(word) != word.key:
            return self._titles.get(word.key) or self.prefix.replace("^", "") + apart(word.text)
        return self.prefix.replace("^", "") + word.text

    def symbol_of(self, entry: e.Entry) -> str:
        return entry.symbol.text if entry.symbol and self.key(entry.symbol) == entry.symbol.key else ""

    def named(self, name: str) -> e.Entry | None:
        return self.find(tree.Word(self.file.header.span, name))

    def state_inputs(self) -> list[e.Entry]:
        """The contract's state and its anniversary of entry, even if the tariff has taken their names."""
        lines = lines_of(self.order.of_states) if self.order.of_states else ()
        return [entry for x in lines if isinstance(x, tree.Input) and (entry := self.find(x.name))]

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
        return self._symbols.get(self.key(word), self.key(word))

    def _report(self, message: str, remedy: str, span: Span, earlier: Span | None = None) -> None:
        related = (("first defined here", earlier),) if earlier else ()
        self.loader.diagnostics.append(Diagnostic(message, remedy, span, related))

    def _absorb(self, files: list[tree.File]) -> None:
        for file in files:
            for alias, tariff in self.order.aliases[file]:
                self._declare(e.TariffEntry("", alias, tariff, False), override=False)
            self._absorb_statements(file)

    def _take_defaults(self) -> None:
        for slot, expected in self.expected.items():
            default = expected.declaration.default
            if default and self.find(expected.name) is expected:
                self.entries[slot] = e.ValueEntry(expected.key, default.name, default, (), is_default=True)

    def _absorb_statements(self, file: tree.File) -> None:
        statements = list(map(self.months.as_meant, lines_of(file)))
        # In "gross_premium as B in years 1..t" the flow names the value that it pays.
        namers = [flow for flow in statements if isinstance(flow, tree.Flow) and flow.pays_own_name]
        single_years = [s for s in statements if isinstance(s, tree.Definition) and s.single_year]
        for statement in sorted(statements, key=lambda statement: not isinstance(statement, tree.Remove)):
            match statement:
                case tree.Input():
                    item = self.states.spelt_out(statement)
                    self._declare_as(e.InputEntry("", item.name, item), item)
                    self.labels.update({label.key: label.text for label in item.type.choices})
                case tree.Definition() if statement.single_year is None:
                    value = e.ValueEntry("", statement.name, statement, (), kind=statement.kind)
                    self._declare_as(value, statement)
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
            case tree.Expect(name=name, kind=kind) if kind:
                self.expected_kinds[name.key] = kind
            case tree.Expect(name=name, type=input_type):
                key = self.key(name)
                if statement.default or key not in self.expected:
                    self.expected[key] = e.ExpectedEntry(self.prefix + key, name, statement)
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
        if not old and slot in self.expected and self.expected[slot].declaration.default:
            override = False
        if self._is_reserved(word) or (not self._may_replace(word, earlier, override) and old):
            return False
        entry.key = self._key_prefix + slot
        if old:
            entry.symbol, entry.description = old.symbol, entry.description or old.description
            entry.name, entry.kind = tree.Word(word.span, old.name.text), entry.kind or old.kind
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
            self._symbols[self.key(symbol)] = self._slot(entry.name)
            entry.symbol = symbol

    def _misnames_the_year(self, clause: tree.Definition) -> bool:
        year, name = clause.single_year, clause.name.text
        assert year is not None

        def is_known(word: tree.Word) -> bool:
            return word.key in tree.FIXED_NAMES or self.find(word) is not None or self.may_be_unparsed(word)

        running = (x.key for x in year.walk() if isinstance(x, tree.Name) and not self.find(x))
        if m := next((key for key in running if key in ("m", "month")), None):
            remedy = (
                f"Shift the formula, so that it defines {name}[{m}] from {name}[{m} - 1] or {name}[{m} + 1]."
            )
            single = "year" if m == "m" else m
            self._report(f"the left side must be {name}[{m}], or a single {single}", remedy, year.span)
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
            self._declare(basis, section.override)
        basis.name, basis.parent = section.name, section.parent or basis.parent
        basis.description = section.description or basis.description
        for member in section.entries:
            assert isinstance(member, tree.Member)
            key = monthly_key(self.key(member.name)) if member.monthly else self.key(member.name)
            old = basis.members.get(key)
            if member.override and not old and not basis.parent:
                self._may_replace(member.name, None, True, basis.members)
                continue
            if not self._is_reserved(member.name) and (
                not old or self._may_replace(member.name, old.name, True)
            ):
                basis.members[key] = member

    def _add_flows(self, section: tree.Flows) -> None:
        group = self.entries.get(self._slot(section.name))
        if not isinstance(group, e.FlowsEntry):
            group = e.FlowsEntry("", section.name, {}, description=section.description)
            self._declare(group, section.override)
        for flow in section.entries:
            assert isinstance(flow, tree.Flow)
            old = group.flows.get(self.key(flow.name, "flow"))
            if self._may_replace(flow.name, old.name if old else None, flow.override, group.flows):
                group.flows[self.key(flow.name, "flow")] = flow

    def _add_check(self, check: tree.Check) -> None:
        word = check.name or tree.Word(check.span, check.title)
        old = self.checks.get(self.key(word, "check"))
        if old and old.override and any(check in file.statements for file in self.order.laid_over):
            return
        if check.override and not old:
            added = added_checks(self.file, self.loader)
            old = next((x for x in added if word.key == (x.name.key if x.name else canonical(x.title))), None)
        if self._may_replace(
            word, tree.Word(old.span, word.text) if old else None, check.override, self.checks
        ):
            self.checks[self.key(word, "check")] = replace(check, name=word)

    def _remove(self, target: tree.Path) -> None:
        group = self.entries.get(self._slot(target.parts[0])) if len(target.parts) == 2 else None
        if isinstance(group, e.FlowsEntry) and (key := self.key(target.parts[1], "flow")) in group.flows:
            del group.flows[key]
            return
        groups = [entry for entry in self.entries.values() if isinstance(entry, e.FlowsEntry)]
        known = [f"{entry.name.text}.{flow.name.text}" for entry in groups for flow in entry.flows.values()]
        remedy = suggestion(target.span.text, known, "Name an inherited flow, such as costs.admin.")
        self._report(f"there is no flow {target.span.text} to remove", remedy, target.span)


def _declared_as(word: tree.Word, entry: e.Entry) -> tree.Word:
    return entry.symbol if entry.symbol and entry.symbol.key == word.key else entry.name


def _year(clause: tree.Definition) -> str:
    return canonical("".join(clause.single_year.span.text.split())) if clause.single_year else ""
