"""endowment_yields across its ranges, against Vialle's equations written out in NumPy."""

import itertools
import warnings

import numpy as np
import pytest
from pymort import MortXML

import tariffdsl

# By sex: DAV 1994 T, and the Austrian census table 1990/92.
with warnings.catch_warnings(action="ignore"):
    PRICING, OBSERVED = (
        [MortXML.from_id(table).Tables[0].Values["vals"].to_numpy() for table in tables]
        for tables in ((33003, 33004), (631, 632))
    )
SPANS = [
    (0, 1),
    (0, 55),
    (8, 70),
    (18, 2),
    (20, 81),
    (25, 42),
    (40, 3),
    (45, 17),
    (70, 31),
    (96, 5),
    (100, 1),
]
CONTRACTS = [(s, x, n, total) for s, (x, n), total in itertools.product((0, 1), SPANS, (500, 10_000_000))]


def premium_reserve_and_bonus(q, total):
    n = len(q)
    cover, annuity = np.ones(n + 1), np.zeros(n + 1)
    for m in reversed(range(n)):
        cover[m] = (q[m] + (1 - q[m]) * cover[m + 1]) / 1.0275
        annuity[m] = 1 + (1 - q[m]) * annuity[m + 1] / 1.0275
    premium = total * (cover[0] + 0.002 * annuity[0]) / (0.98 * annuity[0] - 0.04 * n)
    saved = 0.98 * premium - 0.002 * total
    reserve, bonus = total * cover - saved * annuity, np.zeros(n + 1)
    for m in range(n):
        bonus[m + 1] = 1.041 * bonus[m] + 0.0135 * max(reserve[m] + saved, 0) + 0.0004 * total
    return premium + 20, reserve[1:], bonus[1:]


def roots_by_name(sex, age, n, total):
    premium, reserve, bonus = premium_reserve_and_bonus(PRICING[sex][age : age + n], total)
    mortality, none = OBSERVED[sex][age : age + n], np.zeros(n)
    lapses = np.array([*[0.0075, 0.005, *[0.002] * n][: n - 1], 0])

    def roots(yearly, at_issue, q, w):
        staying = np.append(1, np.cumprod((1 - q) * (1 - w)))
        flow = staying * np.append(np.full(n, yearly), -total - bonus[-1])
        claims = (1 - w / 2) * q * (total + bonus) + (1 - q / 2) * w * (reserve.clip(min=0) + bonus)
        flow -= np.append(at_issue, staying[:-1] * claims)
        return sorted((x.real - 1 for x in np.roots(flow) if x.imag == 0 and x.real > 0), key=abs)

    net = 0.97 * premium - 0.00325 * total
    return {
        "survival_yield": roots(premium, 0, none, none),
        "biometric_yield": roots(premium, 0, mortality, none),
        "biometric_yield_with_lapse": roots(premium, 0, mortality, lapses),
        "effective_interest": roots(net, 0.045 * total, mortality, none),
        "effective_interest_with_lapse": roots(net, 0.045 * total, mortality, lapses),
        "overall_yield": roots(premium - 0.0015 * total, 0, mortality, none),
    }


def evaluate(names, contracts):
    inputs = dict(zip(("sex", "age", "term", "sum_insured"), np.array(contracts).T, strict=True))
    return tariffdsl.load("endowment_yields").TARIFF.evaluate(names, None, inputs)


def test_all_six_yields_across_the_ranges():
    expected = [roots_by_name(*contract) for contract in CONTRACTS]
    result = evaluate(list(expected[0]), CONTRACTS)

    assert result.problems == {}
    assert sum(len(roots["effective_interest"]) == 2 for roots in expected) >= 6
    for name, found in result.values.items():
        assert found == pytest.approx([roots[name][0] for roots in expected], rel=0, abs=1e-9), name


def test_a_contract_without_an_effective_interest_keeps_its_other_yields():
    contract = (1, 0, 90, 10_000_000)
    expected = roots_by_name(*contract)

    assert expected["effective_interest"] == []
    assert "no yield between" in evaluate(["effective_interest"], [contract]).problems[0]
    found = evaluate(["overall_yield"], [contract]).values["overall_yield"]
    assert found == pytest.approx(expected["overall_yield"][:1], rel=0, abs=1e-9)
