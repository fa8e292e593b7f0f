"""The built-in table(…): takes its arguments apart, and finds the table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.scope import Typed, mismatch
from tariffdsl.frontend.table_keys import TableReading
from tariffdsl.frontend.two_key_lookup import long_lookup
from tariffdsl.io.tables.catalogue import (
    file_table,
    find_table_file,
    installed_table,
    long_file_table,
    table_folders,
)
from tariffdsl.io.tables.figures import Figures, Request
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model import build, units
from tariffdsl.model.nodes import Const, Label
from tariffdsl.model.table import StatedUnit
from tariffdsl.syntax import tree

Key = TypeVar("Key")


def read_table(call: Call) -> Typed:
    arguments, scope = call.plain(1, 16, "on", "at"), call.scope
    named = _named_arguments(call)
    plain = [formula for formula in arguments if not isinstance(formula, tree.Pair)]
    if not plain:
        raise call.misused()
    source, *selectors = map(scope.evaluate, plain)
    labels = tuple(value.text for value in selectors if isinstance(value, tree.Text))
    numbers = [
        call.fixed_integer(formula)
        for formula, value in zip(plain[1:], selectors, strict=True)
        if not isinstance(value, tree.Text)
    ]
    origin = source if isinstance(source, tree.Text) else call.fixed_integer(plain[0])
    if len(numbers) > 1 or (isinstance(origin, int) and labels):
        raise call.misused()
    unit, between = named.pop("unit", None), named.pop("between", None)
    request = Request(labels, next(iter(numbers), None))
    if on := call.keyword("on"):
        if named or between:
            raise error("'on' cannot be combined with this", "Name each key in place of 'on'.", on.span)
        return _long_table(call, origin, request, on, unit)
    return _by_choices(TableReading(call, named, between), origin, request, unit)


def _named_arguments(call: Call) -> dict[str, tree.Syntax]:
    named: dict[str, tree.Syntax] = {}
    for pair in call.arguments:
        if isinstance(pair, tree.Pair):
            if not isinstance(pair.key, tree.Name) or pair.key.text in named:
                remedy = "Name each key once, as in table(3610, age: table_age, year: table_year)."
                raise error("this is no argument of table()", remedy, pair.span)
            named[pair.key.text] = pair.value
    return named


def _by_choices(
    reading: TableReading, origin: tree.Text | int, request: Request, unit: tree.Syntax | None
) -> Typed:
    """A key such as `sex: sex` picks the rows of each alternative."""
    for name, formula in reading.keys.items():
        choice = reading.call.scope.typed(formula)
        if choice.unit.kind == "choice" and isinstance(origin, tree.Text):
            rest = replace(reading, keys={other: key for other, key in reading.keys.items() if other != name})
            labels = sorted(choice.unit.labels)
            requests = (replace(request, labels=(*request.labels, f"{name}={label}")) for label in labels)
            *values, last = (_by_choices(rest, origin, narrowed, unit) for narrowed in requests)
            tests = [build.op("=", choice.node, Label(label)) for label in labels[:-1]]
            return Typed(build.cases(tests, [value.node for value in values], last.node), last.unit)
    call, files = reading.call, reading.call.scope.reader.files
    with _blaming(call):
        if isinstance(origin, tree.Text):
            path = _find(origin, request, reading)
            table = file_table(path, replace(request, keys=tuple(reading.keys)), files)
        else:
            table = installed_table(origin, request.number, files)
    if isinstance(table, SelectTable):
        if unit:
            raise error(
                f"{table.title} is a select table", "Leave out the unit, or divide the rate.", unit.span
            )
        return reading.of_select(table)
    for warning in table.warnings:
        reading.warn(warning.message, warning.remedy)
    return reading.of_figures(_in_unit(table, _unit_size(call, unit, table.unit)) if unit else table)


def _unit_size(call: Call, formula: tree.Syntax, stated: StatedUnit | None) -> Decimal:
    given = call.scope.number(formula)
    if not isinstance(given.node, Const) or given.node.value <= 0 or given.unit.money_power:
        raise mismatch(given, "a unit written out", "Write unit: 1%, unit: 1‰ or unit: 1.", formula.span)
    size = Decimal(given.node.value.numerator) / given.node.value.denominator
    if stated and not stated.may_not_apply and size not in (1, stated.size):
        raise error(f"the file says '{stated.words}'", f"Write unit: {stated.literal}", formula.span)
    return size


def _scaled(values: dict[Key, Decimal], size: Decimal) -> dict[Key, Decimal]:
    return {key: value * size for key, value in values.items()}


def _in_unit(figures: Figures, size: Decimal) -> Figures:
    return replace(figures, values=_scaled(dict(figures.values), size), unit=None)


def _long_table(
    call: Call, origin: tree.Text | int, request: Request, on: tree.Syntax, unit: tree.Syntax | None
) -> Typed:
    scope, at = call.scope, call.keyword("at")
    if not (isinstance(origin, tree.Text) and at):
        remedy = (
            'Write it like this: table("history.csv", "premium", on policy, at m). '
            "Or name the keys: table(3610, age: table_age, year: table_year)"
        )
        raise error("a table with a second key needs a file and 'at'", remedy, call.syntax.span)
    group, key = scope.whole(on), scope.whole(at)
    with _blaming(call):
        table = long_file_table(_find(origin, request, TableReading(call)), request, scope.reader.files)
    if unit:
        size = _unit_size(call, unit, table.unit)
        groups = {number: _scaled(dict(rows), size) for number, rows in table.groups.items()}
        table = replace(table, groups=groups, unit=None)
    return Typed(long_lookup(table, group, key), units.PLAIN)


@contextmanager
def _blaming(call: Call) -> Iterator[None]:
    try:
        yield
    except TariffError as problem:
        raise TariffError(replace(item, span=call.syntax.span) for item in problem.diagnostics) from None


def _find(name: tree.Text, request: Request, reading: TableReading) -> Path:
    """Beside the file that names the table; for the library, beside the tariff."""
    scope = reading.call.scope
    source = scope.namespace.file.source if is_standard_library(name.span.source) else name.span.source
    beside = source.path.parent if source.path else Path()
    path = find_table_file(name.text, beside, scope.reader.files, request.labels)
    if not any(path.resolve().is_relative_to(f.resolve()) for f in table_folders(beside, scope.reader.files)):
        reading.warn(
            f"the table {name.text} lies outside the tariff's folder and --tables, "
            "and a module or workbook made from this tariff will contain its figures",
            "If that is intended, give its folder with --tables.",
        )
    return path
