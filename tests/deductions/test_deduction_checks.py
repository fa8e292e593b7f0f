"""What `check` says about an agreed Stornoabzug."""

import textwrap

import pytest

from tariffdsl.verify.checks.checker import check_tariff

# The term is so long that the zillmered reserve starts negative.
ENDOWMENT = """
tariff sample
use deductions.acquisition_costs, reserves, spreading
contract
  formula : integer in {numbers}

term as n = 50
S = 10_000 €
basis pricing
  interest  = 1%
  mortality = 0.5%
  α         = 40‰
premiums
  gross_premium as B   in years 1..n
benefits
  death      S   in years 1..n
  survival   S   in year n
costs
  acquisition   α * n * B   at issue
  collection    3% * B      in years 1..n
  admin         1‰ * S      in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)

own_reserve[m] = pv(benefits + costs - premiums, on pricing, at m)
{spread}[m] as R = max(0, contractual_reserve + zillmer_costs * annuity_spread(5))
surrender_deduction[m] = lookup(formula, {formulas})
surrender_value[m] = max(0, R - surrender_deduction)
"""
VOID = [
    "zillmer_costs * annuity_spread(5)",
    "10% * pricing.α * n * B * max(0, 1 - m / 5)",
    "1% * (net_reserve - zillmer_reserve)",
    "R - contractual_reserve",
    "R - own_reserve",
    "max(50 €, min(150 €, net_reserve - own_reserve))",
    "(zillmer_premium - net_premium) * premium_annuity",
    "(B - net_premium) * premium_annuity",
    "2% * R + max(0, -zillmer_reserve)",
    "5% * R + 1% * (R - zillmer_reserve)",
    "5% * zillmer_reserve + 1‰ * pv(costs.acquisition, on pricing, at issue)",
]
ORDINARY = [
    "2% * max(0, zillmer_reserve)",
    "2% * net_reserve",
    "1% * (S - zillmer_reserve)",
    "1% * (S - net_reserve)",
    "1% * (S - own_reserve)",
    "min(5% * R, 1% * (S - R))",
    "50 € + 2% * R + 1% * m * B",
    "200% * R",
]
SAVINGS = """
tariff sample
use deductions
term as n = 3
basis pricing
  interest  = 0%
  mortality = 0
  {rate}    = 4%
premiums
  gross_premium as B   in years 1..n
benefits
  survival   2880 €   in year n
costs
  acquisition   {rate} * n * B   at issue
solve B on pricing: pv(premiums) = pv(benefits + costs)

override value_before_deduction[m] = m * B
surrender_value[m] = m * B - surrender_deduction
"""


@pytest.fixture
def findings(write):
    return lambda text: {finding.name: finding for finding in check_tariff(write(text)).findings}


def with_formulas(formulas, spread="reduction_reserve"):
    entries = ", ".join(f"{number}: {formula}" for number, formula in enumerate(formulas))
    return ENDOWMENT.format(numbers=f"0..{len(formulas) - 1}", formulas=entries, spread=spread)


def savings(lines, rate="α"):
    return SAVINGS.format(rate=rate) + textwrap.dedent(lines)


def test_every_way_to_write_unamortised_costs_is_rejected(findings):
    finding = findings(with_formulas(VOID))["deduction_acquisition_costs"]

    assert finding.status == "failed"
    assert finding.details[0].startswith(f"fails on all {len(VOID)} contracts")
    assert finding.counterexample.gap > 0


def test_ordinary_deductions_pass(findings):
    finding = findings(with_formulas(ORDINARY))["deduction_acquisition_costs"]

    assert (finding.status, finding.contracts) == ("passed", len(ORDINARY))


def test_a_spread_reserve_of_the_tariffs_own_is_a_reserve_too(findings):
    found = findings(with_formulas(["2% * R", "1% * (S - R)"], spread="minimum"))

    assert found["deduction_acquisition_costs"].status == "passed"


def test_one_year_of_one_scenario_refutes_the_deduction(findings):
    # The premium is 1000, so scenario 3 justifies 1% * 2000 in year 2.
    found = findings(
        savings("""
        justified_deduction[m] = capital_market_deduction
        surrender_deduction[m] = if m = 2 and market_scenario = 3 then 21 € else 0 €
        """)
    )

    counterexample = found["deduction_justified"].counterexample
    assert (counterexample.m, counterexample.gap) == (2, pytest.approx(1))
    assert [name for name in found if found[name].fails(strict=True)] == ["deduction_justified"]


def test_reasons_and_table_are_checked_too(findings):
    found = findings(
        savings("""
        flows incurred_admin_costs
          commission   α * n * B   in year 1
        justified_deduction[m] = 1000 €
        surrender_deduction[m] = max(0, rate_rise) * B
        """)
    )

    assert {name: found[name].status for name in found if found[name].fails(strict=True)} == {
        "surrender_bounds": "warning",  # At issue the deduction exceeds the value, which is 0.
        "deduction_quantified": "failed",
        "deduction_reasons": "warning",
        "cost_reason": "failed",
    }


def test_a_rate_of_another_name_must_be_pointed_out(findings):
    lines = "justified_deduction[m] = 0 €\nsurrender_deduction[m] = pricing.sales * B\n"
    named = "override without_acquisition_costs(value) = value with (pricing.sales = 0)\n"

    assert findings(savings(lines, "sales"))["acquisition_rate"].status == "warning"
    found = findings(savings(lines + named, "sales"))
    assert (found["acquisition_rate"].status, found["deduction_acquisition_costs"].status) == (
        "passed",
        "failed",
    )
