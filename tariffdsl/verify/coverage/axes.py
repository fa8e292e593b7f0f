"""The inputs with too many values to try one by one, and the cutting of their ranges into boxes."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.verify.checks.ranges import Contracts, as_days
from tariffdsl.verify.checks.thresholds import YEAR, Threshold

# Amounts go by cents and dates by days. Rates and numbers have ten decimals.
_STEPS_PER_UNIT = {"money": 100, "rate": 10**10, "number": 10**10}
# Beyond so many digits a float cannot tell a step from the next.
_DIGITS = 15


@dataclass(frozen=True, eq=False)
class Axis:
    """An input whose values are numbered in steps."""

    key: str
    spec: InputSpec
    steps_per_unit: int = 1

    def reaching(self, largest: float) -> "Axis":
        """With the finest steps that values of this size allow."""
        finest = 10 ** max(0, _DIGITS - len(str(int(largest))))
        return replace(self, steps_per_unit=min(_STEPS_PER_UNIT.get(self.spec.kind, 1), finest))

    @property
    def name(self) -> str:
        return self.spec.name

    def value(self, step: Any) -> Any:
        if self.spec.kind == "date":
            return self.spec.convert(np.asarray(step).astype(np.int64).astype("datetime64[D]"))[0]
        return step / self.steps_per_unit

    def step_up_to(self, value: Any) -> Any:
        step = self._nearest(value)
        return step - (self.value(step) > value)

    def step_from(self, value: Any) -> Any:
        step = self._nearest(value)
        return step + (self.value(step) < value)

    def _nearest(self, value: Any) -> Any:
        if self.spec.kind == "date":
            return as_days(value).astype(np.int64).astype(float)
        return np.round(np.multiply(value, self.steps_per_unit, dtype=float))

    def cuts(self, thresholds: Iterable[Threshold], low: float, high: float) -> tuple[float, ...]:
        """The steps from low to high at which some comparison takes its other value."""
        first, last, found = self.step_from(low), self.step_up_to(high), set[float]()
        for item in thresholds:
            if item.sign == "floor":
                unit = "datetime64[Y]" if item.figure == YEAR else "datetime64[M]"
                starts = np.arange(as_days(low).astype(unit), as_days(high).astype(unit) + 1)
                found.update(starts.astype("datetime64[D]").astype(np.int64).astype(float))
            elif low <= item.figure <= high:
                if item.sign not in ("<=", ">"):
                    found.add(self.step_from(item.figure))
                if item.sign not in ("<", ">="):
                    found.add(self.step_up_to(item.figure) + 1)
        return tuple(sorted(float(step) for step in found if first < step <= last))

    def ends(self, boxes: Contracts) -> tuple[Any, Any]:
        return self._nearest(boxes.lows[self.name]), self._nearest(boxes.columns[self.name])

    def parted(self, boxes: Contracts, starts: Any) -> tuple[Contracts, Any]:
        """The pieces that begin at these rising steps, and the box that each comes from."""
        low, high = (end[:, None] for end in self.ends(boxes))
        starts = np.clip(starts, low, high + 1)
        firsts, lasts = np.hstack([low, starts]), np.hstack([starts - 1, high])
        rows, places = np.nonzero(firsts <= lasts)
        pieces = boxes[rows]
        columns = {**pieces.columns, self.name: self.value(lasts[rows, places])}
        return replace(
            pieces, columns=columns, lows={**pieces.lows, self.name: self.value(firsts[rows, places])}
        ), rows

    def position(self, step: Any) -> Any:
        """Amounts are cut evenly over their orders of magnitude."""
        return np.arcsinh(step / 100) if self.spec.kind == "money" else step

    def evenly(self, boxes: Contracts, pieces: int) -> Contracts:
        """Each piece ends on a round figure, since that is where it is calculated."""
        low, high = (end[:, None] for end in self.ends(boxes))
        ends = self.position(low) + (self.position(high) - self.position(low)) * np.arange(pieces) / pieces
        ends = np.sinh(ends) * 100 if self.spec.kind == "money" else ends
        unit = 10 ** np.floor(np.log10(np.maximum(np.diff(ends), 1)))
        ends = np.maximum.accumulate(np.clip(np.round(ends[:, 1:] / unit) * unit, low, high - 1), axis=1)
        return self.parted(boxes, ends + 1)[0]


def cut(boxes: Contracts, cuts: Mapping[Axis, tuple[float, ...]]) -> tuple[Contracts, Any]:
    """The boxes between the cuts, and the box that each comes from."""
    owners = np.arange(boxes.size)
    for axis, steps in cuts.items():
        boxes, rows = axis.parted(boxes, np.array(steps))
        owners = owners[rows]
    return boxes, owners


def is_single(boxes: Contracts, axes: Collection[Axis]) -> Any:
    return np.all(
        [np.ones(boxes.size, bool), *(boxes.lows[x.name] == boxes.columns[x.name] for x in axes)], axis=0
    )


def subdivided(boxes: Contracts, widths: Mapping[Axis, float], pieces: int) -> Contracts:
    """Each box along the axis of which it spans the largest share. `widths` has the whole of each."""
    shares = [
        np.ptp(axis.position(np.array(axis.ends(boxes))), axis=0) / width for axis, width in widths.items()
    ]
    widest = np.argmax(shares, axis=0)
    first, *others = (axis.evenly(boxes[widest == at], pieces) for at, axis in enumerate(widths))
    return first.joined(*others)
