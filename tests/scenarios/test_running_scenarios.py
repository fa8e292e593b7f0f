"""--scenarios: the files, the results by scenario, and their statistics."""

import json

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from support import command

import tariffdsl

SAVER = """
tariff saver
use accounts
contract
  term           : years from 1
  single_premium : money
show final_capital, fund_value
"""
BOOK = pl.DataFrame({"id": ["A", "B"], "term": [1, 2], "single_premium": [100, 200], "branch": ["x", "x"]})
# Each earns its rate in the months 12 and 24, and nothing in between.
RATES = {"low": -0.5, "level": 0.0, "high": 1.0}
ROWS = [(name, month, rate * (month % 12 == 0)) for name, rate in RATES.items() for month in range(1, 25)]
HEADERS = ["scenario", "month", "fund_return"]
SCENARIOS = pl.DataFrame(ROWS, HEADERS, orient="row")
CAPITALS = [("A", "low", 50), ("A", "level", 100), ("A", "high", 200)]
CAPITALS += [("B", "low", 50), ("B", "level", 200), ("B", "high", 800)]

pytestmark = pytest.mark.filterwarnings("ignore:.*not used")


@pytest.fixture(scope="module")
def saver(tmp_path_factory):
    path = tmp_path_factory.mktemp("saver") / "saver.tariff"
    path.write_text(SAVER, encoding="utf-8")
    return path


def test_every_kind_of_file_gives_the_same_rows(saver, tmp_path):
    by_month = SCENARIOS.sort("month", maintain_order=True)
    by_month.write_csv(tmp_path / "s.csv")
    SCENARIOS.write_parquet(tmp_path / "s.parquet")
    german = [f"{name};{month};{100 * rate:.1f} %".replace(".", ",") for name, month, rate in ROWS]
    (tmp_path / "g.csv").write_text("\n".join(["Szenario;Monat;fund_return", "low;0;", *german]))
    with xlsxwriter.Workbook(tmp_path / "s.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["Simulation"], HEADERS, *ROWS]):
            sheet.write_row(at, 0, row)
    for file in ("s.csv", "s.parquet", "g.csv", "s.xlsx"):
        rows = tariffdsl.run(saver, BOOK, scenarios=tmp_path / file, values="final_capital", partition_size=1)
        assert (rows.columns, rows.rows()) == (["id", "scenario", "final_capital"], CAPITALS), file


def test_statistics_of_contracts_and_of_totals(saver, tmp_path):
    rows = tariffdsl.run(saver, BOOK, scenarios=SCENARIOS, quantiles="25%,50%")
    assert rows.columns == ["id", "m", "value", "scenarios", "mean", "standard_error", "q25", "q50"]
    error = np.std([50, 200, 800], ddof=1) / 3**0.5
    assert rows.row(3) == ("B", None, "final_capital", 3, 350, pytest.approx(error), 125, 200)
    assert rows["m"].to_list() == [None, 0, 1, None, 0, 1, 2]

    record = tmp_path / "run.json"
    totals = tariffdsl.run(
        saver, BOOK, scenarios=SCENARIOS, values="final_capital", totals=True, manifest=record
    )
    assert dict(totals.select("scenario", "final_capital").rows()) == {"low": 100, "level": 300, "high": 1000}
    assert len(json.loads(record.read_text())["totals"]) == 3
    spread = tariffdsl.run(
        saver, BOOK, scenarios=SCENARIOS, values="final_capital", by="branch", summary=True
    )
    assert spread.select("branch", "mean", "q50").row(0) == ("x", pytest.approx(1400 / 3), 300)


def test_a_projection_in_scenarios(saver):
    rows = tariffdsl.project(saver, BOOK, basis="pricing", scenarios=SCENARIOS)
    assert rows.columns[:2] == ["scenario", "m"]
    assert rows.filter(scenario="high")["benefits"].to_list() == [0, 200, 800]
    spread = tariffdsl.project(saver, BOOK, basis="pricing", scenarios=SCENARIOS, summary=True)
    assert spread.filter(value="benefits")["mean"].to_list() == pytest.approx([0, 350 / 3, 350])


def test_scenarios_begin_at_a_stored_value(saver):
    contract = {"term": 2, "single_premium": 1, "stored_fund_value": 1000, "start": "2025-07-01"}
    rows = tariffdsl.run(saver, inputs=contract, at="2025-12-31", scenarios=SCENARIOS)
    assert rows.select("final_capital", "fund_value").rows() == [(500, 1000), (1000, 1000), (2000, 1000)]


def test_a_fan_chart(saver, tmp_path):
    SCENARIOS.write_csv(file := tmp_path / "s.csv")
    outcome = command(
        "run", saver, "term=2", "single_premium=200", "--scenarios", file, "--chart", tmp_path / "f.svg"
    )
    assert "350.00" in outcome.stdout
    assert "fund_value in 3 scenarios" in (tmp_path / "f.svg").read_text(encoding="utf-8")
    with pytest.raises(tariffdsl.TariffError, match="a chart shows one contract, or the totals"):
        tariffdsl.run(saver, BOOK, scenarios=file, chart=tmp_path / "g.svg")
    assert not (tmp_path / "g.svg").exists()


def test_a_short_scenario_rejects_the_whole_contract(saver, tmp_path):
    short = SCENARIOS.filter((pl.col("scenario") != "level") | (pl.col("month") < 20))
    message = "contract B: scenario level is too short, as it ends at month 19"
    with pytest.raises(tariffdsl.ContractError, match=message):
        tariffdsl.run(saver, BOOK, scenarios=short)
    with pytest.warns(tariffdsl.TariffWarning, match="1 rejected"):
        rows = tariffdsl.run(
            saver, BOOK, scenarios=short, values="final_capital", rejects=tmp_path / "bad.csv"
        )
    assert rows.rows() == CAPITALS[:3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,month,fund_return\n1,1,0\n1,3,0", "scenario 1 lacks month 2"),
        ("scenario,month,fund_return\n1,1,0\n2,2,0", "scenario 2 lacks month 1"),
        ("scenario,month,fund_return\n1,1,0\n1,1,0", "3: this scenario has this month twice"),
        ("scenario,month,fund_return\n1,1,", "2: fund_return is empty"),
        ("scenario,month,fund_return\n1,1,x", "2: column fund_return"),
        ("scenario,month,fund_return\n1,1,-1.5", "2: fund_return is below -1"),
        ("scenario,month,fund_return\n1,1.5,0", "2: column month"),
        (
            "scenario,year,fund_return\n1,1,0",
            "no column 'month', and fund_return has an entry for each month",
        ),
        ("scenario,month,return\n1,1,0", "no column for any series of the tariff: fund_return"),
        ("month,fund_return\n1,0", "no column 'scenario'"),
        ("scenario,month,fund_return\n", "holds no scenarios"),
    ],
)
def test_a_faulty_file_is_refused_at_its_place(saver, write, text, message):
    with pytest.raises(tariffdsl.TariffError, match=message):
        tariffdsl.run(saver, BOOK, scenarios=write(text, "s.csv"))


def test_a_yearly_series(write):
    tariff = write("tariff t\ncontract\n  rate[m from 1] : rate\ngrown = product(m in 1..2: 1 + rate)")
    scenarios = write("scenario,year,rate\n7,1,10%\n7,2,20%\n3,1,0\n3,2,0", "s.csv")
    assert tariffdsl.run(tariff, scenarios=scenarios).rows() == [("1", 7, pytest.approx(1.32)), ("1", 3, 1)]
    with pytest.raises(tariffdsl.TariffError, match="given both"):
        tariffdsl.run(tariff, scenarios=scenarios, rate=0.01)


def test_a_cluster_gives_the_same_rows(saver):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    with distributed.LocalCluster(**options, dashboard_address=None) as cluster:
        rows = tariffdsl.run(
            saver,
            BOOK,
            scenarios=SCENARIOS,
            values="final_capital",
            partition_size=1,
            scheduler=cluster.scheduler_address,
        )
    assert rows.rows() == CAPITALS


def test_a_single_series_may_run_across_the_columns(saver, tmp_path):
    wide, path = SCENARIOS.pivot("month", index="scenario"), tmp_path / "wide.csv"
    wide.reverse().select("scenario", *wide.columns[:0:-1]).write_csv(path, separator=";", decimal_comma=True)
    assert sorted(tariffdsl.run(saver, BOOK, scenarios=path, values="final_capital").rows()) == sorted(
        CAPITALS
    )
    with pytest.raises(tariffdsl.TariffError, match="scenario low lacks month 7"):
        tariffdsl.run(saver, BOOK, scenarios=wide.drop("7"))
    with pytest.raises(tariffdsl.TariffError, match="twice"):
        tariffdsl.run(saver, BOOK, scenarios=pl.concat([wide, wide]))


def test_months_from_0_and_prices_are_not_taken_silently(saver):
    with pytest.raises(tariffdsl.TariffError, match="Count the months from 1"):
        tariffdsl.run(
            saver,
            BOOK[0],
            scenarios=SCENARIOS.with_columns(pl.col("month") - 12).filter(pl.col("month") >= 0),
        )
    with pytest.warns(tariffdsl.TariffWarning, match="not as a price or a factor"):
        tariffdsl.run(saver, BOOK, scenarios=SCENARIOS.with_columns(pl.col("fund_return") + 1))


def test_the_past_of_a_contract_in_force_does_not_follow_the_scenarios(saver):
    book = BOOK.with_columns(term=2, fund_value=pl.Series([300, None]))
    given = {"scenarios": SCENARIOS, "at": 1}
    assert tariffdsl.run(saver, book[0], **given)["final_capital"].to_list() == [150, 300, 600]
    with pytest.raises(tariffdsl.TariffError, match=r"row 2.*without fund_value"):
        tariffdsl.run(saver, book, **given)
    with pytest.raises(tariffdsl.TariffError, match="without fund_value"):
        tariffdsl.project(saver, BOOK[1], basis="pricing", **given)
    assert tariffdsl.project(saver, book[0], basis="pricing", **given)["benefits"].sum() == 1050
    with pytest.warns(tariffdsl.TariffWarning, match="start at each contract's issue"):
        assert tariffdsl.run(saver, BOOK[1], **given)["final_capital"].to_list() == [50, 200, 800]
