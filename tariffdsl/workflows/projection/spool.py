"""Keeps a portfolio's cohorts, to project them again in other scenarios."""

import pickle
from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np

from tariffdsl.base.diagnostics import error
from tariffdsl.workflows.projection.cohorts import Cohorts, joined
from tariffdsl.workflows.projection.program import Program
from tariffdsl.workflows.projection.summing import summed
from tariffdsl.workflows.valuation.results import Column

# Up to this many cohorts of a tariff stay in memory, where those of later partitions can join them.
_MOST_HELD = 500_000


class Spool:
    def __init__(self, file: BinaryIO) -> None:
        """The file must be a temporary one that nobody else can write to."""
        self._file = file
        self._written: list[Program] = []
        self._held: dict[str, tuple[Program, Cohorts]] = {}

    def keep(self, program: Program, cohorts: Cohorts) -> None:
        if earlier := self._held.pop(program.code.source, None):
            cohorts = joined(program, earlier[1], cohorts)
        if len(cohorts.weight) <= _MOST_HELD:
            self._held[program.code.source] = program, cohorts
        else:
            self._written.append(program)
            pickle.dump(cohorts, self._file)

    def totals(self, scenario: Mapping[str, float], times: int) -> dict[str, Column]:
        """Each column over all groups, at the first `times` times."""
        totals: dict[str, Column] = {}
        for program, cohorts in self._kept():
            sums = summed(program, cohorts, scenario)
            if sums.problems:
                changes = ", ".join(
                    f"{name.removeprefix('projection_')} = {x:g}" for name, x in scenario.items()
                )
                reason = next(iter(sums.problems.values()))
                raise error(f"with {changes}, {reason}", "Make the tariff calculable for this change.")
            for name, column in sums.columns.items():
                totals.setdefault(name, np.zeros(times))[: column.shape[1]] += column.sum(axis=0)[:times]
        return totals

    def _kept(self) -> Iterator[tuple[Program, Cohorts]]:
        self._file.seek(0)
        for program in self._written:
            yield program, pickle.load(self._file)
        yield from self._held.values()
