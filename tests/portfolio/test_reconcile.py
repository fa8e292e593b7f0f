import json
import random
from xml.etree import ElementTree

import polars as pl
import pytest
from portfolio_support import refused
from support import command

EXTRACT = """
    id;m;Laufzeit;S;Bruttobeitrag;DK
    001;2;10;1.000,00;100,01;200,00
    002;1;4;10,00;2,50;2,52
    003;3;9;900,00;99,00;310,00
    """


@pytest.fixture
def reconcile(savings, write):
    def reconcile(*options, extract=EXTRACT):
        mapping = ("--column", "reserve=DK") if "DK" in extract else ()
        return command("reconcile", savings, "--contracts", write(extract, "extract.csv"), *mapping, *options)

    return reconcile


def report(outcome):
    return json.loads(outcome.stdout)


def test_differences_are_listed_worst_first(reconcile):
    outcome = reconcile()
    lines = [line.split() for line in outcome.stdout.splitlines()]
    assert outcome.status == 1
    assert "2 of 3 contracts differ" in outcome.stdout
    assert lines[4:7] == [
        ["003", "4", "3", "reserve", "310.00", "300.00", "10.00"],
        ["003", "4", "3", "gross_premium", "99.00", "100.00", "-1.00"],
        ["002", "3", "1", "reserve", "2.52", "2.50", "0.02"],
    ]
    assert ["reserve", "DK", "0.01", "3", "2", "512.52", "502.50", "10.02"] in lines


def test_a_difference_just_over_a_cent_is_not_shown_as_one(reconcile):
    extract = "m,n,S,B,V\n0,4,10.0,2.5120,0\n"
    assert " 0.012\n" in reconcile(extract=extract).stdout
    assert "\n1,2,0,gross_premium,2.512,2.5," in reconcile("--format", "csv", extract=extract).stdout


def test_tolerances_hold_for_all_or_for_one_value(reconcile):
    assert reconcile("--tolerance", "V=10", "--tolerance", "1").status == 0
    assert report(reconcile("--tolerance", "reserve=10", "--format", "json"))["differing"] == 1


def test_a_rate_is_not_compared_to_the_cent(reconcile):
    assert reconcile(extract="n,S,share\n4,1,25%\n").status == 0
    assert reconcile(extract="n,S,share\n4,1,25.1%\n").status == 1


def test_an_empty_cell_is_a_difference_unless_it_is_skipped(reconcile):
    extract = "n,S,B\n1,5,5\n1,5,\n1,0.001,\n"
    assert [row["id"] for row in report(reconcile("--format", "json", extract=extract))["differences"]] == [
        "2"
    ]
    assert reconcile("--skip-empty", extract=extract).status == 0
    assert reconcile("--skip-empty", extract="n,S,B\n1,5,\n").status == 1


def test_values_at_a_date(reconcile):
    extract = "start,n,S,Deckungskapital,Beitragsübertrag\n2020-04-01,10,12000,8100,300\n"
    totals = report(reconcile("--at", "2026-12-31", "--format", "json", extract=extract))["totals"]
    assert [(total["value"], total["differing"]) for total in totals] == [
        ("reserve", 0),
        ("unearned_premium", 0),
    ]


def extract_with(is_wrong, count=600):
    draw, lines = random.Random(1), ["sex,n,S,concluded,B"]
    for _ in range(count):
        sex, n, year = draw.choice(["male", "female"]), draw.randint(1, 30), draw.randint(2000, 2020)
        premium = draw.randint(1, 900)
        lines.append(
            f"{sex},{n},{premium * n},{year}-01-01,{premium + is_wrong(sex, n, year, draw.random())}"
        )
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("is_wrong", "expected"),
    [
        (lambda sex, n, year, chance: sex == "female", {("sex", "female")}),
        (lambda sex, n, year, chance: 12 <= n <= 14 or chance < 0.01, {("term", "12 to 14")}),
        (
            lambda sex, n, year, chance: year >= 2015 and sex == "male",
            {("concluded", "2015-01-01 to 2020-01-01"), ("sex", "male")},
        ),
        (lambda sex, n, year, chance: chance < 0.2, set()),
    ],
)
def test_clusters(reconcile, is_wrong, expected):
    outcome = reconcile("--format", "json", "--partition-size", "250", extract=extract_with(is_wrong))
    assert {(cluster["input"], cluster["values"]) for cluster in report(outcome)["clusters"]} == expected


def test_junit_has_a_case_for_each_value(reconcile, tmp_path):
    outcome = reconcile("--tolerance", "B=1", "--output", tmp_path / "report.xml")
    root = ElementTree.parse(tmp_path / "report.xml").getroot()
    assert (outcome.status, root.get("tests"), root.get("failures")) == (1, "2", "1")
    assert "003" in root.find(".//testcase[@name='reserve']/failure").text


def test_all_differences_can_be_written_as_rows(reconcile, tmp_path):
    reconcile("--output", tmp_path / "differences.parquet")
    assert pl.read_parquet(tmp_path / "differences.parquet").row(0) == ("003", 4, 3, "reserve", 310, 300, 10)


def test_a_rejected_row_is_no_agreement(reconcile, tmp_path):
    extract = "n,S,B\n1,5,5\n1,5,five\n"
    assert "line 3, contract 2: column B" in reconcile(extract=extract).stderr
    outcome = reconcile("--rejects", tmp_path / "bad.csv", extract=extract)
    assert outcome.status == 1
    assert "0 of 1 contracts differ; 1 more could not be compared" in outcome.stdout


@pytest.mark.parametrize(
    ("extract", "options", "message"),
    [
        ("n,S,Prämie\n1,5,5\n", [], "no column that is named like a value"),
        ("n,S,B\n1,5,5\n", ["--values", "V"], "no column for V"),
        ("n,S,V\n1,5,5\n", [], "Add --at"),
        ("n,S,B\n", [], "no contracts"),
        ("n,S,B,X\n1,5,5,1\n", ["--column", "resrve=X"], "'resrve', which is not used"),
        ("n,S,B\n1,5,5\n", ["--tolerance", "V=1"], "names none of the values"),
        ("n,S,B\n1,5,5\n", ["--tolerance", "1%"], "is a rate"),
    ],
)
def test_nothing_passes_for_lack_of_a_comparison(savings, write, extract, options, message):
    assert message in refused("reconcile", savings, "--contracts", write(extract, "x.csv"), *options)
