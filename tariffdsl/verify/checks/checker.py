"""The driver: all findings on one tariff."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff, Evaluation
from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.frontend.builder import build_model
from tariffdsl.io.contracts.single_values import read_assignments
from tariffdsl.model.nodes import Const, Over, Ref, Solution
from tariffdsl.model.tariff import Definition, Model, nodes_of
from tariffdsl.model.walk import descendants
from tariffdsl.solver.solve import solve
from tariffdsl.verify.checks.equations import systems
from tariffdsl.verify.checks.examples import ExampleTest
from tariffdsl.verify.checks.findings import Counterexample, Finding, Report, Verdict, count_of
from tariffdsl.verify.checks.measuring import Measurement, faults_among
from tariffdsl.verify.checks.probes import Probes, is_from_probe
from tariffdsl.verify.checks.proving import Proving
from tariffdsl.verify.checks.sampling import Sample, Sampler

_COST_OF_NESTED_YEARS = 16
_COST_OF_GENERATIONS = 3
_MOST_COLUMNS_AT_ONCE = 250_000


def check_tariff(
    path: Path,
    tables: Path | None = None,
    settings: Sequence[str] = (),
    assignments: Sequence[str] = (),
    show_proof: bool = False,
) -> Report:
    """`assignments` are INPUT=VALUE texts for the inputs that every tested contract shares."""
    with deep_recursion():
        model = build_model(path, Files(tables), settings)
        equations = list(systems(model))
        solved = solve(replace(model, checks=(*(system.check for system in equations), *model.checks)))
        probes = Probes(solved)
        measurements = [Measurement(check, probes) for check in solved.checks]
        examples = [ExampleTest(example, probes) for example in solved.examples]
        premiums = [probes.add(Ref(item.key, ()), item.span) for item in _premiums(model)]
        tariff = probes.compile()
        fixed = read_assignments(assignments, tariff.inputs)
        sample = Sampler(tariff, premiums, fixed, _key_dates(solved), _cost(solved)).sample()
        outputs = [solved.definitions[key].name for key in solved.outputs]
        evaluations = _evaluations(tariff, sample, [outputs, *(item.names for item in measurements)])
        findings = [*map(_warning, model.warnings), _calculable(solved, next(evaluations), sample)]
        findings = [replace(item, waiver=dict(model.waivers).get(item.name, "")) for item in findings]
        proving = Proving(solved, show_proof)
        named = {} if settings or fixed else {test.example.title: test.inputs for test in examples}
        for measurement, system in zip_longest(measurements, equations) if sample.size else ():
            finding = measurement.finding(next(evaluations), tariff, sample, named)
            finding = proving.with_proof(finding, measurement.check, system.unknowns if system else ())
            findings.append(proving.with_residual(finding, measurement.check, measurement.broken_claim))
        findings += [example.finding(tariff) for example in examples]
    coverage = f"{count_of(sample.size)}: {sample.method}"
    return Report(model.span.source.place, model.name, coverage, tuple(findings))


def _evaluations(tariff: CompiledTariff, sample: Sample, groups: list[list[str]]) -> Iterator[Evaluation]:
    """One for each group of values. They share their work, unless a fault must be traced to its group."""
    outputs, *checks = groups
    names = [name for group in checks for name in group]
    fits = sample.size * (len(names) + len(outputs)) <= _MOST_COLUMNS_AT_ONCE
    shared = tariff.evaluate([*outputs, *names], None, sample.inputs()) if fits else None
    # The outputs come first, so a contract's problem is theirs if they have any.
    if shared and not any(is_from_probe(problem) for problem in shared.problems.values()):
        yield shared
        shared = tariff.evaluate(names, None, sample.inputs()) if shared.problems else shared
    else:
        yield tariff.evaluate(outputs, None, sample.inputs())
    for group in checks:
        yield shared if shared and not shared.problems else tariff.evaluate(group, None, sample.inputs())


def _premiums(model: Model) -> list[Definition]:
    """The solved premiums of the contract itself, also those of a tariff that it uses."""
    return [
        definition
        for definition in model.definitions.values()
        if isinstance(body := definition.body, Solution)
        and body.searches[body.index].is_premium
        and not definition.origin
    ]


def _cost(model: Model) -> int:
    """A sum over years inside a yearly value, as over a dynamic contract's slices, squares the work."""
    bodies = (definition.body for definition in model.definitions.values() if definition.is_yearly)
    ranges = (part for part in descendants(*bodies) if isinstance(part, Over))
    if any(not isinstance(part.last, Const) for part in ranges):
        return _COST_OF_NESTED_YEARS
    # With a year of birth there are too many shapes to tabulate.
    return (
        _COST_OF_GENERATIONS
        if any(item.kind == "integer" and not item.listed for item in model.inputs)
        else 1
    )


def _key_dates(model: Model) -> list[datetime.date]:
    """The dates that the tariff or the law mentions: results can change there."""
    dates = set()
    for node in descendants(*nodes_of(model), *nodes_of(tuple(model.definitions.values()))):
        if isinstance(node, Const) and 18_000_000 < node.value < 23_000_000:
            with suppress(ValueError):
                dates.add(datetime.date.fromisoformat(str(node.value)))
    return sorted(dates)


def _warning(diagnostic: Diagnostic) -> Finding:
    assert diagnostic.span is not None
    title = diagnostic.message
    return Finding(
        "unused", title, diagnostic.span, Verdict.REFUTED, details=(diagnostic.remedy,), only_warns=True
    )


def _calculable(model: Model, evaluation: Evaluation, sample: Sample) -> Finding:
    name, title = "calculable", "every value can be calculated"
    if not sample.size:
        why = f"no contract can be priced: {sample.first_refusal or 'the ranges of the inputs are empty'}"
        return Finding(name, title, model.span, Verdict.REFUTED, details=(why,))
    problems = evaluation.problems
    faults = faults_among(problems)
    if len(problems) == sample.size:
        faults = faults or [0]
    if not faults:
        return Finding(name, title, model.span, Verdict.HOLDS, sample.size - len(problems))
    details = (f"fails on {sample.share(np.isin(np.arange(sample.size), faults))}",)
    smallest = Counterexample(sample.contract(faults[0]), None, problems[faults[0]])
    return Finding(name, title, model.span, Verdict.REFUTED, sample.size, details, smallest)
