"""Sums inside one another are calculated, or refused before they run without end."""

import pytest

import tariffdsl

HEAD = "tariff t\ncontract\n  n : integer = 3\n  z : number = 1\nhorizon = n\n"


def nest(*ranges):
    indices = [f"k{at}" for at in range(len(ranges))]
    opening = "".join(f"sum({index} in {span}: " for index, span in zip(indices, ranges, strict=True))
    return f"a = {opening}min(z, {' + '.join(indices)}){')' * len(ranges)}"


@pytest.mark.parametrize(
    "formula",
    [
        nest("1..10000", "1..10000"),
        nest(*["1..300"] * 3),
        nest("1..10000", "1..k0"),
        "y[m] = sum(j in 1..10000: sqrt(z + j + m))\na = sum(k in 1..10000: y[k])",
    ],
)
def test_too_many_terms_are_an_error_in_the_tariff(write, formula):
    with pytest.raises(tariffdsl.TariffError, match="more than 10,000,000 terms"):
        tariffdsl.load(write(HEAD + formula))


@pytest.mark.parametrize(
    ("ranges", "expected"), [(["1..n"] * 5, 3**5), (["1..n * n", "1..2 * k0", "1..n"], 270)]
)
def test_ranges_that_depend_on_the_contract_refuse_only_that_contract(write, ranges, expected):
    tariff = tariffdsl.load(write(HEAD + nest(*ranges)))
    assert tariff.calculate("a", n=3)["a"] == expected
    with pytest.raises(tariffdsl.ContractError, match="more than 10,000,000 terms"):
        tariff.calculate("a", n=100)


def test_an_inner_range_counts_by_its_length_and_only_if_it_depends_on_the_outer_index(write):
    formulas = nest("1..4000", "k0..k0 + 1") + "\nb = sum(i in 1..4000: i * sum(j in 1..4000: z))"
    assert tariffdsl.load(write(HEAD + formulas)).calculate("b")["b"] == 4000 * 4001 / 2 * 4000
