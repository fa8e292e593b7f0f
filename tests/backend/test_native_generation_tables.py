"""Lives that share their columns by attained age get the values of their own rates."""

import itertools
import math

import numpy as np
import pytest
from support import needs_compiler

import tariffdsl
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.loops.attained_age import by_attained_age
from tariffdsl.loops.steps import Shortcut
from tariffdsl.model.walk import descendants

pytestmark = needs_compiler

FIRST_AGE, LAST_AGE, DISCOUNT = 15, 104, 1 / 1.02
RATES = {age: round(0.0004 * 1.08 ** (age - FIRST_AGE), 6) for age in range(FIRST_AGE, LAST_AGE + 1)}
TARIFF = """
    tariff sample
    use tables
    contract
      birth_year    : integer in 1900..2020
      age      as x : years in 0..120
      deferral as d : years in 0..60
    table base = table("rates.csv")
    term as n = lifetime(pricing.mortality)
    basis pricing
      interest  = 2%
      mortality = {mortality}
    annuity[m] on pricing = pv(1 in years d + 1..n in advance, at m)
    refund[m] on pricing  = pv(m on death in years 1..min(d, n), at m)
    survival on pricing   = pv(1 in year min(d + 1, n) in advance)
    """
TREND = "closed(base * 0.99^(birth_year + x + m - 2001))"


def rates_of(birth_year, age, is_select):
    """Of the years 1, 2, …"""
    rates = [RATES[y] * 0.99 ** (birth_year + y - 2000) for y in range(age, LAST_AGE)]
    return [*(q / 2 if is_select and year < 2 else q for year, q in enumerate(rates)), 1.0]


def by_hand(rates, deferral, at):
    annuity = refund = 0.0
    alive = 1.0
    for year, q in enumerate(rates[at:], start=at + 1):
        annuity += alive * (year > deferral)
        refund += alive * q * DISCOUNT * year * (year <= deferral)
        alive *= (1 - q) * DISCOUNT
    return annuity, refund


@pytest.mark.parametrize("is_select", [False, True])
def test_values_are_those_of_a_loop_by_hand(write, is_select):
    write("age,q\n" + "".join(f"{age},{q}\n" for age, q in RATES.items()), "rates.csv")
    mortality = TREND.replace("base", "base * (if m <= 2 then 50% else 100%)") if is_select else TREND
    path = write(TARIFF.format(mortality=mortality))
    shifted = by_attained_age(compile_tariff(path).solved).definitions.values()
    assert any(isinstance(node, Shortcut) for x in shifted for node in descendants(x.body)) != is_select

    lives = list(itertools.product((1950, 1987, 2020), (0, 14, 15, 16, 40, 103, 104, 105), (0, 1, 25, 60)))
    inputs = dict(zip(("birth_year", "age", "deferral"), np.array(lives).T, strict=True))
    tariff = tariffdsl.load(path, engine="native").TARIFF
    found = tariff.evaluate(["annuity", "refund", "survival"], None, inputs)
    assert {lives[row][1] for row in found.problems} == {0, 14, 105}
    for row, (birth_year, age, deferral) in enumerate(lives):
        if FIRST_AGE <= age <= LAST_AGE:
            rates = rates_of(birth_year, age, is_select)
            expected = np.array([by_hand(rates, deferral, at) for at in range(len(rates) + 1)])
            for name, column in zip(("annuity", "refund"), expected.T, strict=True):
                assert found.values[name][row, : len(column)] == pytest.approx(column, rel=1e-10, abs=1e-11)
            survival = math.prod((1 - q) * DISCOUNT for q in rates[: min(deferral, len(rates) - 1)])
            assert found.values["survival"][row] == pytest.approx(survival, rel=1e-10)

    # One year for each contract takes the vector lanes, and gives the same digits.
    at = np.arange(len(lives)) % 2
    in_lanes = tariff.evaluate(["annuity", "refund"], at, inputs)
    for name, column in in_lanes.values.items():
        np.testing.assert_array_equal(column, found.values[name][np.arange(len(lives)), at])
