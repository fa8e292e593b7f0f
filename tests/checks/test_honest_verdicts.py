"""Nothing false is proved, and nothing true is refuted by noise."""

import random
import re
from itertools import product

import pytest
from test_prover import HEAD, TRUE

from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.verify.proofs.prover import OutOfStepsError, Prover

pytestmark = pytest.mark.usefixtures("without_general_checks")

SWAPS = [
    *[
        (r"\bn\b", "t"),
        (r"\bn\b", "(n - 1)"),
        (r"\bt\b", "(t + 1)"),
        (r"\bt\b", "n"),
        (r"at m\b", "at m + 1"),
    ],
    *[
        (r" \+ ", " - "),
        (r" - 1\b", ""),
        (r"\b1\.\.", "2.."),
        (r">=", ">"),
        (r"on (pricing|curve)", "on deaths_only"),
    ],
    *[(r"\bv\b", "1"), (r"$", " + (if 1‰ * n > 9‰ and n = 9 then 1 else 0)"), (r"$", " * (1 + 0 * t)")],
    *[(r"$", " * (if m = t then 2 else 1)"), (r"$", " * (if 10% * m - 30% > 0 and m = 3 then 2 else 1)")],
]
CONTRACTS = [
    {"sex": "male", "age": 60, "term": term, "t": t, "S": 1000}
    for term, t in product((1, 2, 3, 9), (1, 2, 3, 8, 9))
    if t <= term
]


def mutants(chance):
    for claim in TRUE:
        swaps = [(found, new) for old, new in SWAPS for found in re.finditer(old, claim)]
        for found, new in chance.sample(swaps, min(4, len(swaps))):
            yield claim[: found.start()] + new + claim[found.end() :]


def is_broken(check, contract):
    ends = [int(contract.evaluate(year)) for year in (check.first, check.last) if year] or [0, 0]
    for m, claim in product(range(ends[0], ends[1] + 1), check.claims):
        try:
            if contract.evaluate(claim.premise, m):
                left, right = contract.evaluate(claim.left, m), contract.evaluate(claim.right, m)
                if abs(left - right) > 1e-9 * (1 + abs(left)):
                    return True
        except UndefinedError:
            continue
    return False


def test_the_prover_proves_no_mutant_that_the_interpreter_refutes(write, monkeypatch):
    monkeypatch.setattr("tariffdsl.verify.proofs.prover.STEPS_PER_CHECK", 40_000)
    claims = list(mutants(random.Random(18)))
    model = compile_tariff(write(HEAD + "\n".join(f'check "{at}" {x}' for at, x in enumerate(claims)))).solved
    prover, contracts = Prover(model), [Contract(model, inputs) for inputs in CONTRACTS]
    verdicts = []
    for check in model.checks:
        try:
            is_proved = prover.prove(check) is not None
        except OutOfStepsError:
            is_proved = False
        verdicts.append((is_proved, any(is_broken(check, contract) for contract in contracts)))

    assert [claim for claim, verdict in zip(claims, verdicts, strict=True) if all(verdict)] == []
    assert verdicts.count((True, False)) >= 3
    assert verdicts.count((False, True)) >= 20


@pytest.mark.parametrize(
    "claim",
    [
        "(if n = 36 then (if 1‰ * n > 36‰ then 500 else 0) else 0) = 0",
        "(if n = 36 and 1‰ * n - 36‰ > 0 then 500 else 0) = 0",
        "late[36] = 0",
        "last_year(up_to(DAV1994T, t)) = last_year(DAV1994T)",
    ],
)
def test_what_floating_point_or_an_error_decides_is_not_proved(write, claim):
    lines = [
        'up_to(rates[m], last) = if table_age <= last then rates else error("too old")',
        "late[m in 0..50] = if 1‰ * m > 36‰ then 1 else 0",
        f'check "c": {claim}',
    ]
    model = compile_tariff(write(HEAD + "\n".join(lines))).solved

    assert Prover(model).prove(model.checks[0]) is None


@pytest.mark.parametrize(("pole", "budget"), [("0%", 0), ("1.37%", 1)])
def test_an_identity_is_refuted_where_a_side_divides_by_zero(findings, pole, budget):
    text = f'tariff pole\ncontract\n  i : rate in -0.5%..3%\ncheck c "c": 2 * (i - {pole}) / (i - {pole}) = 2'
    found = findings(text, budget=budget)["c"]

    assert found.verdict == "refuted"
    assert float(found.counterexample.inputs["i"]) == pytest.approx(float(pole[:-1]) / 100)


NOISY = """
    tariff noisy
    contract
      sex : male | female
      age : years in 30..32
      term as n : years in 1..30
      S : money in 5_000..10_000_000
    basis pricing
      interest = 1%
      mortality = DAV1994T
    premiums
      B in years 1..n
    benefits
      death S in years 1..n
      survival S in year n
    solve B on pricing: pv(premiums) = pv(benefits)
    V[m] = pv(benefits - premiums, on pricing, at m)
"""
FORMS = [
    *["{} >= 0", "not ({} < 0)", "{0} = 0 or {0} > 1 €", "{0} > 1 € or {0} = 0", "all(k in 0..0: {} = 0)"],
    *["not any(k in 0..0: {} <> 0)", "if {} < 0 then false else true", "({} >= 0) = true", "is_level({})"],
]


def test_one_tolerance_holds_in_every_form(findings):
    # The reserve starts at 0, give or take a few billionths.
    lines = ["is_level(value) = value = 0", "noise_is_level = V[0] = 0", 'check named "n": noise_is_level']
    for at, form in enumerate(FORMS):
        lines += [
            f'check "noise {at}": {form.format("V[0]")}',
            f'check "cent {at}": {form.format("V[0] - 0.01 €")}',
        ]
    found = findings(NOISY + "".join(f"    {line}\n" for line in lines))

    refuted = [name for name, finding in found.items() if finding.verdict == "refuted"]
    assert refuted == [f"cent {at}" for at in range(len(FORMS))]


def test_a_variant_does_not_cancel_its_original_in_a_residual(findings):
    found = findings(NOISY + '    check c "c": (B with (pricing.interest = 3%)) = B', "age=30", "term=5")

    assert found["c"].residual == "B - B′"


def test_a_gap_that_grows_with_the_amount_is_no_noise(findings):
    # At ten million it is 0.00005 €, where a float's last digit is worth 0.000000002 €.
    text = 'tariff t\ncontract\n  S : money in 500..10_000_000\ncheck c "c": S - S * (1 + 5 / 10^12) >= 0 €'

    assert findings(text, budget=1)["c"].verdict == "refuted"


def test_a_late_year_may_carry_the_noise_of_the_largest(findings):
    # The largest year is 10^10 €, which allows 0.001 €.
    text = """
        tariff t
        term = 1
        V[m] = if m = 0 then 10_000_000_000 € else 1 €
        check noise "n": V = V + 0.0005 €
        check gap "g": V = V + 0.0020 €
    """
    found = findings(text)

    assert (found["noise"].verdict, found["gap"].verdict) == ("holds", "refuted")
    assert found["gap"].counterexample.m == 1
