from functools import cache
from pathlib import Path

import pytest

from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.views.report.page import Description
from tariffdsl.views.report.subject import Subject

MANY_FORMS = Path(__file__).parent / "many_forms.tariff"


@pytest.fixture(scope="session")
def many_forms():
    return Subject(MANY_FORMS)


@pytest.fixture(scope="session")
def many_forms_page(many_forms):
    """Its report, by language."""
    findings = check_tariff(MANY_FORMS)
    return cache(lambda language: Description(many_forms, (), language).html(findings))
