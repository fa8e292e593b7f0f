"""Lets cohorts that differ only in their duration and amount, a family, share one projection.

Where nothing goes on after a contract has left, the future of one that is d years older than the family's
leader is the leader's from time d on, divided by the leader's chance of getting there. The first time is
calculated apart, since it lacks the claims of the year before.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tariffdsl.workflows.projection.cohorts import numbered, taken
from tariffdsl.workflows.projection.ledger import Ledger, zero_after_end
from tariffdsl.workflows.projection.program import IN_FORCE, PHASE, SHARE, START
from tariffdsl.workflows.valuation.results import Column

# A leader has more years than its cohorts, so a smaller family gains nothing.
_SMALLEST_FAMILY = 3
# With more groups, a product of matrices for each takes longer than adding up the cohorts.
_FEW_GROUPS = 8


class _Followers(NamedTuple):
    """Cohorts, each with its leader's row among the paths and the years by which it is ahead."""

    rows: Column
    leader: Column
    lag: Column
    weight: Column


def enter_by_family(ledger: Ledger, rows: Column) -> Column:
    """Enters those of the cohorts that gain by it, and returns the others."""
    phases = np.broadcast_to(ledger.inputs[PHASE], ledger.weight.shape)[rows]
    is_left = np.ones(len(ledger.weight), bool)
    for phase in range(3):
        # Seen from the next anniversary, time 1 lacks the year's claims too.
        own, times_apart = rows[phases == phase], 2 if phase == 2 else 1
        for followers in _Families(ledger, own).entered(times_apart) if len(own) else ():
            is_left[followers] = False
        for time in range(times_apart if not is_left[own].all() else 0):
            ledger.enter(own[~is_left[own]], time)
    left: Column = rows[is_left[rows]]
    return left


class _Families:
    def __init__(self, ledger: Ledger, rows: Column) -> None:
        program = ledger.program
        self._ledger, self._rows, self._inputs = ledger, rows, taken(ledger.inputs, rows)
        amount = program.amounts[0] if len(program.amounts) == 1 else ""
        sizes = self._inputs.get(amount, 0)
        self._amount = amount if np.ndim(sizes) and not np.ma.is_masked(sizes) else ""
        self._sizes = np.asarray(sizes, np.float64) if self._amount else np.ones(len(rows))
        # The share of the year counts at the first time only.
        ignored = (START, SHARE, self._amount, *program.unread)
        keys = [x for name, x in self._inputs.items() if np.ndim(x) and name not in ignored]
        self._family, self._member = numbered([np.sign(self._sizes), *keys], len(rows))
        self._start = self._inputs[START].min()
        self._lag = (self._inputs[START] - self._start).astype(np.intp)

    def entered(self, first_time: int) -> Iterator[Column]:
        """Enters the times from this one on, and yields the cohorts for which it has done so."""
        ledger, program = self._ledger, self._ledger.program
        large = np.flatnonzero(np.bincount(self._family) >= _SMALLEST_FAMILY)
        years = (ledger.years[self._rows] + self._lag)[self._member[large]]
        amounts = self._leading_amounts()
        for portion in ledger.portions(years):
            chosen = large[portion]
            paths = self._paths(chosen, amounts)
            # A leader with a problem has no values, so its family is left to report that for itself.
            reached = np.minimum.reduce([path[IN_FORCE] for path in paths])
            place = np.full(len(self._member), -1)
            place[chosen] = np.arange(len(chosen))
            own = np.flatnonzero((place[self._family] >= 0) & (self._lag < reached.shape[1]))
            chance = reached[place[self._family[own]], self._lag[own]]
            own, chance = own[chance > 0], chance[chance > 0]
            rows, family = self._rows[own], self._family[own]
            followers = _Followers(rows, place[family], self._lag[own], ledger.weight[rows] / chance)
            for name, value in program.columns.items():
                shares = self._shares(name, self._sizes[own], [amount[family] for amount in amounts])
                for path, share in zip(paths, shares, strict=True):
                    weighted = followers._replace(weight=followers.weight * share)
                    _add_shifted(ledger, name, path[value], weighted, first_time)
            yield rows

    def _leading_amounts(self) -> list[Column]:
        """One amount for each family if the columns scale with it, else the two ends of a line."""
        typical = self._sizes[self._member]
        if not self._amount or self._ledger.program.degrees:
            return [typical]
        low, high = typical.copy(), typical.copy()
        np.minimum.at(low, self._family, self._sizes)
        np.maximum.at(high, self._family, self._sizes)
        return [low, high]

    def _shares(self, column: str, sizes: Column, amounts: list[Column]) -> list[Any]:
        """How much of each leader makes up a cohort of this size."""
        if len(amounts) == 2:
            spread = amounts[1] - amounts[0]
            upper = (sizes - amounts[0]) / np.where(spread > 0, spread, 1)
            return [1 - upper, upper]
        if self._amount and self._ledger.program.degrees[column]:
            return [sizes / np.where(amounts[0] == 0, 1, amounts[0])]
        return [1]

    def _paths(self, families: Column, amounts: list[Column]) -> list[dict[str, Column]]:
        program, paths = self._ledger.program, []
        leaders = {**taken(self._inputs, self._member[families]), START: self._start}
        for amount in amounts:
            inputs = {**leaders, self._amount: amount[families]} if self._amount else leaders
            found = program.evaluate_rows([*program.columns.values(), IN_FORCE], inputs, len(families))
            paths.append({name: zero_after_end(values) for name, values in found.values.items()})
        width = min(path[IN_FORCE].shape[1] for path in paths)
        return [{name: values[:, :width] for name, values in path.items()} for path in paths]


def _add_shifted(ledger: Ledger, name: str, paths: Column, followers: _Followers, first_time: int) -> None:
    """Adds each follower's path from its lag on."""
    count, width = paths.shape
    rows, leader, lag, weight = followers
    groups, total = ledger.group[rows], ledger.columns[name]
    if len(total) > _FEW_GROUPS:
        for later in np.unique(lag).tolist():
            alike = np.flatnonzero(lag == later)
            ledger.add(
                name, paths[leader[alike], later + first_time :], weight[alike], groups[alike], first_time
            )
        return
    for group in range(len(total)):
        own = groups == group if len(total) > 1 else slice(None)
        weights = np.bincount((leader * width + lag)[own], weight[own], count * width).reshape(count, width)
        by_lag = np.einsum("il,it->lt", weights, paths)
        for time in range(first_time, min(width, total.shape[1])):
            total[group, time] += by_lag.trace(time)
