"""The sheets that hold single values: the contract with its results, the bases, and the rest."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from xlsxwriter.utility import xl_range, xl_range_abs

from tariffdsl.backends.excel.assembly import Field
from tariffdsl.backends.excel.blocks import Block, Role
from tariffdsl.backends.excel.dates import BARE_YEARS
from tariffdsl.backends.excel.layout import absolute
from tariffdsl.backends.excel.sheet_writer import Pages, shortened
from tariffdsl.backends.excel.styles import number_format
from tariffdsl.base.spelling import canonical
from tariffdsl.model import nodes as n
from tariffdsl.model.tariff import Model

CONTRACT = "Contract"
_WIDTHS = (34, 18, 9, 9, 56, 44, 10)
_HEADS = ("Name", "Value", "Unit", "Symbol", "Description")
_NAMED_UNITS = ("money", "rate", "years", "months", "date", "choice")
_VALUE, _CHECK, _LIST = 1, 6, 8
# Excel's limit for the message of a validation.
_LONGEST_MESSAGE = 255
_INVALID = "The contract is not valid: see the checks marked 'not met' here and under Bases."
_FAILING = "Some results cannot be calculated for this contract. An age may lie beyond a table."
_FINE = "The contract is valid."


class _Form:
    """A sheet that is filled from the top, a value to a row."""

    def __init__(self, pages: Pages, name: str, title: str, note: str) -> None:
        self.pages, self.name, self.names = pages, name, pages.layout.names
        self.sheet, self.row = pages.sheet(name, _WIDTHS), 2
        pages.texts(self.sheet, 0, 0, [title], "title")
        pages.texts(self.sheet, 1, 0, [note], "note")

    def section(self, title: str, *last_heads: str) -> None:
        for offset, texts, style in ((1, [title], "section"), (2, [*_HEADS, *last_heads], "head")):
            self.pages.texts(
                self.sheet, self.row + offset, 0, [*texts, *[""] * (len(_WIDTHS) - len(texts))], style
            )
        self.sheet.write_string(self.row + 2, _VALUE, _HEADS[_VALUE], self.pages.style("column"))
        self.sheet.write_string(self.row + 2, 2, _HEADS[2], self.pages.style("head", align="center"))
        if len(last_heads) > 1:
            self.sheet.write_string(self.row + 2, _CHECK, last_heads[1], self.pages.style("column"))
        self.row += 3

    def line(self, block: Block, symbol: str = "", remark: str | None = None, style: str = "plain") -> None:
        """Labels the row, and moves on to the next."""
        source = block.span.label if block.span else ""
        unit = block.unit.kind if block.unit.kind in _NAMED_UNITS else ""
        self.pages.texts(self.sheet, self.row, 0, [self.names[block]], style)
        self.sheet.write_string(self.row, 2, unit, self.pages.style("note", align="center"))
        self.pages.texts(self.sheet, self.row, 3, [symbol, block.description])
        self.pages.texts(self.sheet, self.row, 5, [source if remark is None else remark], "note")
        self.row += 1

    def value(self, block: Block, column: int = _VALUE, style: str = "plain") -> None:
        look = self.pages.style(style, number_format(block), "right")
        if block.parameters:
            where = f"see {self.pages.layout.panel_of[block].sheet}"
            self.sheet.write_string(self.row, column, where, self.pages.style("note", align="right"))
            return
        if style == "entry" and isinstance(block.body, n.Const):
            self.sheet.write_number(self.row, column, float(block.body.value), look)
        elif style == "entry" and isinstance(block.body, n.Label):
            self.sheet.write_string(
                self.row, column, self.pages.layout.assembly.labels[block.body.name], look
            )
        elif block in self.pages.layout.used:
            self.pages.formula(self.sheet, self.row, column, (block, ()), look)
        else:
            return
        self.define(block, column)

    def define(self, block: Block, column: int = _VALUE) -> None:
        self.pages.workbook.define_name(self.names[block], absolute(self.name, column, self.row))

    def entry(self, field: Field, remark: str) -> None:
        self.value(field.cell, style="entry")
        self.value(field.rule, _CHECK)
        rule, item = validation(self.pages, field), field.item
        if item.choices or item.listed:
            # In cells, since German Excel would read 1.5 or wahr in a typed list by its own rules.
            labels = self.pages.layout.assembly.labels
            self.sheet.write_row(self.row, _LIST, [float(number) for number in item.listed])
            self.pages.texts(self.sheet, self.row, _LIST, [labels[canonical(text)] for text in item.choices])
            last = _LIST + len(item.choices or item.listed) - 1
            self.sheet.set_column(_LIST, last, _WIDTHS[_VALUE], options={"hidden": True})
            rule |= {"validate": "list", "value": f"={xl_range_abs(self.row, _LIST, self.row, last)}"}
        if not item.series:
            self.sheet.data_validation(self.row, _VALUE, self.row, _VALUE, rule)
        self.line(field.cell, item.symbol, remark)


def validation(pages: Pages, field: Field) -> dict[str, Any]:
    def limit(node: n.Node | None) -> float | str | None:
        if isinstance(node, n.Ref) and pages.layout.grid.variants[node.name]:
            return f"={pages.layout.names[pages.layout.assembly.book.blocks[node.name]]}"
        return float(node.value) if isinstance(node, n.Const) else None

    item, low, high = field.item, limit(field.low), limit(field.high)
    if item.kind == "date" and not isinstance(low, str):
        low = max(low or 0, BARE_YEARS.stop)
    return {
        "validate": "date" if item.kind == "date" else "integer" if item.is_whole else "decimal",
        "value": -1e15 if low is None else low,
        **({"criteria": ">="} if high is None else {"criteria": "between", "maximum": high}),
        "ignore_blank": bool(item.series),
        "error_message": shortened(f"Allowed: {field.allowed}", _LONGEST_MESSAGE),
    }


def write_contract(pages: Pages, model: Model, obstacles: Mapping[Block, str]) -> None:
    assembly = pages.layout.assembly
    note = f"Tariff {model.name}. Change the yellow cells; everything else is a formula."
    form = _Form(pages, CONTRACT, model.description or model.name, note)
    form.row += 1
    form.section("Inputs", "Allowed", "Check")
    for field in assembly.fields:
        if field.cell.role is Role.INPUT:
            form.entry(field, field.allowed)
    for rule in assembly.requirements:
        form.value(rule, _CHECK)
        form.line(rule, style="note")
    form.value(assembly.valid, _CHECK)
    pages.texts(form.sheet, form.row, 0, [pages.layout.names[assembly.valid]], "note")
    form.row += 1
    first_result = form.row
    single = {key: block for key, block in assembly.results.items() if not block.parameters}
    for is_shown, group in groupby(single, lambda key: key in model.shown):
        form.section("Results" if is_shown else "Further results", "Source")
        style = "strong" if is_shown else "plain"
        for key in group:
            if reason := obstacles.get(block := single[key]):
                pages.texts(form.sheet, form.row, _VALUE, [reason], "alarm")
                pages.texts(form.sheet, form.row, 0, [form.names[block]], style)
                form.define(block)
                form.row += 1
            else:
                form.value(block, style=style)
                form.line(block, model.definitions[key].symbol, style=style)
    _write_status(form, first_result)


def _write_status(form: _Form, first_result: int) -> None:
    layout = form.pages.layout
    valid = layout.assembly.valid
    if valid not in layout.used:
        return
    results = [block for block in layout.used if block.role is Role.RESULT]
    ranges = [f"B{first_result + 1}:B{form.row + 1}"]
    for panel in layout.panels:
        if shown := sum(block in results for block in panel.blocks):
            ranges.append(
                f"{panel.sheet}!{xl_range(panel.origin, 1, panel.origin + panel.rows.stop - 1, shown)}"
            )
    errors = "+".join(f"SUMPRODUCT(--ISERROR({cells}))" for cells in ranges)
    formula = f'=IF({layout.names[valid]},IF({errors}>0,"{_FAILING}","{_FINE}"),"{_INVALID}")'
    fails = any(None in layout.grid.values[block.key].values() for block in results)
    form.sheet.write_formula(2, 0, formula, form.pages.style("note"), _FAILING if fails else _FINE)
    alarm = {"type": "cell", "criteria": "!=", "value": f'"{_FINE}"', "format": form.pages.style("alarm")}
    form.sheet.conditional_format(2, 0, 2, 0, alarm)


def write_bases(pages: Pages, members: Sequence[str]) -> None:
    """`members` has the names of the bases' members in the tariff's order."""
    layout, order = pages.layout, {name: at for at, name in enumerate(members)}
    fields = {field.cell: field for field in layout.assembly.fields if field.cell.role is Role.FIGURE}
    listed = [
        block
        for block in layout.used
        if block in fields or (block.role is Role.MEMBER and block.name in order)
    ]
    if not listed:
        return
    form = _Form(pages, "Bases", "Bases (Rechnungsgrundlagen)", "The yellow cells can be changed.")
    groups: dict[str, list[Block]] = {}
    for block in sorted(listed, key=lambda block: order.get(block.name, len(order))):
        title = f"Basis {block.name.rpartition('.')[0]}" if block.name in order else "Other figures"
        groups.setdefault(title, []).append(block)
    for title, blocks in groups.items():
        form.section(title, "In the tariff", "Check")
        for block in blocks:
            if block in fields:
                form.entry(fields[block], written(block))
                continue
            form.value(block)
            form.line(block, remark=written(block))


def write_values(pages: Pages, members: Sequence[str]) -> None:
    """The single values that the other sheets have no place for."""
    blocks = [
        block
        for block in pages.layout.used
        if not block.parameters
        and (
            block.role in (Role.VALUE, Role.STEP) or (block.role is Role.MEMBER and block.name not in members)
        )
    ]
    if blocks:
        form = _Form(pages, "Values", "Intermediate values", "A value that cannot be calculated stays empty.")
        form.section("Per contract", "Source")
        for block in blocks:
            form.value(block)
            form.line(block)


def written(block: Block) -> str:
    """The formula as it stands in the tariff, on one line."""
    text = block.span.text.removesuffix(f'"{block.description}"') if block.span else ""
    return " ".join(text.split())
