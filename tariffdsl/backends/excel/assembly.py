"""The blocks of one tariff: its inputs with their rules, and its results, which need valid inputs."""

import datetime
from dataclasses import dataclass, field
from fractions import Fraction

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.backends.excel.blocks import Block, Book, Role
from tariffdsl.backends.excel.bounds import Bounds, hidden_ceilings, input_bounds
from tariffdsl.backends.excel.dates import FIRST_DAY, from_digits, serial
from tariffdsl.backends.excel.editable import LiveModel
from tariffdsl.backends.excel.lowering import Lowering
from tariffdsl.backends.excel.merging import merge_blocks
from tariffdsl.backends.excel.splitting import split_formulas
from tariffdsl.backends.numpy.runtime.series import LAST_POSSIBLE_YEAR
from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.build import all_of, const, op
from tariffdsl.model.nodes import Node
from tariffdsl.model.notation import Notation
from tariffdsl.model.tariff import Input, nodes_of
from tariffdsl.verify.checks.specimen import Origin, Specimen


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
    book: Book
    valid: Block
    fields: list[Field] = field(default_factory=list)
    requirements: list[Block] = field(default_factory=list)
    # By the value's key, the shown ones first.
    results: dict[str, Block] = field(default_factory=dict)
    # The text of each alternative, by its name in the model.
    labels: dict[str, str] = field(default_factory=dict)


def assemble(live: LiveModel, specimen: Specimen) -> Assembly:
    return _Assembler(live, specimen).assembly()


class _Assembler:
    def __init__(self, live: LiveModel, specimen: Specimen) -> None:
        self.model, self.figures, self.specimen = live.model, live.figures, specimen
        self.ceilings = hidden_ceilings(self.model)
        self.book = Book(known=input_bounds(self.model, self.ceilings))
        self.lowering = Lowering(live, self.book)
        self.analysis = Analysis(self.model)

    def assembly(self) -> Assembly:
        model, book = self.model, self.book
        outputs = list(dict.fromkeys((*model.shown, *model.outputs)))
        contract = tuple(item for item in model.inputs if item.key not in self.figures)
        checked = set(self.analysis.reached(*nodes_of((contract, model.requirements))))
        needed = {*checked, *self.analysis.reached(*(n.Ref(key, ()) for key in outputs))}
        items = [item for item in model.inputs if item in contract or item.key in needed]
        cells = [self._cell(item) for item in items]
        valid = book.add("contract_is_valid", Role.RULE)
        assembly = Assembly(book, valid)
        assembly.labels = {canonical(text): text for item in reversed(items) for text in item.choices}
        assembly.fields = [self._field(item, cell) for item, cell in zip(items, cells, strict=True)]
        for requirement in model.requirements:
            assembly.requirements.append(rule := self._rule("requirement", requirement.condition))
            rule.description, rule.span = requirement.message, requirement.span
        rules = [*(entry.rule for entry in assembly.fields), *assembly.requirements]
        valid.body = all_of(rule.at() for rule in rules)
        values = {key: self.lowering.block_of(key) for key in outputs if key not in self.figures}
        self.lowering.finish()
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
            self.lowering.readings[item.key] = digits.at()
        return cell

    def _field(self, item: Input, cell: Block) -> Field:
        if item.default and self.specimen.origins.get(item.name, Origin.DEFAULT) is Origin.DEFAULT:
            cell.body = self._as_typed(item, item.default, cell)
        else:
            cell.body = _given(item, self.specimen.inputs[item.name])
        value = n.Ref(item.key, ())
        low, high = item.low, item.high
        if (ceiling := self.ceilings.get(item.key)) is not None:
            limit = const(Fraction(ceiling))
            high = limit if high is None or isinstance(high, n.Const) else op("min", high, limit)
        ranges = [op(sign, value, bound) for sign, bound in ((">=", low), ("<=", high)) if bound]
        rule = self._rule(f"{item.name}.is_valid", all_of(ranges), _well_formed(item))
        limits = (
            self._limit(item, cell, name, bound) for name, bound in (("lowest", low), ("highest", high))
        )
        return Field(item, cell, rule, self._allowed(item, low, high), *limits)

    def _rule(self, name: str, condition: Node, form: Node = n.ONE) -> Block:
        rule = self.book.add(name, Role.RULE)
        rule.body = op("holds", op("and", form, self.lowering.lowered(condition, rule)))
        return rule

    def _as_typed(self, item: Input, formula: Node, owner: Block) -> Node:
        """The formula as a user would type it: for a date, as one of Excel's."""
        if item.kind != "date":
            return self.lowering.lowered(formula, owner)
        if isinstance(formula, n.Const):
            day = from_digits(float(formula.value))
            return _given(item, day) if owner.role is Role.INPUT else const(serial(max(day, FIRST_DAY)))
        if isinstance(formula, n.Ref) and formula.name in self.lowering.readings:
            return formula
        return op("to_date", self.lowering.lowered(formula, owner))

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
            value.name += ".unchecked"
        result.role, result.gate = Role.RESULT, valid.at()
        if (
            result.last
            and Bounds(self.book.blocks, self.book.known).reach(result.last)[1] > LAST_POSSIBLE_YEAR
        ):
            result.gate = op("and", result.gate, op("<=", result.last, const(LAST_POSSIBLE_YEAR)))
        return result


def _given(item: Input, value: object) -> Node:
    if isinstance(value, datetime.date):
        if value < FIRST_DAY:
            remedy = f"Give {item.name} a date from {FIRST_DAY} on."
            raise error(f"{item.name} is {value}, which is before Excel's calendar begins", remedy)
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
        return op("and", form, op(">=", cell, const(serial(FIRST_DAY))))
    return op("and", form, op("=", cell, op("truncate", cell))) if item.is_whole else form


def _any_of(conditions: list[Node]) -> Node:
    half = len(conditions) // 2
    return op("or", _any_of(conditions[:half]), _any_of(conditions[half:])) if half else conditions[0]
