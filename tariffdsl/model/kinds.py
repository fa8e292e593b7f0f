"""What a yearly value is between two anniversaries, and which contracts it belongs to."""

from enum import StrEnum


class Kind(StrEnum):
    BALANCE = "balance"
    PAYABLE = "payable"
    PER_YEAR = "per year"
    DURING_YEAR = "during year"
    STEPWISE = "stepwise"
    # These are never declared. The first is the same in all years, and the second may jump at an anniversary.
    LEVEL = "level"
    BROKEN_BALANCE = "broken balance"
    UNKNOWN = ""

    @property
    def belongs_to_year(self) -> bool:
        """Whether the value at m is that of the contracts in force at m - 1, for the year from then on."""
        return self in (Kind.PER_YEAR, Kind.DURING_YEAR)
