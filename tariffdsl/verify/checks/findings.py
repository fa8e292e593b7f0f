"""What `check` has to say."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from tariffdsl.base.diagnostics import Diagnostic, Span


def count_of(number: int, noun: str = "contract") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


class Verdict(StrEnum):
    PROVED = "proved"
    VERIFIED = "verified"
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
    # How the admitted contracts were covered, or which were left out.
    method: str = ""
    # For a verified check: the inputs that it reads and that were not varied, with their values.
    conditions: str = ""

    @property
    def conclusion(self) -> str:
        if self.verdict is Verdict.HOLDS:
            return f"holds on {count_of(self.contracts)}"
        if self.verdict is Verdict.VERIFIED:
            return f"verified for all admitted contracts{self.conditions and f' with {self.conditions}'}"
        return self.verdict.value

    @property
    def status(self) -> Status:
        if self.verdict is not Verdict.REFUTED:
            return Status.SKIPPED if self.verdict is Verdict.NOT_APPLICABLE else Status.PASSED
        return Status.WAIVED if self.waiver else Status.WARNING if self.only_warns else Status.FAILED

    def fails(self, strict: bool) -> bool:
        return self.status is Status.FAILED or (strict and self.status is Status.WARNING)


@dataclass(frozen=True)
class Mutation:
    """A small change of the tariff. If it is `noticed_by` nothing, `effect` says which value it moves."""

    span: Span
    kind: str
    description: str
    noticed_by: str
    effect: str


@dataclass(frozen=True)
class Report:
    """The findings on one tariff, or the errors that kept it from compiling."""

    place: str
    name: str
    coverage: str = ""
    findings: tuple[Finding, ...] = ()
    errors: tuple[Diagnostic, ...] = ()
    notes: tuple[Diagnostic, ...] = ()
    is_quick: bool = False
    # None if no changes were tried.
    mutations: tuple[Mutation, ...] | None = None
