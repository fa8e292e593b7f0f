"""The value of one input, from a cell or the command line."""

import datetime
from collections.abc import Sequence
from typing import Any

from tariffdsl.runtime.inputs import ContractError, InputSpec, match_names
from tariffdsl.text import cells
from tariffdsl.text.spelling import canonical, folded

_SYNONYMS = {
    "male": ("m", "maennlich", "mann", "man"),
    "female": ("f", "w", "weiblich", "frau", "woman"),
    "yes": ("y", "j", "ja", "true", "wahr"),
    "no": ("n", "nein", "false", "falsch"),
}


def read_value(
    spec: InputSpec, text: str, mark: cells.DecimalMark | None = None
) -> float | str | datetime.date:
    if spec.choices:
        if text in spec.choices:
            return text
        fits = [name for name in spec.choices if folded(text) in (folded(name), *_SYNONYMS.get(name, ()))]
        if len(fits) != 1:
            raise cells.CellError(
                f"'{text}' is not a choice for {spec.name}; write {' or '.join(spec.choices)}"
            )
        return fits[0]
    if spec.kind == "date":
        return cells.read_date(text)
    if text.isascii() and text.isdigit():
        return float(text)
    if (kind := cells.suffix_kind(text)) and spec.kind not in (kind, "number"):
        raise cells.CellError(
            f"'{text}' is {'a rate' if kind == 'rate' else kind}, and {spec.name} is not; correct it"
        )
    return float(cells.read_number(text, mark))


def split_assignments(assignments: Sequence[str], specs: Sequence[InputSpec]) -> list[tuple[InputSpec, str]]:
    """INPUT=VALUE arguments, each as its input and the text of its value."""
    pairs = [assignment.partition("=") for assignment in assignments]
    for name, sign, text in pairs:
        if not (name and sign and text.strip()):
            raise ContractError(f"'{name}{sign}' is not INPUT=VALUE; write it like age=40, without spaces")
    found = match_names([canonical(name.strip()) for name, _, _ in pairs], specs, "input")
    for position, spec in enumerate(found):
        if spec in found[:position]:
            raise ContractError(f"the input '{spec.name}' is given twice; leave one out")
    return [(spec, text.strip()) for spec, (_, _, text) in zip(found, pairs, strict=True)]


def read_assignments(
    assignments: Sequence[str], specs: Sequence[InputSpec], mark: cells.DecimalMark | None = None
) -> dict[str, Any]:
    values, problems = {}, []
    for spec, text in split_assignments(assignments, specs):
        try:
            values[spec.name] = read_value(spec, text, mark)
        except cells.CellError as problem:
            problems.append(f"{spec.name}: {problem}")
    if problems:
        raise ContractError("\n".join(problems))
    return values
