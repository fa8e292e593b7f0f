"""Projects the portfolio of a job, from its tariffs to the sums by year."""

import datetime
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note, tell_all
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.io.scenarios.reading import SCENARIO
from tariffdsl.workflows.history.chronicle import has_history
from tariffdsl.workflows.projection.compiling import compile_projection, projection_origin
from tariffdsl.workflows.projection.portfolio import Plan, Projection, as_loaded
from tariffdsl.workflows.projection.program import YEARS, Program
from tariffdsl.workflows.projection.request import Request
from tariffdsl.workflows.scenarios.projecting import ProjectionInScenarios
from tariffdsl.workflows.valuation.job import Job
from tariffdsl.workflows.valuation.loading import Loaded
from tariffdsl.workflows.valuation.mix import Mix, read_mix
from tariffdsl.workflows.valuation.portfolio_walk import accounted, group_header, open_account, report_rejects
from tariffdsl.workflows.valuation.selection import select
from tariffdsl.workflows.valuation.times import is_dated, read_given
from tariffdsl.workflows.valuation.totals import Totals


def project_portfolio(job: Job, request: Request, by: Sequence[str]) -> tuple[pl.DataFrame, dict[str, str]]:
    """The sums, and the unit of each value."""
    if request.calendar and not isinstance(job.at, datetime.date):
        raise error(
            "--calendar needs the date at which the first year opens", "Add --at 2025-12-31 or the like."
        )
    projection = open_projection(job, request)
    program = projection.plan.programs[0]
    headers = list(dict.fromkeys(group_header(name, projection) for name in by))
    time = "year" if request.calendar else "m"
    if clash := next((header for header in headers if header in (time, *program.columns)), None):
        raise error(
            f"the result would have two columns '{clash}'", f"Rename the one in {projection.portfolio.path}."
        )
    if isinstance(projection, ProjectionInScenarios):
        if SCENARIO in (*headers, *program.columns):
            raise error(
                f"the result would have two columns '{SCENARIO}'", "Leave it out of --by and --values."
            )
        headers.append(SCENARIO)
    projection.plan, projection.takes_future = replace(projection.plan, headers=headers), True
    sums = totals(job, projection)
    if isinstance(projection, ProjectionInScenarios):
        sums = sums.with_columns(projection.scenarios.labels.gather(sums[SCENARIO].cast(pl.Int64)))
    if request.calendar and isinstance(job.at, datetime.date):
        sums = sums.filter(pl.col("m") > 0).with_columns(pl.col("m") + job.at.year).rename({"m": time})
    return sums, {SCENARIO: "label", **_units(projection.plan.programs), time: "label"}


def open_projection(job: Job, request: Request) -> Projection:
    if isinstance(job.at, int) and job.at < 0:
        raise error(f"--at {job.at} is before the contracts begin", "Anniversaries count from 0.")
    mix = read_mix(job)
    request = replace(request, is_dated=is_dated(job.at), is_mixed=len(mix.paths) > 1)
    programs, tariffs = _compiled(job, mix, replace(request, has_history=job.events is not None))
    given = read_given(job.assignments, tariffs, job.at, job.dialect.decimal, job.events is not None)
    projection = (Projection if job.scenarios is None else ProjectionInScenarios)(
        job.contracts, job.dialect, mix, tariffs, given, job.at, job.day_count, job.weight
    )
    if has_history(job, projection.portfolio, tariffs):
        programs, tariffs = _compiled(job, mix, replace(request, has_history=True))
        sources = (compiled_source(path, job.tables, job.settings).source for path in mix.paths)
        projection.follow_events(job, [replace(x, as_concluded=next(sources)) for x in tariffs])
    _units(programs)
    tell_all(message for program in programs for message in program.messages)
    projection.plan = Plan(programs)
    if job.events is not None and not all(program.follows_events for program in programs):
        subject = (
            "the test of financeability" if request.financing else "the projection of a tariff with states"
        )
        note(f"{subject} takes the events up to the valuation, and leaves out later ones")
    if isinstance(projection, ProjectionInScenarios):
        projection.take_scenarios(job)
    return projection


def _compiled(job: Job, mix: Mix, request: Request) -> tuple[list[Program], list[Loaded]]:
    programs = [compile_projection(path, job.tables, job.settings, request) for path in mix.paths]
    return programs, [
        as_loaded(program, projection_origin(path, job.tables, job.settings, request, program))
        for path, program in zip(mix.paths, programs, strict=True)
    ]


def _units(programs: Sequence[Program]) -> dict[str, str]:
    units = {}
    for name in programs[0].columns:
        found = {program.units[name] for program in programs if name in program.units}
        if not found:
            raise error(f"none of the tariffs has a value '{name}'", "Correct --values.")
        if len(found) > 1:
            raise error(f"'{name}' is money in some of the tariffs only", "Project the tariffs one by one.")
        units[name] = found.pop()
    return units


def totals(job: Job, projection: Projection) -> pl.DataFrame:
    """Goes through the file once. The columns are the headers, m and the values."""
    plan = projection.plan
    sums = Totals(plan.keys, plan.values)
    sums.add(plan.no_rows())
    future = 0
    with ExitStack() as drafts:
        account = open_account(job, drafts)
        for partition in accounted(job, projection, select(projection.tariffs, [YEARS]), account):
            sums.add(partition.rows)
            future += int(np.count_nonzero(partition.times.is_future))
    if future and projection.takes_future:
        note(f"{future:,} of the contracts begin after the valuation, and join the projection then")
    report_rejects(job, account)
    names = [*plan.headers, "m", *plan.programs[0].columns]
    columns = zip([*plan.keys, *plan.values], names, strict=True)
    return sums.frame().select(pl.col(column).alias(name) for column, name in columns)
