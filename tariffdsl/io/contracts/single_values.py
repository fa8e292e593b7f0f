"""The value of one input, from a cell or the command line."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec, match_names
from tariffdsl.base.spelling import canonical, folded
from tariffdsl.io.cells import numbers as cells
from tariffdsl.io.cells.dates import read_date
from tariffdsl.io.cells.words import means

_PAYMENTS_A_YEAR = {
    "1": ("jaehrlich", "jaehrl", "yearly", "annual", "annually"),
    "2": ("halbjaehrlich", "halbjaehrl", "halfyearly", "semiannual", "semiannually"),
    "4": ("vierteljaehrlich", "vierteljaehrl", "quartalsweise", "quarterly"),
    "12": ("monatlich", "monatl", "mtl", "monthly"),
}
_DIGITS = {"1": "yes", "0": "no"}


def read_value(
    spec: InputSpec, text: str, mark: cells.DecimalMark | None = None
) -> float | str | datetime.date:
    if spec.choices:
        return read_choice(spec, text)
    if spec.kind == "date":
        return read_date(text)
    check_unit(text, spec.kind, spec.name)
    return float(cells.read_number(as_frequency(text) if is_frequency(spec) else text, mark))


def is_frequency(spec: InputSpec) -> bool:
    """Payments a year. The months between two payments would be 1, 3, 6 or 12."""
    return {4, 12} <= set(spec.listed or ()) <= {0, 1, 2, 4, 12}


def as_frequency(text: str) -> str:
    """A Zahlweise in words as its number, and any other text as it is."""
    return next((number for number, words in _PAYMENTS_A_YEAR.items() if folded(text) in words), text)


def read_choice(spec: InputSpec, text: str) -> str:
    choices = list(spec.choices or ())
    if text in choices:
        return text
    # Other choices are not read from digits, since one system counts from 0 and the next from 1.
    if text in _DIGITS and set(choices) == set(_DIGITS.values()):
        return _DIGITS[text]
    fits = [name for name in choices if means(name, text)]
    if len(fits) != 1:
        raise cells.CellError(f"'{text}' is not a choice for {spec.name}; write {' or '.join(choices)}")
    return fits[0]


def check_unit(text: str, kind: str, name: str) -> None:
    if (found := cells.suffix_kind(text)) and kind not in (found, "number"):
        raise cells.CellError(
            f"'{text}' is {'a rate' if found == 'rate' else found}, and {name} is not; correct it"
        )


def is_two_amounts(spec: InputSpec, text: str) -> bool:
    """50000,100000 on the command line. Nobody types so many decimals of a euro."""
    return spec.kind == "money" and re.fullmatch(r"[0-9]+,[1-9][0-9]{3,}", text) is not None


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
            if mark is None and is_two_amounts(spec, text):
                raise cells.CellError(f"'{text}' looks like two amounts; give one, with a decimal point")
            values[spec.name] = read_value(spec, text, mark)
        except cells.CellError as problem:
            problems.append(f"{spec.name}: {problem}")
    if problems:
        raise ContractError("\n".join(problems))
    return values
