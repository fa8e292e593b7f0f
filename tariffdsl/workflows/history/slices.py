"""The slices of some contracts, and the module that calculates them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.compiler.execution import Code
from tariffdsl.model.graph import reachable
from tariffdsl.model.history import BEGAN_AT, CHANGED_AT, CHARGED, PAID, Event, History
from tariffdsl.workflows.valuation.results import Column, evaluate

OPEN_END = 10_000


@dataclass(frozen=True)
class Slices:
    """A row is a slice from the contract's anniversary `since` until its next change.

    `held` has the module's inputs that events set. NaN stands for a value that still follows its formula.
    """

    contract: Column
    # The slices of a contract count from 0, in the order in which they began.
    serial: Column
    since: Column
    until: Column
    held: dict[str, Column]

    def __len__(self) -> int:
        return len(self.contract)

    @property
    def began(self) -> Column:
        return self.held[BEGAN_AT]

    def take(self, rows: Any) -> "Slices":
        held = {name: column[rows] for name, column in self.held.items()}
        return Slices(self.contract[rows], self.serial[rows], self.since[rows], self.until[rows], held)

    def holding(self, held: Mapping[str, Column]) -> "Slices":
        return replace(self, held={**self.held, **held})

    def in_order(self) -> "Slices":
        return self.take(np.lexsort((self.serial, self.contract)))


def joined(parts: Sequence[Slices]) -> Slices:
    plain = ([getattr(part, name) for part in parts] for name in ("contract", "serial", "since", "until"))
    contract, serial, since, until = map(np.concatenate, plain)
    held = {name: np.concatenate([part.held[name] for part in parts]) for name in parts[0].held}
    return Slices(contract, serial, since, until, held)


def needed_names(history: History, results: Iterable[str], events: Sequence[Event]) -> list[str]:
    """The held names that these results depend on, after any of these events."""

    def read_by(values: Iterable[str]) -> list[str]:
        return [name for value in values for name in history.reads.get(value, ()) if name in history.held]

    def behind(name: str) -> list[str]:
        return read_by([history.held[name].current, *(x for event in events for x in event.setting(name))])

    own = [name for name, held in history.held.items() if held.input_kind]
    solved = [x.unknown for event in events for x in event.equations if not x.is_optional]
    roots = [*own, *solved, *read_by([*results, *(x for event in events for x in event.essentials())])]
    return list(reachable(roots, behind))


class SliceModule:
    """`inputs` are the contracts' own. `problems` gathers the first reason of each contract that fails."""

    def __init__(
        self, code: Code, history: History, inputs: Mapping[str, Any], needed: Sequence[str]
    ) -> None:
        self.code, self.history, self.inputs, self.needed = code, history, inputs, needed
        self.problems: dict[int, str] = {}

    def as_concluded(self, contracts: Column) -> Slices:
        held, zero = self.history.held, np.zeros(len(contracts), np.int64)
        own = {name: held[name].current for name in self.needed if held[name].input_kind}
        first = Slices(contracts, zero, zero, zero + OPEN_END, unchanged(len(contracts)))
        found = self.values(own.values(), first)
        return first.holding(self.by_formula(len(contracts)) | {name: found[x] for name, x in own.items()})

    def by_formula(self, count: int) -> dict[str, Column]:
        """What a new slice holds of the values."""
        values = ((name, held) for name in self.needed if not (held := self.history.held[name]).input_kind)
        return {name: np.full(count, np.nan if held.flag else 0.0) for name, held in values}

    def inputs_of(self, slices: Slices) -> dict[str, Any]:
        inputs = {name: x[slices.contract] if np.ndim(x) else x for name, x in self.inputs.items()}
        for name, column in slices.held.items():
            held = self.history.held.get(name)
            if held and held.flag:
                inputs |= optional(name, held.flag, column)
            else:
                inputs[name] = _as_days(column) if held and held.input_kind == "date" else column
                # A slice that has failed goes on to the end of its event, and must not stop the others.
                if held and held.input_kind == "choice":
                    inputs[name] = np.nan_to_num(column)
        return inputs

    def values(
        self, names: Iterable[str], slices: Slices, further: Mapping[str, Column] | None = None
    ) -> dict[str, Column]:
        names = list(names)
        if not (names and len(slices)):
            return {name: np.zeros(len(slices)) for name in names}
        found = evaluate(self.code, names, None, {**self.inputs_of(slices), **(further or {})})
        for row, problem in found.problems.items():
            self.blame(slices.contract[row], problem.partition(" cannot be calculated: ")[2] or problem)
        return found.values

    def blame(self, contract: Any, reason: str) -> None:
        self.problems.setdefault(int(contract), reason)


def unchanged(count: int) -> dict[str, Column]:
    zeros = {name: np.zeros(count) for name in (PAID, CHARGED)}
    return {CHANGED_AT: np.full(count, -1), BEGAN_AT: np.zeros(count, np.int64), **zeros}


def optional(name: str, flag: str, column: Column) -> dict[str, Column]:
    is_given = ~np.isnan(column)
    return {name: np.where(is_given, column, 0), flag: is_given.astype(np.int64)}


def _as_days(yyyymmdd: Column) -> Column:
    years, rest = np.divmod(np.nan_to_num(yyyymmdd, nan=19700101).astype(np.int64), 10_000)
    months = (12 * (years - 1970) + rest // 100 - 1).astype("M8[M]")
    days: Column = months.astype("M8[D]") + (rest % 100 - 1).astype("m8[D]")
    return days
