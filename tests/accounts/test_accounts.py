"""The library of accounts: its products, its proofs, and contracts in force."""

import accounts_by_hand as by_hand
import numpy as np
import polars as pl
import pytest
from support import thorough

import tariffdsl
from tariffdsl.verify.checks.checker import check_tariff

SAVER = """
tariff saver
use accounts
contract
  term            : years in 1..3 = 2
  monthly_premium : money in 50..100 = 100
basis pricing
  β = 4%
"""
BOOK = pl.DataFrame(
    {
        "id": ["stored", "from issue"],
        "start": ["2018-04-01", "2024-07-01"],
        "age": [40, 55],
        "term": [10, 6],
        "monthly_premium": [100, 250],
        "fund_value": [7000.0, None],
    }
)


def verdicts(path):
    return {finding.name: finding.verdict for finding in check_tariff(path).findings}


def test_money_that_appears_or_vanishes_is_found(write):
    months = "[month in opening_month + 1..account_end]"
    sound = verdicts(write(f"{SAVER}override safe_pot{months} = 30% * allocated"))
    assert (sound["account_rolls_forward"], sound["pots_add_up"]) == ("proved", "proved")
    lost = verdicts(write(f"{SAVER}override free_pot{months} = 99% * allocated", "lost.tariff"))
    assert (lost["account_rolls_forward"], lost["pots_add_up"]) == ("refuted", "refuted")
    gift = verdicts(write(f"{SAVER}override allocated{months} = account[month - 1] + paid_in", "gift.tariff"))
    assert (gift["account_rolls_forward"], gift["pots_add_up"]) == ("refuted", "proved")


def test_a_static_hybrid_never_sells_its_funds():
    path, safe, free = by_hand.returns(1, 96)[0], 0.0, 0.0
    for month, r in enumerate(path, 1):
        invested = by_hand.invested(month, 8, 100)
        needed = 0.9 * 100 * month * by_hand.GROWTH ** (month - 97)
        put_aside = min(invested, needed - safe)
        safe, free = (safe + put_aside) * by_hand.GROWTH, (free + invested - put_aside) * (1 + r)
    found = tariffdsl.load("static_hybrid_annuity").calculate(
        ["final_capital", "safe_value"], term=8, monthly_premium=100, guarantee=0.9, fund_return=path
    )
    assert (found["final_capital"], found["safe_value"][8]) == pytest.approx((safe + free, safe))


def test_a_riester_contract_guarantees_premiums_and_allowances():
    contract = {"birth_year": 1970, "age": 38, "term": 25, "monthly_premium": 50, "income": 30_000}
    allowances = [775.0] * 3 + [175 * 600 / 1025] * 22
    paths = np.vstack([by_hand.returns(1, 300) + 0.02, np.full(300, -0.05)])
    found = tariffdsl.load("riester_annuity").calculate(
        ["allowance", "final_capital", "annuity_factor", "monthly_annuity", "lump_sum", "annuity_reserve"],
        **contract,
        children=2,
        child_years=3,
        lump_sum_share=0.3,
        fund_return=paths,
    )
    capital = np.array([by_hand.hybrid(25, 50, 1, path, allowances=allowances) for path in paths])
    capital = capital.clip(min=15_000 + sum(allowances))
    assert capital[0] > capital[1]
    assert found["allowance"][0, 1:26] == pytest.approx(allowances)
    assert found["final_capital"] == pytest.approx(capital)
    assert found["monthly_annuity"] == pytest.approx(
        0.7 * capital * found["annuity_factor"] / 10_000, abs=0.005
    )
    # The capital that is left buys the annuity, but for the cents of the factor.
    assert found["annuity_reserve"][:, 25] == pytest.approx(capital - found["lump_sum"], rel=1e-3)


@pytest.mark.parametrize(("current", "annuity"), [(1000, 250.0), (100, 99.01)])
def test_the_annuity_factor_has_a_floor(load, current, annuity):
    tariff = load(f"""
        tariff sample
        use accounts.payout
        term = 1
        single_premium = 10_000 €
        age = 60
        basis pricing
          mortality = if m <= 2 then 0 else closed_at(100%, 62)
          annuity_costs = 1%
        guaranteed_factor = 99.01 €
        current_factor = {current / 4} €
        computed = factor_on(pricing)
        """)
    # Twelve payments in the second year, and the first of the third.
    assert tariff.computed(fund_yield=0) == pytest.approx(10_000 / 13 / 1.01)
    assert tariff.monthly_annuity(fund_yield=0) == pytest.approx(annuity)


def test_a_date_starts_from_the_fund_value_in_the_file():
    rows = tariffdsl.run(
        "unit_linked_annuity", BOOK, at="2025-12-31", values="fund_value,final_capital,death_benefit"
    )
    stored, new = (
        by_hand.unit_linked(40, 10, 100, 0.03, 93, 7000)[0],
        by_hand.unit_linked(55, 6, 250, 0.03)[0],
    )
    assert rows["fund_value"].to_list() == pytest.approx([7000, new[18]])
    assert rows["final_capital"].to_list() == pytest.approx([stored[120], new[72]])
    assert rows["death_benefit"].to_list() == pytest.approx([9300, 4500])

    inside = tariffdsl.run("unit_linked_annuity", BOOK, at="2025-11-15", values="fund_value")
    start = by_hand.unit_linked(55, 6, 250, 0.03)[1][17]
    assert inside["fund_value"].to_list() == pytest.approx([7000, (start + new[17]) / 2])

    third = tariffdsl.run("unit_linked_annuity", BOOK[0], at=3, values="final_capital")
    assert third["final_capital"][0] == pytest.approx(
        by_hand.unit_linked(40, 10, 100, 0.03, 36, 7000)[0][120]
    )
    with pytest.warns(tariffdsl.TariffWarning, match="not used: fund_value"):
        tariffdsl.run("unit_linked_annuity", BOOK, values="final_capital")


def test_a_reconciliation_compares_the_fund_value_and_does_not_start_from_it():
    assert not tariffdsl.reconcile("unit_linked_annuity", BOOK[0], at="2025-12-31").ok


def test_a_projection_runs_off_from_the_fund_value():
    settings, lapse = ["pricing.lapse=5%"], by_hand.monthly(0.05)
    found = tariffdsl.project(
        "unit_linked_annuity",
        BOOK[0],
        basis="pricing",
        at="2025-12-31",
        settings=settings,
        values="contracts,fund_value",
    )
    funds, in_force = by_hand.unit_linked(40, 10, 100, 0.03, 93, 7000)[0], {93: 1.0}
    premiums, benefits = np.zeros(4), np.zeros(4)
    for month in range(94, 121):
        before, q = in_force[month - 1], by_hand.monthly(by_hand.DAV1994T[40 + (month - 1) // 12])
        in_force[month] = before * (1 - q) * (1 - lapse)
        premiums[(month - 1) // 12 - 7] += 100 * before
        benefits[(month + 11) // 12 - 7] += before * (
            q * max(100 * month, funds[month]) + (1 - q) * lapse * funds[month]
        )
    benefits[3] += in_force[120] * funds[120]
    assert found["premiums"].to_list() == pytest.approx(premiums)
    assert found["benefits"].to_list() == pytest.approx(benefits)
    assert found["contracts"].to_list() == pytest.approx([1, in_force[105], in_force[117], 0])
    assert found["fund_value"].to_list() == pytest.approx(
        [*(in_force[k] * funds[k] for k in (93, 105, 117)), 0]
    )


def test_an_index_year_goes_on_from_what_it_has_earned():
    contract = {
        "term": 2,
        "single_premium": 1000,
        "cap": 0.01,
        "stored_fund_value": 900,
        "index_so_far": 0.05,
    }
    rows = tariffdsl.run(
        "index_annuity", inputs={**contract, "start": "2025-04-01", "fund_return": 0.02}, at="2025-12-31"
    )
    assert rows["final_capital"][0] == pytest.approx(900 * 1.08 * 0.995 * 1.12)


def test_an_event_acts_on_a_stored_value_and_cannot_precede_it(write):
    path, book = write(SAVER), pl.DataFrame({"id": ["A"], "term": [3], "fund_value": [1000.0]})
    events = pl.DataFrame({"id": ["A"], "m": [1], "event": ["partial_surrender"], "share": [0.5]})
    given = {"events": events, "values": "final_capital", "fund_yield": 0.0}
    assert tariffdsl.run(path, book, at=1, **given)["final_capital"][0] == pytest.approx(500 + 24 * 96)
    with pytest.raises(tariffdsl.ContractError, match="before the stored fund value"):
        tariffdsl.run(path, book, at=2, **given)


def test_an_index_year_is_credited_to_a_value_from_its_last_month():
    book = pl.DataFrame({"start": ["2025-01-15", "2025-01-01"], "fund_value": [900, 945]})
    contract = {"term": 2, "single_premium": 1000, "cap": 0.01, "index_so_far": 0.05, "fund_return": 0.02}
    rows = tariffdsl.run("index_annuity", book, inputs=contract, at="2025-12-31")
    assert rows["fund_value"].to_list() == [900, 945]
    assert rows["final_capital"].to_list() == pytest.approx([945 * 0.995 * 1.12] * 2)


def test_an_annuity_in_payment_has_no_fund_and_does_not_lapse(write):
    path = write("""
        tariff sample
        use accounts.payout
        term = 1
        single_premium = 10_000 €
        age = 60
        basis pricing
          mortality = if m <= 2 then 0 else closed_at(100%, 62)
          lapse     = 19%
        guaranteed_factor = 100 €
        """)
    book = pl.DataFrame({"start": ["2025-07-01", "2024-07-01"]})
    given = {"at": "2025-12-31", "fund_yield": 0.0}
    rows = tariffdsl.run(path, book, values="fund_value,surrender_value,annuity_reserve", **given)
    # The annuity is paid thirteen times, six of them by the date.
    assert rows.drop("id", "m").rows() == [(10_000, 10_000, None), (0, 0, pytest.approx(700))]
    found = tariffdsl.project(path, book[0], basis="pricing", values="fund_value,annuity_reserve", **given)
    assert found["fund_value"].to_list()[:2] == [10_000, 0]
    assert found["annuity_reserve"].to_list()[:2] == pytest.approx([0, 0.9 * 700])
    assert found["benefits"].sum() == pytest.approx(0.1 * 10_000 + 0.9 * 1300)


@thorough
def test_an_extra_payment_earns_an_allowance(write):
    path = write(SAVER.replace("use accounts", "use de.riester") + "age = 60\nlump_sum_share = 0%")
    events = pl.DataFrame({"id": ["A"], "m": [1], "event": ["extra_payment"], "amount": [200]})
    book = pl.DataFrame({"id": ["A"], "monthly_premium": [50], "income": [30_000]})
    rows = tariffdsl.run(path, book, events=events, values="allowance")
    assert rows["allowance"].to_list()[-2:] == pytest.approx([175 * 600 / 1025, 175 * 800 / 1025])


def test_what_needs_years_is_refused_in_one_message(write):
    path, events = write(SAVER), pl.DataFrame({"id": ["A"], "m": [1], "event": ["paid_up"]})
    with pytest.raises(tariffdsl.TariffError, match=r"^error: saver .* cannot be projected with events"):
        tariffdsl.project(path, events.select("id"), events=events, basis="pricing")
    for contracts in ({"contracts": BOOK[0]}, {"start": "2025-04-01"}):
        with pytest.raises(tariffdsl.TariffError, match="--day-count days would shift"):
            tariffdsl.run(path, **contracts, at="2025-12-31", day_count="days")


def test_a_guarantee_rests_on_the_stored_premiums(write):
    book = pl.DataFrame({"fund_value": [900, 900], "stored_premiums": [700, None]})
    rows = tariffdsl.run(write(f"{SAVER}guarantee = 50%"), book, at=1, values="guaranteed_capital")
    assert rows["guaranteed_capital"].to_list() == [(700 + 1200) / 2, 1200]


@thorough
def test_a_projection_does_not_count_unknown_charges_as_0(write):
    path, book = write(SAVER), pl.DataFrame({"start": ["2025-01-15"], "fund_value": [900]})
    given = {"basis": "pricing", "values": "cost_charges"}
    assert tariffdsl.project(path, book, at="2026-01-14", **given)["cost_charges"].to_list() == pytest.approx(
        [0, 48]
    )
    for date in ("2025-06-14", "2025-12-31"):
        with pytest.raises(tariffdsl.ContractError, match="before the stored fund value"):
            tariffdsl.project(path, book, at=date, **given)
