"""The units that a file of contracts states in its headers, or above them."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.io.cells.delimited import shortened

_MULTIPLES = {
    3: r"[Tk] ?(?:EUR|Euro|€)|(?:Tsd\.?|Tausend|(?<=in )1[.,]?000) ?(?:EUR|Euro|€)|Tsd\.?",
    6: r"(?:Mio\.?|Millionen) ?(?:EUR|Euro|€)|Mio\.?",
}
# BP in capitals may be the gross premium (Bruttoprämie).
_BASIS_POINTS = r"Basispunkten?|basis[ _]?points?|bps|(?-i:[Bb]p)"
_RATE_WORDS = {
    "‱": _BASIS_POINTS,
    "‰": r"Promille|per ?mille|v\. ?T\.|[o0]/(?:oo|00)|%o",
    "%": r"Prozent(?:punkten?)?|per ?cent|pct|v\. ?H\.",
}
_MEANINGS = {"‱": "basis points, so 25 is 0.25%", "‰": "‰, so 2 is 0.002", "%": "%, so 2 is 0.02"}
_CENTS = r"(?:Euro-?)?Cents?(?![ -]?ge)"
# These may be units, or may mean something else.
_DOUBTFUL_MULTIPLES = "|".join(
    [*_MULTIPLES.values(), r"Tausend|Millionen|Mrd|thousands?|millions?|(?<![0-9.,])000|in[ _]1[.,' ]?000"]
)
_DOUBTFUL = {
    "rate": "|".join([*_RATE_WORDS.values(), "BP|Proz|Prom|vH|vT"]),
    "money": f"{_CENTS}|cts?|{_DOUBTFUL_MULTIPLES}",
    "number": _DOUBTFUL_MULTIPLES,
}
_WORD_START = r"(?:(?<![a-zäöüß])|(?-i:(?<=[a-zäöüß])(?=[A-Z])))"
_NO_UNIT = re.compile(r"/ ?1000?\b|de[cz]imal|fraction|(?:euro?|€) ?(?:[,/]|und|and) ?cent", re.IGNORECASE)
_LEAST_PERCENTAGE = 0.1
_SCALES = "|".join([*_MULTIPLES.values(), "%|‰"])
_UNIT = re.compile(
    r"(?:[(\[]\s*+(?:in\s)?|[\s_/](?:in[\s_])?)"
    rf"(?:{_SCALES}|EUR|Euro|Jahren?|years|€)\s*+[)\]]?\s*+$",
    re.IGNORECASE,
)
_UNIT_IN_TITLE = re.compile(
    rf"(?:^|\bin |(?<=[(\[]))(?:{'|'.join([_SCALES, _CENTS, *_RATE_WORDS.values()])})(?!\w)",
    re.IGNORECASE,
)
_LONGEST_TITLE = 300


def without_unit(header: str) -> str:
    return _UNIT.sub("", header)


def unit_in_words(header: str, spec: InputSpec) -> str:
    """The %, ‰ or cents of a header such as "Zins in Prozent", unless the input is described so itself."""
    units = {"rate": _RATE_WORDS, "money": {"cents": _CENTS}}.get(spec.kind, {})
    for unit, words in units.items():
        # A column that is only called Prozent may hold fractions.
        before = "(?<![a-z])" if unit == "‱" else r"(?:[(\[]|[\s_(\[]in[\s_])"
        if _is_only_in(header, spec, rf"{before}(?:{words})(?![a-z])"):
            return unit
    return ""


def unit_note(header: str, spec: InputSpec) -> str:
    """How a column is read whose header has a unit in words."""
    if unit := unit_in_words(header, spec):
        meaning = _MEANINGS.get(unit, "cents, so 250 is 2.50")
        return (
            f"the column '{header}' is read as {meaning}; if that is wrong, take the unit out of its header"
        )
    words = _DOUBTFUL.get(spec.kind)
    if (
        words
        and not written_sign(header, spec.kind)
        and not _stated_shift(header)
        and _is_only_in(header, spec, rf"{_WORD_START}(?:{words})(?![a-zäöüß])")
    ):
        examples = {"rate": "(%), (‰) or (bp)", "money": "(Cent), (TEUR) or (Mio. €)"}.get(
            spec.kind, "(Tsd.)"
        )
        return f"the column '{header}' is read as it stands; to scale it, end its header with {examples}"
    return ""


def belies_unit(header: str, spec: InputSpec, numbers: Iterable[NDArray[np.float64]]) -> bool:
    """Whether a column with a unit in words holds fractions or euros all the same."""
    if not unit_in_words(header, spec) or written_sign(header, spec.kind):
        return False
    if spec.kind == "money":
        return any((np.nan_to_num(part) % 1).any() for part in numbers)
    largest = 0.0
    for part in numbers:
        if (largest := max(largest, np.abs(np.nan_to_num(part)).max(initial=0))) >= _LEAST_PERCENTAGE:
            return False
    return bool(largest > 0)


def belied_note(header: str, spec: InputSpec) -> str:
    if spec.kind == "money":
        return f"the column '{header}' has decimals, and is read as euros; if it holds cents, round them"
    return (
        f"the column '{header}' is read as fractions, since all its numbers are below {_LEAST_PERCENTAGE}; "
        f"to scale them, write {unit_in_words(header, spec)} in its header in place of the word"
    )


def _is_only_in(header: str, spec: InputSpec, pattern: str) -> bool:
    if _NO_UNIT.search(header):
        return False
    stated = re.compile(pattern, re.IGNORECASE)
    return bool(stated.search(header)) and not any(map(stated.search, (*spec.names, spec.description)))


def rate_sign(header: str, spec: InputSpec) -> str:
    """The % or ‰ of a header such as "interest (%)", which holds for every cell below it."""
    return (unit_in_words(header, spec) if spec.kind == "rate" else "") or written_sign(header, spec.kind)


def written_sign(header: str, kind: str) -> str:
    # The 60% in "Quote 60%" is part of a name.
    found = re.search(r"(?<![0-9])(?<![0-9] )[%‰‱]", header) if kind in ("rate", "number") else None
    return found[0] if found else ""


def money_shift(header: str, spec: InputSpec) -> int:
    """The zeros that a header such as "Summe (TEUR)" adds, unless the input itself counts in that unit."""
    if spec.kind not in ("money", "number") or any(map(_stated_shift, (*spec.names, spec.description))):
        return 0
    return -2 if unit_in_words(header, spec) else _stated_shift(header)


def _stated_shift(header: str) -> int:
    for shift, unit in _MULTIPLES.items():
        if re.search(rf"[(\[_\s](?:{unit})[)\]]?$", header, re.IGNORECASE):
            return shift
    return 0


def stated_unit(title: str) -> str | None:
    """The unit in a text above the header, such as "alle Beträge in TEUR", or in a row of units."""
    found = _UNIT_IN_TITLE.search(shortened(title, _LONGEST_TITLE))
    return found[0] if found else None
