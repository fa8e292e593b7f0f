"""tariffdsl report"""

from collections.abc import Sequence
from pathlib import Path

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.cli.console import deliver, say
from tariffdsl.io.contracts.single_values import split_assignments
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.findings import Status
from tariffdsl.views.report.page import Description
from tariffdsl.views.report.subject import Subject


def report(
    reference: str,
    assignments: Sequence[str],
    output: Path,
    language: str,
    tables: Path | None,
    settings: Sequence[str],
) -> None:
    if output.suffix.lower() not in (".html", ".htm"):
        raise error(
            f"{output} is not the name of an HTML page", "End it in .html. For a PDF, print that page."
        )
    path = locate_tariff(reference)
    with deep_recursion():
        subject = Subject(path, tables, settings)
    description = Description(subject, assignments, language)
    contract = description.contract
    if contract.specimen.note:
        say(f"note: {contract.specimen.note}")
    held = [spec for spec, _ in description.held_inputs()]
    given = split_assignments(assignments, contract.tariff.inputs)
    findings = check_tariff(
        path, tables, settings, [f"{spec.name}={text}" for spec, text in given if spec in held]
    )
    deliver(description.html(findings), output)
    for finding in findings.findings:
        if finding.status is Status.FAILED:
            say(f"warning: the report shows a failed check: {finding.title}")
