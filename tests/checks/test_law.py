"""The limits on either side of each date, and which findings fail and which only warn."""

import datetime

import pytest
from seeding import CONTRACTS, added, faulty

from tariffdsl.frontend.added_checks import UNREADABLE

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
DATED = {"interest_cap", "interest_cap_unconfirmed", "zillmer_cap", "zillmer_cap_until_1997"}
DATED |= {"minimum_surrender", "minimum_surrender_reading"}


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
    # Concluded on the last day of the old cap, with cover from these days and from their eves.
    starts = (
        "2006-04-01",
        "2011-07-01",
        "2013-04-01",
        "2015-04-01",
        "2016-04-01",
        "2017-04-01",
        "2022-10-01",
    )
    for start, (day, percent) in zip(starts, list(AUSTRIAN_CAPS.items())[2:], strict=True):
        caps = compiled.max_interest(term=10, concluded=eve_and_day(day)[0], started=eve_and_day(start))
        assert caps * 100 == pytest.approx(percent), start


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
def test_confirmed_limits_fail_and_unconfirmed_ones_warn(unproved, options, concluded, expected):
    found = unproved(tariff(**options), f"concluded={concluded}", only=DATED)
    refuted = [item for item in found.values() if item.verdict == "refuted"]

    assert {finding.name: finding.status for finding in refuted} == expected
    assert all("§" in finding.citation for finding in refuted)


def test_a_range_of_dates_is_tested_where_the_law_changes(unproved):
    text = tariff(interest="1%").replace("concluded : date", "concluded : date in 2015-01-01..2026-06-30")

    assert unproved(text, only=DATED)["interest_cap"].counterexample.inputs["concluded"] == "2017-01-01"


def test_minimum_surrender_value_spreads_the_excess_over_all_premiums(load):
    minimum = load(tariff(alpha="40‰")).minimum_surrender_value(at=2, term=10, concluded="2015-01-01")

    # No interest: B = 10,000 / (10 · 0.94). Two premiums, less β, 2/5 of 25‰ and 2/10 of 15‰ of their sum.
    premium = 10_000 / 9.4
    assert minimum == pytest.approx(2 * 0.98 * premium - (0.4 * 0.025 + 0.2 * 0.015) * 10 * premium)


def in_payment(rate, bond_yield):
    return added(
        f"basis reserving\n  interest = if m <= 8 then {rate} else 1%\nannuity_bond_yield = {bond_yield}"
    )


SECOND_NAME = ("  collection ", "  distribution  55‰ * t * B  at issue\n  collection ")
SHORT_SINGLE = ("sex=male", "age=40", "term=6", "premium_term=1", "sum_insured=50000", "concluded=2025-07-01")
HALF_ON_DEATH = (
    ("death      S", ""),
    ("death  50% * S", "override surrender_value[m] = min(reduction_reserve, 50% * S)\n"),
)
# A tariff, a change to it, and the status that the change gives to each check.
CASES = {
    "80‰ under two names": (
        "klv",
        SECOND_NAME,
        dict.fromkeys(("zillmer_cap", "minimum_surrender", "surrender_floor"), "failed"),
    ),
    "55‰ more in the first year of a running cost": (
        "klv",
        ("γ1 * S ", "γ1 * S + (if m = 1 and t > 1 then 55‰ * t * B else 0 €) "),
        {"zillmer_cap": "failed"},
    ),
    "no acquisition costs declared": (
        "klv",
        (("= 25‰", ""), ("= 30‰", "override zillmered_costs = no_flows")),
        {"zillmer_cap": "failed"},
    ),
    "running costs on a falling sum": (
        "klv",
        ("γ1 * S ", "γ1 * S * (n - m + 1) / n "),
        {"zillmer_cap": "passed"},
    ),
    "40‰ in 2025": ("klv", ("= 25‰", "= 40‰"), {"receivable_cap": "failed", "zillmer_cap": "failed"}),
    "40‰ of which the reserve zillmers 25‰": (
        "klv",
        (("= 25‰", ""), ("= 40‰", "override zillmer_limit = max_zillmer_rate")),
        {"receivable_cap": "passed", "zillmer_cap": "passed", "minimum_surrender": "failed"},
    ),
    "an Austrian entry fee that is not spread": (
        "ausbildung",
        added("costs\n  aufnahme  1% * S  at issue"),
        {"minimum_surrender": "failed", "surrender_floor": "failed"},
    ),
    "a surrender value capped at the death benefit": (
        "klv",
        (
            HALF_ON_DEATH[0],
            (HALF_ON_DEATH[1][0], HALF_ON_DEATH[1][1] + "override conversion_value[m] = reduction_reserve"),
        ),
        {"minimum_surrender": "passed", "minimum_surrender_reading": "passed"},
    ),
    "the same with the excess forfeited": ("klv", HALF_ON_DEATH, {"minimum_surrender": "failed"}),
    "half the surrender value converted": (
        "klv",
        added("override conversion_value[m] = 50% * surrender_value"),
        {"paid_up_basis": "failed"},
    ),
    "an endowment that owes no surrender value": (
        "klv",
        added("override owes_surrender_value = false"),
        {"surrender_owed": "warning"},
    ),
    "a rebate for women": (
        "sterbegeld",
        added("override premium_rebate = if sex = female then 10% else 0%"),
        {"unisex": "failed"},
    ),
    "paid-up costs by sex": ("ausbildung", ("γ3        = 2‰", "γ3 = by_sex(2‰, 3‰)"), {"unisex": "failed"}),
    "the second life by sex": (
        "restschuld",
        ("first_death(80% * unisex(DAV1994T, 70%))", "unisex(DAV1994T, 70%) + second_life(DAV1994T)"),
        {"unisex": "failed"},
    ),
    "a bonus by sex under a name of its own": (
        "klv",
        added("_satz = by_sex(1%, 2%)\ntreuebonus[m in 10..n] = _satz * S"),
        {"unisex": "passed", "unisex_amounts": "warning"},
    ),
    "a reserve by sex under a name of its own": (
        "klv",
        added("risiko[m in 1..n] = DAV1994T * S\nlast[m] = S * by_sex(1, 1)"),
        {"unisex_amounts": "passed"},
    ),
    "a default from 2012": (
        "endowment",
        ("closed_to_new_business = true", ""),
        {"current_law": "warning"},
    ),
    "an annuity at 2% with bonds at 2.4%": (
        "sofort",
        in_payment("2%", "2.4%"),
        {"annuity_cap": "passed", "interest_cap": "passed"},
    ),
    "an annuity at 2% with bonds at 2.3%": ("sofort", in_payment("2%", "2.3%"), {"annuity_cap": "failed"}),
    "an annuity at 2% in its ninth year": (
        "sofort",
        ("", in_payment("2%", "2.4%")[1].replace("<= 8", "<= 9")),
        {"interest_cap": "failed"},
    ),
}


@pytest.mark.parametrize(("name", "change", "expected"), CASES.values(), ids=CASES)
@pytest.mark.sampled(2)
def test_law_goes_by_substance(unproved, name, change, expected):
    found = unproved(faulty(name, *change), *CONTRACTS[name], only=expected)

    assert {check: found[check].status for check in expected} == expected
    assert not any(UNREADABLE in detail for check in expected for detail in found[check].details)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("", {"single_premium_yield": "warning"}),
        ("single_premium_bond_yield = 2.4%", {"single_premium_cap": "passed"}),
        ("single_premium_bond_yield = 2.3%", {"single_premium_cap": "failed"}),
    ],
)
def test_a_short_single_premium_at_2_percent_needs_a_bond_yield_of_2_36(unproved, stated, expected):
    text = faulty("klv", ("interest  = 1%", ""), ("interest = 2%", stated))
    found = unproved(text, *SHORT_SINGLE, only={"single_premium_yield", "single_premium_cap"})

    assert {name: x.status for name, x in found.items() if name.startswith("single")} == expected


def test_half_the_assigned_bewertungsreserven_are_paid(load, unproved):
    text = """
        tariff sharing
        use surplus.valuation_reserves
        term = 4
        basis pricing
          interest  = 0%
          mortality = 0
        basis declared
          fixed_income_gains    = 900_000 €
          safeguard             = if m = 3 then 1_000_000 € else 600_000 €
          other_gains           = 200_000 €
          entitled_share        = 80%
          portfolio_capital_sum = 10_000_000 €
          base_share            = 1.5%
        premiums
          gross_premium as B in years 1..4
        benefits
          survival  4000 € in year 4
        costs
          admin  0 € in years 1..4
        override zillmered_costs = no_flows
        override premium_costs   = no_flows
        solve B on pricing: pv(premiums) = pv(benefits)
    """
    # The capitals add up to 1000, 3000, 6000 and 10,000. 80% of 500,000 are shared, and of 200,000 in year 3.
    # Half is 20, 60, 48 and 200, and the base share of 45 in year 3 does not reach that.
    assert load(text).valuation_reserve_share().ravel() == pytest.approx([0, 20, 60, 48, 200])
    deferred = load(text.replace("1.5%", "2.5%") + "\n        override sharing_ends = 3")
    assert deferred.valuation_reserve_share().ravel() == pytest.approx([0, 25, 60, 75, 0])
    stingy = text + "\n        override valuation_reserve_share[m] = 40% * assigned_gains"
    assert unproved(stingy, only={"half_of_gains"})["half_of_gains"].status == "failed"
