import pytest

from tariffdsl.verify.checks.checker import check_tariff


@pytest.fixture
def findings(write):
    """Checks a tariff from its text, and returns the findings by name."""

    def findings(text, *assignments, **options):
        report = check_tariff(write(text), assignments=assignments, **options)
        return {finding.name: finding for finding in report.findings}

    return findings
