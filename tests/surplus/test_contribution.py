"""The split of the profit, its proof, and rates that vary by year and scenario."""

import csv
import io
import re

import numpy as np
import pytest
import sympy
from pytest import approx
from support import command
from surplus_samples import ACTUAL, ANNUITY, COMMON, COVER, PRICING, annuity, cover, results, stacked, value

import tariffdsl
from tariffdsl.verify.checks.checker import check_tariff

SOURCES = "interest_profit risk_profit acquisition_profit administration_profit lapse_profit run_off_profit"
PLAIN = COVER.format(libraries="surplus"), COMMON
LAPSES = "basis actual\n  lapse = 5%\n"
SURRENDER = "override lapse_payment[m from 1] = 90% * max(adequate_reserve, 0 €)\n"

# v = 0.8 and p = 0.9 on the first order; v = 2/3 and p = 0.95 on the second.
TOY = """
use surplus
contract
  term as n : years in 1..4 = 2
basis pricing
  interest  = 25%
  mortality = 10%
basis actual
  interest  = 50%
  mortality = 5%
premiums
  gross_premium as B   in year 1
costs
  acquisition   0 €   at issue
  collection    0 €   at issue
solve B on pricing: pv(premiums) = pv(benefits + costs)
"""


def same(amount):
    return approx(amount, rel=1e-10, abs=1e-8)


def findings(path, *assignments):
    return {finding.name: finding for finding in check_tariff(path, assignments=assignments).findings}


def assert_split(tariff, product, inputs):
    interest, risk, acquisition, admin, lapse, run_off = results(tariff, SOURCES, **inputs)
    assert interest == same(product.invested * (ACTUAL - PRICING))
    assert risk == same((product.q - product.actual_q) * (product.death - product.reserve))
    assert acquisition == same(-150 * (product.m == 0))
    assert admin == same(np.append(0, (product.costs - product.actual_costs)[:-1] * (1 + ACTUAL)))
    assert np.append(lapse, run_off) == same(0)

    # Reserves only move profit between years, so its value is that of the cash flows.
    kept = product.premiums - product.actual_costs - product.survival
    assert tariff.profit_value(**inputs) == same(value(product.actual_q, ACTUAL, kept, -product.death) - 450)


@pytest.mark.parametrize("maturity", [0, 50_000])
@pytest.mark.parametrize(("term", "premium_term"), [(30, 30), (30, 12), (8, 1), (1, 1)])
def test_split_of_death_cover(cover_tariff, term, premium_term, maturity):
    inputs = {"term": term, "premium_term": premium_term, "maturity": maturity}
    assert_split(cover_tariff, cover(cover_tariff, **inputs), inputs)


@pytest.mark.parametrize(("deferment", "premium_term"), [(0, 1), (7, 5)])
def test_split_of_an_annuity(annuity_tariff, deferment, premium_term):
    inputs = {"deferment": deferment, "premium_term": premium_term}
    assert_split(annuity_tariff, annuity(annuity_tariff, **inputs), inputs)


def test_lapse_result(build):
    tariff = build(*PLAIN, LAPSES + SURRENDER)
    inputs = {"term": 20, "premium_term": 15, "maturity": 50_000}
    product = cover(tariff, **inputs)

    lapsing = (product.m > 0) * (1 - product.actual_q) * 0.05
    paid = 0.9 * product.reserve.clip(0)
    assert tariff.lapse_profit(**inputs) == same(lapsing * (product.reserve - paid))
    leaving = product.actual_q + lapsing
    claim = np.append(0, (product.actual_q * product.death + lapsing * paid)[1:] / leaving[1:])
    kept = product.premiums - product.actual_costs - product.survival
    assert tariff.profit_value(**inputs) == same(value(leaving, ACTUAL, kept, -claim) - 450)


def test_lapses_without_a_surrender_value_are_refused(build):
    with pytest.raises(tariffdsl.ContractError, match="override lapse_payment"):
        build(*PLAIN, LAPSES).total_profit(term=5, premium_term=5, maturity=50_000)


def test_lapses_on_both_bases_with_a_flow_of_their_own(build):
    lapses = "basis pricing\n  lapse = 10%\nbasis actual\n  lapse = 20%\n"
    tariff = build(TOY, lapses + "benefits\n  survival 1000 € in year n\n  lapse 600 € in years 1..n\n")

    # 19 % lapse where 9 % were expected, and each leaves 400 behind.
    assert tariff.lapse_profit(term=1)[1] == same(40)
    assert tariff.total_profit(term=1)[1] == same(0.8 * (810 + 54) * 1.5 - 760 - 114)


def test_a_further_decrement_counts_as_risk(build):
    illness = "decrement illness\nbasis pricing\n  illness = 10%\nbasis actual\n  illness = 4%\n"
    tariff = build(TOY, illness + "benefits\n  illness 1000 € in years 1..n\n")

    assert tariff.risk_profit(term=1)[1] == same(90 - 38)


def test_a_benefit_that_goes_on_after_death_has_a_run_off(build):
    tariff = build(TOY, "benefits\n  sum 1000 € at n regardless of death\n")
    interest, risk, *_, run_off = results(tariff, SOURCES)

    assert interest == same([0, 160, 200])
    assert risk == same(0)
    assert run_off == same([0, 0.05 * (800 - 1000 / 1.5), 0])
    assert tariff.profit_value() == same(640 - 1000 / 1.5**2)


def test_payments_after_the_horizon_have_a_run_off(build):
    tariff = build(TOY, "benefits\n  survival 1000 € in year n + 1\n")

    assert tariff.run_off_profit() == same([0, 0, 0.95 * (720 - 950 / 1.5)])
    assert tariff.profit_value() == same(1000 * 0.72**3 - 1000 * (0.95 / 1.5) ** 3)


def test_spread_acquisition_costs_and_claim_costs(build):
    costs = """
basis pricing
  fee = 30 €
basis actual
  fee = 20 €
costs
  spread   fee   in years 1..2
  claims   fee   on death in years 1..2
override zillmered_costs = costs.spread
benefits
  survival 1000 € in year n
"""
    _, _, acquisition, admin, *_ = results(build(TOY, costs), SOURCES)

    assert acquisition == same([10, 0, 15])
    assert admin == same([0, 3 - 1, 3 - 1])


@pytest.mark.parametrize(
    "layers",
    [(*PLAIN, LAPSES + SURRENDER), (ANNUITY.format(libraries="surplus"), COMMON)],
    ids=["lapses", "annuity"],
)
@pytest.mark.sampled(2)
def test_the_split_is_proved_for_any_rates(tmp_path, layers):
    finding = findings(stacked(tmp_path, *layers), "sex=female", "age=80")["contribution"]

    assert (finding.verdict, finding.details) == ("proved", ())


def test_payments_within_the_year_yield_interest_and_risk_profit(tmp_path):
    """Two halves are worth 900 + 300 v p. That v p is 0.72, at 50% it is 0.6, and then 0.95 / 1.5."""
    halves = "1200 € * eleven_24ths(2, chance_of(survival, at m))"
    path = stacked(tmp_path, TOY, f"use within_year\nbenefits\n  pay {halves} in year 1 in advance\n")
    found = tariffdsl.load(path).calculate(["interest_profit", "risk_profit", "total_profit"], at=1, term=1)

    assert list(found.values()) == same([300 * 0.12 * 1.5, 300 * (0.6 - 0.95 / 1.5) * 1.5, 39])
    assert findings(path)["contribution"].verdict == "proved"


def test_a_premium_that_differs_between_the_bases_is_refuted(tmp_path):
    fee = "basis pricing\n  fee = 5 €\nbasis actual\n  fee = 7 €\npremiums\n  fee fee in year 1\n"
    finding = findings(stacked(tmp_path, TOY, fee + "benefits\n  survival 1000 € in year n\n"))[
        "contribution"
    ]

    assert (finding.verdict, abs(finding.counterexample.gap)) == ("refuted", same(2 * 1.5))


MISPRINTS = """
tariff misprints extends endowment_with_profits

V[m] = reserve
Γ(basis) = due(costs - zillmered_costs, on basis, at m - 1) + policy_fee
q(basis) = chance_of(death, on basis, at m)

available[m in 1..n] = (V[m - 1] + written_premium) * (actual.interest - pricing.interest)
needed[m in 1..n]    = (1 - q(actual)) * V + q(actual) * S + Γ(actual) * (1 + actual.interest)
staying[m in 1..n]   = (1 - q(pricing)) * V
other[m in 1..n]     = q(pricing) * S + Γ(pricing) * (1 + pricing.interest)
split[m in 1..n]     = interest_profit + risk_profit + cost_profit

check corrected "added as a whole" for m in 1..n: available - needed + (staying + other) = split
check brackets "the signs as printed" for m in 1..n: available - needed - staying + other = split
check braces "the braces as printed" for m in 1..n: available - needed - (staying + other) = split
check costs_without_interest "the cost profit as printed" for m in 1..n:
  interest_profit + risk_profit + Γ(pricing) - Γ(actual) = total_profit
check next_age "the risk profit as printed" for m in 1..n - 1:
  interest_profit + (q(pricing) - q(actual))[m + 1] * (S - V) + cost_profit = total_profit
"""


@pytest.fixture(scope="module")
def misprints(tmp_path_factory):
    path = tmp_path_factory.mktemp("lecture") / "misprints.tariff"
    path.write_text(MISPRINTS, encoding="utf-8")
    return findings(path, "sex=male", "age=80")


@pytest.mark.parametrize("name", ["contribution", "corrected"])
def test_the_lectures_corrected_equation_is_proved(misprints, name):
    assert (misprints[name].verdict, misprints[name].details) == ("proved", ())


def symbolic(formula):
    """Reads a residual, with each member, year and present value as a symbol."""
    name = r"[^\W\d][\w.]*(\[[^]]*\]|\([^)]*\))?"
    return sympy.sympify(re.sub(name, lambda found: f"Symbol({found[0]!r})", formula))


CHARGED = "(pricing.β * B + pricing.γ * S + pricing.unit_costs)"
INCURRED = "(actual.β * B + pricing.γ * S + actual.unit_costs)"


# The residuals are those of the smallest counter-example, a term of one year, where V(1) = S.
@pytest.mark.parametrize(
    ("name", "residual"),
    [
        ("brackets", "-2 * (1 - pricing.mortality[1]) * S"),
        ("braces", f"-2 * (S + {CHARGED} * (1 + pricing.interest))"),
        ("costs_without_interest", f"-({CHARGED} - {INCURRED}) * actual.interest"),
    ],
)
def test_a_misprint_is_refuted_with_its_residual(misprints, name, residual):
    assert misprints[name].verdict == "refuted"
    assert sympy.expand(symbolic(misprints[name].residual) - symbolic(residual)) == 0


def test_mortality_of_the_next_age_is_refuted_with_its_residual(misprints):
    shift = symbolic(
        "pricing.mortality[2] - actual.mortality[2] - pricing.mortality[1] + actual.mortality[1]"
    )
    reserve = symbolic(
        "S * pricing.death_cover(1..n - 1) + S * (pricing.annuity(1..n) - pricing.annuity(1..n - 1))"
        " + (pricing.β * B + pricing.γ * S - B) * pricing.annuity(1..n - 1)"
    )

    assert misprints["next_age"].verdict == "refuted"
    assert sympy.expand(symbolic(misprints["next_age"].residual) - shift * (symbolic("S") - reserve)) == 0


SCENARIOS = """
contract
  start_year : integer
  scenario   : low | high
calendar_year[m from 1] = start_year + m - 1
earned[m from 1] = lookup(scenario,
  low: table("rates.csv", "low", at calendar_year), high: table("rates.csv", "high", at calendar_year))
basis actual
  interest = earned
basis declared
  interest = table("rates.csv", "declared", at calendar_year)
"""
RATES = "year,low,high,declared\n2024,3%,5%,3.5%\n2025,2%,6%,3%\n2026,1%,7%,2%\n"


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenarios") / "scenarios.tariff"
    path.with_name("rates.csv").write_text(RATES, encoding="utf-8")
    path.write_text("tariff scenarios extends endowment_with_profits" + SCENARIOS, encoding="utf-8")
    return path


def test_rates_by_calendar_year_and_scenario_in_one_call(scenarios):
    found = tariffdsl.load(scenarios).calculate(
        ["interest_profit", "interest_dividend", "interest_bearing_reserve"],
        **{"sex": "male", "age": 30, "term": 2, "sum_insured": 10_000},
        start_year=[[2024], [2025]],
        scenario=["low", "high"],
    )

    profit, dividend, invested = (values[..., 1:] for values in found.values())
    earned = np.array([[[3, 2], [5, 6]], [[2, 1], [6, 7]]]) / 100
    assert profit == same(invested * (earned - 0.0275))
    assert dividend == same(invested * np.array([[[0.0075, 0.0025]], [[0.0025, 0]]]))
    assert invested[..., 1] == same(10_000 / 1.0275)


def test_scenarios_as_rows_of_a_contracts_file(scenarios, write):
    rows = write("id,start_year,scenario\na,2024,low\nb,2024,high\nc,2026,high\n", "rows.csv")
    contract = ["sex=male", "age=30", "term=1", "sum_insured=10275"]

    outcome = command(
        "run", scenarios, *contract, "--contracts", rows, "--values", "interest_profit", "--format", "csv"
    )

    found = [float(row["interest_profit"]) for row in csv.DictReader(io.StringIO(outcome.stdout))]
    assert found == same([0, 25, 0, 225, 0, 425])


def test_a_year_that_the_file_lacks_is_an_error(scenarios):
    with pytest.raises(tariffdsl.ContractError, match="2027"):
        tariffdsl.load(scenarios).interest_profit(
            sex="male", age=30, term=3, sum_insured=10_000, start_year=2025, scenario="low"
        )
