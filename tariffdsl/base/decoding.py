"""Bytes to text, for every file that users write."""

import codecs
import re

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
# The name of an encoding for UTF-8 in which single bytes are Windows-1252, as after an edit on Windows.
MIXED = "mixed"
_STRAY_BYTES = "tariffdsl.stray_bytes"
# Umlauts, accents, Greek letters, €, ‰, dashes and quotation marks. Windows-1252 never has these by chance.
_TYPICAL_UTF8 = re.compile(rb"\xc3[\x80-\xbf]|\xce[\x91-\xbf]|\xe2[\x80\x82\x88][\x80-\xbf]")
_TEXT_OR_COMMENT = re.compile(rb'"[^"\n]*"|#.*')
_GERMAN = set("äöüÄÖÜßé€§")
_MISTAKEN_FOR_GUESS = ("utf-8", "cp850", "mac-roman")


def _as_guessed(problem: UnicodeError) -> tuple[str, int]:
    assert isinstance(problem, UnicodeDecodeError)
    return problem.object[problem.start : problem.end].decode(GUESSED_ENCODING), problem.end


codecs.register_error(_STRAY_BYTES, _as_guessed)


def codec(encoding: str) -> tuple[str, str]:
    """The encoding and the handling of errors to decode with."""
    return ("utf-8-sig", _STRAY_BYTES) if encoding == MIXED else (encoding, "strict")


def has_utf8(content: bytes) -> bool:
    return _TYPICAL_UTF8.search(content) is not None


def decode(content: bytes, place: str) -> str:
    """Like `decode_mixed`, for a tariff. Its formulas must not depend on a guess about stray bytes."""
    if likely_encodings(content)[0].startswith("utf-8") and has_utf8(_TEXT_OR_COMMENT.sub(b"", content)):
        try:
            content.decode()
        except UnicodeDecodeError as problem:
            line = content.count(b"\n", 0, problem.start) + 1
            raise error(
                f"{place}, line {line}: the file's encoding is UTF-8, "
                f"but the byte 0x{content[problem.start]:02X} in this line is in another encoding",
                "Type that character again, and save the file in UTF-8.",
            ) from None
    return decode_mixed(content, place)


def decode_mixed(content: bytes, place: str) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 as text with plain line feeds."""
    for encoding in likely_encodings(content):
        try:
            is_mixed = encoding in ("utf-8-sig", GUESSED_ENCODING) and has_utf8(content)
            text = content.decode(*codec(MIXED if is_mixed else encoding))
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    raise error(f"{place} is not a text file in a known encoding", "Save it as text in UTF-8.")


def better_encoding(content: bytes, used: str) -> str | None:
    """An encoding in which the bytes are German text, if they are not in the one that was used."""
    if content.isascii() or codecs.lookup(used).name.startswith(("utf-16", "utf-32")):
        return None
    if 2 * sum(byte == 0x40 or byte >= 0xC0 for byte in content) > len(content) and b"\n" not in content:
        return None if codecs.lookup(used).name == "cp273" else "cp273"  # EBCDIC, from a mainframe.

    def is_german(encoding: str) -> bool:
        return all(sign.isascii() or sign in _GERMAN for sign in content.decode(encoding, "replace"))

    # A lone „ or ” is more likely an ä or ö of DOS than a quotation mark, but only inside a word.
    if is_german(used) or not re.search(rb"[A-Za-z][\x80-\xff]+[a-z]", content):
        return None
    return next(filter(is_german, (*_MISTAKEN_FOR_GUESS, GUESSED_ENCODING)), None)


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
