"""Converts and validates the inputs of contracts."""

import datetime
import difflib
import functools
import math
import numbers
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.backends.numpy.runtime.faults import Real, fault_message, holds_everywhere

_WHOLE_KINDS = ("years", "integer", "choice", "date")
_MOST_PROBLEMS_SHOWN = 10
_BY_POSITION = "contract at position {}".format


class ContractError(ValueError):
    """Inputs that cannot be used. `problems` holds the reason for each contract, by its position."""

    def __init__(self, message: str, problems: dict[int, str] | None = None) -> None:
        super().__init__(message)
        self.problems = problems or {}


def contracts_error(problems: dict[int, str], name_of: Callable[[int], str]) -> ContractError:
    lines = [f"{name_of(at)}: {problems[at]}" for at in sorted(problems)[:_MOST_PROBLEMS_SHOWN]]
    if len(problems) > len(lines):
        lines.append(f"... and {len(problems) - len(lines)} more contracts")
    return ContractError("\n".join(lines), problems)


class InputSpec(NamedTuple):
    """`names` has the declared name first. `choices` maps each alternative to its code in the formulas."""

    names: tuple[str, ...]
    attribute: str
    kind: str
    description: str = ""
    choices: dict[str, int] | None = None
    listed: Sequence[float] = ()
    low: Callable[[Any], Real] | None = None
    high: Callable[[Any], Real] | None = None
    default: Callable[[Any], Real] | None = None
    # For an input with an entry for each year, what converts those.
    series: Any = None
    # For the time at which a contract entered its state: how many of its steps make a year.
    state_steps: int = 0

    @property
    def name(self) -> str:
        return self.names[0]

    def show(self, value: float) -> str:
        if self.series:
            return "its default" if value < 0 else "as given"
        if self.choices:
            return next((label for label, code in self.choices.items() if code == value), f"{value:g}")
        if self.kind == "date" and np.isfinite(value):
            return f"{int(value) // 10000:04}-{int(value) // 100 % 100:02}-{int(value) % 100:02}"
        return f"{value:.15g}"

    def convert(self, given: Any) -> tuple[Real, Real]:
        """The values as numbers, and a mask of those left empty (None or masked), or None."""
        if type(given) in (int, float) and abs(given) < 1e15 and self.kind not in ("choice", "date"):
            return np.asarray(given), None
        try:
            values = np.asarray(given)
        except ValueError:
            raise ContractError(
                f"the rows of {self.name} differ in length; give one value per contract"
            ) from None
        empty = np.ma.getmaskarray(given) if type(given).__name__.startswith("Masked") else None
        if values.dtype.kind == "O":
            nothing = np.asarray(np.equal(values, None))  # type: ignore[call-overload]
            empty = nothing if empty is None else empty | nothing
        if empty is None or not empty.any():
            return self._numbers(values), None
        converted = np.full(values.shape, np.nan)
        try:
            converted[~empty] = self._numbers(values[~empty])
        except ContractError as error:
            positions = np.flatnonzero(~empty).tolist()
            problems = {positions[at]: problem for at, problem in error.problems.items()}
            raise contracts_error(problems, _BY_POSITION) from None
        return converted, empty

    def _numbers(self, values: Real) -> Real:
        kind = values.dtype.kind
        if values.size == 0:
            return np.zeros(values.shape)
        if kind == "M" and self.kind == "date":
            months = values.astype("datetime64[M]")
            years, month = np.divmod(months.astype(np.int64), 12)
            day = (values.astype("datetime64[D]") - months).astype(np.int64)
            return np.where(np.isnat(values), np.nan, (years + 1970) * 1e4 + (month + 1) * 100 + day + 1)
        if kind in "iuf" and self.kind != "date" and not self.choices:
            return values
        if kind in "iuf" and self.choices and values.ndim:
            return self._codes_by_position(values)
        if self.choices and kind in "OUT" and values.ndim:
            codes = np.full(values.shape, np.nan)
            for label, code in self.choices.items():
                codes[values == label] = code
            if not np.isnan(codes).any():
                return codes
        # tolist() would turn a time in nanoseconds into a plain number.
        items = (values.astype(str) if kind in "mM" else values).ravel().tolist()
        return np.array([self._number(item, at) for at, item in enumerate(items)]).reshape(values.shape)

    def _codes_by_position(self, positions: Real) -> Real:
        codes = list((self.choices or {}).values())
        whole = positions.dtype.kind != "f" or (positions == np.floor(positions)).all()
        if positions.dtype == np.int64:  # Without their sign, negative numbers are too large.
            is_listed = positions.view(np.uint64).max() < len(codes)
        else:
            is_listed = whole and positions.min() >= 0 and positions.max() < len(codes)
        if not is_listed:
            for at, item in enumerate(positions.ravel().tolist()):
                self._number(item, at)
        return positions if codes == list(range(len(codes))) else np.array(codes)[positions.astype(np.intp)]

    def _number(self, item: Any, position: int) -> float:
        is_number = isinstance(item, numbers.Number) and not isinstance(item, bool | complex)
        if self.choices:
            if isinstance(item, str) and item in self.choices:
                return self.choices[item]
            if is_number and item in range(len(self.choices)):
                return list(self.choices.values())[int(item)]
            wanted = f"one of {', '.join(self.choices)}, or a position from 0 to {len(self.choices) - 1}"
        elif self.kind == "date":
            try:
                day = item if isinstance(item, datetime.date) else datetime.date.fromisoformat(item)
                return float(day.year * 10_000 + day.month * 100 + day.day)
            except (TypeError, ValueError):
                wanted = "a date such as '2015-01-31'"
        elif is_number:
            return float(item)
        else:
            wanted = "a number"
        problem = f"{self.name} = {item!r} must be {wanted}"
        raise contracts_error({position: problem}, _BY_POSITION)

    def malformed(self, block: Any, given_as_integers: bool) -> Iterator[tuple[Real, str, Real]]:
        """Like `violations`, for the rules that must hold before any formula reads the input."""
        value = block._columns[self.attribute]
        if not given_as_integers:
            if not all(map(math.isfinite, block._extent(value))):
                yield np.isfinite(value), "must be a finite number", 0.0
            if self.kind in _WHOLE_KINDS and not holds_everywhere(whole := value == np.floor(value)):
                yield whole, "must be a whole number", 0.0
        if self.listed:
            listed = functools.reduce(operator.or_, [value == allowed for allowed in self.listed])
            if not holds_everywhere(listed):
                yield listed, f"must be one of {', '.join(map(self.show, self.listed))}", 0.0

    def violations(self, block: Any) -> Iterator[tuple[Real, str, Real]]:
        """For each limit that some contract may break: where it holds, the wording, and the limit."""
        value = block._columns[self.attribute]
        if self.low and not block._extent(value)[0] >= block._extent(low := self.low(block))[1]:
            yield value >= block._as_given(low), "must be at least {}", low
        if self.high and not block._extent(value)[1] <= block._extent(high := self.high(block))[0]:
            yield value <= block._as_given(high), "must be at most {}", high

    def violation_message(self, value: float, wording: str, limit: float) -> str:
        if np.isnan(limit):
            return fault_message(limit)
        return f"{self.name} = {self.show(value)} {wording.format(self.show(limit))}"


def match_names(given: Sequence[str], known: Sequence[Any], what: str) -> list[Any]:
    """The input or value that each given name, symbol or ASCII spelling stands for."""
    wanted = frozenset(given)
    by_name = {name: spec for spec in known if not wanted.isdisjoint(spec.names) for name in spec.names}
    for name in given:
        if name not in by_name:
            close = difflib.get_close_matches(str(name), [n for spec in known for n in spec.names], n=1)
            remedy = f"did you mean '{close[0]}'?" if close else f"it has: {', '.join(s.name for s in known)}"
            raise ContractError(f"the tariff has no {what} '{name}'; {remedy}")
    return [by_name[name] for name in given]
