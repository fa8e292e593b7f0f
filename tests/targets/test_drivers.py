"""The drivers print what `run` does, and the acceptance test passes and can fail. C runs under sanitizers."""

import math
import random
import re
import struct

import pytest
from downstream import SANITIZED, cc, javac, needs_cc, needs_javac, run, succeed
from support import command

import tariffdsl

TARIFF = """
tariff sample
contract
  sex : male | female = male
  x : number
  term as n : years in 1..3 = 1      "Laufzeit"
  sum_insured as S : money = 8       "Versicherungssumme"
  interest as i : rate = 25%
  start : date = 2020-01-01
  paid[m] : money = 0 €
same = x
größe as α = S * i + (if sex = male then 0 € else 1 €) + year_of(start) * 1 € + day_of(start) * 1 €
later[m in 1..n] = m / (x - 13) + paid / 1 €
longer[m in 0..n + 1] = m * 1
monthly[month in 0..2] = x / 2
show same, later
"""
GOOD = (
    "\ufeffVertragsnummer, x ,sex,LAUFZEIT,S,interest,start,paid,other\r\n"
    "007,1,female,3,1000.5,2.5%,2024-02-29,2,a\r\n"
    '"a,""b""\n ä",-2.5e1,MALE,,,25‰,31.01.2015,,b\r\n'
    "\r\n"
    "=1+1, 0.5 ,,2.0,NULL,0.5,,,\r\n"
    ",-0.0,,,,,,,c\r\n"
    "-5 €,77,,,,,,,d\r\n"
    "-x,+.25,,,,,,,e"
)
BAD = (
    "id,x,sex,start,n,S\n1,abc,,,,\n2,1,q,,,\n3,1,,2021-02-29,,\n4,1,,heute,,\n5,1,,,1.5,\n6,1,,,4,\n7,,,,,\n"
    "8,13,,,,\n9,1\n10,1,,,,5%\n11,1,,,,\n12,1e999,,,,\n13,1,,,,-1\n"
)


@pytest.fixture(
    scope="module", params=[pytest.param("c", marks=needs_cc), pytest.param("java", marks=needs_javac)]
)
def delivery(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    (folder / "sample.tariff").write_text(TARIFF, encoding="utf-8")
    package = {"package": "org.example"} if request.param == "java" else {}
    tariffdsl.compile(folder / "sample.tariff", output=folder, target=request.param, driver=True, **package)
    return folder, [*javac(folder), "org.example.Driver"] if package else [cc(folder, *SANITIZED)]


def by_run(folder, contracts, *values):
    (folder / "contracts.csv").write_bytes(contracts.encode())
    given = ["--contracts", folder / "contracts.csv", "--format", "csv", "--engine", "numpy"]
    return command("run", folder / "sample.tariff", *given, *(f"--values={x}" for x in values))


@pytest.mark.parametrize("values", [[], ["alpha, same,same"], ["longer,none|later,monthly,groesse"]])
def test_the_rows_are_those_of_run(delivery, values):
    folder, driver = delivery
    expected = by_run(folder, GOOD, *values)
    assert expected.status == 0, expected.stderr
    assert succeed(*driver, *values, stdin=GOOD) == expected.stdout


def test_numbers_have_the_spelling_of_run(delivery):
    source = random.Random(1)
    numbers = [struct.unpack("d", source.randbytes(8))[0] for _ in range(500)]
    numbers += [2.0**k for k in range(-1074, 1024, 3)] + [2.0**-44, 2e23, 0.1 + 0.2, 1e21]
    numbers += [factor * 10.0**k for k in range(-9, 19) for factor in (1, -1.5, source.random())]
    contracts = "x\n" + "".join(f"{x:.17e}\n" for x in numbers if math.isfinite(x))
    folder, driver = delivery
    assert succeed(*driver, "same", stdin=contracts) == by_run(folder, contracts, "same").stdout


def test_bad_rows_get_the_messages_of_run(delivery):
    folder, driver = delivery
    found, expected = run(*driver, stdin=BAD), by_run(folder, BAD).stderr
    assert (found.status, found.stdout) == (2, "")
    expected = expected.replace(str(folder / "contracts.csv"), "standard input")
    assert found.stderr == expected.replace(", or set them aside with --rejects FILE.csv", "")
    assert "and 2 more contracts" in found.stderr


@pytest.mark.parametrize(
    ("values", "contracts", "message"),
    [
        ("sam", "x\n1\n", "the tariff has no value 'sam'"),
        ("same", "", "the standard input is empty"),
        ("same", "x;term\n1;2\n", "there is no column for x"),
        ("same", "x,n,term\n1,2,2\n", "the columns 'n' and 'term' both give term"),
        ("same", "x,interest (%)\n1,2\n", "the column 'interest (%)' may give interest"),
        ("same", "x,S\n1,100.000\n1,2.50\n", "'100.000' can be read two ways; write 100000 or 100.0000"),
        ("same", 'x,id\n1,"open\n', "line 2: a quotation mark is never closed"),
        ("same", b"x,id\n1,M\xfcller\n", "not text in UTF-8"),
        ("--accept", "x,value,m,expected,tolerance,remark\n13,later,1,refused,,\n", "nothing to accept"),
        ("--accept", "x\n1\n", "the last columns of test contracts are"),
    ],
)
def test_bad_input_is_refused(delivery, values, contracts, message):
    outcome = run(*delivery[1], values, stdin=contracts)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_the_acceptance_test_passes_and_notices_each_kind_of_difference(delivery):
    folder, driver = delivery
    tests = (folder / "sample_tests.csv").read_text(encoding="utf-8")
    assert succeed(*driver, "--accept", stdin=tests).startswith(f"Accepted: all {tests.count(chr(10)) - 1} ")
    for pattern, wrong in (
        (r",longer,1,1\.0,", ",longer,1,1.00000001,"),
        (r",longer,0,0\.0,", ",longer,0,refused,"),
        (r",longer,0,0\.0,", ",longer,0,,"),
        (r",later,0,,,", ",later,0,0.0,1,"),
        (r",refused,,", ",,,"),
    ):
        tests, count = re.subn(pattern, wrong, tests, count=1)
        assert count
    outcome = run(*driver, "--accept", stdin=tests)
    assert (outcome.status, outcome.stdout[:18]) == (1, "NOT ACCEPTED: 5 of")
    assert "longer at m = 1 is '1.0', expected '1.00000001'" in outcome.stderr
