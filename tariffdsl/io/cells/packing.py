"""Files packed with gzip, bzip2, xz or zip, unpacked as they are read and never beyond a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any, BinaryIO, TypeAlias

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.limits import HARMLESS_UNPACKED_BYTES, MAX_PACKING_RATIO
from tariffdsl.io.cells.file_formats import ZIP_START

Opener: TypeAlias = Callable[[], BinaryIO]

# RuntimeError is how zipfile reports a password or an unknown method.
UNPACKING_FAULTS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_STREAMS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_UNPACKED = {b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR", b"\x28\xb5\x2f\xfd": "Zstandard"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.|Thumbs\.db$)|/$")
_DOCUMENT = re.compile(r"\.(?:pdf|docx?|md)$|(?:^|/)(?:readme|liesmich)[^/]*$", re.IGNORECASE)


def most_unpacked(packed_size: int) -> int:
    return max(HARMLESS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_size)


def too_large(place: str, limit: int) -> TariffError:
    return error(
        f"{place} unpacks to more than the limit of {limit:,} bytes",
        "Check that this is the right file. If so, unpack it, or save it as CSV.",
    )


def unpacking(open_file: Opener, place: str, limit: int | None = None) -> Opener:
    """Opens what the file holds. It is `open_file` itself for a workbook and any file that is not packed."""
    with open_file() as file:
        head = file.read(10)
        limit = limit or most_unpacked(file.seek(0, io.SEEK_END))
        unpack = next((unpack for start, unpack in _STREAMS.items() if re.match(start, head)), None)
        if head.startswith(ZIP_START) and (member := _only_member(file, place)):
            unpack = partial(_open_member, member)
    if packer := next((name for start, name in _NOT_UNPACKED.items() if head.startswith(start)), None):
        raise error(f"{place} is packed with {packer}", "Unpack it, or pack it with gzip or zip.")
    if unpack is None:
        return open_file
    return lambda: io.BufferedReader(_Unpacked(open_file, unpack, place, limit), 1 << 16)


def unpacked(content: bytes, place: str, limit: int | None = None) -> bytes:
    with unpacking(partial(io.BytesIO, content), place, limit)() as file:
        return file.read()


def _open_member(name: str, file: BinaryIO) -> IO[bytes]:
    return zipfile.ZipFile(file).open(name)


def _only_member(file: BinaryIO, place: str) -> str | None:
    """None for a workbook, and for a damaged archive, which most often is one."""
    try:
        names = zipfile.ZipFile(file).namelist()
    except (*UNPACKING_FAULTS, ValueError):
        return None
    if _WORKBOOK_PARTS & set(names):
        return None
    files = [name for name in names if not _CLUTTER.search(name)]
    data = [name for name in files if not _DOCUMENT.search(name)] or files
    if len(data) != 1:
        listing = f": {', '.join(data[:5])}{', …' * (len(data) > 5)}" if data else ""
        raise error(
            f"{place} is a ZIP archive of {len(data)} files{listing}", "Unpack it, and give one file."
        )
    return data[0]


class _Unpacked(io.RawIOBase):
    def __init__(self, open_file: Opener, unpack: Callable[[BinaryIO], Any], place: str, limit: int) -> None:
        self._place, self._limit, self._count = place, limit, 0
        self._files = ExitStack()
        with self._refusing_damage():
            self._stream = self._files.enter_context(unpack(self._files.enter_context(open_file())))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with self._refusing_damage():
            size: int = self._stream.readinto(buffer)
        self._count += size
        if self._count > self._limit:
            raise too_large(self._place, self._limit)
        return size

    def close(self) -> None:
        self._files.close()
        super().close()

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (*UNPACKING_FAULTS, ValueError):
            self._files.close()
            raise error(
                f"{self._place} cannot be unpacked: it is cut off, damaged or has a password",
                "Copy it again, or unpack it yourself.",
            ) from None
