"""Parses a file line by line, and collects every syntax error."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lark import PostLex

from tariffdsl.base.cache_folder import trusted_cache_file
from tariffdsl.base.decoding import decode
from tariffdsl.base.diagnostics import Diagnostic, Source, Span, TariffError, error
from tariffdsl.base.files import GRAMMAR, TARIFFS, label
from tariffdsl.base.limits import MAX_NESTING, MAX_STATEMENT_WORDS, MAX_STATEMENTS
from tariffdsl.base.spelling import canonical
from tariffdsl.syntax import event_tree, mistakes, tree
from tariffdsl.syntax.builder import Builder, span_of
from tariffdsl.syntax.layout import logical_lines, margin_of

RESERVED = frozenset({"if", "then", "else", "and", "or", "not", "with", "in", "at", "on", "as"})
# Any other keyword came later, and must not change what a line meant before. This never grows.
FIRST_KEYWORDS = frozenset(
    "accept advance advise and arrears as at basis because benefits by check cites "  # noqa: SIM905
    "contract costs decrement else example expect extends flows for from if in library not "
    "of on or override premiums regardless remove require show solve table tariff then "
    "unless use waive warn with within year years ".split()
)
# In pasted text, a zero-width mark would indent its line, and an unusual line end would prolong a comment.
_INVISIBLE = str.maketrans("\x85\u2028\u2029", "\n\n\n", "\u200b\ufeff")
_ENTRY_RULES: dict[type[tree.Syntax], str] = {
    tree.Contract: "contract_entry",
    tree.Basis: "member",
    tree.Flows: "flow",
    tree.States: "transition",
    tree.Example: "expectation",
    event_tree.Event: "event_line",
    event_tree.While: "replacement",
}


@cache
def _lark() -> Lark:
    starts = ["statement", "expression", *_ENTRY_RULES.values()]
    grammar = GRAMMAR.read_text(encoding="utf-8")
    options = {"parser": "lalr", "lexer": "basic", "start": starts, "propagate_positions": True}
    stored = trusted_cache_file("grammar", "parser")
    try:
        # Lark rebuilds its stored tables if they are damaged, or the grammar or Lark has changed.
        return Lark(grammar, postlex=_Keep(), cache=str(stored) if stored else False, **options)
    except OSError:
        return Lark(grammar, postlex=_Keep(), **options)


class _Keep(PostLex):
    """The layout needs NEWLINE and the messages need STRAY, though no rule uses them."""

    always_accept = ("NEWLINE", "STRAY")

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


def source_of(content: bytes, path: Path) -> Source:
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    place = label(path) if path.is_relative_to(TARIFFS) else str(shown)
    return Source(place, label(path), decode(content, place).translate(_INVISIBLE), path.resolve())


def parse_file(source: Source, diagnostics: list[Diagnostic]) -> tree.File:
    """The statements that parse. The errors of the others are added to `diagnostics`."""
    file, problems = _parsed(source, source.text)
    diagnostics.extend(problems)
    if file is None:
        raise TariffError(diagnostics)
    return file


# A command may build several models from the same libraries. Sources compare without their text.
@lru_cache(maxsize=128)
def _parsed(source: Source, _text: str) -> tuple[tree.File | None, tuple[Diagnostic, ...]]:
    diagnostics: list[Diagnostic] = []
    statements: list[tree.Syntax] = []
    unparsed_names: set[str] = set()
    for head, *entries in blocks_of(source):
        statement, parsed = None, []
        for line in (head, *entries):
            try:
                if line is head:
                    statement = _parse_line(line, "statement", source)
                elif statement is not None:
                    parsed.append(_parse_line(line, _entry_rule(statement, line, source), source))
                else:
                    unparsed_names.update(canonical(token) for token in line)
            except TariffError as problem:
                diagnostics.extend(problem.diagnostics)
                unparsed_names.update(canonical(token) for token in line)
        if isinstance(statement, tree.Section):
            statement = replace(statement, entries=tuple(parsed))
        if statement is not None:
            statements.append(statement)
    if not statements or not isinstance(statements[0], tree.Header):
        if {"tariff", "library"}.isdisjoint(unparsed_names):
            span = statements[0].span if statements else Span(source, 1, 1, 0, 0)
            remedy = "Begin with: tariff NAME \"description\". 'tariffdsl new NAME' writes a starter."
            diagnostics.append(Diagnostic("the file does not begin with 'tariff' or 'library'", remedy, span))
        return None, tuple(diagnostics)
    file = tree.File(source, statements[0], tuple(statements[1:]), frozenset(unparsed_names))
    return file, tuple(diagnostics)


def parse_expression(source: Source, start: int, end: int) -> tree.Syntax:
    tokens = [token for token in _lark().lex(" " * start + source.text[start:end]) if token.type != "NEWLINE"]
    if not tokens:
        raise error("the formula is empty", "Write a number or a formula.", Span(source, 1, 1, 0, 0))
    return _parse_line(tokens, "expression", source)


def keywords(start: str | None = None) -> list[str]:
    """The words of the grammar, or only those with which the rule `start` can begin."""
    parser: Any = _lark().parse_interactive(start=start) if start else None
    terminals = (item for item in _lark().terminals if not parser or item.name in parser.choices())
    return sorted(item.pattern.value for item in terminals if item.pattern.value.isidentifier())


def blocks_of(source: Source) -> list[list[list[Token]]]:
    """Each statement with the lines indented below it."""
    tokens = list(_lark().lex(source.text))
    margin = margin_of(tokens)
    lines = logical_lines(tokens, margin)
    if len(lines) > MAX_STATEMENTS:
        message = f"the file has more than {MAX_STATEMENTS:,} statements and entries"
        remedy = "Check that this is a tariff. Keep long lists of rates in a table file."
        raise error(message, remedy, span_of(lines[MAX_STATEMENTS][0], source))
    blocks: list[list[list[Token]]] = []
    for line in lines:
        if not blocks or line[0].column == margin:
            blocks.append([])
        blocks[-1].append(line)
    return blocks


def _entry_rule(statement: tree.Syntax, line: list[Token], source: Source) -> str:
    if type(statement) not in _ENTRY_RULES:
        raise error(
            "this line is indented, but belongs to no section",
            "Start it at the left margin. To continue a formula, begin the line with an operator.",
            span_of(line[0], source),
        )
    return _ENTRY_RULES[type(statement)]


def _parse_line(line: list[Token], start: str, source: Source) -> tree.Syntax:
    if len(line) > MAX_STATEMENT_WORDS:
        message = f"this statement has more than {MAX_STATEMENT_WORDS:,} words and signs"
        raise error(message, "Split it into named values.", span_of(line[0], source))
    if later := _later_keywords() & {token.value for token in line}:
        with suppress(TariffError):
            return _parse_words(
                [x.update(type="NAME") if x.value in later else x for x in line], start, source
            )
    return _parse_words(line, start, source)


@cache
def _later_keywords() -> frozenset[str]:
    return frozenset(keywords()) - FIRST_KEYWORDS


def _parse_words(line: list[Token], start: str, source: Source) -> tree.Syntax:
    parser: Any = _lark().parse_interactive(start=start)  # Lark leaves its methods untyped.
    position = 0
    try:
        for position, token in enumerate(line):
            if _is_name(line, position, parser.choices(), start):
                token = token.update(type="NAME")
            parser.feed_token(token)
        position = len(line)
        parsed = parser.feed_eof(line[-1])
    except UnexpectedToken as problem:
        span = span_of(line[min(position, len(line) - 1)], source)
        if position < len(line) and line[position].value in RESERVED and _declares(line, position):
            raise error(f"'{span.text}' is a word of the language", "Choose another name.", span) from None
        raise mistakes.unexpected(line, position, problem.expected, start, span) from None
    if _depth(parsed) > MAX_NESTING:
        raise error(
            f"this formula is nested more than {MAX_NESTING} levels deep",
            "Split it into named values.",
            span_of(line[0], source),
        )
    built: tree.Syntax = Builder(source).build(parsed)
    return built


def _declares(line: list[Token], position: int) -> bool:
    return position + 1 < len(line) and line[position + 1].type in ("EQUAL", "LSQB", "AS", "COLON")


def _is_name(line: list[Token], position: int, accepted: Collection[str], start: str) -> bool:
    """Whether a keyword stands here as an ordinary name."""
    word = line[position].value
    if word == "at" and line[0].type == "USE":
        return True  # Austria's folder, as in at.law.
    if not word.isidentifier() or word in RESERVED or "NAME" not in accepted:
        return False
    if line[position].type not in accepted:
        return True
    if position == 1 and line[0].type == "OVERRIDE" and word in ("basis", "flows"):
        return line[2:3] in (["("], ["on"]) or _declares(line, position)
    is_heading = start == "statement" and line[1:2] == [":"] and word in FIRST_KEYWORDS
    return position == 0 and _declares(line, position) and not is_heading


def _depth(parsed: Tree[Token]) -> int:
    depths: dict[int, int] = {}
    for subtree in parsed.iter_subtrees():
        depths[id(subtree)] = 1 + max((depths.get(id(child), 0) for child in subtree.children), default=0)
    return depths[id(parsed)]
