import pytest

TIMINGS = {
    "in years 1..n": [2.1808, 1.64, 1, 0],
    "in years 1..n in advance": [2.1808, 1.64, 1, 0],
    "in years 1..n in arrears": [1.36512, 1.896, 1.4, 1],
    "on survival in years 1..n": [1.36512, 1.896, 1.4, 1],
    "on death in years 1..n": [0.37952, 0.416, 0.4, 0],
    "on death in year 2": [0.1152, 0.16, 0, 0],
    "on survival in year n": [0.18432, 0.256, 0.4, 1],
    "in years 2..n": [1.1808, 1.64, 1, 0],
    "in year 2": [0.72, 1, 0, 0],
    "at issue": [1, 0, 0, 0],
    "at 2": [0.4608, 0.64, 1, 0],
    "in years n + 1..n": [0, 0, 0, 0],
    "in years 1..n regardless of death": [2.44, 1.8, 1, 0],
    "at n regardless of death": [0.512, 0.64, 0.8, 1],
    "in years 1..n regardless of death from 1": [1 + 0.72 + 0.576, 1.8, 1, 0],
    "on lapse in years 1..n": [0, 0, 0, 0],
}
DECREMENTS = """
    decrement disability by incidence
    basis actual from pricing
      lapse     = 50%
      incidence = 20%
"""
FLOWS = """
    benefits
      death      m * S   in years 1..n
      survival   S       in year n
      pension    10      in years 2..n in advance
"""


@pytest.mark.parametrize("timing", TIMINGS)
def test_present_value_at_each_anniversary(small, agree, timing):
    agree(small(f"V[m] = pv(1 {timing}, on pricing, at m)"), {"V": TIMINGS[timing]})


def test_an_amount_reads_the_year_of_its_payment(small, agree):
    tariff = small("""
        rising  = pv(m in years 1..n, on pricing)
        arrears = pv(m in years 1..n in arrears, on pricing)
        dying   = pv(m on death in years 1..n, on pricing)
        once    = pv(m at 2, on pricing)
    """)
    agree(tariff, {"rising": 3.8224, "arrears": 2.19456, "dying": 0.86336, "once": 0.9216})


def test_decrements_act_in_order_on_those_who_are_left(small, agree):
    # Year 1: 0.1 die, 0.45 lapse, 0.09 become disabled, 0.36 stay. Year 2: 0.072, 0.144, 0.0288, 0.1152.
    tariff = small(
        DECREMENTS
        + """
    dying    = pv(1 on death in years 1..2, on actual)
    lapsing  = pv(1 on lapse in years 1..2, on actual)
    disabled = pv(1 on disability in years 1..2, on actual)
    staying  = pv(1 at 2, on actual)
    waived   = pv(1 at 2 regardless of disability, on actual)
    fixed    = pv(1 at 2 regardless of death and disability, on actual)
    """
    )
    agree(
        tariff,
        {
            "dying": 0.8 * 0.1 + 0.64 * 0.072,
            "lapsing": 0.8 * 0.45 + 0.64 * 0.144,
            "disabled": 0.8 * 0.09 + 0.64 * 0.0288,
            "staying": 0.64 * 0.1152,
            "waived": 0.64 * 0.45 * 0.4,
            "fixed": 0.64 * 0.25,
        },
    )


def test_due_is_what_is_paid_at_an_anniversary(small, agree):
    tariff = small(
        FLOWS
        + """
    paid[m] = due(benefits, on pricing, at m)
    at_risk[m] = due_on(death, benefits, on pricing, at m)
    """
    )
    agree(tariff, {"paid": [0, 10, 10, 1000], "at_risk": [0, 1000, 2000, 3000]})


def test_death_makes_the_value_of_a_fixed_term_benefit_due(small, agree):
    tariff = small("""
        benefits
          maturity   S   at n   regardless of death
        at_risk[m] = due_on(death, benefits, on pricing, at m)
    """)
    agree(tariff, {"at_risk": [0, 640, 800, 1000]})


def test_flows_are_added_selected_and_scaled(small, agree):
    tariff = small(
        FLOWS
        + """
    lump_sums = benefits - benefits.pension
    total  = pv(lump_sums, on pricing)
    scaled = pv(2 * benefits.survival - benefits.death / 4 + (5 € at issue), on pricing)
    minus  = pv(-benefits.pension, on pricing)
    """
    )
    agree(tariff, {"total": 863.36 + 184.32, "scaled": 368.64 - 215.84 + 5, "minus": -11.808})


def test_a_flow_may_be_negative(small, agree):
    tariff = small("""
        refund = 1% * S
        costs
          rebate   -1% * S     at issue
          refund   (-refund)   at issue
        value = pv(costs, on pricing)
    """)
    agree(tariff, {"value": -20})
