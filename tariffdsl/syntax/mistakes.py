"""Words a syntax error in the writer's terms."""

from collections.abc import Collection

from lark import Token

from tariffdsl.diagnostics import Span, TariffError, error
from tariffdsl.text.spelling import closest

STATEMENT_WORDS = (
    *("tariff", "library", "use", "contract", "basis", "premiums", "benefits", "costs", "flows", "table"),
    *("solve", "expect", "decrement", "remove", "show", "check", "warn", "waive", "example", "override"),
)
_ENTRY_PATTERNS = {
    "contract_entry": "term as n : years in 1..50 = 30",
    "member": "interest = 1%",
    "flow": "admin  γ * sum_insured  in years 1..term",
    "expectation": "gross_premium = 272.76",
    "expression": "80% * DAV1994T",
}
_STATEMENT_PATTERNS = {
    "tariff": 'tariff endowment "Kapitalversicherung"',
    "use": "use reserves, de.law",
    "basis": "basis reserving from pricing",
    "solve": "solve B on pricing: pv(premiums) = pv(benefits + costs)",
    "check": 'check "ends at the sum": V[n] = S',
    "warn": 'warn "is never negative": V[m] >= 0',
    "waive": 'waive zillmer_limit because "the reason"',
    "example": "example age = 30, term = 25",
    "table": 'table own = table("own.csv", "qx")',
}
_STRAY_REMEDIES = {
    '"': "Close the text with a quotation mark on the same line.",
    "„": "Close the text with a quotation mark on the same line.",
    "'": 'Put texts in double quotation marks: "text".',
    ";": "Separate arguments with a comma, and statements with a new line.",
    "²": "Write a power as x^2.",
    "³": "Write a power as x^3.",
    "&": "Join conditions with 'and'.",
    "…": "Write a range with two dots: 1..n.",
}


def unexpected(
    line: list[Token], position: int, accepted: Collection[str], start: str, span: Span
) -> TariffError:
    """The error for the token at `position`, or for the line's end if that is past the last token."""
    first = line[0].value
    pattern = _ENTRY_PATTERNS.get(start) or _STATEMENT_PATTERNS.get(first, "reserve[m] as V = formula")
    remedy = f"Such a line reads like this: {pattern}"
    if start == "statement" and first not in STATEMENT_WORDS and position == 1:
        keyword = closest(first, STATEMENT_WORDS)
        hint = f"Did you mean '{keyword}'?" if keyword else "Indent the entries of a section."
        remedy = f"{hint} A value is defined like this: name = formula"
    elif start != "statement" and first in STATEMENT_WORDS:
        remedy = f"Start '{first}' at the left margin; indented lines belong to the section above."
    if position == len(line):
        return error("the line ends too early", _missing(line, accepted) or remedy, span)
    token = line[position]
    if token.type == "STRAY":
        shown = token.value if token.value.isprintable() else f"U+{ord(token.value):04X}"
        remedy = _STRAY_REMEDIES.get(token.value, "Remove it, or start a comment with #.")
        return error(f"the character {shown} has no meaning here", remedy, span)
    remedy = _misplaced(line[position - 1] if position else token, token, start) or remedy
    if token.line != line[0].line:
        remedy = _missing(line[:position], ()) or remedy
    return error(f"'{token.value}' is not expected here", remedy, span)


def _missing(line: list[Token], accepted: Collection[str]) -> str | None:
    kinds = [token.type for token in line]
    for opening, closing, sign in (("LPAR", "RPAR", ")"), ("LSQB", "RSQB", "]")):
        if kinds.count(opening) > kinds.count(closing):
            return f"A closing '{sign}' is missing."
    if kinds.count("IF") > kinds.count("ELSE") and "ELSE" in accepted:
        return "Every 'if' needs 'then' and 'else'."
    return None


def _misplaced(previous: Token, token: Token, start: str) -> str | None:
    if previous.type == token.type == "NUMBER":
        return f"Group digits with an underscore: {previous.value}_{token.value}."
    if previous.type == token.type == "EQUAL":
        return "Compare with a single '='."
    if token.type == "IF":
        return "Put 'if … then … else …' in brackets."
    if token.type == "DOT":
        return "Write a number like 0.5, and a range like 1..n."
    if previous.type in ("NUMBER", "PERCENT", "PERMILLE", "RPAR") and token.type == "NAME":
        return "Write * to multiply."
    if token.type == "EQUAL" and start == "flow":
        return f"A flow has no '='. It reads like this: {_ENTRY_PATTERNS['flow']}"
    return None
