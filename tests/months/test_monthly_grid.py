"""Monthly values, flows and rules, against plain loops, in the interpreter and on both engines."""

import math
from pathlib import Path

import numpy as np
import pytest
from support import command

import tariffdsl
from tariffdsl.backends.native import building
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.interpreter.contract import Contract

ENGINES = [
    "numpy",
    pytest.param(
        "native", marks=pytest.mark.skipif(not building.compiler(), reason="there is no C compiler")
    ),
]
HEAD = """
tariff sample
contract
  term as n        : years from 1 = 2
  sum_insured as S : money = 1000
basis pricing
  interest         = 3%
  mortality        = min(1%, m * 1‰)
  lapse            = 2%
  interest[month]  = monthly_interest(interest)
  mortality[month] = constant_force(mortality)
  lapse[month]     = uniform_exits(lapse)
"""
ENDOWMENT = f"""{HEAD}  β = 3%
premiums
  gross_premium as B in months 1..12 * n
benefits
  death    S in months 1..12 * n
  survival S in year n
costs
  acquisition 25‰ * 12 * n * B at issue
  collection  β * B in months 1..12 * n
  admin       m * 1 € in years 1..n
solve B on pricing: pv(premiums) = pv(benefits + costs)
outgo = benefits + costs - premiums
reserve[m] = pv(outgo, on pricing, at m)
running[month] = pv(outgo, on pricing, at month)
fund[0] = 0 €
fund[month] = (fund[month - 1] + B) * (1 + twelfth(1.2%)) + (if month = 12 * m then bonus[m] else 0)
bonus[m in 1..n] = 1% * fund[12 * m - 12]
growth[m in 1..n] = sum(month in 12 * m - 11..12 * m: fund - fund[month - 1])
"""


def by_hand(n):
    def reserves(premium):
        values = [1000.0]
        for month in range(12 * n, 0, -1):
            year, gone = math.ceil(month / 12), (month - 1) % 12
            q, w = 1 - (1 - min(0.01, year / 1000)) ** (1 / 12), 0.02 / (12 - gone * 0.02)
            now = -0.97 * premium + year * (gone == 0) + 0.025 * 12 * n * premium * (month == 1)
            values.append(now + (1000 * q + (1 - q) * (1 - w) * values[-1]) / 1.03 ** (1 / 12))
        return values[::-1]

    premium = reserves(0)[0] / (reserves(0)[0] - reserves(1)[0])
    fund = [0.0]
    for month in range(1, 12 * n + 1):
        fund.append((fund[-1] + premium) * 1.001 + (0.01 * fund[month - 12] if month % 12 == 0 else 0))
    return {
        "gross_premium": premium,
        "reserve": reserves(premium)[::12],
        "running": reserves(premium),
        "fund": fund,
        "growth": [math.nan, *np.diff(fund[::12])],
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_both_grids_agree_with_a_loop_to_the_last_month(load, engine):
    tariff = load(ENDOWMENT, engine=engine)
    for n in (1, 17, 200):
        expected = by_hand(n)
        for name, found in tariff.calculate(list(expected), term=n).items():
            assert found == pytest.approx(expected[name], rel=1e-9, abs=1e-7, nan_ok=True), name
    terms = np.arange(300) % 30 + 2
    funds = [by_hand(n)["fund"] for n in range(2, 32)] * 10
    assert tariff.fund(at=2, term=terms) == pytest.approx([fund[24] for fund in funds])
    assert tariff.fund(at_month=7, term=terms) == pytest.approx([fund[7] for fund in funds])
    assert tariff.running(term=terms)[29] == pytest.approx(by_hand(31)["running"], abs=1e-7)
    with pytest.raises(tariffdsl.ContractError, match="runs to month 2412, but at most 2400 months"):
        tariff.fund(term=201)
    with pytest.raises(tariffdsl.ContractError, match="month = 36 is after the contract's last month, 24"):
        tariff.fund(at=3)


def test_the_interpreter_reaches_the_last_month(write):
    contract = Contract(compile_tariff(Path(write(ENDOWMENT))).solved, {"term": 200})
    expected = by_hand(200)
    assert contract.value("fund", 2400) == pytest.approx(expected["fund"][2400])
    assert contract.value("running", 2000) == pytest.approx(expected["running"][2000])


def test_run_has_a_column_of_months(write):
    path, expected = write(ENDOWMENT), by_hand(2)
    rows = tariffdsl.run(path, values="reserve,fund")
    assert rows.columns == ["id", "month", "reserve", "fund"]
    assert rows["fund"].to_list() == pytest.approx(expected["fund"])
    assert rows.drop_nulls()["month"].to_list() == [0, 12, 24]
    assert tariffdsl.run(path, values="reserve").columns == ["id", "m", "reserve"]
    assert tariffdsl.run(path, values="fund", at=1).row(0) == ("1", 12, pytest.approx(expected["fund"][12]))


@pytest.mark.parametrize(
    ("start", "month"), [("2025-06-01", 7), ("2024-12-01", 13), ("2025-06-16", 6 + 16 / 31)]
)
def test_a_date_reads_the_month(write, start, month):
    path = write(f"{HEAD}fund[month] = month^2 * 1 €")
    rows = tariffdsl.run(path, values="fund", at="2025-12-31", inputs={"start": start})
    assert rows.row(0)[1:] == pytest.approx((month, np.interp(month, range(25), np.arange(25) ** 2)))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_monthly_series(load, engine):
    lines = "contract\n  r[month from 1] : rate\n  w : months = 3\ngrown = product(month in 1..w + 1: 1 + r)"
    tariff = load(f"tariff sample\n{lines}", engine=engine)
    assert tariff.grown(r=[0.1, 0.2, 0, 0.5]) == pytest.approx(1.98)
    with pytest.raises(tariffdsl.ContractError, match="the series r has no entry for month = 4"):
        tariff.grown(r=[0.1, 0.2, 0])


def test_the_rules(load):
    tariff = load(f"""{HEAD}
staying = product(month in 1..12: 1 - uniform_exits(30%))
second  = uniform_exits(24%)[2 months]
forced  = (1 - from_intensity(0.5))^12
late    = pv(1 in month 18, on pricing, at 17 months) + pv(1 at 18 months, on pricing, at 18 months)
""")
    found = tariff.calculate(["staying", "second", "forced", "late"])
    assert list(found.values()) == pytest.approx([0.7, 2 / 98, math.exp(-0.5), 2])


def test_a_basis_may_be_monthly_only(load):
    lines = "basis b\n  interest[month] = 25%\n  mortality[month] = 10%"
    lines += "\nx on b = pv((1 in months 1..2) + (5 at issue))"
    assert load(f"tariff sample\n{lines}").x() == pytest.approx(6.72)


def test_a_setting_reaches_the_months(load):
    tariff = load(
        f"{HEAD}x = pv(1 in month 7, on pricing)", settings=["pricing.lapse=0", "pricing.mortality=0"]
    )
    assert tariff.x() == pytest.approx(1.03**-0.5)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("x[month] = month + n", "cannot add months and years"),
        ("x[month] = 1\ny[m] = x[m]", "this counts years, but months are needed here"),
        ("x[m] = 1\ny[month] = x[month]", "this counts months, but years are needed here"),
        ("x[m] = 1\ny[month] = x", "'x' is yearly, and this formula is monthly"),
        ("x[month] = 1\ny[m] = x", "'x' changes from month to month, but no month is given here"),
        ("x[month in 1..n] = 1", "this counts years, but months are needed here"),
        ("x = pv(1 in months 1..n, on pricing)", "this counts years, but months are needed here"),
        ("x = pv(1 in years 1..12 * n, on pricing)", "this counts months, but years are needed here"),
        ("table q = 1%\nx[month] = scaled(q, 2)", "is yearly, and this formula is monthly"),
        ("basis b\n  interest = 1%\n  mortality = 0\nx[month] = b.interest", "is yearly, and this formula"),
        (
            "basis b\n  interest = 1%\n  mortality = 0\nx = pv(1 in month 2, on b)",
            "how its interest becomes monthly",
        ),
        (
            "basis b from pricing\n  ill = 1%\ndecrement ill\nx = pv(1 in month 2, on b)",
            "how its ill becomes monthly",
        ),
        ("basis b from pricing\n  lapse = 1%\n  lapse[month] = 1‰", "does not follow from the yearly lapse"),
        (
            "basis b from pricing\n  lapse[month] = lapse / 12",
            "'lapse' is yearly, and this formula is monthly",
        ),
        ("x[month] = pv(1 on death in year 1, on pricing, at month)", "valued between two anniversaries"),
        ("x[m] = due(1 in months 1..12, on pricing, at m)", "this takes a year as one step"),
        ("x[m] = sum(month in 1..12: m)", "m could be the year of this month"),
        ("x[month] : per year = 1", "'x' has a value for each month, not for each year"),
        ("month = 2\nx[month in 1..3] = 1", "a 'month' of its own"),
    ],
)
def test_months_mixed_with_years_are_refused(load, lines, message):
    with pytest.raises(TariffError, match=message):
        load(HEAD + lines)


def test_a_tariff_keeps_its_own_month(load):
    tariff = load("""
        tariff sample
        contract
          term  : years = 2
          month : years = 1
        months = 12 * term + term
        x[m] = m
        x[month] = 7
        y[m] = sum(month in 1..2: x * month)
        """)
    assert (tariff.months(), tariff.x().tolist(), tariff.y().tolist()) == (26, [0, 7, 2], [0, 21, 6])


def test_check_proves_and_refutes_by_the_month(write):
    path = write(f"""{ENDOWMENT}
check "Thiele" on pricing for month in 0..12 * n - 1:
  running = due(outgo, at month) + (expected_claims(outgo, at month + 1)
    + chance_of(survival, at month + 1) * running[month + 1]) / (1 + interest[month + 1])
check "small": fund <= 5 * B
""")
    printed = command("check", path, "term=2").stdout
    assert "Thiele: proved" in printed
    assert "at month = 5\n" in printed


def test_explain_diff_and_fmt(write):
    path = write(ENDOWMENT)
    assert tariffdsl.explain(path, "fund[7]").value == pytest.approx(by_hand(2)["fund"][7])
    assert tariffdsl.explain(path, "running", at=1).value == pytest.approx(by_hand(2)["running"][12])
    other = write(ENDOWMENT.replace("uniform_exits", "constant_force"), "other.tariff")
    assert "lapse[month]" in command("diff", path, other).stdout
    command("fmt", path)
    assert "  lapse[month]     = uniform_exits(lapse)\n" in path.read_text(encoding="utf-8")
    assert tariffdsl.load(path).gross_premium() == pytest.approx(by_hand(2)["gross_premium"])


def test_explain_and_report_speak_of_months(write):
    path = write(ENDOWMENT)
    assert "pv(S on death in months 1..24, on pricing, at 7 months)" in str(
        tariffdsl.explain(path, "running[7]")
    )
    page = tariffdsl.report(path, sum_insured=1000, term=2).html.replace("\u00a0", " ")
    assert "on death in months" in page
    assert "on death in years" not in page
    # The actuarial symbols count years, and would misstate the premium.
    assert "With the present values written out" not in page
