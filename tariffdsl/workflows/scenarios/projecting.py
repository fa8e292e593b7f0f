"""Projects a portfolio in each scenario, which is one more group of its sums."""

import numpy as np
import polars as pl

from tariffdsl.workflows.projection.portfolio import Projection
from tariffdsl.workflows.scenarios.valuing import InScenarios
from tariffdsl.workflows.valuation.partitions import Part, Partition


class ProjectionInScenarios(InScenarios, Projection):
    """The last of its plan's headers stands for the scenario, by its position."""

    def _groups(self, partition: Partition, part: Part) -> list[pl.Series]:
        cells = [partition.batch.texts(header).gather(part.positions) for header in self.plan.headers[:-1]]
        return [*cells, pl.Series(np.arange(len(part.positions)) % len(self.scenarios)).cast(pl.String)]
