"""Fills the module's template from the loop form."""

import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

from tariffdsl.backends import layout
from tariffdsl.backends.layout import Code, call, number
from tariffdsl.backends.names import (
    NameSet,
    explanation,
    identifier,
    in_reading_order,
    member_names,
    spellings,
    title,
)
from tariffdsl.backends.numpy import quoting
from tariffdsl.backends.numpy.embedding import RESERVED_NAMES, runtime_for
from tariffdsl.backends.numpy.formulas import FormulaPrinter, Names
from tariffdsl.backends.numpy.ordering import nests_months, sorting_inputs
from tariffdsl.backends.templating import header, rendered
from tariffdsl.base.spelling import canonical
from tariffdsl.loops import form as f
from tariffdsl.loops.lowering import lower
from tariffdsl.model.nodes import Var
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Model
from tariffdsl.model.units import MONTHS

_OPTIONS = f.Options("eager", tabulate="all")

_IN_CLASS, _IN_METHOD = " " * 4, " " * 8
_CONTENTS = (
    "Part 1 has the formulas, and part 2 the functions to call. Part 3 is the runtime, which holds nothing",
    "of this tariff. Part 4 has the tables, and part 5 says which results the contracts share.",
)


@dataclass(frozen=True)
class _PublicFunction:
    python_name: str
    name: str
    is_yearly: bool
    docstring: str


def generate(solved: Model, sources: Sequence[tuple[str, str]], shared_runtime: str = "") -> str:
    """The module's source, which stands alone unless it imports the module `shared_runtime`.

    `sources` has the label and SHA-256 of each file read, the tariff's first.
    """
    program = lower(solved, _OPTIONS)
    writer, functions = _Writer(program), in_reading_order(program)
    formulas = [function for function in functions if not function.is_constant]
    sharing, description = [writer.sharing(function) for function in formulas], writer.description()
    parts = {
        "constants": [writer.constant(function) for function in functions if function.is_constant],
        "methods": [*map(writer.method, formulas), *writer.rules],
        "labels": [f"{writer.names.labels[label]} = {code}" for label, code in program.labels.items()],
        "tables": [_table(table, name) for table, name in writer.names.tables.items()],
        "sharing": sharing,
    }
    imports, runtime = runtime_for("\n".join(chain(*parts.values(), [description])), shared_runtime)
    return rendered(
        "numpy/module.py",
        header=quoting.docstring([*header(program, sources), "", *_CONTENTS], ""),
        imports=imports,
        runtime=runtime,
        input_names=[
            quoting.string(x) for x in ("id", *(n for item in program.source.inputs for n in spellings(item)))
        ],
        functions=_public_functions(program),
        description=description,
        has_months=any(result.function.is_monthly for result in program.results),
        **parts,
    )


def _public_functions(program: f.Program) -> list[_PublicFunction]:
    values = [result.function.source for result in program.results]
    wanted, names = (
        {value.key: unicodedata.normalize("NFKC", value.name) for value in values},
        NameSet(RESERVED_NAMES),
    )
    given = {
        key: names.claim(wanted[key] if wanted[key].isidentifier() else identifier(wanted[key]))
        for key in sorted(wanted, key=lambda key: wanted[key] in RESERVED_NAMES)
    }
    return [
        _PublicFunction(
            given[value.key],
            quoting.string(value.name),
            value.is_yearly,
            quoting.docstring([f"{title(value)} ({value.span.label})"], _IN_CLASS),
        )
        for value in values
    ]


def _table(table: Table, name: str) -> str:
    cells = ", ".join("None" if value is None else repr(float(value)) for value in table.values)
    rows = textwrap.fill(
        cells + ",", layout.LINE_WIDTH, initial_indent=_IN_METHOD, subsequent_indent=_IN_METHOD
    )
    missing = quoting.string(table.missing_key_message)
    return f"{name} = TableColumn(\n    {table.first},\n    {missing},\n    (\n{rows}\n    ),\n)"


class _Writer:
    def __init__(self, program: f.Program) -> None:
        self._program, self._members, constants = program, NameSet(RESERVED_NAMES), NameSet(())
        self.names = Names(
            member_names(program, self._members),
            {label: constants.claim(f"_IS_{identifier(label).upper()}") for label in program.labels},
            {table: constants.claim(f"_TABLE_{identifier(table.name).upper()}") for table in program.tables},
        )
        # Methods for the ranges, defaults and requirements that are too long for a lambda.
        self.rules: list[str] = []

    def _quoted(self, key: str) -> str:
        return quoting.string(self.names.members[key])

    def constant(self, function: f.Function) -> str:
        value = layout.flat(FormulaPrinter(self.names).code(function.body.result))
        note = quoting.comment(f"{function.source.span.label}  {function.source.span.one_line}")
        return f"{self.names.members[function.key]} = {value}  {note}"

    def method(self, function: f.Function) -> str:
        printer = FormulaPrinter(self.names)
        printer.reserve(function.loop)
        parameters = "".join(f", {printer.declared(variable)}: Real" for variable in function.parameters)
        return "\n".join(
            [
                f"{_IN_CLASS}def {self.names.members[function.key]}(c: Any{parameters}) -> Real:",
                _IN_METHOD + quoting.docstring(explanation(function), _IN_METHOD),
                *printer.block(
                    function.body, _IN_METHOD, commuted=bool(function.shape and function.shape.commuted)
                ),
            ]
        )

    def sharing(self, function: f.Function) -> str:
        ways = [self._tabulation(function, function.shape)] if function.shape else []
        if function.recurrence:
            ways.append(self._recurrence(function.recurrence, function.parameters[1:], function.is_monthly))
        elif not (ways and function.parameters and function.type is f.Type.ROWS):
            ways.insert(0, "once_per_argument" if function.parameters else "once_per_block")
        listed = layout.Brackets("[", tuple(ways), "]")
        return "\n".join(layout.statement(f"{self._quoted(function.key)}: ", listed, _IN_CLASS)) + ","

    def _tabulation(self, function: f.Function, shape: f.Shape) -> Code:
        levels = tuple(self.names.members[key] for key in shape.levels)
        options: dict[str, Code] = {"levels": quoting.strings(levels)} if levels else {}
        if function.type is f.Type.ROWS:
            name = "by_commutation" if shape.commuted else "rows_per_shape"
            flags = {"single": shape.commuted and function.is_single_payment}
        else:
            name = "once_per_unit" if shape.per else "once_per_shape"
            flags = {"yearly": function.is_yearly, "loops": shape.loops}
        flags["monthly"] = function.is_monthly
        options |= {"like": self._quoted(shape.like)} if shape.like else {}
        options |= {"power": "0"} if shape.per and not shape.power else {}
        options |= {flag: "True" for flag, is_set in flags.items() if is_set}
        return call(name, *map(self._quoted, filter(None, (shape.per, *shape.keys))), *_keywords(options))

    def _recurrence(self, recurrence: f.Recurrence, parameters: Sequence[Var], is_monthly: bool) -> Code:
        return call(
            "year_by_year",
            quoting.string("forward" if recurrence.forward else "backward"),
            quoting.strings(tuple(self.names.members[key] for key in recurrence.members)),
            layout.prefixed("last=", self._rule(recurrence.last, parameters)),
            *["monthly=True"] * is_monthly,
        )

    def _rule(self, block: f.Block, variables: Sequence[Var] = ()) -> Code:
        """As a function of the block of contracts."""
        printer = FormulaPrinter(self.names)
        parameters = "".join(f", {printer.declared(variable)}" for variable in variables)
        if not block.statements:
            return layout.prefixed(f"lambda c{parameters}: ", printer.code(block.result))
        name = self._members.claim("rule")
        heading = f"{_IN_CLASS}def {name}(c: Any{parameters}) -> Real:"
        self.rules.append("\n".join([heading, *printer.block(block, _IN_METHOD)]))
        return f"lambda c{parameters}: c.{name}({parameters[2:]})"

    def description(self) -> str:
        program, model = self._program, self._program.source
        requirements = (
            layout.Brackets("(", (self._rule(condition), quoting.string(message)))
            for condition, message in program.requirements
        )
        fields: dict[str, Code] = {
            "name": quoting.string(model.name),
            "description": quoting.string(model.description),
            "formulas": "_block_of(_Formulas, _SHARING)",
            "inputs": layout.Brackets("[", tuple(map(self._input, program.arguments)), "]"),
            "requirements": layout.Brackets("[", tuple(requirements), "]"),
            "outputs": layout.Brackets("[", tuple(map(self._output, program.results)), "]"),
            "shown": layout.Brackets(
                "[", tuple(quoting.string(model.definitions[key].name) for key in model.shown), "]"
            ),
            "horizon": self._rule(program.horizon),
        }
        fields |= {"has_months": "True"} if any(x.is_monthly for x in program.functions.values()) else {}
        fields |= {"nests_months": "True"} if nests_months(program) else {}
        if order := [quoting.string(self.names.members[key]) for key in sorting_inputs(program)]:
            fields["sorted_by"] = layout.Brackets("[", tuple(order), "]")
        return "\n".join(layout.statement("TARIFF = ", call("CompiledTariff", *_keywords(fields)), ""))

    def _input(self, argument: f.Argument) -> Code:
        item = argument.source
        fields: dict[str, Code] = (
            {"description": quoting.string(item.description)} if item.description else {}
        )
        if item.choices:
            pairs = (f"{quoting.string(x)}: {self.names.labels[canonical(x)]}" for x in item.choices)
            fields["choices"] = layout.Brackets("{", tuple(pairs), "}")
        if item.listed:
            fields["listed"] = layout.Brackets("[", tuple(map(number, item.listed)), "]")
        for field in ("low", "high", "default"):
            if block := getattr(argument, field):
                fields[field] = self._rule(block)
        if series := item.series:
            limits = {"low": series.low, "high": series.high}
            known: dict[str, Code] = {name: number(x) for name, x in limits.items() if x is not None}
            known |= {"monthly": "True"} if series.is_monthly else {}
            fields["series"] = call(
                "_SeriesSpec", str(series.first), quoting.string(series.kind), *_keywords(known)
            )
        fields |= {"state_steps": "12" if item.unit == MONTHS else "1"} if item.is_state_since else {}
        names = quoting.strings(spellings(item))
        return call(
            "InputSpec",
            names,
            self._quoted(item.key),
            quoting.string((item.series or item).kind),
            *_keywords(fields),
        )

    def _output(self, result: f.Result) -> Code:
        function, value = result.function, result.function.source
        member = f"c.{self.names.members[function.key]}"
        unit = "number" if value.unit.money_power not in (0, 1) else value.unit.kind
        options: dict[str, Code] = {"kind": quoting.string(value.kind.value)} if value.kind else {}
        options |= {"is_monthly": "True"} if value.is_monthly else {}
        if result.per:
            options["per"] = self._quoted(result.per)
            options |= {"is_proportional": "True"} if function.shape and function.shape.power else {}
        return call(
            "OutputSpec",
            quoting.strings(spellings(value)),
            quoting.string(unit if unit in ("money", "rate", "years") else "number"),
            quoting.string(value.description),
            f"lambda c, m: {member}(m)" if function.is_yearly else f"lambda c: {member}",
            *(self._rule(bound) for bound in (result.first, result.last) if bound),
            *_keywords(options),
        )


def _keywords(fields: dict[str, Code]) -> list[Code]:
    return [layout.prefixed(f"{name}=", code) for name, code in fields.items()]
