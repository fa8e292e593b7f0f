"""German law for accounts, and the Effektivkosten of accounts and of classic tariffs."""

import numpy as np
import pytest

import tariffdsl
from tariffdsl.base.files import Files
from tariffdsl.frontend.builder import build_model
from tariffdsl.model.variant import CHECKED
from tariffdsl.verify.checks.checker import Examination

FUND = """
tariff fund
use accounts, de.account_law
term = 6
monthly_premium = 100 €
concluded = 2025-01-01
basis pricing
  α = 25‰
"""


@pytest.mark.parametrize(
    ("lines", "refuted"),
    [
        ("  interest = 4%\noverride surrender_charge(value) = 50 €", set()),
        ("  interest = 1%\nguarantee = 90%", set()),
        ("  interest = 1.25%\nguarantee = 90%", {"interest_cap"}),
        ("  interest = 1.25%\noverride safe_pot[month in 1..72] = allocated / 2", {"interest_cap"}),
        ("guarantee = 100%", {"guarantee_is_funded"}),
        ("override paid_on_surrender(value) = 98% * value", {"surrender_time_value"}),
        ("override spread_months = 36", {"acquisition_spread"}),
        (
            "override acquisition_charge[month in 1..72] = if month <= 60 then 4 € else 0 €",
            {"acquisition_spread"},
        ),
        ("override acquisition_charge[month in 1..72] = 1 € + (if month <= 60 then 3 € else 0 €)", set()),
    ],
)
def test_the_law_finds_what_is_seeded(write, lines, refuted):
    model = build_model(write(FUND + lines), Files())
    findings = Examination(model, ["fund_yield=6%"]).sampled()
    assert {finding.name for finding in findings if finding.verdict == "refuted"} == refuted


def internal_rate(payments, years_to_go, capital):
    low, high = -0.5, 0.5
    for _ in range(60):
        rate = (low + high) / 2
        low, high = (rate, high) if np.sum(payments * (1 + rate) ** years_to_go) < capital else (low, rate)
    return rate


def test_fund_costs_and_the_cost_part_of_risk_premiums_count(load):
    tariff = load("""
        tariff fund
        use accounts.disclosure
        term = 10
        monthly_premium = 100 €
        fund_costs = 1%
        basis pricing
          β = 4%
          mortality = 1%
        basis actual
          mortality = 0.4%
        override minimum_death_benefit[month in 0..120] = 20_000 €
        """)
    fund = free = 0.0
    for _ in range(120):
        at_risk = 20_000 - fund - 96
        fund = (fund + 96 - (1 - 0.99 ** (1 / 12)) * at_risk) * 1.05 ** (1 / 12)
        free = (free + 100 - (1 - 0.996 ** (1 / 12)) * at_risk) * (1.05 / 0.99) ** (1 / 12)
    after, before = (internal_rate(100, np.arange(1, 121) / 12, capital) for capital in (fund, free))
    found = tariff.calculate(["yield_after_costs", "reduction_in_yield"], fund_yield=0.05)
    assert list(found.values()) == pytest.approx([after, before - after])


def test_what_the_safe_pot_keeps_counts(load):
    tariff = load("""
        tariff safe
        use accounts.disclosure
        term = 3
        single_premium = 1000 €
        fund_costs = 1%
        basis pricing
          interest = 1%
        basis actual
          interest = 3.5%
        override safe_pot[month in 1..36] = allocated
        """)
    assert tariff.reduction_in_yield() == pytest.approx(0.025)


def test_a_classic_tariff_discloses_what_the_insurer_keeps(write):
    earned = 0.06
    path = write("""
        tariff disclosed extends endowment_yields
        use yields.cost_disclosure
        dying[m in 1..n] = actual.mortality
        """)
    names = ["written_premium", "gross_premium", "dying", "bonus_account", "reduction_in_yield"]
    tariff = tariffdsl.load(path, settings={"actual.interest": f"{100 * earned}%"})
    found = tariff.calculate(names, sex="male", age=30, term=30, sum_insured=10_000)
    paid, premium, bonus = found["written_premium"], found["gross_premium"], found["bonus_account"]
    saved = np.full(30, 0.98 * premium - 20)
    saved[0] -= 0.04 * 30 * premium
    free = 0.0
    for year in range(1, 31):
        dying = found["dying"][year]
        free = ((free + saved[year - 1]) * (1 + earned) - dying * (10_000 + bonus[year])) / (1 - dying)
    to_go = np.arange(30, 0, -1)
    expected = internal_rate(saved, to_go, free) - internal_rate(paid, to_go, 10_000 + bonus[30])
    assert found["reduction_in_yield"] == pytest.approx(expected)
    assert expected > 0.0142 + (earned - 0.0415) * 0.9


def test_instalments_count_when_they_are_paid(load):
    tariff = load("""
        tariff monthly
        use yields.cost_disclosure
        term = 2
        instalments = 12
        basis pricing
          interest = 3%
          mortality = 0
        basis yield_basis from pricing
        premiums
          premium 1200 € in years 1..2
        benefits
          survival 2450 € in year 2
        """)
    assert tariff.yield_after_costs() == pytest.approx(internal_rate(100, np.arange(1, 25) / 12, 2450))


def test_an_index_credit_is_no_negative_cost(load):
    tariff = load("tariff sample extends index_annuity\nuse accounts.disclosure\nfund_costs = 0%")
    found = tariff.reduction_in_yield(term=2, single_premium=1000, cap=0.01, fund_return=0.02)
    assert found == pytest.approx(1.12 - 0.95**0.5 * 1.12 * 0.995)


@pytest.mark.parametrize(
    ("mortality", "status"), [("DAV1994T", "failed"), ("unisex(DAV1994T, 50%)", "passed")]
)
def test_risk_premiums_may_not_depend_on_sex(write, mortality, status):
    lines = f"  mortality = {mortality}\nage = 40\ncontract\n  sex : male | female\n"
    lines += "override minimum_death_benefit[month in 0..72] = 50_000 €"
    findings = Examination(
        build_model(write(FUND + lines), Files(), (), CHECKED), ["fund_yield=6%"]
    ).sampled()
    assert {finding.name: finding.status for finding in findings}["unisex"] == status
