"""A tariff as a run uses it: compiled, and at a date with the library balance_date laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.compiler.cache import CompiledSource, compiled_source
from tariffdsl.compiler.engines import Origin, variant_origin
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.kinds import Kind
from tariffdsl.model.variant import Purpose, Variant

COMPLETED_YEARS, YEAR_SHARE, AT_YEAR_END = "completed_years", "year_share", "at_year_end"
UNEARNED_PREMIUM, PAID_BENEFIT = "unearned_premium", "paid_benefit"
# The companions that start a contract from a value in its file, and the input and column of a fund's.
STORED, STORED_FUND_VALUE, FUND_VALUE = Purpose("stored"), "stored_fund_value", "fund_value"
_IN_FORCE = Variant(adopted=(STORED,))
_AT_A_DATE = Variant(laid_over=("valuation_date",), purposes=(Purpose("date"),), gives_what_is_owed=True)


@dataclass(frozen=True)
class Loaded:
    path: Path
    compiled: CompiledSource
    tariff: CompiledTariff
    origin: Origin
    # Remarks that matter only if the value is asked for.
    notes: tuple[tuple[str, str], ...] = ()
    # With events: the source of the module without them.
    as_concluded: str = ""

    def has_value(self, name: str) -> bool:
        return any(name in spec.names for spec in self.tariff.outputs)

    def has_input(self, name: str) -> bool:
        return any(name in spec.names for spec in self.tariff.inputs)

    def reading_fund_values(self) -> "Loaded":
        """An extract calls the stored value as the results do."""
        inputs = [
            spec._replace(names=(*spec.names, FUND_VALUE)) if spec.name == STORED_FUND_VALUE else spec
            for spec in self.tariff.inputs
        ]
        return replace(self, tariff=self.tariff._replace(inputs=inputs))


def load(
    path: Path,
    tables: Path | None,
    settings: Sequence[str],
    at_a_date: bool = False,
    is_in_force: bool = False,
) -> Loaded:
    compiled = compiled_source(path, tables, settings)
    plain = Loaded(
        path, compiled, tariff_of(compiled.source), variant_origin(path, tables, settings, compiled.digests)
    )
    if is_in_force and plain.tariff.has_months:
        stored = compiled_source(path, tables, settings, _IN_FORCE)
        origin = variant_origin(path, tables, settings, stored.digests, _IN_FORCE)
        plain = Loaded(path, stored, tariff_of(stored.source), origin)
    if not at_a_date:
        return plain
    if plain.has_value(UNEARNED_PREMIUM):
        return _with_own_date(plain, tables, settings)
    try:
        dated = compiled_source(path, tables, settings, _AT_A_DATE)
    except TariffError as problem:
        note = f"{path.stem} has no {UNEARNED_PREMIUM}, since 'use balance_date' fails on it"
        return replace(plain, notes=((UNEARNED_PREMIUM, f"{note}: {problem.diagnostics[0].message}"),))
    tariff = tariff_of(dated.source)._replace(shown=(*plain.tariff.shown, UNEARNED_PREMIUM, PAID_BENEFIT))
    notes = tuple((UNEARNED_PREMIUM, f"{path.stem} {note}") for note in dated.notes)
    origin = variant_origin(path, tables, settings, dated.digests, _AT_A_DATE)
    return Loaded(path, replace(dated, warnings=compiled.warnings), tariff, origin, notes)


def _with_own_date(plain: Loaded, tables: Path | None, settings: Sequence[str]) -> Loaded:
    """For a tariff that uses the library balance_date itself."""
    assert isinstance(plain.origin.question, Variant)
    if not any(spec.kind == Kind.PAYABLE for spec in plain.tariff.outputs):
        return plain
    variant = replace(plain.origin.question, gives_what_is_owed=True)
    if not plain.has_input(AT_YEAR_END):
        variant = replace(variant, laid_over=_AT_A_DATE.laid_over, purposes=_AT_A_DATE.purposes)
    owed = compiled_source(plain.path, tables, settings, variant)
    origin = variant_origin(plain.path, tables, settings, owed.digests, variant)
    tariff = tariff_of(owed.source)._replace(shown=plain.tariff.shown)
    return Loaded(plain.path, replace(owed, warnings=plain.compiled.warnings), tariff, origin)
