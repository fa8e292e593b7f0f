"""A basis's member replaced by a formula of the year, or of the time of valuation."""

import pytest

from tariffdsl import TariffError

TARIFF = """
    tariff replaced
    horizon = 2
    basis pricing
      interest  = 0%
      mortality = 0
    value[m] = pv(1200 € at 2, on pricing, at m)
    table path = if m = 1 then 100% else 50%
    table rising = m * 25%
    level(rate) = value with (pricing.interest = rate)
    by_outer_m[m]   = level(if m = 0 then 100% else 20%)
    by_year[m]      = value with (pricing.interest = path)
    by_valuation[m] = value with (pricing.interest = if valued_at = 0 then 100% else 50%)
    by_both[m]      = value with (pricing.interest = if m = valued_at + 1 then 100% else 20%)
    nested[m]       = by_year with (pricing.mortality = rising)
"""


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("by_outer_m", [300, 1000, 1200]),
        ("by_year", [400, 800, 1200]),
        ("by_valuation", [300, 800, 1200]),
        ("by_both", [500, 600, 1200]),
        ("nested", [150, 400, 1200]),
    ],
)
def test_the_year_and_the_time_of_valuation_are_kept_apart(load, name, expected):
    assert load(TARIFF).calculate([name])[name] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x[m] = value with (pricing.interest = path[m])", "m could be the year of pricing.interest"),
        ("x = value[0] with (pricing.interest = 1.25)", "an interest rate of 1.25 is 125%"),
    ],
)
def test_a_replacement_that_can_be_misread_is_refused(load, line, message):
    with pytest.raises(TariffError, match=message):
        load(f"{TARIFF}    {line}")
