"""One column of numbers, looked up by a whole number such as the age."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from tariffdsl.base.diagnostics import error

_MOST_ROWS = 10_000
NOT_IN_TABLE = "is not in the table"


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    key_name: str
    first: int
    values: tuple[Decimal | None, ...] = field(repr=False)

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def get(self, key: int) -> Decimal | None:
        return self.values[key - self.first] if self.first <= key <= self.last else None

    @property
    def missing_key_message(self) -> str:
        gaps = " with gaps" if None in self.values else ""
        return (
            f"{self.key_name} {{}} {NOT_IN_TABLE} {self.title}, which runs from {self.first} to "
            f"{self.last}{gaps}; keep the contract inside the table, or close the table"
        )


def table_from(rows: Mapping[int, Decimal], name: str, title: str, key_name: str) -> Table:
    if not rows:
        raise error(f"the table {title} holds no numbers", "Check the file and the column.")
    first, last = min(rows), max(rows)
    if last - first >= _MOST_ROWS:
        raise error(
            f"the table {title} runs from {first} to {last}",
            f"Its keys must be ages or years, and span fewer than {_MOST_ROWS:,}.",
        )
    return Table(name, title, key_name, first, tuple(rows.get(key) for key in range(first, last + 1)))
