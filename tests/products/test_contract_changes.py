"""Paid-up conversion, increases and alterations, on more than the endowment."""

import numpy as np
import pytest
from by_hand import MEN, alive, annuity_due, avoe_2005, cover

import tariffdsl

INPUTS = """
contract
  sex : male | female = male
  age : years = 40
  term : years = 10
  premium_term : years = 8
  sum_insured : money = 10_000
"""
ANNUITY_INPUTS = """
contract
  sex : male | female = female
  birth_year : integer = 1970
  age : years = 55
  deferral : years = 10
  premium_term : years = 8
  guarantee : years = 5
  annual_annuity : money = 1200
"""
ANNUITY = {"sex": "female", "birth_year": 1970, "age": 55, "deferral": 10, "premium_term": 8, "guarantee": 5}


def changed(original, library, *lines, inputs=INPUTS):
    return f"tariff changed\nuse {original} as original, changes.{library}{inputs}" + "\n".join([*lines, ""])


@pytest.mark.parametrize("year", range(1, 8))
@pytest.mark.sampled(3)
def test_conversion_at_any_year_conserves_value_with_a_premium_refund(load, year):
    tariff = load(
        changed("deferred_annuity", "paid_up", "contract", "  waiver_year : years", inputs=ANNUITY_INPUTS)
    )
    found = tariff.calculate(
        ["converted_sum", "gross_premium", "contractual_reserve"], at=year, waiver_year=year
    )

    rates, left = avoe_2005("female", 55 + year, 1970), 10 - year
    until_start, certain_end, lifelong = (annuity_due(rates, k, 0.009) for k in (left, left + 5, len(rates)))
    guaranteed = alive(rates, left) * sum(1.009**-k for k in range(left, left + 5))
    costs = 0.01 * until_start + 0.015 * (lifelong - until_start)
    refund = cover(rates, [year * found["gross_premium"]] * left, 0.009)
    worth = found["converted_sum"] * (guaranteed + lifelong - certain_end + costs) + refund
    surrender = tariffdsl.load("deferred_annuity").surrender_value(at=year, **ANNUITY, annual_annuity=1200)
    assert [worth, found["contractual_reserve"]] == pytest.approx([surrender] * 2, rel=1e-11)


@pytest.mark.parametrize("original", ["term_level", "terme_fixe"])
def test_a_dynamic_contract_is_the_sum_of_its_slices(load, original):
    dynamic = load(changed(original, "dynamic", "dynamic_rate = 10%", "last_increase = 3"))

    expected = np.zeros(11)
    for j, amount in enumerate([10_000, 1000, 1100, 1210]):
        expected[j:] += tariffdsl.load(original).surrender_value(
            sex="male", age=40 + j, term=10 - j, premium_term=8 - j, sum_insured=amount
        )
    assert dynamic.surrender_value() == pytest.approx(expected, abs=1e-8)


def test_a_dynamic_annuity_shortens_its_deferral(load):
    durations = "age = age + j, deferral = deferral - j, premium_term = premium_term - j"
    later = f"value with ({durations}, original.sum_insured = amount)"
    lines = ["dynamic_rate = 50%", "last_increase = 1", f"override begun_later(value, j, amount) = {later}"]
    dynamic = load(changed("deferred_annuity", "dynamic", *lines, inputs=ANNUITY_INPUTS))

    premium = tariffdsl.load("deferred_annuity").gross_premium
    second = {**ANNUITY, "age": 56, "deferral": 9, "premium_term": 7}
    expected = premium(**ANNUITY, annual_annuity=1200) + premium(**second, annual_annuity=600)
    assert dynamic.current_premium(at=3) == pytest.approx(expected, rel=1e-12)


def test_a_slice_whose_deferral_is_not_shortened_is_refused(load):
    lines = ["dynamic_rate = 50%", "last_increase = 1"]
    lines += ["override begun_later(value, j, amount) = value with (original.age = age + j)"]
    dynamic = load(changed("deferred_annuity", "dynamic", *lines, inputs=ANNUITY_INPUTS))

    with pytest.raises(ValueError, match="an increase would pay at other times than its contract"):
        dynamic.current_premium(at=3, **ANNUITY, annual_annuity=1200)


def test_increases_by_premium(load):
    lines = ["dynamic_rate = 10%", "last_increase = 2", "override increases_premium = true"]
    found = load(changed("term_level", "dynamic", *lines)).calculate(
        ["gross_premium", "current_premium", "slice_sum"]
    )

    assert found["current_premium"][:4] / found["gross_premium"] == pytest.approx(
        [1, 1.1, 1.21, 1.21], rel=1e-12
    )
    paying, running = (annuity_due(MEN[41:], years, 0.0025) for years in (7, 9))
    per_unit = cover(MEN[41:], [1] * 9, 0.0025) + 0.0003 * paying + 0.0005 * (running - paying)
    bought = 0.1 * found["gross_premium"] * (0.94 * paying - 0.025 * 7) / per_unit
    assert found["slice_sum"][1] == pytest.approx(bought, rel=1e-10)


@pytest.mark.parametrize(("amount", "term", "paying"), [(7000, 10, 8), (10_000, 15, 12), (10_000, 10, 8)])
def test_reduction_and_extension_carry_the_reserve_over(load, amount, term, paying):
    terms = [
        f"override new_sum = {amount} €",
        f"override new_term = {term}",
        f"override new_premium_term = {paying}",
    ]
    found = load(changed("endowment", "alteration", "change_year = 3", *terms)).calculate(
        ["new_premium", "adequate_reserve"]
    )

    held = tariffdsl.load("endowment").adequate_reserve(at=3, sex="male", age=40, term=10, t=8, S=10_000)
    rates, years = MEN[43:], term - 3
    premiums, running = annuity_due(rates, paying - 3, 0.01), annuity_due(rates, years, 0.01)
    benefits = cover(rates, [1] * years, 0.01) + alive(rates, years) / 1.01**years
    needed = amount * (benefits + 0.001 * premiums + 0.002 * (running - premiums))
    assert found["new_premium"] == pytest.approx((needed - held) / (0.97 * premiums), rel=1e-11)
    assert found["adequate_reserve"][[3, term]] == pytest.approx([held, amount], rel=1e-11)


def test_a_reduction_below_what_the_reserve_buys_is_refused(load):
    with pytest.raises(tariffdsl.ContractError, match=r"new_premium .* no solution"):
        load(changed("endowment", "alteration", "change_year = 7", "override new_sum = 500 €")).new_premium()
