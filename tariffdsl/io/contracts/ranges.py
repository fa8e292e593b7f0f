"""Contracts from ranges and lists, such as age=20..60:5 term=10,20,30."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.io.cells.numbers import CellError, DecimalMark, is_number, read_number, suffix_kind
from tariffdsl.io.contracts.single_values import check_unit, is_two_amounts, read_value, split_assignments

MOST_CONTRACTS = 1_000_000
_RANGE = re.compile(r"(?P<first>.+?)\.\.(?P<last>[^:]+)(?::(?P<step>.+))?")


@dataclass(frozen=True)
class Grid:
    """Every combination of the values in `axes`. The last axis changes fastest."""

    axes: dict[str, list[Any]]
    fixed: dict[str, Any]
    # The fixed amounts whose comma was taken for a decimal mark.
    with_comma: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def arrays(self) -> dict[str, Any]:
        return {name: np.array(values) for name, values in self.axes.items()}

    def columns(self, part: range) -> dict[str, Any]:
        """The inputs of the contracts with these numbers."""
        shape = [len(values) for values in self.axes.values()]
        positions = np.unravel_index(np.arange(part.start, part.stop), shape) if shape else ()
        return {name: values[at] for (name, values), at in zip(self.arrays.items(), positions, strict=True)}

    def parts(self, size: int) -> list[range]:
        return [range(start, min(start + size, self.size)) for start in range(0, self.size, size)]


@dataclass(frozen=True)
class _Range:
    """Knows its length before any value is made."""

    first: Decimal
    step: Decimal
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[float]:
        return (float(self.first + number * self.step) for number in range(self.count))


def read_grid(assignments: Sequence[str], specs: Sequence[InputSpec], mark: DecimalMark | None) -> Grid:
    grid, axes = Grid({}, {}), {}
    for spec, text in split_assignments(assignments, specs):
        try:
            items = [_values(spec, item, mark) for item in _items(spec, text, mark)]
        except CellError as problem:
            raise error(
                f"{spec.name}={text}: {problem}", "A grid is written like age=20..60:5 term=10,20,30."
            ) from None
        if len(items) > 1 or _RANGE.fullmatch(text):
            axes[spec.name] = items
        else:
            (grid.fixed[spec.name],) = items[0]
            if spec.kind == "money" and mark is None and re.fullmatch("[0-9]+,[0-9]+", text):
                grid.with_comma.append(spec.name)
    if (size := math.prod(sum(map(len, items)) for items in axes.values())) > MOST_CONTRACTS:
        raise too_large(size)
    grid.axes.update({name: list(dict.fromkeys(itertools.chain(*items))) for name, items in axes.items()})
    return grid


def too_large(size: int) -> TariffError:
    return error(f"the grid has {size:,} contracts", f"Keep it to {MOST_CONTRACTS:,} with larger steps.")


def is_grid(assignments: Sequence[str], specs: Sequence[InputSpec], mark: DecimalMark | None) -> bool:
    """Whether some value cannot be a single one."""
    return any(
        ".." in text
        or (mark != "," and is_two_amounts(spec, text))
        or (re.search("[,;]", text) and (_is_list_of_wholes(spec, text) or not is_number(text)))
        for spec, text in split_assignments(assignments, specs)
    )


def _items(spec: InputSpec, text: str, mark: DecimalMark | None) -> list[str]:
    """A comma parts the values of a list, unless it is a decimal comma."""
    if ";" in text:
        return [item.strip() for item in text.split(";")]
    items = [item.strip() for item in text.split(",")]
    if len(items) == 1 or _is_list_of_wholes(spec, text):
        return items
    if mark == "," or ".." in text:
        # In 0,5%..2%:0,25% the commas are decimal marks.
        is_one_range = _RANGE.fullmatch(text) and (mark == "," or spec.kind not in ("years", "integer"))
        return [text] if is_one_range or ".." not in text else items
    if not is_number(text) or is_two_amounts(spec, text):
        return items
    if spec.kind in ("rate", "number") and not suffix_kind(text) and items[0] != "0":
        raise CellError("this may be one number or a list; write a decimal point, or part the list with ';'")
    return [text]


def _is_list_of_wholes(spec: InputSpec, text: str) -> bool:
    return spec.kind in ("years", "integer") and not re.search(",0[0-9]", text)


def _values(spec: InputSpec, item: str, mark: DecimalMark | None) -> list[Any] | _Range:
    match = _RANGE.fullmatch(item)
    if not match:
        return [read_value(spec, item, mark)]
    if spec.choices or spec.kind == "date":
        raise CellError("a range needs numbers; list the values with commas")
    if not match["step"] and spec.kind not in ("years", "integer"):
        raise CellError("the range needs a step after a colon")
    parts = [part.strip() for part in (match["first"], match["last"], match["step"] or "1")]
    if len({suffix_kind(part) == "rate" for part in parts if part != "0"}) > 1:
        raise CellError("write % or ‰ after both ends and the step")
    first, last, step = (_exact(spec, part, mark) for part in parts)
    if step <= 0 or last < first:
        raise CellError("the range must rise, by a step above 0")
    if (last - first) / step >= MOST_CONTRACTS:
        raise CellError(f"the range has more than {MOST_CONTRACTS:,} values")
    return _Range(first, step, int((last - first) / step) + 1)


def _exact(spec: InputSpec, text: str, mark: DecimalMark | None) -> Decimal:
    check_unit(text, spec.kind, spec.name)
    return read_number(text, mark)
