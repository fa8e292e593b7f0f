"""Explains one value of one contract, as a tree of text or as a record for JSON."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import locate_tariff
from tariffdsl.base.html_layout import ShownAsText
from tariffdsl.base.notes import note, tell, tell_all
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.base.text_layout import text_table
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.model.build import const
from tariffdsl.model.nodes import Ref
from tariffdsl.model.tariff import Definition, Model
from tariffdsl.verify.checks.specimen import choose_specimen
from tariffdsl.views.explain.steps import Explainer, Step, number
from tariffdsl.workflows.valuation.job import Job

_WITH_YEAR = re.compile(r"(.+)\[\s*([0-9]+)\s*\]")
_ROWS_AT_EACH_END = 3


@dataclass(frozen=True, repr=False)
class Explanation(ShownAsText):
    """`record` is what --format json prints."""

    value: float | str
    record: dict[str, Any]
    text: str

    def as_text(self) -> str:
        return self.text


def explain_value(
    job: Job, value: str, at: int | None, depth: int, all_years: bool, as_json: bool
) -> Explanation:
    compilation = compile_tariff(locate_tariff(job.tariff), job.tables, job.settings)
    tell_all(compilation.model.warnings)
    model, tariff = compilation.solved, tariff_of(compilation.source)
    definition, at = _subject(model, value, at)
    specimen = choose_specimen(compilation.model, tariff, job.assignments)
    if specimen.note:
        note(specimen.note)
    subject = Ref(definition.key, (const(at),) if definition.is_yearly and at is not None else ())
    try:
        with deep_recursion():
            step = Explainer(Contract(model, specimen.inputs)).explain(subject, depth, {})
    except UndefinedError as problem:
        raise error(f"{value} cannot be calculated: {problem}", "Choose another year or contract.") from None
    _compare_with_module(step, definition, tariff, at, specimen.inputs)
    inputs = tariff.inputs_of(specimen.inputs)
    record = {"tariff": model.name, "inputs": inputs, "explanation": _as_json(step)}
    if as_json:
        return Explanation(step.value, record, json.dumps(record, ensure_ascii=False, indent=2) + "\n")
    symbols = {item.name: f" as {item.symbol}" if item.symbol else "" for item in model.inputs}
    contract = ", ".join(f"{name}{symbols[name]} = {text}" for name, text in inputs.items())
    lines = [f"{model.name}: {contract}", "", *_lines(step, all_years), ""]
    return Explanation(step.value, record, "\n".join(lines))


def _subject(model: Model, value: str, at: int | None) -> tuple[Definition, int | None]:
    """And the year, or for a monthly value the month. --at is always an anniversary."""
    asked, index = value, None
    if match := _WITH_YEAR.fullmatch(value):
        value, index = match[1], int(match[2])
    known = [x for x in model.definitions.values() if not x.origin and len(x.parameters) == x.is_yearly]
    known.sort(key=lambda definition: definition.key not in model.outputs)
    for definition in known:
        if canonical(value) in map(canonical, (definition.name, definition.symbol)):
            step = 12 * at if at and definition.is_monthly else at
            if len({step, index} - {None}) > 1:
                raise error(f"{asked} and --at {at} name two years", "Leave one out.")
            at = index if step is None else step
            if definition.is_monthly and at is None:
                raise error(
                    f"{value} has one figure per month", f"Choose one: '{value}[7]', or --at an anniversary."
                )
            if definition.is_yearly and at is None:
                raise error(f"{value} has one figure per year", f"Choose one: {value} --at 7")
            return definition, at
    listing = f"It has: {', '.join(model.definitions[key].name for key in model.outputs)}"
    raise error(
        f"the tariff calculates no value '{value}'", suggestion(value, [x.name for x in known], listing)
    )


def _compare_with_module(
    step: Step, definition: Definition, tariff: CompiledTariff, at: int | None, inputs: dict[str, Any]
) -> None:
    """The explanation has arithmetic of its own, and must not explain another number than `run` prints."""
    if all(spec.name != definition.name for spec in tariff.outputs):
        return
    if definition.is_monthly:
        at, inputs = None, {**inputs, "at_month": at}
    printed = float(tariff.evaluate([definition.name], at, inputs).values[definition.name][0])
    if not math.isclose(printed, float(step.value), rel_tol=1e-9, abs_tol=1e-6):
        tell(f"warning: 'run' gives {printed!r} for this value, and the steps below give {step.value!r}")


def _lines(step: Step, all_years: bool) -> Iterator[str]:
    place = f"({step.span.label})" if step.span and not step.is_opened else ""
    remark = "(see above)" if step.is_repeated else place
    yield "   ".join(filter(None, (f"{step.name} = {step.shown}", step.description, remark)))
    for line in _workings(step, all_years) if step.is_opened else ():
        yield f"{'│' if step.parts else ' '} {line}"
    for part in step.parts:
        first, *rest = _lines(part, all_years)
        is_last = part is step.parts[-1]
        yield f"{'└─' if is_last else '├─'} {first}"
        yield from (f"{'  ' if is_last else '│ '} {line}" for line in rest)


def _workings(step: Step, all_years: bool) -> Iterator[str]:
    written = _as_written(step)
    if step.span:
        yield f"{step.span.label}: {written}"
    for formula in dict.fromkeys((step.formula, step.numbers)):
        is_as_written = written.replace("[m]", "").endswith(f"= {formula.replace('[m]', '')}")
        if formula and formula != step.shown and not is_as_written:
            yield formula if formula.startswith("0 = ") else f"= {formula}"
    if step.terms:
        rows = [[str(term.year), *map(number, (*term[1:], term.value))] for term in step.terms]
        yield from _table(
            ["month" if step.is_monthly else "year", "amount", "× probability", "× discount", "= value"],
            rows,
            all_years,
        )
    if step.items:
        yield from _table(
            ["k", "term"], [[str(index), number(term)] for index, term in step.items], all_years
        )


def _as_written(step: Step) -> str:
    text = step.span.one_line if step.span else ""
    return text.removesuffix(f'"{" ".join(step.description.split())}"').strip()


def _table(headers: list[str], rows: list[list[str]], all_years: bool) -> list[str]:
    if not all_years and len(rows) > 2 * _ROWS_AT_EACH_END + 1:
        rows = [*rows[:_ROWS_AT_EACH_END], ["…"], *rows[-_ROWS_AT_EACH_END:]]
    return text_table([headers, *rows], "r" * len(headers)).splitlines()


def _as_json(step: Step) -> dict[str, Any]:
    terms = [{**term._asdict(), "value": term.value} for term in step.terms]
    content = {
        "description": step.description,
        "place": step.span.label if step.span else "",
        "written": _as_written(step) if step.is_opened else "",
        "formula": step.formula,
        "numbers": step.numbers,
        "years": [] if step.is_monthly else terms,
        **({"months": [{"month": term.pop("year"), **term} for term in terms]} if step.is_monthly else {}),
        "terms": [{"k": index, "value": term} for index, term in step.items],
        "parts": [_as_json(part) for part in step.parts],
    }
    return {"name": step.name, "value": step.value, **{key: part for key, part in content.items() if part}}
