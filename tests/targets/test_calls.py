"""What `compile` writes, as other programs call it."""

import re
import shutil
from pathlib import Path

import pytest
from downstream import SANITIZED, STRICT, cc, javac, needs_cc, needs_javac, run, succeed
from support import command, python

import tariffdsl

SAVINGS = """
tariff savings
contract
  kind : plain | doubled
  term as n : years in 1..10
  start : date = 2020-01-01
  paid[m] : money
fund[0] as F = paid[0]
fund[m] = fund[m - 1] * 1.5 + paid
final = fund[n] * (if kind = doubled then 2 else 1)
late[m in 2..n] = year_of(start)
"""
HERE = Path(__file__).parent


@pytest.fixture
def savings(write):
    return write(SAVINGS, "savings.tariff")


@needs_cc
def test_the_functions_of_c(savings, tmp_path):
    tariffdsl.compile(savings, "term_level", output=tmp_path, target="c")
    shutil.copy(HERE / "calls.c", tmp_path)
    succeed(cc(tmp_path, *SANITIZED, "-pthread"))
    refusal = run("cc", "-ffast-math", "-fsyntax-only", tmp_path / "savings.c").stderr
    assert "Compile without -ffast-math" in refusal


@needs_cc
def test_optimised_c_has_no_warnings_and_is_accepted(tmp_path):
    tariffdsl.compile("endowment", output=tmp_path, target="c", driver=True)
    tests = (tmp_path / "endowment_tests.csv").read_text(encoding="utf-8")
    assert succeed(cc(tmp_path, "-O2", "-pedantic"), "--accept", stdin=tests).startswith("Accepted")


@needs_cc
@pytest.mark.skipif(not shutil.which("c++"), reason="there is no C++ compiler")
def test_c_plus_plus_links_with_c(savings, tmp_path):
    tariffdsl.compile(savings, output=tmp_path, target="c")
    (tmp_path / "main.cpp").write_text(
        '#include "savings.h"\nint main() { savings_close(savings_open()); }\n'
    )
    succeed("cc", *STRICT, "-c", "savings.c", cwd=tmp_path)
    succeed("c++", *STRICT[1:], "-pedantic", "main.cpp", "savings.o", cwd=tmp_path)


@needs_javac
def test_the_methods_of_java(savings, tmp_path):
    tariffdsl.compile(savings, "term_level", output=tmp_path, target="java")
    assert succeed(*javac(tmp_path, HERE / "Calls.java"), "-ea", "Calls") == "done"


def test_java_has_its_formulas_first_and_nothing_that_is_never_called(tmp_path):
    (file,) = tariffdsl.compile("term_level", output=tmp_path, target="java")
    source = file.read_text(encoding="ascii")
    assert source.index("static double gross_premium(") < source.index("public static")
    code = re.sub(r"//.*", "", source)
    methods = re.findall(r"^ +(?:private )?static [\w<>\[\], ]+ (\w+)\(", code, re.MULTILINE)
    assert len(methods) > 100
    assert [x for x in methods if len(re.findall(rf"\b{x}\b", code)) <= methods.count(x)] == []


@pytest.mark.parametrize("importing", ["sys.path[0] = 'house'; import", "from house import"])
def test_modules_share_one_runtime(savings, tmp_path, importing):
    files = tariffdsl.compile(savings, "term_level", output=tmp_path / "house", shared_runtime=True)
    assert len(files) == 3
    assert "class ContractError" not in (tmp_path / "house" / "savings.py").read_text(encoding="utf-8")
    program = f"""
import sys; {importing} savings, term_level
assert savings.ContractError is term_level.ContractError and "tariffdsl" not in sys.modules
print(savings.final(kind="doubled", term=2, paid=[100, 10, 1]))
for call in (
    lambda: term_level.gross_premium(sex="male", age=95, term=20, sum_insured=1000),
    lambda: savings.final(kind="plain", term=3, paid=[1, 2, 3]),
):
    try:
        call()
    except savings.ContractError as problem:
        print(problem)
"""
    outcome = python("-c", program, cwd=tmp_path)
    assert re.fullmatch(r"482.0\n.*age 101 is not in the table.*\n.*no entry for m = 3\n", outcome.stdout), (
        outcome
    )


def test_several_drivers_get_a_folder_each_and_the_same_bytes_each_time(savings, write, tmp_path):
    tariffs, options = (
        (savings, write("tariff one\none = 1", "driver.tariff")),
        {"target": "c", "driver": True},
    )
    first = {x: x.read_bytes() for x in tariffdsl.compile(*tariffs, output=tmp_path / "out", **options)}
    assert {
        x: x.read_bytes() for x in tariffdsl.compile(*tariffs, output=tmp_path / "out", **options)
    } == first
    names = {x.relative_to(tmp_path / "out").as_posix() for x in first}
    assert {
        "savings/driver.c",
        "savings/savings_tests.csv",
        "driver/driver.c",
        "driver/driver_tariff.c",
    } < names


@pytest.mark.parametrize(
    ("target", "name"),
    [("c", "driver.c"), ("c", "savings.h"), ("java", "Driver.java"), ("java", "savings_tests.csv")],
)
def test_a_handwritten_file_stays_and_nothing_is_written(savings, write, target, name):
    own = write("mine", f"out/{name}")
    outcome = command("compile", savings, "--target", target, "--driver", "--output", own.parent)
    assert outcome.status == 2 and "is not a generated file" in outcome.stderr
    assert list(own.parent.iterdir()) == [own] and own.read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", "cobol"], "Give one of: numpy, c, java"),
        (["--driver"], "--driver does not apply to --target numpy"),
        (["--target", "c", "--package", "a"], "--package does not apply to --target c"),
        (["--target", "java", "--shared-runtime"], "--shared-runtime does not apply"),
        (["--target", "java", "--package", "a.class"], "not the name of a Java package"),
        (["--target", "java", "--package", "a; class B {}"], "not the name of a Java package"),
    ],
)
def test_options_that_do_not_fit(savings, tmp_path, options, message):
    outcome = command("compile", savings, *options, "--output", tmp_path / "out")
    assert outcome.status == 2 and message in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_an_example_gives_a_test_contract_where_no_drawn_one_is_valid(write, tmp_path):
    narrow = 'tariff narrow\ncontract\n  x : number\n  require x^3 = 1860867 "no"\ny = 2 * x\n'
    with pytest.warns(tariffdsl.TariffWarning, match="add an example"):
        tariffdsl.compile(write(narrow), output=tmp_path, target="c", driver=True)
    tariffdsl.compile(
        write(narrow + "example x = 123\n  y = 246\n"), output=tmp_path, target="c", driver=True
    )
    assert "\n1,123,y,,246.0,2.5e-08," in (tmp_path / "sample_tests.csv").read_text(encoding="utf-8")


def test_a_value_that_always_fails_leaves_the_others_their_test_contracts(write, tmp_path):
    text = "tariff partial\ncontract\n  x : number in 1..2\ny = 2 * x\nz = sqrt(0 - x)\n"
    tariffdsl.compile(write(text), output=tmp_path, target="c", driver=True)
    tests = (tmp_path / "sample_tests.csv").read_text(encoding="utf-8")
    assert ",2,y,,4.0," in tests and ",2,z,,refused," in tests


def test_names_that_differ_only_by_case_are_refused(savings, write, tmp_path):
    other = write("tariff other\none = 1", "elsewhere/SAVINGS.tariff")
    with pytest.raises(tariffdsl.TariffError, match="two tariffs would both be written"):
        tariffdsl.compile(savings, other, output=tmp_path / "out", target="java")
