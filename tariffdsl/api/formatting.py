"""tariffdsl.fmt and tariffdsl.lsp"""

import codecs
import os
import re
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from tariffdsl.api.arguments import File, one_or_more, read_tables
from tariffdsl.api.keywords import command
from tariffdsl.base.decoding import decode, likely_encodings
from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.base.files import read_bytes, tariffs_in
from tariffdsl.base.limits import MAX_TARIFF_BYTES
from tariffdsl.base.notes import inform
from tariffdsl.base.writing import deliver, writing
from tariffdsl.syntax.formatting.formatter import format_text

_STDIN = Path("<stdin>")


@command()
def fmt(*paths: File | Sequence[File], check: bool = False) -> list[Path]:
    """Gives tariffs the standard layout, and returns those that changed. With `check`, it only finds them.

    A file with errors does not stop the others.
    """
    problems: list[Diagnostic] = []
    changed = []
    for path in dict.fromkeys(path for given in paths for x in one_or_more(given) for path in _paths(x)):
        try:
            content = _read(path)
            formatted = _formatted(content, path)
            if formatted != content:
                changed.append(path)
            if check and formatted != content:
                inform(f"{path} would be reformatted", is_result=True)
            elif path is _STDIN and not check:
                deliver(formatted)
            elif formatted != content:
                _replace(path, formatted)
        except TariffError as problem:
            problems.extend(problem.diagnostics)
    if problems:
        raise TariffError(problems)
    return changed


def lsp(*, stdio: bool = True, tables: File | None = None) -> int:
    """Serves an editor over stdin and stdout, with or without `stdio`, and returns the exit status."""
    from tariffdsl.editor import server

    return server.serve(read_tables(tables))


def _paths(reference: File) -> list[Path]:
    if reference == "-":
        return [_STDIN]
    path = Path(reference)
    return tariffs_in(path) if path.is_dir() else [path]


def _read(path: Path) -> bytes:
    return sys.stdin.buffer.read() if path is _STDIN else read_bytes(path, MAX_TARIFF_BYTES)


def _replace(path: Path, content: bytes) -> None:
    # Replacing a file needs only the folder's permission, and would pass over the file's own.
    if not os.access(path, os.W_OK):
        raise error(f"{path} is read-only", "Make it writable, or use --check.")
    if len(content) > MAX_TARIFF_BYTES:
        raise error(f"{path} would exceed {MAX_TARIFF_BYTES:,} bytes once formatted", "Split the file.")
    with writing(path, in_place=True) as file:
        file.write(content)
    inform(f"Reformatted {path}")


def _formatted(content: bytes, path: Path) -> bytes:
    """In the file's own encoding, with its byte order mark and its most frequent line ending."""
    formatted, mark = format_text(decode(content, str(path)), path), ""
    encoding = next(name for name in likely_encodings(content) if _is_written_in(name, content))
    if encoding in ("utf-16", "utf-32"):  # Python would write these in the machine's byte order.
        encoding += "-le" if content.startswith(codecs.BOM_UTF16_LE) else "-be"
        mark = "\ufeff"
    endings = Counter(re.findall(r"\r\n|\r|\n", content.decode(encoding)) or ["\n"])
    ended = mark + formatted.replace("\n", endings.most_common(1)[0][0])
    # Without its non-breaking spaces, a file in Windows-1252 may happen to be valid UTF-8 with other letters.
    is_recognised = decode(ended.encode(encoding), str(path)) == formatted
    return ended.encode(encoding if is_recognised else "utf-8")


def _is_written_in(encoding: str, content: bytes) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
