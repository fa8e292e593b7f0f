"""The terms of one tariff's contracts in each of their years: as concluded, or as events have left them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from tariffdsl.io.events import reading_of
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.loading import output
from tariffdsl.workflows.closing.rolling import Figures, moment
from tariffdsl.workflows.history.chronicle import STORED
from tariffdsl.workflows.history.replay import Happenings, Replay
from tariffdsl.workflows.history.slices import Slices
from tariffdsl.workflows.history.valuing import HistoryTask
from tariffdsl.workflows.projection.cohorts import taken
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.results import Column, Task, evaluate, problems_of
from tariffdsl.workflows.valuation.times import BALANCE_YEAR, inputs_for

_Replayed: TypeAlias = tuple[Replay, Slices]


class Terms:
    """`now` and `end` are the contracts' ages at the extract's date and at the closing."""

    def __init__(self, loaded: Loaded, task: Task, now: Column, end: Column) -> None:
        self._loaded, self._task = loaded, task
        self._history: _Replayed | None = None
        self.problems: dict[int, str] = {}
        if isinstance(task, HistoryTask):
            self._task = replace(task, happenings=_not_yet_stored(task, now))
            self._history = self._replayed(moment(end)[0])
            self.problems = self._history[0].problems

    def _replayed(self, last: Column) -> _Replayed:
        assert isinstance(self._task, HistoryTask)
        wanted = [spec.name for spec in self._loaded.tariff.outputs if spec.name.startswith(output(""))]
        return self._task.replayed(wanted, last, with_ended=True)

    def read(
        self, names: Sequence[str], places: Column, anniversary: Column, share: Column, year: Column
    ) -> tuple[Figures, dict[int, str]]:
        """The sums over each contract's slices, and the problems by place."""
        if lacking := [name for name in names if not self._loaded.has_value(output(name))]:
            reason = f"{self._loaded.tariff.name} knows no {lacking[0]}; correct the movement"
            return {}, dict.fromkeys(places.tolist(), reason)
        if self._history is None:
            return self._summed(names, None, places, anniversary, share, year)
        known_from = self._history[0].known_from
        figures, problems = self._summed(names, self._history, places, anniversary, share, year)
        # A state that is stored for the next anniversary is, before its events, that of this year's end.
        is_next = (share == 1) & (anniversary + 1 == known_from[places])
        if is_next.any():
            eve = places[is_next], anniversary[is_next] + 1, 0 * share[is_next], year[is_next]
            stored, refused = self._summed(names, self._replayed(known_from - 1), *eve)
            problems |= refused
            for name, column in stored.items():
                figures[name][is_next] = column
        reason = "its stored state is that of a later anniversary than its movement or its extract"
        is_unknown = (anniversary < known_from[places]) & ~is_next
        return figures, dict.fromkeys(places[is_unknown].tolist(), reason) | problems

    def _summed(
        self,
        names: Sequence[str],
        history: _Replayed | None,
        places: Column,
        anniversary: Column,
        share: Column,
        year: Column,
    ) -> tuple[Figures, dict[int, str]]:
        row, began, inputs = self._in_force(history, places, anniversary)
        if not len(row):
            return {name: np.zeros(len(places)) for name in names}, {}
        rules = {BALANCE_YEAR: year[row]}
        inputs |= inputs_for(self._loaded, rules, None, anniversary[row] - began, share[row])
        found = evaluate(self._task.code, map(output, names), None, inputs)
        values = {name: np.nan_to_num(found.values[output(name)]) for name in names}
        if (state := x.cell(x.HELD, x.STATE)) in values:
            values[state] = values[state] * (began == 0)
        problems = {int(places[row[at]]): why for at, why in problems_of(found, len(row)).items()}
        return {name: np.bincount(row, column, len(places)) for name, column in values.items()}, problems

    def _in_force(
        self, history: _Replayed | None, places: Column, anniversary: Column
    ) -> tuple[Column, Any, dict[str, Any]]:
        """For each slice of the year after the anniversary: its row among the places, start and inputs."""
        if history is None:
            return np.arange(len(places)), 0, taken(self._task.inputs, places)
        replay, slices = history
        row_of = np.full(self._task.count, -1)
        row_of[places] = np.arange(len(places))
        row = row_of[slices.contract]
        holds = (row >= 0) & (slices.since <= anniversary[row]) & (anniversary[row] < slices.until)
        slices = slices.take(holds)
        return row[holds], slices.began, replay.module.inputs_of(slices)


def _not_yet_stored(task: HistoryTask, now: Column) -> Happenings:
    """A stored sum, the first figure of a stored state, holds the slices added by the extract's date."""
    events, known = task.happenings, task.history.events
    if STORED not in known or not known[STORED].parameters:
        return events
    sums = events.parameters.get(reading_of(known[STORED].parameters[0]), np.nan)
    is_stored = np.array([name == STORED for name in events.names])[events.name] & ~np.isnan(sums)
    adds = np.array([name in known and known[name].effect == "adds" for name in events.names])[events.name]
    stored_at = np.full(len(now), -1)
    stored_at[events.contract[is_stored]] = events.anniversary[is_stored]
    is_held = (events.anniversary <= stored_at[events.contract]) & (events.anniversary < now[events.contract])
    kept = ~(adds & is_held)
    columns = {name: getattr(events, name)[kept] for name in ("contract", "anniversary", "name", "line")}
    return replace(events, **columns, parameters={key: y[kept] for key, y in events.parameters.items()})
