"""Reads a table with two keys by look-ups in tables with one.

The groups' values stand one after another in a single column. Group numbers can be far apart, so a perfect
hash finds a group's slot: one remainder picks a bucket, and a second, by the bucket's own size, a slot in it.
"""

from collections.abc import Iterable
from decimal import Decimal
from itertools import accumulate, count

from tariffdsl.io.tables.groups import LongTable
from tariffdsl.model.build import add, between, const, mul, op, require, sub
from tariffdsl.model.nodes import Lookup, Node
from tariffdsl.model.table import NOT_IN_TABLE, StatedUnit, Table


def long_lookup(table: LongTable, group: Node, key: Node) -> Node:
    def column(title: str, values: Iterable[int | Decimal], at: Node, unit: StatedUnit | None = None) -> Node:
        return Lookup(Table(title, title, "row", 0, tuple(map(Decimal, values)), unit), at)

    groups, index = table.groups, f"{table.group_name} index"
    # Round numbers would crowd into a few buckets if their count had a factor in common with 10.
    buckets: list[list[int]] = [[] for _ in range(len(groups) // 10 * 10 + 11)]
    for number in groups:
        buckets[number % len(buckets)].append(number)
    slots_by_bucket = [_slots(numbers, next(iter(groups))) for numbers in buckets]
    slots = [number for numbers in slots_by_bucket for number in numbers]
    sizes = [len(numbers) for numbers in slots_by_bucket]
    bucket = _remainder(group, const(len(buckets)))
    slot = add(
        column(f"{index} buckets", accumulate(sizes[:-1], initial=0), bucket),
        _remainder(group, column(f"{index} sizes", sizes, bucket)),
    )

    starts = dict(zip(groups, accumulate(map(len, groups.values()), initial=0), strict=False))
    first = column(f"{index} first", (min(groups[number]) for number in slots), slot)
    last = column(f"{index} last", (max(groups[number]) for number in slots), slot)
    shift = column(f"{index} shifts", (starts[number] - min(groups[number]) for number in slots), slot)
    value = column(
        table.title, (cell for rows in groups.values() for cell in rows.values()), add(shift, key), table.unit
    )

    absent = f"{{}} {NOT_IN_TABLE} {table.title}"
    no_row = f"{table.key_name} {absent} for this {table.group_name}; add the row"
    value = require(value, between(key, first, last), no_row, key)
    is_known = op("=", column(f"{index} numbers", slots, slot), group)
    return require(value, is_known, f"{table.group_name} {absent}; add its rows", group)


def _slots(numbers: list[int], filler: int) -> list[int]:
    """A free slot holds a number that belongs elsewhere, so it matches no group that gets there."""
    size = next(size for size in count(1) if len({number % size for number in numbers}) == len(numbers))
    taken = {number % size: number for number in numbers}
    return [taken.get(slot, filler) for slot in range(size)]


def _remainder(number: Node, divisor: Node) -> Node:
    return sub(number, mul(divisor, op("floor", op("/", number, divisor))))
