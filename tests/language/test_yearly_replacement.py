"""A basis's member replaced by a formula of the year, or of the time of valuation."""

import pytest

TARIFF = """
    tariff replaced
    horizon = 2
    basis pricing
      interest  = 0%
      mortality = 0
    value[m] = pv(1200 € at 2, on pricing, at m)
    by_year[m]      = value with (pricing.interest = if m = 1 then 100% else 50%)
    by_valuation[m] = value with (pricing.interest = if valued_at = 0 then 100% else 50%)
    by_both[m]      = value with (pricing.interest = if m = valued_at + 1 then 100% else 20%)
    nested[m]       = by_year with (pricing.mortality = m * 25%)
"""


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("by_year", [400, 800, 1200]),
        ("by_valuation", [300, 800, 1200]),
        ("by_both", [500, 600, 1200]),
        ("nested", [150, 400, 1200]),
    ],
)
def test_the_year_and_the_time_of_valuation_are_kept_apart(load, name, expected):
    assert load(TARIFF).calculate([name])[name] == pytest.approx(expected)
