import pytest

from tariffdsl.frontend.assembly import Assembly
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.proving import Proving


@pytest.fixture
def findings(write):
    """Checks a tariff from its text, and returns the findings by name."""

    def findings(text, *assignments, **options):
        report = check_tariff(write(text), assignments=assignments, **options)
        return {finding.name: finding for finding in report.findings}

    return findings


@pytest.fixture
def unproved(write, monkeypatch):
    """The findings on a sample, without proofs. Given names, the other checks are not even read."""

    def unproved(text, *assignments, only=()):
        with monkeypatch.context() as patch:
            patch.setattr(Proving, "with_proof", lambda _, finding, *__: finding)
            patch.setattr(Proving, "with_residual", lambda _, finding, *__: finding)
            if only:
                patch.setattr(Assembly, "_is_wanted", lambda _, check: check.name.text in only)
            report = check_tariff(write(text), assignments=assignments)
        return {finding.name: finding for finding in report.findings}

    return unproved
