"""What a tariff says, typeset: its inputs, bases, flows, equations and formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from markupsafe import Markup

from tariffdsl.base.diagnostics import Source
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import ROLES
from tariffdsl.frontend.scope import Basis
from tariffdsl.model.build import between, op
from tariffdsl.model.nodes import ZERO, M
from tariffdsl.syntax import tree
from tariffdsl.views.report import mathml as ml
from tariffdsl.views.report.equations import Equations
from tariffdsl.views.report.expanded import Expanded
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.rows import Group, InputRow, Line, Row
from tariffdsl.views.report.state_diagram import state_diagram
from tariffdsl.views.report.symbols import Symbols
from tariffdsl.views.report.written import Context, Written

# In em. Beyond about four lines, a formula that is written out says less than the tariff's own.
_WIDEST_EXPANSION = 130


class Chapter:
    """One tariff: the one that is reported, or one that it uses under a name."""

    def __init__(self, symbols: Symbols, entries: Sequence[e.Entry]) -> None:
        self.symbols, self.entries = symbols, entries
        self.subject, self.namespace = symbols.subject, symbols.namespace
        self.language, self.phrase = symbols.language, symbols.language.phrase
        self.written, self.expanded = Written(symbols), Expanded(symbols)
        self.name = self.namespace.prefix.replace("^", "").rstrip(".")
        bases = [x for x in entries if isinstance(x, e.BasisEntry)]
        self.bases = [self._basis(x) for x in sorted(bases, key=lambda x: x.name.key != "pricing")]
        self.transitions = self._transitions() if self.namespace.states and bases else None
        groups = [x for x in entries if isinstance(x, e.FlowsEntry)]
        self.flows = [self._flows(group) for group in groups if group.flows]
        self.empty_groups = [group.name.text for group in groups if not group.flows]
        unknowns = (x for x in entries if isinstance(x, e.UnknownEntry))
        self.equations = Equations(unknowns, self.written, self.expanded)
        self.formulas = list(self._formulas())

    def inputs(self) -> Iterator[InputRow]:
        for entry in self.entries:
            if isinstance(entry, e.InputEntry):
                kind, default = entry.declaration.type.kind, entry.declaration.default
                yield InputRow(
                    entry.name.text,
                    self.symbols.short(entry),
                    self.language.quoted(entry.description),
                    self.phrase(kind.key if kind else "choice"),
                    self._allowed(entry),
                    self.written(default, Context()) if default else None,
                )

    def requirements(self) -> list[tuple[Box, str]]:
        rules = self.subject.requirements()
        return [
            (self.written(rule.condition, Context()), self.language.quoted(rule.message)) for rule in rules
        ]

    def _allowed(self, entry: e.InputEntry) -> Box | None:
        kind = entry.declaration.type
        if kind.choices:
            return ml.listed([ml.label(self.language.choice(word.text)) for word in kind.choices], ",")
        if kind.listed:
            return ml.listed([self.written(x, Context()) for x in kind.listed], self.language.separator)
        if not kind.range:
            is_bounded = kind.kind and kind.kind.key in ("years", "money")
            return ml.row(ml.text(self.phrase("from ")), ml.number("0")) if is_bounded else None
        first = self.written(kind.range.first, Context())
        if kind.range.last is None:
            return ml.row(ml.text(self.phrase("from ")), first)
        return ml.flowing(
            ml.row(first, ml.text(self.phrase(" to "))), self.written(kind.range.last, Context())
        )

    def _basis(self, entry: e.BasisEntry) -> Group:
        rows = []
        for key, member in self.subject.reader.bases.own_members(Basis(self.namespace, entry)).items():
            if f"{entry.key}.{key}" in self.subject.model.definitions:
                context = Context(is_open=True, home=entry.key, is_monthly=member.monthly)
                symbol = self.written.member(member.name, [entry.key], self.symbols.mark(entry.key), context)
                line = Line(ml.relation(symbol, "=", ml.enclosed(self.written(member.formula, context))))
                description = self.language.quoted(entry.members.get(key, member).description)
                place = "--set" if member is not entry.members.get(key) else member.span.label
                rows.append(
                    Row(
                        member.name.text, description, place, [line, *self._written_out(f"{entry.key}.{key}")]
                    )
                )
        remark = "All else as on the basis {parent}." if rows else "The same as the basis {parent}."
        remark = self.phrase(remark, parent=entry.parent.span.text) if entry.parent else ""
        return Group(
            self.phrase("Basis"), entry.name.text, self.language.quoted(entry.description), rows, remark
        )

    def _transitions(self) -> Group:
        graph, context = (
            self.namespace.states,
            Context(is_open=True, is_monthly=self.namespace.states.monthly),
        )
        rows = [
            Row(
                f"{line.source.text} → {line.target.text}",
                self.language.quoted(line.description),
                line.span.label,
                [Line(self.written(line.rate, context))],
            )
            for line in graph.transitions.values()
        ]
        remark = self.phrase(
            "A contract begins in the state {first}. The decrements act first, at the basis's rates "
            "unless a state has its own here. The other rates are shares of those who are left, "
            "and take effect at the step's end.",
            first=graph.states[graph.first].name.text,
        )
        steps = self.phrase("Each step is a month.") if graph.monthly else self.phrase("Each step is a year.")
        return Group(self.phrase("States and transitions"), "", "", rows, f"{remark} {steps}")

    def diagram(self) -> Markup:
        """Death is drawn even where the basis's mortality applies, which no transition states."""
        graph, quoted = self.namespace.states, self.language.quoted
        states = {
            key: f"{x.name.text} ({quoted(x.description)})" if x.description else x.name.text
            for key, x in graph.states.items()
        }
        arrows = [pair for pair, line in graph.transitions.items() if line.rate.span.text not in ("0", "0%")]
        if basis := self.subject.main_basis(self.namespace):
            for cause, decrement in self.namespace.decrements.items():
                rates = (
                    self.subject.model.definitions.get(f"{basis.entry.key}.{key}")
                    for key in (decrement.rate.key, monthly_key(decrement.rate.key))
                )
                if any(rate and rate.body is not ZERO for rate in rates):
                    arrows += [(state, cause) for state in states if (state, cause) not in graph.transitions]
        exits = {target: self.written.event(target) for _, target in arrows if target not in states}
        return state_diagram(states, exits, arrows, self.phrase("States and transitions"))

    def _flows(self, entry: e.FlowsEntry) -> Group:
        context = Context(is_open=True)
        rows = [
            Row(
                flow.name.text,
                self.language.quoted(flow.description),
                flow.span.label,
                [
                    Line(
                        self.written(
                            flow.payment.amount, replace(context, is_monthly=flow.payment.timing.monthly)
                        )
                    )
                ],
                self.written.timing(flow.payment.timing, context, flow.name.key),
            )
            for flow in entry.flows.values()
        ]
        title = self.phrase(entry.name.key).capitalize() if entry.name.key in ROLES else self.phrase("Group")
        name = "" if entry.name.key in ROLES else entry.name.text
        return Group(title, name, self.language.quoted(entry.description), rows)

    def _formulas(self) -> Iterator[Group]:
        """By file: the tariff's own first, the standard library last."""
        rows: dict[Source, list[Row]] = {file.source: [] for file in self.namespace.files}
        entries = [x for x in self.entries if isinstance(x, e.ValueEntry | e.FunctionEntry)]
        for entry in sorted(entries, key=lambda entry: entry.declaration.span.start):
            span = entry.declaration.span
            lines = self._value(entry) if isinstance(entry, e.ValueEntry) else self._function(entry)
            description = self.language.quoted(entry.description)
            rows[span.source].append(Row(entry.name.text, description, span.label, list(lines)))
        own = [file for file in reversed(self.namespace.files) if not is_standard_library(file.source)]
        libraries = [file for file in self.namespace.files if file not in own]
        prelude_ends = libraries.index(self.namespace.loader.prelude()) + 1
        for file in (*own, *libraries[prelude_ends:], *libraries[:prelude_ends]):
            if rows[file.source]:
                title = self.phrase("Library" if file.header.is_library else "Tariff")
                description = self.language.quoted(file.header.description)
                yield Group(title, file.header.name.text, description, rows[file.source])

    def _function(self, entry: e.FunctionEntry) -> Iterator[Line]:
        function = entry.declaration
        local = {parameter.name.key: parameter.yearly for parameter in function.parameters}
        parameters = [
            self.symbols.plain(x.name.text, self.symbols.step(x.monthly) if x.yearly else None)
            for x in function.parameters
        ]
        head = ml.call(self.symbols.plain(entry.name.text), parameters, self.language.separator)
        body = self.written(function.formula, Context(function.basis, function.basis is None, local))
        self.symbols.used.add("function")
        yield Line(ml.relation(head, "=", ml.enclosed(body)))

    def _value(self, entry: e.ValueEntry) -> Iterator[Line]:
        declaration, year = entry.declaration, self.symbols.step_of(entry)
        monthly = declaration.monthly
        for clause in entry.single_years:
            assert clause.single_year is not None
            when, context = (
                self.written(clause.single_year, Context()),
                Context(clause.basis, is_monthly=monthly),
            )
            line = ml.relation(
                self.symbols.entry(entry, when), "=", ml.enclosed(self.written(clause.formula, context))
            )
            is_constant = isinstance(clause.formula, tree.Number)
            yield Line(line if is_constant else self._for(line, ml.relation(year, "=", when)))
        body = ml.enclosed(self.written(declaration.formula, Context(declaration.basis, is_monthly=monthly)))
        line = ml.relation(self.symbols.entry(entry, year), "=", body)
        if declaration.years:
            line = self.in_years(line, declaration.years, monthly)
        elif entry.single_years:
            line = ml.flowing(ml.row(line, ml.gap(1.2)), ml.text(self.phrase("otherwise")))
        yield Line(line)
        if not entry.single_years:
            yield from self._written_out(entry.key)

    def _written_out(self, key: str) -> Iterator[Line]:
        if (definition := self.subject.model.definitions.get(key)) and not definition.is_monthly:
            first, last = definition.first or ZERO, definition.last or M
            years = op(">=", M, ZERO), between(M, first, last)
            if box := self.expanded.written_out(definition.body, _WIDEST_EXPANSION, *years):
                yield Line(ml.continued(ml.enclosed(box)))

    def in_years(self, line: Box, years: tree.Range, is_monthly: bool) -> Box:
        return self._for(line, self.written.within(self.symbols.step(is_monthly), years, Context()))

    def _for(self, line: Box, years: Box) -> Box:
        return ml.flowing(ml.row(line, ml.gap(1.2)), ml.row(ml.text(self.phrase("for ")), years))
