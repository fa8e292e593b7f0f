"""Numbers the shapes of contracts.

A shape is a few keys, such as sex, age and term. A box of shapes has an axis for each key.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from tariffdsl.backends.numpy.runtime.block import ContractBlock
from tariffdsl.backends.numpy.runtime.faults import Real, holds_everywhere

_FARTHEST_KEY = 1_000_000
_MOST_LEVELS = 512


class _Range(NamedTuple):
    """An axis of consecutive whole numbers."""

    low: int
    high: int

    @property
    def size(self) -> int:
        return self.high - self.low + 1

    def keys(self) -> Real:
        return np.arange(self.low, self.high + 1.0)

    def covers(self, lowest: float, highest: float) -> bool:
        return self.low <= lowest <= highest <= self.high

    def joined(self, other: "_Range") -> "_Range":
        return _Range(min(self.low, other.low), max(self.high, other.high))

    def places(self, block: ContractBlock, key: Real) -> Real:
        """The keys as whole numbers from `low` on, or None if one lies outside."""
        if type(key) is not np.ndarray:
            return int(key) if self.low <= key <= self.high else None
        return block._integers(key) if self.covers(*block._extent(key)) else None

    @staticmethod
    def around(block: ContractBlock, key: Real, known: "_Range | None") -> "_Range | None":
        """With some room to spare, so that a table is seldom rebuilt."""
        lowest, highest = block._extent(key)
        if not -_FARTHEST_KEY < lowest <= highest < _FARTHEST_KEY:
            return None
        low, high = int(lowest), int(highest)
        low, high = (0, max(high, 1)) if 0 <= low <= high < 4 else (low & ~7, high | 7)
        return known.joined(_Range(low, high)) if known else _Range(low, high)


class _Levels(NamedTuple):
    """An axis of the few values that a rate or a date has been seen to take, in rising order."""

    levels: tuple[float, ...]
    low: int = 0

    @property
    def size(self) -> int:
        return len(self.levels)

    def keys(self) -> Real:
        return np.array(self.levels)

    def places(self, block: ContractBlock, key: Real) -> Real:
        if type(key) is np.ndarray:
            return block._keep(_ranks, self, key)
        rank = bisect.bisect_left(self.levels, key)
        return rank if self.levels[rank : rank + 1] == (key,) else None

    @staticmethod
    def around(block: ContractBlock, key: Real, known: "_Levels | None") -> "_Levels | None":
        if not (levels := block._keep(_distinct_levels, key)):
            return None
        joined = {*levels, *(known.levels if known else ())}
        return _Levels(tuple(sorted(joined if len(joined) <= _MOST_LEVELS else levels)))


_Box: TypeAlias = tuple[_Range | _Levels, ...]


def _ranks(_block: ContractBlock, axis: _Levels, key: Real) -> Real:
    levels = axis.keys()
    ranks = np.searchsorted(levels[:-1], key)
    return ranks if holds_everywhere(levels[ranks] == key) else None


def _distinct_levels(_block: ContractBlock, key: Real) -> list[float]:
    """Empty if there are too many, which the first few contracts often show, or if one is a fault."""
    for sample in (np.ravel(key)[: 2 * _MOST_LEVELS], key):
        levels = _distinct(sample)
        if len(levels) > _MOST_LEVELS or np.isnan(levels[-1]):
            return []
    return levels.tolist()  # type: ignore[no-any-return]


def _distinct(values: Real) -> Real:
    """In rising order. Sorting is several times as fast as np.unique."""
    ordered = np.sort(values, None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _volume(box: _Box) -> int:
    return math.prod([axis.size for axis in box])


def _count(keys: Sequence[Real]) -> int:
    return np.broadcast(0, *keys).size if np.ndarray in map(type, keys) else 1


def _numbered(block: ContractBlock, box: _Box, keys: Sequence[Real]) -> Real:
    """Each shape's number in the box, or None if one lies outside. The first key counts fastest."""
    if np.ndarray in map(type, keys):
        return block._keep(_shape_numbers, box, *keys)
    number, stride = 0, 1
    for axis, key in zip(box, keys):  # noqa: B905
        if type(axis) is not _Range:
            return _shape_numbers(block, box, *keys)
        low, high = axis
        if not low <= key <= high:
            return None
        number += (int(key) - low) * stride
        stride *= high - low + 1
    return number


def _shape_numbers(block: ContractBlock, box: _Box, *keys: Real) -> Real:
    number: Real = 0
    stride, fixed = 1, 0
    for axis, key in zip(box, keys, strict=True):
        places = axis.places(block, key)
        if places is None:
            return None
        if type(places) is np.ndarray:
            # Kept at each step, so that tables share the work on the keys that they have in common.
            is_first = stride == 1 and type(number) is int
            number = places if is_first else block._keep(_placed, number, places, stride)
        else:
            fixed += int(places) * stride
        fixed -= axis.low * stride
        stride *= axis.size
    return number + fixed if fixed else number


def _placed(_block: ContractBlock, before: Real, places: Real, stride: int) -> Real:
    number = places * stride
    if np.shape(before) != number.shape:
        return number + before
    number += before
    return number


def _grid(box: _Box) -> list[Real]:
    """Each key along an axis of its own, so that a formula spends nothing on keys that it does not read."""
    return [axis.keys().reshape(-1, *[1] * position) for position, axis in enumerate(box)]


def _grid_sizes(box: _Box) -> tuple[int, ...]:
    return tuple(axis.size for axis in reversed(box))


def _keys_of(box: _Box, numbers: Real) -> list[Real]:
    places = np.unravel_index(numbers, _grid_sizes(box))[::-1] if box else ()
    return [axis.keys()[place] for axis, place in zip(box, places, strict=True)]
