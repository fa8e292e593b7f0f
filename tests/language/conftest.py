"""A tariff small enough to calculate by hand.

With v = 0.8 and q = 0.1, 0.2, 0.5 at ages 60 to 62, a contract from age 60 has

    m                 0   1     2       3
    in force          1   0.9   0.72    0.36
    discounted        1   0.72  0.4608  0.18432

Deaths in years 1 to 3 are worth 0.08, 0.1152 and 0.18432, together 0.37952. The annuity in advance is 2.1808.
"""

import textwrap

import pytest

TABLE = """
    age,male,female
    60,0.1,0.05
    61,0.2,0.1
    62,0.5,0.4
"""
HEAD = """
tariff small
contract
  age          as x : years = 60
  term         as n : years from 1 = 3
  premium_term as t : years in 1..n = n
  sum_insured  as S : money = 1000
table own = table("own.csv", "male")
basis pricing
  interest  = 25%
  mortality = own
"""


@pytest.fixture
def small_text(write):
    """The small tariff's text with further lines. Its table lies in the test's folder."""
    write(TABLE, "own.csv")
    return lambda lines: HEAD + textwrap.dedent(lines)


@pytest.fixture
def small(small_text, load):
    return lambda lines, **options: load(small_text(lines), **options)


@pytest.fixture
def agree():
    """Asserts one contract's values, given as {name: number or list of years}."""

    def agree(tariff, expected, **inputs):
        results = tariff.calculate(list(expected), **inputs)
        for name, value in expected.items():
            wanted = value if isinstance(value, list) else [value]
            assert results[name].ravel().tolist() == pytest.approx(
                wanted, rel=1e-12, abs=1e-10, nan_ok=True
            ), name

    return agree
