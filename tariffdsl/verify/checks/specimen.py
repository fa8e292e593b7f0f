"""The one contract that a report, a workbook or an explanation shows."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.io.contracts.single_values import read_assignments, read_value
from tariffdsl.model.tariff import Model
from tariffdsl.verify.checks.admission import Standing
from tariffdsl.verify.checks.ranges import Contracts, Ranges
from tariffdsl.verify.checks.sampling import Sampler

# Where nothing says otherwise, a reader is best served by an everyday contract.
_USUAL_BY_NAME = {"age": 40.0, "birth_year": 1985.0}
_USUAL_BY_KIND = {"years": 20.0, "money": 100_000.0, "date": datetime.date(2025, 1, 1)}
_SAMPLE_SHRINKAGE = 4
# An example that can be checked by hand often runs for a year or two, and shows little of the tariff.
_TELLING_YEARS = 5


class Origin(StrEnum):
    GIVEN = "given"
    EXAMPLE = "example"
    DEFAULT = "default"
    SAMPLE = "sample"


@dataclass(frozen=True)
class Specimen:
    """`inputs` has every input by name, as `CompiledTariff.evaluate` takes them: a number, choice or date."""

    inputs: dict[str, Any]
    origins: dict[str, Origin]
    # The title of the example that supplied inputs, if one did.
    example: str = ""

    @property
    def note(self) -> str:
        """Tells the user which inputs were chosen for them. Empty if none was."""
        sources = {Origin.EXAMPLE: f'the example "{self.example}"', Origin.SAMPLE: "a sampled contract"}
        for origin, source in sources.items():
            if names := [name for name, found in self.origins.items() if found is origin]:
                return f"{', '.join(names)} taken from {source}"
        return ""


def choose_specimen(
    model: Model, tariff: CompiledTariff, assignments: Sequence[str] = (), least_years: int = _TELLING_YEARS
) -> Specimen:
    """A contract for which the tariff's shown values can be calculated, with these INPUT=VALUE texts.

    Assignments that `run` would accept mean the contract that they mean there. Otherwise the first example
    supplies the other inputs, or a sample does if that example does not fit or ends before `least_years`.
    """
    given = read_assignments(assignments, tariff.inputs)
    missing = [spec for spec in tariff.inputs if spec.name not in given and spec.default is None]
    problems, short = [], []
    for origin, chosen in _candidates(model, tariff, given, missing):
        inputs = {**chosen, **given}
        result = tariff.evaluate(tariff.shown, None, inputs)
        if result.problems:
            problems.append(f"contract ({_listed(tariff, inputs)}): {result.problems[0]}")
        elif chosen and _has_years(tariff) and result.last_year[0] < least_years:
            short.append((origin, chosen))
        else:
            return _specimen(model, tariff, given, origin, chosen)
    if short:
        return _specimen(model, tariff, given, *short[0])
    if not missing:
        raise ContractError(problems[0])
    wanted = " ".join(f"{spec.name}={'|'.join(spec.choices or [spec.kind.upper()])}" for spec in missing)
    raise error(f"no valid contract was found; {problems[0]}", f"Correct the inputs, or add {wanted}.")


def _has_years(tariff: CompiledTariff) -> bool:
    return any(spec.first for spec in tariff.outputs if spec.name in tariff.shown)


def _specimen(
    model: Model, tariff: CompiledTariff, given: Mapping[str, Any], origin: Origin, chosen: Mapping[str, Any]
) -> Specimen:
    inputs = {**chosen, **given}
    origins = {
        spec.name: Origin.GIVEN if spec.name in given else origin if spec.name in chosen else Origin.DEFAULT
        for spec in tariff.inputs
    }
    texts = tariff.inputs_of(inputs)
    defaults = {x.name: None if x.series else _parsed(x, texts[x.name]) for x in tariff.inputs}
    complete = {**defaults, **inputs}
    return Specimen(complete, origins, model.examples[0].title if Origin.EXAMPLE in origins.values() else "")


def _candidates(
    model: Model, tariff: CompiledTariff, given: Mapping[str, Any], missing: Sequence[InputSpec]
) -> Iterator[tuple[Origin, dict[str, Any]]]:
    if model.examples and (missing or not given):
        specs = {spec.name: spec for spec in tariff.inputs}
        example = {
            name: _parsed(specs[name], value) if isinstance(value, str) else float(value)
            for name, value in model.examples[0].inputs
        }
        yield Origin.EXAMPLE, example
        # The example's premium term, say, may not fit a given term, where the default does.
        yield Origin.EXAMPLE, {spec.name: example[spec.name] for spec in missing}
        times = [specs[name] for name in example if name in _USUAL_BY_NAME or specs[name].kind == "years"]
        yield Origin.SAMPLE, _nearer(tariff, example, {spec.name: _usual(spec) for spec in times}, given)
    usual = {spec.name: _usual(spec) for spec in missing}
    yield Origin.SAMPLE, usual
    if missing or not given:
        for sampled in _sampled(tariff, given, missing):
            yield Origin.SAMPLE, _nearer(tariff, sampled, usual, given)


def _nearer(
    tariff: CompiledTariff, start: Mapping[str, Any], usual: Mapping[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The contract `start`, with each of the usual values that the tariff accepts in it."""
    inputs = dict(start)
    for name, value in usual.items():
        if not tariff.evaluate(tariff.shown, None, {**inputs, name: value, **given}).problems:
            inputs[name] = value
    return inputs


def _usual(spec: InputSpec) -> Any:
    if spec.choices or spec.listed:
        return next(iter(spec.choices or spec.listed))
    kind = spec.series.kind if spec.series else spec.kind
    return _USUAL_BY_NAME.get(spec.name, _USUAL_BY_KIND.get(kind, 0.02 if kind == "rate" else 1.0))


def _sampled(
    tariff: CompiledTariff, given: Mapping[str, Any], missing: Sequence[InputSpec]
) -> Iterator[dict[str, Any]]:
    """The valid contract in the middle of a sample: first with the tariff's defaults, then without."""

    def validated(contracts: Contracts) -> Any:
        problems = tariff.evaluate([], None, contracts.inputs()).problems
        return np.isin(np.arange(contracts.size), list(problems)) * Standing.UNDECLARED

    sample = Sampler(Ranges(tariff, given, {}), validated, [], _SAMPLE_SHRINKAGE).sample().contracts
    if not sample.size:
        return
    for specs in (missing, tariff.inputs):
        varied = {name: column for name, column in sample.inputs().items() if name in (s.name for s in specs)}
        problems = tariff.evaluate(tariff.shown, None, {**varied, **given}).problems
        valid = np.setdiff1d(np.arange(sample.size), list(problems))
        if len(valid):
            texts = sample.contract(valid[len(valid) // 2])
            yield {spec.name: _parsed(spec, texts[spec.name]) for spec in specs if spec.name in texts}


def _parsed(spec: InputSpec, text: str) -> Any:
    """The value behind a text of `InputSpec.show`."""
    return read_value(spec, text) if spec.choices or spec.kind == "date" else float(text)


def _listed(tariff: CompiledTariff, inputs: Mapping[str, Any]) -> str:
    known = (spec for spec in tariff.inputs if spec.name in inputs)
    return ", ".join(f"{spec.name}={spec.show(spec.convert(inputs[spec.name])[0])}" for spec in known)
