"""Faults put into sound tariffs, each with the check that must refute it."""

import pytest
from seeding import CONTRACTS, SOUND, added, faulty
from support import IS_THOROUGH

from tariffdsl.frontend.added_checks import UNREADABLE

CAUGHT = {
    "endowment": [
        ("premiums one year short", "B   in years 1..t", "B   in years 1..max(1, t - 1)", "premium_years"),
        ("premiums for the whole term", "B   in years 1..t", "B   in years 1..n", "premium_years"),
        ("premiums in arrears", "B   in years 1..t", "B   in years 1..t in arrears", "premium_years"),
        (
            "death cover one year long",
            "S   in years 1..n\n  surv",
            "S   in years 1..n + 1\n  surv",
            "nothing_after_term",
        ),
        (
            "death cover one year short",
            "S   in years 1..n\n  surv",
            "S   in years 1..n - 1\n  surv",
            "cover_years",
        ),
        (
            "death cover one year late",
            "S   in years 1..n\n  surv",
            "S   in years 2..n\n  surv",
            "cover_years",
        ),
        ("maturity one year early", "in year n", "in year n - 1", "maturity"),
        ("maturity one year late", "in year n", "in year n + 1", "nothing_after_term"),
        ("maturity dropped", "  survival   S   in year n\n", "", "the reserve ends at the sum insured"),
        ("collection one year short", "B       in years 1..t", "B       in years 1..t - 1", "reserve_parts"),
        ("collection for the whole term", "B       in years 1..t", "B       in years 1..n", "reserve_parts"),
        ("admin costs skip a year", "years t + 1..n", "years t + 2..n", "running_cost_years"),
        ("admin costs one year long", "years t + 1..n", "years t + 1..n + 1", "nothing_after_term"),
        ("a cost dropped from the flows", "  admin_free    γ2 * S      in years t + 1..n\n", "", "unused"),
        ("a cost dropped from the equation", "pv(costs)", "pv(costs - costs.admin)", "equivalence"),
        ("costs subtracted", "+ pv(costs)", "- pv(costs)", "equivalence"),
        ("a negative cost", "γ1 * S", "-γ1 * S", "signs"),
        ("a negative death benefit", "death      S", "death      -S", "signs"),
        (
            "the premium on the wrong basis",
            "solve B on pricing",
            "basis reserving\n  interest = 0.9%\nsolve B on reserving",
            "equivalence",
        ),
        (
            "the reserve on the wrong basis",
            *added(
                "basis reserving\n  interest = 1.1%\n"
                "override reserve[m] = pv(benefits + costs - premiums, on pricing, at m)"
            ),
            "balance_recursion",
        ),
        (
            "the adequate reserve without α and γ",
            *added(
                "override adequate_reserve[m] on pricing = pv(benefits + costs.collection - premiums, at m)"
            ),
            "reserve_recursion",
        ),
        (
            "the reserve a year ahead",
            *added("override adequate_reserve[m] = pv(benefits + costs - premiums, on pricing, at m + 1)"),
            "retrospective",
        ),
        (
            "the risk premium on the whole sum",
            *added("override risk_premium[m in 0..n - 1] = pricing.mortality[m + 1] * S / 101%"),
            "premium_split",
        ),
        ("the net premium is the gross one", *added("override net_premium = B"), "net_reserve_start"),
        (
            "the paid-up sum without costs",
            *added("override paid_up_sum[m in 0..t - 1] = S * surrender_value / benefit_value"),
            "paid_up_conversion",
        ),
        ("costs spread over three years", *added("override spread_years = min(3, t)"), "minimum_surrender"),
        ("costs not spread", *added("override unamortised_share[m] = 0"), "minimum_surrender"),
        ("no floor on the balance sheet", *added("override balance_reserve[m] = reserve"), "surrender_floor"),
        ("the receivable too high", *added("override receivable[m] = zillmered_amount"), "receivable_cap"),
        ("sex-specific from 21 December 2012", "date = 2012-01-01", "date = 2012-12-21", "unisex"),
        ("45‰ zillmered in 2012", "= 25‰", "= 45‰", "zillmer_cap"),
        (
            "heavier mortality in the reserve",
            *added("basis reserving\n  mortality = 150% * pricing.mortality"),
            "premium_adequacy",
        ),
        ("a division by zero for t = n", *added("ratio = S / (n - t)"), "calculable"),
    ],
    "commission_none": [
        ("40‰ zillmered in 2015", ("25‰ /", "limit  = 25‰"), ("40‰ /", "limit  = 40‰"), "zillmer_cap"),
        ("40‰ taken from early surrender values", "25‰ /", "40‰ /", "minimum_surrender"),
        (
            "a reserving rate 0.01 points above the cap",
            "  interest = 1.25%",
            "  interest = 1.26%",
            "interest_cap",
        ),
        ("the rate of 2015 in 2017", "2015-01-01", "2017-01-01", "interest_cap"),
        ("a pricing rate so high that B0 > B", "interest  = 1.25%", "interest  = 2.5%", "premium_adequacy"),
        (
            "a commission that nothing covers",
            *added("flows commissions\n  extra 20% * B in years 1..5"),
            "commissions_covered",
        ),
        ("the capital two years early", "in year n", "in year n - 2", "last_year_counts"),
    ],
    "reference_calculator": [
        (
            "the gross premium in the reserve",
            "- P * ä(t)",
            "- B * ä(t)",
            "the reserve obeys its one-year recursion",
        ),
        (
            "α left out of the Zillmer premium",
            "pv(benefits + costs.acquisition)",
            "pv(benefits)",
            "the reserve starts at minus the zillmered costs",
        ),
    ],
    "klv": [
        ("α on one premium", "α * t * B", "α * B", "usual_acquisition_costs"),
        ("α of 2.5‰", "= 25‰", "= 2.5‰", "usual_acquisition_costs"),
        ("a deduction of 50%", "min(2%, 0.1% * (n - m))", "50%", "deduction_bounds"),
        ("a deduction that adds", "min(2%, 0.1% * (n - m))", "-1%", "deduction_bounds"),
        ("γ1 in per cent", "= 1‰", "= 1%", "usual_running_costs"),
        ("γ2 in per cent", "= 2‰", "= 2%", "usual_running_costs"),
        ("γ3 in per cent", "= 1.5‰", "= 1.5%", "usual_running_costs"),
        ("β on the sum insured", "β * B", "β * S", "usual_running_costs"),
        ("β in per mille", "= 3%", "= 3‰", "usual_collection_costs"),
        ("interest in per mille", "interest  = 1%", "interest  = 1‰", "usual_interest"),
        ("a flat mortality of 30%", "unisex(DAV1994T, 60%)", "30%", "usual_mortality"),
        ("death cover without deaths", "unisex(DAV1994T, 60%)", "0", "usual_mortality"),
        ("lapses without a benefit", "  β ", "  lapse = 5%\n  β ", "lapses_paid"),
        ("lapses in the reserve", *added("basis reserving\n  lapse = 3%"), "lapses_paid"),
        ("the law forgotten", ", de.law", "", "law_applied"),
        ("half the table", "= unisex(", "= 50% * unisex(", "table_margin"),
        ("ten years too young", "unisex(DAV1994T,", "unisex(shifted(DAV1994T, -10),", "table_margin"),
        ("γ2 from year t", "years t + 1..n", "years t..n", "overlapping_windows"),
        ("negative paid-up costs", "γ3 * S", "-γ3 * S", "negative_flows"),
        (
            "paid-up costs end with the premiums",
            "γ3 * S   in years 1..n",
            "γ3 * S   in years 1..t",
            "paid_up_cost_years",
        ),
        (
            "102% surrendered",
            *added("override surrender_value[m] = 102% * reduction_reserve"),
            "surrender_bounds",
        ),
        ("no floor at 0", *added("override surrender_value[m] = contractual_reserve"), "surrender_bounds"),
        (
            "γ2 left out of the reserve",
            *added("override reserved_costs = costs.collection"),
            "reserve_enough",
        ),
        (
            "the death benefit twice",
            "  survival ",
            "  tod  S  on death in years 1..n\n  survival ",
            "doubled_flows",
        ),
        (
            "an endowment on an annuity table",
            ("DAV1994T", ""),
            ("AVOe2005R", "birth_year = 2025 - x"),
            "table_purpose",
        ),
    ],
    "risiko": [
        (
            "a falling sum for level premiums",
            "death   S ",
            "death   S * (n - m + 1) / n ",
            "negative_reserve",
        ),
        ("6% men", "60%", "6%", "unisex_share"),
        ("γ1 of 0.3%", "0.3‰", "0.3%", "usual_running_costs"),
        (
            "costs that classic brings already",
            *added("costs\n  verwaltung  S * γ1  in years 1..n"),
            "doubled_flows",
        ),
        (
            "an own table of the second order",
            ("DAV1994T", ""),
            ("scaled(own, 105%)", "table own = second_order(by_sex(table(631), table(632)))"),
            "table_order",
        ),
    ],
    "rente": [
        ("an annuity on a death table", "AVOe2005R", "DAV1994T", "table_purpose"),
        (
            "an annuity table at 150%",
            "unisex(AVOe2005R, 40%)",
            "scaled(unisex(AVOe2005R, 40%), 150%)",
            "table_margin",
        ),
        ("the men's annuity table for all", "40%", "100%", "unisex_share"),
        ("the annuity a year early", "years d + 1..n", "years d..n", "overlapping_windows"),
        ("the annuity a year late", "years d + 1..n", "years d + 2..n", "missing_year"),
    ],
    "sofort": [
        (
            "reserved on heavier mortality",
            *added("basis reserving\n  mortality = scaled(pricing.mortality, 120%)"),
            "reserve_enough",
        ),
        (
            "an own death table, adjusted",
            ("AVOe2005R", ""),
            ("scaled(shifted(own, -2), 90%)", "table own = for_death_cover(by_sex(table(631), table(632)))"),
            "table_purpose",
        ),
        ("costs of 15% of the annuity", "= 1.5%", "= 15%", "usual_running_costs"),
    ],
    "privatrente": [
        ("the guarantee's last year twice", "d + 11..n", "d + 10..n", "overlapping_windows"),
        ("a year missing after the guarantee", "d + 11..n", "d + 12..n", "missing_year"),
        ("a guaranteed annuity on a death table", "AVOe2005R", "DAV1994T", "table_purpose"),
    ],
    "sterbegeld": [
        ("the waiting period's last year twice", "years 4..n", "years 3..n", "overlapping_windows"),
        ("a loading of 50% for instalments", "= 5%", "= 50%", "usual_billing"),
        ("a deduction of 7,500 €", "75 €", "7500 €", "deduction_bounds"),
    ],
    "krankheit": [
        ("costs left out of the premium", "pv(benefits + costs)", "pv(benefits)", "premiums_suffice"),
        ("premiums past the term", "B   in years 1..n", "B   in years 1..n + 1", "contract_years"),
        (
            "second-order incidence",
            "0.2‰ * 107%^table_age",
            "second_order(0.2‰ * 107%^table_age)",
            "table_order",
        ),
    ],
    "unit_linked_annuity": [
        ("a fund charge of 3%", "0.3%", "3%", "usual_charges"),
        ("a minimum death benefit for nothing", "unisex(DAV1994T, 50%)", "0", "usual_mortality"),
    ],
    "widows_pension": [("a pension with states on a death table", "AVOe2005R", "DAV1994T", "table_purpose")],
    "etappen": [
        ("α of 35%", "35‰", "35%", "usual_acquisition_costs"),
        (
            "death cover ends early",
            "S         in years 1..n",
            "S         in years 1..n - 1",
            "death_cover_years",
        ),
        ("a part payment twice", "at 16", "at 12", "doubled_flows"),
    ],
}

# Each of these is another valid tariff. Only an example can tell it from the one that was meant.
UNSEEN = [
    ("a wrong rate", "= 3% ", "= 4% "),
    ("another table of the same kind", "DAV1994T", "OEVM9092"),
    ("a cost on a base of the same size", "γ1 * S", "γ1 * t * B"),
]


def objections(found):
    """What is refuted, and what could not be stated for the tariff."""
    return [x.name for x in found.values() if x.verdict == "refuted" or UNREADABLE in "".join(x.details)]


@pytest.mark.parametrize(
    ("tariff", "old", "new", "check"),
    [pytest.param(tariff, *fault[1:], id=fault[0]) for tariff, faults in CAUGHT.items() for fault in faults],
)
@pytest.mark.sampled(3)
def test_fault_is_caught_by_its_check(unproved, tariff, old, new, check):
    finding = unproved(faulty(tariff, old, new), *CONTRACTS[tariff], only=[check])[check]

    assert finding.verdict == "refuted"
    assert UNREADABLE not in "".join(finding.details)


@pytest.mark.parametrize(
    "tariff", sorted(x.stem for x in SOUND.glob("*.tariff")) if IS_THOROUGH else ["klv", "rente", "risiko"]
)
@pytest.mark.sampled(3)
def test_sound_tariff_draws_no_finding(unproved, tariff):
    assert objections(unproved(faulty(tariff), *CONTRACTS[tariff])) == []


def test_faults_that_make_another_valid_tariff_go_unseen(unproved):
    _, old, new = zip(*UNSEEN, strict=True)

    assert objections(unproved(faulty("endowment", old, new), *CONTRACTS["endowment"])) == []
