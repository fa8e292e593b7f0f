"""Weights, durations in months, and contracts that are not in force."""

import json

import pytest
from projection_samples import HAND, SURRENDER, columns_of, near, projected
from support import ROOT, command

POINTS = (
    "id,branch,start,months,term,sum_insured,count\nA,x,2025-04-01,9,3,1720,3\nB,y,2024-07-01,18,4,500,2\n"
)
COPIES = POINTS + "A2,x,2025-04-01,9,3,1720,1\nA3,x,2025-04-01,9,3,1720,1\nB2,y,2024-07-01,18,4,500,1\n"
YEAR_END = ("--at", "2025-12-31")


@pytest.fixture
def hand(write):
    return write(HAND + SURRENDER + "fee[m] : per year = 10 € + m * 1 €\n", "hand.tariff")


def table(*arguments):
    outcome = command(*arguments, "--format", "csv")
    assert outcome.status == 0, outcome.stderr
    return columns_of(outcome.stdout)


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name, cells in expected.items():
        assert found[name] == (cells if isinstance(cells[0], str) else near(*cells)), name


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "--values", "reserve", "--totals"),
        ("run", "--values", "reserve,gross_premium", "--by", "branch", *YEAR_END),
        ("run", "--values", "reserve", "--summary", "--at", "1"),
        ("project", "--basis", "actual", "--values", "contracts,reserve"),
        ("project", "--basis", "actual", "--values", "contracts,reserve", "--by", "branch", *YEAR_END),
    ],
)
def test_a_weight_counts_like_copies(hand, write, arguments):
    points = write(POINTS + "C,x,2025-04-01,9,3,99999,0\n", "points.csv")
    found = table(*arguments, hand, "--contracts", points, "--weight", "count")
    assert_same(found, table(*arguments, hand, "--contracts", write(COPIES, "copies.csv")))


def test_financeability_with_weights(write):
    def margin(rows, *options):
        contracts = write("id,sex,age,term,sum_insured,k,count\n" + rows, "c.csv")
        tariff, company = (ROOT / "tariffs/examples" / name for name in ("with_profits", "company"))
        arguments = ("--contracts", contracts, "--company", company, "--at", "k", "--format", "json")
        return json.loads(command("financeability", tariff, *arguments, *options).stdout)["margin"]

    row = "1,male,30,20,50000,5,2\n"
    assert margin(row, "--weight", "count") == pytest.approx(margin(row * 2)) != margin(row)


@pytest.mark.parametrize("cell", ["", "-1", "many"])
def test_an_unusable_weight_is_a_bad_row(hand, write, cell):
    contracts = write(f"id,term,sum_insured,count\nA,2,100,{cell}\n", "c.csv")
    outcome = command("run", hand, "--contracts", contracts, "--totals", "--weight", "count")
    assert outcome.status == 2
    assert "line 2, contract A: column count" in outcome.stderr


@pytest.mark.parametrize("arguments", [("run",), ("project", "--basis", "actual")])
def test_months_agree_with_the_date(hand, write, arguments):
    arguments = (*arguments, hand, "--contracts", write(POINTS, "c.csv"), "--values", "reserve")
    assert_same(table(*arguments, "--at", "months:months"), table(*arguments, *YEAR_END))


def test_months_of_one_contract(hand):
    found = table("run", hand, "n=2", "S=1720", "--values", "reserve", "--at", "18:months")
    assert (found["m"], found["reserve"]) == ([1.5], near((720 + 1720) / 2))


def test_contracts_out_of_force_are_counted_apart(hand, write, tmp_path):
    rows = "id,start,term,sum_insured\nA,2025-01-01,2,1720\nold,2020-07-01,2,1\nnew,2026-02-01,2,1\n"
    arguments = ("run", hand, *YEAR_END, "--values", "reserve", "--manifest", tmp_path / "m.json")
    outcome = command(*arguments, "--contracts", write(rows, "c.csv"))
    assert (outcome.status, outcome.stdout.split()[-3:]) == (0, ["A", "1", "720.00"])
    assert "1 of the contracts has ended and is left out" in outcome.stderr
    assert "line 4, contract new" in outcome.stderr
    faulty = write(rows + "bad,2025-01-01,0,1\n", "c.csv")
    assert command(*arguments, "--contracts", faulty).status == 2
    outcome = command(*arguments, "--contracts", faulty, "--rejects", tmp_path / "r.csv")
    assert "4 rows: 1 calculated, 1 ended, 1 not begun, 1 rejected" in outcome.stderr
    assert columns_of((tmp_path / "r.csv").read_text())["id"] == ["bad"]
    counts = {"read": 4, "calculated": 1, "rejected": 1, "ended": 1, "not_begun": 1, "written": 1}
    assert json.loads((tmp_path / "m.json").read_text())["rows"] == counts


def test_a_future_contract_joins_the_projection(hand, write):
    contracts = write("id,start,term,sum_insured\nA,2027-04-01,2,1720\n", "c.csv")
    found = projected(hand, contracts, "actual", *YEAR_END, "--values", "contracts,reserve,fee")
    # It is 0.75 years old in row 2. Of 1, 0.6 reach the first anniversary, and 0.48 the second.
    assert found["premiums"] == near(0, 0, 673.2, 0.6 * 673.2, 0)
    assert found["benefits"] == near(0, 0, 0, 0.2 * 1720 + 0.2 * 648, 0.6 * 1720)
    assert found["contracts"] == near(0, 0, 0.25 + 0.75 * 0.6, 0.25 * 0.6 + 0.75 * 0.48, 0)
    assert found["reserve"] == near(0, 0, 0.75 * 0.6 * 720, 0.25 * 0.6 * 720 + 0.75 * 0.48 * 1720, 0)
    assert found["fee"][:4] == near(0, 0, 10 + 0.75 * 11, 0.25 * 11 + 0.75 * 0.6 * 12)


def test_future_and_running_contracts_add_up(hand, write):
    rows = [f"{year}-{month}-01,9,1000\n" for year in range(2022, 2029) for month in ("01", "04")]

    def reserves(some):
        contracts = write("start,term,sum_insured\n" + "".join(some), "c.csv")
        found = projected(hand, contracts, "actual", *YEAR_END, "--values", "reserve")["reserve"]
        return found + [0] * (13 - len(found))

    assert reserves(rows) == near(*map(sum, zip(*(reserves([row]) for row in rows), strict=True)))
