"""Units, and which of them may be combined."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    kind: str
    money_power: int = 0
    labels: frozenset[str] = frozenset()

    def __str__(self) -> str:
        if self.kind == "money" and self.money_power != 1:
            return f"money to the power {self.money_power}"
        if self.kind == "choice":
            return f"a choice of {' | '.join(sorted(self.labels))}"
        if self.kind in ("money", "years", "months"):
            return self.kind
        return "a number" if self.kind == "plain" else f"a {self.kind}"

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("date", "condition", "choice")


MONEY = Unit("money", 1)
RATE = Unit("rate")
YEARS = Unit("years")
MONTHS = Unit("months")
NUMBER = Unit("number")
DATE = Unit("date")
CONDITION = Unit("condition")
# A bare 24 takes the unit of what it is added to.
PLAIN = Unit("plain")
# Stands in inside a recursion and after an error, and never causes an error itself.
UNKNOWN = Unit("unknown")

INPUT_UNITS = {
    "years": YEARS,
    "months": MONTHS,
    "integer": NUMBER,
    "money": MONEY,
    "rate": RATE,
    "number": NUMBER,
    "date": DATE,
}


def choice(*labels: str) -> Unit:
    return Unit("choice", labels=frozenset(labels))


def common(left: Unit, right: Unit) -> Unit | None:
    """The unit of two values that are compared or stand in for each other, or None if they clash."""
    if left == right or right == UNKNOWN:
        return left
    if left == UNKNOWN:
        return right
    if left.kind == right.kind == "choice":
        return choice(*left.labels, *right.labels)
    if not (left.is_numeric and right.is_numeric):
        return None
    if PLAIN in (left, right):
        return left if right == PLAIN else right
    if {left, right} == {NUMBER, MONTHS}:
        return MONTHS
    return NUMBER if {left, right} in ({NUMBER, RATE}, {NUMBER, YEARS}) else None


def of_sum(left: Unit, right: Unit) -> Unit | None:
    return NUMBER if {left, right} == {PLAIN, RATE} else common(left, right)


def of_product(left: Unit, right: Unit) -> Unit:
    if UNKNOWN in (left, right):
        return UNKNOWN
    if power := left.money_power + right.money_power:
        return Unit("money", power)
    if RATE in (left, right):
        return NUMBER if {YEARS, MONTHS} & {left, right} else RATE
    return PLAIN if PLAIN in (left, right) else NUMBER


def of_quotient(left: Unit, right: Unit) -> Unit:
    if left == PLAIN and right.money_power:
        return PLAIN
    if right == PLAIN and left in (YEARS, MONTHS):
        return NUMBER
    return of_product(left, NUMBER if right == RATE else Unit(right.kind, -right.money_power))
