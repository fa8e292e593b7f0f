"""Applies one event to many contracts at once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tariffdsl.model import history as h
from tariffdsl.workflows.history.slices import SliceModule, Slices, joined, unchanged
from tariffdsl.workflows.history.solving import solved
from tariffdsl.workflows.valuation.results import Column

# What the values before and after an event may differ by: a share of the largest, and an amount.
_RELATIVE_GAP, _ABSOLUTE_GAP = 1e-8, 1e-4
NOT_CONSERVED = "it does not conserve value"


@dataclass(frozen=True)
class Outcome:
    live: Slices
    # The rows that the event has ended.
    ended: Slices
    # The contracts that have the event again a year later.
    again: Column
    # Those of which it has changed or added a slice.
    changed: Column


class Acting:
    """`slices` are all those of the contracts concerned, in order. `at` and `given` have a cell for each."""

    def __init__(
        self, module: SliceModule, event: h.Event, slices: Slices, at: Column, given: Mapping[str, Column]
    ) -> None:
        self._module, self._event, self._slices, self._at = module, event, slices, at
        self._held, self._given = module.history.held, {**given, h.EVENT_AT: at - slices.began}

    def outcome(self) -> Outcome:
        event, slices = self._event, self._slices
        everyone, first = np.arange(len(slices)), _firsts(slices.contract)
        sizes = np.diff([*first, len(slices)])
        horizon = self._before([h.HORIZON], first)[h.HORIZON]
        for contract in slices.contract[first[self._at[first] > horizon]]:
            self._module.blame(contract, "the contract has ended")
        terms = self._before(event.totals.values(), everyone)
        for name, value in event.totals.items():
            self._given[name] = np.repeat(np.add.reduceat(np.nan_to_num(terms[value]), first), sizes)
        self._before([event.is_possible], first)
        again = (
            first[self._before([event.repeats], first)[event.repeats] == 1] if event.repeats else first[:0]
        )
        rows = np.flatnonzero(self._before([event.selects], everyone)[event.selects] == 1)
        if event.effect == "adds":
            rows = rows[_firsts(slices.contract[rows])]
        self._before([event.is_possible], np.setdiff1d(rows, first, assume_unique=True))
        rows = rows[~np.isin(slices.contract[rows], list(self._module.problems))]
        if not len(rows):
            return Outcome(slices, slices.take(rows), slices.contract[again], rows)
        new, ended = self._acted_on(rows), rows[:0] if event.effect == "adds" else rows
        if event.effect == "adds":
            new = replace(new, serial=np.repeat(slices.serial[first + sizes - 1] + 1, sizes)[rows])
        live = joined([slices.take(np.delete(everyone, ended)), new])
        before = replace(slices.take(ended), until=self._at[ended])
        return Outcome(live, before, slices.contract[again], new.contract)

    def _before(self, values: Iterable[str], rows: Column, **further: Column) -> dict[str, Column]:
        given = {name: column[rows] for name, column in self._given.items()}
        return self._module.values(values, self._slices.take(rows), given | further)

    def _acted_on(self, rows: Column) -> Slices:
        module, event, is_new = self._module, self._event, self._event.effect == "adds"
        # Where slices merge, the first of them goes on, with the amounts of all.
        leading = _firsts(self._slices.contract[rows]) if event.effect == "merges" else np.arange(len(rows))
        kept = (name for name in module.needed if not (is_new or self._held[name].input_kind))
        setting = {name: self._held[name].current for name in kept}
        setting |= {name: value for name, value in event.becomes.items() if name in module.needed}
        equations = [x for x in event.equations if x.unknown in module.needed]
        wanted = [*setting.values(), *(value for x in equations for value in (x.goal, x.applies))]
        old = self._before([*wanted, *([] if is_new else [h.VALUE])], rows)

        def summed(column: Column) -> Column:
            return np.add.reduceat(column, leading)

        held = {
            name: summed(old[value]) if self._is_account(name) else old[value][leading]
            for name, value in setting.items()
        }
        new, given = self._begun(rows[leading], held)
        for x in equations:
            goal, applies = summed(old[x.goal]), old[x.applies][leading] == 1
            new = new.holding({x.unknown: solved(module, x, new, given, goal, applies)})
        after = module.values([h.VALUE, *event.afters.values()], new, given)
        sizes = np.diff([*leading, len(rows)])
        late = {name: np.repeat(after[value], sizes) for name, value in event.afters.items()}
        amounts = self._before([event.was_possible, event.pays, event.charges], rows, **late)
        pays, charges = summed(amounts[event.pays]), summed(amounts[event.charges])
        if event.effect != "opens":
            self._test(
                new, np.zeros(len(new)) if is_new else summed(old[h.VALUE]), after[h.VALUE], pays, charges
            )
        before = self._slices.take(rows)
        is_same_day = (before.since == self._at[rows]) & (not is_new)
        totals = {
            name: amount + summed(np.where(is_same_day, before.held[name], 0))
            for name, amount in ((h.PAID, pays), (h.CHARGED, charges))
        }
        return new.holding(totals | self._forgotten(before.take(leading), new, rows[leading]))

    def _is_account(self, name: str) -> bool:
        return self._held[name].is_carried and self._held[name].is_money

    def _begun(self, rows: Column, held: dict[str, Column]) -> tuple[Slices, dict[str, Column]]:
        """The slices just after the event, and the event's inputs for them."""
        at, given = self._at[rows], {name: column[rows] for name, column in self._given.items()}
        own = {h.CHANGED_AT: given[h.EVENT_AT]}
        if self._event.effect == "adds":
            own = self._module.by_formula(len(rows)) | unchanged(len(rows)) | {h.BEGAN_AT: at}
            given[h.EVENT_AT] = np.zeros(len(rows), np.int64)
        return replace(self._slices.take(rows), since=at).holding(own | held), given

    def _test(self, new: Slices, before: Column, after: Column, pays: Column, charges: Column) -> None:
        largest = np.maximum.reduce([abs(x) for x in (before, after, pays, charges)])
        gap = before - after - pays - charges
        for row in np.flatnonzero(abs(gap) > _RELATIVE_GAP * largest + _ABSOLUTE_GAP):
            self._module.blame(
                new.contract[row],
                f"{NOT_CONSERVED}: contract_value is {before[row]:,.2f} before "
                f"and {after[row]:,.2f} after, "
                f"with {pays[row]:,.2f} paid and {charges[row]:,.2f} kept",
            )

    def _forgotten(self, old: Slices, new: Slices, rows: Column) -> dict[str, Column]:
        """The carried values that are not known any more."""
        event, carried = self._event, [name for name in self._module.needed if self._held[name].is_carried]
        is_unknown = {
            name: np.full(len(new), bool(event.setting(self._held[name].origin))) for name in carried
        }
        if event.effect == "opens" and carried:
            # If the terms differ from those at issue, so does the past. Only what is stored is known.
            terms = [name for name in event.becomes if name in new.held and name not in carried]
            current = self._before((self._held[name].current for name in terms), rows)
            gaps = [~np.isclose(current[self._held[x].current], new.held[x], 1e-9, 0.005) for x in terms]
            differs = np.logical_or.reduce([np.zeros(len(old), bool), *gaps])
            for name in carried:
                read = {x for value in event.setting(name) for x in self._module.history.reads[value]}
                flags = [
                    self._given[x.flag][rows] == 1 for x in event.parameters if x.flag and x.input in read
                ]
                is_unknown[name] |= differs & ~np.logical_or.reduce([np.zeros(len(old), bool), *flags])
        return {name: np.where(is_unknown[name], h.UNKNOWN_VALUE, new.held[name]) for name in carried}


def _firsts(contract: Column) -> Column:
    """The position of each contract's first row."""
    return np.flatnonzero(np.diff(contract, prepend=-1))
