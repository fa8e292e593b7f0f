"""Every command is a Python function."""

import datetime
import inspect
import io
import json
import pkgutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import typer
from support import command, python

import tariffdsl
from tariffdsl.cli.main import app

COMMANDS = typer.main.get_command(app).commands
KEYWORDS = {"--set": "settings", "--new-set": "new_settings", "--for": "for_"}
SAMPLE = """
    tariff sample
    contract
      term   : years in 1..50
      amount : money
      fee    : rate = 1%
      smoker : yes | no = no
    basis pricing
      interest = 2%
    charge = fee * amount * (if smoker = yes then 2 else 1)   "<b>Gebühr</b>"
    balance[m in 0..term] = amount * (1 + pricing.interest)^m
    """
CONTRACTS = "Vertragsnummer;term;amount;fee;smoker\nA;2;1.000,00;1,5 %;ja\nB;1;200,00;;nein\n"
BOOK = ("examples/with_profits", "examples/portfolio.csv")


@pytest.fixture(autouse=True)
def _folder(write, tmp_path, monkeypatch):
    write(SAMPLE)
    write(CONTRACTS, "in.csv")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_options_are_its_functions_keywords(name):
    function = getattr(tariffdsl, name)
    options = [x.opts[0] for x in COMMANDS[name].params if x.opts[0].startswith("--")]
    wanted = {KEYWORDS.get(option, option[2:].replace("-", "_")) for option in options}
    assert wanted - inspect.signature(function).parameters.keys() == set()
    assert function.__doc__
    assert name in dir(tariffdsl)
    assert name in tariffdsl.__all__ or name == "compile"
    # Importing a submodule of this name would put it in the function's place.
    assert name not in [module.name for module in pkgutil.iter_modules(tariffdsl.__path__)]


def test_importing_and_a_cached_contract_need_no_large_library():
    tariffdsl.load("sample")
    script = """if True:
        import sys, tariffdsl
        assert "numpy" not in sys.modules
        tariffdsl.run("sample", term=1, amount=1, output="sheet.txt")
        assert "polars" not in sys.modules
        tariffdsl.run("sample", "in.csv")
        print(sorted({"lark", "sympy", "matplotlib", "pandas", "typer"} & set(sys.modules)))"""
    outcome = python(
        "-c", f"import sys; sys.path[:0] = {[str(Path(tariffdsl.__file__).parents[1])]}\n{script}"
    )
    assert (outcome.stdout, outcome.stderr) == ("[]\n", "")


@pytest.mark.parametrize(
    "contracts",
    [
        lambda: "in.csv",
        lambda: Path("in.csv"),
        lambda: pl.read_csv("in.csv", separator=";", infer_schema=False),
        lambda: pl.scan_csv("in.csv", separator=";", infer_schema=False),
        lambda: pd.read_csv("in.csv", sep=";"),
        lambda: pd.read_csv("in.csv", sep=";", decimal=",", thousands=".", index_col=0),
        lambda: pd.DataFrame(
            {
                "id": ["A", "B"],
                "term": [2, 1],
                "amount": [1000, "200 €"],
                "fee": [0.015, np.nan],
                "smoker": [True, False],
            }
        ),
    ],
)
def test_a_frame_is_read_like_a_file(contracts, capsys):
    rows = tariffdsl.run("sample", contracts(), values=["charge", "balance"], at=1)
    assert rows.columns == ["id", "m", "charge", "balance"]
    assert rows.rows() == [("A", 1, 30, 1020), ("B", 1, 2, 204)]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("decimal", [None, "point", "comma"])
def test_python_numbers_are_taken_as_they_are(decimal):
    inputs = {"term": np.int64(1), "amount": 1.125, "fee": np.float32(0.0275), "smoker": True}
    for rows in (
        tariffdsl.run("sample", inputs, values="charge", decimal=decimal),
        tariffdsl.run("sample", values="charge", decimal=decimal, **inputs),
        tariffdsl.run("sample", {"id": 1, **inputs}, values="charge", decimal=decimal),
    ):
        assert rows.rows() == [("1", pytest.approx(2 * 0.0275 * 1.125, rel=1e-15))]


def test_settings_totals_and_an_output():
    options = {"values": "balance", "at": 1, "settings": {"pricing.interest": 0.125}}
    assert tariffdsl.run("sample", "in.csv", totals=True, **options).rows() == [(2, 1350)]
    assert tariffdsl.run("sample", "in.csv", by="smoker", **options).rows() == [
        ("ja", 1, 1125),
        ("nein", 1, 225),
    ]
    assert tariffdsl.run("sample", "in.csv", output="out.csv", manifest="run.json", **options) is None
    assert Path("out.csv").read_text() == "id,m,balance\nA,1,1125.0\nB,1,225.0\n"
    assert json.loads(Path("run.json").read_text())["rows"]["written"] == 2


def test_a_mixed_portfolio_by_codes(write):
    other = write("tariff other extends sample\noverride charge = 7 €\n", "a, b=c/other.tariff")
    write(SAMPLE, "a, b=c/sample.tariff")
    frame = pl.DataFrame({"tariff": [10, 20], "term": [1, 1], "amount": [100, 100]})
    assert tariffdsl.run({10: "sample", 20: other}, frame, values="charge")["charge"].to_list() == [1, 7]


def test_a_bad_row_is_an_error_or_a_warning_each_time():
    frame = pl.DataFrame({"id": ["A", "B"], "term": [1, 99], "amount": [100, 100]})
    with pytest.raises(tariffdsl.ContractError, match="contract B: term = 99"):
        tariffdsl.run("sample", frame)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            assert tariffdsl.run("sample", frame, values="charge", rejects="bad.csv").rows() == [("A", 1)]
    assert [str(x.message) for x in caught] == ["2 rows: 1 calculated, 1 rejected to bad.csv"] * 2
    assert {(x.category, x.filename) for x in caught} == {(tariffdsl.TariffWarning, __file__)}
    assert pl.read_csv("bad.csv")["id"].to_list() == ["B"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"valeus": "charge"}, "valeus"),
        ({"fee": [0.01, 0.02]}, "several values"),
        ({"fee": float("nan")}, "fee"),
        ({"at": 1.5}, "--at 1.5"),
        ({"day_count": "weeks"}, "months, days"),
        ({"decimal": ","}, "point, comma"),
        ({"partition_size": 0}, "at least 1"),
        ({"format": "yaml"}, "table, csv, json"),
        ({"tables": "nowhere"}, "does not exist"),
        ({"contracts": [1, 2]}, "cannot be a list"),
        ({"contracts": {"term": 2}}, "given twice"),
    ],
)
def test_an_unusable_argument_is_refused(keywords, message):
    with pytest.raises((tariffdsl.TariffError, tariffdsl.ContractError), match=message):
        tariffdsl.run("sample", term=1, amount=1, **keywords)


@pytest.mark.filterwarnings("ignore::tariffdsl.TariffWarning")
def test_a_date_is_taken_like_its_text():
    contract = {"sex": "male", "age": 35, "term": 25, "S": 50_000, "start": datetime.date(2012, 4, 1)}
    dates = [
        "31.12.2025",
        datetime.date(2025, 12, 31),
        pd.Timestamp("2025-12-31"),
        np.datetime64("2025-12-31"),
    ]
    assert {tariffdsl.run("endowment", contract, at=at)["m"].item() for at in dates} == {13.75}


@pytest.mark.filterwarnings("ignore::tariffdsl.TariffWarning")
def test_a_projection_is_the_commands_and_the_sum_of_its_contracts():
    printed = command(
        "project", BOOK[0], "--contracts", BOOK[1], "--basis", "actual", "--format", "csv"
    ).stdout
    assert tariffdsl.project(*BOOK, basis="actual").equals(pl.read_csv(io.StringIO(printed)))
    one = {"sex": "male", "age": 35, "term": 20, "sum_insured": 50_000}
    single = tariffdsl.project(BOOK[0], basis="actual", **one)
    double = tariffdsl.project(BOOK[0], pl.DataFrame([one, one]), basis="actual")
    assert single["premiums"][0] > 0
    assert double["premiums"].to_list() == pytest.approx((2 * single["premiums"]).to_list())


def test_reconcile_lists_the_differences_and_shows_text_as_text():
    extract = pl.DataFrame(
        {"id": ["<script>", "B"], "term": [1, 1], "amount": [100, 200], "charge": [1.5, 2.0]}
    )
    result = tariffdsl.reconcile("sample", extract)
    assert (result.ok, result.differing, result.totals["system"].to_list()) == (False, 1, [3.5])
    assert result.differences.select("id", "difference").rows() == [("<script>", 0.5)]
    assert "1 of 2 contracts differ" in repr(result)
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert tariffdsl.reconcile("sample", extract, tolerance={"charge": 0.5}).ok
    assert tariffdsl.reconcile("sample", extract.row(1, named=True)).ok


def test_grid_diff_solve_and_explain(write):
    rows = tariffdsl.grid("sample", term=1, amount=range(100, 201, 100), fee=[0.01, 0.125], values="charge")
    assert rows.rows() == [(100, 0.01, 1), (100, 0.125, 12.5), (200, 0.01, 2), (200, 0.125, 25)]
    write("tariff dearer extends sample\noverride charge = 50 €\n", "dearer.tariff")
    difference = tariffdsl.diff("sample", "dearer", "in.csv", values="charge")
    assert (difference.ok, difference.rows["charge_change"].to_list()) == (False, [20, 48])
    assert tariffdsl.diff("sample", "sample", term=[1, 2], amount=100).ok
    found = tariffdsl.solve(
        "sample", for_="fee", target={"charge": 2.5}, between=(0, 0.5), term=1, amount=100
    )
    assert found.value == pytest.approx(0.025)
    explanation = tariffdsl.explain("sample", "charge", term=1, amount=100)
    assert explanation.value == explanation.record["explanation"]["value"] == 1
    assert "&lt;b&gt;Gebühr" in explanation._repr_html_()


def test_the_functions_that_write_files_print_nothing(capsys):
    assert tariffdsl.new("mine") == Path("mine.tariff")
    assert tariffdsl.fmt("mine.tariff", check=True) == []
    Path("loose.tariff").write_text("tariff loose\na=1\n")
    assert [tariffdsl.fmt("loose.tariff") for _ in range(2)] == [[Path("loose.tariff")], []]
    assert tariffdsl.compile("sample", "loose", output="out") == [Path("out/sample.py"), Path("out/loose.py")]
    assert tariffdsl.workbook("sample", term=1, amount=100, output="a.xlsx").read_bytes().startswith(b"PK")
    page = tariffdsl.report("sample", term=1, amount=100, output="a.html")
    assert Path("a.html").read_text(encoding="utf-8") == page.html
    assert page._repr_html_().count("<") == 2
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "words",
    [
        "run own",
        "grid own S=2;3",
        "diff own own",
        "explain own a",
        "solve own --for S --target a=20",
        "reconcile own --contracts extract.csv",
        "report own --output own.html",
        "workbook own --output own.xlsx",
        "compile own --output .",
        "check own",
    ],
)
def test_every_command_mentions_a_table_from_elsewhere_once(write, monkeypatch, words):
    write("age,q\n40,0.01\n41,0.02\n", "q.csv")
    write("S,a\n1000,10\n", "inner/extract.csv")
    write('tariff own\ncontract\n  S : money = 1000\na = S * table("../q.csv", at 40)\n', "inner/own.tariff")
    monkeypatch.chdir("inner")
    outcome = command(*words.split())
    assert (outcome.status, (outcome.stdout + outcome.stderr).count("../q.csv lies outside")) == (0, 1)
