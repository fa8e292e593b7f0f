from math import nan

import pytest


def test_forward_recursion(small, agree):
    agree(small("V[0] = 0 €\nV[m] = (V[m - 1] + S) * 1.25"), {"V": [0, 1250, 2812.5, 4765.625]})


def test_backward_recursion(small, agree):
    tariff = small("""
        V[n] = S
        V[m] on pricing = (mortality[m + 1] * S + (1 - mortality[m + 1]) * V[m + 1]) / (1 + interest[m + 1])
    """)
    agree(tariff, {"V": [563.84, 672, 800, 1000]})
    agree(tariff, {"V": [800, 1000]}, n=1)


def test_mutual_recursion(small, agree):
    tariff = small("""
        account[0] = S
        account[m] = account[m - 1] + credit
        credit[m in 1..n] = 10% * account[m - 1]
    """)
    agree(tariff, {"account": [1000, 1100, 1210, 1331], "credit": [nan, 100, 110, 121]})


def test_recursion_over_two_years(small, agree):
    tariff = small("F[0] = 0\nF[1] = 1\nF[m] = F[m - 1] + F[m - 2]")
    agree(tariff, {"F": [0, 1, 1, 2, 3, 5, 8]}, n=6)


def test_recursion_over_all_earlier_years(small, agree):
    agree(small("V[m] = 1 + sum(k in 0..m - 1: V[k])"), {"V": [1, 2, 4, 8]})


def test_a_death_benefit_equal_to_the_reserve_makes_a_savings_plan(small, agree):
    tariff = small("""
        premiums
          gross_premium as B   in years 1..t
        benefits
          death      V[m]   in years 1..n
          survival   S      in year n
        solve B on pricing: pv(premiums) = pv(benefits)
        V[m] = pv(benefits - premiums, on pricing, at m)
    """)
    premium = 512 / 2.44
    agree(tariff, {"B": premium, "V": [0, 1.25 * premium, 2.8125 * premium, 1000]})


def test_single_years_widen_a_range(small, agree):
    tariff = small("V[0] = 7\nV[m in 1..n - 1] = m\nV[n] = 9")
    agree(tariff, {"V": [7, 1, 2, 9]})
    agree(tariff, {"V": [7, 9]}, n=1)


def test_the_horizon_may_differ_from_the_term(small, agree):
    agree(small("horizon = n + 1\nV[m] = 2 * m"), {"V": [0, 2, 4, 6, 8]})


def test_a_formula_in_brackets_is_read_in_another_year(small, agree):
    agree(small("V[m] = m^2\nvalue = (V + m)[3] - (V[m - 1])[2]"), {"value": 11})


def test_a_read_that_misses_only_for_some_contracts_is_an_error_for_those(small, agree):
    tariff = small("V[m] = 2 * m\nthird = V[3]")
    agree(tariff, {"third": 6})
    with pytest.raises(ValueError, match=r"V \(sample.tariff:\d+\).*m = 3"):
        tariff.third(n=2)


def test_a_recursion_of_a_single_year_is_no_cycle(small, agree):
    tariff = small("once[m in 0..0] = if m = 0 then S else once[m - 1]\nfirst = once[0]")
    agree(tariff, {"first": 1000})


def test_nor_are_two_values_that_take_turns_for_a_single_year(small, agree):
    tariff = small("a[m in 0..0] = if m = 0 then S else b[m - 1]\nb[m in 0..0] = 2 * a\nfirst = b[0]")
    agree(tariff, {"first": 2000})
