"""The findings of `check`, worded for the page."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tariffdsl.frontend.file_order import added_checks
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.syntax import tree
from tariffdsl.verify.checks.findings import Counterexample, Finding, Report, Status, Verdict, count_of
from tariffdsl.views.report.chapters import Chapter
from tariffdsl.views.report.language import german
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.written import Context

_SIDES = re.compile(r"(.+) does not hold(?:: (\S+) against (\S+), a gap of (\S+))?")
_DIFFERENCE = re.compile(r".+:(\d+):\d+: (.+) is (\S+), not (\S+ ± \S+)")


@dataclass(frozen=True)
class Breach:
    contract: str
    claim: Box | None
    explanation: str


@dataclass(frozen=True)
class CheckRow:
    anchor: str
    status: Status
    mark: str
    title: str
    citation: str
    verdict: str
    place: str
    condition: Box | None
    details: Sequence[str]
    breach: Breach | None
    residual: str


class Verdicts:
    def __init__(self, chapter: Chapter, report: Report) -> None:
        self.chapter, self.language, self.phrase = chapter, chapter.language, chapter.language.phrase
        added = added_checks(chapter.namespace.file, chapter.namespace.loader)
        self._checks = {check.span: check for check in (*chapter.namespace.checks.values(), *added)}
        self._examples = {example.span: example for example in chapter.subject.reading.model.examples}
        self.coverage = self._own(report.coverage)
        self.rows = [self._row(f"check-{at}", finding) for at, finding in enumerate(report.findings, 1)]
        counts = Counter(finding.status for finding in report.findings)
        self.counts = [
            (status, counts[status]) for status in Status if counts[status] or status is Status.FAILED
        ]

    def with_status(self, *statuses: str) -> list[CheckRow]:
        return [row for status in statuses for row in self.rows if row.status == status]

    def _row(self, anchor: str, finding: Finding) -> CheckRow:
        check = self._checks.get(finding.span)
        holds = f"holds on {count_of(finding.contracts)}"
        is_own = check and not is_standard_library(check.span.source)
        return CheckRow(
            anchor=anchor,
            status=finding.status,
            mark=self.phrase(finding.status.value),
            title=self._title(finding, check),
            citation=self.language.quoted(finding.citation),
            verdict=self._own(holds)
            if finding.verdict is Verdict.HOLDS
            else self.phrase(finding.verdict.value),
            place=finding.span.label,
            condition=self._condition(check) if check and is_own else None,
            details=list(self._details(finding, check)),
            breach=self._breach(finding.counterexample, check) if finding.counterexample else None,
            residual=self.language.localised(finding.residual.replace(", ", f"{self.language.separator} ")),
        )

    def _title(self, finding: Finding, check: tree.Check | None) -> str:
        if check:
            return self.language.quoted(check.title)
        if example := self._examples.get(finding.span):
            return self.phrase("example “{title}”", title=self.language.quoted(example.title))
        return self._own(finding.title)

    def _condition(self, check: tree.Check) -> Box:
        condition = self.chapter.written(check.condition, Context(check.basis, is_monthly=check.monthly))
        return self.chapter.in_years(condition, check.years, check.monthly) if check.years else condition

    def _details(self, finding: Finding, check: tree.Check | None) -> Iterator[str]:
        texts = [*(exemption.reason for exemption in check.exemptions), check.advice] if check else []
        for detail in finding.details:
            yield self._detail(detail, sorted(filter(None, texts), key=len, reverse=True))
        if finding.waiver and finding.status is Status.WAIVED:
            yield self.phrase("waived: {reason}", reason=self.language.quoted(finding.waiver))
        elif finding.waiver:
            yield self.phrase("its waiver is not needed")

    def _detail(self, detail: str, texts: Sequence[str]) -> str:
        """The checker joins a tariff's texts with words of its own, and only those are always translated."""
        for text in texts:
            if found := re.fullmatch(rf"(not applicable: )?{re.escape(text)}(?: \((.*)\))?", detail):
                prefix = f"{self.phrase('not applicable')}: " if found[1] else ""
                share, *examples = (found[2] or "").split("; example ")
                titles = (self.phrase("example “{title}”", title=self.language.quoted(x)) for x in examples)
                extent = f" ({'; '.join([self._own(share), *titles])})" if share else ""
                return prefix + self.language.quoted(text) + extent
        if found := _DIFFERENCE.fullmatch(detail):  # Without its path, which differs between machines.
            actual, expected = map(self.language.localised, found.group(3, 4))
            wording = "line {line}: {value} is {actual}, not {expected}"
            return self.phrase(wording, line=found[1], value=found[2], actual=actual, expected=expected)
        return self._own(detail)

    def _breach(self, example: Counterexample, check: tree.Check | None) -> Breach:
        inputs = [
            f"{name} = {self.language.localised(self.language.choice(x))}"
            for name, x in example.inputs.items()
        ]
        contract = f"{self.language.separator} ".join(
            [*inputs, *([] if example.m is None else [f"m = {example.m}"])]
        )
        found = _SIDES.fullmatch(example.explanation)
        parts = check.condition.walk() if check and found else ()
        claim = next((x for x in parts if found and " ".join(x.span.text.split()) == found[1]), None)
        if not (check and found and claim):
            return Breach(contract, None, self._own(example.explanation))
        explanation = self.phrase("does not hold")
        if found[2]:
            left, right, gap = map(self.language.localised, found.group(2, 3, 4))
            explanation += self.phrase(
                ": {left} against {right}, a gap of {gap}", left=left, right=right, gap=gap
            )
        return Breach(
            contract, self.chapter.written(claim, Context(check.basis, is_monthly=check.monthly)), explanation
        )

    def _own(self, english: str) -> str:
        """A sentence of the checker's own. An unknown one, such as a formula's error, stays English."""
        if not self.language.is_german:
            return english
        if not any(re.match(pattern, english) for pattern in german("findings")):
            return self.language.problem(english)
        for pattern, replacement in german("findings").items():
            english = re.sub(pattern, replacement, english)
        return self.language.localised(english)
