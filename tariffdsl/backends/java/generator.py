"""Fills the template of a tariff's Java class from the loop form.

A class file holds 65,535 constants, and a method or a text as many bytes. So all that grows with the tariff
stands in nested classes, of which a large tariff has several: Formulas, Formulas2 and so on.
"""

import textwrap
from collections.abc import Sequence
from fractions import Fraction

from tariffdsl.backends import layout
from tariffdsl.backends.java import quoting
from tariffdsl.backends.java.functions import IN_CLASS, MethodPrinter
from tariffdsl.backends.java.interface import Interface
from tariffdsl.backends.java.runtime import names_in, reserved_names, runtime_for
from tariffdsl.backends.layout import Code, call
from tariffdsl.backends.names import NameSet, explanation, identifier, in_reading_order, spellings
from tariffdsl.backends.procedural import faults
from tariffdsl.backends.procedural.expressions import Names
from tariffdsl.backends.procedural.keeping import Keeping, groups
from tariffdsl.backends.procedural.statements import INDENT
from tariffdsl.backends.procedural.writer import ProgramWriter, kind_of
from tariffdsl.backends.templating import header, rendered
from tariffdsl.base.limits import MAX_YEARS
from tariffdsl.loops import form as f
from tariffdsl.loops.lowering import lower
from tariffdsl.loops.shortening import size_of, with_short_functions
from tariffdsl.model import nodes as n
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Model

# Contracts share nothing, so threads need not agree on anything.
_OPTIONS = f.Options("lazy", tabulate="nothing")

_CONTENTS = (
    "Part 1 has the formulas, and part 2 the types and methods to call. Part 3 keeps the formulas' results,",
    "part 4 has the tables, messages and inputs, and part 5 is the runtime.",
)
_IMPORTS = {
    "java.math": ("BigDecimal", "MathContext", "RoundingMode"),
    "java.time": ("LocalDate",),
    "java.util": ("ArrayList", "Arrays", "HashMap", "List", "Locale", "Map", "StringJoiner"),
}
# Each operation or operand takes three constants at most, and a function ten more.
_SIZE_OF_A_CLASS, _SIZE_OF_A_FUNCTION, _SIZE_OF_A_TABLE = 15_000, 10, 30
_LINES_OF_A_TEXT = 500
_RUNTIME = "\0"


def generate(solved: Model, sources: Sequence[tuple[str, str]], name: str, package: str = "") -> str:
    """The source of the class `name`. `sources` has the label and SHA-256 of each file read."""
    program = with_short_functions(lower(solved, _OPTIONS), _OPTIONS)
    parts = _Writer(program).parts()
    body = rendered(
        "java/Tariff.java", api=Interface(program, name), last_year=MAX_YEARS, gap=_RUNTIME, **parts
    )
    body = body.replace(_RUNTIME, textwrap.indent(runtime_for(body), INDENT))
    used = names_in(body)
    imports = "\n".join(f"import {home}.{x};" for home, types in _IMPORTS.items() for x in types if x in used)
    heading = quoting.comment([*header(program, sources), "", *_CONTENTS])
    return "\n\n".join(filter(None, [heading, package and f"package {package};", imports, body]))


class _Classes:
    """Nested classes of one kind, each with the texts of its members."""

    def __init__(self, name: str) -> None:
        self.members: dict[str, list[str]] = {}
        self._name, self._room = name, -1

    def with_room_for(self, size: int) -> str:
        if size > self._room:
            self.members[f"{self._name}{len(self.members) + 1 if self.members else ''}"] = []
            self._room = _SIZE_OF_A_CLASS
        self._room -= size
        return next(reversed(self.members))


def _array(name: str, items: Sequence[Code]) -> dict[str, list[str]]:
    """The classes that hold its parts. An item takes fewer bytes than twice its characters."""
    classes = _Classes(name)
    for item in items:
        lines = layout.closed_statement("", item, IN_CLASS + INDENT, ",")
        classes.members[classes.with_room_for(len(layout.flat(item)) + 4)].append("\n".join(lines))
    return classes.members or {name: []}


def _most(function: f.Function) -> str:
    return "LAST_MONTH" if function.is_monthly else "LAST_YEAR"


def _lambda(parameters: str, body: Code) -> Code:
    return layout.prefixed(f"{parameters} -> ", body)


class _Writer(ProgramWriter):
    def __init__(self, program: f.Program) -> None:
        super().__init__(program, reserved_names())
        self._formulas, self._rule_classes, self._table_classes = map(
            _Classes, ("Formulas", "Rules", "Tables")
        )
        # Constants first, so that they stand at the top of their class.
        self._functions = sorted(in_reading_order(program), key=lambda function: not function.is_constant)
        self._homes = {
            x.key: self._formulas.with_room_for(size_of(x.body) + _SIZE_OF_A_FUNCTION)
            for x in self._functions
        }
        self._table_homes = {x: self._table_classes.with_room_for(_SIZE_OF_A_TABLE) for x in program.tables}
        fields, inputs = NameSet(reserved_names()), program.source.inputs
        self._fields = {item.key: fields.claim(identifier(item.name).lower()) for item in inputs}
        is_single = len(self._formulas.members) == 1
        members = {key: self._called(key) for key in program.functions}
        self.names = Names(
            members={key: x.removeprefix("Formulas.") if is_single else x for key, x in members.items()}
            | {key: f"c.{field}" for key, field in self._fields.items()},
            functions=frozenset(key for key, way in self.keeping.items() if way is not Keeping.CONSTANT),
            context=("c",),
            labels=self._labels,
            tables={table: f"{self._table_homes[table]}.{name}" for table, name in self._tables.items()},
            series={
                item.key: (f"c.given_series[{position}]", item.name, item.series)
                for position, item in enumerate(inputs)
                if item.series
            },
            reserved=reserved_names().union(self.stems[x.key] for x in self._functions if x.is_constant),
            faults=faults.Faults(),
        )

    def parts(self) -> dict[str, object]:
        program = self.program
        for function in self._functions:
            self._formulas.members[self._homes[function.key]].append(self._formula(function))
        for table, home in self._table_homes.items():
            self._table_classes.members[home].append(self._table(table))
        kept, members = self._kept()
        requirements = [
            call("new Requirement", self._rule(rule, "requirement"), quoting.string(text))
            for rule, text in program.requirements
        ]
        arrays = {
            "Input": ("INPUTS", _array("InputList", list(map(self._input, program.arguments)))),
            "Requirement": ("REQUIREMENTS", _array("RequirementList", requirements)),
            "Value": ("VALUES", _array("ValueList", list(map(self._result, program.results)))),
        }
        arrays |= {"Member": ("MEMBERS", _array("MemberList", members))} if members else {}
        horizon = layout.flat(self._rule(program.horizon, "horizon"))
        messages = self.names.faults.names
        arrays["String"] = "FAULTS", _array("FaultList", list(map(quoting.string, messages)))
        return {
            "formulas": self._formulas.members or {"Formulas": []},
            "rules": self._rule_classes.members,
            "tables": self._table_classes.members,
            "kept": kept,
            "arrays": arrays,
            "horizon": horizon,
            "faults": list(messages.values()),
            "labels": {self._labels[label]: code for label, code in program.labels.items()},
            "fields": list(self._fields.values()),
        }

    def _own(self, key: str) -> str:
        return f"{self._homes[key]}.{self.stems[key]}"

    def _called(self, key: str) -> str:
        is_kept = self.keeping[key] not in (Keeping.CONSTANT, Keeping.NOTHING)
        return self._own(key).replace("Formulas", "Kept", 1) if is_kept else self._own(key)

    def _formula(self, function: f.Function) -> str:
        stem, span = self.stems[function.key], function.source.span
        printer = MethodPrinter(self.names, stem)
        if function.is_constant:
            value = layout.flat(printer.code(function.body.result))
            return f"{IN_CLASS}static final double {stem} = {value}; " + quoting.comment(
                [f"{span.label}  {span.one_line}"]
            )
        method = printer.method(
            stem, function.parameters, function.body, gives_rows=function.type is f.Type.ROWS
        )
        return f"\n{textwrap.indent(quoting.comment(explanation(function)), IN_CLASS)}\n{method}"

    def _new_rule(self, block: f.Block, purpose: str, parameters: Sequence[n.Var]) -> str:
        stem, home = (
            self._stems.claim(purpose),
            self._rule_classes.with_room_for(size_of(block) + _SIZE_OF_A_FUNCTION),
        )
        self._rule_classes.members[home].append(
            "\n" + MethodPrinter(self.names, stem).method(stem, parameters, block)
        )
        return f"{home}.{stem}"

    def _rule(self, block: f.Block | None, purpose: str) -> str:
        return self._shared_rule(block, purpose).replace(".", "::") if block else "null"

    def _kept(self) -> tuple[dict[str, list[str]], list[Code]]:
        """The classes through which formulas read each other, and the members of all recursions."""
        classes: dict[str, list[str]] = {}
        members: list[Code] = []
        for number, group in enumerate(groups(self.program, self.keeping)):
            for place, function in enumerate(group):
                names = [f"a{position}" for position in range(len(function.parameters))]
                names[: function.is_yearly] = ["m"] * function.is_yearly
                own = self._own(function.key)
                if function.recurrence:
                    body = call("in_recursion", "c", str(len(members)), *names)
                    members.append(self._member(function, function.recurrence, place))
                elif function.type is f.Type.ROWS:
                    formula = _lambda("rows", call(own, "c", "rows", *names))
                    body = call(
                        "entry",
                        call("kept_rows", "c", str(number), _most(function), formula, *names),
                        "1",
                        "0",
                        "at",
                    )
                    names.append("at")
                else:
                    body = call("kept_value", "c", str(number), _lambda("()", call(own, "c", *names)), *names)
                home, name = self._called(function.key).split(".")
                heading = f"static double {name}(Contract c{''.join(f', double {x}' for x in names)}) {{"
                lines = layout.closed_statement("return ", body, IN_CLASS + INDENT)
                classes.setdefault(home, []).append(
                    "\n".join(["", IN_CLASS + heading, *lines, IN_CLASS + "}"])
                )
        return classes, members

    def _member(self, function: f.Function, recurrence: f.Recurrence, place: int) -> Code:
        stem, parameters = self.stems[function.key], function.parameters[1:]
        held = [f"held[{position}]" for position in range(len(parameters))]
        leader = self.program.functions[recurrence.members[0]]
        end = self._shared_rule(recurrence.last, f"end_of_{self.stems[leader.key]}", leader.parameters[1:])
        return call(
            "new Member",
            _lambda("(c, m, held)", call(self._own(function.key), "c", "m", *held)),
            str(place),
            str(len(recurrence.members)),
            str(recurrence.forward).lower(),
            _most(function),
            _lambda("(c, m, held)", call(end, "c", *held)),
            self.names.faults.named(
                faults.after_the_end(identifier(function.name), function.is_monthly), stem
            ),
        )

    def _table(self, table: Table) -> str:
        """As text, since an array of numbers would take eight bytes of code for each."""
        name, indent = self._tables[table], IN_CLASS + INDENT
        cells = " ".join("NaN" if value is None else repr(float(value)) for value in table.values)
        lines = [
            indent + x for x in textwrap.wrap(cells, layout.LINE_WIDTH - len(indent), break_on_hyphens=False)
        ]
        texts = ", ".join(
            "\n".join(['"""', *lines[at : at + _LINES_OF_A_TEXT], f'{indent}"""'])
            for at in range(0, len(lines), _LINES_OF_A_TEXT)
        )
        fault = self.names.faults.named(table.missing_key_message, f"table_{name}")
        return f"\n{IN_CLASS}static final Table {name} = new Table({table.first}.0, {fault}, {texts});"

    def _input(self, argument: f.Argument) -> Code:
        item, field = argument.source, self._fields[argument.source.key]
        rules = {"low": argument.low, "high": argument.high, "default": argument.default}
        details: list[Code] = [self._rule(block, f"{role}_of_{field}") for role, block in rules.items()]
        if series := item.series:
            ends = ((Fraction(series.first), ""), (series.low, "NEGATIVE"), (series.high, "POSITIVE"))
            limits = (f"Double.{sign}_INFINITY" if x is None else layout.number(x) for x, sign in ends)
            details.append(call("new Entries", *limits))
        else:
            details.append("null")
        setter = f"(c, given) -> c.{field} = given"
        choices = quoting.string(" ".join(item.choices))
        return call(
            "new Input",
            quoting.string(item.name),
            kind_of(item),
            setter,
            *details,
            choices,
            *self._listed(item),
        )

    def _result(self, result: f.Result) -> Code:
        function, stem = result.function, self.stems[result.function.key]
        called = self._called(function.key)
        return call(
            "new Value",
            quoting.string(" ".join(spellings(function.source))),
            _lambda(
                "(c, m)", called if function.is_constant else call(called, "c", *["m"] * function.is_yearly)
            ),
            self._rule(result.first, f"first_of_{stem}"),
            self._rule(result.last, f"last_of_{stem}"),
            str(function.source.is_monthly).lower(),
        )
