"""The only ways in which a tariff's text enters Java. All give ASCII, which reads alike in any encoding.

Java turns \\u0022 into a quotation mark before it reads anything else, even in a comment.
"""

import re

from tariffdsl.base.spelling import canonical

# A constant holds 65,535 bytes, and a character takes up to six.
_LONGEST_CONSTANT = 10_000
_SIGNS = str.maketrans({"‰": " permille", "€": "EUR", "§": "para.", "–": "-", "·": "*"})


def string(text: str) -> str:
    pieces = [text[at : at + _LONGEST_CONSTANT] for at in range(0, len(text) or 1, _LONGEST_CONSTANT)]
    literals = ", ".join(f'"{"".join(map(_in_string, piece))}"' for piece in pieces)
    return literals if len(pieces) == 1 else f'String.join("", {literals})'


def _in_string(character: str) -> str:
    if not character.isascii():
        return _escaped(character)
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\{ord(character):03o}"


def _escaped(character: str) -> str:
    units = character.encode("utf-16-be", "surrogatepass").hex(" ", 2)
    return "".join(f"\\u{unit}" for unit in units.split())


def comment(lines: list[str]) -> str:
    """Names are in their ASCII spelling, such as alpha for α."""
    spelt = (_printable(canonical(line.translate(_SIGNS))).replace("\\u", "\\ u") for line in lines)
    return "\n".join(
        f"// {''.join(x if x.isascii() else _escaped(x) for x in line)}".rstrip() for line in spelt
    )


def javadoc(text: str) -> str:
    html = re.sub(r"[^ -~]|[&<>@\\*{}]", lambda match: f"&#{ord(match[0])};", _printable(text))
    return f"/** {html} */"


def _printable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line.expandtabs(4))
