"""The bundled tariff against the lecture's figures, and against its formulas at the edges of the ranges."""

import numpy as np
import pytest
from pytest import approx
from surplus_samples import value

import tariffdsl

LECTURE = {"sex": "male", "age": 30, "term": 30, "sum_insured": 10_000}
VARIANT = """
tariff edges extends endowment_with_profits
q[m in 1..n] = DAV1994T
with_lapses    = terminal_bonus_at_maturity with (declared.terminal_rate = 0.4%)
without_lapses = terminal_bonus_at_maturity with (declared.terminal_rate = 0.4%, declared.inheritance = 0%)
"""


@pytest.fixture(scope="module")
def tariff(tmp_path_factory):
    path = tmp_path_factory.mktemp("edges") / "edges.tariff"
    path.write_text(VARIANT, encoding="utf-8")
    return tariffdsl.load(path)


@pytest.mark.parametrize("total", [500, 10_000_000])
@pytest.mark.parametrize(("age", "n"), [(0, 1), (100, 1), (0, 101), (70, 31), (45, 2), (45, 3), (20, 29)])
def test_any_contract_follows_the_formulas(tariff, age, n, total):
    inputs = {"sex": "female", "age": age, "term": n, "sum_insured": total}
    q, m = np.nan_to_num(tariff.q(**inputs)), np.arange(n + 1)
    annuity = value(q, 0.0275, m < n)
    benefits = value(q, 0.0275, total * (m == n), total)
    premium = (benefits + 0.002 * total * annuity) / (0.98 * annuity - 0.04 * n)

    reserve, invested = np.full(n + 1, float(total)), np.zeros(n + 1)
    for k in range(n, 0, -1):
        invested[k] = (q[k] * total + (1 - q[k]) * reserve[k]) / 1.0275
        reserve[k - 1] = invested[k] - 0.98 * premium + 0.002 * total
    bonus, running, terminal = np.zeros((3, n + 1))
    for k in range(1, n + 1):
        base, inherited = max(invested[k], 0), 1.05 if k <= min(10, n / 3) else 1
        bonus[k] = 1.041 * bonus[k - 1] + 0.0135 * base + 0.0004 * total
        running[k] = 1.037 * running[k - 1] + 0.0095 * base + 0.0004 * total
        terminal[k] = 1.0415 * inherited * terminal[k - 1] + 0.0045 * (base + running[k - 1])
    expected = {
        "gross_premium": premium,
        "reserve": reserve,
        "interest_profit": 0.014 * invested,
        "risk_profit": 0.2 * q * (total - reserve),
        "cost_profit": np.where(m > 0, (0.01 * premium + 5) * 1.0415, -0.025 * n * premium),
        "bonus_account": bonus,
        "running_account": running,
        "terminal_bonus": terminal,
    }

    found = tariff.calculate([*expected, "guaranteed_yield", "total_yield"], **inputs)

    for name, amount in expected.items():
        assert found[name] == approx(amount, rel=1e-8, abs=1e-5), name
    for name, paid in [("guaranteed_yield", total), ("total_yield", total + running[n] + terminal[n])]:
        assert (premium + 20) * np.sum((1 + found[name]) ** m[1:]) == approx(paid, rel=1e-10)


def test_the_lectures_sums(tariff):
    profits = tariff.calculate(["interest_profit", "risk_profit", "cost_profit"], **LECTURE)

    assert [yearly.sum() for yearly in profits.values()] == approx([1776.92, 116.42, 36.88], abs=0.01)


def test_the_lectures_terminal_bonus_at_a_total_rate_of_4_1_percent(tariff):
    assert tariff.with_lapses(**LECTURE) == approx(845.70, abs=0.01)
    assert tariff.without_lapses(**LECTURE) == approx(829.96, abs=0.01)
