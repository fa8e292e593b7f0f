"""The limits on either side of each date, and which findings fail and which only warn."""

import datetime

import pytest

TARIFF = """
    tariff savings
    use {country}.law

    contract
      term      : years in 10..12
      concluded : date
      started   : date = concluded

    premium_term = term

    basis pricing
      interest  = {interest}
      mortality = 0
    premiums
      gross_premium as B in years 1..term
    benefits
      survival  10_000 € in year term
    costs
      acquisition  {alpha} * term * B  at issue
      collection   2% * B              in years 1..term

    solve B on pricing: pv(premiums) = pv(benefits + costs)

    surrender_deduction[m] = 0 €
    surrender_value[m] = max(0, contractual_reserve + zillmer_costs * {spread})
"""
GERMAN_CAPS = {
    **{"1923-01-01": (3.5, 4), "1942-01-01": (4, 3), "1986-07-01": (3, 3.5), "1994-07-01": (3.5, 4)},
    **{"2000-07-01": (4, 3.25), "2004-01-01": (3.25, 2.75), "2007-01-01": (2.75, 2.25)},
    **{"2012-01-01": (2.25, 1.75), "2015-01-01": (1.75, 1.25), "2017-01-01": (1.25, 0.9)},
    **{"2022-01-01": (0.9, 0.25), "2025-01-01": (0.25, 1)},
}
AUSTRIAN_CAPS = {
    **{"2000-07-01": (4, 3.25), "2004-01-01": (3.25, 2.75), "2006-01-01": (2.75, 2.25)},
    **{"2011-04-01": (2.25, 2), "2012-12-21": (2, 1.75), "2015-01-01": (1.75, 1.5)},
    **{"2016-01-01": (1.5, 1), "2017-01-01": (1, 0.5), "2022-07-01": (0.5, 0)},
}


def tariff(country="de", interest="0%", alpha="25‰", spread="annuity_spread(5)"):
    return TARIFF.format(country=country, interest=interest, alpha=alpha, spread=spread)


def eve_and_day(text):
    day = datetime.date.fromisoformat(text)
    return [day - datetime.timedelta(1), day]


@pytest.mark.parametrize(("country", "caps"), [("de", GERMAN_CAPS), ("at", AUSTRIAN_CAPS)])
def test_interest_cap_changes_on_its_day(load, country, caps):
    compiled = load(tariff(country))
    for day, percent in caps.items():
        assert compiled.max_interest(term=10, concluded=eve_and_day(day)) * 100 == pytest.approx(percent), day


def test_austrian_cap_also_follows_the_start_of_cover(load):
    compiled = load(tariff("at") + "\n    override cover_start = started")
    caps = compiled.max_interest(term=10, concluded="2011-03-31", started=eve_and_day("2011-07-01"))
    assert caps == pytest.approx([0.0225, 0.02])


def test_zillmer_cap_changes_on_its_day(load):
    assert load(tariff()).max_zillmer_rate(term=10, concluded=eve_and_day("2015-01-01")) == pytest.approx(
        [0.04, 0.025]
    )


@pytest.mark.parametrize(
    ("options", "concluded", "expected"),
    [
        ({"interest": "1%"}, "2026-12-31", {}),
        ({"interest": "1.01%"}, "2026-12-31", {"interest_cap": "failed"}),
        ({"interest": "1.01%"}, "2027-01-01", {"interest_cap_unconfirmed": "warning"}),
        ({"interest": "4%"}, "1994-09-01", {"interest_cap_unconfirmed": "warning"}),
        ({"alpha": "40‰"}, "2014-12-31", {}),
        ({"alpha": "41‰"}, "1997-12-31", {"zillmer_cap_until_1997": "warning"}),
        ({"spread": "0"}, "2007-12-31", {}),
        (
            {"spread": "0"},
            "2008-01-01",
            {"minimum_surrender": "failed", "minimum_surrender_reading": "warning"},
        ),
        (
            {"interest": "1%", "spread": "linear_spread(5)"},
            "2015-01-01",
            {"minimum_surrender_reading": "warning"},
        ),
        ({"country": "at", "interest": "0.01%"}, "2024-12-31", {"interest_cap": "failed"}),
        ({"country": "at", "interest": "0.01%"}, "2025-01-01", {"interest_cap_unconfirmed": "warning"}),
        ({"country": "at", "spread": "linear_spread(4)"}, "2007-01-01", {"minimum_surrender": "failed"}),
        ({"country": "at", "spread": "linear_spread(4)"}, "2006-12-31", {}),
    ],
)
def test_confirmed_limits_fail_and_unconfirmed_ones_warn(findings, options, concluded, expected):
    refuted = [
        item
        for item in findings(tariff(**options), f"concluded={concluded}").values()
        if item.verdict == "refuted"
    ]

    assert {finding.name: finding.status for finding in refuted} == expected
    assert all("§" in finding.citation for finding in refuted)


def test_a_range_of_dates_is_tested_where_the_law_changes(findings):
    text = tariff(interest="1%").replace("concluded : date", "concluded : date in 2015-01-01..2026-06-30")

    assert findings(text)["interest_cap"].counterexample.inputs["concluded"] == "2017-01-01"


def test_minimum_surrender_value_spreads_the_excess_over_all_premiums(load):
    minimum = load(tariff(alpha="40‰")).minimum_surrender_value(at=2, term=10, concluded="2015-01-01")

    # No interest: B = 10,000 / (10 · 0.94). Two premiums, less β, 2/5 of 25‰ and 2/10 of 15‰ of their sum.
    premium = 10_000 / 9.4
    assert minimum == pytest.approx(2 * 0.98 * premium - (0.4 * 0.025 + 0.2 * 0.015) * 10 * premium)


@pytest.mark.parametrize("country", ["de", "at"])
def test_the_second_life_must_be_priced_unisex_too(findings, country):
    couple = tariff(country).replace("mortality = 0", "mortality = if second_sex = male then 2% else 1%")
    couple = couple.replace("    contract\n", "    contract\n      second_sex : male | female\n")
    assert findings(couple, "concluded=2025-01-01", "term=10")["unisex"].verdict == "refuted"
