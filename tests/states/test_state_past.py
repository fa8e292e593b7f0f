"""Values that look at other years than the present one, for a contract that has moved."""

import pytest
from support import command

import tariffdsl

TARIFF = """\
tariff sample
contract
  term as n : years = 3
basis pricing
  interest  = 0%
  mortality = 10%
states active, disabled
  active -> disabled by 20%
{returns}
unit = (1 while active in years 1..n)
{lines}
show value
"""
RETURNS = "  disabled -> active by 50%"
REFUND = "\nvalue on pricing = pv(paid on death in years 1..n)"
SUMMED = "paid[m] on pricing = sum(k in 0..m - 1: due(unit, at k))"
RECURSIVE = "paid[0] = 0\npaid[m] on pricing = paid[m - 1] + due(unit, at m - 1)"


@pytest.mark.parametrize(
    "lines",
    [
        SUMMED + REFUND,
        RECURSIVE + REFUND,
        "paid[m] on pricing = sum(k in 1..m: due(unit, at m - k))" + REFUND,
        "paid on pricing = sum(k in 0..n: due(unit, at k))" + REFUND,
        "paid on pricing = pv(unit, at 1)" + REFUND,
        "paid[m] on pricing = if m < 2 then 0 else due(unit, at m - 2)" + REFUND,
        "own[m] on pricing = due(unit, at m)\npaid[m] = max(k in 0..m: own[k])" + REFUND,
        "paid[0] = 0\npaid[m] = after[m - 1]\nafter[m] on pricing = paid + due(unit, at m)" + REFUND,
        "value on pricing = pv(sum(k in 0..m - 1: due(unit, at k)) on death in years 1..n)",
        SUMMED + "\nvalue on pricing = expected_value(paid, at 3)",
    ],
)
def test_what_needs_the_earlier_states_is_refused(write, lines):
    outcome = command("run", write(TARIFF.format(returns=RETURNS, lines=lines)))

    assert outcome.status == 2
    assert "builds on the contract's earlier states" in outcome.stderr


def value_of(write, returns, lines):
    return (
        tariffdsl.load(write(TARIFF.format(returns=returns, lines=lines)))
        .calculate(["value"])["value"]
        .item()
    )


@pytest.mark.parametrize("paid", [SUMMED, RECURSIVE])
def test_without_returns_the_duration_tells_the_past(write, paid):
    refunds = [1, 0.9 * (0.8 * 2 + 0.2), 0.81 * (0.64 * 3 + 0.16 * 2 + 0.2)]

    assert value_of(write, "", paid + REFUND) == pytest.approx(0.1 * sum(refunds))


@pytest.mark.parametrize(
    ("paid", "refunds"),
    [
        ("paid[m] on pricing = sum(k in m - 1..n: due(unit, at k))", [3, 0.72 * 2, 0.81 * 0.74]),
        ("left[m] on pricing = pv(unit, at m)\npaid = left[0]", [(1 + 0.72 + 0.81 * 0.74) * 2.71]),
        (SUMMED + " with (state = first_state, state_since = 0)", [1, 0.9 * 2, 0.81 * 3]),
    ],
)
def test_the_future_and_the_contract_as_issued_may_be_read(write, paid, refunds):
    assert value_of(write, RETURNS, paid + REFUND) == pytest.approx(0.1 * sum(refunds))


def test_a_flow_may_read_the_chance_of_the_next_states(write):
    lines = "value on pricing = pv(probability(disabled, m - 1, at m) in years 1..2)"

    assert value_of(write, RETURNS, lines) == pytest.approx(0.18 + 0.72 * 0.18 + 0.18 * 0.45)


def test_a_member_may_be_paid_at_issue(write):
    basis = "basis own from pricing\n  fee = 3 + duration\nsolve number B on own: B = due(unit, at 0)\n"
    lines = basis + "left[m] on own = pv(fee * B at issue, at m)\nvalue = left[0]"

    assert value_of(write, RETURNS, lines) == 3


BOOKED = """\
use balance_sheet
premiums
  gross_premium as B   while active in years 1..n
benefits
  annuity   100 €   while disabled in years 1..n
flows commissions
  later   10 €   while active in years 1..n
override zillmered_costs = no_flows
override premium_costs   = no_flows
solve B on pricing: pv(premiums) = pv(benefits)
surrender_value[m] = if m < state_since or state = active then 1000 € else 0 €
value[m] = cost_reserve
"""


def test_a_claim_changes_neither_the_earlier_cost_reserves_nor_the_lapse_comparison(write):
    tariff = tariffdsl.load(write(TARIFF.format(returns=RETURNS, lines=BOOKED)))
    found = tariff.calculate(["value", "required_cost_reserve"], state="disabled", state_since=1)

    assert found["value"].ravel().tolist() == pytest.approx([10 * (1 + 0.72 + 0.81 * 0.74), 4.5, 0, 0])
    assert found["required_cost_reserve"].ravel().tolist() == [0] * 4


@pytest.mark.filterwarnings("ignore:note")
def test_a_column_may_mix_dates_and_anniversaries(write):
    tariff = write(TARIFF.format(returns=RETURNS, lines="value = state_since"))
    rows = ["active,0", "active,", "disabled,2", "disabled,2020-03-01"]
    book = write("start,state,state_since\n" + "".join(f"2020-01-01,{row}\n" for row in rows), "book.csv")

    assert tariffdsl.run(tariff, book, at="2022-06-30")["value"].to_list() == [0, 0, 2, 1]
