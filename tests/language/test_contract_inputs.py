import datetime

import pytest
from support import command

CONTRACT = """
    tariff sample
    contract
      sex               : male | female = female
      term         as n : years in 1..40
      premium_term as t : years in 1..n = min(n, 10)
      sum_insured  as S : money = 100 * t
      frequency    as k : integer in 1 | 2 | 4 | 12 = 1
      loading           : rate in 0%..50% = 5%
      concluded         : date from 2000-01-01 = 2014-12-31
      require S >= 10 * k "an instalment is at least 10"
    instalment = S * (1 + loading) / t / k
    surcharge  = if sex = male then 2 else 1
    limit      = if concluded < 2015-01-01 then 40‰ else 25‰
    day        = year_of(concluded) + month_of(concluded) / 100 + day_of(concluded) / 10_000
"""


def test_defaults_may_use_the_inputs_above(load, agree):
    tariff = load(CONTRACT)
    agree(tariff, {"instalment": 105}, term=30)
    agree(tariff, {"instalment": 52.5}, term=4, sum_insured=200)
    agree(tariff, {"instalment": 11}, n=30, t=20, S=2400, k=12, loading=0.1)


def test_a_choice_is_given_by_name_or_position(load):
    tariff = load(CONTRACT)
    assert tariff.surcharge(n=5, sex=["male", "female"]).tolist() == [2, 1]
    assert tariff.surcharge(n=5, sex=[1, 0]).tolist() == [1, 2]


def test_dates_compare_and_split(load, agree):
    tariff = load(CONTRACT)
    agree(tariff, {"limit": 0.04, "day": 2014.1231}, n=5)
    agree(tariff, {"limit": 0.025, "day": 2015.0101}, n=5, concluded="2015-01-01")
    agree(tariff, {"day": 2024.0229}, n=5, concluded=datetime.date(2024, 2, 29))


def test_both_ends_of_a_range_belong_to_it(load):
    assert load(CONTRACT).instalment(n=[1, 40], t=[1, 40], loading=[0, 0.5]).tolist() == [100, 150]


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ("n=5 t=6", ["premium_term", "6"]),
        ("n=0", ["term", "0"]),
        ("n=41", ["term", "41"]),
        ("n=2.5", ["term", "whole"]),
        ("n=5 S=-1000", ["sum_insured", "-1"]),
        ("n=5 k=3", ["frequency", "3"]),
        ("n=5 sex=other", ["sex", "male"]),
        ("n=5 concluded=1999-12-31", ["concluded", "2000-01-01"]),
        ("n=5 S=100 k=12", ["an instalment is at least 10"]),
        ("n=5 sum_insurd=100", ["sum_insurd", "sum_insured"]),
        ("S=100", ["term"]),
    ],
)
def test_a_contract_outside_the_tariff_is_refused(write, inputs, words):
    outcome = command("run", write(CONTRACT), *inputs.split())
    assert (outcome.status, outcome.stdout) == (2, "")
    assert [word for word in words if word not in outcome.stderr] == []
