"""The running sums of a projection, by group and time."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tariffdsl.workflows.projection.cohorts import taken
from tariffdsl.workflows.projection.program import Program
from tariffdsl.workflows.valuation.results import Column

# How many figures, by cohort, time and column, are held at once.
_MOST_CELLS = 4_000_000


class Ledger:
    """`inputs`, `weight`, `group` and `years` have a row for each cohort. Only `running` ones are entered."""

    def __init__(
        self,
        program: Program,
        inputs: Mapping[str, Any],
        weight: Column,
        group: Column,
        years: Column,
        running: Column,
    ) -> None:
        self.program, self.inputs, self.weight, self.group, self.years = program, inputs, weight, group, years
        self.last = np.full(group.max() + 1, -1)
        np.maximum.at(self.last, group[running], years[running].astype(self.last.dtype))
        self.columns = {name: np.zeros((len(self.last), self.last.max() + 1)) for name in program.columns}
        self.problems: dict[int, str] = {}

    def portions(self, years: Column) -> Iterator[Column]:
        """Positions in `years`, by length, so that few cohorts are calculated for years that they lack."""
        order = np.argsort(years, kind="stable")
        step = _MOST_CELLS // ((int(years.max(initial=0)) + 2) * len(self.columns))
        return (order[first : first + step] for first in range(0, len(order), step))

    def enter(self, rows: Column, time: int | None = None) -> None:
        """Projects these cohorts, for all times or for one."""
        wanted = list(self.program.columns.values())
        found = self.program.evaluate_rows(wanted, taken(self.inputs, rows), len(rows), time)
        self.problems |= {int(rows[row]): problem for row, problem in found.problems.items()}
        for name, value in self.program.columns.items():
            values = found.values[value].reshape(len(rows), -1)
            self.add(name, zero_after_end(values), self.weight[rows], self.group[rows], time or 0)

    def add(self, name: str, values: Column, weight: Column, group: Column, first_time: int) -> None:
        total = self.columns[name][:, first_time : first_time + values.shape[1]]
        values, width = values[:, : total.shape[1]], total.shape[1]
        if len(total) == 1:
            total[0] += np.einsum("i,ij->j", weight, values)
            return
        groups, position = np.unique(group, return_inverse=True)
        cells = (position[:, None] * width + np.arange(width)).ravel()
        sums = np.bincount(cells, (values * weight[:, None]).ravel(), len(groups) * width)
        total[groups] += sums.reshape(len(groups), width)


def zero_after_end(values: Column) -> Column:
    """The module leaves the times after a cohort's last one empty."""
    values[np.isnan(values)] = 0
    return values
