"""What a command is asked to calculate, and the tariffs for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import error
from tariffdsl.base.notes import note, tell_all
from tariffdsl.compiler.engines import Engine, choose_code
from tariffdsl.compiler.execution import Code
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.duration import DayCount
from tariffdsl.io.results.destination import Destination
from tariffdsl.workflows.valuation.loading import PAID_BENEFIT, Loaded, load
from tariffdsl.workflows.valuation.selection import Selection
from tariffdsl.workflows.valuation.times import At, is_dated

# A path, or a pandas or Polars frame.
Contracts: TypeAlias = Any


@dataclass(frozen=True)
class Job:
    """`assignments` and `settings` are written as on the command line. Without contracts, there is one."""

    tariff: str
    assignments: Sequence[str] = ()
    contracts: Contracts = None
    events: Contracts = None
    dialect: Dialect = field(default_factory=Dialect)
    values: Sequence[str] | None = None
    at: At = None
    day_count: DayCount = "months"
    # The column that says how many contracts each row stands for.
    weight: str | None = None
    tables: Path | None = None
    settings: Sequence[str] = ()
    rejects: Destination | None = None
    scheduler: str | None = None
    partition_size: int | None = None
    engine: Engine = "auto"
    # A path or a frame, like the contracts.
    scenarios: Contracts = None
    # Then a column that is named like a value holds the figures to compare, and is never an input.
    compares_values: bool = False
    # For a mixed portfolio from Python: each code, which may be empty, and its tariff.
    listed_tariffs: Sequence[tuple[str, str]] = ()


def load_for(job: Job, path: Path) -> Loaded:
    loaded = load(path, job.tables, job.settings, is_dated(job.at), job.at is not None)
    tell_all(loaded.compiled.warnings)
    return loaded if job.compares_values else loaded.reading_fund_values()


def code_for(job: Job, loaded: Loaded, contracts: int, passes: int = 1) -> Code:
    is_remote = job.scheduler is not None
    return choose_code(loaded.compiled.source, loaded.origin, job.engine, contracts, passes, is_remote)


def mention_paid_benefits(contracts: int, selection: Selection) -> None:
    if contracts and selection.yearly:
        note(
            f"{contracts:,} of the contracts were paid a benefit since their last anniversary; "
            f"deduct {PAID_BENEFIT} from their interpolated reserves"
            + ("" if PAID_BENEFIT in selection.columns else ", and add it to --values to see it")
        )


def require_inputs(tariff: CompiledTariff, inputs: Mapping[str, Any]) -> None:
    if missing := [spec for spec in tariff.inputs if spec.name not in inputs and spec.default is None]:
        wanted = " ".join(f"{spec.name}={'|'.join(spec.choices or [spec.kind.upper()])}" for spec in missing)
        raise error(
            f"missing input: {', '.join(spec.name for spec in missing)}",
            f"Add {wanted}, or --contracts FILE.",
        )
