"""One contract's inputs and results, as `run` prints them."""

from tariffdsl.base.figures import figure
from tariffdsl.base.text_layout import text_table
from tariffdsl.workflows.valuation.loading import AT_YEAR_END
from tariffdsl.workflows.valuation.single_contract import ValuedContract


def contract_sheet(contract: ValuedContract) -> str:
    tariff, given, selection, results = contract.tariff, contract.inputs, contract.selection, contract.results
    shown = tariff.inputs_of(given)
    inputs = [
        (
            spec.name,
            shown[spec.name],
            f"{spec.description}{'' if spec.name in given else ' (default)'}".strip(),
        )
        for spec in tariff.inputs
        if spec.name != AT_YEAR_END
    ]
    figures = {
        name: [figure(value, spec.unit) for value in results.values[name].tolist()]
        for name, spec in selection.columns.items()
    }
    single = [
        (name, figures[name][0], spec.description)
        for name, spec in selection.columns.items()
        if not spec.last
    ]
    parts = [": ".join(filter(None, (tariff.name, tariff.description))) + "\n"]
    parts.append(text_table([*inputs, *([("", "", "")] if single else []), *single], "lrl"))
    if yearly := {name: figures[name] for name in selection.yearly if name not in selection.monthly}:
        apart = 12 if results.is_monthly else 1
        parts.append(_steps("m", (results.m / apart).tolist(), yearly, apart))
    if monthly := {name: figures[name] for name in selection.monthly}:
        parts.append(_steps("month", results.m.tolist(), monthly, 1))
    return "\n".join(parts)


def _steps(header: str, times: list[float], figures: dict[str, list[str]], apart: int) -> str:
    rows = list(zip((figure(time, "number") for time in times), *figures.values(), strict=True))[::apart]
    while len(rows) > 1 and not any(rows[-1][1:]):  # These values end before the contract does.
        rows.pop()
    return text_table(rows, "r" * (len(figures) + 1), [header, *figures])
