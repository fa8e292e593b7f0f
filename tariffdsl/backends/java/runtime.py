"""The runtime in a tariff's class, with only what that needs of it, and the names that it takes."""

import re
from functools import cache

from tariffdsl.base.files import PACKAGE
from tariffdsl.model.graph import reachable

_TEMPLATES = PACKAGE / "backends" / "java" / "templates"
_PARTS = ("arithmetic", "keeping", "roots", "admission")
_KEYWORDS = """
    abstract assert boolean break byte case catch char class const continue default do double else enum
    extends false final finally float for goto if implements import instanceof int interface long native
    new null package permits private protected public record return sealed short static strictfp super
    switch synchronized this throw throws transient true try var void volatile while yield
"""
KEYWORDS = frozenset(_KEYWORDS.split())
_OF_OBJECTS = "clone equals finalize getClass hashCode notify notifyAll toString wait"
OF_OBJECTS = frozenset(_OF_OBJECTS.split())
_DEFINED = re.compile(r"^(?:@\w+\n)?private .*?(\w+)(?:\(| =| \{)", re.MULTILINE)
_NAME_OUTSIDE_TEXTS = re.compile(r'"""[^"]*"""|"(?:\\.|[^"\\\n])*"|//.*|/\*\*[\s\S]*?\*/|\.\w+|(\w+)')


@cache
def _members() -> dict[str, dict[str, str]]:
    """Under each heading, the text of each member of the class."""
    sections: dict[str, dict[str, str]] = {}
    for part in _PARTS:
        for piece in re.split(r"\n\n(?=\S)", (_TEMPLATES / f"{part}.java").read_text("ascii").strip()):
            if defined := _DEFINED.search(piece):
                sections[next(reversed(sections))][defined[1]] = piece
            else:
                sections[piece] = {}
    return sections


def names_in(code: str) -> set[str]:
    return set(_NAME_OUTSIDE_TEXTS.findall(code))


def runtime_for(code: str) -> str:
    reads = {name: names_in(text) for members in _members().values() for name, text in members.items()}
    needed = set(reachable(names_in(code) & reads.keys(), lambda name: reads.get(name, ())))
    kept = ([heading, *(x[name] for name in x if name in needed)] for heading, x in _members().items())
    return "\n\n".join(piece for section in kept if len(section) > 1 for piece in section)


@cache
def reserved_names() -> frozenset[str]:
    """For methods and variables."""
    members = (name for section in _members().values() for name in section)
    return KEYWORDS.union(members, OF_OBJECTS, ("c", "rows", "inputs", "given_series", "memory"))


@cache
def reserved_types() -> frozenset[str]:
    """In small letters, since some file systems do not tell Sex.class from SEX.class."""
    names = names_in("\n".join(path.read_text("ascii") for path in _TEMPLATES.iterdir()))
    return frozenset(
        name.lower() for name in {*names, "Object", "Record", "Enum"} if re.match("[A-Z].", name)
    )
