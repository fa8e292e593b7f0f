"""Amounts at a date, and inputs of a changed tariff, that must count exactly once."""

import polars as pl
import pytest
from plain_history import TARIFF

import tariffdsl

pytestmark = pytest.mark.filterwarnings("ignore:.*note")

CONTRACT = {"age": 30, "term": 8, "premium_term": 8, "sum_insured": 50_000}
PAYOUT = """
    tariff payout
    contract
      term as n : years
      capital   : money
    basis pricing
      interest  = 0%
      mortality = 0
    premiums
      capital   at issue
    benefits
      survival   capital   in year n
    """


@pytest.mark.parametrize(
    ("reserve", "unearned"),
    [
        ("reserve[m] = pv(benefits, on pricing, at m)", 0),
        ("reserve[m] = pv(benefits - premiums, on pricing, at m)", 750),
    ],
)
def test_a_single_premium_is_in_the_provision_once(write, reserve, unearned):
    inputs = {"term": 2, "capital": 1000, "start": "2026-10-01"}
    (row,) = tariffdsl.run(write(PAYOUT + reserve), inputs=inputs, at="2026-12-31").to_dicts()
    assert (row["reserve"], row["unearned_premium"]) == (1000 - unearned, unearned)


@pytest.mark.parametrize("line", ["reserve(k) = 3", "reserve[m] = 5%"])
def test_a_reserve_that_is_no_yearly_amount_holds_no_premium(write, line):
    inputs = {"term": 2, "capital": 1000, "start": "2026-10-01"}
    assert (
        tariffdsl.run(write(PAYOUT + line), inputs=inputs, at="2026-12-31")["unearned_premium"].item() == 750
    )


def test_a_library_gives_a_name_its_kind(write):
    write('library refunds\nexpect refund[m] : payable "Paid on the day"\n', "refunds.tariff")
    lines = 'use "refunds.tariff"\n    refund[m] = pv(benefits - premiums, on pricing, at m)\n'
    inputs = {"term": 2, "capital": 1000, "start": "2026-10-01"}
    assert tariffdsl.run(write(PAYOUT + lines), inputs=inputs, at="2026-12-31")["refund"].item() == 1000


def test_a_changed_tariff_refuses_an_amount_that_it_would_ignore(write):
    original = TARIFF.replace("      concluded  ", "      death_sum : money = 2 * S\n      concluded  ")
    write(original.replace("death      S", "death      death_sum"), "double.tariff")
    changed = write('tariff changed\nuse "double.tariff" as original, changes.paid_up\nwaiver_year = 3\n')
    rows = pl.DataFrame([{**CONTRACT, "death_sum": amount} for amount in (None, 100_000, 70_000)])
    with pytest.raises(
        tariffdsl.ContractError, match="contract 3: death_sum differs from its default"
    ) as caught:
        tariffdsl.run(changed, rows, values="gross_premium")
    assert str(caught.value).count("differs") == 1
