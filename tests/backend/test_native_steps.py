"""Recursions and present values that the lanes step through, against loops by hand."""

import numpy as np
import pytest
from support import needs_compiler

import tariffdsl

COUNT = 5000
TARIFF = """
    tariff sample
    contract
      term    : years in 1..6
      passed  : months from -24
      premium : money
      growth[month from 1] : rate
    basis pricing
      interest  = 0
      mortality[month] = if month <= 12 then 1% else 2%
    end : months = 12 * term
    account[month in 0..end] = if month = 0 then 0 €
      else max(account[month - 1] * (1 + growth) + premium - 3 €, 0 €)
    needed[month in 0..end]  = if month >= end - 1 then premium else needed[month + 2] / 2 + account
    final  = account[end] + needed[1] + account[max(passed, 0)]
    upkeep[month from 0] = 1.0100^(month / 12)
    ahead = pv(max(premium, 50 €) * upkeep[month - 1 - passed] in months max(passed, 0) + 1..end,
      on pricing, at max(passed, 0))
    """


def by_hand(term, passed, premium, growth):
    account = [0.0]
    for rate in growth[: 12 * term]:
        account.append(max(account[-1] * (1 + rate) + premium - 3, 0))
    needed = premium
    for month in range(12 * term - 3, 0, -2):
        needed = needed / 2 + account[month]
    ahead, alive = 0.0, 1.0
    for month in range(max(passed, 0), 12 * term):
        ahead += alive * max(premium, 50) * 1.01 ** ((month - passed) / 12)
        alive *= 0.99 if month < 12 else 0.98
    return account[-1] + needed + account[max(passed, 0)], ahead


@pytest.mark.parametrize("engine", ["numpy", pytest.param("native", marks=needs_compiler)])
def test_contracts_of_different_lengths(write, engine):
    random = np.random.default_rng(12)
    term, premium = random.integers(1, 7, COUNT), random.uniform(0, 100, COUNT)
    passed, paths = random.integers(-24, 12 * term + 1), random.normal(0, 0.1, (7, 72))
    path = random.integers(0, 7, COUNT)
    passed[7] = 12 * term[7] + 1
    inputs = {"term": term, "passed": passed, "premium": premium, "growth": {"rows": paths, "row": path}}
    found = tariffdsl.load(write(TARIFF), engine=engine).TARIFF.evaluate(["final", "ahead"], None, inputs)
    assert list(found.problems) == [7]
    rows = np.arange(0, COUNT, 11)
    expected = [by_hand(term[row], passed[row], premium[row], paths[path[row]]) for row in rows]
    np.testing.assert_allclose(np.transpose(list(found.values.values()))[rows], expected, rtol=1e-11)


@needs_compiler
def test_no_table_is_built_for_an_invalid_contract(write):
    """Its sums would have 10^12 terms."""
    text = """
        tariff sample
        contract
          term as n : years in 1..20
        total = sum(i in 1..n: sum(j in 1..n: sum(k in 1..n: max(i, j, k))))
        """
    term = np.arange(400) % 20 + 1
    term[100] = 10_000
    found = tariffdsl.load(write(text), engine="native").TARIFF.evaluate(["total"], None, {"term": term})
    assert found.problems == {100: "term = 10000 must be at most 20"}
    expected = [sum(k * (k**3 - (k - 1) ** 3) for k in range(1, n + 1)) for n in term[101:]]
    assert found.values["total"][101:].tolist() == expected


@needs_compiler
def test_months_on_a_table_go_beyond_the_last_possible_year(write):
    write("age,q\n" + "".join(f"{age},{age / 1000}\n" for age in range(100)), "rates.csv")
    text = """
        tariff sample
        contract
          age  : years
          last : months
        basis pricing
          interest         = 0
          mortality        = table("rates.csv")
          mortality[month] = twelfth(mortality)
        annuity = pv(1 in months 1..last, on pricing)
        """
    age, last = np.arange(300) % 30, np.arange(300) * 2 + 1
    found = tariffdsl.load(write(text), engine="native").annuity(age=age, last=last)
    staying = [1 - (x + np.arange(months - 1) // 12) / 12_000 for x, months in zip(age, last, strict=True)]
    np.testing.assert_allclose(found, [1 + np.cumprod(chances).sum() for chances in staying], rtol=1e-11)
