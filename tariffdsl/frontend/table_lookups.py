"""Reads select tables, grids and tables with gaps by look-ups in plain columns."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import product

from tariffdsl.io.tables.figures import Figures
from tariffdsl.io.tables.select import SelectTable
from tariffdsl.model import build
from tariffdsl.model.build import add, between, const, op, require, sub
from tariffdsl.model.nodes import ONE, ZERO, Fail, Lookup, Node
from tariffdsl.model.table import NOT_IN_TABLE, Table


def select_lookup(table: SelectTable, entry_age: Node, year: Node, age: Node) -> Node:
    beyond = Fail(f"year {{}} {NOT_IN_TABLE} {table.title}, which has no ultimate rates; add them", year)
    return build.cases(
        [op("=", year, const(number)) for number in range(1, len(table.years) + 1)],
        [Lookup(rates, entry_age) for rates in table.years],
        Lookup(table.ultimate, age) if table.ultimate else beyond,
    )


def _ranges(figures: Figures) -> list[range]:
    return [range(keys[0], keys[-1] + 1) for keys in map(figures.keys, range(len(figures.axes)))]


def grid_size(figures: Figures) -> int:
    return math.prod(map(len, _ranges(figures)))


def grid_lookup(figures: Figures, keys: list[Node]) -> Node:
    """The values stand in one column, with the last key running fastest."""
    ranges = _ranges(figures)
    row: Node = ZERO
    for key, span in zip(keys, ranges, strict=True):
        row = add(build.scaled(const(len(span)), row), sub(key, const(span[0])))
    cells = tuple(map(figures.values.get, product(*ranges)))
    value: Node = Lookup(Table(figures.name, figures.title, "row", 0, cells, figures.unit), row)
    first, *others = (axis.name for axis in figures.axes)
    if None in cells:
        marks = tuple(Decimal(cell is not None) for cell in cells)
        is_listed = Lookup(Table(f"{figures.name} listed", f"{figures.title}, listed", "row", 0, marks), row)
        gap = f"{first} {{}} {NOT_IN_TABLE} {figures.title} for this {' and '.join(others)}"
        value = require(value, op("=", is_listed, ONE), f"{gap}; keep the contract inside the table", keys[0])
    for axis, key, span in zip(figures.axes, keys, ranges, strict=True):
        outside = (
            f"{axis.name} {{}} {NOT_IN_TABLE} {figures.title}, which runs from {span[0]} to {span[-1]}; "
            "keep the contract inside the table"
        )
        value = require(value, between(key, const(span[0]), const(span[-1])), outside, key)
    return value


def neighbours(table: Table, key: Node) -> list[Node]:
    """The last listed key up to `key` with its value, and the next one with its value.

    After the last row comes its own value again, one more step of the same length on.
    """
    rows = [(at, value) for at, value in enumerate(table.values, table.first) if value is not None]
    step = table.last - rows[-2][0] if len(rows) > 1 else 1
    rows.append((table.last + step, rows[-1][1]))
    listed = [at for at, _ in rows]
    before = [bisect_right(listed, at) - 1 for at in range(table.first, table.last + 1)]
    outside = (
        f"{table.key_name} {{}} {NOT_IN_TABLE} {table.title}, which runs from {table.first} to {table.last}; "
        "keep the key inside the table"
    )
    row = require(op("floor", key), between(key, const(table.first), const(table.last)), outside, key)

    def column(which: str, values: Iterable[int | Decimal]) -> Node:
        name, title = f"{table.name} {which}", f"{table.title}, {which}"
        return Lookup(replace(table, name=name, title=title, values=tuple(map(Decimal, values))), row)

    return [
        column(f"{what} {side}", (rows[at + shift][part] for at in before))
        for shift, side in enumerate(("before", "after"))
        for part, what in enumerate(("key", "value"))
    ]
