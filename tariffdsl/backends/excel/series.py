"""A series input: a column to type into, with a check beside each entry."""

from decimal import Decimal
from typing import Any

import numpy as np

from tariffdsl.analysis.intervals import ANY, entries_of
from tariffdsl.backends.excel.blocks import Block, Book, Role
from tariffdsl.backends.excel.folding import fold
from tariffdsl.model import units
from tariffdsl.model.build import all_of, const, op, sub
from tariffdsl.model.months import most_steps
from tariffdsl.model.nodes import ONE, Lookup, M, Node
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Input
from tariffdsl.model.walk import fresh

_UNITS = {"money": units.MONEY, "rate": units.RATE, "years": units.YEARS, "months": units.MONTHS}


def series_column(
    book: Book, item: Input, given: Any, limits: tuple[Node | None, Node | None]
) -> tuple[Block, Block]:
    """The column, and the rule for all of it. One number that is `given` stands for all years."""
    assert item.series is not None
    rows = most_steps(item.series.is_monthly) + 1
    numbers = np.array([] if given is None else given, float)
    numbers = numbers if numbers.ndim else np.full(rows + 1, numbers)
    entries = tuple(None if np.isnan(number) else Decimal(number) for number in numbers.tolist())
    first, last = const(item.series.first), const(item.series.first + max(rows, len(entries) - 1))
    column = book.add(item.name, Role.INPUT, [M], entries_of(item.key))
    column.body = Lookup(Table(item.name, item.name, "m", item.series.first, entries), M)
    column.unit, column.description = _UNITS.get(item.series.kind, units.NUMBER), item.description
    book.known.setdefault(column.key, ANY)

    entry, check = column.at(M), book.add(f"{item.name}.check", Role.RULE, [M])
    rules = [op(sign, entry, limit) for sign, limit in zip((">=", "<="), limits, strict=True) if limit]
    rules += [op("=", entry, op("truncate", entry))] * item.series.is_whole
    check.body = op("holds", op("or", op("blank", entry), all_of([op("defined", entry), *rules])))
    for block in (column, check):
        block.first, block.last, block.is_monthly = first, last, item.series.is_monthly

    # Formulas read the input itself to learn whether a series is given.
    row, k = book.add(f"{item.name}.row", Role.STEP, key=item.key), fresh("k")
    has_entries = fold(book, column, "max", k, first, last, op("defined", column.at(k)))
    row.body, row.description = (
        sub(has_entries, ONE),
        f"0 if {item.name} has an entry, and -1 for its default",
    )
    rule = book.add(f"{item.name}.is_valid", Role.RULE)
    are_valid = fold(book, column, "min", k, first, last, check.at(k))
    rule.body = op("holds", op("and", are_valid, ONE if item.series.has_default else has_entries))
    return column, rule
