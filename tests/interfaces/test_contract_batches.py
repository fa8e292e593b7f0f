"""The reader of contracts, batch by batch: CSV and Parquet."""

import csv
import datetime
import io
import random
from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from reading_samples import SPECS, day, read

from tariffdsl import ContractError, TariffError
from tariffdsl.api.dialects import read_dialect
from tariffdsl.io.contracts import csv_source
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.reading import open_portfolio


@pytest.fixture
def file(tmp_path):
    def file(*lines, encoding="utf-8"):
        path = tmp_path / "c.csv"
        path.write_bytes("\n".join(lines).encode(encoding))
        return path

    return file


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(csv_source, "_BLOCK_CHARACTERS", 40)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("100.000,00 €", 100_000),
        ("100.000 €", 100_000),
        ("EUR 1,234.56", 1234.56),
        ("100.000,-", 100_000),
        ("12,50-", -12.5),
        ("(1.234,50)", -1234.5),
        ("−5", -5),
        ("\xa01\xa0234,5\xa0Euro", 1234.5),
        ("0,125", 0.125),
        ("1 234,567", 1234.567),
        ("+,5", 0.5),
        ("5.", 5),
        ("1,5E+03", 1500),
        ("007", 7),
        ("99999999999999999999", 1e20),
    ],
)
def test_an_amount(file, cell, expected):
    assert read(file("id;S", f"A;{cell}")).inputs["sum_insured"] == [expected]


@pytest.mark.parametrize(
    "cell", ["-", "#NV", "1.2.3", "12 34", "-5-", "inf", "nan", "1e999", "5%", "(5)", "٣"]
)
def test_what_is_no_amount(file, cell):
    result = read(file("id;S", "A;1", f"B;{cell}"))
    assert result.inputs["sum_insured"] == [1, None]
    assert result.problems[3].startswith(f"column S: '{cell}' is ")


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'."])
def test_random_numbers_keep_their_value_to_the_last_bit(file, marks):
    chance = random.Random(marks)
    numbers = [Decimal(chance.randint(-(10**12), 10**12)).scaleb(-chance.randint(0, 14)) for _ in range(300)]
    texts = [f"{number:,f}".translate(str.maketrans(",.", marks)) for number in numbers]
    result = read(file("S;bonus", *(f"{text};{text} %" for text in texts)))
    assert result.inputs["sum_insured"] == list(map(float, numbers))
    assert result.inputs["bonus"] == [float(number / 100) for number in numbers]


@pytest.mark.parametrize(
    "cell",
    [
        "2015-03-31",
        "31.3.2015",
        "31/03/2015",
        "3/31/2015",
        "20150331",
        "31. März 2015",
        "31MAR2015:00:00:00",
        "March 31, 2015",
        "31.03.2015 12:00",
        "2015-03-31T00:00:00+02:00",
    ],
)
def test_a_date(file, cell):
    assert read(file("S;Abschluss", f"1;{cell}")).inputs["concluded"] == [day("2015-03-31")]


@pytest.mark.parametrize(
    ("cell", "reason", "options", "expected"),
    [
        ("01/02/2015", "--dates day-first or", {"dates": "day-first"}, "2015-02-01"),
        ("01-02-2015", "--dates day-first or", {"dates": "month-first"}, "2015-01-02"),
        ("42035", "--dates excel-serial", {"dates": "excel-serial"}, "2015-01-31"),
        ("01.02.49", "--century-from", {"century_from": 1950}, "2049-02-01"),
        ("01.02.50", "--century-from", {"century_from": 1950}, "1950-02-01"),
        ("15-01-31", "--dates", {"century_from": 1950, "dates": "day-first"}, "2031-01-15"),
    ],
)
def test_a_date_in_doubt_names_the_option_that_settles_it(file, cell, reason, options, expected):
    path = file("S;Abschluss", f"1;{cell}")
    assert reason in read(path).problems[2]
    assert read(path, **options).inputs["concluded"] == [day(expected)]


@pytest.mark.parametrize("cell", ["43000", "2014-12-31T23:00:00Z", "13.2015", "31.02.2015", "12:00", "0"])
def test_what_is_no_date(file, cell):
    assert read(file("S;Abschluss", f"1;{cell}")).problems[2].startswith(f"column Abschluss: '{cell}' is not")


@pytest.mark.usefixtures("small_blocks")
def test_the_last_row_settles_the_first(file):
    path = file("id;S;Abschluss", *["A;100.000;01/02/2015"] * 6, "Müller;2,5;12/31/2015", encoding="cp1252")
    result = read(path, size=2)
    assert result.inputs["sum_insured"] == [100_000] * 6 + [2.5]
    assert result.inputs["concluded"] == [day("2015-01-02")] * 6 + [day("2015-12-31")]
    assert result.ids[-1] == "Müller"


@pytest.mark.usefixtures("small_blocks")
def test_late_contradictions_unsettle_the_first_row(file):
    rows = ["100.000;", "1;01/02/2015", "2,5;31/12/2015", *["1;"] * 30, "2.5;12/31/2015"]
    problems = read(file("S;Abschluss", *rows), size=3).problems
    assert {line: "two ways" in text for line, text in problems.items()} == {2: True, 3: True}


def test_an_id_is_no_evidence_of_the_decimal_mark(file):
    assert "two ways" in read(file("id;S", "1.234.567;100.000")).problems[2]
    assert read(file("id;S;Beitrag", "1;100.000;12,50")).inputs["sum_insured"] == [100_000]


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_random_rows_come_back_with_their_lines(file, delimiter):
    chance, text, rows, lines = random.Random(delimiter), io.StringIO(), [], []
    text.write(f'Titel\n\nid{delimiter}S{delimiter}"two\nlines"{delimiter}last\n')
    for number in range(40):
        text.write(chance.choice(["", "", "\n", delimiter * 3 + "\n"]))
        remark = "".join(chance.choices(["a", '"', "\n", "ä", "b"], k=chance.randint(0, 5)))
        lines.append(text.getvalue().count("\n") + 1)
        rows.append((f"{number:03}", str(number), remark, chance.choice(["", f"x{delimiter}y"])))
        quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerow(rows[-1])
    batches = list(open_portfolio(file(text.getvalue()), SPECS, Dialect()).batches(3))
    assert [row for batch in batches for row in batch.cells.fill_null("").rows()] == rows
    assert [line for batch in batches for line in batch.lines] == lines
    assert all(0 < len(batch) <= 3 and not batch.problems for batch in batches)


def test_broken_rows_are_kept_as_written_and_spare_the_others(file):
    rows = ["A,1,a", "B,1,000,b", 'C,3,"open', "D,4", 'E,5,5" disk', 'F,6,"f"']
    (batch,) = open_portfolio(file("id,S,remark", *rows), SPECS, Dialect()).batches()
    assert batch.ids.to_list() == list("ABCDEF")
    assert batch.raw_texts == {1: rows[1], 2: rows[2], 3: rows[3]}
    assert list(batch.inputs(SPECS, {"sum_insured": "S"})[1]) == [1, 2, 3]
    part = batch.take([5, 3])
    assert (part.raw_texts, part.problems[1].column) == ({1: "D,4"}, "")
    assert part.place(0).endswith("c.csv, line 7, contract F")


def test_contracts_without_ids_count_on_across_batches(file):
    assert read(file("S", "1", "", "1", "1"), size=2).ids == ["1", "2", "3"]


def test_a_single_column_with_decimal_commas(file):
    assert read(file("S", "1,5", "100.000,00")).inputs["sum_insured"] == [1.5, 100_000]


def test_an_open_quotation_mark_in_a_long_file_costs_one_row(file):
    result = read(file("id;S;remark", 'A;1;"open', *["B;2;" + "text" * 50] * 1000))
    assert (len(result.ids), list(result.problems)) == (1001, [2])


def test_ids_stay_text(file):
    assert read(file("Polizzennummer;S", "007;1", '="008";1', "1e5;1", "NA;1")).ids == [
        "007",
        "008",
        "1e5",
        "NA",
    ]


@pytest.mark.parametrize("foot", ["Summe;;3,00", "Total:;70;3", "Stand: 31.12.2026", "(2 rows affected)"])
def test_a_foot_is_left_out_with_a_note(file, foot):
    result = read(file("id;x;S", "A;40;1", "B;30;2", "", foot, ""))
    assert (result.ids, result.problems) == (["A", "B"], {})
    assert "line 5 is taken for a total or a remark" in result.notes[0]


@pytest.mark.parametrize("last", ["C", "Vertrag 17", "C,40,1", "Summer;;1", "Total 1;40;1"])
def test_a_last_contract_is_not_taken_for_a_foot(file, last):
    assert read(file("id;x;S", "A;40;1", "B;30;2", last)).lines == [2, 3, 4]


def test_a_stated_encoding(file):
    path = file("id;Geschlecht;S", "Müller;männlich;1", encoding="cp850")
    with pytest.raises(TariffError, match="--encoding"):
        read(path)
    assert read(path, encoding="cp850").ids == ["Müller"]


def test_a_mapping_comes_before_the_names(file):
    path = file("Auszug", "id;Akte;S;VS neu;Alter VP", "1;007;5;6;40")
    result = read(path, columns={"S": "vs_neu", "Age": "Alter VP", "id": "Akte"})
    assert (result.ids, result.inputs) == (["007"], {"age": [40], "sum_insured": [6]})


def test_repeated_headers_are_told_apart_by_their_column(file):
    path = file("S;x;S;note;note", "1;40;2;;")
    with pytest.raises(ContractError, match=r'--column "sum_insured=S \(column 1\)"'):
        read(path)
    assert read(path, columns={"S": "S (column 3)"}).inputs["sum_insured"] == [2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": "Altr"}, "line 1: --column age=Altr names no column. Did you mean 'Alter'"),
        ({"agee": "Alter"}, "--column names 'agee', which is no input; did you mean 'age'"),
        ({"age": "Alter", "x": "S"}, "both age and x"),
    ],
)
def test_a_wrong_mapping_is_refused(file, columns, message):
    with pytest.raises(ContractError, match=message):
        read(file("Alter;S", "40;1"), columns=columns)


def test_a_symbol_in_another_case_is_mentioned(file):
    result = read(file("ID;X;S", "A;40;1"))
    assert result.inputs["age"] == [40]
    assert "the column 'X' is read as age" in result.notes
    assert "age" not in read(file("id;X;S", "A;40;1")).inputs


def test_other_columns_by_name(file):
    path = file("Tarif: alle", "TARIF;x;Reserve (EUR);Beginn", "K;40;1.000,50;1.2.2015", "R;40;;morgen")
    portfolio = open_portfolio(path, SPECS, Dialect(columns={"start": "Beginn"}), ["tarif"])
    names = [["tariff", "Tarif"], ["V", "reserve"], ["start"], ["X"]]
    assert list(map(portfolio.column_named, names)) == ["TARIF", "Reserve (EUR)", "Beginn", None]
    (batch,) = portfolio.batches()
    np.testing.assert_equal(batch.values("Reserve (EUR)", "money"), ([1000.5, np.nan], {}))
    days, problems = batch.values("Beginn", "date")
    assert (days.tolist(), problems[1].column) == ([day("2015-02-01"), None], "Beginn")


def test_whole_numbers_and_choices(file):
    result = read(file("sex;x;S", "W;40,0;1", "männlich;NULL;1", "1;40;1", "m;40,5;1"))
    assert (result.inputs["sex"], result.inputs["age"]) == ([1, 0, None, 0], [40, None, 40, None])
    assert "not a choice" in result.problems[4]
    assert "not a whole number" in result.problems[5]


def test_parquet_types_keep_their_meaning(tmp_path):
    times = pl.Series([datetime.datetime(2014, 12, 31, 23), None, datetime.datetime(2020, 6, 1, 12)])
    pl.DataFrame(
        {
            "id": [7.0, 8.0, 1e15],
            "sex": pl.Series(["w", "m", None], dtype=pl.Categorical),
            "x": pl.Series([40, None, 30], dtype=pl.UInt8),
            "S": [Decimal("100.125"), Decimal("0.1"), Decimal(5)],
            "loading": pl.Series([0.0275, float("nan"), None], dtype=pl.Float32),
            "bonus (%)": [1.1, 2, 1e-9],
            "concluded": times.dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Berlin"),
            "riders": [[1], [], None],
        }
    ).write_parquet(tmp_path / "c[1].parquet")
    result = read(tmp_path / "c[1].parquet", size=2)
    assert (result.ids, result.lines) == (["7", "8", "1000000000000000"], [1, 2, 3])
    assert result.inputs == {
        "sex": [1, 0, None],
        "age": [40, None, 30],
        "sum_insured": [100.125, 0.1, 5],
        "loading": [0.0275, None, None],
        "bonus": [0.011, 0.02, pytest.approx(1e-11)],
        "concluded": [day("2015-01-01"), None, day("2020-06-01")],
    }
    assert list(result.problems) == [2]


def test_an_evening_in_utc_is_no_certain_day(tmp_path):
    times = [datetime.datetime(2014, 12, 31, hour, tzinfo=datetime.UTC) for hour in (0, 12, 23)]
    pl.DataFrame({"S": ["1,5"] * 3, "concluded": times}).write_parquet(tmp_path / "c.parquet")
    result = read(tmp_path / "c.parquet")
    assert result.inputs["concluded"] == [day("2014-12-31"), day("2014-12-31"), None]
    assert list(result.problems) == [3]


def test_a_cut_off_parquet_file_is_refused(tmp_path):
    path = tmp_path / "c.parquet"
    pl.DataFrame({"S": [1]}).write_parquet(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(TariffError, match="cannot be read as Parquet"):
        read(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": ["age"]}, "is not NAME=HEADER"),
        ({"column": ["age=A", "age=B"]}, "two headers"),
        ({"encoding": "ansii"}, "is not known"),
    ],
)
def test_unusable_options(options, message):
    with pytest.raises(TariffError, match=message):
        read_dialect(**options)
