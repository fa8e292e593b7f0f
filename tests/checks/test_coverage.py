"""A full check refutes a claim however narrow its fault, and verifies only what it has settled throughout."""

import json

import pytest
from support import command

import tariffdsl
from tariffdsl.backends.native.building import compiler

pytestmark = pytest.mark.usefixtures("without_general_checks")

HEAD = """
    tariff covered
    contract
      sex : male | female
      age as x : years in 30..34
      term as n : years in 5..9
      premium_term as t : years in 1..n = n
      sum_insured as S : money in 5_000..1_000_000
      concluded : date in 2025-01-01..2026-12-31
      bonus : rate in -1%..3%
    basis pricing
      interest  = 1%
      mortality = DAV1994T
    premiums
      gross_premium as B in years 1..t
    benefits
      death S in years 1..n
      survival S in year n
    costs
      acquisition 25‰ * t * B at issue
      unit 24 € in years 1..n
    solve B on pricing: pv(premiums) = pv(benefits + costs)
    V[m] = pv(benefits + costs - premiums, on pricing, at m)
    account[0] = 0 €
    account[m] = (account[m - 1] + 100 €) * (1 + bonus)
"""
# Each region, and a test of whether a contract lies in it.
NARROW = {
    "x = 33 and n = 8 and t = 3 and sex = female": lambda c: (
        (c["age"], c["term"], c["premium_term"]) == ("33", "8", "3")
    ),
    "S = 123_456.78": lambda c: c["sum_insured"] == "123456.78",
    "77_000 < S < 77_000.02 and x = 31": lambda c: c["sum_insured"] == "77000.01",
    "12 * S = 240_012": lambda c: c["sum_insured"] == "20001",
    "month_of(concluded) = 11 and day_of(concluded) = 17 and x = 32": lambda c: c["concluded"].endswith(
        "-11-17"
    ),
    "1.2345% < bonus < 1.2346%": lambda c: 0.012345 < float(c["bonus"]) < 0.012346,
    # 100 € * (1.02 + 1.02^2) = 206.04 €
    "abs(account[2] - 206.04 €) < 0.0001 €": lambda c: float(c["bonus"]) == pytest.approx(0.02, abs=1e-6),
    "7_300 <= B < 7_320 and x = 32 and n = 7 and t = 6": lambda c: 40_000 < float(c["sum_insured"]) < 50_000,
    "round(B, 0) = 31_415 and n = 6 and t = 6 and bonus > 2%": lambda c: (
        180_000 < float(c["sum_insured"]) < 200_000
    ),
    "any(k in 1..n - 1: 9_000 < V[k] < 9_000.50) and t = 2": lambda c: c["premium_term"] == "2",
}
TRUE = {
    "pv(premiums / B, on pricing, at 0) <= t": "every sex, age, term and premium_term; sum_insured by bounds",
    "B > 24 €": "every sex, age, term and premium_term; sum_insured by bounds",
    "B * t >= 0.8 * S": "every sex, age, term and premium_term; sum_insured by bounds",
    # The least value is 200,000, at S = 100,000.
    "S / 1 € + 10^10 * 1 € / S >= 199_999": "sum_insured by subdivision",
    "max(V, 0 €) >= V": "every sex, age, term and premium_term; sum_insured by bounds",
    "abs(round(B, 2) - B) <= 0.005 €": "every sex, age, term and premium_term; sum_insured by bounds",
    "pv(benefits, on pricing, at issue) < S": "every sex, age and term; sum_insured by proportion",
    "steps(S, 0: 3%, 50_000: 2%) * S >= 150 €": "sum_insured by bounds",
    "steps(S, 0: 3%, 50_000: 2%) * S <= 3% * S": "sum_insured by proportion between its thresholds",
    "year_of(concluded) <= 2026": "concluded by its thresholds",
    "account <= 120 € * m": "every term; bonus by bounds",
    "bonus * (2% - bonus) <= 0.0101%": "bonus by subdivision",
}


def checked(path, *inputs, **options):
    return {finding.name: finding for finding in tariffdsl.check(path, inputs, **options).findings}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    lines = [f'check "{region}": (if {region} then 1 else 0) <= 0' for region in NARROW]
    lines += [f'check "{claim}": {claim}' for claim in TRUE]
    path = tmp_path_factory.mktemp("coverage") / "covered.tariff"
    path.write_text(HEAD.replace("\n    ", "\n").lstrip() + "\n".join(lines), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def found(path):
    return checked(path, engine="numpy")


@pytest.mark.parametrize("region", NARROW)
def test_a_claim_that_fails_in_a_narrow_region_is_refuted(found, region):
    assert found[region].verdict == "refuted"
    assert NARROW[region](found[region].counterexample.inputs)


@pytest.mark.parametrize("claim", TRUE)
def test_a_true_claim_is_verified_and_says_how(found, claim):
    assert (found[claim].conclusion, found[claim].method) == (
        "verified for all admitted contracts",
        TRUE[claim],
    )


@pytest.mark.skipif(compiler() is None, reason="there is no C compiler")
def test_both_engines_give_the_same_findings(path, found):
    def said(findings):
        return {name: (x.conclusion, x.method, x.details, x.counterexample) for name, x in findings.items()}

    assert said(checked(path, engine="native")) == said(found)


def test_quick_verifies_nothing_and_says_so(write):
    text = command("check", write(HEAD + '    check "positive": B > 0'), "--quick", "age=30", "term=5").stdout

    assert "this is a sample" in text
    assert "positive: holds on " in text
    assert "verified" not in text


def test_json_keeps_its_four_verdicts_and_adds_the_conclusion(write):
    outcome = command("check", write(HEAD + '    check "positive": B > 0'), "--format", "json", "age=30")

    (finding,) = (x for x in json.loads(outcome.stdout)["tariffs"][0]["findings"] if x["name"] == "positive")
    assert (finding["verdict"], finding["status"]) == ("holds", "passed")
    assert finding["conclusion"] == "verified for all admitted contracts with age = 30"
    assert finding["contracts"] == 2 * (5 + 6 + 7 + 8 + 9)


def test_beyond_the_budget_a_sample_favours_defaults_and_says_what_it_left_out(write):
    text = """
        tariff wide
        contract
          age as x : years in 0..99
          term as n : years in 1..30
          t : years in 1..n = n
        slow[m] = sum(k in 1..m: k * x + t)
        check positive "p": slow >= 0
        check cheap "c": x <= 99
        check everyday "e": (if x = 40 and 20 <= n = t then slow else 0) <= 0
    """
    found = checked(write(text), budget=0.03)

    assert (found["positive"].verdict, found["cheap"].verdict) == ("holds", "verified")
    assert "combinations lie beyond the budget of work" in found["positive"].method
    assert found["everyday"].verdict == "refuted"


SMALL = """
    tariff small
    contract
      age as x : years in 30..31
      term as n : years in 2..4
      S : money in 1_000..9_000
      sex : male | female
    basis pricing
      interest  = 1%
      mortality = DAV1994T
    premiums
      B in years 1..n
    benefits
      death S in years 1..n
      survival S in year n
    solve B on pricing: pv(premiums) = pv(benefits)
"""


def small(write, *lines, old="", new=""):
    return checked(write(SMALL.replace(old, new) + "".join(f"    {line}\n" for line in lines)))


def test_what_bounds_cannot_settle_only_holds(write):
    found = small(write, 'check twice "t": sqrt(S / 1 €) * sqrt(S / 1 €) <= S / 1 €')["twice"]

    assert (found.verdict, found.method) == ("holds", "not every S was settled in 1 of 1 case")


def test_a_recursion_whose_step_depends_on_the_amount_is_not_verified_by_its_corners(write):
    lines = [
        "far[m] = if m < 2 then 0 else far[m - 1 - max(0, min(1, floor(B / 900 €) - 1))] + 1",
        'check f "f": far[n] <> 2 or n < 4 or B > 1_820 €',
    ]

    assert small(write, *lines)["f"].verdict == "refuted"


def test_an_open_range_is_verified_only_by_proportion(write):
    lines = ['check scaled "s": B <= S', 'check capped "c": B + 1 € <= 2_000_000 € + B / 2']
    found = small(write, *lines, old="money in 1_000..9_000", new="money")

    assert (found["calculable"].verdict, found["scaled"].verdict) == ("verified", "verified")
    assert found["capped"].verdict == "holds"
    assert found["capped"].method.startswith("the range of S is open, and was followed from 0 to 1000000")


def test_an_open_whole_range_is_followed_past_the_figures_that_it_meets(write):
    found = checked(
        write('tariff open\ncontract\n  k : integer from 0\ncheck a "a": k <> 777\ncheck b "b": k * k < 10^9')
    )

    assert (found["a"].verdict, found["b"].verdict) == ("refuted", "holds")


def test_a_requirement_on_the_premium_bounds_what_is_claimed(write):
    rule = '  require B >= 400 € "minimum premium"\n    basis pricing'
    lines = ['check inside "i": B > 399.99 €', 'check edge "e": B > 400.10 €']
    found = small(write, *lines, old="basis pricing", new=rule)

    assert (found["inside"].verdict, found["edge"].verdict) == ("verified", "refuted")


def test_a_requirement_may_exclude_the_largest_amount(write):
    rule = '  require B <= 1_200 € "maximum premium"\n    basis pricing'
    lines = ['check inside "i": B / 2 <= 600 €', 'check edge "e": B / 2 <= 599.90 €']
    found = small(write, *lines, old="basis pricing", new=rule)

    verdicts = [found[name].verdict for name in ("calculable", "inside", "edge")]
    assert verdicts == ["verified", "verified", "refuted"]


def test_an_input_that_follows_another_moves_with_it(write):
    inputs = "  signed : date in 2025-01-01..2025-12-31\n  start : date = signed\n"
    found = checked(
        write(f'tariff dated\ncontract\n{inputs}check c "c": month_of(start) <> 8 or day_of(start) <> 9')
    )

    assert found["c"].counterexample.inputs == {"signed": "2025-08-09"}


@pytest.mark.parametrize(
    ("line", "inputs"),
    [
        ("ratio = 1 € / (S - 4_321 €)", {"S": "4321"}),
        ("root = sqrt(abs(B / 1 € - 1_500) - 2)", {}),
        ("basis reserving from pricing\n      mortality = DAV1994T with (age = x + 67)\n"
         "    R = pv(benefits, on reserving)", {"age": "31", "term": "4"}),
    ],
)  # fmt: skip
def test_a_value_that_cannot_be_calculated_somewhere_is_a_finding(write, line, inputs):
    found = small(write, line)["calculable"]

    assert found.verdict == "refuted"
    assert inputs.items() <= found.counterexample.inputs.items()


def test_a_contract_without_a_premium_is_a_finding(write):
    found = small(
        write,
        "costs",
        "  admin 1% * S / (n - 3) in years 1..n",
        old="pv(benefits)",
        new="pv(benefits + costs)",
    )

    assert found["calculable"].details == ("fails on 4 of 12 combinations, term 3",)
    assert "division by zero" in found["calculable"].counterexample.explanation


def test_contracts_past_the_pricing_table_are_counted(write):
    found = small(write, old="30..31", new="97..98")["calculable"]

    # The table ends at 100, so only 98 + 4 is too long, for either sex.
    assert found.verdict == "verified"
    assert found.details == ("left out: 2 combinations of age, term and sex, past the end of a table",)


def test_a_fee_in_a_tariff_with_states_is_settled_by_bounds(write):
    text = """
        tariff sick
        contract
          term as n : years in 2..3
          R : money in 1_000..9_000
        states active, ill
          active -> ill by 10%
        basis pricing
          interest = 0%
          mortality = 0%
        cover = pv((R + 100 €) while ill in years 2..2, on pricing)
        check exact "e": cover = 10% * R + 10 €
        check narrow "n": abs(cover - 345.67 €) > 0.01 €
    """
    found = checked(write(text))

    assert found["exact"].verdict in ("proved", "verified")
    assert (found["calculable"].verdict, found["narrow"].verdict) == ("verified", "refuted")
    assert float(found["narrow"].counterexample.inputs["R"]) == pytest.approx(3356.7, abs=0.11)


def test_without_a_premium_an_open_age_ends_with_the_table_that_a_check_reads(write):
    inputs = "  sex : male | female\n  age : years\n  term : years in 1..2\n"
    checks = 'check rate "r" for m in 1..term: DAV1994T <= 1\ncheck age_only "a": age * age < 10^6'
    found = checked(write(f"tariff rates\ncontract\n{inputs}{checks}"))

    assert (found["rate"].verdict, found["age_only"].verdict) == ("verified", "holds")


def test_a_series_is_never_taken_as_covered(write):
    found = checked(
        write("""
        tariff fund
        contract
          term : years in 1..3
          paid[m] : money
          gain[m from 1] : rate = 2%
        check payments "p": paid >= 0
        check gains "g" for m in 1..term: gain > 0
        """)
    )

    assert found["payments"].method == "the series paid was tested only with the same entry in all years"
    assert found["payments"].verdict == "holds"
    assert found["gains"].conclusion == "verified for all admitted contracts with the default gain"


def test_the_result_shows_as_a_table_and_keeps_text_as_text(write):
    result = tariffdsl.check(write('tariff t\ncheck "<b>bold</b>": 1 > 2'))

    assert not result.ok
    assert "<table" in result._repr_html_()
    assert "&lt;b&gt;bold" in result._repr_html_()
    assert "1 tariff: 1 passed, 1 failed" in repr(result)


@pytest.mark.parametrize("options", [["--budget", "0"], ["--budget", "1", "--quick"]])
def test_an_option_that_makes_no_sense_is_refused(write, options):
    outcome = command("check", write("tariff t\nx = 1"), *options)

    assert outcome.status == 2
    assert options[0] in outcome.stderr
