"""A tariff as a run with events uses it: compiled for slices, with the library events laid over it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.engines import variant_origin
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.variant import Variant, with_history
from tariffdsl.workflows.valuation.loading import Loaded

_SHOWN = ("current_sum", "current_premium", "payout")


def load_history(loaded: Loaded, tables: Path | None, settings: Sequence[str]) -> Loaded:
    """The same inputs and results, and those of the library."""
    assert isinstance(loaded.origin.question, Variant)
    variant = with_history(loaded.origin.question)
    compiled = compiled_source(loaded.path, tables, settings, variant)
    assert compiled.history
    tariff = tariff_of(compiled.source)
    outputs = [spec for spec in tariff.outputs if spec.name not in compiled.history.added_values]
    added = [spec.name for spec in outputs if spec.name in _SHOWN and spec.name not in loaded.tariff.shown]
    return replace(
        loaded,
        compiled=replace(compiled, warnings=loaded.compiled.warnings),
        tariff=tariff._replace(
            inputs=loaded.tariff.inputs, outputs=outputs, shown=(*loaded.tariff.shown, *added)
        ),
        origin=variant_origin(loaded.path, tables, settings, compiled.digests, variant),
        as_concluded=loaded.compiled.source,
    )
