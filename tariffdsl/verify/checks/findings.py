"""What `check` has to say."""

from dataclasses import dataclass
from enum import StrEnum

from tariffdsl.base.diagnostics import Diagnostic, Span


def count_of(number: int) -> str:
    return f"{number:,} contract{'s' * (number != 1)}"


class Verdict(StrEnum):
    PROVED = "proved"
    HOLDS = "holds"
    REFUTED = "refuted"
    NOT_APPLICABLE = "not applicable"


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    WARNING = "warning"
    WAIVED = "waived"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Counterexample:
    inputs: dict[str, str]
    m: int | None
    explanation: str
    gap: float | None = None
    # Then `m` is the month.
    is_monthly: bool = False


@dataclass(frozen=True)
class Finding:
    name: str
    title: str
    span: Span
    verdict: Verdict
    contracts: int = 0
    details: tuple[str, ...] = ()
    counterexample: Counterexample | None = None
    residual: str = ""
    proof: tuple[str, ...] = ()
    citation: str = ""
    only_warns: bool = False
    waiver: str = ""

    @property
    def status(self) -> Status:
        if self.verdict is not Verdict.REFUTED:
            return Status.SKIPPED if self.verdict is Verdict.NOT_APPLICABLE else Status.PASSED
        return Status.WAIVED if self.waiver else Status.WARNING if self.only_warns else Status.FAILED

    def fails(self, strict: bool) -> bool:
        return self.status is Status.FAILED or (strict and self.status is Status.WARNING)


@dataclass(frozen=True)
class Report:
    """The findings on one tariff, or the errors that kept it from compiling."""

    place: str
    name: str
    coverage: str = ""
    findings: tuple[Finding, ...] = ()
    errors: tuple[Diagnostic, ...] = ()
