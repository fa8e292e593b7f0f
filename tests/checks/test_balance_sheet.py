"""Two years, worked by hand."""

import pytest

TARIFF = """
    tariff two_years
    use balance_sheet

    contract
      term : years = 2

    basis pricing
      interest  = 25%
      mortality = 20%
      γ = 10 €

    basis reserving
      interest  = 0%
      mortality = 50%
      γ = 20 €

    basis with_lapses
      lapse = 20%

    premiums
      gross_premium as B in years 1..2
    benefits
      death      1000 € in years 1..2
      survival   1000 € in year 2
    costs
      acquisition  41 €     at issue
      collection   10% * B  in years 1..2
      admin        γ        in years 1..2
    flows commissions
      extra        60 €     in year 2

    solve B on pricing: pv(premiums) = pv(benefits + costs)
    surrender_value[m] = max(0, tariff_reserve)
"""
# Pricing: ä = 1 + 0.8 · 0.8, and the benefits are worth 1000 · (0.2 · 0.8 + 0.8 · 0.64) = 672.
B = (672 + 41 + 10 * 1.64) / (0.9 * 1.64)
YEARLY_COSTS = 0.1 * B + 20


def test_reserve_on_its_own_interest_mortality_and_costs(load):
    values = ["reserve_premium", "loading", "reserve", "balance_reserve", "receivable", "cost_reserve"]
    found = load(TARIFF).calculate(values)

    # Reserving: ä = 1.5, and the benefits are worth 1000.
    premium = (1000 + 41) / 1.5 + YEARLY_COSTS
    shortfall = premium - B
    assert found["reserve_premium"] == pytest.approx(premium)
    assert found["loading"] == pytest.approx(B - premium)
    assert found["reserve"] == pytest.approx([-41, 1000 - 1041 / 1.5, 1000])
    assert found["balance_reserve"] == pytest.approx([0, 800 + 10 - 0.9 * B, 1000], abs=1e-9)
    assert found["receivable"] == pytest.approx([41, 41 / 1.5, 0], abs=1e-9)
    assert found["cost_reserve"] == pytest.approx([shortfall + 0.5 * (60 + shortfall), 60 + shortfall, 0])


def test_temporary_commissions_are_zillmered_up_to_the_limit(load):
    tariff = load(TARIFF + "\n    override zillmer_limit = 56 € / premium_sum")
    found = tariff.calculate(["zillmered_amount", "reserve_premium", "reserve"])

    # The commission is worth 0.5 · 60 = 30, and the 15 that 41 leaves of 56 take in half of it.
    premium = (1000 + 56) / 1.5 + YEARLY_COSTS
    assert found["zillmered_amount"] == pytest.approx(56)
    assert found["reserve_premium"] == pytest.approx(premium)
    assert found["reserve"] == pytest.approx([-41, 1000 + 30 + YEARLY_COSTS - premium, 1000])


def test_lapse_comparison_provides_for_the_whole_commission(load):
    found = load(TARIFF).calculate(["lapse_reserve_premium", "lapse_reserve"])

    # 0.4 stay each year, so ä = 1.4 and the benefits are worth 1000 · (0.5 + 0.4 · 0.9) = 860.
    premium = (860 + 41) / 1.4 + YEARLY_COSTS
    assert found["lapse_reserve_premium"] == pytest.approx(premium)
    assert found["lapse_reserve"] == pytest.approx([-41 + 0.4 * 60, 900 + 60 + YEARLY_COSTS - premium, 1000])


def test_premium_split(load):
    found = load(TARIFF).calculate(["savings_premium", "risk_premium", "cost_premium"], at=0)

    net = 672 / 1.64
    assert found["savings_premium"] == pytest.approx(0.8 * (800 - net))
    assert found["risk_premium"] == pytest.approx(0.8 * 0.2 * (1000 - (800 - net)))
    assert found["cost_premium"] == pytest.approx(B - net)


PAID_UP = """
    use surrender
    premium_term = term
    sum_insured = 1000 €
    flows paid_up_costs
      unit_costs  20 € in years 1..2
"""


def with_surrender(death_benefit):
    text = TARIFF.replace("    surrender_value[m] = max(0, tariff_reserve)\n", "") + PAID_UP
    return text.replace("death      1000 €", f"death {death_benefit}").replace(
        "survival   1000 €", "survival sum_insured"
    )


def test_paid_up_sum_pays_fixed_costs_first(load):
    sums = load(with_surrender("sum_insured")).paid_up_sum()

    # At m = 1: the reserve and what is left of α, less the unit costs. A sum of 1 is worth 0.8.
    assert sums[:2] == pytest.approx([0, (800 + 10 - 0.9 * B + 41 / 1.64 - 20) / 0.8])


def test_paid_up_sum_is_not_guessed_for_a_premium_refund(load):
    with pytest.raises(ValueError, match="depends on the premium"):
        load(with_surrender("m * B")).paid_up_sum()
