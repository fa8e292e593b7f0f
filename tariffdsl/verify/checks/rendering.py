"""Reports as text, JSON and JUnit XML."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from xml.etree import ElementTree

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.io.results.junit import junit_document
from tariffdsl.verify.checks.findings import (
    Counterexample,
    Finding,
    Mutation,
    Report,
    Status,
    Verdict,
    count_of,
)

_MARKS = {
    Status.PASSED: "ok",
    Status.FAILED: "FAILED",
    Status.WARNING: "warning",
    Status.WAIVED: "waived",
    Status.SKIPPED: "skipped",
}


def _title(finding: Finding) -> str:
    return f"{finding.title} ({finding.citation})" if finding.citation else finding.title


def _headline(finding: Finding) -> str:
    return f"{_title(finding)}: {finding.conclusion}"


def _explanation(finding: Finding, show_proof: bool) -> list[str]:
    lines = [*filter(None, [finding.method]), *finding.details]
    if example := finding.counterexample:
        contract = " ".join(f"{name}={value}" for name, value in example.inputs.items())
        year = "" if example.m is None else f", at {'month' if example.is_monthly else 'm'} = {example.m}"
        lines += [f"smallest counter-example: {contract}{year}", example.explanation]
    if finding.residual:
        lines.append(f"residual: {finding.residual}")
    if finding.waiver:
        lines.append(
            f"waived: {finding.waiver}" if finding.status is Status.WAIVED else "its waiver is not needed"
        )
    if finding.verdict is Verdict.REFUTED:
        lines.append(f"{finding.span}" + (f" [{finding.name}]" if finding.name != finding.title else ""))
    return [*lines, *(finding.proof if show_proof else ())]


def heading(report: Report) -> str:
    quick = "\n  this is a sample; a full check covers every admitted contract" * report.is_quick
    return f"{report.place}\n  tested on {report.coverage}{quick}"


def as_rows(report: Report) -> list[tuple[str, str, str, str]]:
    return [
        (_MARKS[item.status], _title(item), item.conclusion, "; ".join(_explanation(item, False)))
        for item in report.findings
    ]


def as_text(report: Report, show_proof: bool) -> str:
    lines = [heading(report)]
    for finding in report.findings:
        lines.append(f"  {_MARKS[finding.status]:8}{_headline(finding)}")
        lines += [f"{'':12}{line}".rstrip() for line in _explanation(finding, show_proof)]
    return "\n".join([*lines, *mutation_lines(report)]) + "\n\n"


def mutation_lines(report: Report) -> list[str]:
    if report.mutations is None:
        return []
    unnoticed = [mutation for mutation in report.mutations if not mutation.noticed_by]
    tried = count_of(len(report.mutations), "small change")
    lines = [f"  {tried} tried on the sample; no check or example notices {len(unnoticed)} of them"]
    if not unnoticed:
        return [f"  {tried} tried on the sample; each is noticed by a check or an example"]
    for mutation in unnoticed:
        lines += [f"  {'unseen':8}{mutation.span.label}: {mutation.description}", f"{'':12}{mutation.effect}"]
    return lines


def summary(reports: Sequence[Report]) -> str:
    counts = Counter(finding.status for report in reports for finding in report.findings)
    parts = [f"{counts[status]} {status}" for status in Status if counts[status] or status is Status.FAILED]
    if unusable := sum(bool(report.errors) for report in reports):
        parts.append(f"{unusable} with errors")
    return f"{len(reports)} tariff{'s' * (len(reports) != 1)}: {', '.join(parts)}\n"


def as_json(reports: Sequence[Report], strict: bool, show_proof: bool) -> str:
    def error(diagnostic: Diagnostic) -> dict[str, object]:
        span = diagnostic.span
        place = {"file": span.source.place, "line": span.line, "column": span.column} if span else {}
        return {
            "severity": diagnostic.severity,
            "message": diagnostic.message,
            "remedy": diagnostic.remedy,
            **place,
        }

    def finding(item: Finding) -> dict[str, object]:
        # Programs know four verdicts, and a verified check is one that holds.
        verdict = Verdict.HOLDS if item.verdict is Verdict.VERIFIED else item.verdict
        return {
            **{"name": item.name, "title": item.title, "verdict": verdict, "status": item.status},
            **{"conclusion": item.conclusion, "method": item.method or None},
            **{"file": item.span.source.place, "line": item.span.line, "citation": item.citation or None},
            **{"contracts": item.contracts, "details": item.details, "residual": item.residual or None},
            "counterexample": _counterexample(item.counterexample) if item.counterexample else None,
            "waiver": item.waiver or None,
            **({"proof": item.proof} if show_proof else {}),
        }

    def mutation(item: Mutation) -> dict[str, object]:
        return {
            **{"file": item.span.source.place, "line": item.span.line, "column": item.span.column},
            **{"kind": item.kind, "description": item.description},
            **{"noticed_by": item.noticed_by or None, "effect": item.effect or None},
        }

    tariffs = [
        {
            **{"file": report.place, "name": report.name, "coverage": report.coverage},
            "quick": report.is_quick,
            "errors": [error(diagnostic) for diagnostic in report.errors],
            "findings": [finding(item) for item in report.findings],
            **({} if report.mutations is None else {"mutations": list(map(mutation, report.mutations))}),
        }
        for report in reports
    ]
    return (
        json.dumps(
            {"ok": exit_status(reports, strict) == 0, "tariffs": tariffs}, ensure_ascii=False, indent=2
        )
        + "\n"
    )


def as_junit(reports: Sequence[Report], strict: bool, show_proof: bool) -> str:
    root = ElementTree.Element("testsuites", name="tariffdsl check")
    for report in reports:
        suite = ElementTree.SubElement(root, "testsuite", name=report.place)
        if report.errors:
            case = ElementTree.SubElement(suite, "testcase", classname=report.name, name="compiles")
            ElementTree.SubElement(case, "error", message=report.errors[0].message).text = "\n\n".join(
                map(str, report.errors)
            )
        for finding in report.findings:
            place = {"file": finding.span.source.place, "line": str(finding.span.line)}
            case = ElementTree.SubElement(suite, "testcase", place, classname=report.name, name=finding.title)
            text = "\n".join([f"{finding.status}: {_headline(finding)}", *_explanation(finding, show_proof)])
            if finding.fails(strict):
                ElementTree.SubElement(case, "failure", message=_headline(finding)).text = text
            elif finding.status in (Status.SKIPPED, Status.WAIVED):
                ElementTree.SubElement(
                    case, "skipped", message=finding.waiver or "; ".join(finding.details)
                ).text = text
            else:
                ElementTree.SubElement(case, "system-out").text = text
        if lines := mutation_lines(report):
            ElementTree.SubElement(suite, "system-out").text = "\n".join(lines)
    return junit_document(root)


def exit_status(reports: Sequence[Report], strict: bool) -> int:
    if any(report.errors for report in reports):
        return 2
    return int(any(finding.fails(strict) for report in reports for finding in report.findings))


def _counterexample(example: Counterexample) -> dict[str, object]:
    record: dict[str, object] = asdict(example)
    return record | {"m": None, "month": example.m} if record.pop("is_monthly") else record
