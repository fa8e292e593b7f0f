"""Which columns of an extract are compared with which values, and how closely."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tariffdsl.backends.numpy.runtime.engine import OutputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical, suggestion
from tariffdsl.io.cells.numbers import CellError, DecimalMark, read_number
from tariffdsl.workflows.valuation.partitions import Valuation
from tariffdsl.workflows.valuation.selection import select

_ONE_CENT = 0.01
_FOR_OTHER_UNITS = 1e-6


@dataclass(frozen=True)
class Compared:
    name: str
    unit: str
    header: str
    tolerance: float


def match_values(
    valuation: Valuation, wanted: Sequence[str] | None, tolerances: Sequence[str], mark: DecimalMark | None
) -> list[Compared]:
    portfolio = valuation.portfolio
    if wanted is None:
        specs = {spec.name: spec for loaded in valuation.tariffs for spec in loaded.tariff.outputs}
    else:
        specs = select(valuation.tariffs, wanted).columns
    candidates = [(name, portfolio.column_named([name, *spec.names])) for name, spec in specs.items()]
    described = Counter(spec.description for spec in specs.values())
    candidates += [
        (name, portfolio.column_named([spec.description]))
        for name, spec in specs.items()
        if spec.description and described[spec.description] == 1
    ]
    taken = used_headers(valuation)
    headers: dict[str, str] = {}
    for name, header in candidates:
        if header and name not in headers and header not in (*taken, *headers.values()):
            headers[name] = header
    if missing := [name for name in specs if name not in headers and (wanted or not headers)]:
        what = (
            f"no column for {missing[0]}" if wanted else "no column that is named like a value of the tariff"
        )
        raise error(
            f"{portfolio.path} has {what}",
            f"Name one with --column {missing[0]}=HEADER. The columns are: {', '.join(portfolio.headers)}",
        )
    found = {
        name: specs[name] for name in sorted(headers, key=lambda name: portfolio.headers.index(headers[name]))
    }
    limits = _tolerances(tolerances, found, mark)
    return [Compared(name, spec.unit, headers[name], limits[name]) for name, spec in found.items()]


def used_headers(valuation: Valuation) -> set[str | None]:
    inputs = {header for columns in valuation.columns for header in columns.values()}
    return {*inputs, valuation.clock.header, valuation.tariff_header, valuation.portfolio.id_column}


def _tolerances(
    options: Sequence[str], specs: dict[str, OutputSpec], mark: DecimalMark | None
) -> dict[str, float]:
    limits = {name: _ONE_CENT if spec.unit == "money" else _FOR_OTHER_UNITS for name, spec in specs.items()}
    for option in sorted(options, key=lambda option: "=" in option):
        name, _, text = (part.strip() for part in option.rpartition("="))
        try:
            limit = float(read_number(text, mark))
        except CellError as problem:
            raise error(f"--tolerance {option}: {problem}", "Write it like 0.05 or reserve=0.05.") from None
        if limit < 0:
            raise error(f"--tolerance {option} is negative", "Give the largest difference to accept.")
        names = [
            key
            for key, spec in specs.items()
            if (canonical(name) in (key, *spec.names) if name else spec.unit == "money")
        ]
        if name and not names:
            remedy = suggestion(name, specs, f"These are: {', '.join(specs)}")
            raise error(f"--tolerance {option} names none of the values that are compared", remedy)
        if text.endswith(("%", "‰")) and any(specs[key].unit == "money" for key in names):
            raise error(f"--tolerance {option} is a rate", "Give the largest difference as an amount.")
        limits.update(dict.fromkeys(names, limit))
    return limits
