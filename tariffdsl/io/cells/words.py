"""The words that files use for a choice, and for an empty cell."""

from tariffdsl.base.spelling import folded

# What databases and R write for an empty cell. A dash is not among them, since it may mean zero.
EMPTY = ("", "NULL", "null", "NA", "\\N")
_SYNONYMS = {
    "male": ("m", "maennlich", "maennl", "mann", "man", "herr"),
    "female": ("f", "w", "weiblich", "weibl", "frau", "woman"),
    "yes": ("y", "j", "ja", "true", "wahr"),
    "no": ("n", "nein", "false", "falsch"),
}


def means(alternative: str, cell: str) -> bool:
    return folded(cell) in (folded(alternative), *_SYNONYMS.get(alternative, ()))
