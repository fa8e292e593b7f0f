"""A tariff as a run uses it: compiled, and at a date with the library balance_date laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.compiler.cache import CompiledSource, compiled_source
from tariffdsl.compiler.engines import Origin, variant_origin
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.variant import Purpose, Variant

COMPLETED_YEARS, YEAR_SHARE, AT_YEAR_END = "completed_years", "year_share", "at_year_end"
UNEARNED_PREMIUM, PAID_BENEFIT = "unearned_premium", "paid_benefit"
_AT_A_DATE = Variant(laid_over=("valuation_date",), purposes=(Purpose("date"),))


@dataclass(frozen=True)
class Loaded:
    path: Path
    compiled: CompiledSource
    tariff: CompiledTariff
    origin: Origin
    # Remarks that matter only if the value is asked for.
    notes: tuple[tuple[str, str], ...] = ()

    def has_value(self, name: str) -> bool:
        return any(name in spec.names for spec in self.tariff.outputs)

    def has_input(self, name: str) -> bool:
        return any(name in spec.names for spec in self.tariff.inputs)


def load(path: Path, tables: Path | None, settings: Sequence[str], at_a_date: bool = False) -> Loaded:
    compiled = compiled_source(path, tables, settings)
    plain = Loaded(
        path, compiled, tariff_of(compiled.source), variant_origin(path, tables, settings, compiled.digests)
    )
    if not at_a_date or plain.has_value(UNEARNED_PREMIUM):
        return plain
    try:
        dated = compiled_source(path, tables, settings, _AT_A_DATE)
    except TariffError as problem:
        note = f"{path.stem} has no {UNEARNED_PREMIUM}, since 'use balance_date' fails on it"
        return replace(plain, notes=((UNEARNED_PREMIUM, f"{note}: {problem.diagnostics[0].message}"),))
    tariff = tariff_of(dated.source)._replace(shown=(*plain.tariff.shown, UNEARNED_PREMIUM, PAID_BENEFIT))
    notes = tuple((UNEARNED_PREMIUM, f"{path.stem} {note}") for note in dated.notes)
    origin = variant_origin(path, tables, settings, dated.digests, _AT_A_DATE)
    return Loaded(path, replace(dated, warnings=compiled.warnings), tariff, origin, notes)
