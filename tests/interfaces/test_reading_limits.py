"""A small file cannot cost much, and a damaged one ends in a message."""

import gzip
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from reading_samples import EXPORT, read, text_file, write_sheet_xml, write_workbook

from tariffdsl import ContractError, TariffError
from tariffdsl.io.cells import packing
from tariffdsl.io.cells.numbers import is_number
from tariffdsl.io.cells.pages import open_pages
from tariffdsl.io.contracts import sheet_source

HEADER = '<row><c t="inlineStr"><is><t>S</t></is></c></row><row><c><v>5</v></c></row>'


@pytest.mark.parametrize(("column", "line"), [("XFD", 1048576), ("Z", 1048576), ("XFD", 3)])
def test_a_far_cell_costs_nothing(tmp_path, column, line):
    far = f'<row r="{line}"><c r="{column}{line}" t="inlineStr"><is><t>{{}}</t></is></c></row>'
    path = write_sheet_xml(tmp_path / "c.xlsx", HEADER, far.format(" "))
    assert read(path).inputs["sum_insured"] == [5]
    assert [row.cells for row in open_pages(path.read_bytes(), "c")[0].rows] == [["S"], ["5"]]
    assert list(read(write_sheet_xml(path, HEADER, far.format("x"))).problems) == [line]


def test_too_many_cells_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_source, "MAX_SHEET_CELLS", 1000)
    diagonal = [[None] * at + [1] for at in range(100)]
    for path in (
        write_sheet_xml(tmp_path / "full.xlsx", HEADER, "<row><c><v>1</v></c></row>" * 1000),
        write_workbook(tmp_path / "sparse.xlsx", {"A": [["S"], *diagonal]}),
    ):
        with pytest.raises(TariffError, match="limit of 1,000 cells"):
            read(path)


def test_a_cell_that_is_repeated_all_over_a_sheet_is_refused(tmp_path):
    spaces = (f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("table", "office"))
    with zipfile.ZipFile(tmp_path / "c.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f'<table:table {" ".join(spaces)} table:name="A">'
            '<table:table-row table:number-rows-repeated="999999">'
            '<table:table-cell table:number-columns-repeated="999" '
            'office:value-type="float" office:value="1"/>'
            "</table:table-row></table:table>",
        )
    with pytest.raises(TariffError, match="limit of 30,000,000 cells"):
        read(tmp_path / "c.ods")


def test_what_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "HARMLESS_UNPACKED_BYTES", 1000)
    (tmp_path / "c.gz").write_bytes(gzip.compress(b"S\n" + b"1\n" * 1_000_000))
    with zipfile.ZipFile(tmp_path / "c.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("c.csv", b"S\n" + b"1\n" * 1_000_000)
    write_sheet_xml(tmp_path / "c.xlsx", HEADER, "<row><c><v>1</v></c></row>" * 300_000)
    for name in ("c.gz", "c.zip", "c.xlsx"):
        with pytest.raises(TariffError, match="unpacks to more than the limit"):
            read(tmp_path / name)


def wide(columns, first="S"):
    return f"{first},{','.join(f'c{at}' for at in range(columns))}\n" + ("5" + ",1" * columns + "\n") * 2


def test_ten_thousand_columns_are_read(tmp_path):
    result = read(text_file(tmp_path, wide(10_000) + "5,1\n"))
    assert (result.inputs["sum_insured"][:2], list(result.problems)) == ([5, 5], [4])
    assert max(map(len, result.notes)) < 300


def test_the_message_about_a_missing_column_is_short(tmp_path):
    with pytest.raises(ContractError, match="no column for sum_insured") as caught:
        read(text_file(tmp_path, wide(500, "price")))
    assert "and 489 more" in str(caught.value)
    assert len(str(caught.value).replace(str(tmp_path), "")) < 300


@pytest.mark.parametrize(
    ("text", "message"),
    [(wide(20_000), "20,000 columns"), ("S\n" + "1" * 1_000_001, "line 2 is longer")],
    ids="ab",
)
def test_too_wide_a_file_is_refused(tmp_path, text, message):
    with pytest.raises(TariffError, match=message):
        read(text_file(tmp_path, text))


@pytest.mark.parametrize("piece", ["1 ", " ", "1.", "-"])
def test_a_long_cell_is_a_bad_row_with_a_short_message(tmp_path, piece):
    cell = f"1{piece * 30_000}?"
    result = read(text_file(tmp_path, f"id;S;Abschluss\nA;{cell};\nB;1;{cell}\n{cell}"))
    assert sorted(result.problems) == [2, 3, 4]
    assert max(map(len, result.problems.values())) < 200
    assert not is_number(cell)


def outcome(path):
    """Whether it is read. Any exception but a refusal fails the test."""
    with suppress(TariffError):
        assert all(row.cells for page in open_pages(path.read_bytes(), "c") for row in page.rows)
    try:
        return bool(read(path).lines)
    except (TariffError, ContractError):
        return False


def damaged(chance, content, pieces):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(content))
        content = content[:at] + chance.choice(pieces) + content[at + chance.choice([0, 1, 9]) :]
    return content


def test_damaged_text_is_read_or_refused(tmp_path):
    samples = [
        b"Titel\nid;sex;x;S\n1;m;40;1.000,00\n2;w;29;5\n;;;1.005,00\n",
        b"id  sex   x     S\n--  ---  --  ----\n1   m    40  1000\n2   w    29     5\n",
        b"-------\n|id|x |S|\n-------\n|1 |40|5|\n|* |  |5|\n",
        b"NUMLINES,1\n!,id,x,S\n*,1,40,5\n##END##\n",
    ]
    pieces = [
        b"",
        b"\n",
        b'"',
        b";",
        b",",
        b"|",
        b"  ",
        b"\t",
        b"\r",
        b"\f",
        b"\xff",
        b"\xc3\xa4",
        b"---",
        b"*",
    ]
    chance, path, outcomes = random.Random(19), tmp_path / "c", set()
    for _ in range(150):
        path.write_bytes(damaged(chance, chance.choice(samples), pieces))
        outcomes.add(outcome(path))
    assert outcomes == {True, False}


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    chance, path, outcomes = random.Random(19), tmp_path / "c", set()
    pieces = [b"", b"<", b">", b'"', b"9" * 12, b"-1", b"<c>", b"</row>", b"&", b"nan", b"\xff"]
    for source in (
        write_workbook(tmp_path / "c.xlsx", EXPORT),
        Path(__file__).parent / "workbooks/export.ods",
    ):
        with zipfile.ZipFile(source) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        names = [
            name for name in parts if name.endswith(("content.xml", "sheet2.xml", "Strings.xml", "book.xml"))
        ]
        for name in chance.choices(names, k=25):
            with zipfile.ZipFile(path, "w") as archive:
                for part, content in {**parts, name: damaged(chance, parts[name], pieces)}.items():
                    archive.writestr(part, content)
            outcomes.add(outcome(path))
    assert outcomes == {True, False}
