"""Verdicts, counter-examples, waivers and output formats."""

import json
from xml.etree import ElementTree

import pytest
from support import command

from tariffdsl.solver import solve
from tariffdsl.verify.proofs import prover

BASE = """
    tariff savings
    contract
      term as n : years in 1..20
      capital   : money in 1000..9000
    basis pricing
      interest  = 0%
      mortality = 0
    premiums
      gross_premium as B in years 1..n
    benefits
      survival capital in year n
    solve B on pricing: pv(premiums) = pv(benefits)
    V[m] = pv(benefits - premiums, on pricing, at m)
"""


def with_lines(*lines):
    return BASE + "".join(f"    {line}\n" for line in lines)


def test_each_verdict(findings):
    found = findings(
        with_lines(
            'check identity "i": V[n] = capital',
            'check inequality "j": V >= 0',
            'check own_rates "k": V[1] + pricing.interest * B = V[1]',
            'check unprovable "l": max(V, 0) = V',
            'check wrong "m": V = B',
            'check elsewhere "n": B < 0 unless n < 50 "short contracts are exempt"',
        )
    )

    own = {name: x for name, x in found.items() if not x.span.source.label.startswith("lib/")}
    verdicts = {name: (finding.verdict, *finding.details[:1]) for name, finding in own.items()}
    assert verdicts == {
        "calculable": ("holds",),
        "solve_gross_premium": ("proved",),
        "identity": ("proved",),
        "inequality": ("holds",),
        "own_rates": ("proved", "for the tariff's own rates only"),
        "unprovable": ("holds", "SymPy found no proof"),
        "wrong": ("refuted", "fails on all 60 contracts; the largest gap is 9,000.00"),
        "elsewhere": ("not applicable", "short contracts are exempt"),
    }
    assert found["inequality"].contracts == 20 * 3


def test_counterexample_is_the_smallest_with_year_gap_and_residual(findings):
    finding = findings(with_lines('check off "o": V = V + (if m >= 7 then 2 * B else 0)'))["off"]

    example = finding.counterexample
    assert (example.inputs, example.m) == ({"term": "7", "capital": "1000"}, 7)
    assert example.gap == pytest.approx(-2 * 1000 / 7)
    assert finding.residual == "-2*B"


def test_a_cent_is_no_noise(findings):
    found = findings(
        with_lines('check cent "c": 10_000_000 € + V = 10_000_000.01 € + V', 'check strict "s": B < B')
    )
    assert (found["cent"].verdict, found["strict"].verdict) == ("refuted", "refuted")


def test_a_check_that_cannot_be_calculated_does_not_pass(findings):
    finding = findings(with_lines('check ratio "r": B / (n - 3) < 1_000_000'))["ratio"]

    assert (finding.verdict, finding.counterexample.inputs["term"]) == ("refuted", "3")
    assert "division by zero" in finding.counterexample.explanation


def test_a_tariff_that_prices_no_contract_fails(findings):
    found = findings(BASE.replace("survival capital", "survival -capital"))
    assert found["calculable"].status == "failed"
    assert "a premium must be positive" in found["calculable"].details[0]


def test_the_equation_check_would_catch_a_wrong_solver(findings, monkeypatch):
    right = solve._quotients

    def inverted(slopes, intercepts):
        (numerator,), denominator = right(slopes, intercepts)
        return [denominator], numerator

    monkeypatch.setattr(solve, "_quotients", inverted)
    assert findings(BASE)["solve_gross_premium"].verdict == "refuted"


def test_an_identity_that_takes_too_long_is_only_tested(findings, monkeypatch):
    monkeypatch.setattr(prover, "STEPS_PER_CHECK", -1)
    finding = findings(BASE)["solve_gross_premium"]

    assert finding.verdict == "holds"
    assert finding.details[0] == "SymPy found no proof"


def test_sample_says_how_it_was_chosen_and_reaches_the_end_of_the_table(write):
    every = command("check", write(BASE), "--quick").stdout
    assert "60 contracts: every combination of the discrete inputs" in every

    wide = """
        tariff wide
        contract
          sex : male | female
          age : years
          term : years from 1
          t : years in 1..term
        basis pricing
          interest = 1%
          mortality = DAV1994T
        premiums
          B in years 1..t
        benefits
          death 1000 € in years 1..term
        solve B on pricing: pv(premiums) = pv(benefits)
        check "ends before the table does": age + term < 101
    """
    first, second = (command("check", write(wide), "--quick") for _ in range(2))
    assert "corners and a seeded sample" in first.stdout
    assert (first.status, first.stdout) == (1, second.stdout)


def test_example_holds_to_its_last_digit_and_is_skipped_under_set(write):
    path = write(with_lines("example n = 3, capital = 1000", "  B = 333.33", "  V[2] = 666.7"))
    assert command("check", path).status == 0

    changed = command("check", path, "--set", "pricing.interest=5%")
    assert changed.status == 0
    assert "its figures are for the tariff without --set" in changed.stdout

    wrong = command("check", write(with_lines("example n = 3, capital = 1000", "  B = 333.34")))
    assert wrong.status == 1
    assert "B is 333.333333333, not 333.34 ± 0.005" in wrong.stdout


def test_warnings_fail_only_under_strict_and_a_waiver_prints_its_reason(write):
    path = write(with_lines('warn small "is small": B < 5000'))
    assert [command("check", path, *flags).status for flags in ([], ["--strict"])] == [0, 1]

    path = write(with_lines('check small "is small": B < 5000', 'waive small because "agreed on 3 May"'))
    outcome = command("check", path, "--strict")
    assert outcome.status == 0
    assert "waived: agreed on 3 May" in outcome.stdout


def test_an_open_range_without_a_table_is_calculable(findings):
    inputs = "  term : years from 1\n  t : years in 1..term\n  p : money in 1..9"
    text = f"tariff open\ncontract\n{inputs}\nv[m] = t * p"
    assert findings(text)["calculable"].status == "passed"


def test_a_built_in_finding_can_be_waived(findings):
    found = findings(with_lines("ratio = B / (n - 3)", 'waive calculable because "never sold for 3 years"'))
    assert found["calculable"].status == "waived"


def test_residual_of_an_identity_that_depends_on_a_choice(findings):
    lines = ["contract", "  smoker : yes | no", 'check c "c": (if smoker = no then 2 * B else B) = B']
    assert findings(with_lines(*lines))["c"].residual == "B"


def test_show_proof_prints_equation_closed_form_and_steps(write):
    path = write(with_lines('check "step" for m in 0..n - 1: V[m + 1] = (V + B) * (1 + pricing.interest)'))
    text = " ".join(command("check", path, "--show-proof").stdout.split())

    assert "pv(premiums) = pv(benefits)" in text
    assert "B = capital * pv(1 on survival in year n, on pricing) / pv(1 in years 1..n, on pricing)" in text
    assert "left = " in text and "right = " in text and "so both sides come to " in text
    assert "claim:" not in command("check", path).stdout


@pytest.fixture
def folder(write):
    write(with_lines('warn w "a <b> & \\"c\\"": B < 5000 cites "§ 1"'), "set/good.tariff")
    write(with_lines('check f "fails": B < 5000'), "set/deeper/failing.tariff")
    return write("library shared\nx = 1\n", "set/shared.tariff").parent


def test_folder_as_json(folder):
    outcome = command("check", folder, "--format", "json")

    report = json.loads(outcome.stdout)
    failing, good = (x for tariff in report["tariffs"] for x in tariff["findings"] if x["name"] in ("f", "w"))
    assert (outcome.status, report["ok"]) == (1, False)
    assert (failing["status"], failing["counterexample"]["gap"]) == ("failed", pytest.approx(4000))
    assert (good["status"], good["title"], good["citation"]) == ("warning", 'a <b> & "c"', "§ 1")


def test_folder_as_junit_with_a_tariff_that_does_not_compile(folder, write):
    write("tariff broken\nx = y\n", "set/broken.tariff")
    outcome = command("check", folder, "--format", "junit", "--strict")

    root = ElementTree.fromstring(outcome.stdout)
    assert outcome.status == 2
    assert "unknown name 'y'" in outcome.stderr
    cases = str(len(list(root.iter("testcase"))))
    assert [root.get(count) for count in ("tests", "failures", "errors")] == [cases, "2", "1"]
    assert 'a <b> & "c"' in [case.get("name") for case in root.iter("testcase")]


def test_a_folder_without_tariffs_is_not_a_pass(tmp_path):
    assert command("check", tmp_path).status == 2


@pytest.mark.parametrize("ranges", [("", ""), ("in 1900-01-01..2007-12-31", "in 2025-01-01..2026-12-31")])
def test_an_age_from_two_dates_is_tested_between_their_ends(findings, ranges):
    found = findings(f"""
        tariff dated
        contract
          born    : date {ranges[0]}
          started : date {ranges[1]}
          require age >= 18 and age <= 65 "adults only"
        age = year_of(started) - year_of(born)
        check young "nobody is in their fifties": age < 50 or age > 59
        """)
    assert found["young"].verdict == "refuted"
