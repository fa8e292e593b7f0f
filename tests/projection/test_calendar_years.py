import polars as pl
import pytest
from projection_samples import HAND, SURRENDER, near, project, projected
from support import ROOT

import tariffdsl

pytestmark = pytest.mark.filterwarnings("ignore::tariffdsl.TariffWarning")

YEAR_END = ("--at", "2025-12-31")
STARTS = [
    "2016-01-01",
    "2016-04-01",
    "2020-02-15",
    "2025-01-01",
    "2025-12-01",
    "2026-01-01",
    "2026-05-01",
    "2028-01-01",
]
LIFE = {"sex": "male", "age": 50}
ENDOWMENT = {**LIFE, "term": 10, "sum_insured": 50000}
ANNUITY = {**LIFE, "birth_year": 1970, "annual_annuity": 12000, "guarantee": 8}
ACTUAL = "basis later from pricing\n  interest = 3%\n  mortality = 80% * pricing.mortality\n  α = 3%\n"


def test_monthly_premiums_and_lapses_by_hand(write):
    savings = HAND.replace("25%\n  mortality = 10%\n  γ         = 1%", "0%\n  mortality = 0\n  γ = 0%")
    tariff = write(savings + "instalments = 12\nsurrender_value[m] = reserve\n")
    contracts = write("start,term,sum_insured\n2020-02-01,10,12000\n", "c.csv")
    settings = [word for x in ("mortality=0", "γ=0%", "lapse=10%") for word in ("--set", f"actual.{x}")]
    found = projected(tariff, contracts, "actual", *YEAR_END, "--calendar", *settings)
    first = {name: cells[0] for name, cells in found.items()}
    # A twelfth of the year's lapses get 7,200, and the others 8,400.
    expected = {
        "year": 2026,
        "opening_reserve": 7100,
        "premiums": 1200,
        "benefits": 60 + 770,
        "closing_reserve": 7470,
    }
    assert first == pytest.approx(dict.fromkeys(first, 0) | expected, abs=1e-9)


def test_the_sources_by_hand(write):
    contracts = write("start,term,sum_insured\n2026-01-01,2,1720\n", "c.csv")
    options = ("--calendar", "--set", "actual.interest=50%", "--values", "death_benefits,lapse_benefits")
    found = projected(write(HAND + SURRENDER), contracts, "actual", *YEAR_END, *options)
    assert found["year"] == [2026, 2027, 2028]
    assert found["closing_reserve"] == near(0.6 * 720, 0.48 * 1720, 0)
    assert found["interest"] == near(0.5 * (673.2 - 34.4), 0.6 * 0.5 * (720 + 673.2 - 34.4), 0)
    assert found["interest_result"] == near(0.25 * 656, 0.6 * 0.25 * 1376, 0)
    assert found["risk_result"] == near(-0.1 * 1000, 0, 0)
    assert found["cost_result"] == near(-17.2 * 1.5, 0.6 * -17.2 * 1.5, 0)
    assert found["lapse_result"] == near(0.2 * 72, 0, 0)
    assert found["death_benefits"] == near(0.2 * 1720, 0.12 * 1720, 0)
    assert found["lapse_benefits"] == near(0.2 * 648, 0, 0)


@pytest.mark.parametrize(
    ("parent", "inputs", "lapse"),
    [
        ("endowment_monthly", {**ENDOWMENT, "frequency": 4}, "4%"),
        ("deferred_annuity", {**ANNUITY, "deferral": 7}, "if m <= 7 then 4% else 0%"),
        ("immediate_annuity", ANNUITY, "0%"),
        ("commission_deferred", {"term": 10, "capital": 9000}, "4%"),
    ],
)
@pytest.mark.sampled(2)
def test_the_reserve_rolls_forward(write, parent, inputs, lapse):
    actual = ACTUAL.replace("80% * pricing.mortality", "pricing.mortality^2")
    tariff = write(f"tariff t extends {parent}\n{actual}  lapse = {lapse}\n")
    contracts = pl.DataFrame({"start": STARTS})
    x = tariffdsl.project(
        tariff, contracts, basis="later", at="2025-12-31", calendar=True, by="start", **inputs
    )
    rolled = x["opening_reserve"] + x["premiums"] - x["benefits"] - x["costs"] + x["interest"] - x["result"]
    assert rolled.to_list() == pytest.approx(x["closing_reserve"].to_list(), abs=1e-6)
    assert x["result"].abs().max() > 1
    for _, rows in x.group_by("start"):
        assert rows["opening_reserve"][1:].to_list() == pytest.approx(rows["closing_reserve"][:-1].to_list())
        assert rows["closing_reserve"][-1] == 0


def test_pricing_has_no_result():
    contracts = pl.DataFrame({"start": STARTS})
    found = tariffdsl.project(
        "endowment_monthly", contracts, basis="pricing", at="2025-12-31", calendar=True, k=12, **ENDOWMENT
    )
    assert found.select(pl.col("^.*result$").abs().max()).row(0) == pytest.approx([0] * 5, abs=1e-7)


def test_it_agrees_with_the_anniversaries_and_the_contribution_equation():
    tariff, contracts = ROOT / "tariffs/examples/with_profits.tariff", pl.DataFrame({"start": STARTS[:4]})
    options = {"basis": "actual", "at": "2025-12-31", **ENDOWMENT}
    years = tariffdsl.project(tariff, contracts, calendar=True, values="total_profit,risk_profit", **options)
    anniversaries = tariffdsl.project(tariff, contracts, **options)
    assert years["result"].to_list() == pytest.approx(years["total_profit"].to_list(), abs=1e-7)
    assert years["risk_result"].to_list() == pytest.approx(years["risk_profit"].to_list(), abs=1e-7)
    for name in ("premiums", "benefits"):
        assert years[name].sum() == pytest.approx(anniversaries[name].sum())


@pytest.mark.parametrize(
    ("addition", "options", "message"),
    [
        ("", ("--at", "1"), "--calendar needs the date"),
        ("", (*YEAR_END, "--values", "costs.admin"), "is not projected in calendar years"),
        ("booked_reserve[m] = 2 * reserve", YEAR_END, "than its flows explain"),
    ],
)
def test_refusals(write, addition, options, message):
    contracts = write("start,term,sum_insured\n2025-04-01,3,1720\n", "c.csv")
    outcome = project(write(f"{HAND}{addition}\n"), contracts, "pricing", "--calendar", *options)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr
