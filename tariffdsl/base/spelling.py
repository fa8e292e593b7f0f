"""When two spellings are one name, and which name a misspelling was meant to be."""

import difflib
import unicodedata
from collections.abc import Iterable

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξοπρστυφχψω",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "  # noqa: SIM905
        "sigma tau upsilon phi chi psi omega".split(),
        strict=True,
    )
)
_LOWER = {**_GREEK, "ä": "ae", "ö": "oe", "ü": "ue"}
_ASCII = str.maketrans(
    {**_LOWER, **{letter.upper(): word.title() for letter, word in _LOWER.items()}, "ß": "ss"}
)


def canonical(name: str) -> str:
    """The spelling under which a name is compared: α is alpha, ä is ae, µ and μ are mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name).translate(_ASCII)


def folded(text: str) -> str:
    """A header or cell without the case, spacing and punctuation that vary between exports."""
    return "".join(character for character in canonical(text).lower() if character.isalnum())


def closest(name: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    spellings = {canonical(candidate).lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(canonical(name).lower(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    match = closest(name, known)
    return f"Did you mean '{match}'?" if match else otherwise
