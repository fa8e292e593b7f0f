"""tariffdsl check"""

from collections.abc import Callable, Sequence
from pathlib import Path

from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.files import Files, locate_tariff, tariffs_in
from tariffdsl.cli.console import deliver, say
from tariffdsl.frontend.loading import Loader
from tariffdsl.verify.checks import rendering
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.findings import Report


def check(
    arguments: Sequence[str],
    kind: str,
    strict: bool,
    show_proof: bool,
    tables: Path | None,
    settings: Sequence[str],
) -> int:
    assignments = [word for word in arguments if word.partition("=")[0].isidentifier() and "=" in word]
    references = [word for word in arguments if word not in assignments]
    reports = []
    for name in (
        name for word in references for name in (tariffs_in(Path(word)) if Path(word).is_dir() else [word])
    ):
        report = _report(name, lambda path: check_tariff(path, tables, settings, assignments, show_proof))
        if report:
            reports.append(report)
            if report.errors:
                say(f"{TariffError(report.errors)}\n")
            elif kind == "text":
                deliver(rendering.as_text(report, show_proof))
    if not reports:
        remedy = "Name a tariff or a folder of them. A library is checked through the tariffs that use it."
        raise error("there is no tariff to check", remedy)
    if kind == "text":
        deliver(rendering.summary(reports))
    else:
        deliver((rendering.as_json if kind == "json" else rendering.as_junit)(reports, strict, show_proof))
    return rendering.exit_status(reports, strict)


def _report(name: str | Path, examine: Callable[[Path], Report]) -> Report | None:
    try:
        path = locate_tariff(name)
        return None if _is_sound_library(path) else examine(path)
    except TariffError as problem:
        errors = problem.diagnostics
    except ContractError as problem:
        errors = (Diagnostic(f"{name}: {problem}", "Correct the input."),)
    return Report(str(name), Path(name).stem, errors=errors)


def _is_sound_library(path: Path) -> bool:
    """A library has no contracts of its own, so only its syntax can be checked here."""
    diagnostics: list[Diagnostic] = []
    is_library = Loader(Files(), diagnostics).load(path).header.is_library
    if is_library and diagnostics:
        raise TariffError(diagnostics)
    return is_library
