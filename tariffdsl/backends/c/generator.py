"""Fills the templates of a tariff's C file and its header from the loop form."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from tariffdsl.backends import layout
from tariffdsl.backends.c import quoting
from tariffdsl.backends.c.functions import FunctionPrinter
from tariffdsl.backends.c.interface import Field, Interface
from tariffdsl.backends.c.runtime import reserved_names, runtime
from tariffdsl.backends.names import explanation, identifier, in_reading_order
from tariffdsl.backends.procedural import faults
from tariffdsl.backends.procedural.expressions import Names
from tariffdsl.backends.procedural.keeping import Keeping, groups, kept_parameters
from tariffdsl.backends.procedural.writer import ProgramWriter, kind_of
from tariffdsl.backends.templating import header, rendered
from tariffdsl.base.limits import MAX_YEARS
from tariffdsl.loops import form as f
from tariffdsl.loops.lowering import lower
from tariffdsl.model import nodes as n
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Model

OPTIONS = f.Options("lazy", tabulate="loops")

_CONTENTS = (
    "Part 1 declares what follows, and part 2 has the formulas. Part 3 keeps their results, part 4 has the",
    "tables and the messages, and part 5 the functions that the header offers.",
)
_PREFIXES = ("v", "formula", "kept", "residual_of", "rule", "sweeps", "table", "entries", "result")


@dataclass(frozen=True)
class Member:
    """A function as the templates see it. `first` are its parameters before the `kept` ones."""

    name: str
    first: list[str]
    is_single: bool
    pays_one: bool
    scales: bool
    fault_after_end: str


@dataclass(frozen=True)
class Group:
    """Functions that are kept together, by `parameters`, and for all contracts with the same `keys`."""

    keeping: str
    name: str
    members: list[Member]
    parameters: list[str]
    slots: int
    slot: str
    keys: list[str] | None
    is_per_unit: bool
    is_forward: bool
    # The rule for the last year of a recurrence.
    end: str
    # The limit of its steps.
    most: str

    @property
    def width(self) -> int:
        """How many numbers it keeps for each year."""
        return 0 if self.keeping == "value" else len(self.members) + (self.keeping == "columns")


def generate(solved: Model, sources: Sequence[tuple[str, str]], stem: str) -> dict[str, str]:
    """The text of each file. `sources` has the label and SHA-256 of each file read, the tariff's first."""
    writer = Writer(lower(solved, OPTIONS), stem)
    lines, (runtime_name, runtime_text) = header(writer.program, sources), runtime()
    source = writer.source(
        quoting.comment([*lines, "", *_CONTENTS]), f"{stem}.h", f'#include "{runtime_name}"'
    )
    public = rendered("c/tariff.h", header=quoting.comment(lines), api=writer.interface, last_year=MAX_YEARS)
    return {f"{stem}.h": public, f"{stem}.c": source, runtime_name: runtime_text}


class Writer(ProgramWriter):
    def __init__(self, program: f.Program, stem: str = "kernel") -> None:
        super().__init__(program)
        self.interface = Interface(program.source, stem)
        inputs, fields = program.source.inputs, self.interface.fields
        self.names = Names(
            members={key: f"v_{stem}" for key, stem in self.stems.items()}
            | {x.key: f"c->{x.field}" for x in fields},
            functions=frozenset(key for key, way in self.keeping.items() if way is not Keeping.CONSTANT),
            context=("c",),
            labels=self._labels,
            tables={table: f"&table_{name}" for table, name in self._tables.items()},
            series={
                item.key: (f"&c->given_series[{position}]", item.name, item.series)
                for position, item in enumerate(inputs)
                if item.series
            },
            reserved=reserved_names().union(
                f"{prefix}_{x}"
                for x in (*self.stems.values(), *self._tables.values())
                for prefix in _PREFIXES
            ),
            faults=faults.Faults(),
        )
        self._rule_texts: list[str] = []
        self.groups = {
            members[0].key: self._group(number, members)
            for number, members in enumerate(groups(program, self.keeping))
        }

    def source(self, comment: str, header_file: str, runtime_text: str) -> str:
        """Without a `header_file`, it offers no functions."""
        program, functions = self.program, in_reading_order(self.program)
        called = [x for x in functions if x.key in self.names.functions]
        parts = {
            "constants": [self._constant(x) for x in functions if x not in called],
            "prototypes": [self._prototype(function) for function in called],
            "formulas": [self._formula(function) for function in called],
            "tables": [self._table(table, name) for table, name in self._tables.items()],
            "inputs": [
                self._input(*pair) for pair in zip(program.arguments, self.interface.fields, strict=True)
            ],
            "requirements": [
                (self._rule(rule, "requirement"), quoting.string(text)) for rule, text in program.requirements
            ],
            "results": [self._result(result) for result in program.results],
            "horizon": self._rule(program.horizon, "horizon"),
        }
        amounts = [
            at
            for at, item in enumerate(program.source.inputs)
            if any(x.per == item.key for x in program.results)
        ]
        texts = [*self.names.faults.names, *(text for _, text in program.requirements)]
        words = [
            word
            for item in program.source.inputs
            for word in (item.name, *item.choices, *[" " * 24] * len(item.listed))
        ]
        return rendered(
            "c/tariff.c",
            header=comment,
            header_file=header_file,
            runtime=runtime_text,
            api=self.interface,
            last_year=MAX_YEARS,
            labels={self._labels[label]: code for label, code in program.labels.items()},
            rules=self._rule_texts,
            groups=list(self.groups.values()),
            faults={name: quoting.string(text) for text, name in self.names.faults.names.items()},
            amount=amounts[0] if amounts else -1,
            message_size=1024 + max(len(text.encode()) for text in [*texts, ", ".join(words)]),
            **parts,
        )

    def _printer(self, key: str) -> FunctionPrinter:
        return FunctionPrinter(self.names, self.stems[key])

    def _constant(self, function: f.Function) -> str:
        value, source = layout.flat(self._printer(function.key).code(function.body.result)), function.source
        note = quoting.comment([f"{source.span.label}  {source.span.one_line}"])
        return f"static const double v_{self.stems[function.key]} = {value}; {note}"

    def _prototype(self, function: f.Function) -> str:
        count = len(function.parameters) + (function.type is f.Type.ROWS)
        return f"static double v_{self.stems[function.key]}(Contract *{', double' * count});"

    def _formula(self, function: f.Function) -> str:
        printer, keeping, stem = (
            self._printer(function.key),
            self.keeping[function.key],
            self.stems[function.key],
        )
        name = f"v_{stem}" if keeping is Keeping.NOTHING else f"formula_{stem}"
        if keeping is Keeping.COLUMNS:
            text = printer.terms(name, kept_parameters(function, keeping), function.body)
        else:
            text = printer.function(
                name, function.parameters, function.body, gives_rows=keeping is Keeping.SWEEP
            )
        return f"{quoting.comment(explanation(function))}\n{text}"

    def _rule(self, block: f.Block | None, purpose: str, parameters: Sequence[n.Var] = ()) -> str:
        return self._shared_rule(block, purpose, parameters) if block else "NULL"

    def _new_rule(self, block: f.Block, purpose: str, parameters: Sequence[n.Var]) -> str:
        stem = self._stems.claim(purpose)
        self._rule_texts.append(FunctionPrinter(self.names, stem).function(f"rule_{stem}", parameters, block))
        return f"rule_{stem}"

    def _group(self, number: int, functions: list[f.Function]) -> Group:
        leader, keeping = functions[0], self.keeping[functions[0].key]
        variables, shape, name = kept_parameters(leader, keeping), leader.shape, self.stems[leader.key]
        parameters = [f"a{position}" for position in range(len(variables))]
        whole = [x for x, variable in zip(parameters, variables, strict=True) if variable.whole]
        printer = self._printer(leader.key)
        keys = (
            [layout.flat(printer.code(n.Ref(key, ()))) for key in (*shape.keys, *shape.levels)]
            if shape
            else []
        )
        end = self._rule(leader.recurrence.last, f"end_of_{name}", variables) if leader.recurrence else ""
        slots = 1 if not whole else 64 if keeping is not Keeping.VALUE else 256 if len(whole) == 1 else 2048
        spread = " + ".join(f"{37**at} * {x}" if at else x for at, x in enumerate(whole))
        return Group(
            keeping=keeping.name.lower(),
            name=name,
            members=[self._member(function, keeping) for function in functions],
            parameters=parameters,
            slots=slots,
            slot=f"slot_of({spread}, {slots})" if whole else "0",
            keys=[str(number), *keys, *parameters] if shape else None,
            is_per_unit=bool(shape and shape.per),
            is_forward=bool(leader.recurrence and leader.recurrence.forward),
            end=end,
            most="LAST_MONTH" if leader.is_monthly else "LAST_YEAR",
        )

    def _member(self, function: f.Function, keeping: Keeping) -> Member:
        stem, is_single = self.stems[function.key], function.is_single_payment
        first = (
            ["start", "stop"][: 2 - is_single]
            if keeping is Keeping.COLUMNS
            else ["m"] * (keeping in (Keeping.RATE, Keeping.RECURRENCE))
        )
        after = (
            self.names.faults.named(
                faults.after_the_end(identifier(function.name), function.is_monthly), stem
            )
            if function.recurrence
            else ""
        )
        return Member(
            stem, first, is_single, function.pays_one, bool(function.shape and function.shape.power), after
        )

    def _table(self, table: Table, name: str) -> dict[str, object]:
        cells = ", ".join("NAN" if value is None else repr(float(value)) for value in table.values)
        rows = textwrap.fill(cells, layout.LINE_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4)
        fault = self.names.faults.named(table.missing_key_message, f"table_{name}")
        return {"name": name, "rows": rows, "first": table.first, "count": len(table.values), "fault": fault}

    def _input(self, argument: f.Argument, field: Field) -> dict[str, object]:
        item, name = argument.source, field.field
        listed = self._listed(item)
        fields = {"name": quoting.string(item.name), "offset": f"offsetof(Contract, {name})"}
        fields["kind"] = kind_of(item)
        if listed:
            fields |= {"listed_count": str(len(listed)), "listed": f"(const double[]){{{', '.join(listed)}}}"}
        if item.choices:
            fields["choices"] = f"(const char *const[]){{{', '.join(map(quoting.string, item.choices))}}}"
        rules = {"low": argument.low, "high": argument.high, "fallback": argument.default}
        fields |= {role: self._rule(block, f"{role}_of_{name}") for role, block in rules.items() if block}
        if series := item.series:
            fields |= {"is_series": "true", "first": layout.number(Fraction(series.first))}
            limits = {"lowest": (series.low, "-INFINITY"), "highest": (series.high, "INFINITY")}
            fields |= {role: none if x is None else layout.number(x) for role, (x, none) in limits.items()}
        return dict(fields)

    def _result(self, result: f.Result) -> dict[str, object]:
        function, stem = result.function, self.stems[result.function.key]
        printer = self._printer(function.key)
        printer.declared(n.M)
        return {
            "stem": stem,
            "name": quoting.string(function.source.name),
            "value": layout.flat(printer.code(n.Ref(function.key, function.parameters))),
            "first": self._rule(result.first, f"first_of_{stem}"),
            "last": self._rule(result.last, f"last_of_{stem}"),
            "is_monthly": "true" if function.is_monthly else "false",
            "may_scale": "true" if result.per else "false",
        }
