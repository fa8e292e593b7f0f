"""Lines up the parts of neighbouring lines."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from lark import Token

from tariffdsl.syntax import event_tree, tree

_WIDE_GAP = 3
# A longer line would push the next column of its neighbours off the screen.
_WIDEST_ALIGNED = 90


class Column(IntEnum):
    NAME = 0
    SYMBOL = 1
    FORMULA = 2
    AMOUNT = 3
    TIMING = 4
    ADVICE = 5
    DESCRIPTION = 6


_WIDELY_SET = (Column.AMOUNT, Column.TIMING, Column.DESCRIPTION)
_DESCRIBED = (tree.Declaration, tree.Require, tree.Expectation, tree.Solve, tree.Transition)


@dataclass
class Row:
    """A line of the file. Without cells it is blank or holds only a comment."""

    indent: int = 0
    cells: dict[Column, str] = field(default_factory=dict)
    comment: str = ""
    text: str = ""


def column_starts(tokens: list[Token], statement: tree.Syntax) -> dict[int, Column]:
    """The column that begins at each of these positions among the tokens."""
    types, last = [token.type for token in tokens], len(tokens) - 1
    starts: dict[int, Column] = {}

    def position_after(offset: int) -> int:
        return next(at for at, token in enumerate(tokens) if (token.start_pos or 0) >= offset)

    def last_before(kind: str, part: tree.Syntax) -> int:
        return max(at for at in range(position_after(part.span.start)) if types[at] == kind)

    match statement:
        case tree.Input(type=input_type):
            starts[last_before("COLON", input_type)] = Column.FORMULA
        case tree.Definition(formula=formula) | tree.Function(formula=formula) | tree.Member(formula=formula):
            starts[last_before("EQUAL", formula)] = Column.FORMULA
        case event_tree.Replacement(formula=formula):
            starts[last_before("EQUAL", formula)] = Column.FORMULA
        case event_tree.Becomes():
            starts[1] = Column.FORMULA
        case tree.Expectation(expected=expected):
            starts[last_before("EQUAL", expected)] = Column.FORMULA
        case tree.Flow(name=name, symbol=symbol, payment=payment):
            starts[position_after((symbol or name).span.end)] = Column.AMOUNT
            starts[position_after(payment.timing.span.start)] = Column.TIMING
        case tree.Transition(source=source, target=target):
            starts[position_after(source.span.end)] = Column.SYMBOL
            starts[position_after(target.span.end)] = Column.TIMING
    if isinstance(statement, tree.Input | tree.Definition) and statement.symbol:
        starts[last_before("AS", statement.symbol)] = Column.SYMBOL
    if isinstance(statement, tree.Expect):
        starts[last] = Column.ADVICE
    elif types[last] == "STRING" and (isinstance(statement, _DESCRIBED) or is_bare_heading(statement)):
        starts[last] = Column.DESCRIPTION
    return starts


def is_bare_heading(statement: tree.Syntax) -> bool:
    """A basis or group without entries reads like a definition."""
    return isinstance(statement, tree.Basis | tree.Flows) and not statement.entries


def align(rows: Sequence[Row]) -> None:
    """Joins the cells of each row into its text, with each column starting at one place."""
    for row in rows:
        row.text = " " * row.indent + row.cells[Column.NAME]
    for column in list(Column)[1:]:
        having = [row for row in rows if column in row.cells]
        edge, gap = _edge(having), _WIDE_GAP if column in _WIDELY_SET else 1
        for row in having:
            row.text = _padded(row.text, edge, gap) + row.cells[column]


def add_comments(rows: Sequence[Row]) -> None:
    """Appends the comments to the texts, lined up."""
    commented = [row for row in rows if row.cells and row.comment]
    edge = _edge(commented)
    for row in commented:
        row.text = _padded(row.text, edge, _WIDE_GAP) + row.comment


def _edge(rows: Sequence[Row]) -> int:
    return max((width for row in rows if (width := _width(row.text)) <= _WIDEST_ALIGNED), default=0)


def _padded(text: str, edge: int, gap: int) -> str:
    return text + " " * (max(0, edge - _width(text)) + gap)


def _width(text: str) -> int:
    return sum(not unicodedata.combining(character) for character in text)
