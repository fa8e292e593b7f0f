"""Contracts as administration systems, databases and Prophet print them."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import pandas as pd
import polars as pl
import pytest
from reading_samples import day, read, text_file, write_workbook

from tariffdsl import ContractError, TariffError
from tariffdsl.api.dialects import read_dialect
from tariffdsl.base.decoding import decode
from tariffdsl.io.cells.pages import open_pages
from tariffdsl.io.contracts import csv_source

TWO = {"sex": [0, 1], "age": [40, 29], "sum_insured": [100_000, 2500.5]}
PLAIN = "VSNR;Geschlecht;Eintrittsalter;Versicherungssumme\n001;m;40;100.000,00\n002;w;29;2.500,50\n"
LAYOUTS = {
    "fixed width": """
        VSNR  Geschlecht  Eintrittsalter  Versicherungssumme
        001   m                       40          100.000,00
        002   w                       29            2.500,50
        """,
    "names, gaps and a total": """
        Bestand Leben, Stand 31.12.2026                          Seite 1

        VSNR Name               Hinweis sex      x    sum insured
        001  Müller, Hans Peter         m       40   100 000,00 €
        002  Li, Wu                     w       29     2 500,50 €
                                                     ------------
        Summe Bestand Leben                          102 500,50 €
        Erstellt am 20.12.2026 um 12:00 von Abteilung Aktuariat
        """,
    "titles to the left of their numbers": """
        id   sex  x       S
        001  m        40       100000
        002  w        29       2500.5
        """,
    "single blanks": "id sex age S\n001 male 40 100000\n002 female 29 2500.5\n",
    "R": '"id" "sex" "age" "S"\n"001" "male" 40 1e+05\n"002" "female" 29 2500.5\n',
    "SQL*Plus": """
        VSNR SEX           AGE SUM_INSURED
        ---- ------ ---------- -----------
        001  male           40      100000

        VSNR SEX           AGE SUM_INSURED
        ---- ------ ---------- -----------
        002  female         29      2500.5

        2 rows selected.
        """,
    "sqlcmd": "id,sex,age,S\n--,---,---,-\n001,m,40,100000\n002,w,29,2500.5\n\n(2 rows affected)\n",
    "psql": """
         id  | sex | age |   S
        -----+-----+-----+--------
         001 | m   |  40 | 100000
         002 | w   |  29 | 2500.5
        (2 rows)
        """,
    "MySQL": """
        +-----+-----+-----+--------+
        | id  | sex | age | S      |
        +-----+-----+-----+--------+
        | 001 | m   |  40 | 100000 |
        | 002 | w   |  29 | 2500.5 |
        +-----+-----+-----+--------+
        2 rows in set (0.00 sec)
        """,
    "SAP": """
        20.12.2026   Dynamische Listenausgabe   1
        -------------------------------------------------------
        |VSNR|Geschlecht|Eintrittsalter|Versicherungssumme|
        -------------------------------------------------------
        |001 |m         |            40|       100.000,00 |
        |002 |w         |            29|         2.500,50 |
        -------------------------------------------------------
        """,
    "SAP with pages and totals": """
        20.12.2026        Bestandsliste        9
        ----------------------------------------
        | |VSNR|Name  |sex|  x|          S |Währ|
        |--------------------------------------|
        | |001 |"Alt  |m  | 40| 100.000,00 |EUR |
        |*|    |      |m  |   | 100.000,00 |EUR |
        ----------------------------------------
        \f20.12.2026        Bestandsliste       10
        ----------------------------------------
        | |VSNR|Name  |sex|  x|          S |Währ|
        |--------------------------------------|
        | |002 |Neu   |w  | 29|   2.500,50 |EUR |
        |*|    |      |w  |   |   2.500,50 |EUR |
        |**|   |      |   |   | 102.500,50 |EUR |
        ----------------------------------------
        """,
    "SAP with tabs": "20.12.2026   Dynamische Listenausgabe   1\n\n\tVSNR\tsex\tx\tS\n\n"
    "\t001\tm\t40\t    100.000,00\n\t002\tw\t29\t      2.500,50\n\n*\t\t\t\t    102.500,50\n",
    "Prophet": """
        OUTPUT_FORMAT, mpfile
        NUMLINES, 2
        VARIABLE_TYPES,T1,T3,T1,I,N
        !,id,sex,age,sum_insured
        *,"001","M",40,100000
        *,"002","F",29,2500.5

        ##END##
        Created by the data conversion system
        """,
    "two files in one": "id;sex;x;S\n001;m;40;100000\nid;sex;x;S\n002;w;29;2500,5\n",
}


@pytest.mark.parametrize("block", [50, 10_000])
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout(tmp_path, monkeypatch, name, block):
    monkeypatch.setattr(csv_source, "_BLOCK_CHARACTERS", block)
    result = read(text_file(tmp_path, LAYOUTS[name]))
    assert (result.ids, result.inputs, result.problems) == (["001", "002"], TWO, {})


def test_lines_keep_their_numbers_and_a_footer_gets_a_note(tmp_path):
    result = read(text_file(tmp_path, LAYOUTS["Prophet"].replace("NUMLINES, 2", "NUMLINES, 3")))
    assert result.lines == [5, 6]
    assert "line 8 is taken for a total or a remark, and left out: ##END##" in result.notes[0]
    assert "says that it has 3 rows, and has 2" in result.notes[2]


def test_a_row_that_reaches_into_two_columns_is_bad(tmp_path):
    rows = ["id   x     S", *["A   40  1000"] * 4, "B   40123456", "C   40  1000"]
    assert list(read(text_file(tmp_path, "\n".join(rows))).problems) == [6]


@pytest.mark.parametrize("seed", range(25))
def test_random_aligned_rows_are_read_as_written(tmp_path, seed):
    chance = random.Random(seed)
    makers = {
        "VSNR": lambda: f"{chance.randrange(10**6):06}",
        "Name der VP": lambda: chance.choice(["Li Wu", "Müller, Hans", "von der Au", ""]),
        "Geschlecht": lambda: chance.choice(["m", "weiblich"]),
        "x": lambda: chance.choice([str(chance.randrange(100)), "7", ""]),
        "sum insured": lambda: f"{chance.randrange(10 ** chance.randint(1, 8))},50",
    }
    titles = chance.sample(list(makers), len(makers))
    rows = [[makers[title]() for title in titles] for _ in range(chance.randint(3, 30))]
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    pads, gap = [chance.choice([str.ljust, str.rjust]) for _ in titles], " " * chance.randint(1, 4)
    lines = [
        gap.join(pad(x, n) for pad, x, n in zip(pads, row, widths, strict=True)) for row in [titles, *rows]
    ]
    (tmp_path / "c.txt").write_text("\n".join(map(str.rstrip, lines)), encoding="utf-8")
    result, written = read(tmp_path / "c.txt"), dict(zip(titles, zip(*rows, strict=True), strict=True))
    assert (result.ids, result.problems) == (list(written["VSNR"]), {})
    assert result.inputs["age"] == [int(x) if x else None for x in written["x"]]
    assert result.inputs["sum_insured"] == [float(x.replace(",", ".")) for x in written["sum insured"]]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (
            "Land, Life tables (1x1), Males\tv6; 2017\n\n Year  Age   qx\n 2020  109  0.5\n 2020  110+   1\n",
            "2020|110+|1",
        ),
        ("Alter  q Mann  q Frau\n9      0,1     0,2\n10             0,3\n", "10||0,3"),
        ("9 0,1\n10 0,25\n", "10|0,25"),
        ("DAV 2008 T\nage, q x\n1, 2 %\n2, 3 %\n", "2|3 %"),
        ("3\n!2,AGE,M,F\n*,40,0.002,0.001\n", "40|0.002|0.001"),
    ],
)
def test_a_layout_is_found_without_names_to_look_for(text, last):
    (page,) = open_pages(text.encode(), "t")
    assert page.rows[-1].cells == last.split("|")


def zipped(content, *others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("export/a.csv", "__MACOSX/._a.csv", "Readme.txt", *others):
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_packed_file_of_any_format(tmp_path, pack):
    frame = pl.DataFrame({"sex": ["m", "w"], "x": [40, 29], "S": [1e5, 2500.5]})
    frame.write_parquet(tmp_path / "p")
    write_workbook(tmp_path / "w", {"A": [frame.columns, *frame.rows()]})
    for content in (PLAIN.encode("utf-16"), (tmp_path / "p").read_bytes(), (tmp_path / "w").read_bytes()):
        (tmp_path / "c").write_bytes(pack(content))
        assert read(tmp_path / "c").inputs == TWO
        assert len(open_pages(pack(content), "c")[0].rows) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(PLAIN.encode())[:-9], "cut off, damaged"),
        (zipped(PLAIN, "b.csv"), "archive of 2 files: export/a.csv, b.csv"),
        (b"7z\xbc\xaf\x27\x1c", "packed with 7-Zip"),
        (b"MIME-Version: 1.0\n\n<html>", "web page or XML"),
    ],
    ids=range(4),
)
def test_a_container_that_cannot_be_read(tmp_path, content, message):
    (tmp_path / "c").write_bytes(content)
    with pytest.raises(TariffError, match=message):
        read(tmp_path / "c")


@pytest.mark.parametrize("cell", ["12/2004", "12.2004", "2004-12", "Dez. 2004", "December 2004"])
def test_a_month_is_its_first_day(tmp_path, cell):
    result = read(text_file(tmp_path, f"S;Abschluss\n1;{cell}"))
    assert result.inputs["concluded"] == [day("2004-12-01")]
    assert "read as its first day" in result.notes[-1]


@pytest.mark.parametrize(
    ("cell", "option", "expected"),
    [
        ("200412", "year-month", "2004-12-01"),
        ("01122004", "day-first", "2004-12-01"),
        ("01122004", "month-first", "2004-01-12"),
    ],
)
def test_a_date_without_separators_needs_its_order(tmp_path, cell, option, expected):
    path = text_file(tmp_path, f"S;Abschluss\n1;{cell}")
    assert f"--dates {option}" in read(path).problems[2]
    assert read(path, dates=option).inputs["concluded"] == [day(expected)]


@pytest.mark.parametrize(
    "code", [["sex=1:male,2:female"], ["Geschlecht=01:m", "sex=2=w"], {"sex": {1: "male", 2: "female"}}]
)
def test_codes_are_mapped_and_others_refused(tmp_path, code):
    path = text_file(tmp_path, "sex;S\n1;1\n02;1\nw;1\n0;1")
    assert "--code sex=CODE:male,CODE:female" in read(path).problems[2]
    result = read(path, codes=read_dialect(code=code).codes)
    assert result.inputs["sex"] == [0, 1, 1, None]
    assert "'0' is not among the codes for sex" in result.problems[5]


def test_codes_for_numbers_and_dates_in_a_frame():
    frame = pl.DataFrame({"S": [1.125, 9.0], "bonus": ["A", "B"], "Abschluss": [0, 20150131]})
    codes = read_dialect(code=["S=9:5000", "bonus=A:2,5%,B:3%", "concluded=0:"]).codes
    expected = {"sum_insured": [1.125, 5000], "bonus": [0.025, 0.03], "concluded": [None, day("2015-01-31")]}
    assert read(frame, codes=codes).inputs == expected


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("sex=1", "is not INPUT=CODE:VALUE"),
        ("sexx=1:male", "Did you mean 'sex'"),
        ("sex=male:1", "The code comes first"),
        ("sex=1:male,01:female", "two values"),
    ],
)
def test_unusable_codes(tmp_path, code, message):
    with pytest.raises(TariffError, match=message):
        read(text_file(tmp_path, PLAIN), codes=read_dialect(code=[code]).codes)


def test_a_pandas_frame_with_an_index_gaps_and_mixed_cells():
    columns = {
        "id": ["a", "b"],
        "x": pd.array([40, None], dtype="Int64"),
        "S": [1.125, "2.500,50"],
        "bonus": [float("nan"), 0.1],
        "Abschluss": pd.to_datetime(["2015-01-31", None]).tz_localize("Europe/Berlin"),
    }
    result = read(pd.DataFrame(columns).set_index("id"), size=1)
    assert result.ids == ["a", "b"]
    assert result.inputs == {
        "age": [40, None],
        "sum_insured": [1.125, 2500.5],
        "bonus": [None, 0.1],
        "concluded": [day("2015-01-31"), None],
    }


@pytest.mark.parametrize(
    ("unit", "expected"), [("(TEUR)", 1100), ("in Tsd. €", 1100), ("in Mio. EUR", 1_100_000)]
)
def test_amounts_in_thousands(tmp_path, unit, expected):
    assert read(text_file(tmp_path, f"id;S {unit}\nA;1,1")).inputs["sum_insured"] == [expected]


@pytest.mark.parametrize(("written", "stated"), [("cp850", None), ("mac-roman", None), ("utf-8", "cp1252")])
def test_a_wrong_encoding_is_named(tmp_path, written, stated):
    result = read(text_file(tmp_path, "sex;S\nmännlich;1", written), encoding=stated)
    assert f"give --encoding {written}" in result.problems[2]
    with pytest.raises(ContractError, match=f"give --encoding {written}"):
        read(text_file(tmp_path, "id;Erträge\nA;1", written), encoding=stated, columns={"S": "Erträge"})


def test_a_mainframe_encoding_is_named(tmp_path):
    path = text_file(tmp_path, PLAIN.upper(), "cp273")
    with pytest.raises((ContractError, TariffError), match="--encoding cp273"):
        read(path)
    assert read(path, encoding="cp273").inputs == TWO


def test_a_stray_byte_garbles_nothing_else(tmp_path):
    (tmp_path / "c.csv").write_bytes("id;sex;S\nA;männlich;1 €\n".encode() + b"M\xfcller;w;2\n")
    result = read(tmp_path / "c.csv")
    assert (result.ids, result.inputs["sex"], result.problems) == (["A", "Müller"], [0, 1], {})
    assert "mixes two encodings" in result.notes[0]


def test_a_stray_byte_in_a_tariff_is_named_unless_only_texts_are_touched():
    with pytest.raises(TariffError, match="line 2: the file's encoding is UTF-8, but the byte 0xEB"):
        decode(b"tariff t\n# Bo\xeb\n" + "a = 5 €".encode(), "t")
    assert decode(b"# Bo\xeb\n" + 'a = 5 "Höhe"'.encode(), "t") == '# Boë\na = 5 "Höhe"'


def test_percentages_in_a_frame_that_may_be_fractions_are_refused():
    assert read(pl.DataFrame({"S": [1, 1], "bonus in %": [0.9, 2.75]})).inputs["bonus"] == [0.009, 0.0275]
    with pytest.raises(ContractError, match="name it bonus, and give 1% as 0"):
        read(pl.DataFrame({"S": [1], "bonus in %": [0.0275]}))
