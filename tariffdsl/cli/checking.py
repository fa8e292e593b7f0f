"""tariffdsl check"""

from collections.abc import Sequence

from tariffdsl.api.checking import Checked, Options, reports_on
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.base.writing import deliver
from tariffdsl.cli.console import say
from tariffdsl.verify.checks import rendering


def check(references: Sequence[str], options: Options, kind: str, strict: bool) -> int:
    reports = []
    for report in reports_on(references, options):
        reports.append(report)
        if report.errors:
            say(f"{TariffError(report.errors)}\n")
        elif kind == "text":
            deliver(rendering.as_text(report, options.show_proof))
    checked = Checked(tuple(reports), strict, options.show_proof, kind)
    deliver(rendering.summary(reports) if kind == "text" else checked.as_text())
    return rendering.exit_status(reports, strict)
