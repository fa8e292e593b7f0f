"""Black-Scholes funds with Hull-White interest, simulated exactly from one month's end to the next.

The short rate is a level that fits the curve, plus x with dx = -a x dt + σ dW.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import error

Paths: TypeAlias = NDArray[np.float64]

CASH_RETURN, LONG_RATE, DEFLATOR = "cash_return", "ten_year_rate", "deflator"
LONG_TERM = 10
_MONTH = 1 / 12


@dataclass(frozen=True)
class Fund:
    volatility: float
    # By how much its drift lies above the short rate. It is 0 in a risk-neutral world.
    risk_premium: float


@dataclass(frozen=True)
class Market:
    spot_rates: Mapping[int, float]
    mean_reversion: float
    rate_volatility: float
    funds: Mapping[str, Fund]
    # That of each fund with the short rate, and that of any two funds.
    rate_correlation: float
    fund_correlation: float

    def log_discount(self, years: Any) -> Any:
        """Forward rates are level between the curve's terms, and the last one goes on."""
        terms = np.array([0, *self.spot_rates])
        logs = -terms * np.log1p([0, *self.spot_rates.values()])
        last_forward = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        return np.interp(years, terms, logs) + last_forward * np.maximum(years - terms[-1], 0)

    def paths(self, generator: np.random.Generator, count: int, months: int) -> dict[str, Paths]:
        """Each column by scenario and month. A scenario does not depend on how many are drawn with it."""
        draws = generator.standard_normal((count, months, 2 + len(self.funds)))
        motions, ends = np.sqrt(_MONTH) * draws[..., 1:], np.arange(months + 1) * _MONTH
        x, integrals = self._short_rates(motions[..., 0], draws[..., 0])
        growth = integrals + np.diff(self._variance(ends) / 2 - self.log_discount(ends))
        volatility, premium = np.array([(x.volatility, x.risk_premium) for x in self.funds.values()]).T
        loadings = volatility[:, None] * self._factors[1:]
        logs = growth[..., None] + (premium - volatility**2 / 2) * _MONTH + motions @ loadings.T
        # The prices of risk take the premiums out again, so deflated values are martingales in both worlds.
        prices = np.linalg.lstsq(loadings[:, 1:], premium, rcond=None)[0]
        density = -motions[..., 1:] @ prices - prices @ prices * _MONTH / 2
        return {
            **{name: np.expm1(logs[..., at]) for at, name in enumerate(self.funds)},
            CASH_RETURN: np.expm1(growth),
            LONG_RATE: np.expm1(-self._log_bond(ends[1:], x) / LONG_TERM),
            DEFLATOR: np.exp(np.cumsum(density - growth, axis=1)),
        }

    @cached_property
    def _factors(self) -> Paths:
        """Of the correlations of the short rate and the funds."""
        correlations = np.full((1 + len(self.funds),) * 2, self.fund_correlation)
        correlations[0] = correlations[:, 0] = self.rate_correlation
        np.fill_diagonal(correlations, 1)
        try:
            return np.asarray(np.linalg.cholesky(correlations), np.float64)
        except np.linalg.LinAlgError:
            raise error("no market has these correlations", "Move them closer to 0.") from None

    def _short_rates(self, motion: Paths, independent: Paths) -> tuple[Paths, Paths]:
        """x at the end of each month, and its integral over the month."""
        a, covariance = self.mean_reversion, _decayed(self.mean_reversion, _MONTH)
        rest = max(_decayed(2 * a, _MONTH) - covariance**2 / _MONTH, 0)
        shocks = self.rate_volatility * (covariance / _MONTH * motion + np.sqrt(rest) * independent)
        x = np.zeros((len(motion), motion.shape[1] + 1))
        for month in range(motion.shape[1]):
            x[:, month + 1] = x[:, month] * np.exp(-a * _MONTH) + shocks[:, month]
        return x[:, 1:], x[:, :-1] * covariance + (self.rate_volatility * motion - shocks) / a

    def _variance(self, years: Any) -> Any:
        """Of the integral of x over so many years."""
        a = self.mean_reversion
        return (self.rate_volatility / a) ** 2 * (years - 2 * _decayed(a, years) + _decayed(2 * a, years))

    def _log_bond(self, now: Any, x: Paths) -> Any:
        due = now + LONG_TERM
        convexity = (self._variance(LONG_TERM) - self._variance(due) + self._variance(now)) / 2
        forward = self.log_discount(due) - self.log_discount(now)
        return forward + convexity - _decayed(self.mean_reversion, LONG_TERM) * x


def _decayed(rate: float, years: Any) -> Any:
    """The integral of exp(-rate · t) up to `years`."""
    return -np.expm1(-rate * years) / rate
