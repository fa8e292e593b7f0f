"""The verdicts of R. Kosler (2015), and what the bundled tariffs must prove."""

import pytest
from support import BUNDLED, IS_THOROUGH, ROOT

from tariffdsl.frontend.assembly import Assembly
from tariffdsl.verify.checks.checker import check_tariff

pytestmark = pytest.mark.usefixtures("without_general_checks")

COVERED = "the loading covers the commissions in every year"
LAPSES = "the loading does not cover the commissions, but the lapse comparison passes"
PAPER = {
    "none": (COVERED, []),
    "matched": (COVERED, ["temporary_charges"]),
    "level_delta": (COVERED, ["level_commission_charges"]),
    "raised_gamma": (COVERED, ["level_commission_charges"]),
    "front_loaded": (LAPSES, ["temporary_charges"]),
    "lower_interest": (COVERED, []),
    "deferred": (LAPSES, []),
}
PREMIUM_IDENTITIES = {
    "solve_gross_premium",
    "equivalence",
    "reserve_recursion",
    "retrospective",
    "premium_split",
}
# A bundled tariff need not have any of these. Those that it has must be proved, whatever the rates.
IDENTITIES = {*PREMIUM_IDENTITIES, "solve_monthly_annuity", "solve_net_premium", "cantelli"}
IDENTITIES |= {"account_rolls_forward", "pots_add_up"}
# A sample over a hundred years takes many seconds. The proofs do not depend on it.
SHORT = {
    **{f"{x}_annuity": ["term=6"] for x in ("unit_linked", "hybrid", "static_hybrid", "index", "riester")},
    **{f"endowment_{x}": ["age=40", "term=12"] for x in ("dynamic", "history", "monthly", "waiver")},
    **{f"endowment_{x}": ["age=40", "term=12"] for x in ("with_profits", "yields")},
    **{f"disability_{x}": ["age=40", "term=6"] for x in ("annuity", "rider")},
    **{name: ["age=40", "term=12"] for name in ("endowment", "terme_fixe")},
    "care_annuity": ["age=80"],
    "deferred_annuity": ["birth_year=1950", "age=70", "deferral=5", "guarantee=3"],
    "widows_pension": ["birth_year=1940", "age=85", "second_age=82", "deferral=3", "state_since=0"],
}
EIGHTH = """
    tariff eighth extends commission_none

    flows commissions
      extra   20% * B   in years 1..5
"""


def assert_passes_and_is_proved(report):
    found = {finding.name: finding for finding in report.findings}
    assert [name for name, finding in found.items() if finding.fails(strict=False)] == []
    assert any(name.startswith("example") for name in found)
    claims = [name for name in found if name != "calculable" and not name.startswith("example")]
    assert claims, "a bundled tariff needs an equation or a check"
    verdicts = {name: found[name].verdict for name in claims if name in IDENTITIES}
    assert verdicts == dict.fromkeys(verdicts, "proved")
    assert not any("own rates" in line for name in verdicts for line in found[name].details)


@pytest.mark.parametrize("name", [name for name in BUNDLED if name.removeprefix("commission_") not in PAPER])
def test_bundled_tariff_passes_and_is_proved(name, monkeypatch):
    # Warnings cannot fail it, and are half of the work.
    monkeypatch.setattr(Assembly, "_is_wanted", lambda _, check: not check.only_warns)
    if not IS_THOROUGH:
        monkeypatch.setattr("tariffdsl.verify.checks.checker.states_events", lambda _: False)
    report = check_tariff(ROOT / "tariffs" / f"{name}.tariff", assignments=SHORT.get(name, ()))

    assert_passes_and_is_proved(report)
    if name == "endowment":
        assert {finding.name for finding in report.findings} >= PREMIUM_IDENTITIES


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.sampled(2)
def test_the_papers_contract_gets_the_papers_verdict(name):
    report = check_tariff(
        ROOT / "tariffs" / f"commission_{name}.tariff", assignments=["n=30", "capital=100000"]
    )

    verdict = next(finding for finding in report.findings if finding.name == "commissions_covered")
    warnings = [finding.name for finding in report.findings if finding.status == "warning"]
    assert (*verdict.details, warnings) == PAPER[name]
    assert_passes_and_is_proved(report)


def test_a_tariff_that_needs_a_cost_reserve_is_told_so(unproved):
    finding = unproved(EIGHTH, "n=30", "capital=100000")["commissions_covered"]

    # B = 3105.61796 and the loading 93.1685388 are those of example 1.
    needed = (0.2 * 3105.61796 - 93.1685388) * sum(1.0125**-k for k in range(5))
    assert finding.status == "failed"
    assert any("A cost reserve is needed" in line for line in finding.details)
    assert (finding.counterexample.m, finding.counterexample.gap) == (0, pytest.approx(needed, rel=1e-8))


def test_holding_the_cost_reserve_settles_it(unproved):
    text = EIGHTH + "\n    override holds_cost_reserve = true"
    found = unproved(text, "n=30", "capital=100000")

    assert found["commissions_covered"].details == ("a cost reserve is needed, and the tariff holds it",)
    assert found["commissions_covered"].status == "passed"


def test_a_verdict_that_depends_on_the_term_says_where_the_example_falls():
    report = check_tariff(ROOT / "tariffs" / "commission_front_loaded.tariff")

    details = next(finding.details for finding in report.findings if finding.name == "commissions_covered")
    assert [line.startswith(LAPSES) for line in details if "example 4 of the paper" in line] == [True]
