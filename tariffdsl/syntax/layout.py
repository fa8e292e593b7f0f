"""Groups tokens into logical lines."""

from collections.abc import Sequence

from lark import Token

_OPERATORS = {"PLUS", "MINUS", "TIMES", "DIVIDED", "POWER", "AND", "OR", "THEN", "ELSE", "WITH", "EQUAL"}
_COMPARATORS = {"<", ">", "<=", ">=", "<>", "!=", "≤", "≥", "≠"}
_AWAITS_MORE = _OPERATORS | {"COMMA", "COLON", "IF", "NOT"}
_CONTINUES = _OPERATORS | {"STRING", "IN", "AT", "ON", "REGARDLESS"}
_CLAUSES = {"FOR", "UNLESS", "ACCEPT", "ADVISE", "CITES", "BECAUSE"}


def margin_of(tokens: Sequence[Token]) -> int:
    """The column of unindented lines. It is not 1 in a tariff that was copied from an indented page."""
    return min((token.column or 1 for token in tokens if token.type != "NEWLINE"), default=1)


def logical_lines(tokens: Sequence[Token], margin: int) -> list[list[Token]]:
    """A line continues the one above if it is indented and either of them is incomplete alone.

    The depth of indentation has no meaning, so tabs and spaces may be mixed.
    """
    lines: list[list[Token]] = []
    open_brackets = 0
    at_line_start = True
    for token in tokens:
        if token.type == "NEWLINE":
            at_line_start = True
            continue
        if at_line_start and not (lines and _continues(lines[-1], token, open_brackets, margin)):
            lines.append([])
            open_brackets = 0
        at_line_start = False
        lines[-1].append(token)
        open_brackets += (token.type in ("LPAR", "LSQB")) - (token.type in ("RPAR", "RSQB"))
    return lines


def _continues(line: list[Token], token: Token, open_brackets: int, margin: int) -> bool:
    previous = line[-1]
    if token.column == margin:
        return open_brackets > 0 and token.type in ("RPAR", "RSQB")
    return (
        open_brackets > 0
        or previous.type in _AWAITS_MORE
        or token.type in _CONTINUES
        or (token.type in _CLAUSES and line[0].column == margin)
        or not _COMPARATORS.isdisjoint((previous.value, token.value))
    )
