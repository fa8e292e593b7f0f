"""An error in an unused branch is harmless. One in a used branch or a condition keeps its reason."""

import numpy as np
import pytest

from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract

HEAD = """\
tariff sample
contract
  term as n : years = 3
  z : integer
basis pricing
  interest = 0%
  mortality = 0
  loading = if m < 5 then 1 else 2
bad = if z > 0 then z else error("no value for {}", z)
ramp[m] = m
running[0] = bad
running[m] = max(running[m - 1], 5 * pricing.loading[0])
"""

# Each formula, with its value where z = bad = 2.
NEEDING_BAD = {
    "0 * bad": 0,
    "bad - bad": 0,
    "-bad": -2,
    "min(bad, 1)": 1,
    "min(1, bad)": 1,
    "max(bad, 5)": 5,
    "max(5, bad)": 5,
    "abs(bad)": 2,
    "floor(bad / 4)": 0,
    "ceil(bad / 4)": 1,
    "round(bad / 8, 1)": 0.3,
    "bad ^ 0": 1,
    "1 ^ bad": 1,
    "0 / bad": 0,
    "sqrt(2 * bad)": 2,
    "log(exp(bad))": 2,
    "arctan(bad / 2)": np.pi / 4,
    "if bad > 1 then 7 else 7": 7,
    "if bad <> 1 then 7 else 8": 7,
    "if not bad = 1 then 7 else 8": 7,
    "if bad > 1 and z > 5 then 7 else 8": 8,
    "if bad > 1 or z < 5 then 7 else 8": 7,
    "if (bad > 1) = (z > 1) then 7 else 8": 7,
    "if all(k in 1..2: bad > k) then 7 else 8": 8,
    "if any(k in 1..2: bad > k) then 7 else 8": 7,
    "lookup(bad, 1: 7, else: 8)": 8,
    "steps(bad, 1: 7, else: 8)": 7,
    "interpolate(bad, 0: 0, 4: 8)": 4,
    "sum(k in 1..bad: k)": 3,
    "product(k in bad..3: k)": 6,
    "min(k in 1..3: if k = 2 then bad else 0)": 0,
    "max(k in 1..3: if k = 1 then bad else 9)": 9,
    "ramp[bad]": 2,
    "running[n]": 5,
    "pricing.loading[bad]": 1,
    "pv((bad in years 1..n), on pricing)": 6,
    "pv((1 in years 1..bad), on pricing)": 2,
    "pv((1 in years bad..n), on pricing)": 2,
    "pv((m in years bad..n), on pricing)": 5,
    "pv((1 in years 1..n), on pricing, at bad)": 1,
    "pv((1 at n), on pricing) with (pricing.interest = bad / 2)": 1 / 8,
    "due((1 at bad), on pricing, at 2)": 1,
}

# Each formula, with its value where z = -4.
AVOIDING_BAD = {
    "if z > 0 then bad else 7": 7,
    "if z > 0 and bad > 1 then 7 else 8": 8,
    "if z < 0 or bad > 1 then 7 else 8": 7,
    "if z = -4 then 7 else 1 / (z + 4)": 7,
    "if z < 0 then 7 else log(z) + sqrt(z) + z ^ 0.5": 7,
    "if z < 0 then 7 else ramp[z] + running[z]": 7,
    "lookup(z, 2: bad, else: 7)": 7,
    "sum(k in 1..z: bad)": 0,
    "pv((bad in years 1..z), on pricing)": 0,
    "pv((bad in years 1..n), on pricing, at n)": 0,
    "pv((1 in years 1 - z..n), on pricing) with (pricing.interest = bad)": 0,
    "pv(((if m = 1 then bad else 1) in years 1..n), on pricing, at 1)": 2,
}
NAMES = {formula: f"value{at}" for at, formula in enumerate([*NEEDING_BAD, *AVOIDING_BAD])}


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "sample.tariff"
    path.write_text(HEAD + "".join(f"{name} = {formula}\n" for formula, name in NAMES.items()), "utf-8")
    compilation = compile_tariff(path)
    return execute(compilation.source, "sample").TARIFF, compilation.solved


@pytest.mark.parametrize("formula", NEEDING_BAD)
def test_an_error_that_is_needed_keeps_its_reason(compiled, formula):
    (tariff, model), name = compiled, NAMES[formula]
    reason = f"{name} cannot be calculated: no value for -4"
    assert tariff.evaluate([name], None, {"z": -4}).problems == {0: reason}
    # NumPy treats short and long columns with different instructions.
    for count in (3, 4099):
        z = np.resize([-4, 2, 2], count)
        evaluation = tariff.evaluate([name], None, {"z": z})
        assert evaluation.problems == dict.fromkeys(range(0, count, 3), reason)
        np.testing.assert_allclose(evaluation.values[name], np.where(z > 0, NEEDING_BAD[formula], np.nan))
    with pytest.raises(UndefinedError, match="no value for -4"):
        Contract(model, {"z": -4}).value(name)


@pytest.mark.parametrize("formula", AVOIDING_BAD)
def test_an_error_that_is_not_needed_is_harmless(compiled, formula):
    (tariff, model), name = compiled, NAMES[formula]
    assert tariff.calculate([name], None, {"z": -4})[name] == AVOIDING_BAD[formula]
    assert tariff.calculate([name], None, {"z": [2, -4]})[name][1] == AVOIDING_BAD[formula]
    assert Contract(model, {"z": -4}).value(name) == AVOIDING_BAD[formula]


@pytest.mark.parametrize(
    ("formula", "z", "reason"),
    [
        ("1 / z", 0, "division by zero in result (sample.tariff:13)"),
        ("sum(k in 0..1: 1 / (k - z))", 0, "division by zero in result (sample.tariff:13)"),
        ("min(5, exp(z))", 1000, "exp of 1000 is undefined or too large"),
        ("log(z / 10)", -1, "log of -0.1 is undefined"),
        ("bad", -20150131, "no value for -20150131"),
        ("min(k in 1..z: k)", 0, "min over an empty range"),
        ("ramp[z]", 4, "ramp (sample.tariff:10) is read at m = 4, outside its years"),
        ("running[z]", 9, "running is read outside its years, which end at m = 3"),
        ("pv((1 in years 1..z in arrears), on pricing)", 201, "runs to year 201, but at most 200 years"),
        ("sum(k in 1..z: k)", 10**9, "its range must lie within ±10000"),
        ("exp(z) * exp(z)", 700, "a number is too large"),
    ],
)
def test_the_reason_says_what_went_wrong(load, formula, z, reason):
    problems = load(f"{HEAD}result = {formula}\n").TARIFF.evaluate(["result"], None, {"z": z}).problems
    assert reason in problems[0]


def test_an_early_year_of_an_overlong_recursion_does_not_depend_on_the_other_contracts(load):
    tariff = load(f"{HEAD}early = running[2]\n")
    assert tariff.early(z=7, n=300) == 7
    assert list(tariff.early(z=7, n=[300, 3])) == [7, 7]


def test_members_of_a_recursion_may_value_the_same_flow(load):
    # first[m] reads second from m + 1 on, and third[m] reads it from m on, once it is known.
    tariff = load(
        HEAD
        + "first[m] = pv((second[m] in years 1..n in arrears), on pricing, at m + 1)\n"
        + "second[m] = 1 + first[m] + (if m < n then 0 * third[m + 1] else 0)\n"
        + "third[m] = pv((second[m] in years 1..n in arrears), on pricing, at m)\n"
    )
    assert list(tariff.third(z=1)) == [7, 7, 3, 1]
