"""Lays formulas out in MathML.

Browsers do not break a MathML line. So a formula is a row of pieces, each a <math> element of its own, with
breaks between them. Widths are estimated, in em: what would not fit on A4 takes a form that can break.
"""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from markupsafe import Markup, escape

_WIDEST_PIECE = 33.0
_KEPT_TOGETHER = 15.0
_PRODUCT_KEPT = 24.0
_MOST_ROWS = 24
_LETTER = 0.58
_SCRIPT_SIZE = 0.72
_LONGEST_WORD = 36


class Level(IntEnum):
    """How tightly a formula binds."""

    LOOSE = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    # Anything that a further power or index would make ambiguous.
    STACKED = 7
    ATOM = 8


_OPERATORS = {
    "or": ("∨", Level.OR),
    "and": ("∧", Level.AND),
    **{name: (sign, Level.COMPARISON) for name, sign in {"<=": "≤", ">=": "≥", "<>": "≠"}.items()},
    **{name: (name, Level.COMPARISON) for name in "=<>"},
    "+": ("+", Level.SUM),
    "-": ("−", Level.SUM),
    "*": ("·", Level.PRODUCT),
}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}


class Piece(NamedTuple):
    markup: str
    width: float


@dataclass(frozen=True)
class Box:
    pieces: tuple[Piece, ...]
    level: Level = Level.ATOM
    is_tall: bool = False

    @property
    def width(self) -> float:
        return sum(piece.width for piece in self.pieces)

    @property
    def element(self) -> str:
        return f"<mrow>{''.join(piece.markup for piece in self.pieces)}</mrow>"

    def __html__(self) -> Markup:
        elements = (f'<math displaystyle="true">{piece.markup}</math>' for piece in self.pieces)
        return Markup("<wbr>".join(elements))


def _box(markup: str, width: float, level: Level = Level.ATOM, is_tall: bool = False) -> Box:
    return Box((Piece(markup, width),), level, is_tall)


def _token(tag: str, content: str, attributes: str = "") -> Box:
    parts = textwrap.wrap(content, _LONGEST_WORD, drop_whitespace=False)
    kept = (part.replace(" ", "\u00a0") for part in parts)
    return Box(tuple(Piece(f"<{tag}{attributes}>{escape(x)}</{tag}>", _LETTER * len(x)) for x in kept))


def name(spelling: str) -> Box:
    """A single letter in italics, a word upright."""
    if len(spelling) > 1:
        return label(spelling)
    return _token("mi", spelling, "" if spelling.isascii() or spelling >= "α" else ' class="accented"')


def label(word: str) -> Box:
    return _token("mi", word, ' class="word"' + ' mathvariant="normal"' * (len(word) == 1))


def number(digits: str) -> Box:
    return _token("mn", digits)


def text(words: str) -> Box:
    return _token("mtext", words)


def sign(character: str, space: float = 0.0) -> Box:
    attributes = f'lspace="{space:g}em" rspace="{space:g}em" stretchy="false"'
    return _box(f"<mo {attributes}>{escape(character)}</mo>", 0.8 + 2 * space if space else 0.45)


def gap(width: float) -> Box:
    return _box(f'<mspace width="{width:g}em"></mspace>', width)


def row(*parts: Box, level: Level = Level.ATOM) -> Box:
    """Side by side, with no new place to break if that can be helped."""
    pieces: list[Piece] = []
    for part in parts:
        for position, piece in enumerate(part.pieces):
            if pieces and position == 0 and pieces[-1].width + piece.width <= _WIDEST_PIECE:
                before = pieces.pop()
                piece = Piece(before.markup + piece.markup, before.width + piece.width)
            pieces.append(piece)
    return Box(tuple(pieces), level, any(part.is_tall for part in parts))


def flowing(*parts: Box, level: Level = Level.LOOSE) -> Box:
    """Side by side, with a place to break before each part. A sum breaks sooner than a product."""
    if sum(part.width for part in parts) <= (_PRODUCT_KEPT if level == Level.PRODUCT else _KEPT_TOGETHER):
        return row(*parts, level=level)
    pieces = tuple(piece for part in parts for piece in part.pieces)
    return Box(pieces, level, any(part.is_tall for part in parts))


def listed(items: Sequence[Box], separator: str) -> Box:
    return flowing(*(row(item, sign(separator), gap(0.3)) for item in items[:-1]), *items[-1:])


def fenced(inner: Box, fences: str = "()") -> Box:
    if inner.is_tall and inner.width + 2 <= _WIDEST_PIECE:
        left, right = (f'<mo lspace="0" rspace="0" stretchy="true" symmetric="true">{f}</mo>' for f in fences)
        return _box(f"<mrow>{left}{inner.element}{right}</mrow>", inner.width + 1.6, is_tall=True)
    return row(sign(fences[0]), inner, sign(fences[1]))


def at_least(level: int, operand: Box) -> Box:
    return operand if operand.level >= level else fenced(operand)


def infix(operator: str, left: Box, right: Box) -> Box:
    if operator == "/":
        return _fraction(left, right)
    if operator == "^":
        return _power(left, right)
    character, level = _OPERATORS[operator]
    # "and" inside "or" gets brackets too: not every reader knows which binds tighter.
    tighter = Level.NOT if level <= Level.AND else level + (level == Level.COMPARISON)
    left = left if left.level == level != Level.COMPARISON else at_least(tighter, left)
    is_signed = level == Level.SUM and right.element.startswith(_NEGATIVE)
    right = at_least(tighter + (operator == "-" or is_signed), right)
    return flowing(left, row(sign(character, 0.14 if operator == "*" else 0.24), right), level=level)


def relation(first: Box, *others: Box | str) -> Box:
    """A chain such as a ≤ b < c, from its sides and the signs between them."""
    links = []
    for operator, side in zip(others[::2], others[1::2], strict=True):
        assert isinstance(operator, str) and isinstance(side, Box)
        character = _OPERATORS[operator][0] if operator in _OPERATORS else operator
        links.append(row(sign(character, 0.28), side))
    return flowing(first, *links, level=Level.COMPARISON)


def enclosed(side: Box) -> Box:
    """The right side of a definition. A condition gets brackets, lest a = b = c be read as a chain."""
    return fenced(side) if Level.OR <= side.level <= Level.COMPARISON else side


def continued(side: Box) -> Box:
    """A further line of a definition."""
    return row(gap(1.5), sign("=", 0.28), side)


def negative(operand: Box) -> Box:
    return row(sign("−"), at_least(Level.PRODUCT, operand), level=Level.SUM)


_NEGATIVE = "<mrow>" + sign("−").pieces[0].markup


def negation(operand: Box) -> Box:
    return row(sign("¬"), at_least(Level.STACKED, operand), level=Level.NOT)


def call(function: Box, arguments: Sequence[Box], separator: str) -> Box:
    return row(function, fenced(listed(arguments, separator)), level=Level.STACKED)


def standard_function(function: str, arguments: Sequence[Box], separator: str) -> Box:
    if function in _FENCES and len(arguments) == 1:
        return fenced(arguments[0], _FENCES[function])
    if function == "sqrt" and len(arguments) == 1 and (width := arguments[0].width + 1.2) <= _WIDEST_PIECE:
        return _box(f"<msqrt>{arguments[0].element}</msqrt>", width, Level.STACKED, True)
    return call(text("ln" if function == "log" else function), arguments, separator)


def scripted(base: Box, sub: Box | None = None, sup: Box | None = None, before: Box | None = None) -> Box:
    """`before` is the index at the lower left."""
    if not (sub or sup or before):
        return base
    sub_width, sup_width, before_width = (_SCRIPT_SIZE * x.width if x else 0 for x in (sub, sup, before))
    width = before_width + base.width + max(sub_width, sup_width)
    if width > _WIDEST_PIECE:
        marked = (("", before), ("", base), ("_", sub), ("^", sup))
        parts = (x if x is base else row(text(mark), fenced(x, "[]")) for mark, x in marked if x)
        return flowing(*parts, level=Level.STACKED)
    if before:  # Chromium makes <mmultiscripts> too wide.
        markup = f"<mrow><msub><mrow></mrow>{before.element}</msub>{scripted(base, sub, sup).element}</mrow>"
        return _box(markup, width, Level.STACKED, base.is_tall)
    tag = "msubsup" if sub and sup else "msub" if sub else "msup"
    markup = "".join(x.element for x in (base, sub, sup) if x)
    return _box(f"<{tag}>{markup}</{tag}>", width, Level.STACKED, base.is_tall)


def _power(base: Box, exponent: Box) -> Box:
    return scripted(at_least(Level.ATOM, base), sup=exponent)


def angle(duration: Box) -> Box:
    """The actuarial angle. Chromium has no <menclose>, so the style sheet draws it."""
    return _box(f'<mrow class="angle">{duration.element}</mrow>', duration.width + 0.4)


def indicator(condition: Box) -> Box:
    return scripted(_token("mn", "1", ' class="indicator"'), sub=fenced(condition, "{}"))


def evaluated_at(body: Box, bindings: Box) -> Box:
    """body│ with the bindings at the foot of the bar, or after it if they are long."""
    body, bar = at_least(Level.STACKED, body), _box('<mo class="bar" stretchy="false">|</mo>', 0.8)
    if bindings.width * _SCRIPT_SIZE > _WIDEST_PIECE - 2:
        return flowing(body, row(bar, fenced(bindings, "[]")), level=Level.SUM)
    return replace(row(body, scripted(bar, sub=bindings)), level=Level.STACKED)


def over_range(operator: str, index: Box, first: Box, last: Box, term: Box) -> Box:
    """A sum, product, min, max, all or any. As a factor it gets brackets, which show where its term ends."""
    large = {"sum": "∑", "product": "∏"}.get(operator)
    head = f'<mo lspace="0" rspace="0" movablelimits="false">{large}</mo>' if large else ""
    below = relation(index, "=", first) if large else relation(first, "<=", index, "<=", last)
    width = max(2.0, _SCRIPT_SIZE * max(below.width, last.width))
    word = {"all": "∀", "any": "∃"}.get(operator, operator)
    if width > _KEPT_TOGETHER + 5:
        symbol = row(text(large or word), fenced(relation(first, "<=", index, "<=", last), "[]"))
    elif large:
        symbol = _box(f"<munderover>{head}{below.element}{last.element}</munderover>", width, is_tall=True)
    else:
        symbol = _box(f"<munder>{text(word).element}{below.element}</munder>", width, is_tall=True)
    level = Level.LOOSE if operator in ("all", "any") else Level.SUM
    return row(symbol, gap(0.2), at_least(Level.PRODUCT, term), level=level)


def _fraction(numerator: Box, denominator: Box) -> Box:
    above, below = (_wrapped(part, _WIDEST_PIECE - 1) for part in (numerator, denominator))
    if above and below:
        width = max(above.width, below.width) + 0.4
        return _box(f"<mfrac>{above.markup}{below.markup}</mfrac>", width, Level.STACKED, True)
    divisor = row(sign("/", 0.14), at_least(Level.STACKED, denominator))
    return flowing(at_least(Level.PRODUCT, numerator), divisor, level=Level.SUM)


def cases(branches: Sequence[tuple[Box, Box]]) -> Box:
    """Each value with its condition in words."""
    room = _WIDEST_PIECE - 2.5
    widest_value, widest_condition = (
        max(box.width for box in column) for column in zip(*branches, strict=True)
    )
    beside = min(widest_condition, max(room / 2.5, room - widest_value))
    columns = [(_wrapped(value, room - beside), _wrapped(when, beside)) for value, when in branches]
    rows = [[value, when] for value, when in columns if value and when]
    if len(rows) < len(branches):  # Too wide for two columns: each condition stands below its value.
        stacked = [(_wrapped(value, room), _wrapped(row(gap(2), when), room)) for value, when in branches]
        rows = [[cell] for cells in stacked if all(cells) for cell in cells if cell]
        rows = rows if len(rows) == 2 * len(branches) else []
    if len(rows) < len(branches) or len(rows) > _MOST_ROWS:
        return fenced(listed([flowing(row(value, gap(0.5)), when) for value, when in branches], ";"), "{}")
    width = sum(max(cell.width for cell in column) for column in zip(*rows, strict=True)) + 2.5
    brace = '<mo lspace="0" rspace="0.2em" stretchy="true" symmetric="true">{</mo>'
    return _box(f"<mrow>{brace}{_table(rows, 'cases')}</mrow>", width, Level.LOOSE, True)


def _wrapped(box: Box, room: float) -> Piece | None:
    """The box on as many lines as it needs, or None if it cannot be made to fit."""
    if box.width <= room:
        return Piece(box.element, box.width)
    lines: list[Piece] = []
    for piece in box.pieces:
        if lines and lines[-1].width + piece.width <= room:
            lines[-1] = Piece(lines[-1].markup + piece.markup, lines[-1].width + piece.width)
        else:
            lines.append(piece)
    width = max(line.width for line in lines)
    if width > room or len(lines) > _MOST_ROWS // 3:
        return None
    return Piece(_table([[line] for line in lines], "lines"), width)


def _table(rows: Iterable[Iterable[Piece]], kind: str) -> str:
    cells = ("".join(f"<mtd>{cell.markup}</mtd>" for cell in cells) for cells in rows)
    return f'<mtable class="{kind}" displaystyle="true">{"".join(f"<mtr>{x}</mtr>" for x in cells)}</mtable>'
