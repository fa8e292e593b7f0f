"""Yields of contracts from one long file, and the tables with a second key that it takes."""

import numpy as np
import pytest

import tariffdsl
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import TariffError

HEADER = "contract,year,premium,death benefit,surrender value\n"
HISTORY = HEADER + "7,2,100,1000,231\n900000000001,1,100,1000,105\n7,1,100,1000,50\n"
OBSERVED = """
tariff sample
use yields.observed
contract
  policy : integer
"""
BASIS = "basis yield_basis\n  interest = 0%\n  mortality = 1%\n"
CELL = """
tariff sample
contract
  policy : integer
  year   : integer
cell = table("history.csv", "premium", on policy, at year)
"""


def test_each_contract_gets_its_own_rows(write, load):
    write(HISTORY, "history.csv")
    names = ["term", "survival_yield", "complete_yield"]
    found = load(OBSERVED + BASIS).calculate(names, policy=[900_000_000_001, 7])

    assert list(found["term"]) == [1, 2]
    assert found["survival_yield"] == pytest.approx([0.05, 0.1], abs=1e-12)
    second = (-89 + (89**2 + 400 * (9.9 + 0.9801 * 231)) ** 0.5) / 200 - 1
    assert found["complete_yield"] == pytest.approx([0.1395, second], abs=1e-12)


def test_a_german_file_on_vialles_basis(write, load):
    write("Vertrag;Alter;Jahr;Beitrag;Tod;Rückkauf\n1;40;1;1.000,00;2.000;1.050,00\n", "history.csv")
    tariff = load(
        OBSERVED
        + """
use yields.vialle_basis
override premium_column() = history("Beitrag")
override death_benefit_column() = history("Tod")
override surrender_value_column() = history("Rückkauf")
sum_insured = 2000 €
basis yield_basis
  mortality = 1%
"""
    )
    paid_out = 20 + 0.99 * 1050
    expected = {
        "effective_interest_with_lapse": paid_out / (1000 - 90 - 30 - 6.5) - 1,
        "overall_yield": paid_out / 997 - 1,
    }
    assert tariff.calculate(list(expected), policy=1) == pytest.approx(expected, abs=1e-12)


def test_histories_that_give_no_yield(write, load):
    write(HEADER + "1,0,100,0,0\n1,1,100,0,210\n2,2001,100,0,110\n4,1,100,0,0\n", "history.csv")
    tariff = load(OBSERVED + BASIS)
    messages = {
        1: "has a year 0",
        2: "year 1 is not in the table history.csv premium for this contract",
        3: "contract 3 is not in the table history.csv premium",
        4: "money does not flow both ways",
    }
    for policy, message in messages.items():
        with pytest.raises(ContractError, match=message):
            tariff.calculate("survival_yield", policy=policy)


def test_every_cell_is_found_and_no_other(write):
    generator = np.random.default_rng(3)
    numbers = np.unique([*range(0, 300), *range(1000, 300_000, 1000), *generator.integers(10**12, size=600)])
    cells = {
        (number, year): number % 9973 + year / 4
        for number in numbers.tolist()
        for year in range(number % 3, number % 3 + 1 + number % 4)
    }
    write("contract,year,premium\n" + "".join(f"{n},{y},{x}\n" for (n, y), x in cells.items()), "history.csv")

    policy, year = (axis.ravel() for axis in np.meshgrid([*numbers, *(numbers + 1), -1], range(-1, 7)))
    result = tariffdsl.load(write(CELL)).TARIFF.evaluate(["cell"], None, {"policy": policy, "year": year})

    expected = [cells.get(key, np.nan) for key in zip(policy.tolist(), year.tolist(), strict=True)]
    np.testing.assert_array_equal(result.values["cell"], expected)
    assert all("is not in the table" in problem for problem in result.problems.values())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER, "holds no table"),
        (HEADER + "1,1,5,0,0\n1,3,5,0,0\n", "contract 1 lacks year 2"),
        (HEADER + "1,1,5,0,0\n1,1,6,0,0\n", "line 3: contract 1 has year 1 twice"),
        (HEADER + "1,1,5,0,0\n1,2,,0,0\n", "line 3: premium is empty"),
        (HEADER + "1,1,five,0,0\n", "line 2, column 3: 'five' is not a number"),
        (HEADER + "1,1,1.000,0,0\n", "can be read two ways"),
        (HEADER + "1,1,5,50,0,0\n", "line 2: the row has 6 cells and the header 5"),
        (HEADER + "1,1,5,0\n", "line 2: the row has 4 cells and the header 5"),
        (HEADER + "LV-1,1,5,0,0\n", "contract 'LV-1' is not a whole number"),
        (HEADER + "1.000,1,5,0,0\n", "contract '1.000' is not a whole number"),
        ("year,contract,premium\n1,1,5\n", "has no second key"),
        ("contract,year,Beitrag\n1,1,5\n", 'no column for "premium"'),
        ("contract,when,premium\n1,1,5\n", "no column that 'at' could read"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(write, load, text, message):
    write(text, "history.csv")
    with pytest.raises(TariffError, match=message):
        load(CELL)


@pytest.mark.parametrize("call", ['"history.csv", "premium", on 7', "33003, on 7, at 1"])
def test_a_second_key_needs_a_file_and_at(write, load, call):
    write(HISTORY, "history.csv")
    with pytest.raises(TariffError, match="needs a file and 'at'"):
        load(f"tariff sample\ncell = table({call})\n")


def test_title_rows_above_a_table_with_a_second_key_are_skipped(load, write):
    write("Bestand 2020;;\nJahr;2020;\npolicy;year;premium\n7;1;100,5\n7;2;200\n", "history.csv")
    tariff = load('tariff history\nsecond = table("history.csv", "premium", on 7, at 1)')

    assert tariff.second() == 100.5
