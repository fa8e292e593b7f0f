"""The small changes of a tariff's syntax tree: to each rate, window, base and table."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

from tariffdsl.base.spelling import canonical
from tariffdsl.frontend.builder import Reading
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.model import units
from tariffdsl.model.nodes import Solution
from tariffdsl.syntax import tree

# Checks, examples and ranges stay, since they are what is put to the test.
_CHANGED = (tree.Basis, tree.Flows, tree.Definition, tree.Function, tree.Solve)
_RAISED_BY = Fraction(11, 10)
_IN_PLACE_OF_ZERO = {"rate": (Fraction(1, 1000), "1‰"), "money": (Fraction(1), "1 €")}
# A power keeps a rate between 0 and 1, and a closed table closed.
_TABLE_POWER = Fraction(101, 100)


@dataclass(frozen=True)
class Change:
    kind: str
    description: str
    file: tree.File
    old: tree.Syntax
    new: tree.Syntax

    @property
    def changed_file(self) -> tree.File:
        return replace(self.file, statements=self._within(self.file.statements))

    def _within(self, part: Any) -> Any:
        if isinstance(part, tuple):
            return tuple(map(self._within, part))
        if part is self.old:
            return self.new
        if not (isinstance(part, tree.Syntax) and self.old in part.walk()):
            return part
        return replace(part, **{x.name: self._within(getattr(part, x.name)) for x in fields(part)})


def changes_of(reading: Reading) -> Iterator[Change]:
    """In the tariff's own file, those that it extends, and the user's libraries."""
    files = reading.namespace.files
    tables = {
        x.name.key for file in files for x in file.statements if isinstance(x, tree.Definition) and x.is_table
    }
    bases = _bases(reading)
    for file in (file for file in files if not is_standard_library(file.source)):
        statements = (statement for statement in file.statements if isinstance(statement, _CHANGED))
        parts = dict.fromkeys(part for statement in statements for part in statement.walk())
        for part in sorted(parts, key=lambda part: (part.span.line, part.span.column)):
            for kind, description, old, new in _changes_at(part, tables, bases):
                yield Change(kind, description, file, old, new)


def _bases(reading: Reading) -> dict[str, str]:
    """For each spelling of a premium or an amount, one of the other kind that might be taken for it."""
    values = [x for x in reading.model.definitions.values() if x.unit == units.MONEY and not x.parameters]
    premiums = [(x.symbol, x.name) for x in values if isinstance(x.body, Solution)]
    amounts = [(x.symbol, x.name) for x in reading.model.inputs if x.kind == "money"]
    others = [(x.symbol, x.name) for x in values if not (isinstance(x.body, Solution) or x.is_member)]
    found = {}
    for group, stand_ins in ((premiums, amounts), ([*amounts, *others], premiums or amounts)):
        for spellings in group:
            if other := next((x for x in stand_ins if x != spellings), None):
                found.update({canonical(spelling): other[0] or other[1] for spelling in spellings})
    return found


def _changes_at(
    part: tree.Syntax, tables: set[str], bases: dict[str, str]
) -> Iterator[tuple[str, str, tree.Syntax, tree.Syntax]]:
    text = " ".join(part.span.text.split())
    match part:
        case tree.Number(value=0, kind=kind) if kind in _IN_PLACE_OF_ZERO:
            value, written = _IN_PLACE_OF_ZERO[kind]
            yield "rate", f"{text} becomes {written}", part, replace(part, value=value)
        case tree.Number(value=value, kind=kind) if kind != "plain" or value.denominator != 1:
            yield "rate", f"{text} is a tenth higher", part, replace(part, value=value * _RAISED_BY)
        case tree.Timing():
            yield from (("window", f"'{text}' {how}", part, new) for how, new in _windows(part))
        case tree.Flow(payment=payment, pays_own_name=False):
            for name in (x for x in payment.amount.walk() if isinstance(x, tree.Name) and x.key in bases):
                how = f"{part.name.text} is based on {bases[name.key]}, not on {name.text}"
                yield "base", how, name, replace(name, text=bases[name.key])
        case tree.Name() | tree.Call(function=tree.Name(text="table")) if (
            isinstance(part, tree.Call) or part.key in tables
        ):
            lighter = tree.Binary(part.span, "^", replace(part), _figure(part, _TABLE_POWER))
            yield "table", f"{text} is a few percent lighter", part, lighter


def _windows(timing: tree.Timing) -> Iterator[tuple[str, tree.Timing]]:
    def moved(year: tree.Syntax, sign: str) -> tree.Syntax:
        return tree.Binary(year.span, sign, year, _figure(year, Fraction(1)))

    if timing.first is not timing.last:
        yield "begins a year later", replace(timing, first=moved(timing.first, "+"))
        yield "ends a year earlier", replace(timing, last=moved(timing.last, "-"))
        return
    is_first = isinstance(timing.first, tree.Number) or timing.first.span.text == "issue"
    year = moved(timing.first, "+" if is_first else "-")
    yield f"falls a year {'later' if is_first else 'earlier'}", replace(timing, first=year, last=year)


def _figure(place: tree.Syntax, value: Fraction) -> tree.Number:
    return tree.Number(place.span, value, "plain", Fraction(1))
