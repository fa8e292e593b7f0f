"""Finds the unit that a heading, a title or a footnote states, such as "Zins in %" or "1000 qx"."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.numbers import suffix_kind
from tariffdsl.model.table import StatedUnit

_LONGEST_TEXT = 300
_POWER = r"(?P<power>1(?:[.,' ]?000|0[.,' ]?000|00[.,' ]?000|00|0\^[2-5]))(?![0-9]|[.,][0-9])"
_WORDS = {
    r"‰|%o|[o0]/(?:oo|00)(?![0-9])|promille(?:satz)?|per ?mille?|per thousand|(?:je|pro|auf) tausend"
    r"|tausendstel|v\. ?t\.|in vt": Decimal("0.001"),
    r"%(?:-satz|-punkten?)?|prozent(?:satz|punkten?)?|per ?cent(?:age)?|pct|v\. ?h\.|in vh"
    r"|proz": Decimal("0.01"),
    "bps?|basis ?points|basispunkten?": Decimal("0.0001"),
}
# After a number, as in "Zuschlag 34 %", the sign belongs to that number.
_UNITS = {
    re.compile(rf"(?<![0-9])(?<![0-9] )(?:(?<![a-z])|(?=[%‰]))(?:{words})(?![a-z]|-[a-z])"): size
    for words, size in _WORDS.items()
}
_MULTIPLES = (
    re.compile(rf"(?:(?<![a-z])(?:per|je|pro|auf|x|mal)|[*×·]|in 1/) ?[$£€]? ?{_POWER}(?! ?%)"),
    re.compile(rf"(?<![0-9.,]){_POWER} ?[*×·]? ?(?:[qimd] ?[(\[]?[xy](?:aa|i)?|q)(?![a-z])"),
    re.compile(r"(?P<power>10\^-[2-5])(?![0-9])"),
)
_SIGNS = str.maketrans({"_": " ", "％": "%", "⁻": "^-", "²": "^2", "³": "^3", "⁴": "^4", "⁵": "^5"})
# The number in "Zins 2024 %" is a year, and the second word of "ZinsProzent" a word.
_NO_AMOUNT = re.compile(r"(?<![0-9.,])(?:19|20)[0-9]{2}(?= [%‰])|(?<=[a-z])(?=[A-Z][a-z])")
# Under such a heading, 0.95 may well be 95 %.
_KIND_OF_FIGURE = re.compile(r"^[^(\[]*(?:(?:prozent|promille|%-)satz|percentage)$", re.IGNORECASE)
_REMARK = re.compile(r"\W*(alle |all )?(angaben|werte|values|rates|figures|einheit|unit)\b", re.IGNORECASE)


def unit_size(text: str) -> Decimal | None:
    plain = " ".join(_NO_AMOUNT.sub(" ", text[:_LONGEST_TEXT]).lower().translate(_SIGNS).split())
    plain = plain.replace("^-^", "^-")
    for pattern, size in _UNITS.items():
        if pattern.search(plain):
            return size
    for pattern in _MULTIPLES:
        if found := pattern.search(plain):
            power = found["power"]
            return Decimal(1).scaleb(-(int(power[-1]) if "^" in power else power.count("0")))
    return None


def unit_of_cells(
    cells: Sequence[str],
    values: Sequence[Decimal],
    headings: Sequence[str],
    titles: Sequence[str],
    place: str,
    beside: Sequence[str] = (),
) -> StatedUnit | None:
    """The unit that the values still lack. A cell with its own sign, such as 2 %, has been scaled.

    `beside` are texts above other columns, which may have been meant for all.
    """
    bare = [cell for cell, value in zip(cells, values, strict=True) if value and not _is_scaled(cell)]
    signs = {getattr(cell, "unit", None) or "" for cell in bare}
    stated = [text for text in [*sorted(signs), *headings, *titles, *beside] if unit_size(text)]
    if not bare or not stated:
        return None
    # A title may speak of another column, and a table may close with a bare 1.
    is_own = stated[0] in [*signs, *headings] and not _KIND_OF_FIGURE.search(stated[0])
    is_doubtful = (not is_own and max(map(abs, values)) <= 1) or stated[0] not in [*signs, *headings, *titles]
    if len(signs) > 1 or len(bare) < sum(map(bool, values)):
        if is_doubtful:
            return None
        raise error(
            f"{place} has numbers with a sign such as % and others without, under '{stated[0]}'",
            "Write or format all numbers of the column alike.",
        )
    return StatedUnit(stated[0], unit_size(stated[0]) or Decimal(1), is_doubtful)


def _is_scaled(cell: str) -> bool:
    return suffix_kind(cell) == "rate" or getattr(cell, "is_fraction", False)


def remarks_on_values(footnotes: Iterable[str]) -> list[str]:
    """Those like "Angaben in ‰", as opposed to remarks on anything else."""
    return [text for text in footnotes if _REMARK.match(text)]


def is_only_a_unit(text: str) -> bool:
    """Such as "in ‰" or "[%]"."""
    return not without_unit(f" {text}").strip(" -")


def without_unit(heading: str) -> str:
    """Turns "Zins in %" into "Zins", and "qx (‰)" into "qx"."""
    return re.split(r" in |[(\[,](?![xy][)\]])|[%‰]", heading)[0] if unit_size(heading) else heading
