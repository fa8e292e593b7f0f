"""Prints formulas in Excel's language, with only functions that Excel has had since 2007."""

from collections.abc import Callable
from enum import Enum, auto
from fractions import Fraction
from functools import cache

from xlsxwriter.utility import xl_col_to_name

from tariffdsl.backends.excel.blocks import TESTS, Block, Empty, Fold, Slice, is_static
from tariffdsl.backends.excel.evaluation import Position, index_function
from tariffdsl.backends.excel.layout import Layout
from tariffdsl.backends.excel.needed_cells import Rows, Variant
from tariffdsl.backends.excel.splitting import is_text
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, add, const
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import substitute

_ERROR = "NA()"
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_CONDITIONS = {*COMPARISONS, "and", "or", "not", *TESTS, "same"}
# Rounding first to nine more places forgives floating-point noise, as the language does.
_CALLS = {
    "abs": "ABS({})",
    "exp": "EXP({})",
    "log": "LN({})",
    "sqrt": "SQRT({})",
    "arctan": "ATAN({})",
    "sign": "SIGN({})",
    "truncate": "INT({})",
    "floor": "INT(ROUND({},9))",
    "ceil": "(-INT(-ROUND({},9)))",
    "to_digits": "(YEAR({0})*10000+MONTH({0})*100+DAY({0}))",
    "to_date": "DATE(INT(({0})/10000),MOD(INT(({0})/100),100),MOD({0},100))",
}
_letters = cache(xl_col_to_name)


class _Text(Enum):
    """What the surrounding formula does with the empty text of a cell that has no value."""

    REFUSED = auto()
    # MAX would skip it, and a comparison would take it for larger than any number.
    UNNOTICED = auto()


class Printer:
    """Prints one variant of a block. What differs from cell to cell is left as holes in a template."""

    def __init__(self, layout: Layout, block: Block, variant: Variant) -> None:
        self._layout, self._block, self._variant = layout, block, variant
        self._panel = layout.panel_of.get(block)
        self._holes: list[Callable[[Position, list[str]], str]] = []
        self._filled: dict[object, str] = {}
        self._template = "=" + self._value(variant.formula, _Text.UNNOTICED)

    def formula(self, position: Position) -> str:
        texts: list[str] = []
        for hole in self._holes:
            texts.append(hole(position, texts))
        return self._template.format(*texts)

    def _hole(self, key: object, fill: Callable[[Position, list[str]], str]) -> str:
        if key not in self._filled:
            self._filled[key] = f"{{{len(self._holes)}}}"
            self._holes.append(fill)
        return self._filled[key]

    def _value(self, node: Node, text: _Text = _Text.REFUSED, level: int = _COMPARISON) -> str:
        printed, own_level = self._printed(node, text)
        return f"({printed})" if own_level < level else printed

    def _printed(self, node: Node, text: _Text) -> tuple[str, int]:
        match node:
            case n.Const(value):
                return _number(value)
            case n.Label(name):
                return f'"{self._layout.assembly.labels.get(name, name)}"', _ATOM
            case Empty():
                return '""', _ATOM
            case n.Var():
                return self._hole(node, self._index(node)), _ATOM
            case n.Ref() | n.Lookup() | Slice():
                read = self._read(node)
                if text is _Text.REFUSED or not self._may_be_empty(node):
                    return read, _ATOM
                if is_text(node, self._layout.assembly.book):
                    return f'IF({read}="",{_ERROR},{read})', _ATOM
                return f"{read}+0", _SUM
            case n.Op(operator, _) if operator in _CONDITIONS:
                return f"IF({self._condition(node)},1,0)", _ATOM
            case n.Op():
                return self._operation(node)
            case n.Cases(conditions, values, otherwise):
                branches = zip(conditions, values, strict=True)
                opened = [
                    f"IF({self._condition(test)},{self._value(value, text)}," for test, value in branches
                ]
                return "".join(opened) + self._value(otherwise, text) + ")" * len(opened), _ATOM
            case Fold("sum", _, term):
                return f"SUMPRODUCT({self._value(term, _Text.UNNOTICED)})", _ATOM
            case Fold(operation, count, term):
                cells = self._value(term)
                return f"IF(COUNT({cells})={self._value(count)},{operation.upper()}({cells}),{_ERROR})", _ATOM
        return _ERROR, _ATOM

    def _operation(self, node: n.Op) -> tuple[str, int]:
        operator, left, right = node.operator, node.operands[0], node.operands[-1]
        if level := _LEVELS.get(operator):
            return f"{self._value(left, level=level)}{operator}{self._value(right, level=level + 1)}", level
        match operator:
            case "neg":
                # Excel reads -a^2 as (-a)^2.
                return f"-{self._value(left, level=_ATOM)}", _SUM
            case "^":
                return f"{self._value(left, level=_ATOM)}^{self._value(right, level=_ATOM)}", _POWER
            case "min" | "max":
                listed = ",".join(self._value(operand, _Text.UNNOTICED) for operand in node.operands)
                return f"{operator.upper()}({listed})", _ATOM
            case "round":
                finer = self._value(add(right, const(9)))
                return f"ROUND(ROUND({self._value(left)},{finer}),{self._value(right)})", _ATOM
            case "quiet":
                return f'IFERROR({self._value(left)},"")', _ATOM
        return _CALLS[operator].format(self._value(left)), _ATOM

    def _condition(self, node: Node) -> str:
        match node:
            case n.Const(value):
                return "TRUE" if value else "FALSE"
            case n.Op("and" | "or" as operator, (left, right)):
                if self._fails_no_more(right, left):
                    return (
                        f"{operator.upper()}({','.join(map(self._condition, self._joined(node, operator)))})"
                    )
                # AND and OR would not spare the second condition.
                test, other = self._condition(left), self._condition(right)
                return f"IF({test},{other},FALSE)" if operator == "and" else f"IF({test},TRUE,{other})"
            case n.Op("not", (inner,)):
                return f"NOT({self._condition(inner)})"
            case n.Op("defined", (inner,)):
                return f"ISNUMBER({self._value(inner)})"
            case n.Op("blank", (inner,)):
                return f"ISBLANK({self._value(inner)})"
            case n.Op("holds", (inner,)):
                return f"IFERROR({self._condition(inner)},FALSE)"
            case n.Op(operator, operands) if operator in _CONDITIONS:
                left_text, right_text = (self._value(side, _Text.UNNOTICED, _SUM) for side in operands)
                if operator == "same" or self._compares_case(operands):
                    same = f"EXACT({left_text},{right_text})"
                    return f"NOT({same})" if operator == "<>" else same
                return f"{left_text}{operator}{right_text}"
        return self._value(node, _Text.UNNOTICED)

    def _fails_no_more(self, second: Node, first: Node) -> bool:
        """Whether the second condition can be an error only where the first is."""
        parts = [second]
        if all(isinstance(side, n.Op) and side.operator in COMPARISONS for side in (first, second)):
            parts = [operand for operand in second.children if operand not in first.children]
        return not any(map(self._layout.grid.may_fail, parts))

    def _joined(self, node: Node, operator: str) -> list[Node]:
        """The conditions of a chain that one call can test together."""
        match node:
            case n.Op(name, (left, right)) if name == operator and self._fails_no_more(right, left):
                return [*self._joined(left, operator), *self._joined(right, operator)]
        return [node]

    def _compares_case(self, operands: tuple[Node, ...]) -> bool:
        """Excel's = takes "a" for "A"."""
        assembly = self._layout.assembly
        clash = len({text.casefold() for text in assembly.labels.values()}) < len(assembly.labels)
        return clash and any(is_text(operand, assembly.book) for operand in operands)

    def _may_be_empty(self, read: n.Ref | n.Lookup | Slice) -> bool:
        if isinstance(read, n.Lookup):
            return None in read.table.values
        reader, target = self._block, self._variant.reads[read][0]
        if self._layout.grid.is_quiet(target):
            return True
        if target.first is None or isinstance(read, Slice):
            return target.first is not None
        passed = dict(zip(target.parameters, read.arguments, strict=True))
        years = [bound and substitute(bound, passed) for bound in (target.first, target.last)]
        return read.arguments[:1] != reader.parameters[:1] or years != [reader.first, reader.last]

    def _index(self, variable: n.Var) -> Callable[[Position, list[str]], str]:
        panel, block, at = self._panel, self._block, self._block.parameters.index(variable)
        assert panel is not None
        origin, head = panel.origin + 1, panel.head + at
        if at == 0:
            return lambda position, _: f"$A{origin + position[0]}"
        return lambda position, _: f"{_letters(panel.columns[block, position[1:]])}${head}"

    def _read(self, read: n.Ref | n.Lookup | Slice) -> str:
        if isinstance(read, n.Lookup):
            place = self._layout.tables[read.table]
            key = self._value(read.key, _Text.UNNOTICED)
            return f"INDEX({place.name},MATCH({key},{place.keys_name},0))"
        target, reach = self._variant.reads[read]
        if not target.parameters:
            return self._layout.names[target]
        ends = (read.start, read.end) if isinstance(read, Slice) else read.arguments[:1]
        panel = self._layout.panel_of.get(target)
        sheet = f"{panel.sheet}!" if panel and (self._panel and self._panel.sheet) != panel.sheet else ""
        origin = panel.origin + 1 if panel else 0
        picks = [self._pick(end, origin, sheet) for end in ends]

        def fill(position: Position, texts: list[str]) -> str:
            rows = reach(position)
            if panel is None or rows.first > rows.last:
                return "0" if rows.is_past_the_end else _ERROR
            column = _letters(panel.columns[target, rows.column])
            cells = [pick(position, texts, rows, column) for pick in picks]
            if _ERROR in cells:
                return _ERROR
            if len(cells) == 2 and not any("(" in cell for cell in cells):
                cells[1] = cells[1].removeprefix(sheet)
            return ":".join(cells)

        return self._hole(read, fill)

    def _pick(self, row: Node, origin: int, sheet: str) -> Callable[[Position, list[str], Rows, str], str]:
        """Prints one cell of a column. `origin` is the sheet's row for the number 0."""
        if is_static(row):
            number, anchor = index_function(row, self._block.parameters), "" if row.free else "$"

            def fixed(position: Position, _: list[str], rows: Rows, column: str) -> str:
                at = number(position)
                return f"{sheet}{column}{anchor}{origin + at}" if rows.first <= at <= rows.last else _ERROR

            return fixed
        template = self._value(row, _Text.UNNOTICED, _SUM)

        def chosen(_: Position, texts: list[str], rows: Rows, column: str) -> str:
            index = template.format(*texts) + (f"{1 - rows.first:+}" if rows.first != 1 else "")
            if rows.may_fall_short:
                # To INDEX, row 0 means the whole column.
                index = f"IF({index}>0,{index},{_ERROR})"
            return f"INDEX({sheet}{column}${origin + rows.first}:{column}${origin + rows.last},{index})"

        return chosen


def _number(value: Fraction) -> tuple[str, int]:
    """Excel reads 15 digits, so a third stays a quotient."""
    short = f"{float(value):.15G}"
    if Fraction(short) != value and max(abs(value.numerator), value.denominator) < 10**15:
        return f"{value.numerator}/{value.denominator}", _PRODUCT if value > 0 else _SUM
    return (short if Fraction(short) == value else f"{float(value):.17G}"), _ATOM if value >= 0 else _SUM
