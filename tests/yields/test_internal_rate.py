"""internal_rate on cash flows whose roots are known by construction, or from NumPy's eigenvalues."""

import numpy as np
import pytest

import tariffdsl
from tariffdsl.base.files import Files
from tariffdsl.frontend.builder import build_model
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.solver.solve import solve

NAMES = [f"a{k}" for k in range(8)]
TARIFF = f"""
tariff payments
use yields.internal_rate
contract
{"".join(f"  {name} : number = 0{chr(10)}" for name in NAMES)}
yield = internal_rate(1 € * lookup(m, {", ".join(f"{k}: {name}" for k, name in enumerate(NAMES))}), 7)
"""


def with_roots(*rates):
    return list(100 * np.poly([1 + rate for rate in rates]))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("payments") / "payments.tariff"
    path.write_text(TARIFF, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def evaluate(path):
    tariff = tariffdsl.load(path).TARIFF
    return lambda payments: tariff.evaluate(["yield"], None, dict(zip(NAMES, payments, strict=False)))


@pytest.fixture(scope="module")
def interpret(path):
    model = solve(build_model(path, Files(None), []))
    return lambda payments: Contract(model, dict(zip(NAMES, payments, strict=False))).value("yield")


@pytest.mark.parametrize(
    ("payments", "expected"),
    [
        ([100, -110], 0.1),
        ([-100, 110], 0.1),
        ([0, 0, 100, 0, -121], 0.1),
        ([100, 100, -200], 0),
        ([100, -2], -0.98),
        ([100, -1090], 9.9),
        pytest.param(with_roots(0.04, 3), 0.04, id="huge second root"),
        pytest.param(with_roots(0.04, 50), 0.04, id="second root beyond the search"),
        pytest.param(with_roots(0.1, 0.2), 0.1, id="distant second root"),
        pytest.param(with_roots(0.065, 0.085), 0.065, id="pair within one step"),
        pytest.param(with_roots(0.065, 0.085, 0.5), 0.065, id="pair before a third root"),
        pytest.param(with_roots(-0.02, 0.035), -0.02, id="root on each side"),
        pytest.param(with_roots(-0.5, 0.05, 0.5), 0.05, id="distant roots on both sides"),
        pytest.param([100, -150, 100, -150, 100, -150], 0.5, id="five changes of sign"),
    ],
)
def test_the_yield_is_the_root_nearest_zero(evaluate, interpret, payments, expected):
    assert evaluate(payments).values["yield"][0] == pytest.approx(expected, abs=1e-11)
    assert interpret(payments) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("payments", "message"),
    [
        ([100, 100, 100], "money does not flow both ways"),
        ([0, -100], "money does not flow both ways"),
        ([0, 0], "money does not flow both ways"),
        ([100, -100, 100], "no yield between -99% and 1000%"),
        ([100, -1500], "no yield between -99% and 1000%"),
        ([100, -0.5], "no yield between -99% and 1000%"),
        (with_roots(0.1, 0.101), "ambiguous: 10% solves"),
        (with_roots(0.1, 0.10001), "ambiguous: 10% solves"),
        (with_roots(0.055, 0.062), "ambiguous: 5.5% solves"),
        (with_roots(0.1, 0.101, 0.5), "ambiguous"),
        (with_roots(0.01, 0.012, 0.3), "ambiguous"),
        (with_roots(0.05, 0.052, 0.054), "ambiguous"),
        (with_roots(0.03, -0.035), "ambiguous: 3% solves"),
        (with_roots(0.03, -0.03), "several solutions"),
        (with_roots(0.01, 0.012), "too close to tell apart"),
        (with_roots(0.05, 0.05), "too close to tell apart|ambiguous"),
    ],
)
def test_no_root_or_an_ambiguous_one_gets_a_message(evaluate, interpret, payments, message):
    result = evaluate(payments)
    assert np.isnan(result.values["yield"][0])
    assert any(part in result.problems[0] for part in message.split("|"))
    with pytest.raises(UndefinedError, match=message):
        interpret(payments)


def test_random_payments_never_get_a_wrong_yield_and_seldom_none(evaluate):
    payments = np.random.default_rng(7).normal(size=(3000, len(NAMES)))
    found = evaluate(payments.T).values["yield"]
    expected = np.full(len(payments), np.nan)
    for row, coefficients in enumerate(payments):
        roots = np.roots(coefficients)
        rates = sorted((root.real - 1 for root in roots if root.imag == 0 and root.real > 0.01), key=abs)
        if rates and rates[0] <= 10 and (len(rates) == 1 or abs(rates[1]) > abs(rates[0]) + 0.01):
            expected[row] = rates[0]

    given = ~np.isnan(found)
    np.testing.assert_allclose(found[given], expected[given], rtol=0, atol=1e-10)
    assert given.sum() > 0.98 * np.count_nonzero(~np.isnan(expected)) > 2000


def test_terms_up_to_the_limit_share_one_call(load):
    tariff = load("""
        tariff bond
        use yields.internal_rate
        contract
          term   : years
          coupon : rate
        yield = internal_rate(if m = 0 then -100 € else 100 € * (coupon + (if m = term then 1 else 0)), term)
    """)
    term, coupon = np.meshgrid([1, 15, 16, 17, 32, 200], [-0.01, 0, 1e-7, 0.03, 2])
    np.testing.assert_allclose(
        tariff.calculate("yield", term=term, coupon=coupon)["yield"], coupon, atol=1e-12
    )


def test_any_equation_finds_a_pair_of_roots_between_two_steps(load):
    tariff = load("""
        tariff pair
        contract
          first : number
        solve number root: (root - first) * (root - 1.0010 * first) * (root - 5000) = 0
    """)
    first = np.array([-40, -0.3, 0.07, 1, 300])
    np.testing.assert_allclose(tariff.calculate("root", first=first)["root"], first, rtol=1e-12)
