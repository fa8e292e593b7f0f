"""A few lines put the deductions on tariffs that were written without them."""

import pytest

ENDOWMENT = """
    tariff sample extends endowment
    use deductions

    justified_deduction[m] = max(risk_capital_deduction, duration_deduction) + capital_market_deduction
    override surrender_deduction[m] = justified_deduction
"""
ANNUITY = """
    tariff sample extends deferred_annuity
    use deductions

    contract
      factor : rate = 150%

    basis pricing
      mortality = closed_at(10%, 63)
    basis leavers
      mortality = min(1, factor * pricing.mortality)

    override surrender_end = deferral
    justified_deduction[m] = antiselection_deduction + capital_market_deduction
"""


def test_endowment(load):
    contract = {"sex": "male", "age": 40, "term": 2, "sum_insured": 10_000}
    q, v = 0.002569, 1 / 1.01
    premium = (10_000 * (q * v + (1 - q) * v**2) + 10 * (1 + (1 - q) * v)) / (0.97 * (1 + (1 - q) * v) - 0.05)
    reserve = 10_000 * v + 10 - 0.97 * premium
    spread = reserve + 0.05 * premium / (1 + (1 - q) * v)
    needed = 10_000 * (1 - v) - 0.08 * reserve, -800
    risk = 0.06 * (needed[0] - sum(needed) / 3)
    duration = (0.0367 - 0.0222) * premium

    found = load(ENDOWMENT).calculate(["risk_capital_deduction", "deduction_1", "payout_4"], at=1, **contract)

    assert 0 < risk < duration
    assert found == pytest.approx(
        {"risk_capital_deduction": risk, "deduction_1": duration, "payout_4": 0.985 * spread - duration}
    )


def test_deferred_annuity(load):
    tariff = load(ANNUITY)
    contract = {"sex": "male", "birth_year": 1960, "age": 60, "deferral": 2, "premium_term": 1}
    contract["annual_annuity"] = 1000
    v = 1 / 1.009

    def reserve(q, premium):
        """After one year: costs of 10, the refund, and two annuities with their costs."""
        return 10 + v * (q * premium + (1 - q) * 1015 * (1 + (1 - q) * v))

    premium = (5 + 0.9 * v * reserve(0.1, 0)) / (0.935 - 0.1 * v - 0.09 * v**2)
    selection = reserve(0.1, premium) - reserve(0.15, premium)

    assert tariff.antiselection_deduction(**contract) == pytest.approx([0, selection, 0, 0])
    assert tariff.deduction_margin(at=1, rate_rise=0.01, **contract) == pytest.approx(
        selection + (0.01 - 0.02) * reserve(0.1, premium)
    )
    with pytest.raises(ValueError, match="the leavers outlive the table"):
        tariff.antiselection_deduction(factor=0.8, **contract)
