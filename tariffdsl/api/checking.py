"""tariffdsl.check"""

from dataclasses import dataclass

from tariffdsl.api.arguments import File, Inputs, Settings, read_inputs, read_settings, read_tables
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.verify.checks import rendering
from tariffdsl.verify.checks.checker import check_tariff
from tariffdsl.verify.checks.findings import Report


@dataclass(frozen=True, repr=False)
class Checked(ShownAsText):
    ok: bool
    report: Report
    show_proof: bool

    def as_text(self) -> str:
        return rendering.as_text(self.report, self.show_proof)


def check(
    tariff: File,
    inputs: Inputs = None,
    *,
    strict: bool = False,
    show_proof: bool = False,
    tables: File | None = None,
    settings: Settings = None,
) -> Checked:
    """Finds errors in a tariff, and proves or tests its checks and examples."""
    path = locate_tariff(tariff)
    report = check_tariff(path, read_tables(tables), read_settings(settings), read_inputs(inputs), show_proof)
    return Checked(rendering.exit_status([report], strict) == 0, report, show_proof)
