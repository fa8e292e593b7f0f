"""The keys of a table's rows and columns, and the headings that say what they are."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from tariffdsl.base.spelling import canonical, folded

AGE, ENTRY_AGE, UNNAMED = "age", "age at entry", "key"
FIRST_CALENDAR_YEAR = 1700
_LONGEST_KEY = 40
_LONGEST_HEADING = 80

_YEARS = r"(?: ?(?:jahren?|jahre?|j\.?|years?|yrs?|y)|\. ?(?:versicherungs)?jahr)?"
_ONWARDS = (
    r"\+|ff\.?|(?:und|u\.|oder|and|or|&) ?(?:mehr|m\.|aelter|ae\.|darueber|over|older|above|more|later)"
)
_WHOLE = re.compile(r"(-?[0-9]{1,9})(?:[.,]0+)?")
_SINGLE = re.compile(rf"(?:y|age |alter )?([0-9]{{1,4}}){_YEARS}")
_UP_TO = re.compile(rf"(?:bis |up to |≤ ?|<= ?)([0-9]{{1,4}}){_YEARS}")
_ABOVE = re.compile(rf"(?:ueber |over |> ?)([0-9]{{1,4}}){_YEARS}")
_BEFORE = re.compile(r"(?:vor|before) ([0-9]{4})")
_AFTER = re.compile(r"(?:nach|after) ([0-9]{4})")
_FIRST_YEAR = re.compile(rf"(?:unter|under|<|y_lt) ?1{_YEARS}")
_OPEN = re.compile(
    rf"(?:ab |≥ ?|>= ?|y_ge)([0-9]{{1,4}}){_YEARS}|([0-9]{{1,4}}){_YEARS} ?(?:{_ONWARDS}){_YEARS}"
)
_BAND = re.compile(rf"y?([0-9]{{1,3}}) ?(?:[-–—]|to|bis unter|bis) ?([0-9]{{1,3}}){_YEARS}")
_YEAR_BAND = re.compile(r"([0-9]{4})\.\.([0-9]{4})")
_PERIOD = r"(?:year|jahr|duration|dur\.?|dauer|month|monat|week|woche)"
_NUMBERED_PERIOD = re.compile(rf"{_PERIOD} ?([0-9]{{1,4}} ?\+?)|([0-9]{{1,4}})\. ?{_PERIOD}")

_PLAIN_AGE = re.compile(r"(attained|erreichtes|vollendetes|lebens)?(age|alter)[xy]?(in)?(jahren?|years)?|x|y")
_AGE_WORDS = {
    *("age", "ages", "alter", "lebensalter", "altersjahr", "altersjahre", "altersgruppe", "x", "y"),
    *("rechnungsalter", "tarifalter", "versicherungsalter"),
}
_ABOUT_AGE = {
    *("attained", "exact", "completed", "nearest", "last", "next", "birthday", "anb", "alb", "group", "band"),
    *("erreichtes", "vollendetes", "genaues", "exaktes", "in", "jahre", "jahren", "years"),
    *("rechnungsmaessiges", "versicherungstechnisches", "technisches", "actuarial"),
    *("vp", "der", "versicherte", "versicherten", "person", "of", "the", "insured"),
}
_ENTRY = re.compile(r"entry|issue|onset|select|eintritt|beitritt|beginn|abschluss|^ea$")
_PERIODS = {
    "year": ("year", "years", "jahr", "jahre", "calendaryear", "kalenderjahr"),
    "term": ("term", "laufzeit", "maturity", "restlaufzeit", "tenor"),
    "duration": ("duration", "dauer", "policyyear", "versicherungsjahr", "m"),
    "month": ("month", "months", "monat", "monate"),
    "week": ("week", "weeks", "woche", "wochen"),
    "day": ("day", "days", "tag", "tage"),
}
_KINDS = {word: kind for kind, words in _PERIODS.items() for word in words}
_PLAIN_PERIODS = {"year", "jahr", "term", "laufzeit", "duration", "dauer", "m"}


class Key(NamedTuple):
    """100+ `is_open`, and 5-9 has a `span` of 4. Both have the number at which they begin."""

    number: int
    is_open: bool = False
    span: int = 0
    is_upper_bound: bool = False

    @property
    def last(self) -> int:
        return self.number + self.span


def _plain(cell: str) -> str:
    return " ".join(canonical(cell).lower().split())


@lru_cache(maxsize=4096)
def read_key(cell: str) -> Key | None:
    """Such as 40, "40 Jahre", "unter 1 Jahr", "100 und älter" or "5-9"."""
    if len(cell) > _LONGEST_KEY:
        return None
    if found := _WHOLE.fullmatch(cell) or _SINGLE.fullmatch(text := _plain(cell)):
        return Key(int(found[1]))
    if _FIRST_YEAR.fullmatch(text):
        return Key(0)
    if found := _OPEN.fullmatch(text):
        return Key(int(found[1] or found[2]), is_open=True)
    if found := _ABOVE.fullmatch(text) or _AFTER.fullmatch(text):
        return Key(int(found[1]) + 1, is_open=True)
    if found := _UP_TO.fullmatch(text):
        return Key(int(found[1]), is_upper_bound=True)
    if found := _BEFORE.fullmatch(text):
        return Key(int(found[1]) - 1, is_upper_bound=True)
    found = _BAND.fullmatch(text) or _YEAR_BAND.fullmatch(text)
    if found and (span := int(found[2]) - int(found[1])) > 0:
        return Key(int(found[1]), span=span)
    return None


def read_column_key(heading: str) -> Key | None:
    """Above a column, a key may also be written "Year 1" or "1. Jahr"."""
    found = _NUMBERED_PERIOD.fullmatch(_plain(heading))
    return read_key(found[1] or found[2] if found else heading)


@lru_cache(maxsize=4096)
def key_kind(heading: str) -> str | None:
    """What the keys under this heading are: an age, the age at entry, or a period such as "year"."""
    if len(heading) > _LONGEST_HEADING:
        return None
    if _PLAIN_AGE.fullmatch(folded(heading)):
        return ENTRY_AGE if heading == "[x]" else AGE
    text = _plain(heading)
    if _ENTRY.search(text) and re.search(r"(?<![a-z])age|alter|^ea$", text):
        return ENTRY_AGE
    words = set(re.findall("[a-z0-9]+", re.sub(r"\([^()]*\)", " ", text)))
    if words & _AGE_WORDS and words <= _AGE_WORDS | _ABOUT_AGE and not re.search("mon|week|woch", text):
        return AGE
    if re.fullmatch(r"[a-z]+ (?:in |\((?:in )?)(?:months|monaten?)\)?", text):
        return "month"
    return _KINDS.get(folded(re.sub(r"\(?(in )?(years|jahren?)\)?$", "", text)) or folded(text))


def heads_upper_bounds(heading: str) -> bool:
    """Such as "Alter bis" or "up to year", but not "Jahre bis Ablauf"."""
    rest, count = re.subn(r"^(?:bis|up to)\b|\b(?:bis|up to)$", "", _plain(heading.replace("_", " ")))
    return count == 1 and (not rest or key_kind(rest.strip()) is not None)


def is_key_heading(heading: str) -> bool:
    """Whether the heading makes any column one of keys, and not only the first."""
    return folded(heading) in _PLAIN_PERIODS or _PLAIN_AGE.fullmatch(folded(heading)) is not None


def names_key(name: str, heading: str) -> bool:
    """Whether `name: …` in a tariff means the keys under this heading. `age` fits ages of any kind."""
    kind = key_kind(name)
    fitting = (AGE, ENTRY_AGE) if kind == AGE else (kind,)
    return folded(name) == folded(heading) or (kind is not None and key_kind(heading) in fitting)


def assign_keys(names: Sequence[str], headings: Sequence[str]) -> dict[int, str]:
    """For each heading's position, the name that means it. Keys of no known kind may be named `age`."""
    assigned: dict[int, str] = {}
    for fits in (
        lambda name, heading: folded(name) == folded(heading),
        names_key,
        lambda name, heading: key_kind(name) == AGE and key_kind(heading) is None,
    ):
        for name in names:
            free = [at for at, heading in enumerate(headings) if at not in assigned and fits(name, heading)]
            if free and name not in assigned.values():
                assigned[free[0]] = name
    return assigned
