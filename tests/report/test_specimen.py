"""Which contract is shown when the inputs are not all given."""

import datetime

import pytest

from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.compiler.driver import compile_tariff, executable
from tariffdsl.verify.checks.specimen import choose_specimen

TARIFF = """
tariff sample
contract
  sex               : male | female
  age          as x : years in 50..70
  term         as n : years from 1
  premium_term as t : years in 1..n = n
  sum_insured  as S : money in 100..5000
  concluded         : date = 2020-05-01
  require x + n <= 80 "the contract must end by age 80"
premium = S / t
"""
EXAMPLE = """
example "the first" sex = female, x = 55, n = 20, t = 15, S = 3000, concluded = 2021-02-03
  premium = 200
example "the second" sex = male, x = 60, n = 10, S = 1000
  premium = 100
"""


@pytest.fixture(scope="module")
def choose(tmp_path_factory):
    path = tmp_path_factory.mktemp("specimen") / "sample.tariff"
    compiled = {flag: compile_tariff(path, text=TARIFF + EXAMPLE * flag) for flag in (False, True)}
    return lambda *assignments, examples=True: choose_specimen(
        compiled[examples].model, executable(compiled[examples].solved), assignments
    )


def test_the_first_example_is_the_contract_if_nothing_is_given(choose):
    specimen = choose()
    assert list(specimen.inputs.values()) == ["female", 55, 20, 15, 3000, datetime.date(2021, 2, 3)]
    assert set(specimen.origins.values()) == {"example"}
    assert "the first" in specimen.note


def test_a_given_input_replaces_that_of_the_example(choose):
    specimen = choose("x=52")
    assert (specimen.inputs["age"], specimen.inputs["premium_term"]) == (52, 15)
    assert (specimen.origins["age"], specimen.origins["premium_term"]) == ("given", "example")


def test_a_complete_contract_takes_defaults_as_in_run(choose):
    specimen = choose("sex=male", "age=50", "term=25", "S=500")
    assert (specimen.inputs["premium_term"], specimen.inputs["concluded"]) == (25, datetime.date(2020, 5, 1))
    assert (specimen.origins["premium_term"], specimen.example, specimen.note) == ("default", "", "")


def test_defaults_step_in_where_the_example_does_not_fit(choose):
    specimen = choose("term=10")
    assert (specimen.inputs["age"], specimen.inputs["premium_term"]) == (55, 10)


@pytest.mark.parametrize(("assignments", "examples"), [((), False), (("term=29",), True)])
def test_a_sampled_contract_is_valid_and_always_the_same(choose, assignments, examples):
    specimen = choose(*assignments, examples=examples)
    inputs = specimen.inputs
    assert 50 <= inputs["age"] <= 80 - inputs["term"]
    assert 100 <= inputs["sum_insured"] <= 5000
    assert inputs["premium_term"] == inputs["term"]
    assert specimen.origins["age"] == "sample"
    assert specimen == choose(*assignments, examples=examples)


def test_an_example_of_one_year_is_lengthened_unless_its_term_is_given(tmp_path):
    text = TARIFF + "paid[m] = m * premium\nexample sex = female, x = 55, n = 1, S = 300\n  premium = 300"
    compiled = compile_tariff(tmp_path / "short.tariff", text=text)
    tariff = executable(compiled.solved)
    assert list(choose_specimen(compiled.model, tariff).inputs.values())[:5] == ["female", 55, 20, 20, 300]
    assert choose_specimen(compiled.model, tariff, ["n=2"]).origins["age"] == "example"


def test_inputs_that_no_contract_has_are_refused(choose):
    with pytest.raises(TariffError, match="age = 20 must be at least 50"):
        choose("age=20")
    with pytest.raises(ContractError, match="must end by age 80"):
        choose("sex=male", "age=70", "term=25", "S=500")
