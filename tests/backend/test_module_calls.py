"""The ways to call a generated module, and the inputs that it refuses."""

import datetime

import numpy as np
import pytest

from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute

TEXT = """\
tariff sample
contract
  sex : male | female
  cover : none | female | full = full
  age as x : years in 0..5000
  term as n : years from 1
  premium_term as t : years in 1..n = n
  sum_insured as S : money from 500 = 1000
  frequency : integer in 1 | 2 | 12 = 1
  share : number = 1
  concluded : date from 1990-01-01 = 2004-01-01
  require x + n <> 99 "The contract must not end at 99"
basis pricing
  interest = 25%
  mortality = (if sex = male then 10% else 5%) + 0.01% * (x / 2)
annuity[m] = S * pv((1 in years 1..t), on pricing, at m)
late[m in 1..t] = m
at_issue = annuity[0]
squares = sum(k in 1..n: k * k + x)
by_date = sum(k in 1..n: day_of(concluded))
grown = (1 + S / 100_000 €) ^ (x / 2 - 1)
faded = exp(-share)
cover_factor = lookup(cover, none: 0, female: 1, full: 2)
day = 10_000 * year_of(concluded) + 100 * month_of(concluded) + day_of(concluded)
"""
CONTRACT = {"sex": "male", "age": 0, "term": 3}


def annuity(sex, age, premium_term, at, **_):
    """The geometric series; sex is 0 for male."""
    carry = 0.8 * (1 - np.where(sex == 0, 0.1, 0.05) - 0.00005 * age)
    return 1000 * (1 - carry ** np.maximum(premium_term - at, 0)) / (1 - carry)


def portfolio(count, ages, terms):
    random = np.random.default_rng(count)
    term = random.integers(*terms, count)
    age = random.integers(*ages, count)
    return {
        "sex": random.integers(0, 2, count),
        "age": age + (age + term == 99),
        "term": term,
        "premium_term": random.integers(1, term + 1),
        "at": random.integers(0, term + 1),
    }


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("calls") / "sample.tariff"
    path.write_text(TEXT, encoding="utf-8")
    return compile_tariff(path).source


@pytest.fixture(scope="module")
def module(source):
    return execute(source, "sample")


def test_scalars_give_a_scalar(module):
    value = module.at_issue(**CONTRACT)
    assert isinstance(value, float)
    assert value == pytest.approx(1000 * (1 + 0.72 + 0.5184), rel=1e-14)


def test_all_years_are_the_last_axis_with_nan_outside(module):
    found = module.calculate(["annuity", "late"], sex="male", x=0, n=[2, 1])
    np.testing.assert_allclose(found["annuity"], [[1720, 1000, 0], [1000, 0, np.nan]], rtol=1e-14)
    np.testing.assert_array_equal(found["late"], [[np.nan, 1, 2], [np.nan, 1, np.nan]])
    np.testing.assert_array_equal(module.late(at=[0, 2, 3], t=2, **CONTRACT), [np.nan, 2, np.nan])


def test_inputs_broadcast(module):
    sex, age, at = np.array([0, 1])[:, None, None], np.array([[0], [20], [40]]), np.arange(4)
    found = module.annuity(at=at, sex=sex, age=age, term=3)
    np.testing.assert_allclose(found, annuity(sex, age, 3, at), rtol=1e-13)
    np.testing.assert_allclose(module.annuity(sex=sex[..., 0], age=age[:, 0], term=3), found, rtol=0)


@pytest.mark.parametrize("kind", [np.uint8, np.int8, np.int32, np.uint64, np.float32, object])
def test_any_numeric_type_serves(module, kind):
    contracts = portfolio(400, (60, 127), (1, 40))
    found = module.annuity(**{name: column.astype(kind) for name, column in contracts.items()})
    np.testing.assert_allclose(found, annuity(**contracts), rtol=1e-13)


@pytest.mark.parametrize(
    "covers", [["none", "female", "full"], [0, 1, 2], [0.0, 1.0, 2.0], np.array(["none", 1, None], object)]
)
def test_choices_go_by_name_or_by_position_in_their_own_declaration(module, covers):
    assert list(module.cover_factor(cover=covers, **CONTRACT)) == [0, 1, 2]
    assert [module.cover_factor(cover=cover, **CONTRACT) for cover in covers] == [0, 1, 2]


@pytest.mark.parametrize(
    "day",
    [
        "2012-02-29",
        datetime.date(2012, 2, 29),
        datetime.datetime(2012, 2, 29, 23, 59),
        np.datetime64("2012-02-29"),
        np.datetime64("2012-02-29T23:59", "ns"),
    ],
)
def test_dates(module, day):
    assert module.day(concluded=day, **CONTRACT) == 20120229
    assert list(module.day(concluded=[day, day], **CONTRACT)) == [20120229] * 2


def test_empty_entries_take_the_default(module):
    for premium_term in ([None, 1], np.ma.array([7, 1], mask=[True, False])):
        found = module.at_issue(sex="male", age=0, term=2, premium_term=premium_term)
        np.testing.assert_allclose(found, [1720, 1000], rtol=1e-14)


def test_no_contracts_at_all(module):
    nobody = {"sex": [], "age": [], "term": []}
    assert module.at_issue(**nobody).shape == (0,)
    assert module.annuity(at=1, **nobody).shape == (0,)
    assert module.annuity(**nobody).shape == (0, 0)


def test_inputs_are_left_unchanged(module):
    contracts = {name: column.astype(float) for name, column in portfolio(500, (0, 60), (1, 30)).items()}
    for column in contracts.values():
        column.flags.writeable = False
    np.testing.assert_allclose(module.annuity(**contracts), annuity(**contracts), rtol=1e-13)


def test_many_blocks_give_the_same_as_one_by_one(source):
    contracts = portfolio(200_001, (0, 60), (1, 30))
    together = execute(source, "sample").annuity(**contracts)
    np.testing.assert_allclose(together, annuity(**contracts), rtol=1e-13)
    fresh = execute(source, "sample")
    for row in range(0, 200_001, 4000):
        assert fresh.annuity(**{name: column[row] for name, column in contracts.items()}) == together[row]


def test_the_layout_of_the_inputs_does_not_change_the_last_digit(module):
    """NumPy has other routines for one exponent than for many, and for arrays that run backwards."""
    amounts, ages = np.linspace(500, 90_000, 700), np.array([[0], [3], [6], [8]])
    together = module.grown(sex="male", age=ages, term=1, S=amounts)
    for age, row in zip(ages.ravel(), together, strict=True):
        np.testing.assert_array_equal(module.grown(sex="male", age=age, term=1, S=amounts), row)
    shares = (amounts / 50_000)[::-1]
    np.testing.assert_array_equal(*(module.faded(share=s, **CONTRACT) for s in (shares, shares.copy())))


def test_the_sample_that_sizes_the_blocks_leaves_no_trace(source):
    module, contracts = execute(source, "sample"), portfolio(600_000, (0, 60), (1, 30))
    expected, at = annuity(**contracts), contracts.pop("at")
    for faulty in ([], [], [5, 599_999]):
        contracts["age"][faulty], expected[faulty] = -1, np.nan
        evaluation = module.TARIFF.evaluate(["annuity"], at, contracts)
        assert sorted(evaluation.problems) == faulty
        np.testing.assert_allclose(evaluation.values["annuity"], expected, rtol=1e-13)


def test_all_years_over_many_blocks_of_different_lengths(module):
    term = np.repeat([2, 9, 4], 1500)
    expected = np.where(np.arange(10) <= term[:, None], annuity(0, 7, term[:, None], np.arange(10)), np.nan)
    np.testing.assert_allclose(module.annuity(sex="male", age=7, term=term), expected, rtol=1e-13)


def test_problems_in_later_blocks_keep_their_positions(module):
    contracts = portfolio(200_001, (0, 60), (1, 30))
    expected, at = annuity(**contracts), contracts.pop("at")
    contracts["age"][70_000], contracts["premium_term"][200_000] = -1, 50
    expected[[70_000, 200_000]] = np.nan
    evaluation = module.TARIFF.evaluate(["annuity"], at, contracts)
    assert set(evaluation.problems) == {70_000, 200_000}
    np.testing.assert_allclose(evaluation.values["annuity"], expected, rtol=1e-13)


def test_tables_grow_with_the_contracts_until_they_are_too_large(source):
    module = execute(source, "sample")
    ranges = [((40, 42), (9, 11)), ((0, 3), (1, 3)), ((60, 130), (30, 60)), ((0, 5000), (1, 200))]
    for ages, terms in [*ranges, ((4990, 5000), (1, 5)), *ranges]:
        for count in (1, 300):
            contracts = portfolio(count, ages, terms)
            found, n = module.calculate(["annuity", "squares"], **contracts), contracts["term"]
            np.testing.assert_allclose(found["annuity"], annuity(**contracts), rtol=1e-13)
            assert list(found["squares"]) == list(n * (n + 1) * (2 * n + 1) // 6 + n * contracts["age"])


def test_dates_as_part_of_a_shape(module):
    assert list(module.by_date(concluded=["1990-01-31", "2030-12-02"], **CONTRACT)) == [93, 6]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"age": -1}, "age = -1 must be at least 0"),
        ({"age": 30.5}, "age = 30.5 must be a whole number"),
        ({"age": np.inf}, "age = inf must be a finite number"),
        ({"age": "30"}, "age = '30' must be a number"),
        ({"age": None}, "age is empty and has no default"),
        ({"age": 96}, "The contract must not end at 99"),
        ({"premium_term": 4}, "premium_term = 4 must be at most 3"),
        ({"sum_insured": -1000}, "sum_insured = -1000 must be at least 500"),
        ({"sum_insured": np.nan}, "sum_insured = nan must be a finite number"),
        ({"frequency": 4}, "frequency = 4 must be one of 1, 2, 12"),
        ({"frequency": True}, "frequency = True must be a number"),
        ({"sex": "full"}, "sex = 'full' must be one of male, female"),
        ({"sex": 2}, "sex = 2 must be one of male, female, or a position from 0 to 1"),
        ({"sex": -1}, "sex = -1 must be one of"),
        ({"sex": 0.5}, "sex = 0.5 must be one of"),
        ({"concluded": "2015-02-30"}, "concluded = '2015-02-30' must be a date"),
        ({"concluded": 2015}, "concluded = 2015 must be a date"),
        ({"concluded": "1989-12-31"}, "concluded = 1989-12-31 must be at least 1990-01-01"),
        ({"term": 201}, "the contract runs to year 201, but at most 200 years"),
        ({"at": 4}, "at = 4 is after the contract's last year, 3"),
        ({"at": -1}, "at = -1 must be at least 0"),
        ({"at": 0.5}, "at = 0.5 must be a whole number"),
    ],
)
def test_an_invalid_contract_is_named(module, change, problem):
    valid = {**CONTRACT, "at": 0}
    ((name, value),) = change.items()
    with pytest.raises(module.ContractError, match=f"^contract.*: {problem}"):
        module.annuity(**{**valid, name: value})
    with pytest.raises(module.ContractError, match=f"^contract second: {problem}") as raised:
        module.annuity(id=["first", "second"], **{**valid, name: np.array([valid.get(name), value], object)})
    assert list(raised.value.problems) == [1]


@pytest.mark.parametrize(
    ("values", "inputs", "problem"),
    [
        (["anuity"], CONTRACT, "no value 'anuity'; did you mean 'annuity'"),
        (["annuity"], {**CONTRACT, "sum_insure": 1}, "no input 'sum_insure'; did you mean 'sum_insured'"),
        (["annuity"], {"sex": "male"}, "missing input: age, term"),
        (["annuity"], {**CONTRACT, "age": [[1, 2], [3]]}, "the rows of age differ in length"),
        (["annuity"], {**CONTRACT, "x": 0}, "the input 'age' is given twice"),
        (["annuity"], {"sex": 0, "age": [1, 2], "term": [1, 2, 3]}, "the inputs differ in length"),
        (["annuity"], {"sex": 0, "age": [1, -2], "term": 1, "id": [7, 8, 9]}, "contract at position 1"),
        (["annuity"], {**CONTRACT, "S": np.datetime64("2020-01-01", "ns")}, "must be a number"),
    ],
)
def test_an_unusable_call_is_explained(module, values, inputs, problem):
    with pytest.raises(module.ContractError, match=problem):
        module.calculate(values, **inputs)
