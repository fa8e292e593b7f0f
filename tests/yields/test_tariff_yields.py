"""The yields of a tariff, its reduction in yield and its Modellrechnung, by hand calculation."""

import pytest

from tariffdsl.backends.numpy.runtime.inputs import ContractError

ENDOWMENT = """
tariff sample
contract
  term as n : years = 2
basis pricing
  interest  = 25%
  mortality = 10%
basis yield_basis from pricing
premiums
  gross_premium as B   in years 1..n
benefits
  death      1000 €   in years 1..n
  survival   1000 €   in year n
solve B on pricing: pv(premiums) = pv(benefits)
use yields
"""
SAVINGS = """
tariff sample
contract
  term as n : years = 2
  guarantee : rate = 10%
basis pricing
  interest  = guarantee
  mortality = 0
basis yield_basis from pricing
premiums
  premium   100 €   in years 1..n
solve capital on pricing: pv(premiums) = pv(benefits + costs)
"""
LUMP_SUM = "benefits\n  survival   capital   in year n\n"
PENSION = "benefits\n  pension   capital   in years n + 1..n + 3 in advance\n"
COLLECTION = "costs\n  collection   10 €   in years 1..n\n"
PREMIUM = (80 + 57.6 + 518.4) / 1.72


def two_year_yield(first, second, last):
    """Solves first·x² + second·x = last for x = 1 + yield."""
    return (-second + (second**2 + 4 * first * last) ** 0.5) / (2 * first) - 1


def agrees(tariff, expected, **inputs):
    return tariff.calculate(list(expected), **inputs) == pytest.approx(expected, rel=0, abs=1e-10)


def test_guaranteed_and_total_yields(load):
    tariff = load(
        ENDOWMENT
        + "override surplus_on_death[m in 1..n] = 30 € * m\n"
        + "override surplus_on_survival[m in 1..n] = if m = n then 100 € else 5 €\n"
    )
    expected = {
        "guaranteed_survival_yield": two_year_yield(PREMIUM, PREMIUM, 1000),
        "guaranteed_complete_yield": 0.25,
        "survival_yield": two_year_yield(PREMIUM, PREMIUM - 5, 1100),
        "complete_yield": two_year_yield(PREMIUM, 0.9 * (PREMIUM - 5) - 103, 0.09 * 1060 + 0.81 * 1100),
    }
    assert agrees(tariff, expected)


def test_vialles_yields_with_fees_and_lapses(load):
    tariff = load(
        ENDOWMENT.replace("from pricing", "from pricing\n  lapse = 20%")
        + """
use yields.vialle
override paid_premium[m in 1..n] = 400 €
override entry_fees = 7 €
total_surrender_value[m in 1..n] = 300 € * m
incurred_costs[m in 1..n] = if m = 1 then 50 € else 10 €
risk_cover_costs[m in 1..n] = 2 €
"""
    )
    # With lapses, 72% stay, 9% die and 19% lapse each year.
    last_with_lapse = 0.72 * (90 + 0.19 * 600) + 0.72**2 * 1000
    expected = {
        "survival_yield": two_year_yield(407, 400, 1000),
        "biometric_yield": two_year_yield(407, 0.9 * 400 - 100, 900),
        "biometric_yield_with_lapse": two_year_yield(407, 0.72 * 400 - 90 - 57, last_with_lapse),
        "effective_interest": two_year_yield(357, 0.9 * 390 - 100, 900),
        "effective_interest_with_lapse": two_year_yield(357, 0.72 * 390 - 90 - 57, last_with_lapse),
        "overall_yield": two_year_yield(405, 0.9 * 398 - 100, 900),
    }
    assert agrees(tariff, expected)


def test_term_cover_has_a_complete_yield_but_no_survival_yield(load):
    tariff = load(ENDOWMENT.replace("  survival   1000 €   in year n\n", ""))
    assert agrees(tariff, {"complete_yield": 0.25}, term=30)
    with pytest.raises(ContractError, match="money does not flow both ways"):
        tariff.calculate("survival_yield")


def test_payments_after_the_horizon_are_refused(load):
    with pytest.raises(ContractError, match="payments go on after the horizon, m = 2"):
        load(SAVINGS + PENSION + COLLECTION + "use yields\n").calculate("survival_yield")


@pytest.mark.parametrize("payout", [LUMP_SUM, PENSION + "horizon = n + 2\n"], ids=["lump sum", "pension"])
def test_reduction_in_yield_ends_at_the_start_of_payout(load, payout):
    tariff = load(SAVINGS + payout + COLLECTION + "use yields.cost_disclosure\n")
    after_costs = two_year_yield(100, 100, 90 * 1.21 + 90 * 1.1)
    expected = {"yield_before_costs": 0.1, "yield_after_costs": after_costs}
    assert agrees(tariff, {**expected, "reduction_in_yield": 0.1 - after_costs})
    assert agrees(tariff, {"reduction_in_yield": 0.11}, term=1)


def test_a_policy_fee_reduces_the_yield(load):
    fee = "use yields.cost_disclosure\noverride paid_premium[m in 1..n] = 110 €\n"
    expected = {"yield_before_costs": 0.1, "yield_after_costs": 99 / 110 - 1}
    assert agrees(load(SAVINGS + LUMP_SUM + COLLECTION + fee), expected, term=1)


def test_model_rates_follow_the_legal_cap(load):
    tariff = load("tariff sample extends endowment\nuse yields.model_calculation\n")
    percents = {
        "2007-01-01": [2.7575, 3.7575, 4.7575],
        "2012-01-01": [1.9225, 2.9225, 3.9225],
        "2015-01-01": [1.0875, 2.0875, 3.0875],
        "2017-01-01": [0.503, 1.503, 2.503],
        "2022-01-01": [-0.5825, 0.4175, 1.4175],
        "2025-01-01": [0.67, 1.67, 2.67],
    }
    for day, figures in percents.items():
        expected = {
            f"model_rate_{n}": x / 100 for n, x in zip(("low", "middle", "high"), figures, strict=True)
        }
        assert agrees(tariff, expected, sex="male", age=30, term=30, sum_insured=1000, concluded=day)


def test_model_benefits_are_the_savings_at_each_rate_but_at_least_the_guarantee(load):
    tariff = load(SAVINGS + LUMP_SUM + COLLECTION + "use yields.model_calculation\nmax_interest = 1%\n")
    expected = {
        f"model_benefit_{name}": sum(90 * growth**k for k in range(1, 13))
        for name, growth in (("low", 1.01), ("middle", 1.0167), ("high", 1.0267))
    }
    assert agrees(tariff, expected, term=12, guarantee=0.01)


def test_the_lectures_total_yield_includes_the_terminal_bonus(load):
    tariff = load("""
        tariff sample extends endowment_with_profits
        use yields
        basis yield_basis from actual
        override paid_premium[m in 1..n] = written_premium
        override surplus_on_survival[m in 1..n] = if m = n then running_account + terminal_bonus else 0 €
    """)
    expected = {"guaranteed_survival_yield": 0.00824536887365, "survival_yield": 0.0236181544195}
    assert agrees(tariff, expected, sex="male", age=30, term=30, sum_insured=10_000)
