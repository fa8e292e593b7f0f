"""Numbers for people to read."""

import math

from tariffdsl.backends.numpy.runtime.operations import round_half_away


def figure(value: float, unit: str) -> str:
    if math.isnan(value):
        return ""
    if unit == "money":
        return f"{round_half_away(value, 2) + 0.0:,.2f}"
    if unit == "rate":
        return f"{round_half_away(value * 100, 4) + 0.0:,.4f}%"
    if value % 1 == 0 and abs(value) < 10_000:  # It may be a calendar year.
        return str(int(value))
    return f"{round_half_away(value, 6) + 0.0:,.6f}".rstrip("0").rstrip(".")
