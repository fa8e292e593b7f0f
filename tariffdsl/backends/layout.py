"""Expressions of any target, broken over lines where they are too long."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

LINE_WIDTH = 110
_INDENT = "    "


@dataclass(frozen=True)
class Brackets:
    """A call, a tuple, or an expression in brackets."""

    opening: str
    items: tuple["Code", ...]
    closing: str = ")"
    is_list: bool = True

    @cached_property
    def flat(self) -> str:
        return f"{self.opening}{', '.join(map(flat, self.items))}{self.closing}"


@dataclass(frozen=True)
class Chain:
    """Operands with an operator between each two, all binding equally tightly."""

    precedence: int
    first: "Code"
    rest: tuple[tuple[str, "Code"], ...]

    @cached_property
    def flat(self) -> str:
        return " ".join([flat(self.first), *(f"{sign} {flat(operand)}" for sign, operand in self.rest)])


Code: TypeAlias = str | Brackets | Chain


def number(value: Fraction) -> str:
    text = repr(float(value))
    return f"{float(value):.0e}".replace("+", "") if re.fullmatch(r"-?\d0{9,}\.0", text) else text


def flat(code: Code) -> str:
    return code if isinstance(code, str) else code.flat


def call(function: str, *arguments: Code) -> Brackets:
    return Brackets(f"{function}(", arguments)


def bracketed(code: Code, prefix: str = "") -> Brackets:
    return Brackets(f"{prefix}(", (code,), is_list=False)


def prefixed(prefix: str, code: Code) -> Code:
    """For `name=` and `lambda c: `, which bind more loosely than any operator."""
    if isinstance(code, Chain):
        return Chain(code.precedence, prefixed(prefix, code.first), code.rest)
    if isinstance(code, Brackets):
        return Brackets(prefix + code.opening, code.items, code.closing, code.is_list)
    return prefix + code


def binary(left: Code, sign: str, right: Code, precedence: int) -> Chain:
    if isinstance(right, Chain) and right.precedence <= precedence:
        right = bracketed(right)
    if isinstance(left, Chain) and left.precedence == precedence and precedence:
        return Chain(precedence, left.first, (*left.rest, (sign, right)))
    if isinstance(left, Chain) and left.precedence <= precedence:
        left = bracketed(left)
    return Chain(precedence, left, ((sign, right),))


def statement(prefix: str, code: Code, indent: str) -> list[str]:
    """For Python, which needs brackets around a broken line, and allows a comma after the last item."""
    if isinstance(code, Chain) and len(indent + prefix + code.flat) > LINE_WIDTH:
        code = bracketed(code)
    return _lines(code, indent, prefix, "", ",")


def closed_statement(prefix: str, code: Code, indent: str, suffix: str = ";") -> list[str]:
    """For C and Java."""
    first, *rest = _lines(code, indent, prefix, suffix, "")
    return [first, *(_INDENT * isinstance(code, Chain) + line for line in rest)]


def _lines(code: Code, indent: str, prefix: str, suffix: str, last_comma: str) -> list[str]:
    line = indent + prefix + flat(code) + suffix
    if isinstance(code, str) or len(line) <= LINE_WIDTH:
        return [line]
    if isinstance(code, Chain):
        parts = [(prefix, code.first), *((f"{sign} ", operand) for sign, operand in code.rest)]
        ends = [""] * len(code.rest) + [suffix]
        return [
            text
            for (sign, part), end in zip(parts, ends, strict=True)
            for text in _lines(part, indent, sign, end, last_comma)
        ]
    ends = [","] * (len(code.items) - 1) + [last_comma * code.is_list]
    items = zip(code.items, ends, strict=False)
    inner = [text for item, end in items for text in _lines(item, indent + _INDENT, "", end, last_comma)]
    return [indent + prefix + code.opening, *inner, indent + code.closing + suffix]
