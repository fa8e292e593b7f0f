"""Scaling by the sum insured and commutation columns, at the edges where they must give way."""

import numpy as np
import pytest
from regimes import module_in

from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract

# 1 paid a year later is worth 0.72, so the annuity of two years is 1.72.
SCALING = """\
tariff sample
contract
  term as n : years = 2
  age : years = 0
  S : money from -1000
  load : integer = 1
basis pricing
  interest = 25%
  mortality = table("rates.csv")
premiums
  B in years 1..n
solve B on pricing: pv(premiums) = pv((S * 10 ^ load at issue))
worth = pv((S in years 1..n), on pricing)
fee = 20 €
net_of_fee = worth + fee - 20 €
with_fee = worth + fee
capped = min(worth, 500 €)
share = worth / S
quoted = if n > 2 then error("{} is too much", worth) else worth
balanced = if worth / 3 + fee = pv((S in years 1..n), on pricing) / 3 + fee then 1 else 0
"""

# With three keys, these are valued by commutation columns. Nobody outlives year `dies`; rates end at 12.
COLUMNS = """\
tariff sample
contract
  term as n : years = 14
  kind : a | b
  dies : integer
  growth : integer
  first : years
  last : years
basis pricing
  interest = if kind = a then 3% else -1%
  mortality = if m > 12 then error("no rate") else if m = dies then 1 else 1% + 0.01% * (growth * m / 2)
level[m] = pv((1 in years first..last), on pricing, at m)
steep[m] = pv((growth ^ m in years first..last in arrears), on pricing, at m)
negative[m] = pv((arctan(m - 3) in years first..last), on pricing, at m)
gap[m] = pv((1 / (m - 2) in years first..last), on pricing, at m)
once[m] = pv((1 at last), on pricing, at m)
refund[m] = pv((min(m, first) on death in years 1..last), on pricing, at m)
guaranteed[m] = pv((1 in years first + 1..last regardless of death from first), on pricing, at m)
"""


def compiled(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("tables") / "sample.tariff"
    path.write_text(text, encoding="utf-8")
    path.with_name("rates.csv").write_text("age,q\n0,0.1\n1,0.1\n2,0.1\n", encoding="utf-8")
    return compile_tariff(path)


@pytest.fixture(scope="module")
def scaling(tmp_path_factory):
    return module_in(compiled(tmp_path_factory, SCALING).source, "whole boxes").TARIFF


def test_only_what_is_proportional_is_scaled(scaling):
    assert {spec.name for spec in scaling.outputs if spec.is_proportional} == {
        *("B", "worth", "net_of_fee", "quoted")
    }
    assert {spec.name for spec in scaling.outputs if not spec.per} == {"fee", "balanced"}


def test_any_amount_is_scaled_or_calculated_by_itself(scaling):
    amounts = np.array([-1000, 0, 1e-300, 0.01, 1000, 2**30, 2**30 + 1, 1e18])
    names = ["worth", "with_fee", "capped", "balanced"]
    worth = 1.72 * amounts
    expected = [worth, worth + 20, np.minimum(worth, 500), np.ones(len(amounts))]
    np.testing.assert_allclose(
        list(scaling.calculate(names, None, {"S": amounts}).values()), expected, rtol=1e-14
    )
    assert scaling.evaluate(["share"], None, {"S": amounts}).problems.keys() == {1}


def test_errors_are_those_of_the_contracts_own_amount(scaling):
    found = scaling.evaluate(["B"], None, {"S": [172, 172, 172, 1e16, -172, 0], "load": [1, 12, 14, 1, 1, 1]})
    np.testing.assert_allclose(found.values["B"][:2], [1e3, 1e14], rtol=1e-14)
    assert found.problems.keys() == {2, 3, 4, 5}
    assert "comes out as -1000, but" in found.problems[4]
    problems = scaling.evaluate(["quoted"], None, {"S": 100, "term": [2, 3]}).problems
    assert problems == {1: "quoted cannot be calculated: 223.84 is too much"}


def test_round_figures_stay_round(tmp_path_factory):
    text = SCALING.replace('table("rates.csv")', "0").replace("25%", "0%")
    premiums = execute(compiled(tmp_path_factory, text).source, "sample").B(
        S=[7, 21, 35, 49], n=[10, 30, 50, 70]
    )
    assert list(premiums) == [7, 7, 7, 7]


def test_the_first_year_without_a_rate_is_reported(scaling):
    problems = scaling.evaluate(["worth"], None, {"S": 100, "term": np.arange(5, 42)}).problems
    assert len(problems) == 37
    assert all("age 3 is not in the table" in problem for problem in problems.values())


def interpreted(contract, name, m):
    try:
        return contract.value(name, m)
    except UndefinedError:
        return np.nan


def test_commutation_columns_give_way_to_the_recursion(tmp_path_factory):
    compilation, random = compiled(tmp_path_factory, COLUMNS), np.random.default_rng(7)
    assert '@rows_per_shape("kind", "dies"' not in compilation.source
    columns = {
        "kind": random.choice(["a", "b"], 150),
        "dies": random.choice([3, 12, 99], 150),
        "growth": random.choice([1, 2, 60], 150),
        "first": random.integers(0, 9, 150),
        "last": random.choice([0, 1, 2, 3, 5, 8, 12, 13, 14], 150),
    }
    at, tariff = (
        random.integers(0, 15, 150) // random.integers(1, 4, 150),
        execute(compilation.source, "sample").TARIFF,
    )
    contracts = [
        Contract(compilation.solved, {name: column[row].item() for name, column in columns.items()})
        for row in range(150)
    ]
    for name in tariff.shown:
        expected = np.array(
            [interpreted(contract, name, m) for contract, m in zip(contracts, at.tolist(), strict=True)]
        )
        found = tariff.evaluate([name], at, columns)
        assert sorted(found.problems) == list(np.flatnonzero(np.isnan(expected))), name
        np.testing.assert_allclose(found.values[name], expected, rtol=1e-10, atol=1e-13, err_msg=name)
        alone = tariff.evaluate([name], at[7], {key: column[7] for key, column in columns.items()})
        np.testing.assert_array_equal(alone.values[name], found.values[name][7:8])
