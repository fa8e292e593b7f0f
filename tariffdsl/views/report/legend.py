"""Explains the notation that a report uses."""

from tariffdsl.views.report import mathml as ml
from tariffdsl.views.report.actuarial import Kind
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.symbols import VALUATIONS, Symbols, standard

# By the keys that `Symbols.used` collects.
MEANINGS = {
    "m": "An anniversary, counted from 0 at issue, or the year that ends on it",
    "month": "The end of a month, counted from 0 at issue, or the month that ends then. "
    "Beside it, m is its year. A rate with this index is a monthly one",
    "v": "Discount factor",
    "attained": "The basis's mortality in year m",
    "valued_at": "The anniversary at which a present value is taken",
    "V": "A reserve at anniversary m; the superscript says which",
    "ä": "Life annuity of 1 a year in advance, for at most n years; 0 if n ≤ 0",
    "a": "Life annuity of 1 a year in arrears, for at most n years; 0 if n ≤ 0",
    "A¹": "Term cover: 1 at the end of the year of death, within n years; 0 if n ≤ 0",
    "E": "Pure endowment: 1 on surviving n years; 0 if n < 0",
    "A": "Endowment: 1 at the end of the year of death, or on surviving n years; 0 if n < 0",
    "ä certain": "Annuity certain of 1 a year in advance, for n years; 0 if n ≤ 0",
    "a certain": "Annuity certain of 1 a year in arrears, for n years; 0 if n ≤ 0",
    "deferred": "Deferred by d years, then running for n years; likewise for other symbols",
    "pv": "Present value of cash flows at anniversary m, for a contract then in force, "
    "with all that is then due",
    "due": "What falls due of the cash flows at anniversary m, for a contract then in force",
    "due_on": "What leaving by this cause in year m costs at the end of that year",
    "chance_of": "The chance that a contract in force at the start of year m leaves by this cause, "
    "or survives",
    "expected_claims": "The expected cost at the end of year m of leaving by any cause in that year",
    "expected_payments": "What is paid at anniversary m on average, undiscounted, "
    "for a contract in force at the anniversary given, or at issue",
    "probability": "The chance of being in force and in this state at anniversary m, "
    "seen from the anniversary given, or from issue",
    "expected_value": "The mean of a value over all states at anniversary m, with 0 for those who have left",
    "stay": "For a contract in this state, at this duration or else 0. Otherwise in the contract's own state",
    "duration": "The completed steps in the state",
    "last_payday": "The last anniversary at which the cash flows can pay",
    "paid_on": "Those of the cash flows that are paid on this cause",
    "timed": "A cash flow: its amount and its timing. In the amount, m is the year of payment",
    "basis": "On the basis of this name. No such superscript means the premium's basis; "
    "in a cash flow or a function it means the basis on which that is valued",
    "function": "A function of the tariff. It reads the m of the formula that calls it",
    "with": "The value of f, calculated anew with a replaced by b",
    "indicator": "1 if the condition holds, else 0",
    "cases": "Of several cases, the first that applies counts",
    "round": "a rounded to d decimal places, halves away from zero",
    "table": "A table's rate for year m, read at the age at the start of that year; "
    "or read at the key in square brackets",
    "last_year": "The last year of the contract that a table covers",
    "interpolate": "The straight line between neighbouring points, and level outside them",
}


def legend(symbols: Symbols) -> list[tuple[Box, str]]:
    used = {"m", *symbols.used}
    samples = _samples(symbols)
    return [(samples[key], symbols.language.phrase(text)) for key, text in MEANINGS.items() if key in used]


def _samples(symbols: Symbols) -> dict[str, Box]:
    a, b, d, f, m, n = map(ml.name, "abdfmn")
    age, one, dots = symbols.age() or ml.name("x"), ml.number("1"), ml.text("…")
    interest, discount = (ml.name(symbols.customary(name)) for name in ("interest", "discount"))
    heads = {name: symbols.valuation(name, None if name == "last_payday" else m) for name in VALUATIONS}
    return {
        "m": m,
        "month": ml.name("month"),
        "v": ml.relation(discount, "=", ml.infix("/", one, ml.infix("+", one, interest))),
        "attained": symbols.member("mortality", "", ml.infix("-", ml.infix("+", age, m), one)),
        "valued_at": ml.name("valued_at"),
        "V": symbols.reserve(m),
        **{kind.value: standard(kind, age, n) for kind in Kind},
        **{f"{kind.value} certain": standard(kind, None, n) for kind in Kind},
        "deferred": standard(Kind.ANNUITY_DUE, symbols.age(), n, d),
        **{name: ml.row(head, ml.fenced(dots)) for name, head in heads.items()},
        **{name: symbols.function(name, [dots]) for name in ("paid_on", "last_year", "interpolate")},
        "stay": ml.row(ml.text(symbols.language.phrase("in the state ")), dots),
        "duration": symbols.plain("duration"),
        "timed": ml.fenced(dots, "⟨⟩"),
        "basis": symbols.plain("α", None, symbols.language.phrase("basis")),
        "function": ml.row(f, ml.fenced(dots)),
        "with": ml.evaluated_at(f, ml.relation(a, "=", b)),
        "indicator": ml.indicator(dots),
        "cases": ml.fenced(dots, "{}"),
        "round": symbols.function("round", [a, d]),
        "table": ml.scripted(symbols.function("table", [dots]), m),
    }
