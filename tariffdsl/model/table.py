"""One column of numbers, looked up by a whole number such as the age."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from tariffdsl.base.diagnostics import error

_MOST_ROWS = 10_000
NOT_IN_TABLE = "is not in the table"


@dataclass(frozen=True)
class StatedUnit:
    """What a file says that its figures are given in. A title `may_not_apply` to the column that is read."""

    words: str
    size: Decimal
    may_not_apply: bool = False

    @property
    def literal(self) -> str:
        """As a tariff writes it."""
        return {Decimal("0.01"): "1%", Decimal("0.001"): "1‰"}.get(self.size, f"{self.size:f}")


@dataclass(frozen=True)
class Table:
    """`unit` is one that the file states and that the values do not have yet."""

    name: str
    title: str
    key_name: str
    first: int
    values: tuple[Decimal | None, ...] = field(repr=False)
    unit: StatedUnit | None = None

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def get(self, key: int) -> Decimal | None:
        return self.values[key - self.first] if self.first <= key <= self.last else None

    @property
    def missing_key_message(self) -> str:
        gaps, remedy = "", "close the table"
        if None in self.values:
            gaps, remedy = (
                " with gaps",
                "fill its gaps by a rule, such as between: linear or between: stepwise",
            )
        return (
            f"{self.key_name} {{}} {NOT_IN_TABLE} {self.title}, which runs from {self.first} to "
            f"{self.last}{gaps}; keep the contract inside the table, or {remedy}"
        )


def table_from(
    rows: Mapping[int, Decimal], name: str, title: str, key_name: str, unit: StatedUnit | None = None
) -> Table:
    if not rows:
        raise error(f"the table {title} holds no numbers", "Check the file and the column.")
    first, last = min(rows), max(rows)
    if last - first >= _MOST_ROWS:
        raise error(
            f"the table {title} runs from {first} to {last}",
            f"Its keys must be ages or years, and span fewer than {_MOST_ROWS:,}.",
        )
    return Table(name, title, key_name, first, tuple(rows.get(key) for key in range(first, last + 1)), unit)
