"""Describes a name in Markdown, with its value for the tariff's example contract."""

import re
from collections.abc import Iterator

from tariffdsl.base.diagnostics import TariffError
from tariffdsl.base.figures import figure
from tariffdsl.editor.examination import Sound
from tariffdsl.editor.meanings import Kind, Meaning
from tariffdsl.frontend.scope import Basis, Slot
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.model import units
from tariffdsl.model.build import const
from tariffdsl.model.nodes import ZERO, M, Ref
from tariffdsl.model.tariff import Definition

_MOST_LINES = 8


def describe(meaning: Meaning, slot: Slot | None, tariff: Sound | None) -> str:
    owner = f"{meaning.holder.entry.name.text}." if isinstance(meaning.holder, Basis) else ""
    title = f"**{_plain(owner + meaning.name)}**" + (
        f" as **{_plain(meaning.symbol)}**" if meaning.symbol else ""
    )
    has_unit = slot and slot.unit != units.UNKNOWN
    unit = [_plain(str(slot.unit).removeprefix("a "))] if slot and has_unit else []
    parts = [" · ".join([title, meaning.kind, *unit])]
    if meaning.description:
        parts.append(
            f"`{meaning.description}`" if meaning.kind is Kind.BUILTIN else _plain(meaning.description)
        )
    if slot and tariff:
        parts += _example(slot, tariff)
    if meaning.statement:
        lines = meaning.statement.text.split("\n")
        shown = "\n".join([*lines[:_MOST_LINES], "  …"] if len(lines) > _MOST_LINES + 1 else lines)
        fence = "`" * max(3, 1 + max(map(len, re.findall("`+", shown)), default=0))
        parts += [f"{fence}tariff\n{shown}\n{fence}", _plain(meaning.statement.label)]
    return "\n\n".join(parts)


def _example(slot: Slot, tariff: Sound) -> Iterator[str]:
    if (specimen := tariff.specimen) is None:
        yield "No contract was found that can be calculated. `tariffdsl check` says why."
        return
    try:
        model = tariff.model_with(slot.key)
        if model is None or slot.key not in (*model.definitions, *(item.key for item in model.inputs)):
            return
        contract = Contract(model, specimen.inputs)
        definition = model.definitions.get(slot.key)
        if definition and M in definition.parameters:
            yield _by_year(definition, slot.unit, contract)
        else:
            arguments = tuple(ZERO for _ in definition.parameters) if definition else ()
            yield f"= **{_shown(contract.evaluate(Ref(slot.key, arguments)), slot.unit)}**"
        inputs = ((item.name, contract.evaluate(Ref(item.key, ())), item.unit) for item in model.inputs)
        listed = ", ".join(f"{_plain(name)} = {_shown(value, unit)}" for name, value, unit in inputs)
    except (UndefinedError, TariffError) as problem:
        yield f"The example contract has no value: {_plain(str(problem))}"
        return
    if listed:
        origin = f"the example “{_plain(specimen.example)}”" if specimen.example else "the contract"
        yield f"For {origin}: {listed}"


def _by_year(definition: Definition, unit: units.Unit, contract: Contract) -> str:
    """The first years, the middle one and the last. A member is seen from the day of issue."""
    first = int(contract.evaluate(definition.first)) if definition.first else 1
    if definition.last:
        last = int(contract.evaluate(definition.last))
    else:
        # A tariff without yearly results has no horizon.
        steps = 12 if definition.is_monthly else 1
        last = max(first, steps * int(contract.evaluate(contract.model.horizon)) or first + 2)
    years = sorted(m for m in {first, first + 1, first + 2, (first + last) // 2, last} if first <= m <= last)
    rows = [f"| {'month' if definition.is_monthly else 'm'} | value |", "|--:|--:|"]
    for m in years:
        arguments = tuple(const(m) if parameter == M else ZERO for parameter in definition.parameters)
        try:
            rows.append(f"| {m} | {_shown(contract.evaluate(Ref(definition.key, arguments)), unit)} |")
        except UndefinedError as problem:
            rows.append(f"| {m} | {_plain(str(problem))} |")
    return "\n".join(rows) if years else "It has no years in this contract."


def _shown(value: float | str, unit: units.Unit) -> str:
    if isinstance(value, str):
        return _plain(value)
    if unit == units.CONDITION:
        return "true" if value else "false"
    if unit == units.DATE:
        digits = f"{int(value):08}"
        return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
    return figure(value, unit.kind)


def _plain(text: str) -> str:
    """Keeps a tariff's text from being read as Markdown or HTML."""
    return re.sub(r"[\\`*\[\]<>|&#~$!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
