"""Faults put into bundled tariffs, with the examples removed. docs/guides/checks.md reports the counts."""

import re

import pytest
from support import ROOT

# Fixing some inputs keeps each case quick; the premium term, or the term, still varies.
BASES = {
    "endowment": ("sex=male", "age=40", "term=12", "sum_insured=100000"),
    "commission_none": ("capital=100000",),
    "reference_calculator": ("sex=female", "age=40", "term=12", "sum_insured=100000", "frequency=1"),
}
END = "\nshow "


def added(text):
    return END, f"\n{text}\n{END}"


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
}

# Each of these is another valid tariff. Only an example can tell it from the one that was meant.
UNSEEN = [
    ("a wrong rate", "= 3% ", "= 4% "),
    ("a wrong table", "DAV1994T", "OEVM9092"),
    ("a cost on the wrong base", "γ1 * S", "γ1 * t * B"),
    ("two cost windows that overlap", "years t + 1..n", "years t..n"),
    ("a cost dropped with its rate", ('  β         = 3%     "of each premium"\n', "β * B"), ("", "0 * B")),
    ("a wrong deduction", "min(5%,", "min(0.5%,"),
]


def faulty(tariff, old, new):
    text = (ROOT / "tariffs" / f"{tariff}.tariff").read_text(encoding="utf-8")
    text = re.sub(r"^example.*(\n .*)*", "", text, flags=re.MULTILINE)
    for before, after in zip(
        *(([part] if isinstance(part, str) else part) for part in (old, new)), strict=True
    ):
        assert before in text
        text = text.replace(before, after, 1)
    return text


@pytest.mark.parametrize(
    ("tariff", "old", "new", "check"),
    [pytest.param(tariff, *fault[1:], id=fault[0]) for tariff, faults in CAUGHT.items() for fault in faults],
)
def test_fault_is_caught_by_its_check(findings, tariff, old, new, check):
    assert findings(faulty(tariff, old, new), *BASES[tariff])[check].verdict == "refuted"


@pytest.mark.parametrize(("old", "new"), [pytest.param(*fault[1:], id=fault[0]) for fault in UNSEEN])
def test_fault_that_makes_another_valid_tariff_goes_unseen(findings, old, new):
    found = findings(faulty("endowment", old, new), *BASES["endowment"])
    assert [name for name, finding in found.items() if finding.verdict == "refuted"] == []
