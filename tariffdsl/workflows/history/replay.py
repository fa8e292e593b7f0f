"""Goes through the events of many contracts: first the first of each, then the second, and so on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.base.spelling import suggestion
from tariffdsl.compiler.execution import Code
from tariffdsl.io.contracts.duration import months_later
from tariffdsl.io.events import Reading, reading_of
from tariffdsl.model.history import EVENT_DAY, Event, History
from tariffdsl.workflows.history.acting import Acting
from tariffdsl.workflows.history.slices import OPEN_END, SliceModule, Slices, joined, needed_names, optional
from tariffdsl.workflows.valuation.results import Column

IMPOSSIBLE = " is impossible: "


@dataclass(frozen=True)
class Happenings:
    """The events of a task's contracts, by contract and then in the order in which they act."""

    contract: Column
    anniversary: Column
    # The position among `names`.
    name: Column
    # In the file at `place`, or 0 for one that the contract's own row gives.
    line: Column
    parameters: dict[Reading, Column]
    names: tuple[str, ...]
    place: str
    # For each contract: its start or NaT, and whether it is a further row of a policy.
    start: Column
    is_further_row: Column


def described(name: str, anniversary: Any, place: str, line: Any) -> str:
    when = f" at m = {anniversary}" if anniversary >= 0 else ""
    return f"the event {name or 'without a name'}{when}" + (f" ({place}, line {line})" if line else "")


class Replay:
    """Events after a contract's `last` anniversary are left out. Only what `results` need is held."""

    def __init__(
        self,
        code: Code,
        history: History,
        inputs: Mapping[str, Any],
        events: Happenings,
        results: Iterable[str],
        last: Column,
    ) -> None:
        self._events, self._last = events, last
        self._known = [history.events.get(name) for name in events.names]
        used = [event for number in np.unique(events.name) if (event := self._known[number])]
        self.module = SliceModule(code, history, inputs, needed_names(history, results, used))
        self.problems: dict[int, str] = {}
        # The anniversary before which nothing is known of a contract.
        self.known_from = np.zeros(len(last), np.int64)
        # For each event, whether it has found a slice to act on.
        self.has_acted = np.zeros(len(events.contract), bool)
        # For each contract, the event that repeats and its next anniversary.
        self._repeating, self._again_at = np.full(len(last), -1), np.full(len(last), OPEN_END)

    def slices(self, contracts: Column, with_ended: bool) -> Slices:
        """Those after the last event and, if asked for, all earlier stretches of them."""
        events, everyone = self._events, np.arange(len(self._last))
        live = self.module.as_concluded(contracts)
        self.problems |= self.module.problems
        following, end = (np.searchsorted(events.contract, everyone, side) for side in ("left", "right"))
        anniversaries, done = np.append(events.anniversary, OPEN_END), list[Slices]()
        opens = np.array([bool(event and event.effect == "opens") for event in self._known] + [False])
        # What is stored at the very time of the valuation is no event that is still to come.
        due_at = anniversaries - np.append(opens[events.name], False)
        while True:
            is_listed = (following < end) & (anniversaries[following] <= self._again_at)
            is_due = np.where(is_listed, due_at[following], self._again_at) <= self._last
            is_due[list(self.problems)] = False
            at = np.where(is_listed, anniversaries[following], self._again_at)
            row = np.where(is_listed, following, self._repeating)
            done.append(live.take(~is_due[live.contract]))
            if not len(live := live.take(is_due[live.contract])):
                break
            following = following + (is_listed & is_due)
            live, ended = self._round(live, row, at)
            done += [part.take(part.since < part.until) for part in ended] if with_ended else []
        found = joined(done)
        found = replace(found, since=np.maximum(found.since, self.known_from[found.contract]))
        return found.take(~np.isin(found.contract, list(self.problems)) & (found.since < found.until))

    def _round(self, live: Slices, row: Column, at: Column) -> tuple[Slices, list[Slices]]:
        """`row` and `at` give each contract's next event."""
        events, parts, ended = self._events, [live.take(slice(0))], []
        names = events.name[row[live.contract]]
        for number in np.unique(names):
            slices, self.module.problems = live.take(names == number), {}
            if event := self._known[number]:
                given = self._given(event, slices, row, at)
                outcome = Acting(self.module, event, slices, at[slices.contract], given).outcome()
                parts.append(outcome.live)
                ended.append(outcome.ended)
                self.has_acted[row[outcome.changed]] = True
                self._remember(event, slices, outcome.again, row, at)
            else:
                known = self.module.history.events
                remedy = suggestion(events.names[number], known, f"It has: {', '.join(known)}.")
                self.module.problems = dict.fromkeys(
                    slices.contract.tolist(), f"the tariff has none. {remedy}"
                )
            for contract, reason in self.module.problems.items():
                subject = described(
                    events.names[number], at[contract], events.place, events.line[row[contract]]
                )
                self.problems[contract] = f"{subject}{IMPOSSIBLE}{reason}"
        return joined(parts).in_order(), ended

    def _given(self, event: Event, slices: Slices, row: Column, at: Column) -> dict[str, Column]:
        start = self._events.start[slices.contract]
        given = {EVENT_DAY: _as_figures(months_later(start, 12 * at[slices.contract]))}
        for parameter in event.parameters:
            listed = self._events.parameters.get(reading_of(parameter))
            column = np.full(len(slices), np.nan) if listed is None else listed[row[slices.contract]]
            if parameter.flag:
                given |= optional(parameter.input, parameter.flag, column)
                continue
            given[parameter.input] = np.nan_to_num(column)
            for contract in slices.contract[np.isnan(column)]:
                self.module.blame(contract, f"it needs a value in the column {parameter.name}")
        return given

    def _remember(self, event: Event, slices: Slices, again: Column, row: Column, at: Column) -> None:
        if event.repeats:  # It takes the place of one that is running.
            self._again_at[slices.contract] = OPEN_END
            self._repeating[again], self._again_at[again] = row[again], at[again] + 1
        if event.effect == "opens":
            self.known_from[slices.contract] = at[slices.contract]
            for contract in slices.contract[slices.serial > 0]:
                self.module.blame(contract, "it cannot follow a new slice; give only the events after it")


def _as_figures(days: Column) -> Column:
    """As yyyymmdd, and 0 for NaT."""
    months = days.astype("M8[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    figures = (years + 1970) * 10_000 + (month + 1) * 100 + (days - months).astype(np.int64) + 1
    return np.where(np.isnat(days), 0, figures)
