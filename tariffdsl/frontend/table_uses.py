"""Finds tables whose figures are used as what they are not: percentages as fractions, survivors as rates.

A table's figures are followed through the formulas, with the constant factor that they gather on the way.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import pairwise

from tariffdsl.base.diagnostics import Diagnostic, Span
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.simplify import in_dependency_order
from tariffdsl.model.states import InState
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Definition, Model, nodes_of
from tariffdsl.model.walk import descendants

# A factor up to this multiple of the unit counts as applying it, since it may hold a loading too.
_LARGEST_LOADING = 5
_ONE = Fraction(1)
_LARGEST_UNIT = Fraction(1, 100)

# For each table that is not scaled yet, the largest factor with which its figures arrive.
_Unscaled = dict[Table, Fraction]


def misread_tables(model: Model) -> Iterator[Diagnostic]:
    places: dict[Table, Span] = {}
    for definition in model.definitions.values():
        for node in descendants(*nodes_of(definition)):
            if isinstance(node, n.Lookup):
                places.setdefault(node.table, definition.span)
    suspects = {table for table in places if table.unit or _holds_no_chances(table)}
    if not suspects:
        return
    flow = _Flow(model, suspects)
    read = {
        name
        for definition in model.definitions.values()
        for name in definition.names_read
        if name != definition.key
    }
    for key, definition in model.definitions.items():
        is_mortality = definition.is_member and definition.name.endswith(".mortality")
        for table in flow.of_definition[key]:
            if table.unit and (is_mortality or key not in read):
                # A tariff that scales the figures elsewhere may mean to show them as they stand.
                is_shown = table in flow.scaled and not is_mortality
                yield _unscaled(table, definition.span if is_shown else places[table], is_shown)
            elif is_mortality:
                yield _no_chances(table, definition)
    yield from (_unscaled(table, places[table]) for table in flow.in_bases if table.unit)


def _figures(table: Table) -> list[Fraction]:
    return [Fraction(value) for value in table.values if value is not None]


def _is_survivors(table: Table) -> bool:
    figures = _figures(table)
    falls = len(figures) > 1 and figures[0] > figures[-1] and all(a >= b for a, b in pairwise(figures))
    return falls and (figures[0] >= 100 or (figures[0] == 1 and len(figures) > 2))


def _holds_no_chances(table: Table) -> bool:
    """A loaded table may pass 1 at its highest ages, and still be one of chances."""
    if table.key_name == "row":  # Such a column may be the index of a table with two keys.
        return False
    figures = _figures(table)
    return 2 * sum(figure > 1 for figure in figures) > len(figures) or _is_survivors(table)


def _unscaled(table: Table, span: Span, may_be_meant: bool = False) -> Diagnostic:
    assert table.unit
    return Diagnostic(
        f"the table {table.title} says '{table.unit.words}', but its figures are used without that unit",
        f"Apply it: table(…, unit: {table.unit.literal}). To take the figures as they stand, write unit: 1.",
        span,
        severity="warning" if may_be_meant or table.unit.may_not_apply else "error",
    )


def _no_chances(table: Table, member: Definition) -> Diagnostic:
    if _is_survivors(table):
        message = f"{member.name} is read from {table.title}, whose figures fall like survivors l(x)"
        return Diagnostic(message, "Turn them into rates: from_survivors(table(…))", member.span)
    return Diagnostic(
        f"{member.name} is read from {table.title}, most of whose figures are above 1",
        "Check the column. If it is given per mille, write table(…, unit: 1‰); if in percent, unit: 1%.",
        member.span,
    )


def _joined(parts: Iterable[_Unscaled]) -> _Unscaled:
    joined: _Unscaled = {}
    for part in parts:
        for table, factor in part.items():
            joined[table] = max(factor, joined.get(table, factor))
    return joined


def _size(table: Table) -> Fraction:
    return Fraction(table.unit.size) if table.unit else _LARGEST_UNIT


class _Flow:
    """`in_bases` are the tables that reach a present value's discount or decrements unscaled."""

    def __init__(self, model: Model, suspects: set[Table]) -> None:
        self._suspects = suspects
        self.of_definition: dict[str, _Unscaled] = {}
        self._coefficients: dict[str, Fraction] = {}
        self.in_bases: _Unscaled = {}
        self.scaled: set[Table] = set()
        for group in in_dependency_order(model):
            for _ in group[:3]:  # The members of a recursion read one another.
                self._unscaled, self._coefficient = cache(self._follow), cache(self._constant_factor)
                for key in group:
                    self._coefficients[key] = self._coefficient(model.definitions[key].body)
                    self.of_definition[key] = self._unscaled(model.definitions[key].body)

    def _times(self, unscaled: _Unscaled, factor: Fraction) -> _Unscaled:
        factors = {table: _bounded(before * factor) for table, before in unscaled.items()}
        self.scaled.update(table for table, now in factors.items() if now <= _LARGEST_LOADING * _size(table))
        return {table: now for table, now in factors.items() if now > _LARGEST_LOADING * _size(table)}

    def _constant_factor(self, node: n.Node) -> Fraction:
        match node:
            case n.Const(value):
                return abs(value)
            case n.Ref(name, _):
                return self._coefficients.get(name, _ONE)
            case n.Op("*", (left, right)):
                return _bounded(self._coefficient(left) * self._coefficient(right))
            case n.Op("/", (left, right)):
                return _bounded(self._coefficient(left) / (self._coefficient(right) or _ONE))
            case n.Op("neg" | "round" | "floor" | "ceil", (inner, *_)):
                return self._coefficient(inner)
            case n.Cases(_, values, otherwise):
                possible = (value for value in (*values, otherwise) if not isinstance(value, n.Fail))
                return max(map(self._coefficient, possible), default=_ONE)
        return _ONE

    def _follow(self, node: n.Node) -> _Unscaled:
        of = self._unscaled
        match node:
            case n.Lookup(table, _):
                return {table: _ONE} if table in self._suspects else {}
            case n.Ref(name, arguments):
                return _joined([self.of_definition.get(name, {}), *map(of, arguments)])
            case n.Op("*", (left, right)):
                return _joined(
                    [self._times(of(a), self._coefficient(b)) for a, b in ((left, right), (right, left))]
                )
            case n.Op("/", (left, right)):
                if of(left) and of(right):  # The unit cancels.
                    return {}
                return _with_units(
                    _joined([self._times(of(left), 1 / (self._coefficient(right) or _ONE)), of(right)])
                )
            case n.Op("+" | "-", operands):
                # In 100 + percent, the rest of the formula is in percent too.
                constants = {abs(operand.value) for operand in operands if isinstance(operand, n.Const)}
                terms = _with_units(_joined(map(of, operands)))
                return {table: factor for table, factor in terms.items() if 1 / _size(table) not in constants}
            case n.Op(operator, _) if operator in COMPARISONS:
                return {}
            case n.Op("min" | "max", operands):
                return _joined(map(of, operands))
            case n.Cases(_, values, otherwise):
                return _joined(map(of, (*values, otherwise)))
            case n.Fail() | n.LastYear():
                return {}
            case n.PresentValue():
                self.in_bases |= _joined(map(of, (node.discount, node.staying, node.leaving)))
                return _with_units(of(node.amount))
            case InState():
                self.in_bases |= _joined(of(part) for part in node.children if part is not node.amount)
                return _with_units(of(node.amount))
        return _with_units(_joined(map(of, node.children)))


def _with_units(unscaled: _Unscaled) -> _Unscaled:
    """Without a stated unit, any calculation may be what turns the figures into chances."""
    return {table: factor for table, factor in unscaled.items() if table.unit}


def _bounded(factor: Fraction) -> Fraction:
    """Keeps a long chain of products from growing without end."""
    return min(factor, Fraction(10**12)).limit_denominator(10**12)
