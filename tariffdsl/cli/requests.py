"""What a command is asked to calculate, and the tariffs for it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import error
from tariffdsl.cli.console import say
from tariffdsl.io.contracts.dialect import Dialect
from tariffdsl.io.contracts.duration import DayCount
from tariffdsl.workflows.valuation.loading import PAID_BENEFIT, Loaded, load
from tariffdsl.workflows.valuation.selection import Selection
from tariffdsl.workflows.valuation.times import At


@dataclass(frozen=True)
class Job:
    tariff: str
    assignments: Sequence[str]
    contracts: Path | None
    dialect: Dialect
    values: Sequence[str] | None
    at: At
    day_count: DayCount
    tables: Path | None
    settings: Sequence[str]
    rejects: Path | None = None
    csv_style: str | None = None
    scheduler: str | None = None
    partition_size: int | None = None


def load_for(job: Job, path: Path) -> Loaded:
    loaded = load(path, job.tables, job.settings, isinstance(job.at, datetime.date))
    for warning in loaded.compiled.warnings:
        say(warning)
    return loaded


def mention_paid_benefits(contracts: int, selection: Selection) -> None:
    if contracts and selection.yearly:
        say(
            f"note: {contracts:,} of the contracts were paid a benefit since their last anniversary; "
            f"deduct {PAID_BENEFIT} from their interpolated reserves and surrender values"
            + ("" if PAID_BENEFIT in selection.columns else ", and add it to --values to see it")
        )


def require_inputs(tariff: CompiledTariff, inputs: Mapping[str, Any]) -> None:
    if missing := [spec for spec in tariff.inputs if spec.name not in inputs and spec.default is None]:
        wanted = " ".join(f"{spec.name}={'|'.join(spec.choices or [spec.kind.upper()])}" for spec in missing)
        raise error(
            f"missing input: {', '.join(spec.name for spec in missing)}",
            f"Add {wanted}, or --contracts FILE.",
        )


def listed(option: str | None) -> list[str] | None:
    return None if option is None else [name.strip() for name in option.split(",")]
