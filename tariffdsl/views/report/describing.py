"""From a tariff's file to its page: reads it, checks it and works a contract."""

from tariffdsl.base.files import locate_tariff
from tariffdsl.base.notes import note, tell, tell_all
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.io.contracts.single_values import split_assignments
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.findings import Status
from tariffdsl.views.report.page import Description
from tariffdsl.views.report.subject import Subject
from tariffdsl.workflows.valuation.job import Job


def describe(job: Job, language: str) -> str:
    path = locate_tariff(job.tariff)
    with deep_recursion():
        subject = Subject(path, job.tables, job.settings)
    tell_all(subject.reading.model.warnings)
    description = Description(subject, job.assignments, language)
    contract = description.contract
    if contract.specimen.note:
        note(contract.specimen.note)
    held = [spec for spec, _ in description.held_inputs()]
    given = split_assignments(job.assignments, contract.tariff.inputs)
    fixed = [f"{spec.name}={text}" for spec, text in given if spec in held]
    findings = check_tariff(path, job.tables, job.settings, fixed)
    for finding in findings.findings:
        if finding.status is Status.FAILED:
            tell(f"warning: the report shows a failed check: {finding.title}")
    return description.html(findings)
