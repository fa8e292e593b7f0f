"""Keeps a portfolio's cohorts on disk, to project them again in other scenarios."""

import pickle
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from tariffdsl.diagnostics import error
from tariffdsl.portfolio.results import Column
from tariffdsl.projection.cohorts import Cohorts
from tariffdsl.projection.program import Program
from tariffdsl.projection.summing import summed


class Spool:
    def __init__(self, file: BinaryIO) -> None:
        """The file must be a temporary one that nobody else can write to."""
        self._file = file
        self._programs: list[Program] = []

    def keep(self, program: Program, cohorts: Cohorts) -> None:
        self._programs.append(program)
        pickle.dump(cohorts, self._file)

    def totals(self, scenario: Mapping[str, float], times: int) -> dict[str, Column]:
        """Each column over all groups, at the first `times` times."""
        totals = {name: np.zeros(times) for program in self._programs for name in program.columns}
        self._file.seek(0)
        for program in self._programs:
            sums = summed(program, pickle.load(self._file), scenario)
            if sums.problems:
                changes = ", ".join(
                    f"{name.removeprefix('projection_')} = {x:g}" for name, x in scenario.items()
                )
                reason = next(iter(sums.problems.values()))
                raise error(f"with {changes}, {reason}", "Make the tariff calculable for this change.")
            for name, column in sums.columns.items():
                totals[name][: column.shape[1]] += column.sum(axis=0)[:times]
        return totals
