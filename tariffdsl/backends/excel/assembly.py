"""The blocks of one tariff: its inputs with their rules, and its results, which need valid inputs."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.intervals import hidden_ceilings, input_bounds, most_years
from tariffdsl.backends.excel.blocks import Block, Book, CellBounds, Role
from tariffdsl.backends.excel.dates import BARE_YEARS, FIRST_DAY, from_digits, serial
from tariffdsl.backends.excel.from_loops import Translator
from tariffdsl.backends.excel.merging import merge_blocks
from tariffdsl.backends.excel.series import series_column
from tariffdsl.backends.excel.splitting import split_formulas
from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical
from tariffdsl.loops import form as f
from tariffdsl.loops.lowering import lower
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.build import all_of, const, op
from tariffdsl.model.nodes import Node
from tariffdsl.model.notation import Notation
from tariffdsl.model.tariff import Definition, Input, Model, nodes_of


@dataclass(frozen=True)
class Field:
    """A cell to type into. `low` and `high` are constants or cells, and `allowed` says the rule in words."""

    item: Input
    cell: Block
    rule: Block
    allowed: str
    low: Node | None
    high: Node | None


@dataclass
class Assembly:
    model: Model
    book: Book
    valid: Block
    fields: list[Field] = field(default_factory=list)
    requirements: list[Block] = field(default_factory=list)
    # By the value's key, the shown ones first.
    results: dict[str, Block] = field(default_factory=dict)
    # The text of each alternative, by its name in the model.
    labels: dict[str, str] = field(default_factory=dict)


def assemble(solved: Model, figures: Mapping[str, Definition], given: Mapping[str, Any]) -> Assembly:
    """Some of the inputs stand for the tariff's `figures`. Those not `given` by name have their defaults."""
    return _Assembler(solved, figures, given).assembly()


class _Assembler:
    def __init__(self, model: Model, figures: Mapping[str, Definition], given: Mapping[str, Any]) -> None:
        self.model, self.figures, self.given = model, figures, given
        self.outputs = tuple(
            key for key in dict.fromkeys((*model.shown, *model.outputs)) if key not in figures
        )
        self.program = lower(replace(model, outputs=self.outputs), f.Options("cells", tabulate="nothing"))
        self.ceilings = hidden_ceilings(model)
        self.book = Book(most_years(model), known=input_bounds(model, self.ceilings))
        self.translator = Translator(self.program, self.book)
        self.analysis = Analysis(model)

    def assembly(self) -> Assembly:
        model, book, plain = self.model, self.book, self.translator.plain
        contract = tuple(item for item in model.inputs if item.key not in self.figures)
        checked = set(self.analysis.reached(*nodes_of((contract, model.requirements))))
        needed = {
            *checked,
            *self.analysis.reached(*(n.Ref(key, ()) for key in (*model.shown, *model.outputs))),
        }
        items = {
            item: argument
            for item, argument in zip(model.inputs, self.program.arguments, strict=True)
            if item in contract or item.key in needed
        }
        cells = {item: self._cell(item) for item in items if not item.series}
        series = {item: self._series(item) for item in items if item.series}
        valid = book.add("contract_is_valid", Role.RULE)
        assembly = Assembly(model, book, valid)
        assembly.labels = {canonical(text): text for item in reversed(items) for text in item.choices}
        assembly.fields = [series.get(item) or self._field(item, items[item], cells[item]) for item in items]
        for requirement, (condition, _) in zip(model.requirements, self.program.requirements, strict=True):
            assembly.requirements.append(rule := self._rule("requirement", plain(condition.result)))
            rule.description, rule.span = requirement.message, requirement.span
        rules = [*(entry.rule for entry in assembly.fields), *assembly.requirements]
        valid.body = all_of(rule.at() for rule in rules)
        values = {key: self.translator.block_of(key) for key in self.outputs}
        self.translator.finish()
        assembly.results = {key: self._result(value, valid, key in checked) for key, value in values.items()}
        merge_blocks(book)
        split_formulas(book)
        return assembly

    def _cell(self, item: Input) -> Block:
        cell = self.book.add(item.name, Role.FIGURE if item.key in self.figures else Role.INPUT, key=item.key)
        cell.unit, cell.description, cell.span = item.unit, item.description, item.span
        if item.kind == "date":
            digits = self.book.helper(cell, "digits", [])
            digits.body, digits.unit = op("to_digits", cell.at()), units.DATE
            digits.description = f"{item.name} as the number yyyymmdd"
            self.translator.readings[item.key] = digits.at()
        return cell

    def _series(self, item: Input) -> Field:
        assert item.series is not None
        low, high = (None if bound is None else const(bound) for bound in (item.series.low, item.series.high))
        column, rule = series_column(self.book, item, self.given.get(item.name), (low, high))
        self.translator.series[item.key] = column
        entry = replace(item, kind=item.series.kind, unit=column.unit)
        return Field(entry, column, rule, self._allowed(entry, low, high), low, high)

    def _field(self, item: Input, argument: f.Argument, cell: Block) -> Field:
        default, low, high = (
            self.translator.plain(block.result) if block else None
            for block in (argument.default, argument.low, argument.high)
        )
        if default and (item.key in self.figures or item.name not in self.given):
            cell.body = self._as_typed(item, default, cell)
        else:
            cell.body = _given(item, self.given[item.name])
        value, high = n.Ref(item.key, ()), self._capped(item, high)
        ranges = [op(sign, value, bound) for sign, bound in ((">=", low), ("<=", high)) if bound]
        rule = self._rule(f"{item.name}.is_valid", all_of(ranges), _well_formed(item))
        limits = (
            self._limit(item, cell, name, bound) for name, bound in (("lowest", low), ("highest", high))
        )
        return Field(item, cell, rule, self._allowed(item, item.low, self._capped(item, item.high)), *limits)

    def _capped(self, item: Input, high: Node | None) -> Node | None:
        if item.key not in self.ceilings:
            return high
        limit = const(Fraction(self.ceilings[item.key]))
        return limit if high is None or isinstance(high, n.Const) else op("min", high, limit)

    def _rule(self, name: str, condition: Node, form: Node = n.ONE) -> Block:
        rule = self.book.add(name, Role.RULE)
        rule.body = op("holds", op("and", form, self.translator.formula(condition, rule)))
        return rule

    def _as_typed(self, item: Input, formula: Node, owner: Block) -> Node:
        """The formula as a user would type it: for a date, as one of Excel's."""
        if item.kind != "date":
            return self.translator.formula(formula, owner)
        if isinstance(formula, n.Const):
            day = from_digits(float(formula.value))
            return _given(item, day) if owner.role is Role.INPUT else const(serial(max(day, FIRST_DAY)))
        if isinstance(formula, n.Ref) and formula.name in self.translator.readings:
            return formula
        return op("to_date", self.translator.formula(formula, owner))

    def _limit(self, item: Input, cell: Block, name: str, bound: Node | None) -> Node | None:
        if bound is None:
            return None
        block = self.book.helper(cell, name, [])
        block.body, block.description = self._as_typed(item, bound, block), f"The {name} {item.name} allowed"
        is_cell = isinstance(block.body, n.Ref) and not block.body.arguments
        return block.body if is_cell or isinstance(block.body, n.Const) else block.at()

    def _allowed(self, item: Input, low: Node | None, high: Node | None) -> str:
        def spelled(bound: Node) -> str:
            if not isinstance(bound, n.Const):
                return Notation(self.model)(bound)
            if item.kind == "date":
                return from_digits(float(bound.value)).isoformat()
            return (
                f"{float(100 * bound.value):g}%" if item.unit == units.RATE else f"{float(bound.value):,.15g}"
            )

        if item.choices or item.listed:
            return " | ".join(item.choices or [spelled(n.Const(value)) for value in item.listed])
        kind = {"years": "whole years", "integer": "whole number"}.get(item.kind, item.kind)
        ends = [f"{word} {spelled(bound)}" for word, bound in (("from", low), ("to", high)) if bound]
        return " ".join([kind, *ends])

    def _result(self, value: Block, valid: Block, is_checked: bool) -> Block:
        result = value
        if is_checked:
            # The rules read this value, so it cannot wait for them.
            result = self.book.add(value.name, Role.RESULT, value.parameters)
            result.body, result.first, result.last = value.at(*value.parameters), value.first, value.last
            result.unit, result.description, result.span = value.unit, value.description, value.span
            result.is_monthly = value.is_monthly
            value.name += ".unchecked"
        result.role, result.gate = Role.RESULT, valid.at()
        if result.last and CellBounds(self.book).reach(result.last)[1] > result.last_year:
            result.gate = op("and", result.gate, op("<=", result.last, const(result.last_year)))
        return result


def _given(item: Input, value: object) -> Node:
    if isinstance(value, datetime.date):
        if value < FIRST_DAY:
            remedy = f"Give {item.name} a date from {FIRST_DAY} on."
            raise error(f"{item.name} is {value}, which is before Excel's calendar begins", remedy)
        if serial(value) in BARE_YEARS:
            cause = f"{item.name} is {value}, which Excel cannot tell from the bare year {serial(value)}"
            raise error(cause, f"Give {item.name} a date from 1907 on.")
        return const(serial(value))
    return n.Label(canonical(value)) if isinstance(value, str) else const(Fraction(str(value)))


def _well_formed(item: Input) -> Node:
    cell = n.Ref(item.key, ())
    if item.choices:
        return _any_of([op("same", cell, n.Label(canonical(text))) for text in item.choices])
    form = op("defined", cell)
    if item.listed:
        return op("and", form, _any_of([op("=", cell, n.Const(value)) for value in item.listed]))
    if item.kind == "date":
        is_no_year = op("or", op("<", cell, const(BARE_YEARS.start)), op(">=", cell, const(BARE_YEARS.stop)))
        return all_of([form, op(">=", cell, const(serial(FIRST_DAY))), is_no_year])
    return op("and", form, op("=", cell, op("truncate", cell))) if item.is_whole else form


def _any_of(conditions: list[Node]) -> Node:
    half = len(conditions) // 2
    return op("or", _any_of(conditions[:half]), _any_of(conditions[half:])) if half else conditions[0]
