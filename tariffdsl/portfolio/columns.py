"""Finds each input's column among a file's or a frame's headers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tariffdsl.runtime.inputs import ContractError, InputSpec
from tariffdsl.text.spelling import canonical, closest, folded

_ID_HEADERS = ("id", "vertragsnummer", "vertrag", "policennummer", "police", "contract", "policy", "nr")
_UNIT = re.compile(r"(?:[(\[]\s*(?:in )?|\bin )(?:EUR|Euro|Jahren?|years|%|‰|€)\s*[)\]]?$", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    by_input: dict[str, int]
    id: int | None
    # Set if an input takes its default while a column goes unused, which may have been meant for it.
    note: str


def input_for(header: str, inputs: Sequence[InputSpec]) -> InputSpec | None:
    """By name or description in any case and spacing. A symbol must be exact, since s is not S."""
    if exact := [spec for spec in inputs if canonical(header) in spec.names]:
        return exact[0]
    plain = folded(_UNIT.sub("", header))
    similar = [spec for spec in inputs if plain and plain in (folded(spec.name), folded(spec.description))]
    return similar[0] if len(similar) == 1 else None


def rate_sign(header: str, spec: InputSpec) -> str:
    """The % or ‰ of a header such as "interest (%)", which holds for every cell below it."""
    return next((sign for sign in "%‰" if sign in header and spec.kind in ("rate", "number")), "")


def match_columns(
    headers: Sequence[str], inputs: Sequence[InputSpec], given: Collection[str], used: Collection[int] = ()
) -> Columns:
    """`given` names the inputs that all contracts share; `used` the columns that serve otherwise."""
    by_input: dict[str, int] = {}
    unused: dict[str, int] = {}
    for position, header in enumerate(headers):
        spec = input_for(header, inputs)
        if spec is None:
            unused.update({header: position} if header and position not in used else {})
        elif spec.name in by_input:
            first = headers[by_input[spec.name]]
            raise ContractError(
                f"the columns '{first}' and '{header}' both give {spec.name}; remove or rename one"
            )
        elif spec.name in given:
            raise ContractError(
                f"{spec.name} is given as a value and as the column '{header}'; leave one out"
            )
        else:
            by_input[spec.name] = position
    id_header = next((header for known in _ID_HEADERS for header in unused if folded(header) == known), None)
    id_column = None if id_header is None else unused.pop(id_header)
    absent = [spec for spec in inputs if spec.name not in by_input and spec.name not in given]
    _refuse_gaps(absent, list(unused))
    if not (by_input or used or id_column is not None):
        raise ContractError(f"no column is headed id or by an input: {', '.join(s.name for s in inputs)}")
    note = ""
    if absent and unused:
        defaults = ", ".join(spec.name for spec in absent)
        note = f"no column for {defaults}, so the tariff's default applies; not used: {', '.join(unused)}"
    return Columns(by_input, id_column, note)


def _refuse_gaps(absent: list[InputSpec], unused: list[str]) -> None:
    problems = []
    for spec in absent:
        near = closest(spec.name, unused, cutoff=0.8) or closest(spec.description, unused, cutoff=0.85)
        if near:
            problems.append(f"the column '{near}' is no input; did you mean '{spec.name}'? Rename the column")
        elif spec.default is None:
            problems.append(
                f"there is no column for {spec.name}; add one, or give all contracts {spec.name}=VALUE"
            )
    if problems:
        raise ContractError("\n".join(problems))
