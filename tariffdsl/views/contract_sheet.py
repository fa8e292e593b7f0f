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
    if yearly := selection.yearly:
        times = [figure(m, "number") for m in results.m.tolist()]
        rows = list(zip(times, *(figures[name] for name in yearly), strict=True))
        while len(rows) > 1 and not any(rows[-1][1:]):  # These values end before the contract does.
            rows.pop()
        parts.append(text_table(rows, "r" * (len(yearly) + 1), ["m", *yearly]))
    return "\n".join(parts)
