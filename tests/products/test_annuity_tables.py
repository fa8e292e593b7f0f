"""Selection, mixes and loadings, and slips that users of other libraries have met."""

import numpy as np
import pytest
from by_hand import MEN, WOMEN, alive, avoe_2005
from support import LICENSED_TABLES, needs_licensed_tables

import tariffdsl

RATES = """
    tariff rates
    contract
      sex : male | female = male
      age : years = 60
      birth_year : integer = 1945
    horizon = 30
    basis pricing
      interest = 2.75%
      mortality = {table}
    q[m in 1..30] = pricing.mortality
    annuity[m] = pv(1 in years 1..last_year(pricing.mortality), on pricing, at m)
"""


@needs_licensed_tables
@pytest.mark.parametrize(
    ("table", "rates", "annuities"),
    [
        ("DAV2004R_select(0)", [0.004175510, 0.005834818, 0.008056684, 0.025606394], [19.607612, 21.408767]),
        (
            "DAV2004R_Bestand_select(0)",
            [0.004704097, 0.006598777, 0.009409599, 0.034727904],
            [18.468207, 20.412397],
        ),
        (
            "DAV2004R_B20_select(0)",
            [0.004704097, 0.006588365, 0.009181547, 0.030206659],
            [18.894040, 20.738499],
        ),
        (
            "DAV2004R_second_select(0)",
            [0.005025837, 0.007052202, 0.010066250, 0.037293560],
            [18.162814, 20.096128],
        ),
        ("DAV2004R_second", [0.005496502, 0.005869690, 0.008349304, 0.035864428], [18.388653, 20.335096]),
    ],
)
def test_dav_2004_r_against_its_workbook(load, table, rates, annuities):
    tariff = load(RATES.format(table=table), tables=LICENSED_TABLES)

    assert tariff.q(at=[1, 2, 6, 21]) == pytest.approx(rates, abs=5e-10)
    assert tariff.annuity(at=0, sex=["male", "female"]) == pytest.approx(annuities, abs=5e-7)


@needs_licensed_tables
def test_selection_begins_with_the_annuity(load):
    select, aggregate = (
        load(RATES.format(table=name), tables=LICENSED_TABLES) for name in ("DAV2004R_select(5)", "DAV2004R")
    )

    assert select.q(at=5, age=55) == aggregate.q(at=5, age=55)
    assert select.q(at=6, age=55) == pytest.approx(0.004175510, abs=5e-10)


def test_select_duration_keeps_counting(load):
    tariff = load(RATES.format(table="selected(closed(DAV1994T), steps(m, 1: 50%, 3: 80%, 5: 1), 0)"))

    rates = [*(np.array(MEN[60:100]) * [0.5, 0.5, 0.8, 0.8, *[1] * 36]), 1]
    later = sum(alive(rates[3:], k) / 1.0275**k for k in range(38))
    assert tariff.annuity(at=3) == pytest.approx(later, rel=1e-12)


def test_unisex_mix_of_survivors_from_a_later_start(load):
    found = load(RATES.format(table="unisex_survivors(DAV1994T, 30%, 5)")).q()[1:]

    assert found[:6] == pytest.approx(0.3 * np.array(MEN[60:66]) + 0.7 * np.array(WOMEN[60:66]), rel=1e-12)
    assert alive(found[5:], 25) == pytest.approx(
        0.3 * alive(MEN[65:], 25) + 0.7 * alive(WOMEN[65:], 25), rel=1e-12
    )


def test_a_loading_survives_every_derived_table(load):
    table = "closed(unisex(shifted(loaded(DAV1994T, 50%, 2‰), 3), 40%))"

    expected = 1.5 * (0.4 * np.array(MEN[63:93]) + 0.6 * np.array(WOMEN[63:93])) + 0.002
    assert load(RATES.format(table=table)).q()[1:] == pytest.approx(expected, rel=1e-12)


def test_a_loading_reaches_every_benefit_and_derived_basis():
    tariff = tariffdsl.load("endowment", settings={"pricing.mortality": "loaded(DAV1994T, 100%, 0)"})
    found = tariff.calculate(
        ["benefit_value", "risk_premium", "loading"], at=0, sex="male", age=60, term=2, S=1000
    )

    q = 2 * MEN[60]
    benefits = 1000 * (q / 1.01 + (1 - q) / 1.01**2)
    net_premium = benefits / (1 + (1 - q) / 1.01)
    assert found["benefit_value"] == pytest.approx(benefits, rel=1e-12)
    assert found["risk_premium"] == pytest.approx(q / 1.01 * (1000 - (1000 / 1.01 - net_premium)), rel=1e-12)
    assert found["loading"] == pytest.approx(0, abs=1e-9)


def test_whole_life_without_interest_is_worth_its_sum():
    tariff = tariffdsl.load("whole_life", settings={"pricing.interest": "0%"})
    values = tariff.benefit_value(
        at=0, sex=[["male"], ["female"]], age=np.arange(101), premium_term=1, S=1000
    )

    assert values == pytest.approx(np.full((2, 101), 1000), rel=1e-14)


def test_guaranteed_payments_are_owed_only_if_the_annuity_starts():
    contract = {
        "sex": "male",
        "birth_year": 1940,
        "age": 80,
        "deferral": 20,
        "premium_term": 1,
        "annual_annuity": 1000,
    }
    found = tariffdsl.load("deferred_annuity").calculate(
        ["benefit_value", "gross_premium"], 0, **contract, guarantee=40
    )

    rates = avoe_2005("male", 80, 1940)
    refund = found["gross_premium"] * sum(alive(rates, k) * rates[k] / 1.009 ** (k + 1) for k in range(20))
    certain = sum(1000 / 1.009**k for k in range(20, 60))
    assert found["benefit_value"] == pytest.approx(alive(rates, 20) * certain + refund, rel=1e-12)
