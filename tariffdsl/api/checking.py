"""tariffdsl.check"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.api.arguments import (
    File,
    Inputs,
    Settings,
    one_or_more,
    read_choice,
    read_inputs,
    read_settings,
    read_tables,
)
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.files import Files, locate_tariff, tariffs_in
from tariffdsl.base.html_layout import ShownAsText, html_table, html_text
from tariffdsl.base.notes import tell_all
from tariffdsl.compiler.engines import ENGINES
from tariffdsl.frontend.loading import Loader
from tariffdsl.verify.checks import rendering
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.findings import Finding, Report
from tariffdsl.verify.coverage.work import DEFAULT_BUDGET
from tariffdsl.verify.mutations.trying import mutations_of


@dataclass(frozen=True, repr=False)
class Checked(ShownAsText):
    """`reports` has one entry for each tariff."""

    reports: tuple[Report, ...]
    strict: bool = False
    show_proof: bool = False
    format: str = "text"

    @property
    def ok(self) -> bool:
        return rendering.exit_status(self.reports, self.strict) == 0

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for report in self.reports for finding in report.findings)

    def __bool__(self) -> bool:
        return self.ok

    def as_text(self) -> str:
        if self.format != "text":
            write = rendering.as_json if self.format == "json" else rendering.as_junit
            return write(self.reports, self.strict, self.show_proof)
        texts = (
            f"{TariffError(report.errors)}\n\n"
            if report.errors
            else rendering.as_text(report, self.show_proof)
            for report in self.reports
        )
        return "".join(texts) + rendering.summary(self.reports)

    def _repr_html_(self) -> str:
        if self.format != "text" or self.show_proof or any(report.errors for report in self.reports):
            return super()._repr_html_()
        parts = []
        for report in self.reports:
            parts += [html_text(rendering.heading(report)), html_table(rendering.as_rows(report), "llll")]
            parts += [html_text("\n".join(lines))] if (lines := rendering.mutation_lines(report)) else []
        return "".join(parts) + html_text(rendering.summary(self.reports))


def check(
    tariff: File | Sequence[File],
    inputs: Inputs = None,
    *,
    strict: bool = False,
    quick: bool = False,
    budget: float | None = None,
    mutate: bool = False,
    events: bool = False,
    show_proof: bool = False,
    engine: str | None = None,
    format: str = "text",
    tables: File | None = None,
    settings: Settings = None,
) -> Checked:
    """Proves, verifies or refutes the checks and examples of a tariff, or of several and of whole folders.

    A single tariff that does not compile raises its errors. Among several, it only makes `ok` false.
    """
    kind = read_choice("--format", format, ("text", "json", "junit"))
    options = Options(inputs, quick, budget, mutate, show_proof, engine, tables, settings, events)
    found = tuple(reports_on(one_or_more(tariff), options))
    if isinstance(tariff, str | Path) and not Path(tariff).is_dir() and found[0].errors:
        raise TariffError(found[0].errors)
    return Checked(found, strict, show_proof, kind)


@dataclass(frozen=True)
class Options:
    inputs: Inputs
    quick: bool
    budget: float | None
    mutate: bool
    show_proof: bool
    engine: str | None
    tables: File | None
    settings: Settings
    events: bool = False


def reports_on(references: Sequence[File], options: Options) -> Iterator[Report]:
    """One for each tariff, as soon as it is checked."""
    given = read_tables(options.tables), read_settings(options.settings), read_inputs(options.inputs)
    engine = read_choice("--engine", options.engine or "auto", ENGINES)
    budget, has_found = _read_budget(options), False
    for name in (
        x for word in references for x in (tariffs_in(Path(word)) if Path(word).is_dir() else [word])
    ):
        try:
            if _is_sound_library(path := locate_tariff(name)):
                continue
            report = check_tariff(path, *given, options.show_proof, budget, engine, options.events)
            if options.mutate:
                report = replace(report, mutations=tuple(mutations_of(path, *given)))
        except TariffError as problem:
            report = Report(str(name), Path(name).stem, errors=problem.diagnostics)
        except ContractError as problem:
            errors = (Diagnostic(f"{name}: {problem}", "Correct the input."),)
            report = Report(str(name), Path(name).stem, errors=errors)
        tell_all(report.notes)
        has_found = True
        yield report
    if not has_found:
        remedy = "Name a tariff or a folder of them. A library is checked through the tariffs that use it."
        raise error("there is no tariff to check", remedy)


def _read_budget(options: Options) -> float:
    budget = options.budget
    if budget is None:
        return 0 if options.quick else DEFAULT_BUDGET
    if options.quick:
        raise error("--quick tests a sample, and so has no --budget", "Leave one of them out.")
    if isinstance(budget, bool) or not isinstance(budget, int | float) or not 0 < budget < math.inf:
        raise error(f"--budget {budget} is not a positive number", f"The default is {DEFAULT_BUDGET:g}.")
    return budget


def _is_sound_library(path: Path) -> bool:
    """A library has no contracts of its own, so only its syntax can be checked here."""
    diagnostics: list[Diagnostic] = []
    is_library = Loader(Files(), diagnostics).load(path).header.is_library
    if is_library and diagnostics:
        raise TariffError(diagnostics)
    return is_library
