"""Calculates tasks on boxes, and subdivides those that their bounds do not settle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.verify.checks.outcomes import (
    BROKEN,
    EMPTY,
    LACKS_RATES,
    LEFT_OUT,
    RUNS_PAST_TABLE,
    Judge,
    Outcomes,
)
from tariffdsl.verify.checks.probes import Probes
from tariffdsl.verify.checks.questions import HOLDS
from tariffdsl.verify.checks.ranges import Contracts
from tariffdsl.verify.coverage.axes import is_single, subdivided
from tariffdsl.verify.coverage.calculating import Calculator
from tariffdsl.verify.coverage.enclosing import lower_end
from tariffdsl.verify.coverage.space import Space
from tariffdsl.verify.coverage.tasks import PASSES, Task
from tariffdsl.verify.coverage.work import Work

# A call on fewer boxes takes about as long as one on this many.
_SMALLEST_CALL = 500
_FIRST_BATCH, _LARGEST_BATCH = 8, 16_384
_PIECES_PER_BOX, _SPARE_PIECES = 500, 20_000
_TRIAL_BOXES, _SMALLEST_TRIED, _HOPELESS_SHARE = 32, 1000, 0.9
_SEED = 1994


@dataclass(frozen=True)
class Survey:
    """`is_open` marks the boxes that need subdividing, and `is_doubtful` those that this cannot settle."""

    outcomes: Outcomes
    is_open: Any
    is_doubtful: Any
    passes_somewhere: bool


@dataclass(frozen=True)
class Narrowing:
    """What came of subdividing: the pieces among which one fails, or how many boxes remain unsettled."""

    failing: Outcomes | None
    unsettled: int
    applies: bool
    work: float


class Surveyor:
    def __init__(
        self,
        tasks: Sequence[Task],
        analysis: Analysis,
        space: Space,
        judge: Judge,
        engine: str,
        planned: float,
    ) -> None:
        self._space, self._judge, self._work = space, judge, Work(analysis)
        probes = Probes(analysis.model)
        self._names = {task: [probes.add(x, task.question.span) for x in task.formulas] for task in tasks}
        self._calculator = Calculator(probes, engine, planned)

    def survey(self, tasks: Sequence[Task], boxes: Contracts, years: Any) -> list[Survey]:
        """`years` has the horizon of each box, shortest first."""
        asked = self._worth_asking(tasks, boxes)
        names = [name for task in tasks for name in asked[task]]
        numbers = self._work.numbers_kept([formula for task in tasks for formula in task.formulas], years)
        parts: dict[Task, list[Survey]] = {task: [] for task in tasks}
        for some, results in self._calculator.portions(names, self._inputs(boxes), boxes, numbers):
            for task in tasks:
                parts[task].append(self._read(task, some, *(results[name] for name in asked[task])))
        return [_joined(boxes, parts[task]) for task in tasks]

    def _inputs(self, boxes: Contracts) -> dict[str, Any]:
        return boxes.inputs() | {lower_end(key): boxes.lows[x.name] for key, x in self._space.axes.items()}

    def _worth_asking(self, tasks: Sequence[Task], boxes: Contracts) -> dict[Task, list[str]]:
        """Bounds that fail on most of a few trial boxes are left out, since each error is slow to report."""
        bounds = [name for task in tasks for name in self._names[task][1:]]
        failing: dict[str, int] = {}
        if bounds and boxes.size > _SMALLEST_TRIED:
            some = boxes[np.linspace(0, boxes.size - 1, _TRIAL_BOXES).astype(int)]
            ((_, results),) = self._calculator.portions(bounds, self._inputs(some), some, np.ones(some.size))
            failing = {name: len(problems) for name, (_, problems) in results.items()}
        return {
            task: [
                name for name in self._names[task] if failing.get(name, 0) < _TRIAL_BOXES * _HOPELESS_SHARE
            ]
            for task in tasks
        }

    def _read(
        self,
        task: Task,
        boxes: Contracts,
        corner: tuple[Any, dict[int, str]],
        settled: tuple[Any, Any] | None = None,
    ) -> Survey:
        outcomes = self._judge.outcomes(task.question, boxes, *corner)
        marks, is_open = outcomes.marks, np.zeros(boxes.size, dtype=bool)
        if task.settled:
            is_open = ~is_single(boxes, task.bent) & ~np.isin(marks, (EMPTY, RUNS_PAST_TABLE))
            is_open &= ~(settled[0] > 0) if settled else True
        # That the corner has no premium says nothing about the other contracts for which it stands.
        is_doubtful = (marks == LEFT_OUT) & (not self._sees_premium(task) or ~is_open & self._is_wide(boxes))
        # Nor does it if the corner has no year, or runs past a table, where that may change within the box.
        is_doubtful |= (marks == EMPTY) & self._space.has_moving_horizon(boxes)
        is_doubtful |= (marks == LACKS_RATES) | (marks == RUNS_PAST_TABLE) & ~is_single(boxes, task.bent)
        passes = (marks == HOLDS) | (settled is not None and settled[0] == PASSES)
        return Survey(outcomes, is_open & ~is_doubtful, is_doubtful, bool(passes.any()))

    def _sees_premium(self, task: Task) -> bool:
        return set(self._space.analysis.inputs_read(self._space.premium)) <= set(task.keys)

    def _is_wide(self, boxes: Contracts) -> Any:
        read = self._space.analysis.inputs_read(self._space.premium)
        return ~is_single(boxes, [axis for key, axis in self._space.axes.items() if key in read])

    def narrow(self, task: Task, boxes: Contracts, years: Any, allowed: float) -> Narrowing:
        """In growing batches, so that a task which would overrun its budget is given up early."""
        ends = {axis: axis.position(np.array(axis.ends(boxes))) for axis in task.bent}
        widths = {axis: float(np.ptp(both)) or 1.0 for axis, both in ends.items()}
        others = np.random.default_rng(_SEED).permutation(boxes.size - 1) + 1
        order, done, size, spent = np.concatenate([[0], others]), 0, _FIRST_BATCH, 0.0
        doubts, applies = 0, False
        while done < boxes.size:
            rows = np.sort(order[done : done + size])
            batch, each = boxes[rows], self._work.of(task.formulas, years[rows]) / len(rows)
            left = allowed - spent
            share = min(left, max(2 * left * len(rows) / (boxes.size - done), allowed / 20))
            pieces_left = min(share / each, _SPARE_PIECES + _PIECES_PER_BOX * len(rows))
            while batch.size:
                batch = subdivided(batch, widths, int(np.clip(math.ceil(_SMALLEST_CALL / batch.size), 3, 32)))
                if (pieces_left := pieces_left - max(batch.size, _SMALLEST_CALL)) < 0:
                    return Narrowing(None, boxes.size - done + doubts, applies, spent)
                spent += each * max(batch.size, _SMALLEST_CALL)
                (found,) = self.survey([task], batch, np.full(batch.size, years[rows].max()))
                if (found.outcomes.marks == BROKEN).any():
                    return Narrowing(found.outcomes, 0, True, spent)
                doubts = doubts or int(found.is_doubtful.any())
                applies |= found.passes_somewhere
                batch = batch[found.is_open]
            done, size = done + size, min(8 * size, _LARGEST_BATCH)
        return Narrowing(None, doubts, applies, spent)


def _joined(boxes: Contracts, parts: Sequence[Survey]) -> Survey:
    marks, gap = np.concatenate([x.outcomes.marks for x in parts]), max(x.outcomes.largest_gap for x in parts)
    is_open, is_doubtful = (
        np.concatenate([x.is_open for x in parts]),
        np.concatenate([x.is_doubtful for x in parts]),
    )
    return Survey(Outcomes(boxes, marks, gap), is_open, is_doubtful, any(x.passes_somewhere for x in parts))
