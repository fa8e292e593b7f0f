import numpy as np
import pytest
from pytest import approx
from surplus_samples import COMMON, COVER, DECLARATION, annuity, cover, results, stacked, value

import tariffdsl

ENDOWMENT = {"term": 20, "premium_term": 12, "maturity": 50_000}
DIVIDENDS = COVER.format(libraries="surplus.dividends"), COMMON
TERMINAL = COVER.format(libraries="surplus.terminal_bonus"), COMMON, DECLARATION + "  terminal_rate = 0.5%\n"


def same(amount):
    return approx(amount, rel=1e-10, abs=1e-8)


def test_natural_and_mechanical_parts_with_waiting_periods(build):
    shares = "  cost_share = 20%\n  premium_share = 1%\n"
    waiting = "override waiting_years = 3\noverride interest_waiting_years = 1\n"
    tariff = build(*DIVIDENDS, DECLARATION + shares + waiting)
    product = cover(tariff, **ENDOWMENT)
    names = "interest_dividend risk_dividend cost_dividend natural_dividend mechanical_dividend dividend"
    interest, risk, cost, natural, mechanical, total = results(tariff, names, **ENDOWMENT)

    waited = product.m > 3
    assert interest == same((product.m > 1) * 0.015 * product.invested)
    assert risk == same(waited * 0.25 * product.q * (50_000 - product.reserve))
    assert cost == same(waited * 0.2 * np.roll(product.costs, 1))
    assert mechanical == same(waited * (5 + 0.01 * np.roll(product.premiums, 1)))
    assert natural == same(interest + risk + cost)
    assert total == same(natural + mechanical)


def test_one_waiting_period_serves_all_parts(build):
    tariff = build(*DIVIDENDS, DECLARATION + "override waiting_years = 2\n")
    product = cover(tariff, **ENDOWMENT)

    assert tariff.dividend(**ENDOWMENT) == same((product.m > 2) * product.dividends)


def test_a_share_of_the_profit_passes_on_no_loss(build):
    earned = "basis actual\n  interest = if m = 10 then -5% else 4%\n"
    tariff = build(*DIVIDENDS, earned + "basis declared\n  profit_share = 90%\n")
    product = cover(tariff, **ENDOWMENT)

    profit = 0.02 * product.invested + 0.3 * product.q * (50_000 - product.reserve)
    profit += 1.04 * np.roll(product.costs - product.actual_costs, 1)
    assert tariff.dividend(**ENDOWMENT) == same(0.9 * profit * (product.m != 10))


def test_an_annuity_has_no_negative_risk_dividend(annuity_tariff):
    inputs = {"deferment": 0, "premium_term": 1}
    product = annuity(annuity_tariff, **inputs)

    assert annuity_tariff.dividend(**inputs) == same(0.015 * product.invested + 5 * (product.m > 0))


@pytest.fixture(scope="module")
def terminal(tmp_path_factory):
    inheriting = "contract\n  left : rate = 0%\nbasis declared\n  inheritance = left\n"
    return tariffdsl.load(stacked(tmp_path_factory.mktemp("terminal"), *TERMINAL, inheriting))


def test_fund_and_account_are_worth_the_dividends_at_the_total_rate(terminal):
    product = cover(terminal, **ENDOWMENT)
    names = "dividend_account terminal_bonus_on_death terminal_bonus_at_maturity"
    account, on_death, at_maturity = results(terminal, names, **ENDOWMENT)

    spent = product.dividends + 0.005 * product.invested.clip(0)
    granted = value(product.q, 0.04, (product.m == 20) * (account + at_maturity), account + on_death)
    assert granted == same(value(product.q, 0.04, spent, spent))


@pytest.mark.parametrize(("term", "first"), [(1, 1), (2, 1), (12, 5), (14, 5), (30, 11), (45, 11)])
def test_surrender_pays_after_a_third_of_the_term_or_ten_years(terminal, term, first):
    names = "terminal_fund terminal_bonus_on_surrender terminal_inheritance"
    fund, paid, inherited = results(terminal, names, term=term, premium_term=1, maturity=50_000, left=0.05)

    assert fund[1:].min() > 0
    assert not paid[:first].any()
    assert paid[first:] == same(fund[first:])
    assert list(np.flatnonzero(inherited)) == list(range(2, first))


def test_those_who_stay_inherit_what_lapses_leave_behind(terminal):
    product = cover(terminal, **ENDOWMENT)

    # Of 1000 contracts, a fifth lapse in each of the first six years and leave their fund in the pool.
    contracts, pool, account = 1000.0, 0.0, 0.0
    for m in range(1, 21):
        contracts *= 0.8 if m <= 6 else 1
        pool = 1.04 * pool + contracts * 0.005 * (max(product.invested[m], 0) + account)
        account = 1.035 * account + product.dividends[m]

    assert terminal.terminal_bonus_at_maturity(**ENDOWMENT, left=0.2 / 0.8) == same(pool / contracts)


def test_a_terminal_bonus_may_fall_due_before_the_horizon(build):
    tariff = build(*TERMINAL, "override terminal_bonus_term = 2\n")
    product = cover(tariff, **ENDOWMENT)

    first = 0.005 * product.invested[1]
    second = 1.04 * first + 0.005 * (product.invested[2] + product.dividends[1])
    assert tariff.terminal_fund(**ENDOWMENT) == same([0, first, second] + [0] * 18)
    assert tariff.terminal_bonus_at_maturity(**ENDOWMENT) == same(second)
