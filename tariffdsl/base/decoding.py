"""Bytes to text, for every file that users write."""

import codecs

from tariffdsl.base.diagnostics import error

GUESSED_ENCODING = "cp1252"
# UTF-32 LE comes before UTF-16 LE, whose mark is a prefix of its own.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, place: str) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 as text with plain line feeds."""
    for encoding in likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    raise error(f"{place} is not a text file in a known encoding", "Save it as text in UTF-8.")


def likely_encodings(content: bytes, stated: str | None = None) -> list[str]:
    """Those to try in turn on a file that begins with this content. Its own mark counts most."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    if stated:
        return [stated]
    head = content[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return ["utf-16-le"]
    if head[0::2].count(0) > len(head) / 4:
        return ["utf-16-be"]
    return ["utf-8", GUESSED_ENCODING]
