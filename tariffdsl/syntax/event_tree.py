"""The part of the syntax tree that says what can happen to a contract, and how it is built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lark import Token

from tariffdsl.base.diagnostics import Span, error
from tariffdsl.syntax import literals, tree

EVERY_CHANGE, EVERY_NEW_SLICE = "every change", "every new slice"
_EFFECTS = {"adds": "slice", "merges": "slices", "opens": "history"}


@dataclass(frozen=True, eq=False)
class Event(tree.Section):
    """The two sections that begin with `every` are extensions, under those names."""

    name: tree.Word
    parameters: tuple[tree.Input, ...]
    description: str
    is_extension: bool


@dataclass(frozen=True, eq=False)
class Becomes(tree.Syntax):
    target: tree.Name
    formula: tree.Syntax


@dataclass(frozen=True, eq=False)
class Solves(tree.Syntax):
    """Without an equation, the target is what conserves the contract's value."""

    target: tree.Name
    equation: tree.Syntax | None
    condition: tree.Syntax | None


@dataclass(frozen=True, eq=False)
class Clause(tree.Syntax):
    """A line that begins with `pays`, `charges`, `require`, `where` or `repeats`."""

    keyword: str
    formula: tree.Syntax
    text: str = ""


@dataclass(frozen=True, eq=False)
class Effect(tree.Syntax):
    keyword: str


@dataclass(frozen=True, eq=False)
class While(tree.Section):
    condition: tree.Syntax


@dataclass(frozen=True, eq=False)
class Replacement(tree.Syntax):
    target: tree.Name
    # "m", "month", or "" for a value that a contract has once.
    index: str
    formula: tree.Syntax


def _text(token: Token | None) -> str:
    return literals.string(token) if token else ""


class EventRules:
    """One method per rule of the grammar."""

    word: Callable[..., tree.Word]

    def _read(self, token: Token) -> tree.Name:
        word = self.word(token)
        return tree.Name(word.span, word.text)

    def event_header(self, span: Span, extend: Token | None, name: Token, *parts: Any) -> Event:
        *parameters, text = parts
        return Event(span, self.word(name), tuple(filter(None, parameters)), _text(text), bool(extend))

    def event_parameter(self, span: Span, name: Token, *parts: Any) -> tree.Input:
        input_type, default, text = parts
        word = self.word(name)
        if word.key in (*tree.FIXED_NAMES, "date", "event"):
            raise error(f"a parameter cannot be called '{word.text}'", "Choose another name.", word.span)
        return tree.Input(span, word, None, _text(text), False, input_type, default)

    def every(self, span: Span, *words: Token) -> Event:
        if (name := " ".join(("every", *words))) not in (EVERY_CHANGE, EVERY_NEW_SLICE):
            raise error(f"there is no '{name}'", f"Write '{EVERY_CHANGE}' or '{EVERY_NEW_SLICE}'.", span)
        return Event(span, tree.Word(span, name), (), "", True)

    def becomes(self, span: Span, name: Token, formula: tree.Syntax, _text: Token | None) -> Becomes:
        return Becomes(span, self._read(name), formula)

    def solves(self, span: Span, name: Token, *parts: Any) -> Solves:
        return Solves(span, self._read(name), parts[0], parts[2])

    def clause(self, span: Span, keyword: Token, formula: tree.Syntax, text: Token | None) -> Clause:
        return Clause(span, str(keyword), formula, _text(text))

    def event_requirement(self, span: Span, condition: tree.Syntax, message: Token) -> Clause:
        return Clause(span, "require", condition, _text(message))

    def effect(self, span: Span, keyword: Token, what: Token) -> Effect:
        if what != _EFFECTS[keyword]:
            raise error(f"there is no '{span.text}'", f"Write: {keyword} {_EFFECTS[keyword]}", span)
        return Effect(span, str(keyword))

    def while_header(self, span: Span, condition: tree.Syntax, _text: Token | None) -> While:
        return While(span, condition)

    def replacement(self, span: Span, name: Token, year: Token | None, *parts: Any) -> Replacement:
        if year and year not in ("m", "month"):
            raise error("the year is always called m", "Write m here, or month.", span)
        return Replacement(span, self._read(name), str(year or ""), parts[0])
