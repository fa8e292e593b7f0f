import json
import math

import pytest
import synthetic_portfolio
from support import command

from tariffdsl.workflows.company.financeability import last_not_negative
from tariffdsl.workflows.projection import spool

# Without interest and deaths, the Zillmer premium is 550 of a gross premium of 600, and the reserves are
# -100, 450 and 1000. At a declared rate j, the dividends are 450 j and 1000 j.
TARIFF = """
tariff saving
use surplus.accumulation
contract
  term        as n : years
  sum_insured as S : money
basis pricing
  interest  = 0%
  mortality = 0
basis actual
  mortality = if m = 1 then 10% else 0%
  lapse     = if m = 1 then 20% else 0%
basis declared
  interest = 10%
premiums
  gross_premium as B   in years 1..n
benefits
  death      S   in years 1..n
  survival   S   in year n
costs
  acquisition   100 €   at issue
  collection    50 €    in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)
"""
SURRENDER = "surrender_value[m] = 400 €\n"
# Hardy: 2 * 210 / (1000 + 1210 - 210) = 21%, whose root is 1.1. The results add up to -55, so k0 = -10%.
COMPANY = """
tariff company
investments_before    = 1000 €
investments           = 1210 €
net_investment_income = 210 €
risk_result           = 20 €
disposal_result       = 5 €
acquisition_result    = -100 €
administration_result = 30 €
sundry_result         = -10 €
zillmer_reserves      = -100 €
accumulated_dividends = 1 €
bonus_reserves        = 2 €
unearned_premiums     = 7 €
rfb                   = {rfb} €
"""


def by_hand(assets=10, interest=0.21, dying=0.1, lapsing=0.2, declared=0.1):
    staying = (1 - dying) * (1 - lapsing)
    first = 1000 * dying + 400 * (1 - dying) * lapsing + (1 - staying) * 450 * declared
    second = staying * (1000 + 450 * declared * (1 + declared) + 1000 * declared)
    growth = 1 + interest
    return assets + 495 + 495 * staying / growth - first / growth**0.5 - second / growth**1.5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("financing")
    (folder / "saving.tariff").write_text(TARIFF + SURRENDER, encoding="utf-8")
    (folder / "one.csv").write_text("id,start,term,sum_insured\n1,2025-10-01,2,1000\n", encoding="utf-8")
    return folder


@pytest.fixture
def financeability(folder, write):
    def financeability(*options, company=COMPANY, rfb=100, tariff=folder / "saving.tariff"):
        figures = write(company.format(rfb=rfb), "company.tariff")
        return command(
            "financeability", tariff, "--contracts", folder / "one.csv", "--company", figures, *options
        )

    return financeability


def test_the_figures_of_one_contract(financeability):
    outcome = financeability("--format", "json")
    found = json.loads(outcome.stdout)
    assert (outcome.status, found["financeable"], found["first_negative_year"]) == (0, True, None)
    figures = {
        "hardy_interest": 0.21,
        "relative_result": -0.1,
        "existing_assets": 10,
        "calculated_liabilities": -100,
        "margin": 10 + 495 + 356.4 / 1.21 - 184.6 / 1.1 - 827.64 / 1.331,
    }
    assert {name: found[name] for name in figures} == pytest.approx(figures, rel=1e-12)
    years = [(1, 550, 495, 184.6, 407.99), (2, 396, 356.4, 827.64, 14.5079)]
    assert [tuple(year.values()) for year in found["years"]] == [pytest.approx(x, rel=1e-11) for x in years]

    changed = [
        *(by_hand(interest=rate) for rate in (0.20, 0.22)),
        *(by_hand(dying=rate) for rate in (0.09, 0.11)),
        *(by_hand(lapsing=rate) for rate in (0.1, 0.3)),
    ]
    assert [row["margin"] for row in found["sensitivities"]] == pytest.approx(changed, rel=1e-11)
    highest = found["highest_declared_rate"]
    assert by_hand(declared=highest) >= 0 > by_hand(declared=highest + 0.0001)


def test_a_declaration_that_is_too_generous_fails(financeability):
    outcome = financeability("--declared", "12%", "--format", "json")
    found = json.loads(outcome.stdout)
    assert (outcome.status, found["financeable"], found["first_negative_year"]) == (1, False, 2)
    assert found["margin"] == pytest.approx(by_hand(declared=0.12), rel=1e-11)
    assert "NOT financeable" in outcome.stderr


def test_a_new_rate_leaves_the_past_dividends_alone(financeability):
    found = json.loads(financeability("--at", "1", "--declared", "20%", "--format", "json").stdout)
    assert found["years"][0]["outgo"] == pytest.approx(1000 + 45 * 1.2 + 200, rel=1e-12)


def test_assets_can_run_out_although_the_test_is_passed(financeability):
    """Half of the contracts die at once, and the others' second premium is more than their benefit."""
    company = COMPANY.replace("= 20 €", "= 625 €").replace("-100 €\naccumulated", "-810 €\naccumulated")
    settings = ("--set", "actual.mortality=if m = 1 then 50% else 0%", "--set", "actual.lapse=0%")
    outcome = financeability("--format", "csv", "--declared", "0%", *settings, company=company)
    assets = [float(line.split(",")[-1]) for line in outcome.stdout.splitlines()[1:]]
    assert assets == pytest.approx([400 * 1.21 - 550, (-66 + 550) * 1.21 - 550], rel=1e-11)
    assert outcome.status == 0
    assert "the test is passed, but the assets are negative at the end of year 1" in outcome.stderr
    assert "check the file, the contracts and --at" in outcome.stderr


def test_instalments_count_in_the_year_in_which_they_are_paid(financeability, write):
    """Three months have passed. In the other nine, 7.5% die and 13.5% lapse."""
    tariff = write(f"{TARIFF}{SURRENDER}instalments = 12\n")
    found = json.loads(financeability("--at", "2025-12-31", "--format", "json", tariff=tariff).stdout)
    assert [year["year"] for year in found["years"]] == [2026, 2027]
    premiums = [550 * (0.75 + 0.25 * 0.79), 550 * 0.75 * 0.79]
    assert [year["zillmer_premiums"] for year in found["years"]] == pytest.approx(premiums, rel=1e-12)


def test_the_example_is_the_same_in_partitions_that_are_merged_or_wait_on_disk(monkeypatch):
    """The figures are those of a separate calculation, in loops over each contract and year."""
    monkeypatch.setattr(spool, "_MOST_HELD", 250)
    files = (
        "examples/with_profits",
        "--contracts",
        "examples/portfolio.csv",
        "--company",
        "examples/company",
    )
    options = ("--at", "2025-12-31", "--partition-size", "70", "--format", "json")
    found = json.loads(command("financeability", *files, *options).stdout)
    margins = [found["margin"], *(row["margin"] for row in found["sensitivities"][2:])]
    assert margins == pytest.approx([35878.18, 44139.99, 27670.88, 33072.28, 38295.87], abs=0.005)
    assert found["highest_declared_rate"] == 0.038


def test_refusals(financeability, write):
    for outcome, message in (
        (financeability(tariff=write(TARIFF)), "the basis has lapses, so say what one pays"),
        (
            financeability(company=COMPANY.replace("rfb  ", "RfB  ")),
            "company.tariff:1:1: error: the tariff must define 'rfb'",
        ),
        (financeability(company=COMPANY.replace("= 210 €", "= 2%")), "net_investment_income"),
        (financeability("--declared", "3.5"), "Write a rate like 3.5%"),
        (financeability("--at", "2"), "no premiums are due in the first year"),
    ):
        assert (outcome.status, outcome.stdout) == (2, "")
        assert message in outcome.stderr


@pytest.mark.parametrize("last", [-1, 0, 1, 399, 400, 1234, 2000])
@pytest.mark.parametrize("shape", [float, math.cbrt, lambda x: x**5, lambda x: math.copysign(1, x)])
def test_the_search_finds_the_last_step_that_passes(last, shape):
    found = last_not_negative(lambda step: shape(last + 0.5 - step), 400, 2000)
    assert found == (None if last < 0 else last)


def test_the_bundled_portfolio_is_the_drawn_one():
    assert synthetic_portfolio.PATH.read_text(encoding="utf-8") == synthetic_portfolio.text()


@pytest.mark.parametrize(
    ("start", "outgo"), [("2025-01-01", [1200, 1200]), ("2025-04-01", [1200, 1200, 300])]
)
def test_an_annuity_counts_in_the_years_of_its_instalments(write, start, outgo):
    tariff = write("""
        tariff pension
        use within_year
        term = 3
        basis pricing
          interest  = 25%
          mortality = 0
        basis actual from pricing
        benefits
          annuity   4800 € * interest * eleven_24ths(12, 1)   in years 1..term in advance
        benefit_instalments = 12
        gross_premium      = 1 €
        zillmer_premium    = 1 €
        zillmer_reserve[m] = pv(benefits, on pricing, at m)
        """)
    company = write(COMPANY.format(rfb=5000).replace("-100 €\nadmin", "-45 €\nadmin"), "company.tariff")
    job = tariff, "--contracts", write(f"id,start\n1,{start}\n", "c.csv"), "--company", company
    outcome = command("financeability", *job, "--at", "2025-12-31", "--format", "json")
    paid = [year["outgo"] for year in json.loads(outcome.stdout)["years"]]
    assert [amount for amount in paid if abs(amount) > 1e-9] == pytest.approx(outgo)
