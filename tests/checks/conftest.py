import pytest
from support import IS_THOROUGH

from tariffdsl.base.files import LIBRARY
from tariffdsl.frontend.assembly import Assembly
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.proving import Proving

_ON_ALL_RESULTS = {"calculable", "unisex_amounts"}
_GENERAL = {LIBRARY / "checks" / f"{name}.tariff" for name in ("market", "sufficiency", "tables", "windows")}


@pytest.fixture(scope="module")
def without_general_checks():
    """For tests that are about something else. These checks are most of the work on a small tariff."""
    is_wanted = Assembly._is_wanted
    with pytest.MonkeyPatch.context() as patch:
        if not IS_THOROUGH:
            patch.setattr(
                Assembly,
                "_is_wanted",
                lambda self, x: x.span.source.path not in _GENERAL and is_wanted(self, x),
            )
        yield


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
