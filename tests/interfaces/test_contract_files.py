"""Contracts as people and spreadsheets save them."""

import pytest
from interface_samples import ECHO, column, records, refusal
from support import command

PLAIN = "id,sex,age,term,sum_insured\nMüller,male,40,2,1250.5\n007,female,30,1,50\n"
GERMAN = "Nr;Geschlecht;Eintrittsalter;n;Versicherungssumme (EUR)\nMüller;m;40;2;1.250,50 €\n007;W;30;1;50\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracts")
    tariff, contracts = folder / "echo.tariff", folder / "c.csv"
    tariff.write_text(ECHO, encoding="utf-8")

    def run(content, values="amount", *options):
        contracts.write_bytes(content.encode() if isinstance(content, str) else content)
        return command(
            "run", tariff, "--contracts", contracts, "--values", values, "--format", "csv", *options
        )

    return run


def with_columns(header, *rows):
    return "\n".join([f"sex;age;term;{header}", *(f"male;40;2;{row}" for row in rows)])


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace("1250.5", '"1,250.50"'),
        PLAIN.replace("sum_insured", "Sum Insured"),
        f"Bestand, Stand 2024\n\n{PLAIN}\n,,,,\n",
        GERMAN.encode("cp1252"),
        GERMAN.replace("(EUR)", "in EUR"),
        GERMAN.replace("€\n", "€;\n").replace(";50\n", ";50;\n"),
        f"sep=;\n{GERMAN}",
    ],
    ids=range(15),
)
def test_the_same_contracts_in_other_spellings(run, content):
    assert run(content, "amount,is_male").stdout == "id,amount,is_male\nMüller,1250.5,1.0\n007,50.0,0.0\n"


def test_a_guessed_encoding_is_mentioned_if_it_shapes_an_id(run):
    assert "Windows-1252; if the id 'Müller'" in run(PLAIN.encode("cp1252")).stderr
    assert run(PLAIN).stderr == ""


@pytest.mark.parametrize(
    ("header", "rows", "name", "expected"),
    [
        ("S", ["100.000", "2500,50"], "amount", [100_000, 2500.5]),
        ("S", ["100.000", "1.000.000"], "amount", [100_000, 1_000_000]),
        ("S", ["100,000", "2500.50"], "amount", [100_000, 2500.5]),
        ("S", ["100.125", "2500.375"], "amount", [100.125, 2500.375]),
        ("S", ["1,250E+03", "1 000", "1'000.5"], "amount", [1250, 1000, 1000.5]),
        ("S;bonus", ["100.000;1,5%"], "amount", [100_000]),
        ("S;loading", ["2500.50;1.125"], "factor", [1.125]),
        ("S;bonus", ["1;1,125%", "1;25‰", "1;"], "share", [0.01125, 0.025, 0]),
        ("S;bonus (%)", ["1;1,125", "1;2"], "share", [0.01125, 0.02]),
        ("S;bonus in ‰", ["1;25"], "share", [0.025]),
        ("S;t", ["1;1", "1;"], "paying", [1, 2]),
        ("S;concluded", ["1;01.02.2015", "1;2015-01-02", "1;20150201", "1;"], "is_new", [1, 0, 1, 0]),
    ],
)
def test_cells_are_read_as_meant(run, header, rows, name, expected):
    assert column(run(with_columns(header, *rows), name), name) == expected


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("S", ["100.000"]),
        ("S", ["100.000", "2500.50"]),
        ("S", ["100,000", "1.000,50"]),
        ("S;bonus", ["100.000;0.0125"]),
        ("S;bonus", ["100.000;1,5%", "2500.50;0", "2500,50;0"]),
        ("S;loading", ["2500,50;1.125"]),
    ],
)
def test_a_number_that_may_be_off_by_a_thousand_is_refused(run, header, rows):
    message = refusal(run(with_columns(header, *rows)))
    assert "line 2" in message
    assert "can be read two ways" in message
    assert "--decimal comma" in message


def test_decimal_settles_a_file(run):
    assert column(run(with_columns("S", "100.000"), "amount", "--decimal", "comma"), "amount") == [100_000]
    assert "does not fit" in refusal(run(with_columns("S", "100.5"), "amount", "--decimal", "comma"))


@pytest.mark.parametrize(
    "content",
    [
        "sex,age,term,S\nmale,40,2,100,000\n",
        "sex,age,term,S,remark\nmale,40,2,100,000,\n",
        "sex,age,term,S,,\nmale,40,2,100,000,\n",
        "sex,age,term,t,S,premium\nmale,40,2,1,512\n",
    ],
)
def test_cells_that_may_have_slipped_are_refused(run, content):
    assert "line 2, contract 1: the row has" in refusal(run(content))


def test_every_bad_row_is_named_with_line_column_and_reason(run):
    rows = 'A,male,forty,2,1,\n\n"B\nb",male,40,2,1,\nC,x,40,2,1,\nD,male,40,2,1,01/02/2015\n'
    lines = refusal(run(f"id,sex,age,term,S,concluded\n{rows}")).splitlines()[:-1]
    assert [line.partition("c.csv, ")[2].partition(";")[0] for line in lines] == [
        "line 2, contract A: column age: 'forty' is not a number",
        "line 6, contract C: column sex: 'x' is not a choice for sex",
        "line 7, contract D: column concluded: '01/02/2015' can be read two ways",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (with_columns("S;premium_trem", "1;1"), "'premium_trem' is no input; did you mean 'premium_term'?"),
        (with_columns("price", "1"), "no column for sum_insured"),
        (with_columns("S;sum_insured", "1;1"), "both give sum_insured"),
        (with_columns("S", "1", ""), "line 3, contract 2: column S: sum_insured is empty"),
        (with_columns("S;t", "1;3"), "line 2, contract 1: column t: premium_term = 3 must be at most 2"),
        (with_columns("S;concluded", "1;30.02.2015"), "not a day of the calendar"),
        (with_columns("S;remark", '1;"open', "1;"), "line 2, contract 1: a quotation mark is not closed"),
        (with_columns("S", "1") + "\n" + with_columns("S;t", "1;1"), "line 3"),
        (b"MZ\x00\x81\x90\x8d" * 9, "not a text file"),
    ],
)
def test_an_unusable_file_is_refused(run, content, message):
    assert message in refusal(run(content))


def test_a_value_that_cannot_be_calculated_names_the_contract(run):
    message = refusal(run("id,sex,age,term,S\nA,m,40,2,1\nB,m,99,2,1\n", "per_year"))
    assert "line 3, contract B: per_year cannot be calculated" in message


def test_an_input_cannot_come_from_a_column_and_the_command_line(run):
    assert "as a value and as the column 'age'" in refusal(run(PLAIN, "amount", "age=3"))


def test_a_file_without_a_header_does_not_lose_its_first_contract(run):
    assert "no column is headed" in refusal(run("A\nB\n", "amount", "sex=m", "x=1", "n=1", "S=1"))


def test_an_unused_column_beside_a_default_gets_a_note(run):
    outcome = run(with_columns("S;BZD", "1;1"), "paying")
    assert records(outcome) == [{"id": "1", "paying": "2.0"}]
    assert "no column for premium_term" in outcome.stderr
    assert "not used: BZD" in outcome.stderr


def test_a_misspelt_at_column_gets_a_suggestion(run):
    assert "Did you mean 'elapsed'?" in refusal(run(with_columns("S;elapsed", "1;1"), "L", "--at", "elapse"))


def test_an_id_column_that_is_not_known_is_pointed_out(run):
    assert run(with_columns("S;Vers.-Nr.", "1;007")).stdout == "id,amount\n007,1.0\n"
    assert 'give --column "id=Bestandsnummer"' in run(with_columns("S;Bestandsnummer", "1;007")).stderr


def test_a_frequency_may_be_a_word_unless_it_counts_months(write):
    contracts = write("k\nmonatlich\n Jährlich\n1/4-jährlich\nhalf-yearly\n4\n", "c.csv")

    def run(listed):
        tariff = write(f"tariff echo\ncontract\n  k : integer in {listed}\nparts = k")
        options = "--contracts", contracts, "--format", "csv", "--rejects", contracts.with_name("bad.csv")
        return command("run", tariff, *options).stdout.splitlines()[1:]

    assert run("1 | 2 | 4 | 12") == ["1,12.0", "2,1.0", "4,2.0", "5,4.0"]
    assert run("1 | 3 | 4 | 6 | 12") == ["5,4.0"]


def test_two_columns_of_starts_do_not_matter_without_a_date(run):
    content = with_columns(
        "S;t;loading;bonus;concluded;Beginn;Beginn", "5;2;1;0;2020-01-01;2020-01-01;2021-01-01"
    )
    assert run(content).stdout == "id,amount\n1,5.0\n"
