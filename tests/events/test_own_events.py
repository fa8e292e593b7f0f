"""Events that a tariff defines, what `check` says of them, and what a changed contract cannot know."""

import polars as pl
import pytest

import tariffdsl

# Without interest, 100 a year save up 400.
SAVING = """
    tariff saving
    contract
      term        : years in 4..6 = 4
      sum_insured : money in 100..1000 = 400
    basis pricing
      interest  = 0%
      mortality = 0
    premiums
      gross_premium   in years 1..term
    benefits
      survival   sum_insured   in year term
    solve gross_premium on pricing: pv(premiums) = pv(benefits)
    reserve[m] = pv(benefits - premiums, on pricing, at m)
"""

pytestmark = pytest.mark.filterwarnings("ignore:.*note")


def run(path, values, **event):
    rows = tariffdsl.run(path, events=pl.DataFrame([{"id": 1, "m": 2, **event}]), values=values)
    return rows.select(values).rows()


def test_an_event_pays_charges_and_solves_for_the_rest(write):
    path = write(
        SAVING
        + """
    event loan(amount : money, fee : money = 10 €)
      require amount <= reserve "there is too little"
      pays amount
      charges fee
      solve gross_premium
    saved[0] = 0 €
    saved[m] = saved[m - 1] + due(premiums, on pricing, at m - 1)
    """
    )
    rows = run(path, ["reserve", "saved", "payout", "event_charge"], event="loan", amount=50)
    expected = [(0, 0, 0, 0), (100, 100, 0, 0), (140, 200, 50, 10), (270, 330, 0, 0), (400, 460, 0, 0)]
    assert rows == [pytest.approx(row, abs=1e-9) for row in expected]
    with pytest.raises(tariffdsl.ContractError, match=r"loan at m = 2 .* is impossible: there is too little"):
        run(path, ["reserve"], event="loan", amount=250)


def test_an_event_that_loses_value_is_refuted_and_refused(write):
    path = write(SAVING + "    event gift(amount : money)\n      sum_insured becomes sum_insured + amount\n")
    verdicts = {finding.name: finding.verdict for finding in tariffdsl.check(path, quick=True).findings}
    assert (verdicts["gift"], verdicts["reduction"], verdicts["partial_surrender"]) == (
        "refuted",
        "holds",
        "not applicable",
    )
    with pytest.raises(
        tariffdsl.ContractError, match=r"does not conserve value.* 200\.00 before and 230\.00 after"
    ):
        run(path, ["reserve"], event="gift", amount=30)


def test_a_formula_that_looks_back_beyond_a_change_is_refused(write):
    path = write(SAVING + "    paid[m] = sum(k in 0..m - 1: due(premiums, on pricing, at k))\n")
    assert run(path, ["paid"], event="increase", amount=40) == [(0,), (100,), (200,), (320,), (440,)]
    with pytest.raises(tariffdsl.ContractError, match="looks back to before the contract's last change"):
        run(path, ["paid"], event="reduction", amount=300)


def test_a_yield_is_that_of_the_whole_contract(write):
    """At 25%, every slice and every new premium earns just that."""
    path = write(SAVING.replace("0%", "25%") + "    use yields\n    basis yield_basis from pricing\n")
    events = pl.DataFrame({"id": 1, "m": [1, 2], "event": ["increase", "reduction"], "amount": [100, 450]})
    assert tariffdsl.run(path, events=events, values="survival_yield")["survival_yield"][0] == pytest.approx(
        0.25
    )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("event a\n  sum_insurd becomes 0", "sum_insurd"),
        ("event a\n  sum_insured becomes 5%", "this is a rate, not money"),
        ("event a\n  costs becomes no_flows", "an event cannot set 'costs'"),
        ("event a\n  sum_insured becomes after(reserve)", "needed before the event has acted"),
        ("event a\n  solve gross_premium: reserve = 0", "this is no equation of an event"),
        ("extend event increse\n  pays 0", "Did you mean 'increase'"),
        ("every year\n  pays 0", "there is no 'every year'"),
    ],
)
def test_a_slip_in_an_event_is_an_error_at_its_place(write, lines, message):
    path = write(SAVING)
    path.write_text(f"{path.read_text()}{lines}\n")
    with pytest.raises(tariffdsl.TariffError, match=message):
        run(path, ["reserve"], event="a")


def test_a_change_of_state_is_the_same_as_a_stored_one():
    contract = {"age": 40, "term": 20, "annual_annuity": 12_000}
    event = pl.DataFrame([{"id": 1, "m": 5, "event": "change_of_state", "new_state": "disabled"}])
    changed = tariffdsl.run("disability_annuity", inputs=contract, events=event, values="contractual_reserve")
    stored = tariffdsl.run(
        "disability_annuity", **contract, state="disabled", state_since=5, values="contractual_reserve"
    )
    assert changed["contractual_reserve"].to_list() == pytest.approx(
        stored["contractual_reserve"].to_list(), abs=1e-6
    )


def test_the_events_of_an_account(write):
    path = write("tariff fund\nuse accounts\ncontract\n  term : years = 4\n  monthly_premium : money = 10\n")
    events = pl.DataFrame(
        [
            {"m": 1, "event": "partial_surrender", "share": 0.25},
            {"m": 2, "event": "paid_up"},
            {"m": 2, "event": "extra_payment", "amount": 7},
            {"m": 3, "event": "premium_change", "amount": 1},
        ]
    )
    rows = tariffdsl.run(
        path, fund_yield=0, events=events.with_columns(id=1), values=["fund_value", "payout"]
    )
    assert rows.drop("id", "m").rows() == [(0, 0), (90, 30), (210, 0), (217, 0), (229, 0)]
