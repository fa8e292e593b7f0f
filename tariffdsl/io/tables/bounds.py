"""Keys that bound a range, such as "bis 40", "ab 5" or "6+"."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import dropwhile, pairwise

from tariffdsl.base.diagnostics import error
from tariffdsl.base.limits import MAX_GRID_VALUES
from tariffdsl.io.tables.keys import FIRST_CALENDAR_YEAR, Key, heads_upper_bounds

Values = dict[tuple[int, ...], Decimal]


def is_open(keys: Sequence[Key], name: str, place: str) -> bool:
    """For an axis's keys in order. In a scale, each open key holds until the next."""
    rest = list(dropwhile(lambda key: not key.is_open, keys))
    if not all(key.is_open for key in rest):
        raise error(
            f"{place}: {name} {rest[0].number} stands for all later ones, but {rest[-1].number} follows",
            "Read one part of the table at a time, or correct the key.",
        )
    return bool(rest)


def spread_over_bounds(
    listed: Values, written: Sequence[Sequence[Key]], names: Sequence[str], place: str
) -> Values:
    """Gives a bound's value to each key that it stands for. `written` are each axis's keys in order."""
    values = dict(listed)
    for axis, (keys, name) in enumerate(zip(written, names, strict=True)):
        ranges = dict(_ranges(keys, heads_upper_bounds(name))) | _year_bands(keys, place)
        if sum(len(ranges.get(position[axis], ())) for position in values) > MAX_GRID_VALUES:
            raise error(
                f"the groups of {place} cover more than {MAX_GRID_VALUES:,} keys",
                "Count in larger units, such as thousands.",
            )
        for position, value in list(values.items()) if ranges else ():
            for number in ranges.get(position[axis], ()):
                values[*position[:axis], number, *position[axis + 1 :]] = value
    return values


def _year_bands(keys: Sequence[Key], place: str) -> dict[int, range]:
    """Unlike a rate for five ages, the value for a band of birth years is that of each year."""
    years = [key for key in keys if key.number >= FIRST_CALENDAR_YEAR]
    for key, following in pairwise(years):
        if key.span and following.number <= key.last:
            raise error(f"{place}: the year {following.number} is in two rows", "Correct one of them.")
    return {key.number: range(key.number, key.last + 1) for key in years if key.span}


def _ranges(keys: Sequence[Key], are_upper_bounds: bool) -> Iterator[tuple[int, range]]:
    for key, following in pairwise(keys):
        between = range(key.last + 1, following.number)
        if key.is_open:
            yield key.number, between
        elif following.is_upper_bound or are_upper_bounds:
            yield following.number, between
