"""Users' own tables in CSV, workbooks, Parquet and XTbML."""

from decimal import Decimal

import polars as pl
import pytest
from reading_samples import write_workbook

from tariffdsl import TariffError
from tariffdsl.base.files import Files
from tariffdsl.io.tables.catalogue import file_table, long_file_table
from tariffdsl.io.tables.figures import Request
from tariffdsl.io.tables.reading import read_figures
from tariffdsl.io.tables.table_files import table_rows
from tariffdsl.io.tables.xtbml import read_xtbml

RATES = {20: Decimal("0.001"), 21: Decimal("0.125"), 22: Decimal(1)}
PART = """<Table>
  <MetaData><ScalingFactor>0</ScalingFactor><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>
  <Values><Axis><Y t="20">0.001</Y><Y t="21">1.25E-1</Y><Y t="22">1</Y><Y t="23"/></Axis></Values>
</Table>"""


def rows(table):
    return {key: value for key, value in enumerate(table.values, table.first) if value is not None}


def from_csv(text, *headings, position=None):
    found, place, _ = table_rows(text.replace("/", "\n").encode(), "q.csv", headings)
    return read_figures(found, place, Request(headings, position)).column()


@pytest.mark.parametrize(
    ("text", "headings"),
    [
        ("age,q/20,0.001/21,0.125/22,1", []),
        ("age,q/22,1/21,0.125/20.0,0.001/Source: own data", []),
        ("Alter;Männer;Frauen/20;0,001;0,5/21;0,125;0,5/22;1,000;1", ["maenner"]),
        ("Tafel, Stand 2020/Quelle: A, B/Alter x;qx/20;0,001/21;0,125/22;1,0", []),
        ("Age (years)\tq/20\t1‰/21\t12.5%/22\t100%", []),
        ("age;q/20;1,000E-03/21;1,250E-01/22;1,000E+00", []),
        ("age,q/years,rate/20,0.001/21,0.125/22,1", ["q"]),
        ("age,q/18,/19,-/20,0.001/21,0.125/22,1", ["q"]),
        ("age,m,f/20,0.5,0.001/21,0.5,0.125/22,1,1", ["f"]),
        ("age,m,f/20,0.001,0.5/21,0.125,0.5/22,1,1", ["m"]),
        ("age,q,q'/20,0.5,0.001/21,0.5,0.125/22,1,1", ["q'"]),
        ("age,2020,2021/20,0.5,0.001/21,0.5,0.125/22,1,1", ["2021"]),
        (",age,q/0,20,0.001/1,21,0.125/2,22,1", ["q"]),
        ("men,,women,/x,q,y,q/0,0.5,20,0.001/1,0.5,21,0.125/,,22,1", ["women", "q"]),
        (
            ",first,,second,/age,male,female,male,female/20,0,0,0,0.001/21,0,0,0,0.125/22,0,0,0,1",
            ["second", "female"],
        ),
    ],
)
def test_a_column_by_age(text, headings):
    table = from_csv(text, *headings)
    assert (rows(table), table.key_name) == (RATES, "age")


@pytest.mark.parametrize(
    ("text", "position", "key_name"),
    [
        ("20,0.5,0.001/21,0.5,0.125/22,1,1", 3, "key"),
        ("My table/,q/20,0.001/21,0.125/22,1", 2, "key"),
        ("year,rate/20,0.001/21,0.125/22,1", 2, "year"),
        (",EA,q/0,20,0.001/1,21,0.125/2,22,1", 3, "EA"),
        ("EA,q,EA,q/0,0.5,20,0.001/1,0.5,21,0.125/2,1,22,1", 4, "EA"),
    ],
)
def test_the_keys_are_found_under_other_headings(text, position, key_name):
    table = from_csv(text, position=position)
    assert (rows(table), table.key_name) == (RATES, key_name)


@pytest.mark.parametrize(
    ("text", "headings", "message"),
    [
        ("age,q", [], "holds no table"),
        ("age,male,female/0,0.1,0.2", [], '2 columns(.|\n)*2: "male"; 3: "female"'),
        ("age,male/0,0.1", ["female"], "no column"),
        ("age,25%/0,0.8", ["2.5%"], "no column"),
        ("age,q/0,0.1/0,0.2", [], "line 3: age 0 appears twice"),
        ("age,q/0,0.1/1,O.2", [], "line 3, column 2: 'O.2' is not a number"),
        ("age,q/0,0.1/1x,0.2", [], "line 3: age '1x' is not a whole number"),
        ("age,male,female/0,0.1,0.2/1,0,3,0.4", ["male"], "line 3: the row has 4 cells"),
        ("age;lives/0;100.000/1;99.123", [], "two ways"),
    ],
)
def test_an_unusable_csv_table_is_refused(text, headings, message):
    with pytest.raises(TariffError, match=message):
        from_csv(text, *headings)


def test_a_gap_is_not_filled(load, write):
    write("age,q\n0,0.1\n2,0.3\n", "q.csv")
    tariff = load('tariff sample\ncontract\n  age : years\nq = table("q.csv")[1]\n')
    assert tariff.q(age=[0, 2]).tolist() == [0.1, 0.3]
    with pytest.raises(
        ValueError, match=r"age 1 is not in the table q\.csv, which runs from 0 to 2 with gaps"
    ):
        tariff.q(age=1)


@pytest.mark.parametrize(
    ("content", "part"),
    [
        (f"<XTbML>{PART}</XTbML>".encode(), None),
        (
            f'<?xml version="1.0" encoding="utf-16"?><XTbML xmlns="urn:x">{PART}</XTbML>'.encode("utf-16"),
            None,
        ),
        (f"<XTbML>{PART.replace('0.001', '0.9')}{PART}</XTbML>".encode(), 2),
    ],
    ids=["plain", "utf-16", "second"],
)
def test_xtbml(content, part):
    table = read_xtbml(content, "q.xml").table(part).column()
    assert (rows(table), table.key_name) == (RATES, "age")


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ("", "holds no XTbML table"),
        ("<Table>", "not well-formed"),
        (PART * 2, "holds 2 table"),
        (PART.replace("Factor>0", "Factor>3"), "scaling factor"),
        (
            PART.replace("</AxisDef>", "</AxisDef><AxisDef><AxisName>Year</AxisName></AxisDef>"),
            "two axes and values along one",
        ),
        (PART.replace("0.001", "0,001"), "cannot read"),
        (PART.replace('"21"', '"20"'), "two values for 20"),
    ],
    ids=range(7),
)
def test_unusable_xtbml_is_refused(inside, message):
    with pytest.raises(TariffError, match=message):
        read_xtbml(f"<XTbML>{inside}</XTbML>".encode(), "q.xml").table()


def from_file(path, *headings, position=None):
    return rows(file_table(path, Request(headings, position), Files()).column())


def test_a_curve_in_german_percent():
    table = from_csv("Zinskurve/Laufzeit;Zins/1;1,25\xa0%/2;1,125 %/3;-0,5 %")
    assert rows(table) == {1: Decimal("0.0125"), 2: Decimal("0.01125"), 3: Decimal("-0.005")}


def test_a_table_in_a_workbook(tmp_path):
    sheet = [["Tafel 2026"], [], [None, "Alter", "q", "f"], [None, 19, ("=NA()", "#N/A"), None]]
    sheet += [[None, 20, (0.001, "0.0%"), 1.125], [None, 21, "0,125", 1.25e-12], [None, "22", 1, 2]]
    path = write_workbook(tmp_path / "q.xlsx", {"Info": [["Quelle: eigene"]], "Tafel": sheet})
    assert from_file(path, "q") == from_file(path, position=3) == RATES
    assert from_file(path, "f") == {20: Decimal("1.125"), 21: Decimal("1.25e-12"), 22: 2}


def test_the_first_heading_may_name_the_sheet(tmp_path):
    sheets = {"Männer": [["x", "q"], [20, 0.5]], "Frauen": [["y", "q", "l"], [20, 0.25, ("=1/0", "#DIV/0!")]]}
    path = write_workbook(tmp_path / "q.xlsx", sheets)
    assert [from_file(path, *headings)[20] for headings in (["maenner"], ["Frauen", "q"])] == [0.5, 0.25]
    with pytest.raises(TariffError, match="several sheets: Männer, Frauen"):
        from_file(path, "q")
    with pytest.raises(TariffError, match="sheet Frauen, row 2, column 3: '#DIV/0!'"):
        from_file(path, "l")


def test_a_table_in_parquet(tmp_path):
    rates = pl.Series([float("nan"), 0.001, 0.125, 1], dtype=pl.Float32)
    columns = {"policy": [7] * 4, "year": [19, 20, 21, 22], "q": rates, "paid": [1.125] * 4}
    pl.DataFrame(columns).write_parquet(tmp_path / "q.parquet")
    assert from_file(tmp_path / "q.parquet", "q") == RATES
    assert long_file_table(tmp_path / "q.parquet", Request(("paid",)), Files()).groups[7][22] == Decimal(
        "1.125"
    )


def test_a_second_key_need_not_come_first(tmp_path):
    (tmp_path / "s.csv").write_text("Zins;Jahr;Szenario\n1,25 %;1;20\n2 %;2;20\n", encoding="utf-8")
    table = long_file_table(tmp_path / "s.csv", Request(), Files())
    assert table.groups == {20: {1: Decimal("0.0125"), 2: Decimal("0.02")}}
