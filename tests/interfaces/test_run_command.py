import json

import polars as pl
import pytest
from interface_samples import ECHO, column, records, refusal
from support import command

ONE = ("sex=male", "age=40", "term=2", "sum_insured=1000")


@pytest.fixture(scope="module")
def echo(tmp_path_factory):
    path = tmp_path_factory.mktemp("echo") / "echo.tariff"
    path.write_text(ECHO, encoding="utf-8")
    return path


@pytest.fixture
def two(write):
    return write("id,sex,age,term,sum_insured,now\n007,male,40,2,1000,1\nB,female,30,1,50,0\n", "two.csv")


def test_one_contract_is_a_sheet_of_inputs_values_and_years(echo):
    outcome = command("run", echo, *ONE)

    lines = [" ".join(line.split()) for line in outcome.stdout.splitlines()]
    assert (outcome.status, outcome.stderr) == (0, "")
    assert lines[0] == "echo: Gives back its inputs"
    assert {"age 40 Eintrittsalter", "premium_term 2 (default)", "amount 1,000.00"} <= set(lines)
    assert lines[-3:] == ["0 2,000.00", "1 1,000.00", "2 0.00"]


def test_the_reference_calculator_prints_the_workbooks_premium():
    inputs = "sex=male age=40 term=30 premium_term=20 sum_insured=100000 frequency=12"
    assert " 4,226.00 " in command("run", "reference_calculator", *inputs.split()).stdout


def test_the_sheet_rounds_half_away_from_zero(echo):
    outcome = command("run", echo, *ONE[:3], "S=0.125", "bonus=1.25%", "--values", "amount,share")
    assert outcome.stdout.split()[-4:] == ["amount", "0.13", "share", "1.2500%"]


def test_csv_has_a_row_per_contract_and_year(echo, two):
    assert command("run", echo, "--contracts", two, "--format", "csv").stdout.splitlines() == [
        "id,m,amount,left",
        "007,0,1000.0,2000.0",
        "007,1,1000.0,1000.0",
        "007,2,1000.0,0.0",
        "B,0,50.0,50.0",
        "B,1,50.0,0.0",
    ]


def test_csv_has_full_precision_and_no_m_without_a_yearly_value(echo):
    outcome = command("run", echo, *ONE, "--values", "third", "--format", "csv")
    assert outcome.stdout == f"id,third\n1,{1000 / 3!r}\n"


@pytest.mark.parametrize(
    ("at", "rows"),
    [
        ("1", ["007,1,1000.0", "B,1,0.0"]),
        ("now", ["007,1,1000.0", "B,0,50.0"]),
        ("term", ["007,2,0.0", "B,1,0.0"]),
    ],
)
def test_at_gives_one_row_per_contract(echo, two, at, rows):
    outcome = command("run", echo, "--contracts", two, "--values", "L", "--at", at, "--format", "csv")
    assert outcome.stdout.splitlines() == ["id,m,L", *rows]


def test_a_portfolio_as_a_table(echo, two):
    lines = command("run", echo, "--contracts", two, "--at", "1").stdout.splitlines()
    assert [line.split() for line in lines[2:]] == [
        ["007", "1", "1,000.00", "1,000.00"],
        ["B", "1", "50.00", "0.00"],
    ]


def test_json_keeps_ids_as_text(echo, two):
    outcome = command("run", echo, "--contracts", two, "--values", "amount", "--format", "json")
    assert json.loads(outcome.stdout) == [{"id": "007", "amount": 1000}, {"id": "B", "amount": 50}]


@pytest.mark.parametrize(
    ("name", "read"),
    [("out.csv", pl.read_csv), ("new/OUT.JSON", pl.read_json), ("out.parquet", pl.read_parquet)],
)
def test_output_picks_the_format_by_its_suffix(echo, two, tmp_path, name, read):
    outcome = command("run", echo, "--contracts", two, "--values", "amount", "--output", tmp_path / name)

    assert (outcome.status, outcome.stdout) == (0, "")
    assert read(tmp_path / name).rows() == [("007", 1000), ("B", 50)]


def test_a_replaced_output_keeps_its_permissions(echo, write):
    output = write("old", "out.csv")
    output.chmod(0o600)
    before = output.stat().st_mode

    command("run", echo, *ONE, "--output", output)

    assert (output.read_text()[:3], output.stat().st_mode) == ("id,", before)


def test_a_failed_run_leaves_the_output_alone(echo, write):
    output = write("old", "out.csv")
    refusal(command("run", echo, *ONE, "t=3", "--output", output))
    assert output.read_text() == "old"


def test_output_never_replaces_the_contracts(echo, two):
    assert "would overwrite" in refusal(command("run", echo, "--contracts", two, "--output", two))


def test_set_replaces_a_member_of_a_basis(echo):
    arguments = ("run", echo, *ONE, "--values", "discounted", "--format", "csv")
    assert column(command(*arguments), "discounted") == [800]
    assert column(command(*arguments, "--set", "pricing.interest=100%"), "discounted") == [500]


def test_an_input_on_the_command_line_holds_for_all_contracts(echo, write):
    ids = write("id\nA\nB\n", "ids.csv")
    outcome = command("run", echo, *ONE, "--contracts", ids, "--at", "1", "--format", "csv")
    assert column(outcome, "left") == [1000, 1000]


@pytest.mark.parametrize(("mark", "amount"), [("point", 100), ("comma", 100_000)])
def test_decimal_settles_an_ambiguous_number(echo, mark, amount):
    outcome = command("run", echo, *ONE[:3], "S=100.000", "--decimal", mark, "--at", "0", "--format", "csv")
    assert column(outcome, "amount") == [amount]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--format", "csv"], "id,m,amount,left\n"),
        (["--format", "csv", "--values", "amount"], "id,amount\n"),
        (["--format", "csv", "--at", "now"], "id,m,amount,left\n"),
        (["--format", "json", "--at", "1"], "[]\n"),
    ],
)
def test_a_header_alone_is_no_contracts(echo, write, options, expected):
    outcome = command("run", echo, "--contracts", write("sex,age,term,S,now\n", "none.csv"), *options)
    assert (outcome.status, outcome.stdout) == (0, expected)


def test_no_contracts_as_a_table(write):
    outcome = command("run", "endowment", "--contracts", write("sex,age,term,S\n", "none.csv"))
    assert outcome.stdout.split()[:3] == ["id", "m", "gross_premium"]


def test_an_id_cannot_become_a_spreadsheet_formula(echo, write):
    ids = write("id\n=1+1\n-5\n1e3\n", "ids.csv")
    outcome = command("run", echo, *ONE, "--contracts", ids, "--values", "amount", "--format", "csv")
    assert [record["id"] for record in records(outcome)] == ["'=1+1", "-5", "1e3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*ONE, "premium_trem=1"], "no input 'premium_trem'; did you mean 'premium_term'?"),
        ([*ONE, "t=3"], "premium_term=3): premium_term = 3 must be at most 2"),
        ([*ONE, "x=41"], "'age' is given twice"),
        ([*ONE, "t", "=", "3"], "'t' is not INPUT=VALUE"),
        ([*ONE, "t=1.5"], "must be a whole number"),
        ([*ONE, "t=1%"], "'1%' is a rate"),
        ([*ONE[:3], "S=-1"], "sum_insured = -1 must be at least 0"),
        ([*ONE[:3], "S=100.000"], "can be read two ways"),
        (ONE[:2], "missing input: term, sum_insured"),
        (["sex=1", *ONE[1:]], "write male or female"),
        ([*ONE, "--values", "amont"], "did you mean 'amount'?"),
        ([*ONE, "--at", "3"], "after the contract's last year, 2"),
        ([*ONE, "--at", "-1"], "at = -1 must be at least 0"),
        ([*ONE, "--at", "now"], "is not a whole number"),
        ([*ONE, "--at", "31.12.2024"], "needs the contract's start"),
        ([*ONE, "--set", "pricing.intrest=1%"], "Did you mean 'interest'?"),
        ([*ONE, "--output", "out.xls"], "format of out.xls is not known"),
        ([*ONE, "--output", "out.csv", "--format", "json"], "does not fit"),
        (["--contracts", "absent.csv"], "cannot read absent.csv"),
    ],
)
def test_unusable_input_is_refused(echo, arguments, message):
    assert message in refusal(command("run", echo, *arguments))


def test_a_misspelt_tariff_gets_a_suggestion():
    assert "Did you mean 'endowment'?" in refusal(command("run", "endowmnet"))


def test_an_age_past_the_table_names_the_contract(write):
    contracts = write("id,sex,age,term,S\nA,male,40,10,1000\nB,male,95,10,1000\n", "old.csv")
    message = refusal(command("run", "endowment", "--contracts", contracts))
    assert "old.csv, line 3, contract B" in message
    assert "age 101 is not in the table" in message
    assert "contract A" not in message
