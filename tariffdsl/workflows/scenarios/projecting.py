"""Projects a portfolio in each scenario, which is one more group of its sums."""

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.workflows.projection.portfolio import Projection
from tariffdsl.workflows.scenarios.valuing import InScenarios
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.partitions import Part, Partition
from tariffdsl.workflows.valuation.selection import Selection

_ROWS_AT_ONCE = 100_000


class ProjectionInScenarios(InScenarios, Projection):
    """The last of its plan's headers stands for the scenario, by its position."""

    _starts_today = True

    def take_scenarios(self, job: Job) -> None:
        if job.rejects:
            message = "a contract that fails in one scenario cannot be taken out of the sums of the others"
            raise error(message, "Leave out --rejects. 'tariffdsl run' with it finds such contracts.")
        super().take_scenarios(job)

    def _contracts_at_once(self, selection: Selection) -> int:
        return max(1, _ROWS_AT_ONCE // len(self.scenarios))

    def _groups(self, partition: Partition, part: Part) -> list[pl.Series]:
        cells = [partition.batch.texts(header).gather(part.positions) for header in self.plan.headers[:-1]]
        return [*cells, pl.Series(np.arange(len(part.positions)) % len(self.scenarios)).cast(pl.String)]
