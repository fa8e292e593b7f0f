"""The driver: all findings on one tariff."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.frontend.builder import build_model
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.model.nodes import Const, Over
from tariffdsl.model.states import InState
from tariffdsl.model.tariff import Check, Model, nodes_of
from tariffdsl.model.variant import CHECKED
from tariffdsl.model.walk import descendants
from tariffdsl.solver.solve import solve
from tariffdsl.verify.checks.admission import Admission, premiums_of
from tariffdsl.verify.checks.equations import systems
from tariffdsl.verify.checks.events import event_findings, states_events
from tariffdsl.verify.checks.examples import ExampleTest
from tariffdsl.verify.checks.findings import Finding, Report, Verdict, count_of
from tariffdsl.verify.checks.measuring import Measurement
from tariffdsl.verify.checks.outcomes import Judge, Outcomes
from tariffdsl.verify.checks.probes import Probes, each_alone
from tariffdsl.verify.checks.proving import Proving, is_about_proof
from tariffdsl.verify.checks.questions import Questions
from tariffdsl.verify.checks.ranges import Ranges
from tariffdsl.verify.checks.sampling import Sampler
from tariffdsl.verify.checks.thresholds import landmarks
from tariffdsl.verify.coverage.covering import Coverage, Covering
from tariffdsl.verify.coverage.space import Space

_COST_OF_NESTED_YEARS = 16
_COST_OF_DURATIONS = 6
_COST_OF_GENERATIONS = 3
_IN_SAMPLE = "found in a sample"


def check_tariff(
    path: Path,
    tables: Path | None = None,
    settings: Sequence[str] = (),
    assignments: Sequence[str] = (),
    show_proof: bool = False,
    budget: float = 0,
    engine: str = "auto",
    with_events: bool = False,
) -> Report:
    """`assignments` are INPUT=VALUE texts for the inputs that every tested contract shares.

    Without a `budget` of work, the checks are proved or tested on a sample, and nothing is verified.
    """
    with deep_recursion():
        model = build_model(path, Files(tables), settings, CHECKED)
        examination = Examination(model, assignments)
        report, sample = examination.report(show_proof, budget, engine), examination.sample
        if not (sample.priced.any() and (with_events or states_events(path))):
            return report
        findings = event_findings(path, tables, settings, sample.contracts[sample.priced])
        return replace(report, findings=(*report.findings, *findings))


class Examination:
    """A tariff, compiled with its checks and examples, and a sample of its contracts."""

    def __init__(self, model: Model, assignments: Sequence[str]) -> None:
        self.model, self._equations, self._premiums = model, list(systems(model)), premiums_of(model)
        self._solved = solved = solve(
            replace(model, checks=(*(x.check for x in self._equations), *model.checks))
        )
        self._questions = questions = Questions(solved, self._premiums)
        probes = Probes(questions.model)
        waiver = dict(model.waivers).get("calculable", "")
        calculable = Check("calculable", "every value can be calculated", model.span, (), waiver=waiver)
        pairs = zip((calculable, *solved.checks), (questions.calculable, *questions.of_checks), strict=True)
        self._measurements = [Measurement(check, question, questions, probes) for check, question in pairs]
        self._examples = [ExampleTest(example, probes) for example in solved.examples]
        self._admission = Admission(probes, self._premiums)
        self.tariff = probes.compile()
        self._fixed = read_assignments(assignments, self.tariff.inputs)
        figures = landmarks(Analysis(questions.model), [question.holds for question in questions.of_checks])
        self.ranges = Ranges(self.tariff, self._fixed, figures)
        self._judge = Judge(self._admission, self.tariff)
        self.sample = Sampler(self.ranges, self._judge.standings, _key_dates(solved), _cost(solved)).sample()

    def report(self, show_proof: bool, budget: float, engine: str) -> Report:
        model, proving, findings = self.model, Proving(self._solved, show_proof), self.sampled()
        # The finding on calculable values comes first, and those on the equations next.
        for at, measurement in list(enumerate(self._measurements))[1 : len(findings)]:
            unknowns = self._equations[at - 1].unknowns if at <= len(self._equations) else ()
            findings[at] = proving.with_proof(findings[at], measurement.check, unknowns)
        coverage = f"{count_of(self.sample.contracts.size)}: {self.sample.method}"
        if budget and len(findings) == len(self._measurements):
            findings, coverage = self._covered(findings, budget, engine)
        findings = [
            proving.with_residual(finding, item.check, item.broken_claim)
            for finding, item in zip(findings, self._measurements, strict=False)
        ]
        if self.ranges.held:
            coverage += f"; not varied: {', '.join(self.ranges.held)}"
        notes = tuple(item for item in model.warnings if item.severity != "warning")
        warnings = [_warning(item, dict(model.waivers)) for item in model.warnings if item not in notes]
        findings = [*warnings, *findings, *self.examples()]
        return Report(
            model.span.source.place, model.name, coverage, tuple(findings), notes=notes, is_quick=not budget
        )

    def examples(self) -> list[Finding]:
        return [example.finding(self.tariff) for example in self._examples]

    def sampled(self) -> list[Finding]:
        """The finding on calculable values, and if any contract can be priced, that of each check."""
        calculable, *checks = self._measurements
        contracts = self.sample.contracts
        priced = contracts[self.sample.priced]
        if not priced.size:
            refusal = self._admission.first_refusal or "the ranges of the inputs are empty"
            why = f"no contract can be priced: {refusal}"
            check = calculable.check
            return [
                Finding(
                    check.name, check.title, check.span, Verdict.REFUTED, details=(why,), waiver=check.waiver
                )
            ]
        rounds = [([calculable], contracts), (checks, priced)]
        if priced.size == contracts.size:
            rounds = [(self._measurements, priced)]
        findings = []
        for measurements, some in rounds:
            results = each_alone(self.tariff, [item.name for item in measurements], some.inputs())
            for item in measurements:
                findings.append(
                    self._finding(item, self._judge.outcomes(item.question, some, *results[item.name]))
                )
        return findings

    def _finding(self, measurement: Measurement, outcomes: Outcomes) -> Finding:
        named = (
            {} if self.model.settings or self._fixed else {x.example.title: x.inputs for x in self._examples}
        )
        return measurement.finding(outcomes, self.tariff, self._judge, named)

    def _covered(self, sampled: Sequence[Finding], budget: float, engine: str) -> tuple[list[Finding], str]:
        space = Space(self._questions.model, self._premiums, self.ranges, self._fixed, budget)
        if not space.boxes.size:
            return list(sampled), f"{count_of(self.sample.contracts.size)}: {self.sample.method}"
        questions = [
            replace(item.question, verdict=finding.verdict)
            for item, finding in zip(self._measurements, sampled, strict=True)
        ]
        coverages = Covering(questions, space, self._judge, budget).cover(engine)
        findings = list(map(self._widened, self._measurements, sampled, coverages))
        findings[0] = replace(findings[0], details=(*findings[0].details, *space.omissions))
        return findings, space.description

    def _widened(self, measurement: Measurement, sampled: Finding, coverage: Coverage | None) -> Finding:
        if coverage is None:
            return replace(sampled, method=_IN_SAMPLE) if sampled.verdict is Verdict.REFUTED else sampled
        claim, found = measurement.broken_claim, self._finding(measurement, coverage.outcomes)
        if found.verdict is Verdict.REFUTED and (sampled.verdict is not Verdict.REFUTED or coverage.is_exact):
            return found
        if sampled.verdict is Verdict.REFUTED:
            measurement.broken_claim = claim
            return replace(sampled, method=_IN_SAMPLE)
        left_out = "; ".join(coverage.left_out)
        details = (*found.details, *filter(is_about_proof, sampled.details))
        if sampled.verdict is Verdict.PROVED:
            method = left_out and "wherever its sides can be calculated, which was tested on a sample only"
            return replace(found, verdict=Verdict.PROVED, details=details, proof=sampled.proof, method=method)
        if found.verdict is Verdict.NOT_APPLICABLE and (
            sampled.verdict is Verdict.HOLDS or coverage.applies_inside
        ):
            details = sampled.details if sampled.verdict is Verdict.HOLDS else ()
            found = replace(found, verdict=Verdict.HOLDS, contracts=sampled.contracts, details=details)
        if left_out:
            contracts = max(found.contracts, sampled.contracts)
            return replace(found, contracts=contracts, details=details, proof=sampled.proof, method=left_out)
        if found.verdict is Verdict.HOLDS:
            return replace(
                found,
                verdict=Verdict.VERIFIED,
                proof=sampled.proof,
                method=coverage.method,
                conditions=coverage.conditions,
            )
        return found


def _cost(model: Model) -> int:
    """Durations in a state square the work, as does a sum over years inside a yearly value."""
    bodies = (definition.body for definition in model.definitions.values() if definition.is_yearly)
    ranges = (part for part in descendants(*bodies) if isinstance(part, Over))
    if any(not isinstance(part.last, Const) for part in ranges):
        return _COST_OF_NESTED_YEARS
    parts = descendants(*(definition.body for definition in model.definitions.values()))
    if any(isinstance(part, InState) and part.chain.timed_states for part in parts):
        return _COST_OF_DURATIONS
    # With a year of birth there are too many shapes to tabulate.
    has_generations = any(
        item.kind == "integer" and not (item.listed or item.series) for item in model.inputs
    )
    return _COST_OF_GENERATIONS if has_generations else 1


def _key_dates(model: Model) -> list[datetime.date]:
    """The dates that the tariff or the law mentions: results can change there."""
    dates = set()
    for node in descendants(*nodes_of(model), *nodes_of(tuple(model.definitions.values()))):
        if isinstance(node, Const) and 18_000_000 < node.value < 23_000_000:
            with suppress(ValueError):
                dates.add(datetime.date.fromisoformat(str(node.value)))
    return sorted(dates)


def _warning(diagnostic: Diagnostic, waivers: dict[str, str]) -> Finding:
    assert diagnostic.span is not None
    finding = Finding(
        "unused", diagnostic.message, diagnostic.span, Verdict.REFUTED, details=(diagnostic.remedy,)
    )
    return replace(finding, only_warns=True, waiver=waivers.get(finding.name, ""))
