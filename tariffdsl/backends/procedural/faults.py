"""Numbers the messages of a program. Their words are those of the NumPy runtime."""

from tariffdsl.backends.names import NameSet
from tariffdsl.backends.numpy.runtime import block, faults, operations, roots, series, series_inputs
from tariffdsl.loops import form as f

# The runtimes know these by name. A plain NaN or an infinity reads as the first.
_GENERAL = {
    faults._TOO_LARGE: "FAULT_TOO_LARGE",
    faults._UNNAMED: "FAULT_UNNAMED",
    series.BEFORE_ISSUE: "FAULT_BEFORE_ISSUE",
    series.BEYOND_LAST_YEAR: "FAULT_BEYOND_LAST_YEAR",
    series._on_grid(series.BEYOND_LAST_YEAR, True): "FAULT_BEYOND_LAST_MONTH",
    series._ENDLESS: "FAULT_ENDLESS",
    block._NOT_REACHED: "FAULT_NOT_REACHED",
    operations._RANGE_TOO_WIDE: "FAULT_RANGE_TOO_WIDE",
}
_FUNCTION_NAMES = {"^": "power"}


class Faults:
    """`names` has the constant for each message, in the order of their numbers."""

    def __init__(self) -> None:
        self.names, self._taken = dict(_GENERAL), NameSet((), _GENERAL.values())

    def named(self, message: str, owner: str) -> str:
        if message not in self.names:
            if len(self.names) > faults._MOST_MESSAGES:
                return _GENERAL[faults._UNNAMED]
            self.names[message] = self._taken.claim(f"FAULT_IN_{owner.upper()}")
        return self.names[message]


def of_operation(node: f.Checked) -> str:
    if node.operator == "/":
        return node.message or operations._DIVISION_BY_ZERO % node.place
    return operations._UNDEFINED % (_FUNCTION_NAMES.get(node.operator, node.operator), node.place)


def outside_years(node: f.Within) -> str:
    return f"{node.place} {series._on_grid(series.OUTSIDE_ITS_YEARS, node.is_monthly)}"


def after_the_end(member: str, is_monthly: bool = False) -> str:
    return f"{member} {series._on_grid(block._AFTER_ITS_END, is_monthly)}"


def of_search(search: f.Search) -> list[str]:
    """For several solutions, for none, for an empty range, and for a jump over 0."""
    return [
        text % search.subject for text in (roots._AMBIGUOUS, roots._UNSOLVED, roots._EMPTY_RANGE, roots._JUMP)
    ]


def no_entry(series_name: str, is_monthly: bool = False) -> str:
    return series._on_grid(series_inputs._NO_ENTRY, is_monthly).format(series_name)
