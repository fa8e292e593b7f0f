from unittest import mock

import pytest
from support import command

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.io.contracts.ranges import read_grid

SPECS = [
    InputSpec(("age",), "", "years"),
    InputSpec(("S",), "", "money"),
    InputSpec(("i",), "", "rate"),
    InputSpec(("sex",), "", "choice", choices={"male": 0, "female": 1}),
]


@pytest.mark.parametrize(
    ("assignment", "values"),
    [
        ("age=20..31:5", [20, 25, 30]),
        ("age=10,20,30", [10, 20, 30]),
        ("age=1..3,10", [1, 2, 3, 10]),
        ("S=50000,100000", [50_000, 100_000]),
        ("S=1234,50", 1234.5),
        ("S=1,50;2,50", [1.5, 2.5]),
        ("i=0%..0.3%:0.1%", [0, 0.001, 0.002, 0.003]),
        ("i=0,5%..1%:0,25%", [0.005, 0.0075, 0.01]),
        ("i=1,25%", 0.0125),
        ("i=1%,2%", [0.01, 0.02]),
        ("sex=m,w", ["male", "female"]),
    ],
)
def test_ranges_and_lists(assignment, values):
    grid = read_grid([assignment], SPECS, None)
    assert [*grid.axes.values(), *grid.fixed.values()] == [values]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("age=30..20", "must rise"),
        ("S=1..9", "needs a step"),
        ("S=100,000", "two ways"),
        ("i=1,2", "one number or a list"),
        ("i=1..3%:1%", "both ends"),
        ("age=0..9999999", "more than 1,000,000"),
    ],
)
def test_doubtful_ranges_are_refused(assignment, message):
    with pytest.raises(TariffError, match=message):
        read_grid([assignment], SPECS, None)


@pytest.mark.parametrize("verb", ["grid", "run"])
def test_a_matrix_with_an_empty_cell_for_an_invalid_contract(toy, verb):
    outcome = command(verb, toy, "S=1000..2000:1000", "n=1,2,4")
    assert [line.split() for line in outcome.stdout.splitlines() if "─" not in line] == [
        ["gross_premium"],
        ["sum_insured", "term=1", "term=2", "term=4"],
        ["1000", "800.00", "381.40"],
        ["2000", "1,600.00", "762.79"],
    ]
    assert "2 of 6 contracts stay empty, such as sum_insured=1000 term=4: term = 4" in outcome.stderr


def test_csv_has_a_column_for_each_input_that_varies(toy):
    outcome = command("grid", toy, "n=4,1", "--values", "V", "--at", "1", "--format", "csv")
    assert outcome.stdout.splitlines() == ["term,m,V", "4,,", "1,1,1000.0"]


def test_two_amounts_are_never_taken_for_one(toy):
    lines = command("run", toy, "S=1000,2000", "n=1", "--format", "csv").stdout.splitlines()
    assert lines[1:] == ["1000.0,800.0", "2000.0,1600.0"]
    assert "looks like two amounts" in command("explain", toy, "B", "S=1000,2000").stderr
    assert "sum_insured is the one value 50.75" in command("grid", toy, "S=50,75", "n=1,2").stderr


def test_a_decimal_comma_that_is_asked_for_makes_one_amount(toy):
    options = "--decimal", "comma", "--values", "B", "--format", "csv"
    row = command("run", toy, "S=1000,1250", "n=1", *options).stdout.splitlines()[1]
    assert float(row.split(",")[1]) == pytest.approx(800.1)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ("age=20..59 term=16..40 sum_insured=1000..1000000:1000", "more than 5,000 rows"),
        ("age=20..59 term=1..900000 sum_insured=1..900000:1", "the grid has 32,400,000,000,000 contracts"),
    ],
)
def test_too_large_a_grid_is_refused_before_it_is_calculated(inputs, message):
    with mock.patch("tariffdsl.workflows.valuation.grids.calculate", side_effect=AssertionError):
        outcome = command("grid", "endowment", "sex=male", *inputs.split(), "--values", "contractual_reserve")
    assert (outcome.status, message in outcome.stderr) == (2, True)


@pytest.mark.parametrize("words", [["grid", "endowment"], ["diff", "endowment", "term_level"]])
def test_a_grid_is_the_same_in_parts(words):
    arguments = [
        *words,
        "sex=male",
        "age=40,500,41",
        "term=5..6",
        "S=9000",
        "--values",
        "contractual_reserve",
    ]
    whole = command(*arguments, "--format", "csv")
    with mock.patch("tariffdsl.workflows.valuation.grids._PART_ALL_YEARS", 1):
        assert command(*arguments, "--format", "csv") == whole
    assert "2 of 6 contracts" in whole.stderr
