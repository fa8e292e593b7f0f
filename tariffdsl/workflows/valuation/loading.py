"""A tariff as a run uses it: compiled, and at a date with the library balance_date laid over it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.compiler.cache import CompiledSource, compiled_source
from tariffdsl.compiler.execution import tariff_of

COMPLETED_YEARS, YEAR_SHARE, AT_YEAR_END = "completed_years", "year_share", "at_year_end"
UNEARNED_PREMIUM, PAID_BENEFIT = "unearned_premium", "paid_benefit"
_CHANGES = "lib/changes/original.tariff"
_INSTALMENTS = ("instalments", "benefit_instalments")


@dataclass(frozen=True)
class Loaded:
    path: Path
    compiled: CompiledSource
    tariff: CompiledTariff
    # Remarks that matter only if the value is asked for.
    notes: tuple[tuple[str, str], ...] = ()

    def has_value(self, name: str) -> bool:
        return any(name in spec.names for spec in self.tariff.outputs)

    def has_input(self, name: str) -> bool:
        return any(name in spec.names for spec in self.tariff.inputs)


def load(path: Path, tables: Path | None, settings: Sequence[str], at_a_date: bool = False) -> Loaded:
    compiled = compiled_source(path, tables, settings)
    plain = Loaded(path, compiled, tariff_of(compiled.source))
    if not at_a_date or plain.has_value(UNEARNED_PREMIUM):
        return plain
    missing = [name for name in _INSTALMENTS if not plain.has_value(name) and not plain.has_input(name)]
    is_changed = any(name == _CHANGES for name, _ in compiled.digests)
    try:
        dated, assumed = _dated(path, missing, is_changed, tables, settings)
    except TariffError as problem:
        note = f"{path.stem} has no {UNEARNED_PREMIUM}, since 'use balance_date' fails on it"
        return replace(plain, notes=((UNEARNED_PREMIUM, f"{note}: {problem.diagnostics[0].message}"),))
    tariff = tariff_of(dated.source)._replace(
        name=plain.tariff.name,
        description=plain.tariff.description,
        shown=(*plain.tariff.shown, UNEARNED_PREMIUM, PAID_BENEFIT),
    )
    note = f"{path.stem} defines no 'instalments', so {UNEARNED_PREMIUM} assumes one premium a year"
    notes = ((UNEARNED_PREMIUM, note),) if "instalments" in assumed else ()
    return Loaded(path, replace(dated, warnings=compiled.warnings), tariff, notes)


def _dated(
    path: Path, missing: Sequence[str], is_changed: bool, tables: Path | None, settings: Sequence[str]
) -> tuple[CompiledSource, Sequence[str]]:
    """The variant, and the missing names that it takes as 1. A changed contract has its original's."""

    def variant(assumed: Sequence[str]) -> tuple[CompiledSource, Sequence[str]]:
        lines = [f"{name} = 1" if name in assumed else f"{name} = original.{name}" for name in missing]
        return compiled_variant(path, "at_a_date", ["use balance_date", *lines], tables, settings), assumed

    if not is_changed:
        return variant(missing)
    try:
        return variant([])
    except TariffError as problem:
        messages = " ".join(found.message for found in problem.diagnostics)
        # If none is named, the change is that of a tariff used under a name, and there is no original here.
        return variant([name for name in missing if re.search(rf"\b{name}\b", messages)] or missing)


def compiled_variant(
    path: Path, name: str, lines: Sequence[str], tables: Path | None, settings: Sequence[str]
) -> CompiledSource:
    """The tariff with these lines added, as if a file beside it extended it."""
    quoted = path.name.replace("\\", "\\\\").replace('"', '\\"')
    text = "\n".join([f'tariff {name} extends "{quoted}"', *lines, ""])
    return compiled_source(path.with_name(f"{path.stem} ({name}).tariff"), tables, settings, text)
