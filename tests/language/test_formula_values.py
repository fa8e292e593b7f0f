import math

import pytest

# Each is calculated twice: exactly by the compiler, and by the module with `one` as an input.
FORMULAS = {
    "2 + 3 * 4 * one": 14,
    "10 * one - 3 - 2": 5,
    "24 * one / 4 / 2": 3,
    "-(2 * one)^2": -4,
    "(2 * one)^3^2": 512,
    "(2 * one)^-1": 0.5,
    "(2 * one) ** 3 · 2 × 3 − 1": 47,
    "one * (1.5% + 2‰ + 1 percent + 3 permille)": 0.03,
    "one * 1.250%": 0.0125,
    "one * (1_000 + 1e3 + 0.125)": 2000.125,
    "if 0 < one <= 1 then 1 else 0": 1,
    "if 0 < 2 * one <= 1 then 1 else 0": 0,
    "if one = 1 or one = 2 and one = 3 then 1 else 0": 1,
    "if not one = 2 and one ≠ 1 then 1 else 0": 0,
    "round(2.5 * one)": 3,
    "round(-2.5 * one)": -3,
    "round(0.5 * one)": 1,
    "round(0.125 * one, 2)": 0.13,
    "round(1.0050 * one, 2)": 1.01,
    "round(-2.6750 * one, 2)": -2.68,
    "round(1.00499 * one, 2)": 1,
    "round(250 * one, -2)": 300,
    "floor(-1.5 * one)": -2,
    "ceil(-1.5 * one)": -1,
    "abs(-3 * one) + sqrt(16 * one)": 7,
    "log(exp(2 * one)) * arctan(one)": math.pi / 2,
    "min(3, 2 * one, 5) + max(3, 2 * one, 5)": 7,
    "sum(k in 1..4: k^2 * one)": 30,
    "product(k in 1..4: k * one)": 24,
    "sum(k in 1..0: one) + product(k in 1..0: 5 * one)": 1,
    "sum(k in 1..3: sum(j in 1..k: j * k * one))": 25,
    "max(k in 0..4: k * (4 - k) * one) - min(k in 1..4: k * one)": 3,
    "if all(k in 1..3: k >= one) and not any(k in 1..3: k > 3 * one) then 1 else 0": 1,
}


@pytest.mark.parametrize("one", ["one = 1", "contract\n  one : number = 1"], ids=["constant", "input"])
def test_operators_and_built_in_functions(load, agree, one):
    lines = [f"value{at} = {formula}" for at, formula in enumerate(FORMULAS)]
    expected = {f"value{at}": value for at, value in enumerate(FORMULAS.values())}
    agree(load("\n".join(["tariff sample", one, *lines])), expected)


def test_constants_are_exact(small, agree):
    agree(small("tenth = 0.1\nvalue = if tenth + 0.2 = 0.3 then floor(0.29 * 100) else 0"), {"value": 29})


def test_lookup_steps_and_interpolate(small):
    tariff = small("""
        exact   = lookup(n, 10: 1, 20: 2, else: 9)
        stepped = steps(n, 10: 1, 20: 2, else: 9)
        line    = interpolate(n, 10: 1, 20: 2, 30: 6)
    """)
    terms = [9, 10, 15, 20, 25, 31]
    assert tariff.exact(n=terms).tolist() == [9, 1, 9, 2, 9, 9]
    assert tariff.stepped(n=terms).tolist() == [9, 1, 1, 2, 2, 2]
    assert tariff.line(n=terms).tolist() == [1, 1, 1.5, 2, 4, 6]


@pytest.mark.parametrize("function", ["lookup", "steps"])
def test_a_key_without_an_entry_is_an_error(small, function):
    with pytest.raises(ValueError, match="no entry for n = 9"):
        small(f"value = {function}(n, 10: 1, 20: 2)").value(n=9)


def test_only_the_chosen_branch_counts(small):
    assert small("value = if t < n then S / (n - t) else 0").value(t=[1, 3]).tolist() == [500, 0]


def test_a_yearly_parameter_is_read_anew_for_each_year(small, agree):
    tariff = small("""
        increase(values[m]) = values - values[m - 1]
        total(values[m], last) = sum(m in 1..last: values)
        V[m] = m^2
        squares = total(V, n)
        odd     = total(increase(V), 2)
        running[m] = total(10 * m, m)
    """)
    agree(tariff, {"squares": 14, "odd": 4, "running": [0, 10, 30, 60]})


def test_a_parameter_does_not_capture_the_callers_names(small, agree):
    tariff = small("""
        twice_n = 2 * n
        shadowing(n) = n + twice_n
        weighted(values[m]) = sum(k in 1..2: k * values[k])
        shadowed = shadowing(100)
        nested   = sum(k in 1..2: weighted(k))
    """)
    agree(tariff, {"shadowed": 106, "nested": 9})


def test_a_function_takes_flows_and_bases(small, agree):
    tariff = small("""
        level(amounts, chosen) = pv(amounts, on chosen) / pv(1 in years 1..t, on chosen)
        premium = level(S on death in years 1..n, pricing)
    """)
    agree(tariff, {"premium": 379.52 / 2.1808})


def test_equations_in_several_unknowns_and_in_a_rate(small, agree):
    tariff = small("""
        solve A, C: A + C = S and A - C = 200
        solve rate y: S * (1 + y)^n = 1331
    """)
    agree(tariff, {"A": 600, "C": 400, "y": 0.1})


def test_a_branch_that_is_not_taken_may_divide_by_empty_flows(small, agree):
    agree(small("share = if S < 0 then S / pv(no_flows, on pricing) else 0"), {"share": 0})
