"""Words a syntax error in the writer's terms."""

from collections.abc import Collection
from dataclasses import replace

from lark import Token

from tariffdsl.base.diagnostics import Span, TariffError, error
from tariffdsl.base.spelling import closest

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
    "library": 'library fees "What it is for"',
    "flows": "flows paid_up_costs",
    "expect": 'expect premium_term "What to do if it is missing"',
    "decrement": "decrement disability by incidence",
    "remove": "remove costs.admin",
    "show": "show gross_premium, reserve",
    "example": "example age = 30, term = 25",
    "table": 'table own = table("own.csv", "qx")',
}
_STRAY_REMEDIES = {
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
    if position == len(line):
        return _too_short(line, accepted, start, span)
    token = line[position]
    if token.type == "STRAY" and token.value[0] in '"„“':
        return error(
            "this text is not closed",
            "End it with a quotation mark on the same line.",
            replace(span, end=span.start + 1),
        )
    if token.type == "STRAY":
        shown = token.value if token.value.isprintable() else f"U+{ord(token.value):04X}"
        remedy = _STRAY_REMEDIES.get(token.value, "Remove it, or start a comment with #.")
        return error(f"the character {shown} has no meaning here", remedy, span)
    unclosed = _unclosed(line) if token.line != line[0].line else None
    remedy = unclosed or _misplaced(line, position, start) or _pattern(line, position, start)
    return error(f"'{token.value}' is not expected here", remedy, span)


def _too_short(line: list[Token], accepted: Collection[str], start: str, span: Span) -> TariffError:
    kinds = [token.type for token in line]
    if start == "statement" and kinds == ["NAME"]:
        return error(f"'{line[0]}' begins no section and no definition", _pattern(line, 1, start), span)
    if kinds[-1] in ("PLUS", "MINUS", "TIMES", "DIVIDED", "POWER", "AND", "OR", "EQUAL", "COMMA"):
        return error(f"nothing follows '{line[-1]}'", "Complete the line, or indent its continuation.", span)
    if unclosed := _unclosed(line):
        return error("a bracket is not closed", unclosed, span)
    if kinds.count("IF") > kinds.count("ELSE") and "ELSE" in accepted:
        return error("this 'if' has no 'else'", "Say what holds otherwise: if … then … else …", span)
    if start == "flow" and "YEARS" in kinds and ".." not in line:
        return error("this is not a range of years", "Write 'in years 1..n', or 'in year n'.", span)
    if start == "flow" and {"IN", "AT"}.isdisjoint(kinds) and line[0] not in STATEMENT_WORDS:
        return error("this flow does not say when it is paid", "Add 'in years 1..n' or 'at issue'.", span)
    return error("the line ends too early", _pattern(line, len(line), start), span)


def _pattern(line: list[Token], position: int, start: str) -> str:
    """What a line of this kind looks like."""
    first = line[0].value
    if start not in ("statement", "expression") and first in STATEMENT_WORDS and first != "override":
        return f"Start '{first}' at the left margin; indented lines belong to the section above."
    if start == "statement" and first not in STATEMENT_WORDS and position == 1:
        keyword = closest(first, STATEMENT_WORDS)
        hint = f"Did you mean '{keyword}'?" if keyword else "Indent the entries of a section."
        return f"{hint} A value is defined like this: name = formula"
    if start == "statement" and first not in STATEMENT_WORDS and ":" in line[1:4]:
        return "Indent an input below 'contract'. A value is defined like this: name : unit = formula"
    if start == "statement" and first in ("contract", "premiums", "benefits", "costs"):
        return f"Write '{first}' alone, and indent its entries on the lines below."
    pattern = _ENTRY_PATTERNS.get(start) or _STATEMENT_PATTERNS.get(first, "reserve[m] as V = formula")
    return f"Such a line reads like this: {pattern}"


def _unclosed(line: list[Token]) -> str | None:
    kinds = [token.type for token in line]
    for opening, closing, sign in (("LPAR", "RPAR", ")"), ("LSQB", "RSQB", "]")):
        if kinds.count(opening) > kinds.count(closing):
            return f"Add the missing '{sign}'."
    return None


def _misplaced(line: list[Token], position: int, start: str) -> str | None:
    token, before = line[position], [token.type for token in line[:position]]
    previous = before[-1] if before else ""
    if token.type == "DIVIDED" and (
        previous in ("", "DIVIDED") or line[position + 1 : position + 2] == ["/"]
    ):
        return "Start a comment with #."
    if start == "flow" and before in ([], ["NAME"]) and token.type != "EQUAL":
        return f"A flow begins with its name: {_ENTRY_PATTERNS['flow']}"
    if previous == token.type == "NUMBER":
        return f"Group digits with an underscore: {line[position - 1]}_{token}."
    if previous == token.type == "EQUAL":
        return "Compare with a single '='."
    if token.type == "IF":
        return "Put 'if … then … else …' in brackets."
    if before.count("IF") > before.count("THEN"):
        return "Write a condition like this: if n > 5 then 24 € else 0 €"
    if token.type in ("RPAR", "RSQB") and before.count(f"L{token.type[1:]}") <= before.count(token.type):
        return "Remove it, or add the bracket that it closes."
    if start == "flow" and token.value in (",", ":") and {"YEAR", "YEARS"} & set(before):
        return "Write a flow for each year, or an amount such as (if m / 5 = floor(m / 5) then S else 0 €)."
    if token.type == "DOT":
        return "Write a number like 0.5, and a range like 1..n."
    if previous in ("NUMBER", "PERCENT", "PERMILLE", "RPAR") and token.type == "NAME":
        return "Write * to multiply."
    if token.type == "NAME" and before == ["NAME"] and start in ("contract_entry", "member"):
        return f"A name has no spaces: {line[0]}_{token}."
    if token.type == "EQUAL" and start == "flow":
        return f"A flow has no '='. It reads like this: {_ENTRY_PATTERNS['flow']}"
    return None
