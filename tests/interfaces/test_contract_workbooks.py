"""Contracts in workbooks."""

import datetime
import random
import re
from pathlib import Path

import openpyxl
import pytest
from reading_samples import EXPORT, day, read, write_sheet_xml, write_workbook

from tariffdsl import TariffError
from tariffdsl.io.cells.pages import open_pages
from tariffdsl.io.cells.workbooks import xlsx

ONE = [["id", "S"], ["A", 1]]


@pytest.mark.parametrize("suffix", [".xlsx", ".xlsm", ".xls", ".ods"])
def test_cells_are_read_as_the_sheet_shows_them(tmp_path, suffix):
    path = Path(__file__).parent / "workbooks" / f"export{suffix}"
    result = read(path if path.exists() else write_workbook(tmp_path / path.name, EXPORT), size=3)
    assert result.ids == ["00007", "008", "123456789012", "LV-00-12"]
    assert result.lines == [5, 6, 8, 9]
    assert result.inputs == {
        "sex": [0, 1, 1, 0],
        "age": [40, 30, 25, 40],
        "sum_insured": [100.125, 100_000, 2500.5, 1],
        "bonus": [0.0125, 0.025, pytest.approx(2.5e-8, rel=1e-15), None],
        "concluded": [day("2015-01-31"), day("2015-02-01"), None, None],
    }
    assert list(result.problems) == [9]
    assert result.problems[9].startswith("column bonus (%): '#DIV/0!' is not a number")
    assert "the sheet 'Bestand' is read" in result.notes[0]
    assert "sheet Bestand, row 10 is taken for a total" in result.notes[1]


def test_a_stored_number_is_never_in_doubt_and_settles_no_text(tmp_path):
    path = write_workbook(tmp_path / "c.xlsx", {"A": [["S"], [1.125], [2.5], ["1.125"]]})
    assert list(read(path).problems) == [4]
    assert read(path, decimal=",").inputs["sum_insured"] == [1.125, 2.5, 1125]


@pytest.mark.parametrize("cell", [day("2026-05-01"), True, (0.5, "0%"), ("=NA()", "#N/A")])
def test_a_cell_of_another_type_is_no_amount(tmp_path, cell):
    result = read(write_workbook(tmp_path / "c.xlsx", {"A": [["S"], [1], [cell]]}))
    assert result.problems[3].startswith("column S: '")


def test_dates_that_count_from_1904(tmp_path):
    sheets = {"A": [["S", "Abschluss"], [1, day("2015-01-31")]]}
    path = write_workbook(tmp_path / "c.xlsx", sheets, date_1904=True)
    assert read(path).inputs["concluded"] == [day("2015-01-31")]


def test_a_formula_without_a_result_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (["S", "bonus"], [1, "=1%"], ["=A2", "=B2"]):
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    problems = read(tmp_path / "c.xlsx").problems
    assert {line: "not calculated" in text for line, text in problems.items()} == {2: True, 3: True}


def test_several_sheets_of_contracts_need_a_choice(tmp_path):
    sheets = {"2025": ONE, "leer": [], "Neu 2026": [["id", "S"], ["B", 2]]}
    path = write_workbook(tmp_path / "c.xlsx", sheets)
    with pytest.raises(TariffError, match=r"(?s)2025, Neu 2026.*--sheet"):
        read(path)
    assert [read(path, sheet=sheet).ids for sheet in ("2025", "neu_2026", "3")] == [["A"], ["B"], ["B"]]
    with pytest.raises(TariffError, match="Its sheets are: 2025, leer, Neu 2026"):
        read(path, sheet="2027")
    with pytest.raises(TariffError, match="sheet leer is empty"):
        read(path, sheet="leer")


def test_a_hidden_sheet_is_read_only_on_request(tmp_path):
    path = write_workbook(tmp_path / "c.xlsx", {"new": ONE, "old": [["S"], [5]]}, hidden=["old"])
    assert [read(path, sheet=sheet).inputs["sum_insured"] for sheet in (None, "old")] == [[1], [5]]


def test_a_header_alone_has_no_contracts(tmp_path):
    assert read(write_workbook(tmp_path / "c.xlsx", {"A": ONE[:1]})).ids == []


def test_the_content_decides_the_format(tmp_path):
    (tmp_path / "c.xls").write_text("id\tS\nA\t1\n", encoding="utf-16")
    assert read(tmp_path / "c.xls").ids == ["A"]


def test_a_damaged_workbook_is_refused(tmp_path):
    path = write_workbook(tmp_path / "c.xlsx", {"A": ONE})
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(TariffError, match="cannot be opened as a workbook"):
        read(path)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('0.00" %"', 0.0125),
        ("0.00\\%", 0.0125),
        ('0.0" % p.a.";[Red]-0.0" % p.a."', 0.0125),
        ('0.0" ‰"', 0.00125),
        ("0.0‰", 0.00125),
        ("0.00%", 1.25),
        ("0.00_%", 1.25),
        ('0.00" Std."', 1.25),
    ],
)
@pytest.mark.parametrize("header", ["bonus", "bonus (%)"])
def test_a_rate_counts_as_its_format_shows_it(tmp_path, header, code, expected):
    path = write_workbook(tmp_path / "c.xlsx", {"A": [["S", header], [1, (1.25, code)]]})
    is_bare = expected == 1.25 and code != "0.00%"
    assert read(path).inputs["bonus"] == [0.0125 if is_bare and "%" in header else expected]


def test_an_amount_that_its_format_calls_thousands_is_refused(tmp_path):
    rows = [["S"], [(100, '0" T€"')], [(5000, '#,##0," T€"')], [(7, '#,##0.00 "€"')]]
    result = read(write_workbook(tmp_path / "c.xlsx", {"A": rows}))
    assert result.inputs["sum_insured"] == [None, 5000, 7]
    assert "'100 T€' is not a number" in result.problems[2]


@pytest.mark.parametrize("prefix", ["", "x"])
def test_cells_and_rows_need_not_state_their_place(tmp_path, prefix):
    rows = [
        '<row><c t="inlineStr"><is><t>id</t></is></c><c/><c t="str"><f>A1</f><v>S</v></c>',
        '<c t="inlineStr"><is><r><rPr><color rgb="0"/></rPr><t>bo</t></r><r><t>nus</t></r></is></c></row>',
        '<row r="4"><c t="inlineStr"><is><t>A&amp;B</t></is></c><c r="C4"><v>5</v></c>',
        '<c s="1"><v>0.02</v></c></row>',
        '<row/><row><c><v>7</v></c><c s="1"/><c><v>6</v></c><c t="e"><v>#N/A</v></c></row>',
    ]
    result = read(write_sheet_xml(tmp_path / "c.xlsx", *rows, prefix=prefix))
    assert (result.ids, result.lines, list(result.problems)) == (["A&B", "7"], [4, 6], [6])
    assert result.inputs == {"sum_insured": [5, 6], "bonus": [0.02, None]}


def test_random_cells_agree_with_another_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "_BLOCK_CHARACTERS", 700)
    chance = random.Random(19)
    makers = [
        lambda: None,
        lambda: chance.uniform(-1, 1) * 10 ** chance.randint(-9, 12),
        lambda: "t" + "".join(chance.choices("a<&>\"' ä€\nc_", k=6)) + "t",
        lambda: day("1900-01-01") + datetime.timedelta(chance.randint(70, 70_000)),
    ]
    rows = [[1, *(chance.choice(makers)() for _ in range(28)), 1] for _ in range(15)]
    for is_inline in (False, True):
        path = write_workbook(tmp_path / "c.xlsx", {"A": rows}, constant_memory=is_inline)
        expected = openpyxl.load_workbook(path).active.iter_rows(values_only=True)
        for row, values in zip(open_pages(path.read_bytes(), "c")[0].rows, expected, strict=True):
            assert row.cells == [re.sub(r"( 00:00:00|\.0)$", "", str(x or "")) for x in values]


def test_merged_cells_and_units_reach_the_reader_of_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1.25, 0.5, "Trend"])
    book.active["A1"].number_format, book.active["B1"].number_format = '0.00" ‰"', "0%"
    book.active.merge_cells("C1:E2")
    book.save(tmp_path / "t.xlsx")
    (page,) = open_pages((tmp_path / "t.xlsx").read_bytes(), "t")
    assert page.merged == [(1, 2, 2, 4)]
    assert [(x, x.unit, x.is_fraction) for x in page.rows[0].cells[:2]] == [
        ("1.25", "‰", False),
        ("0.5", "", True),
    ]
