"""Python's values as the texts of cells and of the command line."""

import datetime
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from tariffdsl.io.cells.numbers import DecimalMark


def spelled(value: object, mark: DecimalMark | None = None) -> str:
    """The text that is read back as this value."""
    if isinstance(value, np.ndarray):
        value = value[()]
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return str(value.astype("M8[D]"))
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, Integral) or not isinstance(value, Real | Decimal):
        return str(value)
    # A float32 goes by its own digits, so that 0.0275 stays 0.0275.
    digits = np.format_float_positional(value if isinstance(value, np.floating) else float(value), trim="-")
    whole, _, decimals = digits.partition(".")
    # With a further zero, 1.125 cannot be taken for German thousands.
    return f"{whole}{mark or '.'}{decimals}{'0' * (len(decimals) == 3)}" if decimals else whole
