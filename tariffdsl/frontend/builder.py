"""The driver of this stage: from a tariff's file to its checked model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.mixed_recursions import on_one_grid
from tariffdsl.analysis.nested_ranges import bound_nested_ranges
from tariffdsl.analysis.payments_made import with_payments_made
from tariffdsl.analysis.recursions import find_recursions
from tariffdsl.analysis.specialise import specialise
from tariffdsl.base.diagnostics import Diagnostic, TariffError, error, in_reading_order
from tariffdsl.base.files import Files
from tariffdsl.frontend import validation
from tariffdsl.frontend.added_checks import with_unreadable_checks_marked
from tariffdsl.frontend.assembly import Assembly
from tariffdsl.frontend.history.aliases import EVENTS_LIBRARY
from tariffdsl.frontend.history.finishing import finished, without_limits
from tariffdsl.frontend.history.originals import without_idle_flows
from tariffdsl.frontend.history.past import with_past
from tariffdsl.frontend.loading import Loader
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.table_uses import misread_tables
from tariffdsl.frontend.variants import in_written_files, library_word
from tariffdsl.model.build import op
from tariffdsl.model.nodes import ONE, ZERO
from tariffdsl.model.simplify import only_needed, simplify
from tariffdsl.model.size import TooLargeError
from tariffdsl.model.tariff import Claim, Model
from tariffdsl.model.variant import CHECKED, UNVARIED, Variant
from tariffdsl.syntax import tree


@dataclass(frozen=True)
class Reading:
    """A tariff for those who show it. `written` still has every definition, with `with` and its constants."""

    namespace: Namespace
    written: Model
    model: Model


def build_model(path: Path, files: Files, settings: Sequence[str] = (), variant: Variant = UNVARIED) -> Model:
    try:
        return read_tariff(path, files, settings, variant).model
    except TariffError as problem:
        raise TariffError(map(in_written_files, problem.diagnostics)) from None


def read_tariff(
    path: Path,
    files: Files,
    settings: Sequence[str] = (),
    variant: Variant = UNVARIED,
    parsed: Sequence[tree.File] = (),
) -> Reading:
    """Raises a TariffError with every error that can be found. `parsed` stand in for their files."""
    diagnostics: list[Diagnostic] = []
    loader = Loader(files, diagnostics)
    loader.loaded.update({file.source.path: file for file in parsed if file.source.path})
    reader = FormulaReader(loader)
    try:
        file = loader.load(path)
        if file.header.is_library:
            remedy = f"Write a tariff with the line: use {path.stem}"
            raise error(f"'{file.header.name.text}' is a library, not a tariff", remedy, file.header.span)
        namespace = Namespace(file, loader, variant=variant)
        model = written = Assembly(namespace, reader, variant).model(settings)
        validation.refuse_long_chains(model, reader.sizes)
        analysis = Analysis(model)
        diagnostics.extend(validation.fractional_years(reader.whole_numbers, analysis))
        diagnostics.extend(validation.reads_outside_years(reader.year_reads, analysis))
        diagnostics.extend(validation.misdirected_replacements(reader, analysis))
        model = specialise(only_needed(model) if variant.outputs else model)
        validation.refuse_long_chains(model, reader.sizes)
        if model.history:
            added = [x.source for x in namespace.order.laid_over if x.source.label != EVENTS_LIBRARY]
            pending = namespace.from_prelude("events_pending").key
            model = with_past(without_limits(model, added), pending, added)
        found = (x.find(library_word("payments_made", x.file)) for x in (namespace, *reader.inner.values()))
        flags = [entry.key for entry in found if entry]
        model = on_one_grid(simplify(with_payments_made(model, flags)))
        model = simplify(without_idle_flows(model)) if reader.originals else model
        if variant.purposes == CHECKED.purposes:
            model = with_unreadable_checks_marked(model, [x.source for x in namespace.order.laid_over])
        model = finished(model, bool(variant.outputs)) if model.history else model
        needed = only_needed(_with_checks_decided(model) if variant.laid_over else model)
        diagnostics.extend(validation.needed_but_invalid(needed))
        diagnostics.extend(misread_tables(needed))
        analysis = Analysis(model)
        diagnostics.extend(validation.misordered_defaults(model, analysis))
        find_recursions(model, analysis)
        if not _any_error(diagnostics):
            diagnostics.extend(validation.fractional_years_in_copies(needed, analysis))
            needed = bound_nested_ranges(needed)
    except TariffError as problem:
        raise TariffError([*diagnostics, *problem.diagnostics]) from None
    except TooLargeError as problem:
        raise TariffError([*diagnostics, problem.diagnostic]) from None
    if _any_error(diagnostics):
        raise TariffError(diagnostics)
    return Reading(namespace, written, replace(needed, warnings=in_reading_order(diagnostics)))


def _any_error(diagnostics: list[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def _with_checks_decided(model: Model) -> Model:
    """A library that is laid over says in a `warn` what it assumes. Its condition is fixed for the tariff."""
    fixed = Analysis(model).constant

    def fails(claim: Claim) -> bool:
        premise, left, right = (fixed(part) or part for part in (claim.premise, claim.left, claim.right))
        return premise is ONE and op(claim.operator, left, right) is ZERO

    notes = tuple(check.title for check in model.checks if any(map(fails, check.claims)))
    return replace(model, checks=(), notes=notes)
