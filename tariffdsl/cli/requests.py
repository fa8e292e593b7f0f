"""What a command is asked to calculate, and the tariffs for it."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tariffdsl.cli.console import say
from tariffdsl.portfolio.dialect import Dialect
from tariffdsl.portfolio.duration import DayCount
from tariffdsl.portfolio.loading import PAID_BENEFIT, Loaded, load
from tariffdsl.portfolio.selection import Selection
from tariffdsl.portfolio.times import At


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
    rejects: Path | None
    csv_style: str | None
    scheduler: str | None
    partition_size: int | None


def load_for(job: Job, path: Path) -> Loaded:
    loaded = load(path, job.tables, job.settings, isinstance(job.at, datetime.date))
    for warning in loaded.compiled.warnings:
        say(warning)
    return loaded


def mention_paid_benefits(contracts: int, selection: Selection) -> None:
    if contracts and selection.yearly:
        say(
            f"note: {contracts:,} of the contracts were paid a benefit since their last anniversary; "
            f"deduct {PAID_BENEFIT} from their interpolated reserves"
        )


def listed(option: str | None) -> list[str] | None:
    return None if option is None else [name.strip() for name in option.split(",")]
