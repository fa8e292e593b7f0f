"""`expected_payments`, `last_payday` and `paid_on`, on the table that conftest.py works out by hand."""

import pytest

from tariffdsl.base.diagnostics import TariffError

# For each timing: the payments at 0 to 4 seen from issue, those seen from anniversary 1, and the last payday.
TIMINGS = {
    "in years 1..n": ([1, 0.9, 0.72, 0, 0], [0, 1, 0.8, 0, 0], 2),
    "in years 1..n in arrears": ([0, 0.9, 0.72, 0.36, 0], [0, 1, 0.8, 0.4, 0], 3),
    "on death in years 1..n": ([0, 0.1, 0.18, 0.36, 0], [0, 0, 0.2, 0.4, 0], 3),
    "at issue": ([1, 0, 0, 0, 0], [0, 0, 0, 0, 0], 0),
    "in years n + 1..n": ([0, 0, 0, 0, 0], [0, 0, 0, 0, 0], 0),
    "at n + 1 regardless of death": ([0, 0, 0, 0, 1], [0, 0, 0, 0, 1], 4),
    "in years 1..n + 2 regardless of death from 2": ([1, 0.9, 0.72, 0.72, 0.72], [0, 1, 0.8, 0.8, 0.8], 4),
}


def test_each_timing_pays_at_its_own_anniversaries(small, agree):
    lines, expected = [], {}
    for number, (timing, (new, later, last)) in enumerate(TIMINGS.items()):
        lines += [
            f"new_{number}[m in 0..4] = expected_payments(1 {timing}, on pricing, at m)",
            f"later_{number}[m in 0..4] = expected_payments((1 {timing}), 1, on pricing, at m)",
            f"last_{number} = last_payday(1 {timing}, on pricing)",
        ]
        expected |= {f"new_{number}": new, f"later_{number}": later, f"last_{number}": last}

    agree(small("\n".join(lines)), expected)


def test_a_year_that_nobody_outlasts_divides_by_nothing(small, agree):
    tariff = small("""
        basis leaving from pricing
          lapse = if m = 2 then 100% else 0%
        before[m] = expected_payments(1 in years 1..n in arrears, on leaving, at m)
        after[m]  = expected_payments((1 in years 1..n in arrears), 2, on leaving, at m)
    """)

    agree(tariff, {"before": [0, 0.9, 0, 0], "after": [0, 0, 1, 0.5]})


def test_flows_are_selected_by_what_triggers_them(small, agree):
    tariff = small("""
        benefits
          death      S    in years 1..n
          refund     10   on death in years 1..n
          survival   S    in year n
          pension    1 €  in years 1..n in advance
        dying  = pv(paid_on(death, benefits), on pricing)
        living = pv(paid_on(survival, benefits), on pricing)
        lapses = pv(paid_on(lapse, benefits), on pricing)
    """)

    agree(tariff, {"dying": 1010 * 0.37952, "living": 184.32 + 2.1808, "lapses": 0})


def test_an_unknown_cause_is_refused(small):
    with pytest.raises(TariffError, match="'dearth' is not a decrement"):
        small("x1 = pv(paid_on(dearth, benefits), on pricing)")
