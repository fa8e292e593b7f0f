"""The prover alone, without the numerical test that `check` runs first."""

import pytest

from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.verify.proofs import prover

HEAD = """
tariff identities
contract
  sex : male | female
  age : years
  term as n : years from 1
  t : years in 1..n
  S : money
basis pricing
  interest  = 2%
  mortality = DAV1994T
  lapse     = 3%
basis deaths_only
  interest  = pricing.interest
  mortality = pricing.mortality
basis curve from deaths_only
  interest = 1% + m * 0.1%
basis early_lapses from deaths_only
  lapse = if m <= t then pricing.lapse else 0
v = 1 / (1 + pricing.interest)
ä(k) = pv(1 in years 1..k, at m)
A() = pv((1 on death in years 1..n) + (1 at n), at m)
certain[m] = pv(1 in years 1..n regardless of death, on deaths_only, at m)
guaranteed = (S in years t + 1..n regardless of death from t)
account[0] = 0 €
account[m] = (account[m - 1] + S) * (1 + pricing.interest)
backward[n] = 0
backward[m] on pricing = 1 + v * (1 - mortality[m + 1]) * (1 - lapse) * backward[m + 1]
pension = guaranteed + (S in years 1..n)
kept[m] = pv(pension, on deaths_only, at m)
rises[m] = sum(k in 1..m: k)
"""
TRUE = [
    "on deaths_only: A() = 1 - (1 - v) * ä(n)",
    "on pricing: backward = ä(n)",
    ": certain * (1 - v) = 1 - v^(n - m)",
    ": account * pricing.interest = S * (1 + pricing.interest) * ((1 + pricing.interest)^m - 1)",
    ": rises = m * (m + 1) / 2",
    "on pricing: ä(n) = ä(t) + pv(1 in years t + 1..n, at m)",
    "on pricing: pv(S * m in years 1..n, at m) = S * pv(m in years 1..n, at m)",
    "on curve for m in 0..n - 1: ä(n) = 1 + (1 - mortality[m + 1]) / (1 + interest[m + 1]) * ä(n)[m + 1]",
    "on pricing for m in 0..n - 1: pv(guaranteed, at m) = due(guaranteed, at m) + v * "
    "(expected_claims(guaranteed, at m + 1) + chance_of(survival, at m + 1) * pv(guaranteed, at m + 1))",
    "on pricing: if m >= t then ä(t) = 0 else ä(t) = ä(min(t, n))",
    "on early_lapses for m in t..n: pv(pension, at m) = kept",
    "on early_lapses: pv(pension + (kept on lapse in years 1..t), at m) = kept",
]
FALSE = [
    "on pricing: A() = 1 - (1 - v) * ä(n)",
    "on curve: A() = 1 - (1 - v) * ä(n)",
    "on deaths_only: backward = ä(n)",
    "on pricing: ä(n) = ä(t) + pv(1 in years t..n, at m)",
    "on pricing: ä(n) = ä(t)",
    "on pricing for m in 0..n - 1: ä(t) = 1 + v * chance_of(survival, at m + 1) * ä(t)[m + 1]",
    "on pricing: pv(1 in years 1..n in arrears, at m) = ä(n)",
    # The lapses of year t lie ahead of anniversary t - 1.
    "on early_lapses for m in t - 1..n: pv(pension, at m) = kept",
    "on early_lapses: pv(pension + (kept on lapse in years 1..t - 1), at m) = kept",
    "on pricing for m in t..n: pv((if m <= t + 1 then 2 * m else m) in years 1..n, at m) = "
    "pv(m in years 1..n, at m)",
    # The induction step is right and the start is wrong, and the other way round.
    ": rises = m * (m + 1) / 2 + 1",
    ": rises = m * m",
    # Each is wrong in one year, or for one term, only.
    ": (if m = 37 then 1 else 0) = 0",
    ": (if n = 150 and t = 149 then 1 else 0) = 0",
    "on pricing: backward = ä(n) + (if m = t - 1 then 1 else 0)",
    ": max(0, account - 5 * S) = account - 5 * S",
    ": (if account > 1000 € then 1 else 0) = 1",
    "on pricing: (ä(n) with (sex = male)) = (ä(n) with (sex = female))",
    "on pricing: (ä(n) with (age = age + 1)) = ä(n)",
]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    path = tmp_path_factory.mktemp("proofs") / "identities.tariff"
    checks = (f'check "{number}" {claim}' for number, claim in enumerate([*TRUE, *FALSE]))
    path.write_text(HEAD + "\n".join(checks), encoding="utf-8")
    return compile_tariff(path).solved


@pytest.mark.parametrize("claim", [*TRUE, *FALSE])
def test_exactly_the_true_identities_are_proved(solved, claim):
    proofs = prover.Prover(solved).prove(solved.checks[[*TRUE, *FALSE].index(claim)])

    assert (proofs is not None) == (claim in TRUE)


def test_induction_runs_in_the_direction_that_works(solved):
    backward, forward = (prover.Prover(solved).prove(solved.checks[number])[0] for number in (1, 4))

    assert (backward.start is not None, backward.forward) == (True, False)
    assert (forward.start is not None, forward.forward) == (True, True)
