"""A present value in actuarial notation is worth by the textbook what the tariff calculates."""

import math
from fractions import Fraction

import pytest
from report_reading import formulas, unchecked_page

from tariffdsl.interpreter.contract import Contract
from tariffdsl.model.build import between, const
from tariffdsl.model.nodes import ZERO, M, Over, PresentValue
from tariffdsl.model.walk import apply, descendants, rebuilt
from tariffdsl.views.report.actuarial import Actuarial, Kind, Lives, Standard, standards

V = 1 / 1.025


def textbook(symbol, at, deferral, duration):
    """For many_forms.tariff at age 30."""

    def reaching(years):
        chances = (0.01 + 0.002 * (at + year - 1) for year in range(1, years + 1))
        return V**years * math.prod(1 - q for q in chances if symbol.is_life and symbol.basis != "certain")

    years = range(deferral, deferral + duration)
    cover = sum(reaching(k) * V - reaching(k + 1) for k in years)
    pure = reaching(duration) if duration >= 0 else 0
    return {
        Kind.ANNUITY_DUE: sum(reaching(k) for k in years),
        Kind.ANNUITY_IN_ARREARS: sum(reaching(k + 1) for k in years),
        Kind.TERM_COVER: cover,
        Kind.PURE_ENDOWMENT: pure,
        Kind.ENDOWMENT: cover + pure,
    }[symbol.kind]


def by_the_textbook(formula, contract, m):
    """A symbol's indices may hold a sum's running index, so sums are added up here."""

    def figure(node):
        if isinstance(node, Standard):
            years = (int(contract.evaluate(x, m)) for x in (node.at, node.deferral, node.duration))
            return const(Fraction(textbook(node, *years)))
        if isinstance(node, Over) and standards(node):
            first, last = (int(contract.evaluate(x, m)) for x in (node.first, node.last))
            terms = (figure(apply(node.term, const(k))) for k in range(first, last + 1))
            return const(Fraction(sum(contract.evaluate(term, m) for term in terms)))
        return rebuilt(node, figure) if standards(node) else node

    return contract.evaluate(figure(formula), m)


def rewritten(subject, formula):
    facts = subject.analysis.facts.given(between(M, ZERO, subject.model.horizon))
    return Actuarial(Lives(subject.analysis, subject.namespace), facts)(formula)


@pytest.mark.parametrize(
    "name",
    [
        *("on_pricing", "on_lapsing", "on_curve", "on_certain"),
        *("pricing_at_issue", "lapsing_at_issue", "certain_at_issue"),
    ],
)
def test_each_kind_of_flow_keeps_its_value(many_forms, name):
    body = many_forms.model.definitions[name].body
    values = [node for node in descendants(body) if isinstance(node, PresentValue)]
    assert len(values) >= 16
    for value in values:
        formula = rewritten(many_forms, value)
        assert not any(isinstance(node, PresentValue) for node in descendants(formula))
        for premium_term in (1, 5, 8):
            contract = Contract(many_forms.solved, {"premium_term": premium_term})
            for m in (0, 1, 4, 5, 6, 8) if value.free else (0,):
                assert by_the_textbook(formula, contract, m) == pytest.approx(contract.evaluate(value, m))


@pytest.mark.parametrize("name", ["gross_premium", "reserve"])
def test_joining_terms_keeps_the_value(many_forms, name):
    formula = rewritten(many_forms, many_forms.solved.definitions[name].body)
    assert Kind.ENDOWMENT in (symbol.kind for symbol in standards(formula))
    contract = Contract(many_forms.solved, {})
    for m in range(9):
        assert by_the_textbook(formula, contract, m) == pytest.approx(contract.value(name, m), abs=1e-8)


def test_the_figure_beside_a_symbol_is_the_textbooks(many_forms):
    contract, model = Contract(many_forms.solved, {}), many_forms.solved
    names = ("gross_premium", "pricing_at_issue", "certain_at_issue")
    symbols = [x for name in names for x in standards(rewritten(many_forms, model.definitions[name].body))]
    assert {symbol.kind for symbol in symbols} == set(Kind)
    for symbol in (symbol for symbol in symbols if not symbol.escape):
        assert contract.evaluate(symbol.formula(model)) == pytest.approx(by_the_textbook(symbol, contract, 0))


@pytest.mark.parametrize("name", ["on_lapsing", "on_curve"])
def test_lapses_and_varying_interest_get_no_standard_symbol(many_forms, name):
    assert not standards(rewritten(many_forms, many_forms.model.definitions[name].body))


def test_two_lives_are_not_shown_as_one(write):
    path = write("""
        tariff couple
        use two_lives
        contract
          sex : male | female
          age : years
          term : years from 1
        second_age = age - 3
        second_sex = female
        basis pricing
          interest = 1%
          mortality = first_death(DAV1994T)
        annuity = pv(1 in years 1..term, on pricing)
    """)
    shown = formulas(unchecked_page(path))
    assert "=∑_{k=1}^{n}(∏_{j=1}^{k−1}v·(1−q_{j}))" in shown
    assert not any("ä" in formula for formula in shown)
