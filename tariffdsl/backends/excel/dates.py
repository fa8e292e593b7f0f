"""Excel counts days. The model writes a date as the number yyyymmdd."""

import datetime

# Excel takes 1900 for a leap year, so its count is right only from here on.
FIRST_DAY = datetime.date(1900, 3, 1)
# A year that is typed into a date's cell is to Excel a day around 1905.
BARE_YEARS = range(1800, 2301)
_DAY_ZERO = datetime.date(1899, 12, 30)


def serial(day: datetime.date) -> int:
    return (day - _DAY_ZERO).days


def from_digits(digits: float) -> datetime.date:
    return datetime.date.fromisoformat(f"{int(digits):08}")


def to_digits(days: float) -> float:
    return float(f"{_DAY_ZERO + datetime.timedelta(int(days)):%Y%m%d}")
