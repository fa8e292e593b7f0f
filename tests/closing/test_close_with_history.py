"""Closes with events, stored states, further rows and states."""

import io

import polars as pl
import pytest
from support import thorough

import tariffdsl

pytestmark = pytest.mark.filterwarnings("ignore::tariffdsl.TariffWarning")

DATES = {"opening_date": "2025-12-31", "closing_date": "2026-12-31"}
# The premium is 1,200, and the reserve grows by that each year.
SAVINGS = """
tariff savings
contract
  term        as n : years from 1 = 10
  sum_insured as S : money = 12000
basis pricing
  interest  = 0%
  mortality = 0
premiums
  gross_premium as B   in years 1..n
benefits
  survival   S   in year n
solve B on pricing: pv(premiums) = pv(benefits)
reserve[m]         = pv(benefits - premiums, on pricing, at m)
surrender_value[m] = 90% * reserve
"""


def frame(text):
    return pl.read_csv(io.StringIO(text), infer_schema=False)


def lines(closed, column="provision"):
    return {name: x for name, x in closed.movement.select("line", column).iter_rows() if abs(x) > 1e-6}


@pytest.fixture(scope="module")
def savings(tmp_path_factory):
    path = tmp_path_factory.mktemp("close") / "savings.tariff"
    path.write_text(SAVINGS, encoding="utf-8")
    return path


@pytest.mark.parametrize("start", ["2020-04-01", "2020-01-01"])
@pytest.mark.parametrize("stored", [None, (12000, 6000)])
def test_a_partial_surrender_by_hand(savings, start, stored):
    extracts = [frame(f"id,start,stored_sum\nA,{start},{x}\n") for x in stored or ("", "")]
    closed = tariffdsl.close(
        savings, *extracts, frame("id,m,event,share\nA,6,partial_surrender,50%\n"), **DATES
    )
    assert closed.ok
    assert lines(closed) == pytest.approx(
        {"opening": 7200, "premiums": 600, "changes": -3600, "closing": 4200}
    )
    assert closed.result["change_result"][0] == pytest.approx(360)


def test_a_stored_sum_keeps_an_earlier_extension(savings):
    # The 8,400 that are lacking at m = 3 are spread over 12 years, so the reserve grows by 700 a year.
    extract = frame("id,start,stored_sum\nA,2020-01-01,12000\n")
    closed = tariffdsl.close(savings, extract, extract, frame("id,m,event,years\nA,3,extension,5\n"), **DATES)
    assert lines(closed) == pytest.approx({"opening": 5700, "premiums": 700, "closing": 6400})


def test_a_stored_state_without_its_event_is_a_rest(savings):
    extracts = [frame(f"id,start,stored_sum\nA,2020-04-01,{x}\n") for x in (12000, 6000)]
    assert tariffdsl.close(savings, *extracts, **DATES).rests["provision"].to_list() == pytest.approx([-4200])


def test_further_rows_leave_with_their_policy(savings):
    opening = frame("id,start,part_of\nA,2020-04-01,\nA2,2024-04-01,A\n")
    closed = tariffdsl.close(
        savings, opening, opening[:0], frame("id,date,event,paid\nA,2026-02-01,lapse,9000\n"), **DATES
    )
    assert closed.ok
    assert closed.result["lapse_result"][0] == pytest.approx(7200 + 2400 - 9000)


def test_an_event_without_its_contract_is_a_finding(savings):
    extract, events = (
        frame("id,start\nA,2020-04-01\n"),
        "id,date,event,share\nB,2026-04-01,partial_surrender,50%\n",
    )
    assert tariffdsl.close(savings, extract, extract, frame(events), **DATES).rests["id"].to_list() == ["B"]


@thorough
def test_every_event_closes_and_agrees_with_run():
    histories = [
        "6,increase,5000,,,",
        "2,dynamic,,,5%,",
        "6,paid_up,,,,",
        "3,paid_up,,,,|6,reinstatement,40000,,,",
        "2,increase,9000,,,|6,partial_surrender,,30%,,",
        "6,reduction,30000,,,",
        "6,extension,,,,3",
        "5,premium_holiday,,,,2",
        "6,extra_payment,2000,,,",
        "0,increase,1000,,,|7,paid_up,,,,",
    ]
    starts = ["2020-01-01", "2020-08-01", "2006-03-01"]
    rows = [(f"{a} {b}", start, x) for a, x in enumerate(histories) for b, start in enumerate(starts)]
    events = "".join(f"{name},{x}\n" for name, _, history in rows for x in history.split("|"))
    events = frame("id,m,event,amount,share,rate,years\n" + events)
    extract = pl.DataFrame([row[:2] for row in rows], ["id", "start"], orient="row")
    inputs = {"sex": "male", "age": 40, "term": 20, "sum_insured": 50000, "frequency": 2}
    closed = tariffdsl.close("endowment_monthly", extract, extract, events, tolerance=0, **DATES, **inputs)
    assert closed.ok
    assert lines(closed, "contracts") == {"opening": 30, "maturities": -9, "closing": 21}
    for date, provision in zip(DATES.values(), closed.provision["provision"], strict=True):
        values = "contractual_reserve,unearned_premium"
        total = tariffdsl.run(
            "endowment_monthly", extract, events=events, at=date, values=values, totals=True, **inputs
        )
        assert provision == pytest.approx(sum(total.row(0)[1:]))


def test_a_change_of_state_is_a_claim():
    inputs = {"age": 40, "term": 20, "annual_annuity": 12000, **DATES}
    rows = "id,start,state,state_since\nA,2020-04-01,{}\nB,2020-04-01,disabled,3\nC,2020-04-01,disabled,6\n"
    opening, closing = frame(rows.format("active,")), frame(rows.format("disabled,7"))
    movements = "id,date,event,paid\nA,2026-08-01,{},3000\n"
    closed = tariffdsl.close(
        "disability_annuity", opening, closing, frame(movements.format("disabled")), **inputs
    )
    found = lines(closed)
    assert closed.ok
    assert closed.result["risk_result"][0] == pytest.approx(-found["risk"] - found["state_changes"] - 3000)
    values = "contractual_reserve,unearned_premium,paid_benefit"
    own = {name: inputs[name] for name in ("age", "term", "annual_annuity")}
    total = tariffdsl.run(
        "disability_annuity", closing, at="2026-12-31", values=values, totals=True, **own
    ).row(0)
    assert found["closing"] == pytest.approx(total[1] + total[2] - total[3])
    with pytest.raises(tariffdsl.ContractError, match="its state has changed"):
        tariffdsl.close("disability_annuity", opening, closing, frame(movements.format("change")), **inputs)


@pytest.mark.parametrize(
    ("tariff", "message"),
    [("unit_linked_annuity", "has flows in months"), ("endowment_waiver", "no flows of its own")],
)
def test_tariffs_that_cannot_be_closed(tariff, message):
    extract = frame("id,start\nA,2020-04-01\n")
    with pytest.raises(tariffdsl.TariffError, match=message):
        tariffdsl.close(tariff, extract, extract, **DATES)
