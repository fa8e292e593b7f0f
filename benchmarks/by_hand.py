"""Three bundled tariffs written by hand, as yardsticks for the generated modules.

Each is tuned for its one tariff, works per unit of the sum, and validates nothing. `at` is each contract's
current year, and `sex` is 0 for men and 1 for women.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymort import MortXML

Column = NDArray[Any]


def soa_tables(*identities: int) -> Column:
    return np.array([MortXML.from_id(table).Tables[0].Values["vals"] for table in identities])


DAV1994T = soa_tables(33003, 33004)
AVOE2005R, AVOE2005R_TREND = soa_tables(2959, 2960), soa_tables(2963, 2964)

# The pricing basis of reference_calculator.
V = 1 / 1.0175
ALPHA, BETA, GAMMA_1, GAMMA_2 = 0.025, 0.025, 0.0008, 0.00125


def sums_to_the_end(columns: Column) -> Column:
    return np.flip(np.flip(columns, -1).cumsum(-1), -1)


def commutation_columns(mortality: Column, v: float) -> tuple[Column, ...]:
    """D, N, M and R by age, one life after the other."""
    d = np.ones_like(mortality)
    d[..., 1:] = np.cumprod(v * (1 - mortality[..., :-1]), axis=-1)
    m = sums_to_the_end(v * d * mortality)
    return tuple(column.flatten() for column in (d, sums_to_the_end(d), m, sums_to_the_end(m)))


def reference_calculator(
    at: Column, sex: Column, age: Column, term: Column, premium_term: Column, sum_insured: Column
) -> tuple[Column, ...]:
    """gross_premium and reserve, from commutation columns."""
    d, n, m, _ = commutation_columns(DAV1994T, V)
    x = age + DAV1994T.shape[1] * sex
    x_n, x_m = x + term, x + at
    # Benefits and γ2 from an age to maturity are the difference of these two columns.
    owed = m + GAMMA_2 * n
    at_maturity = (owed - d)[x_n]
    n_t = n[x + premium_term]
    annuity = n[x] - n_t
    outgo = owed[x] - at_maturity
    acquisition = (ALPHA * d)[x] * premium_term
    premium = (outgo + (GAMMA_1 - GAMMA_2) * annuity) / ((1 - BETA) * annuity - acquisition)
    reserve_premium = (outgo + acquisition * premium) / annuity
    reserve = (owed[x_m] - at_maturity - reserve_premium * (n[x_m] - n_t).clip(min=0)) / d[x_m]
    return premium * sum_insured, reserve * sum_insured


def deferred_annuity(
    at: Column,
    sex: Column,
    birth_year: Column,
    age: Column,
    deferral: Column,
    premium_term: Column,
    guarantee: Column,
    annual_annuity: Column,
) -> tuple[Column, ...]:
    """gross_premium and contractual_reserve, from commutation columns for each sex and year of birth."""
    v, alpha, beta, gamma_1, gamma_2, gamma_4 = 1 / 1.009, 0.025, 0.04, 0.005, 0.01, 0.015
    first, ages = birth_year.min(), AVOE2005R.shape[1]
    calendar_year = np.arange(first, birth_year.max() + 1)[:, None, None] + np.arange(ages)
    rates = AVOE2005R * np.exp(-AVOE2005R_TREND * 100 * np.arctan((calendar_year - 2001) / 100))
    # The table is closed at its last age, and padded for a guarantee that outlasts it.
    mortality = np.ones((*rates.shape[:2], ages + 61))
    mortality[..., : ages - 1] = rates[..., :-1]
    d, n, m, r = commutation_columns(mortality, v)
    certain = np.append(0.0, np.cumsum(v ** np.arange(61)))

    t = premium_term
    x = (2 * (birth_year - first) + sex) * mortality.shape[-1] + age
    x_t, x_d, x_m = x + t, x + deferral, x + at
    n_t, n_d, n_g, n_m = n[x_t], n[x_d], n[x_d + guarantee], n[x_m]
    r_t, refunds_after = r[x_t], t * m[x_d]
    guaranteed = d[x_d] * certain[guarantee]
    paying, deferred = n[x] - n_t, gamma_2 * n_t + (gamma_4 - gamma_2) * n_d + guaranteed + n_g
    income = (1 - beta) * paying - (alpha * d)[x] * t - (r[x] - r_t - refunds_after)
    premium = (gamma_1 * paying + deferred) / income

    still_paying = (n_m - n_t).clip(min=0)
    refunds = np.minimum(at, t) * m[x_m] + (r[x_m] - r_t).clip(min=0) - refunds_after
    before = deferred + gamma_2 * (n_m - n_t - still_paying) + gamma_1 * still_paying
    before += premium * (refunds - (1 - beta) * still_paying)
    in_payment = gamma_4 * n_m + np.minimum(n_m, n_g)
    has_begun = at >= deferral
    reserve = np.where(has_begun, in_payment, before) / d[x_m]
    reserve += certain.take((deferral + guarantee - at) * has_begun, mode="clip")
    return premium * annual_annuity, reserve * annual_annuity


def endowment_with_profits(
    at: Column, sex: Column, age: Column, term: Column, sum_insured: Column
) -> tuple[Column, ...]:
    """gross_premium, reserve, running_account, terminal_bonus and bonus_account.

    The accounts are run year by year, but only once for each sex, age and term, and then looked up.
    """
    interest, alpha, beta, gamma = 0.0275, 0.04, 0.02, 0.002
    declared, account_alone, fixed, terminal_rate, inheritance = 0.037, 0.041, 0.0004, 0.0045, 0.05
    d, n, m, _ = commutation_columns(DAV1994T, 1 / (1 + interest))
    ages, years = age.max() + 1, term.max() + 1
    year = np.arange(years)[:, None, None]
    terms = np.arange(years).clip(min=1)[:, None]
    x = (np.arange(2)[:, None] * DAV1994T.shape[1] + np.arange(ages)).flatten()
    x_m, x_n = ((x + later).clip(max=len(d) - 1) for later in (year, terms))
    annuity = (n[x_m] - n[x_n]) / d[x_m]
    outgo = (m[x_m] - m[x_n] + d[x_n]) / d[x_m] + gamma * annuity
    premium = outgo[0] / ((1 - beta) * annuity[0] - alpha * terms)
    reserve = outgo - (1 - beta) * premium * annuity
    bearing = (reserve + (1 - beta) * premium - gamma).clip(min=0)

    running, terminal, bonus = np.zeros((3, *reserve.shape))
    vesting = np.minimum(10, terms // 3)
    for k in range(1, years):
        running[k] = running[k - 1] * (1 + declared) + (declared - interest) * bearing[k - 1] + fixed
        bonus[k] = bonus[k - 1] * (1 + account_alone) + (account_alone - interest) * bearing[k - 1] + fixed
        growth = (1 + declared + terminal_rate) * (1 + inheritance * (k <= vesting))
        terminal[k] = terminal[k - 1] * growth + terminal_rate * (bearing[k - 1] + running[k - 1])

    shape = (term * 2 + sex) * ages + age
    cell = at * premium.size + shape
    yearly = (table.take(cell) * sum_insured for table in (reserve, running, terminal, bonus))
    return premium.take(shape) * sum_insured, *yearly
