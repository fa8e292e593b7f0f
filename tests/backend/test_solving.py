"""Equations, against values worked out by hand.

With 25% interest and q = 10%, a year's discount is 0.8 and a year's discounted survival is 0.72. Over two
years the annuity due is 1.72, the death cover 0.08 * 1.72 = 0.1376, and the pure endowment 0.5184.
"""

import math
import re
import textwrap

import numpy as np
import pytest

from tariffdsl import ContractError, TariffError
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract

HEAD = """\
tariff sample
contract
  term as n : years from 1 = 2
  sum_insured as S : money = 1000
  a : number = 1
basis pricing
  interest = 25%
  mortality = 10%
"""
EQUIVALENCE = """
premiums
  premium as B in years 1..n
solve B on pricing: pv(premiums) = pv(benefits) + pv(costs)
"""


class Solved:
    """A tariff that is always asked twice: as a generated module, and through the interpreter."""

    def __init__(self, path):
        self.compilation = compile_tariff(path)
        self.module = execute(self.compilation.source, "sample")
        self.is_closed_form = "find_root" not in self.compilation.source

    def gives(self, name, expected, **inputs):
        found = self.module.calculate([name], **inputs)[name], self._interpreted(name, inputs)
        return found == pytest.approx((expected, expected), rel=1e-12, abs=1e-15)

    def refusal(self, name, **inputs):
        with pytest.raises(UndefinedError):
            self._interpreted(name, inputs)
        with pytest.raises(self.module.ContractError) as problem:
            self.module.calculate([name], id="P-17", **inputs)
        assert str(problem.value).startswith(f"contract P-17: {name} cannot be calculated: ")
        return str(problem.value)

    def _interpreted(self, name, inputs):
        return Contract(self.compilation.solved, inputs).value(name)


@pytest.fixture
def solved(write):
    return lambda *parts: Solved(write(HEAD + "\n".join(map(textwrap.dedent, parts)) + "\n"))


def test_premium_in_its_own_costs(solved):
    flows = """
        benefits
          death S in years 1..n
          survival S in year n
        costs
          acquisition 4% * n * B at issue
          collection 5% * B in years 1..n
        """
    tariff = solved(flows, EQUIVALENCE)
    assert tariff.is_closed_form
    assert tariff.gives("premium", 656 / (0.95 * 1.72 - 0.08))
    assert tariff.gives("premium", 800 / (0.95 - 0.04), term=1)


def test_premium_in_its_own_benefits(solved):
    tariff = solved("benefits\n  death m * B in years 1..n\n  survival S in year n", EQUIVALENCE)
    assert tariff.is_closed_form
    assert tariff.gives("premium", 518.4 / (1.72 - 0.08 - 2 * 0.72 * 0.08))


def test_premium_through_a_linear_recursion(solved):
    flows = """
        fund[0] = 0 €
        fund[m] = (fund[m - 1] + B - 10 €) * 1.25
        benefits
          death fund[m] in years 1..n
          survival S in year n
        """
    tariff = solved(flows, EQUIVALENCE)
    refund = 0.08 * 1.25 + 0.0576 * 2.8125
    assert tariff.is_closed_form
    assert tariff.gives("premium", (518.4 - 10 * refund) / (1.72 - refund))


def test_three_unknowns_together(solved):
    tariff = solved("solve p, q, r: p + q + r = S and p - q = 100 € and r = a * q")
    assert tariff.is_closed_form
    assert tariff.gives("p", 400) and tariff.gives("q", 300) and tariff.gives("r", 300)
    assert tariff.gives("p", 550, a=0) and tariff.gives("r", 0, a=0)


def test_six_unknowns_together(solved):
    # The polynomial through the points (i, i² + 1) for i = 1..6.
    unknowns = ", ".join(f"number u{power}" for power in range(6))
    sums = (" + ".join(f"{i**power} * a * u{power}" for power in range(6)) for i in range(1, 7))
    equations = " and ".join(f"{left} = {i * i + 1}" for i, left in enumerate(sums, 1))
    tariff = solved(f"solve {unknowns}: {equations}")
    assert tariff.gives("u0", 1) and tariff.gives("u1", 0) and tariff.gives("u2", 1)


def test_a_formula_with_exponentially_many_paths_is_solved(solved):
    chain = "\n".join(f"d{i} = (d{i - 1} + d{i - 1} * a) / 2" for i in range(1, 41))
    assert solved("solve number d0: d40 = 1", chain).gives("d0", 1 / 1.25**40, a=1.5)


def test_a_coefficient_of_zero_is_no_obstacle(solved):
    tariff = solved("solve number p, number q: a * p + q = 3 and p + q = 5")
    assert tariff.gives("p", 2, a=0) and tariff.gives("q", 3, a=0)
    assert "has no solution" in tariff.refusal("p", a=1)


def test_two_unknowns_through_one_recursion(solved):
    # fund[1] = 2p + q and fund[2] = 4p + 3q.
    tariff = solved("fund[0] = p\nfund[m] = 2 * fund[m - 1] + q\nsolve p, q: fund[1] = 400 € and fund[2] = S")
    assert tariff.is_closed_form
    assert tariff.gives("p", 100) and tariff.gives("q", 200)


def test_a_product_of_unknowns_in_a_recursion_is_not_taken_as_linear(solved):
    tariff = solved(
        "grown[0] = p\ngrown[m] = grown[m - 1] * q",
        "solve number p from 0.1, number q from 0.1: grown[1] = 6 and grown[2] = 18",
    )
    assert tariff.gives("p", 2) and tariff.gives("q", 3)


def test_capped_costs_are_solved_on_either_side_of_the_cap(solved):
    flows = "benefits\n  survival S in year n\ncosts\n  collection min(10% * B, 50 €) in years 1..n"
    tariff = solved(flows, EQUIVALENCE)
    assert not tariff.is_closed_form
    below, above = 518.4 / 1.72 / 0.9, 5184 / 1.72 + 50
    assert tariff.gives("premium", below) and tariff.gives("premium", above, sum_insured=10_000)
    np.testing.assert_allclose(tariff.module.premium(S=[1000, 10_000]), [below, above], rtol=1e-12)


@pytest.mark.parametrize(("price", "rate"), [(0.81 / 1.21, 0.1), (0.81 / 0.81, -0.1), (0.81 / 16, 3)])
def test_rate_of_return(solved, price, rate):
    tariff = solved("solve rate y: (pv((1 at n), on pricing) with (pricing.interest = y)) = a")
    assert tariff.gives("y", rate, a=price)


def test_two_unknowns_that_are_both_non_linear(solved):
    tariff = solved("solve number p, number q: p ^ 3 + q ^ 3 = 35 and p ^ 3 - exp(q - 3) = 7")
    assert tariff.gives("p", 2) and tariff.gives("q", 3)


def test_a_linear_unknown_beside_a_non_linear_one(solved):
    tariff = solved("solve number p, number q: exp(p) = q + 1 and q = 2 * a")
    assert tariff.gives("p", math.log(3)) and tariff.gives("q", 2)


def test_the_root_nearest_zero_is_taken(solved):
    tariff = solved("solve number y: (y - 2) * (y + a) = 0")
    for other, nearest in ((5, 2), (1, -1), (2.01, 2), (1.99, -1.99), (0, 0)):
        assert tariff.gives("y", nearest, a=other)


def test_a_range_picks_another_root(solved):
    assert solved("solve number y in 1..10: (y - 2) * (y + 0.5) = 0").gives("y", 2)


def test_a_whole_range_of_solutions_gives_its_nearest_end(solved):
    assert solved("solve number y: min(y, 10 * a) = 10 * a").gives("y", 10)


@pytest.mark.parametrize(
    ("equation", "reason"),
    [
        ("solve number y: y ^ 2 + a = 0", "has no solution in its range"),
        ("solve number y in 0..1: y = 2 * a", "has no solution in its range: its equation gives 2"),
        ("solve number y: (1 - a) * y = 1", "it cancels out of its equation"),
        ("solve number y: floor(y) = a / 2", "jumps over 0 at 1;"),
        ("solve number y: 1 / (y - a) = 0.5", "(jumps over 0|division by zero)"),
        ("solve number y: (y - 1.1) * (floor(y + 1.05) + a / 2) = 0", "jumps over 0 at -1.05;"),
        ("solve number y: y ^ 2 = 4 * a", "has several solutions"),
        ("solve number y: max(0, abs(y) - a) = 0", "has several solutions"),
        ("solve number y in 2..a: y ^ 3 = 8", r"the range of y \(sample.tariff:9\) is empty"),
        ("solve number y: y ^ 3 = 1 / (a - 1)", r"division by zero in y \(sample.tariff:9\)"),
    ],
)
def test_an_equation_without_one_clear_solution_is_an_error(solved, equation, reason):
    assert re.search(reason, solved(equation).refusal("y"))


def test_a_premium_must_be_positive(solved):
    flows = "benefits\n  survival S in year n\ncosts\n  collection a * B in years 1..n"
    tariff = solved(flows, EQUIVALENCE)
    assert "comes out as -301.3953, but a premium must be positive" in tariff.refusal("premium", a=2)
    assert "comes out as 0, but" in tariff.refusal("premium", a=0, sum_insured=0)
    assert "has no solution" in tariff.refusal("premium", a=1)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_rounding_noise_is_no_solution(solved, scale):
    # In floating point, 1 - 0.7 - 0.3 is 5.6e-17.
    tariff = solved("share = 0.7 * a\nrest = 0.3 * a\nsolve number y: y - share * y - rest * y = S / 1000 €")
    assert "has no solution" in tariff.refusal("y", sum_insured=1000 * scale)


def test_equations_that_say_the_same_have_no_solution(solved):
    tariff = solved(
        "tenth = 0.1 * a\nthree_tenths = 0.3 * a",
        "solve number p, number q: tenth * p + q = 0.7 and three_tenths * p + 3 * q = 3 * 7 * tenth",
    )
    assert "has no solution" in tariff.refusal("p")


def test_the_interpreter_refuses_a_misspelt_input(solved):
    with pytest.raises(UndefinedError, match="declares no input sum_insure"):
        Contract(solved("solve y: y = S").compilation.solved, {"sum_insure": 5})


def test_only_the_unsolvable_contracts_are_named(load):
    tariff = load(HEAD + "solve number y: y ^ 2 * y = 1 / a\n")
    with pytest.raises(ContractError, match=r"^contract b: y cannot") as problem:
        tariff.y(id=["a", "b", "c"], a=[1, 0, 8])
    assert list(problem.value.problems) == [1]


def test_an_unknown_that_its_equation_lacks_is_refused_when_compiling(solved):
    with pytest.raises(TariffError, match="does not determine y"):
        solved("solve number y: a = 2")


def test_an_unsolvable_variant_counts_only_where_it_is_paid(solved):
    tariff = solved("solve y: a * y = S", "late = pv(((y with (a = a - 1)) in years 3..n), on pricing)")
    assert tariff.gives("late", 0)
    assert "has no solution" in tariff.refusal("late", term=3)
