"""A contract may give an entry for each year."""

import pytest
from support import needs_compiler

from tariffdsl.base.diagnostics import TariffError
from tariffdsl.base.files import Files
from tariffdsl.frontend.builder import build_model
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.solver.solve import solve

FUND = """tariff fund
contract
  term as n : years in 1..10
  paid[m] : money
  fund_return[m from 1] : rate in -100%..1000% = 1% * m
fund[0] = paid[0]
fund[m] = fund[m - 1] * (1 + fund_return) + paid
final = fund[n]
flat = final with (fund_return = 0%)
"""


@pytest.fixture
def model_of(tmp_path):
    def build(text):
        (tmp_path / "fund.tariff").write_text(FUND, encoding="utf-8")
        (tmp_path / "main.tariff").write_text(text, encoding="utf-8")
        return solve(build_model(tmp_path / "main.tariff", Files(None)))

    return build


def test_entries_count_from_the_first_year(model_of):
    contract = Contract(model_of(FUND), {"term": 2, "paid": [100, 10, 1], "fund_return": [0.1, -0.5]})
    assert contract.value("final") == pytest.approx((100 * 1.1 + 10) * 0.5 + 1)
    assert contract.value("flat") == 111


def test_a_default_is_a_yearly_formula_and_one_number_stands_for_all_years(model_of):
    contract = Contract(model_of(FUND), {"term": 2, "paid": 100})
    assert contract.value("final") == pytest.approx((100 * 1.01 + 100) * 1.02 + 100)


def test_reading_beyond_the_entries_is_an_error(model_of):
    with pytest.raises(UndefinedError, match="paid has no entry for m = 2"):
        Contract(model_of(FUND), {"term": 2, "paid": [100, 10]}).value("final")


def test_a_tariff_used_under_a_name_takes_a_yearly_value_for_its_series(model_of):
    model = model_of("tariff outer\nuse fund as f\nterm = 2\npaid[m] = 100 € * m\nresult = f.final\n")
    assert Contract(model, {}).value("result") == pytest.approx(100 * 1.02 + 200)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("s[m] : a | b", "the entries of a series are numbers"),
        ("s[m from n] : money", "a series begins in a fixed year"),
        ("s[m] : integer in 0..n", "the bounds of a series"),
        ("s[k] : money", "the year is always called m"),
        ("s[m] : rate in 0%..5% = 6%", "the default of 's' is not allowed"),
    ],
)
def test_bad_series(model_of, line, message):
    with pytest.raises(TariffError, match=message):
        model_of(f"tariff bad\ncontract\n  term as n : years\n  {line}\n")


@pytest.mark.parametrize("engine", ["numpy", pytest.param("native", marks=needs_compiler)])
def test_an_empty_cell_takes_the_default(load, engine):
    tariff = load("tariff t\ncontract\n  growth[m from 1] : rate = 1%\nsecond = growth[2]\n", engine=engine)
    assert tariff.second(growth=[[0.05], [None], [0.02]]).tolist() == [0.05, 0.01, 0.02]
