"""run --summary, by hand and on the result tables of V. Vialle, "Rentabilität von Lebensversicherungen"."""

import csv
import io
import json
from pathlib import Path

import pytest
from support import command

TARIFF = """
tariff sample
contract
  given : rate
  term  : years = 2
same = given
growing[m in 1..term] = if m = 1 then given else 2 * given
"""
# In percent. Her sections F to H, without the companies that gave no figures.
PRINTED = list(csv.DictReader(io.StringIO(Path(__file__).with_name("vialle_results.csv").read_text())))


@pytest.fixture
def summary(write):
    def run(cells, *options):
        contracts = write("given\n" + "".join(f"{cell}\n" for cell in cells), "contracts.csv")
        return command("run", write(TARIFF), "--contracts", contracts, "--summary", *options)

    return run


def test_the_statistics(summary):
    outcome = summary([f"{x}%" for x in (2, 4, 4, 4, 5, 5, 7, 9)], "--values", "same", "--format", "json")
    figures = {"mean": 0.05, "minimum": 0.02, "maximum": 0.09, "range": 0.07, "standard_deviation": 0.02}
    (found,) = json.loads(outcome.stdout)
    assert found.pop("value") == "same"
    assert found == pytest.approx({"contracts": 8, **figures, "information_ratio": 2.5}, rel=1e-12)


def test_a_yearly_value_at_one_anniversary(summary):
    row = summary(["1%", "3%"], "--at", "2").stdout.splitlines()[-1]
    assert row.split() == ["growing", "2", "4.0000%", "2.0000%", "6.0000%", "4.0000%", "2.0000%", "2"]


def test_equal_figures_have_no_information_ratio(summary):
    (row,) = csv.DictReader(io.StringIO(summary(["10%"] * 3, "--values", "same", "--format", "csv").stdout))
    assert row["information_ratio"] == ""


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["1%"], [], "growing has one per year"),
        (["1%"], ["--at", "0"], "growing does not exist in that year"),
        ([], ["--values", "same"], "no contracts"),
    ],
)
def test_what_cannot_be_summarised(summary, cells, options, message):
    outcome = summary(cells, *options)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_one_contract_on_the_command_line_is_no_set(write):
    assert (
        "--summary needs a set of contracts" in command("run", write(TARIFF), "given=1%", "--summary").stderr
    )


@pytest.mark.parametrize("term", ["10", "20", "30"])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_vialles_means_and_ranges(summary, sex, term):
    *companies, means, ranges = (row for row in PRINTED if (row["sex"], row["term"]) == (sex, term))
    for name in list(means)[3:]:
        outcome = summary([f"{row[name]}%" for row in companies], "--values", "same", "--format", "json")
        (found,) = json.loads(outcome.stdout)
        # She calculated before rounding, so the last printed digit may differ by one.
        assert 100 * found["mean"] == pytest.approx(float(means[name]), abs=0.01)
        assert abs(round(10_000 * found["range"]) - round(100 * float(ranges[name]))) <= 1
