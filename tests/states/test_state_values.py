"""Present values and probabilities in states, against a forward calculation and the interpreter."""

import math

import pytest
from by_paths import ACTIVE, DISABLED, Model
from support import needs_compiler

import tariffdsl
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute
from tariffdsl.interpreter.contract import Contract

N, NAMES = 16, ["own", "later", "share", "recent", "expected", "from_4"]
TARIFF = """
    tariff sample
    contract
      term as n : years = 16
      waiting   : years = 2
      growth    : rate = 2%
    states active, disabled
      active   -> disabled   by 2% + 1% * m
      disabled -> active     by reactivation
      disabled -> death      by 5% + 1% * m
      disabled -> lapse      by 0
    basis pricing
      interest     = 3%
      mortality    = 1% * m
      lapse        = 4%
      reactivation = {rate}
    flows paid
      annuity   {amount}       while disabled in years 1..n
      premium   (-1)           while active in years 1..n
      onset     3              on active -> disabled in years 1..n
      return    1 + min(duration, 3)   on active in years 1..n
      death     2              while disabled in years 1..n
    own[m] on pricing      = pv(paid, at m)
    later[m] on pricing    = pv(paid, at m, in disabled for 3)
    share[m] on pricing    = probability(disabled, at m)
    recent[m] on pricing   = probability(state = disabled and duration < 2, at m)
    expected[m] on pricing = expected_payments(paid, at m)
    from_4[m] on pricing   = expected_payments(paid, 4, at m, in disabled for 1)
"""
STEPPED = "steps(duration, 0: 30%, 1: 20%, 3: 5%)", lambda _, d: 0.3 if d < 1 else 0.2 if d < 3 else 0.05
# Each takes another way through the compiler: by how long the duration matters to the rate and to the amount.
FORMS = {
    "never": ("10%", lambda *_: 0.1, "5", lambda _: 5),
    "three years, and a growing annuity": (*STEPPED, "5 * (1 + growth)^duration", lambda d: 5 * 1.02**d),
    "as long as the contract says": (
        *STEPPED,
        "(if duration >= waiting then 5 else 0)",
        lambda d: 5 * (d >= 2),
    ),
    "thirteen years": ("20% / min(duration + 1, 14)", lambda _, d: 0.2 / min(d + 1, 14), "5", lambda _: 5),
    "for ever, and a growing annuity": (
        "20% / (duration + 1)",
        lambda _, d: 0.2 / (d + 1),
        "5 * (1 + growth)^duration",
        lambda d: 5 * 1.02**d,
    ),
    "for ever": ("20% / (duration + 1)", lambda _, d: 0.2 / (d + 1), "sqrt(duration)", math.sqrt),
}


def expectations(reactivation, annuity):
    model = Model(reactivation, lapse=0.04)

    def while_in(state, _, duration):
        return annuity(duration) if state == DISABLED else -1

    def on_leaving(state, end, duration):
        amounts = {(ACTIVE, DISABLED): 3, (DISABLED, ACTIVE): 1 + min(duration, 3), (DISABLED, "death"): 2}
        return amounts.get((state, end), 0)

    flows, years, chances = (N, while_in, on_leaving), range(N + 1), model.chances(N)
    disabled = [{d: x for (state, d), x in chances[m].items() if state == DISABLED} for m in years]
    return {
        "own": [model.value(*flows, m, *((DISABLED, m - 5) if m >= 5 else (ACTIVE, m))) for m in years],
        "later": [model.value(*flows, m, DISABLED, 3) for m in years],
        "share": [sum(x.values()) for x in disabled],
        "recent": [x.get(0, 0) + x.get(1, 0) for x in disabled],
        "expected": [model.payments(*flows)[m] for m in years],
        "from_4": [model.payments(*flows, 4, DISABLED, 1)[m] for m in years],
    }


@pytest.mark.parametrize("form", FORMS)
def test_module_and_interpreter_agree_with_all_paths(write, form):
    rate, reactivation, amount, annuity = FORMS[form]
    compiled = compile_tariff(write(TARIFF.format(rate=rate, amount=amount)))
    inputs = {"state": "disabled", "state_since": 5}
    found, contract = (
        execute(compiled.source, "sample").calculate(NAMES, **inputs),
        Contract(compiled.solved, inputs),
    )

    for name, wanted in expectations(reactivation, annuity).items():
        assert found[name].ravel().tolist() == pytest.approx(wanted, rel=1e-11, abs=1e-13), name
        assert [contract.value(name, m) for m in (0, 6, N)] == pytest.approx(
            [wanted[m] for m in (0, 6, N)]
        ), name


@needs_compiler
def test_the_native_engine_agrees_with_all_paths(write):
    rate, reactivation, amount, annuity = FORMS["as long as the contract says"]
    tariff = tariffdsl.load(write(TARIFF.format(rate=rate, amount=amount)), engine="native")
    found = tariff.calculate(NAMES, state="disabled", state_since=5)

    for name, wanted in expectations(reactivation, annuity).items():
        assert found[name].ravel().tolist() == pytest.approx(wanted, rel=1e-11, abs=1e-13), name


HAND = """
    tariff hand
    contract
      term as n : years = 2
    states active, disabled
      active   -> disabled   by incidence
      disabled -> active     by reactivation
      disabled -> death      by 2 * mortality
    basis pricing
      interest     = 25%
      mortality    = 10%
      incidence    = 20%
      reactivation = if duration = 0 then 50% else 25%
    basis actual from pricing
      reactivation = pricing.reactivation / 2
"""
# From active: 10% die, 18% become disabled, 72% stay. From a new claim: 20% die, 40% return, 40% stay.
BY_HAND = {
    "pv(1 in years 1..2)": 1 + 0.8 * 0.9,
    "pv(1 while disabled in years 1..2 in arrears)": 0.8 * 0.18 + 0.64 * (0.72 * 0.18 + 0.18 * 0.4),
    "pv(duration while active at 2)": 0.64 * 0.72**2 * 2,
    "pv(1 on death in years 1..2)": 0.8 * 0.1 + 0.64 * (0.72 * 0.1 + 0.18 * 0.2),
    "pv(1 at 2 regardless of death)": 0.64,
    "pv(1 while disabled at 1 regardless of death)": 0.8 * 0.2,
    "pv(1 at 2 regardless of death from 1)": 0.64 * 0.9,
    "pv((if state = disabled then 5 else 1) at 1)": 0.8 * (0.72 + 5 * 0.18),
    "pv(paid_while(disabled, 1 at 1))": 0.8 * 0.18,
    "due(7 while disabled in year 2, at 1, in disabled)": 7,
    "due(7 while disabled in year 2, at 1)": 0,
    "chance_of(survival, at 1)": 0.72,
    "chance_of(active, at 2, in disabled for 1)": 0.8 * 0.25,
    "chance_of(active, on actual, at 2, in disabled for 1)": 0.8 * 0.125,
    "sum(s in states: chance_of(s, at 1))": 0.18,
    "due_on(disabled, (3 on disabled in year 1) + (7 while disabled in year 2), at 1)": 10,
    "due_on(death, 7 while disabled at 1 regardless of death, at 1)": 0.2 * 7,
    "expected_claims((3 on death in year 1) + (7 while disabled in year 2), at 1)": 0.3 + 0.18 * 7,
    "expected_value(duration, at 2)": 0.72**2 * 2 + 0.18 * 0.4,
    "probability(active, 1, at 2, in disabled)": 0.4,
    "probability(active, at 2) with (pricing.reactivation = 2 * pricing.reactivation)": 0.72**2 + 0.18 * 0.8,
    "pv(1 on death in year 2, at 1) with (state = disabled, state_since = 1)": 0.8 * 0.2,
}


def test_each_function_by_hand(load):
    lines = "".join(f"    value_{at} on pricing = {formula}\n" for at, formula in enumerate(BY_HAND))
    found = load(HAND + lines).calculate([f"value_{at}" for at in range(len(BY_HAND))])

    assert {
        formula: float(found[f"value_{at}"].item()) for at, formula in enumerate(BY_HAND)
    } == pytest.approx(BY_HAND)


def test_a_benefit_may_return_the_reserve(load):
    """Death in the first state then neither costs nor releases anything."""
    lines = """
    paid = (1 while active at 2) + (saved on active -> death in years 1..2)
    saved[m] on pricing = pv(paid, at m, in active)
    """
    found = load(HAND + lines, settings=["pricing.incidence=0%"]).calculate(["saved"])

    assert found["saved"].ravel().tolist() == pytest.approx([0.64, 0.8, 1])


def test_an_equation_is_that_of_the_contract_as_issued(load):
    tariff = load(HAND + "    solve number x on pricing: x = due(3 while active at 1, at 1)\n")

    assert tariff.calculate(["x"], state="disabled", state_since=1)["x"].item() == 3


def test_a_waiting_period_of_none_or_one_year(load):
    lines = """
    contract
      waiting : years
    waived() = if duration >= waiting then 1 else 0
    value on pricing = pv(waived() while disabled at 2)
    mean on pricing  = expected_payments(waived() while disabled at 2, at 2)
    """
    tariff = load(HAND + lines, settings=["pricing.reactivation=50%"])
    found = tariff.calculate(["value", "mean"], waiting=[0, 1, 2])

    assert found["mean"].tolist() == pytest.approx([0.2016, 0.072, 0])
    assert found["value"].tolist() == pytest.approx([0.64 * 0.2016, 0.64 * 0.072, 0])


def test_a_tariff_keeps_its_own_state_and_duration(load):
    lines = """
    state    = 7
    duration = 0
    own on pricing = state * chance_of(active, at 2, in disabled for 1)
    """
    with pytest.warns(UserWarning, match="has its own 'state'|hides the duration"):
        tariff = load(HAND + lines)

    assert tariff.calculate(["own"])["own"].item() == pytest.approx(7 * 0.8 * 0.5)


def test_dickson_hardy_and_waters_example_8_5(load):
    tariff = load("""
        tariff sickness
        contract
          age  : years = 60
          term : years = 10
        monthly states healthy, sick, dead
          healthy -> sick      by twelfth(falling_ill())
          healthy -> dead      by twelfth(dying())
          sick    -> healthy   by twelfth(10% * falling_ill())
          sick    -> dead      by twelfth(dying())
        exact_age()   = age + (month - 1) / 12
        falling_ill() = 4e-4 + 3.4674e-6 * exp(0.138155 * exact_age())
        dying()       = 5e-4 + 7.5858e-5 * exp(0.087498 * exact_age())
        basis pricing
          interest  = 0%
          mortality = 0
        is_healthy on pricing = probability(healthy, at 10)
        is_sick on pricing    = pv(1 while sick at 10)
    """)
    found = tariff.calculate(["is_healthy", "is_sick"])

    assert [found["is_healthy"].item(), found["is_sick"].item()] == pytest.approx(
        [0.58756, 0.20263], abs=5e-6
    )
