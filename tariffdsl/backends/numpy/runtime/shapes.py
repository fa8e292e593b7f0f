"""Tables of what depends only on a contract's shape.

A table holds what its formula gives, bit for bit, so no result depends on whether one was used. It is built
once calculating without it has cost about as much as building it will, and is kept between calls.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.backends.numpy.runtime.block import ContractBlock
from tariffdsl.backends.numpy.runtime.faults import Real
from tariffdsl.backends.numpy.runtime.series import _most_steps
from tariffdsl.backends.numpy.runtime.shape_numbering import (
    _Box,
    _count,
    _distinct,
    _grid,
    _grid_sizes,
    _keys_of,
    _Levels,
    _numbered,
    _Range,
    _volume,
)

# Costs are counted in cells, one contract in one year. A call to NumPy costs as much as this many.
_CALL_COST = 1000
_USUAL_YEARS = 50
# A small box is tabulated as a whole. Of a larger one, the shapes are kept that contracts have had.
_MOST_LOOPING_SHAPES = 40_000
_MOST_BOX_CELLS = 500_000
_MOST_SLOTS = 1 << 21
_MOST_TABLE_CELLS = 1 << 22
_MOST_CELLS_OF_ALL_TABLES = 1 << 25
_MOST_NUMBERED_SHAPES = 1 << 40
_SHAPES_AT_ONCE = 16_384
_shape_tables: list["_ShapeTable"] = []


class _Table(NamedTuple):
    """A row of years for each shape. `slots`, if given, has each shape's row, or 0 while it has none."""

    box: _Box
    years: _Range
    rows: Real
    slots: Real = None

    def row_of(self, number: Real) -> Real:
        """None if a shape has no row."""
        if self.slots is None:
            return None if self.rows is None else number
        row = _entries(self.slots, number)
        return row if (np.count_nonzero(row) == row.size if row.ndim else row) else None


def _entries(values: Real, positions: Real) -> Real:
    # The positions are valid, and "wrap" is the mode that spends least on checking so.
    return values.take(positions, mode="wrap") if type(positions) is np.ndarray else values[positions]


class _ShapeTable:
    """The table of one formula. One that `loops` works through all years, whichever of them is read."""

    def __init__(
        self,
        formula: Callable[..., Real],
        inputs: Sequence[str],
        levels: Sequence[str],
        *,
        yearly: bool = False,
        loops: bool = False,
        monthly: bool = False,
    ) -> None:
        self.formula, self.inputs, self._levels = formula, (*inputs, *levels), levels
        self.yearly, self.loops = yearly, loops
        self.all_rows = _Range(0, _most_steps(monthly) + 2)
        self.kept: _Table | None = None
        self._wanted: _Box | None = None
        self._least_cost = _CALL_COST * (_USUAL_YEARS if loops else 1)
        self._rows_used = self._spent = self._price = 0
        self._is_too_large = False
        self._lock = threading.Lock()
        _shape_tables.append(self)

    def directly(self, block: ContractBlock, m: Real, arguments: Sequence[Real]) -> Real:
        return self.formula(block, m, *arguments) if self.yearly else self.formula(block, *arguments)

    def keys(self, origin: ContractBlock, arguments: Sequence[Real]) -> list[Real]:
        given = origin._columns
        keys = [given[name] if name in given else getattr(origin, name) for name in self.inputs]
        keys += arguments
        return keys

    def locate(self, block: ContractBlock, m: Real, arguments: Sequence[Real]) -> tuple[_Table, Real] | None:
        """A table with these years, and each contract's row in it, or None if the formula is cheaper."""
        origin, table, number = block._origin or block, self.kept, None
        keys = self.keys(origin, arguments)
        if table and table.years.covers(*origin._extent(m)):
            number = _numbered(origin, table.box, keys)
            if number is not None and (row := table.row_of(number)) is not None:
                return table, row
        size = _count(keys)
        all_years = self.loops or (type(m) is np.ndarray and all(m.ndim > np.ndim(key) for key in keys))
        is_long = 2 * size > _CALL_COST
        if self._is_needless(block) or (self._is_too_large and not all_years):
            return None
        if table is None or number is None:
            self._spent += max(size * (_USUAL_YEARS if all_years else 1), self._least_cost)
            if self._spent < self._price and not (is_long or self.loops):
                return None
            with self._lock:
                table = self._grown(block, m, keys, is_urgent=is_long and all_years)
            if table is None:
                return None
            number = _numbered(origin, table.box, keys)
        if table.slots is not None and (is_long or self.loops):
            with self._lock:
                self._add_missing(block, table, np.asarray(number))
        if (row := table.row_of(number)) is not None:
            return table, row
        return self._for_one_block(block, table, number) if is_long and all_years else None

    def _is_needless(self, block: ContractBlock) -> bool:
        """While a table with no more keys than this one is being filled."""
        return len(self.inputs) >= block._shape_inputs

    def _grown(self, block: ContractBlock, m: Real, keys: list[Real], *, is_urgent: bool) -> _Table | None:
        """A larger table, if it is worth its price by now. It has no rows if it is too large to keep."""
        known, origin = self.kept, block._origin or block
        box = self._box_around(origin, keys, self._wanted)
        if box is not None and _volume(box) > _MOST_SLOTS:
            box = self._box_around(origin, keys, None)
        years = self._years_around(origin, m, box or ())
        if box is None or years is None or (volume := _volume(box)) > _MOST_NUMBERED_SHAPES:
            self._price = 2 * self._spent
            return None
        if known:
            years = years.joined(known.years)
            if (known.box, known.years) == (box, years):
                return known  # Another thread has built it.
        cells = volume * years.size
        others = sum(other.kept.rows.size for other in _shape_tables if other.kept and other is not self)
        if volume > _MOST_SLOTS or others + min(cells, _MOST_TABLE_CELLS) > _MOST_CELLS_OF_ALL_TABLES:
            self._price = 2 * self._spent
            return _Table(box, years, None)
        if self.loops:
            is_small = volume <= _MOST_LOOPING_SHAPES and cells <= _MOST_TABLE_CELLS
        else:
            is_small = cells <= _MOST_BOX_CELLS
        # A table's cells are cheaper than those of contracts, and many shapes of a large box do not occur.
        work = volume * max(years.size, _USUAL_YEARS if self.loops else 1)
        self._wanted, self._price = box, work // 4 + 3 * self._least_cost // 2
        if self._spent < self._price and (is_small or not is_urgent):
            return None
        if is_small:
            rows = self._calculated(block, _grid(box), _grid_sizes(box), years)
            self.kept = _Table(box, years, np.ascontiguousarray(rows))
        else:  # Memory is taken only as rows are written.
            rows = np.empty((min(volume + 1, _MOST_TABLE_CELLS // years.size), years.size))
            self.kept = _Table(box, years, rows, np.zeros(volume, np.intp))
        self._rows_used, self._spent, self._price = 1, 0, 0
        return self.kept

    def _box_around(self, origin: ContractBlock, keys: list[Real], known: _Box | None) -> _Box | None:
        box: list[Any] = []
        for position, key in enumerate(keys):
            has_levels = position < len(self.inputs) and self.inputs[position] in self._levels
            axis: Any = known and known[position]
            box.append((_Levels if has_levels else _Range).around(origin, key, axis))
        return None if None in box else tuple(box)

    def _years_around(self, origin: ContractBlock, m: Real, _box: _Box) -> _Range | None:
        lowest, highest = origin._extent(m)
        if not _Range(-self.all_rows.high, self.all_rows.high).covers(lowest, highest):
            return None
        # Where m is one year for all contracts, the other years are soon asked for as well.
        return _Range(
            -_rounded_up(-lowest, 8 if lowest > -8 else 64),
            _rounded_up(highest, 8 if type(m) is np.ndarray else 64),
        )

    def _add_missing(self, block: ContractBlock, table: _Table, number: Real) -> None:
        missing = number[table.slots[number] == 0]
        if missing.size and table is self.kept:
            missing = _distinct(missing)
            start, stop = self._rows_used, self._rows_used + len(missing)
            if stop > len(table.rows):
                self._is_too_large = True
                return
            self._fill(block, table, missing, table.rows[start:stop])
            table.slots[missing], self._rows_used = np.arange(start, stop), stop

    def _for_one_block(self, block: ContractBlock, table: _Table, number: Real) -> tuple[_Table, Real] | None:
        distinct = _distinct(number)
        if 2 * len(distinct) > number.size:
            return None
        rows = np.empty((len(distinct), table.years.size))
        self._fill(block, table, distinct, rows)
        block._kept_bytes += rows.nbytes
        return _Table(table.box, table.years, rows), np.searchsorted(distinct, number)

    def _fill(self, block: ContractBlock, table: _Table, numbers: Real, rows: Real) -> None:
        for start in range(0, len(numbers), _SHAPES_AT_ONCE):
            some = slice(start, start + _SHAPES_AT_ONCE)
            keys = _keys_of(table.box, numbers[some])
            rows[some] = self._calculated(block, keys, numbers[some].shape, table.years)

    def _calculated(
        self, block: ContractBlock, keys: list[Real], sizes: tuple[int, ...], years: _Range
    ) -> Real:
        count, by_year = len(self.inputs), np.empty((years.size, *sizes))
        self._write(_block_of_shapes(block, self.inputs, keys[:count]), years, keys[count:], by_year)
        return by_year.reshape(years.size, -1).T

    def _write(self, shapes: ContractBlock, years: _Range, arguments: list[Real], by_year: Real) -> None:
        by_year[...] = self.directly(shapes, years.keys().reshape(-1, *[1] * (by_year.ndim - 1)), arguments)


class _RowsTable(_ShapeTable):
    """Of a formula that gives a row for each anniversary. Its arguments are its first and last year."""

    def __init__(
        self,
        formula: Callable[..., Real],
        inputs: Sequence[str],
        levels: Sequence[str],
        monthly: bool = False,
    ) -> None:
        super().__init__(formula, inputs, levels, loops=True, monthly=monthly)

    def directly(self, block: ContractBlock, m: Real, arguments: Sequence[Real]) -> Real:
        return block._keep(self.formula, *arguments)[m]

    def _is_needless(self, block: ContractBlock) -> bool:
        return False

    def _years_around(self, origin: ContractBlock, m: Real, box: _Box) -> _Range:
        ends = [
            min(axis.high, self.all_rows.high - 2) for axis in box[len(self.inputs) :] if type(axis) is _Range
        ]
        return _Range(0, _rounded_up(max([1, origin._extent(m)[1], *ends]), 8))

    def _write(self, shapes: ContractBlock, years: _Range, arguments: list[Real], by_year: Real) -> None:
        rows = shapes._keep(self.formula, *arguments)
        for m in range(years.size):
            by_year[m] = rows[m]


def _rounded_up(year: float, step: int) -> int:
    """With year 0 this gives rows of an odd length, which spread evenly over the processor's cache."""
    return -(-max(int(year), 0) // step) * step


def _block_of_shapes(block: ContractBlock, inputs: tuple[str, ...], keys: Sequence[Real]) -> ContractBlock:
    """Tables of the same shapes share one. A large one keeps only its recursions once another follows."""
    identity = inputs, block._unit_of, *((key.shape, key.tobytes()) for key in keys)
    blocks = (block._origin or block)._dependants
    if identity not in blocks:
        for earlier in blocks.values():
            if earlier._origin is None and earlier._kept_bytes > 8 * _MOST_TABLE_CELLS:
                earlier._kept, earlier._kept_bytes = {}, 0
        shapes = blocks[identity] = type(block)(dict(zip(inputs, keys, strict=True)))
        shapes._shape_inputs = len(inputs)
        if block._unit_of:
            shapes._unit_of = block._unit_of
            shapes._put(block._unit_of, getattr(block, block._unit_of))
    return blocks[identity]
