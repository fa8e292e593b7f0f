import pytest
from interface_samples import refusal
from support import command


def shown(*arguments):
    outcome = command("tables", "show", *arguments)
    assert outcome.status == 0, outcome.stderr
    return [line.split() for line in outcome.stdout.splitlines()[4:]]


def test_without_words_the_named_tables_are_listed():
    names = [line.split()[0] for line in command("tables").stdout.splitlines()[2:]]
    assert {"DAV1994T", "AVOe2005R", "DAV2004R_Bestand"} <= set(names)
    assert not any(name.startswith(("_", "table(")) for name in names)


@pytest.mark.parametrize(
    ("words", "found"),
    [(["Austria", "annuity"], "table(2959)"), (["search", "oesterreich 1990/92"], "table(631)")],
)
def test_search(words, found):
    outcome = command("tables", *words)
    assert found in outcome.stdout
    assert "table(33003)" not in outcome.stdout


def test_a_search_without_results_says_so():
    outcome = command("tables", "Atlantis")
    assert (outcome.status, outcome.stdout) == (0, "")
    assert "No table fits 'Atlantis'" in outcome.stderr


def test_show_by_name_and_by_soa_id():
    by_name = shown("OEVM9092")
    assert (len(by_name), by_name[0][:2]) == (101, ["0", "0.008468600"])
    assert shown("631")[0] == ["0", "0.0084686"]


def test_show_a_formula():
    assert shown("closed(OEVM9092)")[-1] == ["100", "1.000000000", "1.000000000"]


def test_show_a_generation():
    # At age 0, those born in 2001 have the base rate.
    base = float(shown("2959")[0][1])
    assert float(shown("AVOe2005R", "birth_year=2001")[0][1]) == pytest.approx(base, abs=5e-10)


@pytest.mark.parametrize("selector", ["2021", "3"])
def test_show_a_column_of_a_file(write, selector):
    folder = write("age,2020,2021\n0,0.1,0.3\n1,0.2,0.4\n", "q.csv").parent
    assert shown("q.csv", selector, "--tables", folder) == [["0", "0.3"], ["1", "0.4"]]


def test_an_error_marks_the_formula_as_typed():
    assert refusal(command("tables", "show", "2 * DAV1994X")).splitlines() == [
        "TABLE:1:5: error: unknown name 'DAV1994X'",
        "    1 | 2 * DAV1994X",
        "      |     ^^^^^^^^",
        "  Did you mean 'DAV1994T'?",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no table is named"),
        (["999999"], "no installed table has the SOA id 999999"),
        (["631", "female"], "too many words"),
        (["1170"], "holds 3 table(s)"),
        (["AVOe2005R"], "birth_year=1970"),
        (["absent.csv"], "was not found"),
        (["book.xlsx"], "book.xlsx was not found"),
    ],
)
def test_refusals(arguments, message):
    assert message in refusal(command("tables", "show", *arguments))
