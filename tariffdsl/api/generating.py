"""tariffdsl.scenarios"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import polars as pl

from tariffdsl.api import arguments as a
from tariffdsl.api.jobs import Output, read_destination
from tariffdsl.api.keywords import command
from tariffdsl.base.diagnostics import error
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.base.limits import MAX_SCENARIO_ENTRIES, MAX_YEARS
from tariffdsl.base.overwriting import protect
from tariffdsl.base.text_layout import text_table
from tariffdsl.io.results.destination import open_rows
from tariffdsl.io.scenarios.curves import read_curve
from tariffdsl.io.scenarios.reading import SCENARIO
from tariffdsl.workflows.scenarios.generating import MOST_STANDARD_ERRORS, generate
from tariffdsl.workflows.scenarios.market import CASH_RETURN, DEFLATOR, LONG_RATE, Fund, Market

Rate: TypeAlias = float | str
# "20%", {"equity": 0.2}, or ["equity=20%"]
ByFund: TypeAlias = Rate | Mapping[str, Rate] | Sequence[str]

_USUAL_FUND = "fund_return"
_TAKEN = (SCENARIO, "month", "year", CASH_RETURN, LONG_RATE, DEFLATOR)


@dataclass(frozen=True, repr=False)
class GeneratedScenarios(ShownAsText):
    """`rows` is None if they went to a file."""

    rows: pl.DataFrame | None
    martingale_test: pl.DataFrame

    @property
    def ok(self) -> bool:
        return bool(self.martingale_test["ok"].all())

    def as_text(self) -> str:
        rows = [
            (asset, str(year), f"{mean:.4f}", f"{standard_error:.4f}", "ok" if ok else "FAILED")
            for asset, year, mean, standard_error, ok in self.martingale_test.iter_rows()
        ]
        verdict = "Every mean lies within" if self.ok else "Take more scenarios: not every mean lies within"
        return (
            "Martingale test: what 1 invested today is worth, deflated\n\n"
            + text_table(rows, "lrrrl", ["asset", "year", "mean", "standard_error", ""])
            + f"\n{verdict} {MOST_STANDARD_ERRORS} standard errors of 1.\n"
        )


@command()
def scenarios(
    *,
    curve: a.File | float,
    years: int,
    count: int = 1000,
    seed: int = 1,
    curve_heading: str | Sequence[str] | None = None,
    volatility: ByFund = "20%",
    risk_premium: ByFund | None = None,
    measure: str | None = None,
    rate_volatility: Rate = "1%",
    mean_reversion: Rate = 0.1,
    rate_correlation: Rate = 0,
    fund_correlation: Rate = 0,
    yearly: bool = False,
    output: Output = None,
    format: str | None = None,
    csv_style: str | None = None,
) -> GeneratedScenarios:
    """Writes seeded scenarios of Black-Scholes funds with Hull-White interest, and tests them."""
    to = read_destination(output, format or (None if isinstance(output, str | Path) else "csv"), csv_style)
    market = Market(
        spot_rates=_spot_rates(curve, a.one_or_more(curve_heading)),
        mean_reversion=a.read_rate("--mean-reversion", mean_reversion, 0.001, 10),
        rate_volatility=a.read_rate("--rate-volatility", rate_volatility, 0, 0.1),
        funds=_funds(volatility, risk_premium, measure),
        rate_correlation=a.read_rate("--rate-correlation", rate_correlation, -1, 1),
        fund_correlation=a.read_rate("--fund-correlation", fund_correlation, -1, 1),
    )
    years = a.read_whole("--years", years, 1, MAX_YEARS)
    count = a.read_whole("--count", count, 2, MAX_SCENARIO_ENTRIES // (years * (1 if yearly else 12)))
    with open_rows(to, {SCENARIO: "label"}) as writer:
        test = generate(market, count, years, a.read_whole("--seed", seed, 0), yearly, writer.add)
    return GeneratedScenarios(to.frame(), test)


def _spot_rates(curve: a.File | float, headings: Sequence[str]) -> dict[int, float]:
    if isinstance(curve, Path) or (isinstance(curve, str) and any(map(str.isalpha, curve))):
        protect(Path(curve), "the curve")
        return read_curve(Path(curve), headings)
    return {1: a.read_rate("--curve", curve, -0.25, 0.25)}


def _funds(volatility: ByFund, risk_premium: ByFund | None, measure: str | None) -> dict[str, Fund]:
    measure = measure or ("risk-neutral" if risk_premium is None else "real-world")
    is_real = a.read_choice("--measure", measure, ("risk-neutral", "real-world")) == "real-world"
    if is_real != (risk_premium is not None):
        message = f"{measure} scenarios {'need a' if is_real else 'have no'} risk premium"
        raise error(
            message, "Add --risk-premium 4%, or the like." if is_real else "Leave out --risk-premium."
        )
    volatilities = _by_fund("--volatility", volatility, [_USUAL_FUND], 0, 2)
    premiums = _by_fund("--risk-premium", risk_premium or 0, list(volatilities), -0.5, 0.5)
    for name in sorted(premiums.keys() ^ volatilities.keys()):
        lacking = "--risk-premium" if name in volatilities else "--volatility"
        raise error(f"the fund {name} has no {lacking}", f"Add {lacking} {name}=RATE.")
    for name in volatilities:
        if name in _TAKEN or not name.isidentifier():
            raise error(f"a fund cannot be called '{name}'", "Name it like the tariff's series.")
        if premiums[name] and not volatilities[name]:
            raise error(f"{name} would earn a risk premium without any risk", "Give it a volatility.")
    return {name: Fund(volatilities[name], premiums[name]) for name in volatilities}


def _by_fund(
    option: str, given: ByFund, unnamed: Sequence[str], least: float, most: float
) -> dict[str, float]:
    """A rate without a name holds for the `unnamed` funds."""
    texts = (
        [f"{name}={rate}" for name, rate in given.items()]
        if isinstance(given, Mapping)
        else a.one_or_more(given)
    )
    rates: dict[str, float] = {}
    for name, _, rate in (str(text).rpartition("=") for text in texts):
        for fund in [name.strip()] if name else unnamed:
            if fund in rates:
                raise error(f"{option} is given twice for {fund}", "Leave one out.")
            rates[fund] = a.read_rate(option, rate, least, most)
    return rates
