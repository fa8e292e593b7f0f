"""Tables, flows and bases that come from another tariff."""

import pytest

INNER = """
    tariff inner
    contract
      age : years = 40
      sex : male | female = male
    decrement illness
    basis pricing
      interest  = 0%
      mortality = 0
      illness   = 50%
      rates     = DAV1994T
    benefits
      survival 1000 € in year 2
"""


@pytest.mark.parametrize(
    "header", ["tariff outer extends inner", "tariff outer\nuse inner as inner\nage = 40"]
)
def test_a_shift_reaches_the_other_tariffs_table(load, write, header):
    write(INNER, "inner.tariff")

    # q of a man of 45 in DAV 1994 T
    assert load(f"{header}\nq = shifted(inner.pricing.rates, 5)[1]").q() == 0.0041


def test_the_decrements_of_basis_and_flow_all_act(load, write):
    write(INNER, "inner.tariff")
    tariff = load("""
        tariff outer
        use inner as other
        decrement accident
        basis own from other.pricing
          accident = 50%
        own_flow = pv(1 in years 1..2, on other.pricing)
        staying = chance_of(survival, on own, at 1)
        their_flow = pv(other.benefits, on own)
    """)

    assert list(tariff.calculate(["own_flow", "staying", "their_flow"]).values()) == [1.5, 0.25, 62.5]
