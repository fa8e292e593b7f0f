"""Codes that an export writes for an input's values, such as 1 and 2 for the sexes."""

import re
from collections.abc import Mapping, Sequence

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import canonical, folded, suggestion
from tariffdsl.io.cells.numbers import CellError
from tariffdsl.io.contracts.single_values import read_value


def code_key(text: str) -> str:
    """01, 1 and 1.0 are one code, and so are x and X."""
    whole = re.fullmatch(r"([0-9]++)(?:[.,]0+)?", text)
    return whole[1].lstrip("0") or "0" if whole else text.casefold()


def codes_by_input(
    codes: Mapping[str, Mapping[str, str]], specs: Sequence[InputSpec]
) -> dict[str, dict[str, str]]:
    """By each input's name, the value for each code's key. An empty value stands for an empty cell."""
    found: dict[str, dict[str, str]] = {}
    for name, values in codes.items():
        fits = [spec for spec in specs if canonical(name) in spec.names]
        fits = fits or [
            spec for spec in specs if folded(name) in (folded(spec.name), folded(spec.description))
        ]
        if not fits:
            names = [spec.name for spec in specs]
            remedy = suggestion(name, names, f"The inputs are: {', '.join(dict.fromkeys(names)) or 'none'}")
            raise error(f"--code names '{name}', which is no input", remedy)
        for code, value in values.items():
            _check(fits, code, value)
            for spec in fits:
                if found.setdefault(spec.name, {}).setdefault(code_key(code), value) != value:
                    raise error(f"--code gives two values for the code {code} of {name}", "Leave one out.")
    return found


def _check(specs: Sequence[InputSpec], code: str, value: str) -> None:
    """In a file that mixes tariffs, the value has to suit only one of them."""
    problems = []
    for spec in specs if value else ():
        try:
            read_value(spec, value)
        except CellError as problem:
            problems.append(problem)
    if len(problems) == len(specs):
        name = specs[0].name
        raise error(
            f"--code {name}={code}:{value}: {problems[0]}", "The code comes first, then what it means."
        )
