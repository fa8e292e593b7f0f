"""tariffdsl run"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tariffdsl.cache import compiled_source
from tariffdsl.cli.console import deliver, say, text_table
from tariffdsl.diagnostics import error
from tariffdsl.execution import execute
from tariffdsl.files import locate_tariff
from tariffdsl.portfolio.reading import Contracts, read_contracts
from tariffdsl.portfolio.results import Results, calculate
from tariffdsl.portfolio.summary import Summary, summarise
from tariffdsl.portfolio.values import read_assignments
from tariffdsl.runtime.engine import CompiledTariff
from tariffdsl.text.cells import DecimalMark
from tariffdsl.text.figures import figure

_FORMATS_BY_SUFFIX = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".txt": "table"}
_MOST_TABLE_ROWS = 5000
_DATE = re.compile(r"[0-9]+[-./][0-9]+[-./][0-9]+")


@dataclass(frozen=True)
class Request:
    assignments: Sequence[str]
    contracts: Path | None
    values: str | None
    at: str | None
    format: str | None
    output: Path | None
    decimal: DecimalMark | None
    summary: bool = False


def load_compiled(reference: str, tables: Path | None, settings: Sequence[str]) -> CompiledTariff:
    path = locate_tariff(reference)
    compiled = compiled_source(path, tables, settings)
    for warning in compiled.warnings:
        say(warning)
    tariff: CompiledTariff = execute(compiled.source, path.stem).TARIFF
    return tariff


def run(tariff: CompiledTariff, request: Request) -> None:
    kind = _format(request)
    if request.summary and not request.contracts:
        raise error("--summary needs a set of contracts", "Add --contracts FILE.")
    contracts = _contracts(tariff, request)
    for note in contracts.notes:
        say(f"note: {note}")
    names = tariff.shown if request.values is None else [name.strip() for name in request.values.split(",")]
    results = calculate(tariff, contracts, list(dict.fromkeys(names)))
    if request.summary:
        deliver(_summary(results, kind, request), request.output)
    elif kind != "table":
        from tariffdsl.portfolio.writing import encode

        deliver(encode(results, kind), request.output)
    elif request.contracts:
        deliver(_portfolio_table(results), request.output)
    else:
        deliver(_contract_sheet(tariff, contracts, results), request.output)


def _format(request: Request) -> str:
    output = request.output
    if output is None:
        return request.format or "table"
    if request.contracts and output.resolve() == request.contracts.resolve():
        raise error(f"--output would overwrite the contracts in {output}", "Choose another file.")
    by_suffix = _FORMATS_BY_SUFFIX.get(output.suffix.lower())
    if by_suffix is None and (request.format is None or output.suffix.lower() in (".xlsx", ".tariff")):
        raise error(
            f"the format of {output} is not known", f"End its name in {', '.join(_FORMATS_BY_SUFFIX)}."
        )
    if by_suffix and request.format not in (None, by_suffix) and by_suffix != "table":
        raise error(f"--format {request.format} does not fit {output}", "Leave out --format.")
    return request.format or by_suffix or "table"


def _contracts(tariff: CompiledTariff, request: Request) -> Contracts:
    given = read_assignments(request.assignments, tariff.inputs, request.decimal)
    at = int(request.at) if request.at and request.at.removeprefix("-").isdecimal() else request.at
    if isinstance(at, str) and _DATE.fullmatch(at):
        raise error(
            f"--at {at} is a date", "Values exist at anniversaries only: give a year, such as --at 10."
        )
    if request.contracts:
        return read_contracts(request.contracts, tariff.inputs, given, at, request.decimal)
    if isinstance(at, str):
        raise error(f"--at {at} is not a whole number", "Give an anniversary, or a column of --contracts.")
    if missing := [spec for spec in tariff.inputs if spec.name not in given and spec.default is None]:
        wanted = " ".join(f"{spec.name}={'|'.join(spec.choices or [spec.kind.upper()])}" for spec in missing)
        raise error(
            f"missing input: {', '.join(spec.name for spec in missing)}",
            f"Add {wanted}, or --contracts FILE.",
        )
    return Contracts(["1"], given, at)


def _figures(results: Results, names: Sequence[str]) -> list[list[str]]:
    return [
        [figure(value, results.specs[name].unit) for value in results.values[name].tolist()] for name in names
    ]


def _summary(results: Results, kind: str, request: Request) -> str | bytes:
    yearly = [name for name, spec in results.specs.items() if spec.last]
    if yearly and request.at is None:
        raise error(
            f"--summary needs one figure per contract, but {yearly[0]} has one per year",
            "Add --at M, or choose other --values.",
        )
    summaries = summarise(results)
    if kind != "table":
        from tariffdsl.portfolio.writing import encode_summary

        return encode_summary(summaries, kind)
    rows = [
        [name, f"{count:,}", *(figure(x, results.specs[name].unit) for x in sizes), figure(ratio, "number")]
        for name, count, *sizes, ratio in summaries
    ]
    return text_table(rows, "lrrrrrrr", list(Summary._fields))


def _portfolio_table(results: Results) -> str:
    if len(results.contract) > _MOST_TABLE_ROWS:
        raise error(
            f"{len(results.contract):,} rows are too many for a table",
            "Use --format csv, or --output FILE.csv.",
        )
    keys = {"id": [results.ids[position] for position in results.contract]}
    if results.m is not None:
        keys["m"] = list(map(str, results.m))
    columns = [*keys.values(), *_figures(results, list(results.values))]
    return text_table(zip(*columns, strict=True), "l" + "r" * (len(columns) - 1), [*keys, *results.values])


def _contract_sheet(tariff: CompiledTariff, contracts: Contracts, results: Results) -> str:
    shown = tariff.inputs_of(contracts.inputs)
    inputs = [
        (
            spec.name,
            shown[spec.name],
            f"{spec.description}{'' if spec.name in contracts.inputs else ' (default)'}".strip(),
        )
        for spec in tariff.inputs
    ]
    yearly = [name for name, spec in results.specs.items() if spec.last]
    single = [
        (name, figure(results.values[name][0], spec.unit), spec.description)
        for name, spec in results.specs.items()
        if name not in yearly
    ]
    parts = [": ".join(filter(None, (tariff.name, tariff.description))) + "\n"]
    parts.append(text_table([*inputs, *([("", "", "")] if single else []), *single], "lrl"))
    if yearly:
        rows = zip(map(str, results.m), *_figures(results, yearly), strict=True)
        parts.append(text_table(rows, "r" * (len(yearly) + 1), ["m", *yearly]))
    return "\n".join(parts)
