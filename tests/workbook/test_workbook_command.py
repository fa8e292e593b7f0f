"""The file that `tariffdsl workbook` writes, read without recalculating it."""

import datetime
import hashlib
import re
from itertools import accumulate
from pathlib import Path

import openpyxl
import pytest
from spreadsheets import named_values
from support import command

from tariffdsl.backends.excel import needed_cells as grid

SMALL = Path(__file__).parent / "samples" / "small.tariff"
# Every Excel since 2007 has these, and none needs a prefix or an array entry.
PLAIN_FUNCTIONS = {
    *("IF", "IFERROR", "AND", "OR", "NOT", "NA", "ISNUMBER", "ISERROR", "EXACT", "INDEX", "MATCH", "COUNT"),
    *(
        "SUMPRODUCT",
        "PRODUCT",
        "MIN",
        "MAX",
        "ABS",
        "SIGN",
        "INT",
        "MOD",
        "ROUND",
        "EXP",
        "LN",
        "SQRT",
        "ATAN",
    ),
    *("DATE", "YEAR", "MONTH", "DAY"),
}


@pytest.fixture
def workbook(tmp_path):
    """Runs the command, and gives the file and the messages."""

    def workbook(tariff, *arguments):
        path = tmp_path / "out.xlsx"
        outcome = command("workbook", tariff, *arguments, "--output", path)
        assert (outcome.status, outcome.stdout) == (0, ""), outcome.stderr
        return path, outcome.stderr

    return workbook


def cells(path, **options):
    book = openpyxl.load_workbook(path, **options)
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]


def cell_named(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address]


def test_values_are_stored_for_the_first_example(workbook):
    path, messages = workbook(SMALL)
    values = named_values(path)
    assert "taken from the example" in messages
    assert values["gross_premium"] == pytest.approx(656 / 1.72)
    assert values["reserve"] == pytest.approx([0, 800 - 656 / 1.72, 1000, *[None] * 6])
    assert (values["plan"], values["begins"]) == ("basic", datetime.datetime(2015, 1, 31))
    assert [cell.coordinate for cell in cells(path, data_only=True) if cell.data_type == "e"] == []


def test_inputs_and_settings_choose_the_contract(workbook):
    path, messages = workbook(SMALL, "x=0", "n=2", "S=1900", "plan=größer", "--set", "pricing.interest=0%")
    values = named_values(path)
    assert messages == ""
    assert (values["gross_premium"], values["pricing.interest"], values["charge"]) == (
        pytest.approx(1000),
        0,
        72,
    )
    texts = [cell.value for cell in cells(path)]
    assert "pricing.interest=0%" in texts
    assert hashlib.sha256(SMALL.read_bytes()).hexdigest() in texts


def test_inputs_have_validation_and_defaults_stay_formulas(workbook):
    book = openpyxl.load_workbook(workbook(SMALL)[0])
    rules = {
        str(rule.sqref): (rule.type, rule.formula1, rule.formula2)
        for rule in book["Contract"].data_validations.dataValidation
    }

    def rule(name):
        return rules[cell_named(book, name).coordinate]

    assert (cell_named(book, "premium_term").value, cell_named(book, "begins").value) == (
        "=term",
        "=concluded",
    )
    kind, source, _ = rule("plan")
    assert (kind, [cell.value for cell in book["Contract"][source][0]]) == (
        "list",
        ["basic", "Basic", "größer"],
    )
    assert rule("premium_term") == ("whole", "1.0", "term")
    assert rule("term") == ("whole", "1.0", "8.0")  # The table has eight ages.
    assert rule("begins") == ("date", "concluded", None)
    assert book["Years"].freeze_panes == "B4"


def test_a_list_of_numbers_stands_in_cells_and_a_bare_year_is_no_date(workbook, write):
    text = "tariff lists\ncontract\n  factor : number in 1.5 | 2.5 = 1.5\n  born : date\ny = factor"
    sheet = openpyxl.load_workbook(workbook(write(text), "born=1980-01-01")[0])["Contract"]
    factor, born = sheet.data_validations.dataValidation
    assert [cell.value for cell in sheet[factor.formula1][0]] == [1.5, 2.5]
    assert (born.operator, float(born.formula1) > 2200) == ("greaterThanOrEqual", True)


def test_the_same_command_writes_the_same_bytes(workbook):
    assert workbook(SMALL)[0].read_bytes() == workbook(SMALL)[0].read_bytes()


def test_names_that_excel_forbids_get_an_underscore(workbook, write):
    text = """
        tariff names
        contract
          q1 : number = 1
          t  : number = 2
        T = 10 * t
        R = q1 + 2
        B = R + 1
        gamma1 = B + 1
        Prämie = gamma1 + 1
        tax2020 = Prämie + 1
        contract_is_valid = 8 * q1
    """
    path, messages = workbook(write(text))
    expected = {"_q1": 1, "t": 2, "_T": 20, "_R": 3, "B": 4, "gamma1": 5, "Prämie": 6, "_tax2020": 7}
    assert (expected | {"contract_is_valid": 8}).items() <= named_values(path).items()
    assert re.findall(r"it is called (\w+)", messages) == ["_q1", "_T", "_R", "_tax2020"]


def test_names_that_german_excel_forbids_get_an_underscore(workbook, write):
    forbidden, allowed = ["S", "z", "ZS", "Z1S1", "Z2S", "s1_rate", "wahr"], ["SZ", "Zins", "S_1"]
    formulas = "".join(f"{name} = {at} * a\n" for at, name in enumerate([*forbidden, *allowed]))
    values = named_values(workbook(write(f"tariff names\ncontract\n  a : number = 1\n{formulas}"))[0])
    assert [values[name] for name in [*(f"_{name}" for name in forbidden), *allowed]] == list(range(10))


def test_a_tariffs_text_stays_text(workbook, write):
    write("age,=1+1\n0,0.5\n", "own.csv")
    text = """
        tariff texts "=1+1"
        contract
          term : years in 1..2 = 1   "{=1+1}"
          require term > 0   "=1+1"
        basis pricing
          interest = 1%   "=1+1"
        single = pricing.interest + table("own.csv", "=1+1", at 0)   "https://example.org"
        yearly[m] = m   "=1+1"
    """
    found = [cell for cell in cells(workbook(write(text))[0]) if re.search(r"1\+1|https", str(cell.value))]
    assert len(found) >= 6
    assert {(cell.data_type, cell.hyperlink) for cell in found} == {("s", None)}


def test_long_and_deep_formulas_stay_within_excels_limits(workbook, write):
    entries = ", ".join(f"{key}: {key}.5" for key in range(300))
    text = f"""
        tariff large
        contract
          number_with_a_long_name : integer = 299
        _same[m in 0..299] = m
        cases = lookup(number_with_a_long_name, {entries})
        deep = {"abs(1 + " * 90}number_with_a_long_name{")" * 90}
        long = {" + ".join(f"({' + '.join([f'{k} * number_with_a_long_name'] * 30)})" for k in range(20))}
        indirect = {"_same[abs(" * 15}number_with_a_long_name{") - 1]" * 15}
    """
    path, messages = workbook(write(text))
    values = named_values(path)
    assert [values[name] for name in ("cases", "deep", "long", "indirect")] == [
        299.5,
        389,
        190 * 30 * 299,
        284,
    ]
    formulas = [cell.value for cell in cells(path) if cell.data_type == "f"]
    assert max(map(len, formulas)) <= 8192
    assert max(max(accumulate((x == "(") - (x == ")") for x in formula)) for formula in formulas) <= 64
    assert set(re.findall(r"([A-Z_.]+)\(", "".join(formulas))) <= PLAIN_FUNCTIONS
    assert messages == ""


def test_what_excel_cannot_hold_is_named_with_its_dependents(workbook, write, monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS_IN_BLOCK", 500)
    text = """
        tariff cube
        contract
          term : years in 1..20 = 2
        cube = sum(i in 1..term: sum(j in 1..term: sum(k in 1..term: max(i, j, k))))
        share[m] = m * cube
        double = 2 * term
    """
    path, messages = workbook(write(text))
    values = named_values(path)
    assert re.search(r"Excel cannot express cube, share: .*sample.tariff:4.* 3 indices", messages)
    assert values["cube"].startswith("Not expressible in Excel")
    assert values["share"] == [values["cube"]]
    assert values["double"] == 4


@pytest.mark.parametrize(
    ("arguments", "name", "message"),
    [
        (["x=0", "n=2", "S=1"], "out.xlsx", "must be at least 500"),
        ([], "out.xls", "Write --output out.xlsx"),
    ],
)
def test_bad_input_leaves_the_old_file(tmp_path, arguments, name, message):
    (tmp_path / name).write_text("old")
    outcome = command("workbook", SMALL, *arguments, "--output", tmp_path / name)
    assert (outcome.status, (tmp_path / name).read_text()) == (2, "old")
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("day", "message"), [("1899-05-01", "from 1900-03-01 on"), ("1905-07-16", "the bare year 2024")]
)
def test_a_date_that_excel_cannot_hold_is_refused(write, tmp_path, day, message):
    tariff = write("tariff old\ncontract\n  born : date\nyear = year_of(born)")
    outcome = command("workbook", tariff, f"born={day}", "--output", tmp_path / "out.xlsx")
    assert outcome.status == 2
    assert message in outcome.stderr
