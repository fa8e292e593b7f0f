"""The spaces within a statement or entry, and the indents of the lines that continue it."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise

from lark import Token

from tariffdsl.syntax import event_tree, tree

INDENT = 2
_OPENING, _CLOSING = ("LPAR", "LSQB"), ("RPAR", "RSQB")
_TIGHT = (".", "..", "^", "**")
_CLAUSES = ("FOR", "UNLESS", "ACCEPT", "ADVISE", "CITES", "BECAUSE", "STRING")
_COMPARATORS = ("=", "<", ">", "<=", ">=", "<>", "!=", "≤", "≥", "≠")


def with_roles(tokens: list[Token], statement: tree.Syntax) -> list[Token]:
    """A keyword that stands as a name gets the type NAME, and a leading + or - the type SIGN."""
    nodes = list(statement.walk())
    roles = {node.span.start: "NAME" for node in nodes if isinstance(node, tree.Word)}
    roles |= {node.span.start: "SIGN" for node in nodes if isinstance(node, tree.Unary)}
    return [
        token if token.type == "NOT" else token.update(type=roles.get(token.start_pos or 0, token.type))
        for token in tokens
    ]


def spaced(tokens: list[Token], statement: tree.Syntax) -> list[str]:
    """Each token with the space that goes before it."""
    declares_type = isinstance(statement, tree.Input | tree.Expect) or (
        isinstance(statement, tree.Definition) and bool(statement.unit or statement.kind)
    )
    depths = accumulate((token.type in _OPENING) - (token.type in _CLOSING) for token in tokens)
    colons = (
        token for token, depth in zip(tokens, depths, strict=True) if token.type == "COLON" and not depth
    )
    type_colon = next(colons, None) if declares_type else None
    parameters = statement.parameters if isinstance(statement, event_tree.Event) else ()
    typed = {parameter.name.span.start for parameter in parameters}
    return [
        tokens[0].value,
        *(
            " " * (token is type_colon or before.start_pos in typed or _is_apart(before, token)) + token
            for before, token in pairwise(tokens)
        ),
    ]


def _is_apart(before: Token, token: Token) -> bool:
    if before.type in (*_OPENING, "SIGN") or before.value in _TIGHT:
        return False
    if token.type in _OPENING:
        return before.type not in ("NAME", *_CLOSING)
    return token.value not in (*_TIGHT, ")", "]", ",", ":", "%", "‰")


@dataclass
class _Bracket:
    """The indents of the line that closes a bracket, of lines inside it, and of each unfinished `if`."""

    closing: int
    inside: int
    choices: list[int] = field(default_factory=list)


def line_indents(tokens: list[Token], first: int, hanging: int) -> dict[int, int]:
    """The indent of each line by its number. Lines after the `first` go to `hanging` or deeper."""
    indents = {tokens[0].line or 0: first}
    brackets, indent = [_Bracket(first, hanging)], first
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        bracket = brackets[-1]
        ends_line = following is None or following.line != token.line
        is_branch = token.type in ("THEN", "ELSE") and following != ":" and bool(bracket.choices)
        if is_branch:
            bracket.inside = bracket.choices.pop() if token.type == "ELSE" else bracket.choices[-1]
        elif token.type in _CLAUSES and len(brackets) == 1:
            bracket.inside = hanging
        if token.line not in indents:
            indent = bracket.closing if token.type in _CLOSING else bracket.inside
            if token.value in _COMPARATORS and len(indents) > 1:
                indent += INDENT
            indents[token.line or 0] = indent
        if is_branch and ends_line:
            bracket.inside += INDENT
        elif token.type == "IF":
            bracket.choices.append(bracket.inside)
        elif token.type in _OPENING:
            # Arguments that begin on the bracket's line stand deeper than the rest of the formula.
            brackets.append(_Bracket(indent, (indent if ends_line else max(indent, hanging)) + INDENT))
        elif token.type in _CLOSING:
            brackets.pop()
    return indents
