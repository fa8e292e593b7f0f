"""Reads the contract's inputs, and the examples that give them values."""

from dataclasses import replace
from fractions import Fraction

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.definitions import unit_of
from tariffdsl.frontend.scope import Scope, common_unit, mismatch, require_unit
from tariffdsl.model import units
from tariffdsl.model.build import const
from tariffdsl.model.nodes import ZERO, Const, Label, M, Node
from tariffdsl.model.tariff import Example, Expectation, Input, Series
from tariffdsl.syntax import tree

_TAKEN_NAMES = {"id": "the contract's number", "values": "an argument of calculate()"}


def read_input(entry: e.InputEntry, scope: Scope) -> Input:
    declaration, input_type = entry.declaration, entry.declaration.type
    kind, unit = input_type.kind.key if input_type.kind else "choice", unit_of(input_type)
    if input_type.kind and kind not in units.INPUT_UNITS:
        remedy = suggestion(
            kind, units.INPUT_UNITS, f"Use {', '.join(units.INPUT_UNITS)}, or choices: a | b."
        )
        raise error(f"'{input_type.kind.text}' is not a type", remedy, input_type.kind.span)
    for word in filter(None, (entry.name, entry.symbol)):
        if word.key in _TAKEN_NAMES or word.key.startswith("_"):
            reason = _TAKEN_NAMES.get(word.key, "private to its file")
            raise error(
                f"an input cannot be called '{word.text}', which is {reason}",
                "Choose another name.",
                word.span,
            )
    for position, label in enumerate(input_type.choices):
        other = scope.namespace.find(label)
        if other or label.key in (
            *tree.FIXED_NAMES,
            *(earlier.key for earlier in input_type.choices[:position]),
        ):
            raise error(
                f"the alternative '{label.text}' is already a name",
                "Spell it out, or rename one.",
                label.span,
            )

    def bound(formula: tree.Syntax | None) -> Node | None:
        if formula is None:
            return None
        value = (scope.at_step(M, declaration.monthly) if declaration.yearly else scope).typed(formula)
        require_unit(unit, value, formula.span)
        return value.node

    low, high = (input_type.range.first, input_type.range.last) if input_type.range else (None, None)
    item = Input(
        key=entry.key,
        name=scope.namespace.title(entry.name),
        span=declaration.span,
        kind="integer" if kind == "months" else kind,
        unit=unit,
        symbol=scope.namespace.symbol_of(entry),
        description=entry.description,
        choices=tuple(label.text for label in input_type.choices),
        listed=tuple(number.value for number in input_type.listed),
        low=bound(low) or (ZERO if kind in ("money", "years", "months") and not input_type.listed else None),
        high=bound(high),
        default=bound(declaration.default),
        is_state_since=entry in scope.namespace.state_inputs()[1:],
    )
    _check_fixed_figures(item, declaration)
    return _as_series(item, entry, scope) if declaration.yearly else item


def _as_series(item: Input, entry: e.InputEntry, scope: Scope) -> Input:
    declaration = entry.declaration
    if item.listed or not item.unit.is_numeric:
        remedy = "Use money, rate, number, integer or years, with a range if you like."
        raise error("the entries of a series are numbers", remedy, declaration.type.span)
    first = scope.step(declaration.years.first, declaration.monthly) if declaration.years else ZERO
    if not isinstance(first, Const):
        raise error("a series begins in a fixed year", "Write it like [m from 1].", declaration.span)
    if not all(isinstance(bound, Const | None) for bound in (item.low, item.high)):
        remedy = "Write figures here, and test the rest in a check."
        raise error("the bounds of a series are the same for all contracts", remedy, declaration.type.span)
    low, high = (bound.value if isinstance(bound, Const) else None for bound in (item.low, item.high))
    return replace(
        item,
        key=entry.row_key,
        kind="integer",
        unit=units.NUMBER,
        low=None,
        high=None,
        default=const(-1) if item.default else None,
        series=Series(int(first.value), item.kind, low, high, item.default is not None, declaration.monthly),
    )


def _check_fixed_figures(item: Input, declaration: tree.Input) -> None:
    low, high, default = (
        x.value if isinstance(x, Const) else None for x in (item.low, item.high, item.default)
    )
    if low is not None and high is not None and low > high:
        raise error("this range runs backwards", "Put the smaller bound first.", declaration.type.span)
    if default is None or declaration.default is None:
        return
    if (
        (low is not None and default < low)
        or (high is not None and default > high)
        or (item.listed and default not in item.listed)
        or (item.is_whole and default.denominator != 1)
    ):
        message = f"the default of '{item.name}' is not allowed by its type, {declaration.type.span.text}"
        raise error(message, "Change the default or the type.", declaration.default.span)


def read_example(example: tree.Example, scope: Scope) -> Example:
    inputs = [entry for entry in scope.namespace.entries.values() if isinstance(entry, e.InputEntry)]
    given: dict[e.Entry, Fraction | str] = {}
    for binding in example.inputs:
        entry = scope.namespace.find(binding.target) if isinstance(binding.target, tree.Name) else None
        if not isinstance(entry, e.InputEntry) or entry in given:
            if isinstance(binding.target, tree.Name) and scope.namespace.may_be_unparsed(binding.target):
                raise TariffError([])
            name, names = (
                binding.target.span.text,
                [entry.name.text for entry in inputs if entry not in given],
            )
            remedy = suggestion(name, names, f"Still to give: {', '.join(names) or 'nothing'}.")
            raise error(
                f"'{name}' is {'given twice' if entry in given else 'not an input'}",
                remedy,
                binding.target.span,
            )
        given[entry] = _fixed_input(binding.value, entry, scope)
    if missing := [
        entry.name.text for entry in inputs if entry not in given and not entry.declaration.default
    ]:
        raise error(
            f"the example lacks {', '.join(missing)}", "Give every input that has no default.", example.span
        )
    if not example.entries and not any(file.unparsed_names for file in scope.namespace.files):
        raise error(
            "the example expects nothing",
            "Add an indented line such as: gross_premium = 272.76",
            example.span,
        )
    return Example(
        title=example.title or ", ".join(" ".join(binding.span.text.split()) for binding in example.inputs),
        span=example.span,
        inputs=tuple((entry.name.text, value) for entry, value in given.items()),
        expectations=tuple(
            _expectation(line, scope) for line in example.entries if isinstance(line, tree.Expectation)
        ),
    )


def _fixed_input(formula: tree.Syntax, entry: e.InputEntry, scope: Scope) -> Fraction | str:
    value, unit = scope.typed(formula), unit_of(entry.declaration.type)
    require_unit(unit, value, formula.span)
    if isinstance(value.node, Label):
        texts = (label.text for label in entry.declaration.type.choices if label.key == value.node.name)
        return next(texts, value.node.name)
    number = _fixed(formula, scope)
    return f"{int(number):08}" if unit == units.DATE else number


def _fixed(formula: tree.Syntax, scope: Scope) -> Fraction:
    value = scope.typed(formula)
    if not isinstance(value.node, Const):
        raise mismatch(value, "a figure written out", "An example gives figures, not formulas.", formula.span)
    return value.node.value


def _expectation(line: tree.Expectation, scope: Scope) -> Expectation:
    actual, expected = scope.number(line.actual), _fixed(line.expected, scope)
    common_unit(actual.unit, scope.number(line.expected).unit, "compare", line.span)
    # A figure holds to the digits that it shows.
    figures = [part for part in line.expected.walk() if isinstance(part, tree.Number)]
    last_digit = min((figure.last_digit for figure in figures), default=Fraction(0))
    tolerance = _fixed(line.tolerance, scope) if line.tolerance else last_digit / 2
    return Expectation(line.span, " ".join(line.actual.span.text.split()), actual.node, expected, tolerance)
