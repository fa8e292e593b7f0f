import hashlib
import json
from unittest import mock

import openpyxl
import polars as pl
import pytest
from portfolio_support import csv_lines, refused
from support import command

THREE = "id,branch,n,S\n007,north,10,1000\n=1+1,south,4,10\nC,north,9,900\n"
FAULTY = "id;n;S\nA;10;1.000,00\nB;zehn;-1,50\nC;0;5\nD;1;2;3\nE;2;50\n"


@pytest.fixture
def three(savings, write):
    return (savings, "--contracts", write(THREE, "three.csv"))


def test_german_csv(three):
    outcome = command("run", *three, "--values", "B", "--csv-style", "german")
    assert outcome.stdout.splitlines() == ["\ufeffid;B", "007;100,0", "'=1+1;2,5", "C;100,0"]


def test_excel_holds_text_as_text_and_numbers_as_numbers(three, tmp_path):
    command("run", *three, "--values", "B,saved", "--at", "0", "--output", tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert list(sheet.values)[:3] == [
        ("id", "m", "B", "saved"),
        ("007", 0, 100, None),
        ("=1+1", 0, 2.5, None),
    ]
    assert sheet["A3"].data_type == "s"


def test_more_rows_than_excel_holds_are_refused(three, tmp_path):
    with mock.patch("tariffdsl.io.results.writing._MOST_EXCEL_ROWS", 10):
        assert "Write CSV or Parquet" in refused("run", *three, "--output", tmp_path / "out.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["three.csv"]


@pytest.mark.parametrize(
    ("suffix", "read"), [("csv", pl.read_csv), ("json", pl.read_json), ("parquet", pl.read_parquet)]
)
def test_partitions_join_into_one_file(three, tmp_path, suffix, read):
    command("run", *three, "--values", "V", "--partition-size", "1", "--output", tmp_path / f"out.{suffix}")
    reserves = [*range(0, 1001, 100), 0, 2.5, 5, 7.5, 10, *range(0, 901, 100)]
    assert read(tmp_path / f"out.{suffix}")["V"].to_list() == pytest.approx(reserves)


def test_a_late_bad_row_leaves_no_output(savings, write):
    contracts = write(FAULTY, "faulty.csv")
    message = refused("run", savings, "--contracts", contracts, "--partition-size", "1", "--format", "csv")
    assert "line 3, contract B: column n:" in message
    assert "line 4, contract C: column n: term = 0 must be at least 1" in message
    assert "--rejects" in message


def test_rejects_account_for_every_row(savings, write, tmp_path):
    options = ("--values", "B", "--format", "csv", "--rejects", tmp_path / "bad.csv", "--partition-size", "2")
    outcome = command("run", savings, "--contracts", write(FAULTY, "faulty.csv"), *options)

    assert (outcome.status, outcome.stdout) == (0, "id,B\nA,100.0\nE,25.0\n")
    assert "5 rows: 2 calculated, 3 rejected" in outcome.stderr
    rejects = pl.read_csv(tmp_path / "bad.csv", infer_schema=False)
    assert rejects.select("id", "rejected_line", "rejected_column").rows() == [
        ("B", "3", "n"),
        ("C", "4", "n"),
        ("D", "5", ""),
    ]
    assert rejects["S"][0] == "-1,50"
    assert rejects["rejected_because"][2].endswith("D;1;2;3")


def test_no_two_options_write_one_file(three, tmp_path):
    same = tmp_path / "out.csv"
    assert "would overwrite the result of --output" in refused(
        "run", *three, "--output", same, "--rejects", same
    )


@pytest.mark.parametrize("size", ["1", "100"])
def test_totals_by_a_column(three, size):
    lines = csv_lines(*three, "--at", "2", "--by", "Branch", "--partition-size", size)
    assert lines == ["branch,contracts,gross_premium,reserve", "north,2,200.0,400.0", "south,1,2.5,5.0"]


def test_totals_sort_numbers_by_size_and_end_in_a_sum(three):
    lines = command("run", *three, "--values", "B", "--by", "term").stdout.splitlines()
    assert [line.split() for line in lines[2:]] == [
        ["4", "1", "2.50"],
        ["9", "1", "100.00"],
        ["10", "1", "100.00"],
        ["total", "3", "202.50"],
    ]


def test_totals_of_all_years_are_by_year(three):
    assert csv_lines(*three, "--values", "V", "--totals")[5:7] == ["4,3,810.0", "5,2,1000.0"]


def test_a_rate_has_no_total(three):
    assert "share is a rate" in refused("run", *three, "--values", "share", "--totals")


def test_a_summary_is_the_same_in_any_partitions(three):
    row = csv_lines(*three, "--values", "B", "--summary", "--partition-size", "2")[1].split(",")
    assert [float(cell) for cell in row[1:7]] == pytest.approx([3, 67.5, 2.5, 100, 97.5, 2112.5**0.5])


def test_the_manifest_identifies_the_run(savings, write, tmp_path):
    contracts, output, record = write(FAULTY, "faulty.csv"), tmp_path / "out.parquet", tmp_path / "run.json"
    options = ("--at", "1", "--output", output, "--rejects", tmp_path / "bad.xlsx", "--manifest", record)
    command("run", savings, "--contracts", contracts, *options)

    def sha256(path):
        return hashlib.sha256(path.read_bytes()).hexdigest()

    manifest = json.loads(record.read_text(encoding="utf-8"))
    assert manifest["format"] == 1
    assert {"file": "savings.tariff", "sha256": sha256(savings)} in manifest["tariffs"][0]["sources"]
    assert (manifest["contracts"]["sha256"], manifest["output"]["sha256"]) == (
        sha256(contracts),
        sha256(output),
    )
    assert manifest["rows"] == {"read": 5, "calculated": 2, "rejected": 3, "written": 2}
    assert manifest["totals"] == [{"contracts": 2, "gross_premium": 125, "reserve": 125}]


def test_repeated_ids_are_mentioned(savings, write):
    outcome = command("run", savings, "--contracts", write("id,n,S\nA,1,1\nB,1,1\nA,1,1\n", "c.csv"))
    assert "1 of the rows repeat the id" in outcome.stderr


def test_a_long_run_shows_its_progress(three):
    with mock.patch("tariffdsl.cli.progress._SECONDS_BETWEEN_LINES", 0):
        lines = command("run", *three, "--partition-size", "2").stderr.splitlines()
    assert [line.split()[0] for line in lines if line.endswith("contracts done")] == ["2", "3"]


def test_a_manifest_that_cannot_be_written_leaves_the_output_alone(savings, write, tmp_path):
    contracts, kept = write("n,S\n1,5\n", "c.csv"), write("old", "kept.csv")
    outcome = command("run", savings, "--contracts", contracts, "--output", kept, "--manifest", tmp_path)
    assert (outcome.status, kept.read_text(encoding="utf-8")) == (2, "old")


def test_rejects_keep_lists_and_ids_that_look_like_formulas(savings, tmp_path):
    contracts, rejects = tmp_path / "c.parquet", tmp_path / "bad.csv"
    pl.DataFrame({"id": ["=1+1"], "S": [5], "n": [0], "riders": [["a", "b"]]}).write_parquet(contracts)
    assert command("run", savings, "--contracts", contracts, "--rejects", rejects).status == 0
    text = rejects.read_text(encoding="utf-8")
    assert "'=1+1,5,0,\"['a', 'b']\"" in text
    rejects.write_text(text.replace(",5,0,", ",5,1,"), encoding="utf-8")
    again = command("run", savings, "--contracts", rejects, "--values", "B", "--format", "json")
    assert json.loads(again.stdout) == [{"id": "=1+1", "B": 5}]
