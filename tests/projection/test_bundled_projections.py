"""Identities that tie the projection to present values, which are calculated backwards and not from it."""

import pytest
from projection_samples import discounted, projected
from support import BUNDLED, ROOT

import tariffdsl

LIFE = "sex,age,term,sum_insured\nmale,30,12,10000\nfemale,55,20,250000\n"
SHORT_PREMIUMS = "sex,age,term,premium_term,sum_insured\nmale,30,12,12,10000\nfemale,55,20,8,250000\n"
CAPITAL = "term,capital\n30,100000\n12,5000\n"
# Each tariff's pricing rate and contracts.
NEW_PORTFOLIOS = {
    "annuity_rereserving": (0.0325, "sex,start_year,age,deferral,annual_annuity\nmale,2001,60,5,6000\n"),
    "commission_deferred": (0.0125, CAPITAL),
    "commission_front_loaded": (0.0125, CAPITAL),
    "commission_level_delta": (0.0146, CAPITAL),
    "commission_lower_interest": (0.0113, CAPITAL),
    "commission_matched": (0.0125, CAPITAL),
    "commission_none": (0.0125, CAPITAL),
    "commission_payout": (0.0125, "age,capital\n65,100000\n99,5000\n"),
    "commission_raised_gamma": (0.0125, CAPITAL),
    "deferred_annuity": (
        0.009,
        "sex,birth_year,age,deferral,guarantee,annual_annuity\nmale,1970,55,10,10,1200\nfemale,1930,95,5,30,600\n",
    ),
    "care_annuity": (0.01, "age,premium_term,annual_annuity\n50,35,18000\n65,1,12000\n"),
    "disability_annuity": (0.01, "age,term,annual_annuity,escalation\n30,37,18000,0\n45,20,24000,2%\n"),
    "disability_rider": (0.01, "sex,age,term,sum_insured,cover_term,waiting_period\nmale,40,12,50000,8,1\n"),
    "widows_pension": (
        0.01,
        "sex,birth_year,age,second_sex,second_age,annual_annuity\nmale,1950,75,female,62,12000\n",
    ),
    "endowment": (0.01, SHORT_PREMIUMS),
    "endowment_dynamic": (
        0.01,
        "sex,age,term,sum_insured,dynamic_rate,last_increase\nmale,40,9,10000,5%,4\n",
    ),
    "endowment_monthly": (0.0275, SHORT_PREMIUMS),
    "endowment_with_profits": (0.0275, LIFE),
    "endowment_yields": (0.0275, LIFE),
    "immediate_annuity": (0.005, "sex,birth_year,age,guarantee,annual_annuity\nmale,1955,70,10,1200\n"),
    "interest_reserve": (0.0325, "sex,start_year,age,term,sum_insured\nmale,2001,40,30,10000\n"),
    "reference_calculator": (0.0175, SHORT_PREMIUMS),
    "surrender_deductions": (0.0175, "term,premium_term,premium\n37,37,600\n22,1,20000\n"),
    "term_level": (0.0025, LIFE),
    "terme_fixe": (0.0325, SHORT_PREMIUMS),
    "whole_life": (0.0125, "sex,age,premium_term,sum_insured\nmale,40,20,10000\n"),
}


def balances(found):
    flows = zip(found["premiums"], found["benefits"], found["costs"], strict=True)
    return [premiums - benefits - costs for premiums, benefits, costs in flows]


def test_no_bundled_tariff_is_left_out():
    assert {path.stem for path in (ROOT / "tariffs").glob("*.tariff")} == {
        *NEW_PORTFOLIOS,
        "endowment_waiver",
        "endowment_history",  # tests/events projects it.
        # tests/accounts projects these, whose premiums are not found by equivalence.
        *(f"{name}_annuity" for name in ("unit_linked", "hybrid", "static_hybrid", "index", "riester")),
    }


@pytest.mark.parametrize("name", [name for name in NEW_PORTFOLIOS if name in BUNDLED])
def test_equivalence_on_the_pricing_basis(write, name):
    rate, contracts = NEW_PORTFOLIOS[name]
    found = projected(name, write(contracts, "new.csv"), "pricing")
    premiums = discounted(found["premiums"], rate)
    assert premiums > 0
    assert discounted(found["benefits"], rate) + discounted(found["costs"], rate) == pytest.approx(
        premiums, rel=1e-12
    )


def test_a_waiver_leaves_just_what_is_deducted_at_the_conversion(write):
    contracts = write("sex,age,term,sum_insured,waiver_year\nmale,40,20,50000,7\n", "new.csv")
    found = projected("endowment_waiver", contracts, "pricing", "--values", "contracts")
    deduction = tariffdsl.load("endowment").surrender_deduction(
        at=7, sex="male", age=40, term=20, sum_insured=50000
    )
    assert found["premiums"][6] > 0 == found["premiums"][7]
    expected = found["contracts"][7] * deduction / 1.01**7
    assert discounted(balances(found), 0.01) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["endowment", "terme_fixe", "deferred_annuity"])
def test_reserves_roll_forward(write, name):
    """A reserve includes the anniversary's payments, but not the claims of the year before it."""
    rate, contracts = NEW_PORTFOLIOS[name]
    values = "adequate_reserve,reserve_after_death,death_benefits"
    found = projected(name, write(contracts, "old.csv"), "pricing", "--at", "3", "--values", values)
    held = [a + b for a, b in zip(found["adequate_reserve"], found["reserve_after_death"], strict=True)]
    fund, funds = held[0], []
    for balance, claims in zip(balances(found), found["death_benefits"], strict=True):
        funds.append(fund - claims)
        fund = (fund + balance) * (1 + rate)
    assert funds == pytest.approx(held, rel=1e-10, abs=1e-7)
    assert fund == pytest.approx(0, abs=1e-7)


SHARING = """
tariff sharing extends endowment
use surplus.{use}
basis actual
  interest = 4%
  lapse    = if m < n then 3% else 0%
basis declared
  interest     = 4%
  fixed_amount = 5 €
override lapse_payment[m from 1] = surrender_value
"""
PENSION = """
tariff pension extends deferred_annuity
use surplus.{use}
remove benefits.guaranteed
override bonus_benefits = benefits.annuity
basis actual
  interest = 4%
basis declared
  interest = 4%
"""
OF_ENDOWMENTS = ("accumulation", "cash", "bonus_sum", "shortened_term", "premium_reduction")


@pytest.mark.parametrize(
    "use",
    [
        *OF_ENDOWMENTS,
        *("death_bonus", "premium_offset"),
        *("annuity_increase", "level_bonus_annuity", "falling_bonus_annuity"),
    ],
)
@pytest.mark.sampled(3)
def test_each_use_of_surplus_pays_out_what_the_dividends_are_worth(write, use):
    if "annuity" in use:
        text, inputs = PENSION, {"birth_year": 1950, "age": 75, "deferral": 5, "annual_annuity": 1200}
    else:
        text, inputs = SHARING, {"age": 45, "term": 25, "sum_insured": 10000}
    contracts = write(f"sex,{','.join(inputs)}\nmale,{','.join(map(str, inputs.values()))}\n", "one.csv")
    found = projected(write(text.format(use=use)), contracts, "actual", "--values", "bonuses,dividend")
    assert discounted(found["dividend"], 0.04) > 500
    assert discounted(found["bonuses"], 0.04) == pytest.approx(discounted(found["dividend"], 0.04), rel=1e-11)


def test_an_increase_lapses_with_its_contract_and_not_by_its_own_age(write):
    tariff = write("""
        tariff lapsing extends endowment_dynamic
        basis actual from pricing
          mortality = 0
          lapse     = if m = 1 then 50% else 0%
    """)
    contracts = write(
        "sex,age,term,sum_insured,dynamic_rate,last_increase\nmale,40,3,10000,10%,2\n", "one.csv"
    )
    found = projected(tariff, contracts, "actual", "--values", "survival_benefits,current_premium")
    assert found["survival_benefits"] == pytest.approx([0, 0, 0, 0.5 * 12100], rel=1e-12)
    assert found["premiums"] == pytest.approx(found["current_premium"], rel=1e-12)


def test_an_altered_contract_keeps_equivalence(write):
    tariff = write("""
        tariff extended
        use endowment as original, changes.alteration
        contract
          sex         : male | female
          age         : years
          term        : years
          sum_insured : money
        change_year = 4
        override new_sum          = 2 * sum_insured
        override new_term         = term + 5
        override new_premium_term = term + 5
    """)
    found = projected(tariff, write(LIFE, "new.csv"), "pricing")
    assert found["m"][-1] == 25
    assert discounted(balances(found), 0.01) == pytest.approx(0, abs=1e-6)
