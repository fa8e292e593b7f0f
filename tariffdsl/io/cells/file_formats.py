"""Tells a file's format from its first bytes, since exports often have another format's suffix."""

from typing import Literal

ZIP_START = b"PK\x03\x04"
_WORKBOOK_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")


def format_of(head: bytes) -> Literal["text", "workbook", "parquet"]:
    """Of a file that is unpacked already."""
    if head.startswith(_WORKBOOK_STARTS):
        return "workbook"
    return "parquet" if head.startswith(b"PAR1") and not head[:8].decode("latin-1").isprintable() else "text"
