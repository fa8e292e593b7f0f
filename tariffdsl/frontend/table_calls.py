"""The built-in table(…): finds a table, and reads it at an age or another key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.scope import Scope, Typed
from tariffdsl.frontend.two_key_lookup import long_lookup
from tariffdsl.io.tables.catalogue import file_table, installed_table, long_file_table
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model import build, units
from tariffdsl.model.build import add, const, op, sub
from tariffdsl.model.nodes import ONE, Const, Fail, Lookup, Node
from tariffdsl.model.table import NOT_IN_TABLE, Table
from tariffdsl.syntax import tree


def read_table(call: Call) -> Typed:
    source, *selectors = (call.scope.evaluate(formula) for formula in call.plain(1, 10, "on", "at"))
    headings = [value.text for value in selectors if isinstance(value, tree.Text)]
    numbers = [
        call.fixed_integer(formula)
        for formula, value in zip(call.arguments[1:], selectors, strict=True)
        if not isinstance(value, tree.Text)
    ]
    number, files = next(iter(numbers), None), call.scope.reader.files
    identity = None if isinstance(source, tree.Text) else call.fixed_integer(call.arguments[0])
    if len(numbers) > 1 or (identity is not None and headings):
        raise call.misused()
    if second_key := call.keyword("on"):
        return _long_table(call, source, headings, number, second_key)
    with _blaming(call):
        if isinstance(source, tree.Text):
            table = file_table(source.text, headings, number, _folder(source, call.scope), files)
        else:
            table = installed_table(identity or 0, number, files)
    return _select_rate(table, call) if isinstance(table, SelectTable) else _looked_up(table, call)


def _select_rate(table: SelectTable, call: Call) -> Typed:
    if call.keyword("at"):
        remedy = "Leave out 'at'. It is read at the age at entry and in year m."
        raise error(f"{table.title} is a select table", remedy, call.syntax.span)
    age, year = _table_age(call), call.scope.current_year("table", call.syntax.span)
    entry_age = add(sub(age, year), ONE)
    beyond = Fail(f"year {{}} {NOT_IN_TABLE} {table.title}, which has no ultimate rates; add them", year)
    rate = build.cases(
        [op("=", year, const(number)) for number in range(1, len(table.years) + 1)],
        [Lookup(rates, entry_age) for rates in table.years],
        Lookup(table.ultimate, age) if table.ultimate else beyond,
    )
    return Typed(rate, units.RATE)


def _table_age(call: Call) -> Node:
    scope = call.scope
    age = scope.reader.read_entry(scope.namespace.from_prelude("table_age"), scope, call.syntax.span)
    assert isinstance(age, Typed)
    return age.node


def _long_table(
    call: Call, source: object, headings: list[str], number: int | None, on: tree.Syntax
) -> Typed:
    scope, at = call.scope, call.keyword("at")
    if not (isinstance(source, tree.Text) and at):
        remedy = 'Write it like this: table("history.csv", "premium", on policy, at m)'
        raise error("a table with a second key needs a file and 'at'", remedy, call.syntax.span)
    group, key = scope.whole(on), scope.whole(at)
    with _blaming(call):
        table = long_file_table(source.text, headings, number, _folder(source, scope), scope.reader.files)
    return Typed(long_lookup(table, group, key), units.PLAIN)


@contextmanager
def _blaming(call: Call) -> Iterator[None]:
    try:
        yield
    except TariffError as problem:
        raise TariffError(replace(item, span=call.syntax.span) for item in problem.diagnostics) from None


def _folder(name: tree.Text, scope: Scope) -> Path:
    """The folder of the file that names the table; for the library, that of the tariff."""
    source = scope.namespace.file.source if is_standard_library(name.span.source) else name.span.source
    return source.path.parent if source.path else Path()


def _looked_up(table: Table, call: Call) -> Typed:
    scope, at = call.scope, call.keyword("at")
    if at is None:
        if table.key_name not in ("age", "key"):
            remedy = "Say where to read it, as in table(…, at m)."
            raise error(
                f"the table {table.title} runs by {table.key_name}, not by age", remedy, call.syntax.span
            )
        return Typed(Lookup(table, _table_age(call)), units.RATE)
    key = scope.number(at).node
    if isinstance(key, Const) and (key.value.denominator != 1 or table.get(int(key.value)) is None):
        cause, remedy = table.missing_key_message.replace("{}", f"{float(key.value):g}", 1).rsplit("; ", 1)
        raise error(cause, f"{remedy.capitalize()}.", at.span)
    return Typed(Lookup(table, key), units.PLAIN)
