"""The reference rates and the 15-year rule, by hand."""

import pytest
from support import command

import tariffdsl

SAVINGS = """
tariff savings
use de.interest_reserve

contract
  start_year : integer = 2021
  term       : years = 20
  amount     : number = 1000
  swap_rate  : rate = 2.62%
  september  : rate = swap_rate

basis pricing
  interest  = if m <= 5 then 1% else 4%
  mortality = 0

reserve_flows = (amount * 1 € at term)

override assumed_swap_rate(year) = swap_rate
override assumed_swap_rate_to_september(year) = september

corridor[m in 0..7] = corridor_rate(2018 + m)
"""


@pytest.fixture(scope="module")
def savings(tmp_path_factory):
    path = tmp_path_factory.mktemp("interest_reserve") / "savings.tariff"
    path.write_text(SAVINGS, encoding="utf-8")
    return tariffdsl.load(path)


def per_cent(rates):
    return [round(100 * rate, 10) for rate in rates]


def test_the_corridor_gives_the_rates_of_2018_to_2025(savings):
    assert per_cent(savings.corridor()[:8]) == [2.09, 1.92, 1.73, 1.57, 1.57, 1.57, 1.57, 1.57]


# The means of 2017 to 2025 add up to 12.17, those of 2018 to 2025 to 11.32.
@pytest.mark.parametrize(
    ("swap_rate", "september", "rates"),
    [
        (0.0262, 0.0262, [1.57, 1.66]),  # the mean, 1.479 and then 1.656, holds the rate back
        (0.0353, 0.0353, [1.57, 1.75]),  # the mean is exactly 1.57; then 9% of 1.96 is 0.1764
        (0.03531, 0.03531, [1.58, 1.76]),  # the swap rate is rounded up to 3.54
        (-0.01, -0.01, [1.33, 1.12]),  # 9% of -2.57 and of -2.33, away from zero
        (0.0057, 0.0057, [1.48, 1.39]),  # 9% of -1.00 is exactly -0.09
        (-0.01, 0.04, [1.62, 1.62]),  # the mean is 1.617, and then 1.432 while the swap rate points up
    ],
)
def test_the_corridor_carries_a_scenario_forward(savings, swap_rate, september, rates):
    found = savings.reference_rate(start_year=2026, swap_rate=swap_rate, september=september)

    assert per_cent(found[:2]) == rates


def test_the_reference_rate_caps_each_of_the_next_15_years(savings):
    low = 1000 / 1.01**5 / 1.0157**10 / 1.04**5
    later = 1000 / 1.01**3 / 1.0157**12 / 1.04**3

    assert savings.interest_reserve(0) == pytest.approx(low - 1000 / 1.01**5 / 1.04**15)
    assert savings.low_interest_reserve(2) == pytest.approx(later)
    assert savings.interest_reserve(20) == 0


def test_there_is_none_before_2011(savings):
    found = savings.interest_reserve(start_year=2000, term=12)

    assert found[10:] == pytest.approx([0, 1000 / 1.0392 - 1000 / 1.04, 0])


def test_a_negative_reserve_releases_nothing(savings):
    assert savings.interest_reserve(0, amount=-1000) == 0


def test_a_swap_rate_without_its_per_cent_sign_is_refused(savings):
    with pytest.raises(ValueError, match="too large"):
        savings.reference_rate(swap_rate=2.5)


def test_only_years_after_2025_need_a_scenario(load):
    tariff = load(SAVINGS.replace("override assumed_swap_rate(year) = swap_rate", ""))

    assert tariff.interest_reserve(4, start_year=2021) > 0
    with pytest.raises(ValueError, match="the swap rate of 2026 is not known"):
        tariff.interest_reserve(6, start_year=2021)


AT_A_DATE = """
    tariff dated
    use de.interest_reserve
    contract
      start_year : integer
    term = 10
    basis pricing
      interest  = 4%
      mortality = 0
    benefits
      survival   1000 €   in year term
    reserve_flows = benefits
    """


def mixed_reserve(rate, years_left):
    """A quarter of a year after the anniversary."""
    return sum(
        share * 1000 * ((1 + rate) ** -years - 1.04**-years)
        for share, years in ((0.75, years_left), (0.25, years_left - 1))
    )


def figures(*arguments):
    outcome = command(*arguments, "--values", "interest_reserve", "--format", "csv")
    assert outcome.status == 0, outcome.stderr
    return [float(line.rpartition(",")[2]) for line in outcome.stdout.splitlines()[1:]]


# 2025 needs no scenario, and 2010 has no such reserve yet.
@pytest.mark.parametrize(("year", "rate"), [(2020, 0.0173), (2025, 0.0157), (2010, 0.04)])
def test_at_a_date_both_anniversaries_take_the_rate_of_its_year(write, year, rate):
    contract = f"start_year={year - 4}", f"start={year - 4}-10-01"
    found = figures("run", write(AT_A_DATE), *contract, "--at", f"{year}-12-31")
    assert found == pytest.approx([mixed_reserve(rate, 6)])


def test_a_projection_from_a_date_takes_the_rate_of_each_year(write):
    # Three durations, which would share one projection if the calendar did not matter.
    contracts = write(
        "start_year,start\n" + "".join(f"2014,{x}-10-01\n" for x in (2012, 2013, 2014)), "c.csv"
    )
    found = figures(
        "project", write(AT_A_DATE), "--contracts", contracts, "--basis", "pricing", "--at", "2018-12-31"
    )
    rates = enumerate([0.0209, 0.0192, 0.0173])
    assert found[:3] == pytest.approx(
        [sum(mixed_reserve(x, left - m) for left in (4, 5, 6)) for m, x in rates]
    )
