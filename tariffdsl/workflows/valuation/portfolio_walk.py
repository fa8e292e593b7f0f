"""Goes through a portfolio and accounts for every row: what run, project and reconcile share."""

from collections.abc import Iterator
from contextlib import ExitStack

from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import inform, note, tell
from tariffdsl.base.progress import progress
from tariffdsl.base.spelling import suggestion
from tariffdsl.io.results.destination import open_rows
from tariffdsl.workflows.history.chronicle import has_history
from tariffdsl.workflows.history.loading import load_history
from tariffdsl.workflows.scenarios.valuing import InScenarios
from tariffdsl.workflows.valuation.accounting import Account
from tariffdsl.workflows.valuation.job import Job, load_for
from tariffdsl.workflows.valuation.mix import TARIFF_NAMES, read_mix
from tariffdsl.workflows.valuation.partitions import Partition, Valuation
from tariffdsl.workflows.valuation.selection import Selection, remarks
from tariffdsl.workflows.valuation.times import read_given


def open_valuation(job: Job) -> Valuation:
    mix = read_mix(job)
    tariffs = [load_for(job, path) for path in mix.paths]
    given = read_given(job.assignments, tariffs, job.at, job.dialect.decimal, job.events is not None)
    kind = Valuation if job.scenarios is None else InScenarios
    valuation = kind(job.contracts, job.dialect, mix, tariffs, given, job.at, job.day_count, job.weight)
    if has_history(job, valuation.portfolio, tariffs):
        valuation.follow_events(job, [load_history(x, job.tables, job.settings) for x in tariffs])
    if isinstance(valuation, InScenarios):
        valuation.take_scenarios(job)
    return valuation


def group_header(name: str, valuation: Valuation) -> str:
    """The column that --by NAME stands for."""
    portfolio = valuation.portfolio
    of_inputs = (
        columns.get(spec.name)
        for loaded, columns in zip(valuation.tariffs, valuation.columns, strict=True)
        for spec in loaded.tariff.inputs
        if name in spec.names
    )
    header = portfolio.column_named([name]) or next(filter(None, of_inputs), None)
    header = header or (valuation.tariff_header if name == "tariff" else None)
    if header is None:
        remedy = suggestion(name, portfolio.headers, f"The columns are: {', '.join(portfolio.headers)}")
        raise error(f"--by {name} is not a column of {portfolio.path}", remedy)
    return header


def open_account(job: Job, drafts: ExitStack, must_be_in_force: bool = False) -> Account:
    rejects = drafts.enter_context(open_rows(job.rejects, {})) if job.rejects else None
    return Account(rejects, must_be_in_force)


def accounted(job: Job, valuation: Valuation, selection: Selection, account: Account) -> Iterator[Partition]:
    """After a bad row that has nowhere to go, the rest is only counted, and the end is an error."""
    portfolio, codes = valuation.portfolio, set[str]()
    unread = None if valuation.tariff_header else portfolio.column_named(TARIFF_NAMES)
    _ = valuation.columns  # A missing column is refused before an engine is built.
    valuation.choose_engines(job, selection)
    with progress(portfolio.expected_rows) as advance:
        for partition in valuation.partitions(selection, job.scheduler, job.partition_size):
            account.add(partition.batch, partition.problems)
            advance(account.read)
            if unread and len(codes) < 2:
                codes.update(partition.batch.texts(unread).unique().head(2))
            if not account.is_failing:
                yield partition
    notes = [*portfolio.notes, *valuation.clock.notes, *remarks(valuation.tariffs, selection, job.at)]
    notes += valuation.chronicle.close(job.rejects is not None) if valuation.chronicle else []
    if len(codes) > 1 and unread not in valuation.columns[0].values():
        notes.append(f"the column '{unread}' names several tariffs, but all are calculated as {job.tariff}")
    if repeated := account.repeated_ids():
        notes.append(f"{repeated:,} of the rows repeat the id of an earlier one")
    for text in (*notes, *account.notes()):
        note(text)
    account.close()
    if account.read and not (account.calculated or job.rejects):
        raise error(f"no contract of {portfolio.path} is in force at {job.at}", "Check the file and --at.")


def report_rejects(job: Job, account: Account) -> None:
    if job.rejects:
        apart = "".join(f"{n:,} {name.replace('_', ' ')}, " for name, n in account.not_in_force.items() if n)
        counts = (
            f"{account.read:,} rows: {account.calculated:,} calculated, {apart}{account.rejected:,} rejected"
        )
        (tell if account.rejected else inform)(f"{counts} to {job.rejects.path}")
