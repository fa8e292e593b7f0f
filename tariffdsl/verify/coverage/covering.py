"""The driver: shares a budget of work among the questions, and says for each how far it got."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.verify.checks.admission import Standing
from tariffdsl.verify.checks.findings import Verdict, count_of
from tariffdsl.verify.checks.outcomes import BROKEN, RUNS_PAST_TABLE, CombinedOutcomes, Judge, Outcomes
from tariffdsl.verify.checks.questions import Question
from tariffdsl.verify.checks.ranges import Contracts
from tariffdsl.verify.checks.sampling import usualness
from tariffdsl.verify.coverage.axes import Axis, cut
from tariffdsl.verify.coverage.space import Space
from tariffdsl.verify.coverage.surveying import Survey, Surveyor
from tariffdsl.verify.coverage.tasks import Task, beyond_reach, conditions, how_covered, tasks_for
from tariffdsl.verify.coverage.work import OPERATIONS_PER_UNIT, Work

# The share of the budget that goes to samples for the tasks that do not fit into it.
_FOR_SAMPLES = 0.1
_MOST_BOXES = 5_000_000
# On NumPy, a round's calls take as long as so many contracts do. That matters for a few long, monthly ones.
_CONTRACTS_PER_CALL = 2000
_SEED = 1994


@dataclass(frozen=True)
class Coverage:
    """Unless something is `left_out`, the outcomes stand for all admitted contracts, as `method` says."""

    outcomes: Outcomes
    method: str
    conditions: str
    left_out: tuple[str, ...]
    # It applies somewhere inside a box, whatever it does at the corners.
    applies_inside: bool

    @property
    def is_exact(self) -> bool:
        """Whether it knows all contracts that fail."""
        return isinstance(self.outcomes, CombinedOutcomes) and self.outcomes.is_exact


@dataclass(frozen=True)
class FoundInside(Outcomes):
    def failures(self, chosen: Any) -> str:
        return "fails inside a range, where the search stopped at the first find"


@dataclass(frozen=True)
class _Round:
    """Tasks that are calculated together, on some of the space's boxes. Each stands for `weights` of them."""

    tasks: Sequence[Task]
    cuts: dict[Axis, tuple[float, ...]]
    rows: Any
    weights: Any
    left_out: tuple[str, ...] = ()


class Covering:
    def __init__(self, questions: Sequence[Question], space: Space, judge: Judge, budget: float) -> None:
        self._space, self._judge, self._left = space, judge, budget * OPERATIONS_PER_UNIT
        self._tasks, self._analysis = tasks_for(questions, space)
        self._work = Work(self._analysis)

    def cover(self, engine: str) -> list[Coverage | None]:
        """For each question. None if there is nothing to add to what the sample says."""
        rounds = self._within_budget(self._rounds())
        planned = sum(self._cost(x) * (1 + _CONTRACTS_PER_CALL / len(x.rows)) for x in rounds)
        surveyor = Surveyor(self._tasks, self._analysis, self._space, self._judge, engine, planned)
        surveyed = []
        for item in rounds:
            boxes, owners = self._boxes(item)
            surveys = surveyor.survey(item.tasks, boxes, self._space.years[item.rows[owners]])
            surveyed += [(task, found, item, owners) for task, found in zip(item.tasks, surveys, strict=True)]
        # What the easy ones leave of their share goes to the hard ones, and proved checks come last.
        surveyed.sort(key=lambda entry: (_is_proved(entry[0]), np.count_nonzero(entry[1].is_open)))
        found = {
            task: self._coverage(task, survey, item, owners, surveyor, len(surveyed) - at)
            for at, (task, survey, item, owners) in enumerate(surveyed)
        }
        return [found.get(task) for task in self._tasks]

    def _boxes(self, item: _Round) -> tuple[Contracts, Any]:
        """Without those that insure nothing, whose errors would only cost time."""
        boxes, owners = cut(self._space.boxes[item.rows], item.cuts)
        is_kept = np.ones(boxes.size, dtype=bool)
        for axis in (axis for axis in item.cuts if axis.spec.kind == "money"):
            rows = np.flatnonzero(boxes.columns[axis.name] == 0)
            is_kept[rows] &= self._judge.standings(boxes[rows]) != Standing.EMPTY
        return boxes[is_kept], owners[is_kept]

    def _rounds(self) -> list[_Round]:
        """Of the combinations that agree in all inputs that a task reads, one is enough."""
        space, groups = self._space, dict[Any, list[Task]]()
        varied = {name for name, column in space.boxes.columns.items() if np.ptp(column)}
        varied -= {axis.name for axis in space.axes.values()}
        for task in self._tasks:
            if task.settled and task.question.verdict is Verdict.REFUTED:
                continue  # The corners of its boxes would say less than the sample does.
            names = frozenset(varied.intersection(space.names(task.keys)))
            cuts = tuple(space.cuts(task.thresholds, task.keys, space.boxes).items())
            groups.setdefault((names, cuts, task.question.is_calculable and space.unpriced.any()), []).append(
                task
            )
        rounds = []
        for (names, cuts, with_unpriced), tasks in groups.items():
            rows = np.flatnonzero(with_unpriced | ~space.unpriced)
            firsts, owners = space.boxes[rows].distinct(names)
            order = np.argsort(firsts)
            if len(rows):
                rounds.append(_Round(tasks, dict(cuts), rows[firsts[order]], np.bincount(owners)[order]))
        return rounds

    def _cost(self, item: _Round) -> float:
        pieces = np.prod([len(steps) + 1.0 for steps in item.cuts.values()])
        formulas = [formula for task in item.tasks for formula in task.formulas]
        return float(self._work.of(formulas, self._space.years[item.rows]) * pieces)

    def _within_budget(self, rounds: list[_Round]) -> list[_Round]:
        """The cheapest tasks get all their combinations, and the others a sample."""
        for_samples, whole, too_large = self._left * _FOR_SAMPLES, [], []
        self._left -= for_samples
        for item in sorted(rounds, key=self._cost):
            tasks = list(item.tasks)
            if self._cost(item) > self._left:
                tasks.sort(key=lambda task: (_is_proved(task), self._cost(replace(item, tasks=[task]))))
            count = len(tasks) if len(item.rows) <= self._most_rows(item) else 0
            while count and self._cost(replace(item, tasks=tasks[:count])) > self._left:
                count -= 1
            if count:
                whole.append(replace(item, tasks=tasks[:count]))
                self._left -= self._cost(whole[-1])
            if tasks[count:]:
                too_large.append(replace(item, tasks=tasks[count:]))
        self._left += 0 if too_large else for_samples
        return [*whole, *(self._sampled(item, for_samples / len(too_large)) for item in too_large)]

    def _most_rows(self, item: _Round) -> float:
        return float(_MOST_BOXES / np.prod([len(steps) + 1.0 for steps in item.cuts.values()]))

    def _sampled(self, item: _Round, allowed: float) -> _Round:
        count = max(1, int(min(len(item.rows) * allowed / self._cost(item), self._most_rows(item))))
        if count >= len(item.rows):
            return item
        chances = usualness(self._space.ranges, self._space.boxes[item.rows])
        chosen = np.sort(np.argsort(np.random.default_rng(_SEED).exponential(1 / chances))[:count])
        left_out = count_of(int(item.weights.sum() - item.weights[chosen].sum()), "combination")
        why = f"{left_out} lie beyond the budget of work; the sample favours everyday business"
        return replace(item, rows=item.rows[chosen], weights=item.weights[chosen], left_out=(why,))

    def _coverage(
        self, task: Task, survey: Survey, item: _Round, owners: Any, surveyor: Surveyor, waiting: int
    ) -> Coverage:
        space, found = self._space, survey.outcomes
        names = set(space.names(task.keys)) - {axis.name for axis in task.bent}
        is_exact = task.settled is None and not item.left_out and space.is_complete
        outcomes: Outcomes = CombinedOutcomes(
            found.contracts, found.marks, found.largest_gap, names, owners, item.weights, is_exact
        )
        unsettled, applies = int(np.count_nonzero(survey.is_doubtful)), survey.passes_somewhere
        if survey.is_open.any() and not (found.marks == BROKEN).any():
            boxes, years = found.contracts[survey.is_open], space.years[item.rows[owners[survey.is_open]]]
            result = surveyor.narrow(task, boxes, years, self._left / (1 + (waiting > 1)))
            self._left -= result.work
            unsettled, applies = unsettled + result.unsettled, applies or result.applies
            if result.failing:
                outcomes = FoundInside(
                    result.failing.contracts, result.failing.marks, result.failing.largest_gap
                )
        left_out = [
            *item.left_out,
            *beyond_reach(task, space, found.contracts[found.marks != RUNS_PAST_TABLE]),
        ]
        if not space.is_complete:
            left_out = ["there are too many combinations to list; the sample favours everyday business"]
        elif unsettled:
            wide = " or ".join(axis.name for key, axis in space.axes.items() if key in task.keys)
            count = f"{unsettled:,} of {count_of(found.contracts.size, 'case')}"
            left_out.append(f"not every {wide or 'contract'} was settled in {count}")
        method = how_covered(task, space, bool(survey.is_open.any()))
        return Coverage(outcomes, method, conditions(task, space), tuple(left_out), applies)


def _is_proved(task: Task) -> bool:
    return task.question.verdict is Verdict.PROVED
