"""Projects contracts, and sums them by group and time. This is all that a worker of a cluster does."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.series import LAST_POSSIBLE_YEAR
from tariffdsl.workflows.projection.cohorts import Cohorts, merge, taken
from tariffdsl.workflows.projection.durations import enter_by_family
from tariffdsl.workflows.projection.ledger import Ledger
from tariffdsl.workflows.projection.program import PHASE, SHARE, START, WAITING, YEARS, Program
from tariffdsl.workflows.valuation.results import Column, problems_of
from tariffdsl.workflows.valuation.standing import ENDED_BEFORE_VALUATION


@dataclass(frozen=True)
class Contracts:
    """Each has a `group`, numbered from 0. It is valued `share` of a year after the anniversary `start`."""

    program: Program
    inputs: Mapping[str, Any]
    group: Column
    start: Any = 0
    share: Column | None = None
    # Further inputs of the projection itself, such as a stress.
    scenario: Mapping[str, float] = field(default_factory=dict)
    # How many contracts each stands for.
    counts: Column | None = None


@dataclass(frozen=True)
class Sums:
    """Each column by group and time. `last` is each group's last time, or -1 if it has none."""

    columns: dict[str, Column]
    last: Column
    # The contracts that cannot be projected, by position. They are in no sum.
    problems: dict[int, str]
    # What was projected, for those who want it again in another scenario.
    cohorts: Cohorts | None = None


def project(contracts: Contracts) -> Sums:
    program, count = contracts.program, len(contracts.group)
    inputs = {**contracts.inputs, START: contracts.start}
    if SHARE in program.added_inputs and contracts.share is not None:
        inputs[SHARE] = contracts.share
    phase = 0 if contracts.share is None else np.sign(contracts.share)
    problems = dict(problems_of(program.evaluate(program.guards, {**inputs, PHASE: phase}), count))
    while len(problems) < count:
        usable = np.delete(np.arange(count), list(problems)) if problems else None
        share, group, counts = contracts.share, contracts.group, contracts.counts
        if usable is not None:
            share, counts = (None if x is None else x[usable] for x in (share, counts))
            group = group[usable]
        own = inputs if usable is None else taken(inputs, usable)
        cohorts, number = merge(program, own, share, group, counts)
        sums = summed(program, cohorts, contracts.scenario)
        if not sums.problems:
            return replace(sums, problems=problems, cohorts=cohorts)
        failed = {int(cohorts.number[row]): problem for row, problem in sums.problems.items()}
        for row in np.flatnonzero(np.isin(number, list(failed))).tolist():
            problems[row if usable is None else int(usable[row])] = failed[int(number[row])]
    return Sums({name: np.zeros((0, 0)) for name in program.columns}, np.zeros(0, np.intp), problems)


def summed(program: Program, cohorts: Cohorts, scenario: Mapping[str, float]) -> Sums:
    """`problems` are by cohort. If there are any, the sums are not to be used."""
    shared = {name: value for name, value in scenario.items() if name in program.added_inputs}
    inputs = {**cohorts.inputs, **shared}
    lengths = program.evaluate_rows([YEARS], inputs, len(cohorts.weight))
    years = np.nan_to_num(lengths.values[YEARS], nan=-1).clip(-1, LAST_POSSIBLE_YEAR + 1).astype(np.int16)
    has_ended = years < (inputs[PHASE] > 0)
    rows = np.flatnonzero(~has_ended)
    ledger = Ledger(program, inputs, cohorts.weight, cohorts.group, years, rows)
    if program.is_memoryless and len(rows) and np.ptp(inputs[START]):
        # One that has not begun cannot follow another's path.
        is_new = np.broadcast_to(inputs.get(WAITING, 0), len(years))[rows] > 0
        rows = np.concatenate([enter_by_family(ledger, rows[~is_new]), rows[is_new]])
    for portion in ledger.portions(years[rows]):
        ledger.enter(rows[portion])
    ended = dict.fromkeys(np.flatnonzero(has_ended).tolist(), ENDED_BEFORE_VALUATION)
    problems = ended | ledger.problems | lengths.problems
    return Sums(ledger.columns, ledger.last, problems)
