import io
import json
import random
from collections import Counter

import openpyxl
import polars as pl
import pytest
from plain_close import TARIFF, Contract
from support import ROOT, command, thorough
from synthetic_book import FOLDER, book

import tariffdsl

pytestmark = pytest.mark.filterwarnings("ignore::tariffdsl.TariffWarning")

DATES = {"opening_date": "2025-12-31", "closing_date": "2026-12-31"}
ACCOUNTS = {"investment_income": 9000, "acquisition_costs": 700, "administration_costs": 500}
HEADER = "id,branch,start,age,term,sum_insured,instalments\n"
A, B = "A,x,2020-04-01,40,20,10000,4\n", "B,y,2015-01-01,30,20,5000,1\n"
# A is 69 months old at the opening.
PLAIN_A = Contract(40, 20, 10000, 4)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("close") / "plain.tariff"
    path.write_text(TARIFF, encoding="utf-8")
    return path


@pytest.fixture
def close(plain, write):
    def close(opening, closing, movements="", header=HEADER, tariff=plain, **options):
        extracts = write(header + opening, "opening.csv"), write(header + closing, "closing.csv")
        moved = write("id,event,date,m,paid\n" + movements, "movements.csv")
        return tariffdsl.close(tariff, *extracts, moved, **{**DATES, **options})

    return close


def line(closed, name, *columns):
    rows = closed.movement.filter(line=name)
    return sum(rows[column].sum() for column in columns or ("reserve", "unearned_premium"))


def near(amount):
    return pytest.approx(amount, abs=1e-6)


def test_a_random_book_agrees_with_a_plain_calculation(close):
    draw, expected, files = random.Random(1), Counter(), ["", "", ""]
    for number in range(300):
        contract = Contract(
            draw.randint(20, 50), draw.randint(1, 8), draw.randint(1, 90) * 1000, draw.choice([1, 2, 4, 12])
        )
        months = draw.randint(-11, 12 * contract.term)
        event, after = draw.choice([None, None, "death", "lapse"]), draw.randint(0, 11)
        if not (event and months > 0 and months + after <= 12 * contract.term):
            event, after = None, 12
        lines = contract.moved(months, event, after)
        expected.update(lines)
        year, month = divmod(2026 * 12 - months, 12)
        row = f"{number},{number % 3},{year}-{month + 1:02}-01,{contract.age},{contract.term},"
        row += f"{contract.sum_insured},{contract.instalments}\n"
        files[0] += row * (months > 0)
        files[1] += row * ("closing" in lines)
        files[2] += f"{number},{event},2026-{after + 1:02}-01,,\n" * bool(event)
    closed = close(*files, by="branch", partition_size=70, **ACCOUNTS)
    assert closed.ok
    names = (
        "opening",
        "new_business",
        "premiums",
        "interest",
        "risk",
        "costs",
        "deaths",
        "lapses",
        "maturities",
    )
    for name in (*names, "closing"):
        assert line(closed, name) == near(expected[name]) != 0, name
    for side in ("opening", "closing"):
        assert line(closed, side, "bonuses") == near(expected[f"{side}_bonuses"])
    result = closed.result.drop("branch").sum().row(0, named=True)
    assert result["interest_result"] == near(9000 - expected["interest"])
    assert result["risk_result"] == near(-expected["risk"] - expected["deaths"] - expected["paid on death"])
    assert result["lapse_result"] == near(-expected["lapses"] - expected["paid on lapse"])
    assert result["acquisition_result"] == near(-expected["new_business"] - 700)
    assert result["administration_result"] == near(-expected["costs"] - 500)
    paid = expected["paid on death"] + expected["paid on lapse"] - expected["maturities"]
    cash = expected["premiums"] + 9000 - 700 - 500 - paid
    assert result["contribution"] == near(cash - expected["closing"] + expected["opening"])


@pytest.mark.parametrize(
    ("opening", "closing", "movements", "rest", "cause"),
    [
        (A, "", "", -1, "is missing in the closing extract"),
        ("", A, "", 1, "is not in the opening extract"),
        (A, A, "A,lapse,2026-05-01,,\n", 1, "has left, but is still"),
        (A, A.replace("10000", "11000"), "", 0.1, "has other terms"),
        (A, "", "A,death,2027-01-01,,\n", -1, "has no exit"),
        ("", "", "A,death,2026-05-01,,\n", None, "the death of 2026-05-01 finds no contract"),
        (A, "", "A,death,2026-05-01,,\nA,lapse,2026-06-01,,\n", None, "the lapse of 2026-06-01 finds no"),
        (A, "", "A,change,2026-05-01,,\n", None, "needs the contract in both extracts"),
    ],
)
def test_booking_errors_are_listed(close, opening, closing, movements, rest, cause):
    closed = close(opening + B, B + closing, movements)
    (finding,) = closed.rests.to_dicts()
    assert (closed.ok, finding["id"]) == (False, "A")
    assert cause in finding["cause"]
    assert line(closed, "rest") == near((rest or 0) * PLAIN_A.provision(81))


def test_a_change_an_entry_and_a_new_group(close):
    moved = "A,change,2026-06-01,,2000\nC,entry,2026-03-01,,\n"
    closing = A.replace("10000", "4000") + B.replace("y", "z") + A.replace("A", "C")
    closed = close(A + B, closing, moved, by="branch")
    assert closed.ok
    assert line(closed, "changes") == near(-0.6 * PLAIN_A.provision(74))
    assert line(closed, "entries") == near(PLAIN_A.provision(71))
    assert closed.result["change_result"].sum() == near(0.6 * PLAIN_A.provision(74) - 2000)
    assert closed.movement.filter(line="transfers")["contracts"].to_list() == [0, -1, 1]
    for _, rows in closed.movement.group_by("branch"):
        assert rows["provision"][:-1].sum() == near(rows["provision"][-1])


@pytest.mark.parametrize(
    ("movements", "months", "paid"),
    [
        ("A,Lapse,,6,\n", 72, None),
        ("A,lapse,2026-04-01,,\n", 72, None),
        ("A,lapse,2026-09-01,,1234.5\n", 77, 1234.5),
        ("A,lapse,2025-11-01,,\n", 69, None),
        (
            "A,lapse,2023-01-01,,\nA,entry,2024-01-01,,\nA,lapse,2026-02-01,,\nZ,death,2020-01-01,,\n",
            70,
            None,
        ),
    ],
)
def test_when_an_exit_acts(close, movements, months, paid):
    closed = close(A, "", movements)
    assert closed.ok
    assert line(closed, "lapses") == near(-PLAIN_A.provision(months))
    assert closed.result["lapse_result"][0] == near(
        PLAIN_A.provision(months) - (paid or PLAIN_A.surrender(months))
    )


def test_a_contract_that_begins_and_ends_in_the_year(close):
    closed = close(A.replace("2020", "2026"), "", "A,death,2026-07-01,,\n")
    assert closed.ok
    assert [line(closed, name, "contracts") for name in ("opening", "new_business", "deaths")] == [0, 1, -1]
    assert line(closed, "deaths") == near(-PLAIN_A.provision(3))


@pytest.mark.parametrize(("date", "months"), [("2026-03-31", 3), ("2028-06-30", 30)])
def test_other_periods(close, date, months):
    closed, expected = close(A, A, closing_date=date), PLAIN_A.moved(69, None, months)
    assert closed.ok
    assert [line(closed, name) for name in ("premiums", "interest")] == near(
        [expected["premiums"], expected["interest"]]
    )


def test_ids_match_however_an_umlaut_is_encoded(close):
    assert close(A.replace("A", "\u00c4"), "", "A\u0308,death,2026-05-01,,\n").ok


def test_weights(close):
    header, row = HEADER.replace("\n", ",count\n"), A.replace("\n", ",7\n")
    closed = close(row, row, header=header, weight="count")
    assert (line(closed, "closing", "contracts"), line(closed, "closing")) == (
        7,
        near(7 * PLAIN_A.provision(81)),
    )
    assert close(row, row.replace(",7", ",6"), header=header, weight="count").rests["contracts"][0] == -1


def test_a_change_of_basis(close, plain):
    settings = {"reserving.interest": "2%"}
    closed = close(A, A, new_settings=settings)
    inputs = {"x": 40, "n": 20, "S": 10000, "start": "2020-04-01"}
    lower = tariffdsl.run(plain, inputs, at="2026-12-31", values="reserve", settings=settings)["reserve"][0]
    assert closed.ok
    assert line(closed, "basis_change") == near(lower - PLAIN_A.provision(81))
    assert closed.result["reserving_result"][0] == near(PLAIN_A.provision(81) - lower) != 0


def test_an_annuity_is_paid_in_full_and_its_guarantee_goes_on(close):
    header = "id,start,sex,birth_year,age,guarantee,annual_annuity\n"
    rows = "A,2020-04-01,male,1955,65,8,12000\n", "B,2015-04-01,male,1950,65,0,1200\n"
    closed = close("".join(rows), rows[1], "A,death,2026-07-01,,\n", header, "immediate_annuity")
    assert closed.ok
    assert line(closed, "benefits") == near(-6000 - 1200)
    # Nine months of the year are left, and the last year of the guarantee.
    year = 12000 * (1 - 11 / 24 * 0.005 / 1.005)
    assert closed.result["risk_result"][0] == near(
        -line(closed, "risk") - line(closed, "deaths") - 1.75 * year
    )


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((A + A, A), {}, "has the id 'A' more than once"),
        ((A, A.replace(",20,", ",x,")), {}, "closing.csv, line 2, contract A: column term"),
        ((A, A[1:]), {}, "the id is empty"),
        ((A, "", "A,deth,2026-05-01,,\n"), {}, "line 2, contract A: there is no event 'deth'"),
        ((A, "", "A,death,,,\n"), {}, "give either the date or the anniversary"),
        ((A, "", "A,death,2026-05-01,,-5\n"), {}, "without a sign"),
        ((A, A), {"closing_date": "2025-12-31"}, "is not after the opening date"),
        ((A, A), {"opening_date": "5"}, "'5' is not a date"),
        ((A + B, A + B), {"by": "branch", "investment_income": {"x": 1}}, "does not fit the group 'y'"),
    ],
)
def test_refusals(close, arguments, options, message):
    with pytest.raises((tariffdsl.TariffError, tariffdsl.ContractError), match=message):
        close(*arguments, **options)


def test_a_reserve_that_starts_at_the_single_premium_does_not_hold_it_twice(close, write):
    tariff = write("""
        tariff payout
        contract
          capital : money
        term = 4
        basis pricing
          interest  = 0%
          mortality = 0
        premiums
          capital   at issue
        benefits
          annuity   capital / 4   in years 1..4 in advance
        reserve[m] = pv(benefits, on pricing, at m)
        """)
    closed = close("", "A,2026-04-01,1000\n", header="id,start,capital\n", tariff=tariff)
    assert [line(closed, name) for name in ("new_business", "costs", "closing")] == near([0, 0, 750])


def test_the_accounts_are_shared_out(close):
    closed = close(A + B, A + B, by="branch", **{**ACCOUNTS, "investment_income": {"x": 5, "y": 6}})
    charges = [PLAIN_A.premium, Contract(30, 20, 5000, 1).premium]
    assert closed.result["investment_income"].to_list() == [5, 6]
    assert closed.result["acquisition_costs"].to_list() == [350, 350]
    assert closed.result["administration_costs"].to_list() == near([500 * y / sum(charges) for y in charges])


def test_a_reserve_that_does_not_follow_its_flows_is_refused(close, write):
    tariff = write(TARIFF + "booked_reserve[m] = 101% * reserve\n")
    with pytest.raises(tariffdsl.ContractError, match="than its flows explain"):
        close(A, A, tariff=tariff)


def close_book(closing, *options):
    files = {"opening": "opening", "closing": closing, "movements": "movements"}
    named = {**{key: FOLDER / f"{name}.csv" for key, name in files.items()}, **DATES, **ACCOUNTS}
    words = (word for key, value in named.items() for word in (f"--{key.replace('_', '-')}", value))
    return command("close", FOLDER, *words, *options)


def test_the_bundled_book_is_the_synthetic_one():
    assert {name: (FOLDER / name).read_text(encoding="utf-8") for name in book()} == book()


@thorough
def test_ten_generations_close_and_the_planted_error_is_found():
    outcome = close_book("closing", "--by", "tariff", "--tolerance", "0", "--format", "json")
    record = json.loads(outcome.stdout)
    assert (outcome.status, record["rests"], len(record["result"])) == (0, [], 10)
    faulty = close_book("closing_faulty", "--part", "rests", "--format", "csv")
    assert faulty.status == 1
    assert pl.read_csv(io.StringIO(faulty.stdout)).select("id", "sum_insured").rows() == [("V040", -27000)]


@pytest.mark.parametrize("tariff", ["K2000", "S2012"])
def test_the_provision_is_that_of_run(tariff):
    sides = [pl.read_csv(FOLDER / f"{side}.csv").filter(tariff=tariff) for side in ("opening", "closing")]
    found = tariffdsl.close(FOLDER / tariff, *sides, **DATES).provision
    values = "reserve|contractual_reserve,unearned_premium" + ",interest_reserve,dividend_account" * (
        tariff == "K2000"
    )
    for contracts, date, row in zip(sides, DATES.values(), found.to_dicts(), strict=True):
        total = tariffdsl.run(
            FOLDER / tariff, contracts, at=date, values=f"{values},paid_benefit", totals=True
        )
        assert row["provision"] == near(sum(total.row(0)[1:-1]) - total["paid_benefit"][0])


@pytest.mark.parametrize(("name", "options"), [("result.csv", ()), ("close.xlsx", ("--sheet", "result"))])
def test_allocate_reads_the_result(close, tmp_path, name, options):
    close(A + B, A + B, by="branch", output=tmp_path / name, **ACCOUNTS)
    company = ROOT / "tariffs" / "examples" / "company.tariff"
    outcome = command("allocate", company, "--contributions", tmp_path / name, *options, "--format", "json")
    groups = [row["sub_portfolio"] for row in json.loads(outcome.stdout)["sub_portfolios"]]
    assert groups == ["x", "y"]
    if options:
        assert openpyxl.load_workbook(tmp_path / name).sheetnames == [
            "provision",
            "movement",
            "result",
            "rests",
        ]
