"""Every event of the library, after others, against a calculation in plain Python."""

import textwrap

import polars as pl
import pytest
from plain_history import TARIFF, VALUES, history, values
from support import command

import tariffdsl

CONTRACT = {"age": 30, "term": 20, "premium_term": 20, "sum_insured": 50_000}
HISTORIES = {
    "none": [],
    "all": [
        {"m": 2, "event": "increase", "amount": 300},
        {"m": 3, "event": "premium_holiday", "years": 2},
        {"m": 6, "event": "increase", "amount": 4000},
        {"m": 6, "event": "partial_surrender", "share": 0.1},
        {"m": 6, "event": "partial_surrender", "share": 0.2},
        {"m": 7, "event": "extra_payment", "amount": 2000},
        {"m": 8, "event": "extension", "years": 3},
        {"m": 9, "event": "reduction", "amount": 35_000},
        {"m": 11, "event": "paid_up"},
        {"m": 12, "event": "increase", "amount": 1000},
        {"m": 13, "event": "extension", "years": -2},
        {"m": 14, "event": "reinstatement", "amount": 30_000},
        {"m": 21, "event": "partial_surrender", "share": 0.5},
    ],
    "at issue": [
        {"m": 0, "event": "paid_up"},
        {"m": 0, "event": "reinstatement", "amount": 10_000},
        {"m": 4, "event": "increase", "amount": 1000},
        {"m": 4, "event": "paid_up"},
    ],
}
CONTRACTS = pl.DataFrame([{"id": name, **CONTRACT, "start": "2010-01-01"} for name in HISTORIES])
EVENTS = pl.DataFrame([{"id": name, **event} for name, own in HISTORIES.items() for event in own])
EXPECTED = {name: history(**CONTRACT, events=own) for name, own in HISTORIES.items()}

pytestmark = pytest.mark.filterwarnings("ignore:.*note")


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "plain.tariff"
    path.write_text(textwrap.dedent(TARIFF), encoding="utf-8")
    return path


@pytest.mark.parametrize("options", [{}, {"partition_size": 1}])
def test_each_anniversary_shows_the_contract_after_its_events(plain, options):
    rows = tariffdsl.run(
        plain, CONTRACTS, events=EVENTS.sort("m", maintain_order=True), values=VALUES, **options
    )
    expected = [
        {"id": name, "m": m, **{key: near(x) for key, x in values(m, *year).items()}}
        for name, years in EXPECTED.items()
        for m, year in enumerate(years)
    ]
    assert rows.to_dicts() == expected


def test_a_date_lies_between_the_last_events_and_the_next(plain):
    """The events of 1 January 2019 have not happened on its eve."""
    slices = EXPECTED["all"][8][0]
    start, end = (sum(x.reserve(m) for x in slices) for m in (8, 9))
    for date, reserve in (("2018-03-31", 0.75 * start + 0.25 * end), ("2018-12-31", end)):
        row = tariffdsl.run(plain, CONTRACTS, events=EVENTS, at=date, values=VALUES).row(1, named=True)
        assert (row["contractual_reserve"], row["current_sum"]) == near((reserve, sum(x.sum for x in slices)))


def test_an_event_with_a_date_acts_at_the_next_anniversary(plain):
    dated = pl.DataFrame({"id": ["none", "all"], "date": ["2014-01-01", "2013-01-02"], "event": "paid_up"})
    with pytest.warns(match="1 of the events lie between two anniversaries"):
        rows = tariffdsl.run(plain, CONTRACTS, events=dated, values="current_premium")
    assert rows.filter(current_premium=0).group_by("id").min().sort("id")["m"].to_list() == [4, 20, 4]


def test_a_dynamic_is_an_increase_in_each_year_until_the_contract_is_paid_up(plain):
    rule = pl.DataFrame([{"m": 2, "event": "dynamic", "rate": 0.1}, {"m": 6, "event": "paid_up"}])
    single = [{"m": m, "event": "increase", "amount": 5000 * 1.1 ** (m - 2)} for m in range(2, 6)]
    rows = tariffdsl.run(plain, inputs=CONTRACT, events=rule.with_columns(id=1), values=VALUES)
    years = history(**CONTRACT, events=[*single, {"m": 6, "event": "paid_up"}])
    assert rows.select(VALUES).to_dicts() == [near(values(m, *year)) for m, year in enumerate(years)]


def test_a_projection_follows_the_events_and_slices_lapse_with_their_contract(plain):
    rows = tariffdsl.project(
        plain, CONTRACTS, events=EVENTS, basis="actual", at=1, by="id", values="contracts"
    )
    for name, years in EXPECTED.items():
        expected, alive, claims = [], 1.0, 0.0
        for m, (slices, paid) in list(enumerate(years))[1:]:
            maturity = sum(x.sum for x in slices if m == x.term)
            costs = sum(x.costs_at(m) + (x.zillmered if x.began == m else 0) for x in slices)
            premiums = sum(x.premium_at(m) for x in slices)
            expected.append(
                near((alive * premiums, claims + alive * (paid + maturity), alive * costs, alive))
            )
            dying, lapsing = slices[0].q(m + 1), 0.1 if m < 3 else 0.02
            claims = alive * sum(
                dying * x.sum + (1 - dying) * lapsing * x.surrender_value(m + 1) for x in slices
            )
            alive *= (1 - dying) * (1 - lapsing)
        assert rows.filter(id=name).drop("id", "m").rows() == expected


def test_a_stored_state_stands_for_the_events_that_led_to_it(plain):
    years = history(**CONTRACT, events=[{"m": 4, "event": "paid_up"}])
    (slice_,) = years[7][0]
    stored = {"stored_at": 7, "stored_paid_up_sum": slice_.sum, "stored_account": slice_.account}
    rows = tariffdsl.run(plain, pl.DataFrame([{**CONTRACT, **stored}]), values=VALUES)
    assert rows["m"].to_list() == list(range(7, 21))
    assert rows.select(VALUES).to_dicts() == [near(values(m, *years[m])) for m in range(7, 21)]


@pytest.mark.parametrize(
    ("stored", "at", "reason"),
    [
        ({"stored_paid_up_sum": 9000}, 7, "dividend_account is not known at m = 7"),
        ({"stored_paid_up_sum": 9000}, None, "give the anniversary of its stored state"),
        ({"stored_account": 10, "stored_at": 8}, 7, "that of a later anniversary"),
    ],
)
def test_what_a_stored_state_leaves_open_is_refused(plain, stored, at, reason):
    with pytest.raises(tariffdsl.ContractError, match=reason):
        tariffdsl.run(plain, pl.DataFrame([{**CONTRACT, **stored}]), values=VALUES, at=at)


def test_a_stored_state_holds_the_events_of_its_anniversary_and_keeps_what_it_leaves_open(plain):
    events = [{"m": 3, "event": "paid_up"}, {"m": 4, "event": "partial_surrender", "share": 0.5}]
    expected = values(4, *history(**CONTRACT, events=events)[4])
    stored = {"stored_sum": expected["current_sum"], "stored_account": expected["dividend_account"]}
    contracts = pl.DataFrame([{**CONTRACT, **stored}])
    rows = tariffdsl.run(
        plain, contracts, events=pl.DataFrame(events).with_columns(id=1), at=4, values=VALUES
    )
    assert rows.select(VALUES).to_dicts() == [near(expected)]


def test_an_extra_payment_is_not_paid_in_instalments(plain):
    events = [{"m": 5, "event": "extra_payment", "amount": 2000}]
    first, _ = history(**CONTRACT, events=events)[5][0]
    contracts, listed = CONTRACTS[:1].with_columns(instalments=4), pl.DataFrame([{"id": "none", **events[0]}])
    rows = tariffdsl.run(plain, contracts, events=listed, at="2015-04-30", values="unearned_premium")
    assert rows["unearned_premium"].item() == near(first.premium / 6 + 2000 * 2 / 3)


def test_a_dynamic_rests_during_a_premium_holiday(plain):
    holiday = {"m": 2, "event": "premium_holiday", "years": 2}
    rule = pl.DataFrame([{"m": 1, "event": "dynamic", "rate": 0.1, "until": 4}, holiday])
    events = [{"m": 1, "event": "increase", "amount": 5000}, holiday]
    reduced = values(3, *history(**CONTRACT, events=events)[3])["current_sum"]
    years = history(**CONTRACT, events=[*events, {"m": 4, "event": "increase", "amount": reduced / 10}])
    rows = tariffdsl.run(plain, inputs=CONTRACT, events=rule.with_columns(id=1), values=VALUES)
    assert rows.select(VALUES).to_dicts() == [near(values(m, *year)) for m, year in enumerate(years)]


def test_an_extract_is_reconciled_after_its_events(plain):
    extract = pl.DataFrame([{"id": x, **CONTRACT, "m": 9, **values(9, *y[9])} for x, y in EXPECTED.items()])
    assert tariffdsl.reconcile(plain, extract, events=EVENTS).ok
    assert tariffdsl.reconcile(plain, extract, events=EVENTS[1:]).differing == 1


def test_a_further_row_of_a_policy_is_not_bound_by_the_smallest_sum(plain):
    rows = pl.DataFrame(
        [{"id": "A", **CONTRACT, "part_of": "A"}, {"id": "B", **CONTRACT, "sum_insured": 50, "part_of": "A"}]
    )
    premiums = tariffdsl.run(plain, rows, values="gross_premium")["gross_premium"]
    assert premiums[1] == near(premiums[0] / 1000)
    with pytest.raises(tariffdsl.ContractError, match="contract B: sum_insured = 50 must be at least 5000"):
        tariffdsl.run(plain, rows.with_columns(part_of=pl.lit("B")), values="gross_premium")


BAD = {
    "3,,reinstatement,9000,": "the event reinstatement at m = 3 (e.csv, line 2) is impossible: no slice",
    "20,,increase,100,": "no premium is left to pay",
    "21,,partial_surrender,,10%": "the contract has ended",
    "3,,partial_surrender,,-10%": "share must be at least 0",
    "3,,increase,,": "it needs a value in the column amount",
    "3,,increase,many,": "column amount: 'many'",
    "3,,paid_up,100,": "it takes no amount",
    "3,,paidup,,": "Did you mean 'paid_up'?",
    "3,2014-01-01,paid_up,,": "give either m or a date",
    ",2009-12-31,paid_up,,": "before the contract's start",
    "18,,reduction,100,": "the reserve alone pays for more than this sum",
}


def test_an_impossible_event_is_a_bad_row(plain, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("id,m,date,event,amount,share\n" + "".join(f"{at},{row}\n" for at, row in enumerate(BAD)), "e.csv")
    write("id,start\n" + "".join(f"{at},2010-01-01\n" for at in range(len(BAD) + 1)), "c.csv")
    job = "run", plain, "age=30", "term=20", "sum_insured=50000", "--contracts", "c.csv", "--events", "e.csv"
    refused = command(*job)
    assert (refused.status, refused.stdout) == (2, "")
    assert f"contract 0: {next(iter(BAD.values()))}" in refused.stderr
    outcome = command(*job, "--rejects", "r.csv", "--values", "gross_premium", "--format", "csv")
    assert [line.split(",")[0] for line in outcome.stdout.splitlines()] == ["id", str(len(BAD))]
    for wanted, found in zip(BAD.values(), pl.read_csv("r.csv")["rejected_because"], strict=True):
        assert wanted in found


@pytest.mark.parametrize(
    ("contracts", "reason"),
    [(CONTRACTS[:2], "ids that no contract has"), (CONTRACTS.vstack(CONTRACTS), "several contracts share")],
)
def test_each_event_must_find_one_contract(plain, contracts, reason):
    with pytest.raises((tariffdsl.TariffError, tariffdsl.ContractError), match=reason):
        tariffdsl.run(plain, contracts, events=EVENTS, values="gross_premium")


def test_an_event_finds_its_contract_however_an_umlaut_is_encoded(plain):
    contracts = pl.DataFrame([{"id": "M\u00fc", **CONTRACT}])
    events = pl.DataFrame([{"id": "Mu\u0308", "m": 2, "event": "increase", "amount": 1000}])
    assert tariffdsl.run(plain, contracts, events=events, at=2, values=VALUES)["current_sum"].item() == 51_000


def test_a_column_that_only_looks_like_a_stored_state_changes_nothing(plain):
    rows = pl.DataFrame([CONTRACT])
    assert tariffdsl.run(plain, rows.with_columns(stored_by=pl.lit("x"))).equals(tariffdsl.run(plain, rows))
