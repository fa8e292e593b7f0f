"""Bundled tariffs with a few lines added. Mortality is made level, so that the figures follow by hand."""

import pytest


def annuity(factor, years):
    return (1 - factor**years) / (1 - factor)


def test_endowment_keeps_its_reserve_premium(load):
    tariff = load("""
        tariff old extends endowment
        use de.balance_interest_reserve
        start_year = year_of(concluded)
        override assumed_reference_rate(year) = 1.57%

        basis pricing
          interest  = 1.4%
          mortality = 1%
        basis reserving
          interest = 1.75%
        flows commissions
          extra   2% * B   in years 1..12
        override zillmer_limit = 40‰
    """)
    contract = {"sex": "male", "age": 30, "term": 20, "sum_insured": 10_000}
    premium, reserve_premium = tariff.gross_premium(**contract), tariff.reserve_premium(**contract)

    def reserve(rate):
        """In 2022, after ten years. The commissions fit under the limit, so the reserve provides for them."""
        factor = 0.99 / (1 + rate)
        yearly = 100 / (1 + rate) + 0.03 * premium + 10 - reserve_premium
        return 10_000 * factor**10 + yearly * annuity(factor, 10) + 0.02 * premium * annuity(factor, 2)

    assert tariff.reserve(10, **contract) == pytest.approx(reserve(0.0175))
    assert tariff.interest_reserve(10, **contract) == pytest.approx(reserve(0.0157) - reserve(0.0175))

    # The surrender value is priced at a lower rate, and near the end it holds part of the increase already.
    floor = tariff.surrender_value(19, **contract)
    low = 10_000 / 1.0157 + 0.03 * premium + 10 - reserve_premium
    assert tariff.reserve(19, **contract) < floor < low
    assert tariff.balance_interest_reserve(19, **contract) == pytest.approx(low - floor)


def test_deferred_annuity_gets_both_revaluations(load):
    tariff = load("""
        tariff old extends deferred_annuity
        use de.interest_reserve, rereserving
        start_year = birth_year + age
        reserve_flows = benefits + costs - premiums
        override assumed_swap_rate(year) = 2.5%

        basis pricing
          interest  = 3.25%
          mortality = closed_at(2%, 89)
        basis bestand
          mortality = closed_at(1.5%, 99)
        basis b20
          mortality = closed_at(1%, 99)

        with_both[m] = required_reserve with (reserving.interest = capped_by_reference(reserving.interest))
    """)
    contract = {"sex": "male", "birth_year": 1960, "age": 40, "deferral": 25, "annual_annuity": 1000}
    premium = tariff.gross_premium(**contract)

    def reserve(dying, years, rate, at_start=None):
        """In 2024, before the last premium. `years` is how long the table lets the annuity run."""
        low, high = (1 - dying) / (1 + rate), (1 - dying) / 1.0325
        payments = 1015 * (annuity(low, 14) + low**14 * annuity(high, years - 14))
        return 5 - 0.96 * premium + dying * 25 * premium / (1 + rate) + low * (at_start or payments)

    def required(rate):
        lump_sum = 1015 * annuity(0.98 / 1.0325, 25)
        return 0.482 * reserve(0.01, 35, rate) + 0.518 * reserve(0.01, 35, rate, lump_sum)

    expected = {
        "interest_reserve": reserve(0.02, 25, 0.0157) - reserve(0.02, 25, 0.0325),
        "top_up_capital": reserve(0.01, 35, 0.0325) - reserve(0.02, 25, 0.0325),
        "required_reserve": required(0.0325),
        "with_both": required(0.0157),
    }
    assert tariff.calculate(list(expected), 24, **contract) == pytest.approx(expected)
