"""Instalments, the amount collected, and the age at entry."""

import numpy as np
import pytest
from by_hand import MEN

import tariffdsl

ANNUITY = """
    tariff monthly
    use within_year
    contract
      sex : male | female = male
      age : years = 90
      deferral : years = 0
    term = lifetime(pricing.mortality)
    basis pricing
      interest = 4%
      mortality = closed(DAV1994T)
    _p() = chance_of(survival, at m)
    _value(factor[m]) on pricing = pv(factor in years deferral + 1..term)
    linear  = _value(eleven_24ths(12, _p()))
    exact   = _value(uniform_deaths(12, _p()))
    german  = _value(abzugsglied(12, _p()))
    linear_arrears = _value(in_arrears(eleven_24ths(12, _p()), 12, _p()))
    exact_arrears  = _value(in_arrears(uniform_deaths(12, _p()), 12, _p()))
"""
LIVING = np.cumprod([1, *(1 - rate for rate in MEN[90:100]), 0])
YEARLY = sum(LIVING / 1.04 ** np.arange(12))


def month_by_month(months, discount):
    return sum(np.interp(month / 12, range(12), LIVING) * discount(month) for month in months) / 12


def test_each_method_in_advance_and_in_arrears(load):
    found = load(ANNUITY).calculate(["linear", "exact", "german", "linear_arrears", "exact_arrears"])

    def compound(month):
        return 1.04 ** (-month / 12)

    def simple_within_the_year(month):
        return 1.04 ** -(month // 12) / (1 + 0.04 * (month % 12) / 12)

    assert found == pytest.approx(
        {
            "linear": YEARLY - 11 / 24,
            "linear_arrears": YEARLY - 13 / 24,
            "exact": month_by_month(range(132), compound),
            "exact_arrears": month_by_month(range(1, 133), compound),
            "german": month_by_month(range(132), simple_within_the_year),
        },
        rel=1e-12,
    )


def test_a_deferred_monthly_annuity_is_never_negative(load):
    values = ["linear", "exact", "german", "linear_arrears", "exact_arrears"]
    found = load(ANNUITY).calculate(values, age=np.arange(101)[:, None], deferral=np.arange(105))

    assert min(column.min() for column in found.values()) == 0


def test_billing_rounds_at_the_named_steps(load):
    tariff = load("""
        tariff billed
        use billing
        gross_premium = 1000.126 €
        override instalments = 4
        override premium_rebate = 10%
        override unit_costs = 24 €
        override instalment_loading = 3%
        override insurance_tax_rate = 4%
        override rounded_annual_premium(amount) = round(amount)
        override rounded_instalment(amount) = round(amount, 1)
        override rounded_tax(amount) = round(amount, 2)
    """)

    # 900.11 → 900; 924 · 1.03 / 4 = 237.93 → 237.9; 9.516 → 9.52
    found = tariff.calculate(["annual_premium", "written_before_tax", "tax", "written_premium"])
    assert list(found.values()) == pytest.approx([924, 237.9, 9.52, 247.42], abs=1e-12)


def test_sum_to_premium_to_sum_with_monthly_premiums(load):
    contract = {"sex": "female", "age": 35, "term": 30, "premium_term": 20, "frequency": 12}
    premium = tariffdsl.load("endowment_monthly").written_premium(**contract, sum_insured=123_456)

    inverse = load("""
        tariff by_premium extends endowment_monthly
        contract
          paid : money
        solve bought in 500..10_000_000: (written_premium with (S = bought)) = paid
    """)
    assert inverse.bought(**contract, sum_insured=500, paid=premium) == pytest.approx(123_456, rel=1e-12)


@pytest.mark.parametrize(
    ("born", "start", "ages"),
    [
        ("1980-03-15", "2020-03-14", [40, 39, 40]),
        ("1980-03-15", "2020-03-15", [40, 40, 40]),
        ("1980-03-15", "2020-09-14", [40, 40, 40]),
        ("1980-03-15", "2020-09-15", [40, 40, 41]),
        ("1980-12-31", "2020-01-01", [40, 39, 39]),
        ("1980-02-29", "2021-02-28", [41, 40, 41]),
    ],
)
def test_age_at_entry_by_each_rule(load, born, start, ages):
    tariff = load("""
        tariff aged
        use ages
        contract
          born : date
          start : date
        calendar = age_by_calendar_year(born, start)
        last = age_last_birthday(born, start)
        nearest = age_nearest_birthday(born, start)
    """)

    assert list(tariff.calculate(["calendar", "last", "nearest"], born=born, start=start).values()) == ages


def test_a_fractional_age_is_refused():
    with pytest.raises(tariffdsl.ContractError, match=r"age = 40\.5 must be a whole number"):
        tariffdsl.load("term_level").gross_premium(sex="male", age=40.5, term=10, sum_insured=10_000)
