import pytest

from tariffdsl.frontend.assembly import Assembly
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.proving import Proving

_ON_ALL_RESULTS = {"calculable", "unisex_amounts"}


@pytest.fixture
def findings(write):
    """Checks a tariff from its text, and returns the findings by name."""

    def findings(text, *assignments, **options):
        report = check_tariff(write(text), assignments=assignments, **options)
        return {finding.name: finding for finding in report.findings}

    return findings


@pytest.fixture
def unproved(write, monkeypatch):
    """The findings on a sample, without proofs. Given names, only what these checks need is read."""

    def unproved(text, *assignments, only=()):
        with monkeypatch.context() as patch:
            patch.setattr(Proving, "with_proof", lambda _, finding, *__: finding)
            patch.setattr(Proving, "with_residual", lambda _, finding, *__: finding)
            if only:
                patch.setattr(Assembly, "_is_wanted", lambda _, check: check.name.text in only)
            if only and _ON_ALL_RESULTS.isdisjoint(only):
                patch.setattr(Assembly, "_read_entry", lambda *_: None)
            report = check_tariff(write(text), assignments=assignments)
        return {finding.name: finding for finding in report.findings}

    return unproved
