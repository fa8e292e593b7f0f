"""Lets cohorts that differ only in their duration and amount share the projection of the youngest.

Where nothing goes on after a contract has left, the future of one that is d years older is that of the
younger one from time d on, divided by its chance of getting there. The first time is calculated apart,
since it lacks the claims of the year before.
"""

import numpy as np

from tariffdsl.portfolio.results import Column
from tariffdsl.projection.cohorts import numbered, taken
from tariffdsl.projection.ledger import Ledger, zero_after_end
from tariffdsl.projection.program import IN_FORCE, PHASE, SHARE, START

# A family is projected at its lowest and its highest amount, so a smaller one gains nothing.
_SMALLEST_FAMILY = 4


def enter_by_family(ledger: Ledger, rows: Column) -> Column:
    """Enters those of the cohorts that gain by it, and returns the others."""
    program, inputs = ledger.program, taken(ledger.inputs, rows)
    amount = program.amounts[0] if len(program.amounts) == 1 else ""
    if not np.ndim(inputs.get(amount, 0)) or np.ma.is_masked(inputs[amount]):
        amount = ""
    # The share of the year counts at the first time only.
    ignored = (START, SHARE, amount, *program.unread)
    keys = [x for name, x in inputs.items() if np.ndim(x) and name not in ignored]
    sizes = np.asarray(inputs[amount], np.float64) if amount else np.ones(len(rows))
    family, member = numbered([np.sign(sizes), *keys], len(rows))
    # Each family is led by its youngest cohort, which is the one with the most years.
    years, longest = ledger.years[rows], np.zeros(len(member), ledger.years.dtype)
    low, high = sizes[member], sizes[member]
    for extreme, bound, values in (
        (np.maximum, longest, years),
        (np.minimum, low, sizes),
        (np.maximum, high, sizes),
    ):
        extreme.at(bound, family, values)
    lag = longest[family] - years
    member[family[lag == 0]] = np.flatnonzero(lag == 0)
    large = np.flatnonzero(np.bincount(family) >= _SMALLEST_FAMILY)
    is_left = np.ones(len(rows), bool)
    for portion in ledger.portions(rows[member[large]]):
        chosen, place = large[portion], np.full(len(member), -1)
        place[chosen] = np.arange(len(chosen))
        leaders = taken(inputs, np.tile(member[chosen], 2 if amount else 1))
        if amount:
            leaders[amount] = np.concatenate([low[chosen], high[chosen]])
        found = program.evaluate([*program.columns.values(), IN_FORCE], leaders, None)
        paths = {name: zero_after_end(values) for name, values in found.values.items()}
        # A leader with a problem has no values, so its family is left to report that for itself.
        reached = paths[IN_FORCE].reshape(-1, len(chosen), paths[IN_FORCE].shape[1]).min(axis=0)
        own = np.flatnonzero(place[family] >= 0)
        own = own[lag[own] < reached.shape[1]]
        own = own[reached[place[family[own]], lag[own]] > 0]
        is_left[own], leader = False, place[family[own]]
        weight = ledger.weight[rows[own]] / reached[leader, lag[own]]
        spread = (high - low)[family[own]]
        upper = (sizes[own] - low[family[own]]) / np.where(spread > 0, spread, 1)
        for offset, share in ((0, 1 - upper), (len(chosen), upper))[: 2 if amount else 1]:
            _enter_later_times(ledger, paths, rows[own], leader + offset, lag[own], weight * share)
    for time in (0, 1):
        if len(first := rows[~is_left & (_times_apart(ledger, rows) > time)]):
            ledger.enter(first, time)
    left: Column = rows[is_left]
    return left


def _times_apart(ledger: Ledger, rows: Column) -> Column:
    """Seen from the next anniversary, time 1 lacks the year's claims too."""
    return np.where(np.broadcast_to(ledger.inputs[PHASE], ledger.weight.shape)[rows] == 2, 2, 1)


def _enter_later_times(
    ledger: Ledger, paths: dict[str, Column], rows: Column, leader: Column, lag: Column, weight: Column
) -> None:
    kind = (2 * lag + _times_apart(ledger, rows) - 1).astype(np.int16)
    order = np.argsort(kind, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1) if len(order) else ():
        later, first_time = int(lag[alike[0]]), int(kind[alike[0]] % 2 + 1)
        for name, value in ledger.program.columns.items():
            values = paths[value][leader[alike], later + first_time :]
            ledger.add(name, values, weight[alike], ledger.group[rows[alike]], first_time)
