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
    "‰|o/oo|promille|per ?mille?|per thousand|(?:je|pro) tausend|v\\. ?t\\.": Decimal("0.001"),
    "%|prozent|per ?cent|pct|v\\. ?h\\.": Decimal("0.01"),
    "bps?|basis ?points|basispunkten?": Decimal("0.0001"),
}
# After a number, as in "Zuschlag 34 %", the sign belongs to that number.
_UNITS = {
    re.compile(rf"(?<![0-9])(?<![0-9] )(?:(?<![a-z])|(?=[%‰]))(?:{words})(?![a-z]|-[a-z])"): size
    for words, size in _WORDS.items()
}
_MULTIPLES = (
    re.compile(rf"(?:(?<![a-z])(?:per|je|pro|x|mal)|[*×·]) ?{_POWER}"),
    re.compile(rf"(?<![0-9.,]){_POWER} ?[*×·]? ?[qimd] ?[(\[]?[xy](?![a-z])"),
)
_REMARK = re.compile(r"\W*(alle |all )?(angaben|werte|values|rates|figures|einheit|unit)\b", re.IGNORECASE)


def unit_size(text: str) -> Decimal | None:
    plain = " ".join(text[:_LONGEST_TEXT].lower().replace("_", " ").split())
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
) -> StatedUnit | None:
    """The unit that the values still lack. A cell with its own sign, such as 2 %, has been scaled."""
    bare = [cell for cell, value in zip(cells, values, strict=True) if value and not _is_scaled(cell)]
    signs = {getattr(cell, "unit", None) or "" for cell in bare}
    stated = [text for text in [*sorted(signs), *headings, *titles] if unit_size(text)]
    if not bare or not stated:
        return None
    # A title may speak of another column, and a table may close with a bare 1.
    is_doubtful = stated[0] not in [*signs, *headings] and max(map(abs, values)) <= 1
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


def without_unit(heading: str) -> str:
    """Turns "Zins in %" into "Zins", and "qx (‰)" into "qx"."""
    return re.split(r" in |[(\[,](?![xy][)\]])|[%‰]", heading)[0] if unit_size(heading) else heading
