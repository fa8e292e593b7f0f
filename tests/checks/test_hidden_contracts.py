"""No check is verified while some admitted contract lies where the coverage did not look."""

import pytest

pytestmark = pytest.mark.usefixtures("without_general_checks")

BEYOND_A_GAP = {
    "a gap": '  n : years\n  require n <= 60 or 2 * n >= 400 "r"',
    "whole quarters of a century": '  n : years\n  require n = 25 * floor(n / 25) or n < 3 "r"\n'
    '  require abs(n - 125) > 1 "s"',
    "a late start for one kind": '  k : integer in 0..1\n  n : years\n  require 0 <= n - 200 * k <= 50 "r"',
    "a later range that is empty": "  n : years\n  t : years in 1..abs(n - 130) - 40",
}


@pytest.mark.parametrize("case", BEYOND_A_GAP)
def test_an_open_range_does_not_end_at_a_gap(findings, case):
    # Each admits n = 200.
    found = findings(f'tariff t\ncontract\n{BEYOND_A_GAP[case]}\ncheck c "c": n * n < 39_000', budget=1)["c"]

    assert found.verdict in ("holds", "refuted")


def test_a_cap_or_a_table_ends_an_open_range_whatever_else_is_required(findings):
    text = """
        tariff ends
        contract
          sex : male | female
          age as x : years
          term as n : years from 1
          require 3 * n <= 10 - floor(n / 2) "a cap"
          require x + n >= 62 "no cap"
        basis pricing
          interest = 0%
          mortality = DAV1994T
        premiums
          B at issue
        benefits
          death 1 € in years 1..n
        solve B on pricing: pv(premiums) = pv(benefits)
        check c "c": x * n <= 300
    """

    assert findings(text, budget=1)["c"].verdict == "verified"


def test_a_range_that_is_open_below_is_followed_below_zero(findings):
    checks = 'check rate "r": i >= 0%\ncheck number "n": k >= 0\ncheck either "e": i < 0% or i >= 0%'
    found = findings(f"tariff t\ncontract\n  i : rate\n  k : number\n{checks}", budget=1)

    assert [found[name].verdict for name in ("rate", "number", "either")] == [
        "refuted",
        "refuted",
        "verified",
    ]


def test_thresholds_cut_a_range_of_large_numbers(findings):
    text = 'tariff t\ncontract\n  k : number in 0..10_000_000\ncheck c "c": k <= 2_000_000 or k >= 3_000_000'

    assert 2e6 < float(findings(text, budget=1)["c"].counterexample.inputs["k"]) < 3e6


def test_a_range_is_not_dropped_because_its_upper_end_has_no_year(findings):
    text = """
        tariff fading
        contract
          k : integer in 0..1
          S : money in 1_000..9_000
        term as n = 10 - k - floor(S / 1_000 €)
        basis pricing
          interest = 0%
          mortality = 0%
        premiums
          B in years 1..n
        benefits
          survival S in year n
        solve B on pricing: pv(premiums) = pv(benefits)
        check c "c": not (k = 1 and n = 2 and B < 3_600 €)
    """

    assert 7000 <= float(findings(text, budget=1)["c"].counterexample.inputs["S"]) < 7200


def test_a_range_is_not_dropped_because_its_upper_end_runs_past_a_table(findings):
    text = """
        tariff reach
        contract
          sex : male | female
          k : integer in 0..1
          S : money in 1_000..9_000
        age = 11 * k * floor(S / 900 €)
        term = 1
        check c "c" for m in 1..1: DAV1994T < 1 and age <> 77
    """

    assert findings(text, budget=1)["c"].verdict in ("holds", "refuted")
