"""Keeps compiled modules between runs, so that `run` and `load` start without the compiler."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tariffdsl.base.cache_folder import trusted_cache_file
from tariffdsl.base.files import GRAMMAR, PACKAGE, digest, is_file
from tariffdsl.base.overwriting import protect
from tariffdsl.base.writing import write_atomically

_MOST_ENTRIES = 500


@dataclass(frozen=True)
class CompiledSource:
    source: str
    warnings: tuple[str, ...]
    # The name and SHA-256 of each tariff, library and table that went in.
    digests: tuple[tuple[str, str], ...]


def compiled_source(
    path: Path, tables: Path | None, settings: Sequence[str], text: str | None = None
) -> CompiledSource:
    # Relative paths in the tariff and in --set start from these folders.
    request = [
        _compiler_digest(),
        str(path.absolute()),
        str(path.resolve()),
        str(tables and tables.absolute()),
        text,
    ]
    key = digest(json.dumps([*request, *settings, settings and os.getcwd()]).encode())
    entry = trusted_cache_file("modules", f"{key}.entry")
    if entry and (found := _read(entry)):
        return found
    from tariffdsl.compiler.driver import compile_tariff

    compilation = compile_tariff(path, tables, settings, text)
    warnings = tuple(map(str, compilation.model.warnings))
    result = CompiledSource(compilation.source, warnings, tuple(compilation.files.digests()))
    if entry is None:
        return result
    stored = json.dumps(
        {
            # Where a link leads decides which files lie beside it.
            "files": [
                (str(file), os.path.realpath(file), found) for file, found in compilation.files.seen.items()
            ],
            "source": result.source,
            "warnings": result.warnings,
            "digests": result.digests,
        }
    ).encode()
    with suppress(OSError):  # A cache that cannot be written only costs time.
        write_atomically(entry, digest(stored).encode() + b"\n" + stored)
        _drop_oldest(entry.parent)
    return result


@cache
def _compiler_digest() -> str:
    paths = [GRAMMAR, *sorted(PACKAGE.rglob("*.py")), *sorted(PACKAGE.rglob("*.jinja"))]
    return digest(b"\0".join([bytes(PACKAGE), *(path.read_bytes() for path in paths)]))


def _read(entry: Path) -> CompiledSource | None:
    """The entry, if it is whole and every file is as the compiler saw it, by content and not by date."""
    try:
        checksum, _, content = entry.read_bytes().partition(b"\n")
        if checksum != digest(content).encode():
            return None
        stored = json.loads(content)
        for name, target, expected in stored["files"]:
            found = digest(Path(name).read_bytes()) if is_file(Path(name)) else None
            if (os.path.realpath(name), found) != (target, expected):
                return None
    except (OSError, ValueError):
        return None
    for name, _, expected in stored["files"]:
        if expected:
            protect(Path(name))
    return CompiledSource(stored["source"], tuple(stored["warnings"]), tuple(map(tuple, stored["digests"])))


def _drop_oldest(folder: Path) -> None:
    for entry in sorted(folder.glob("*.entry"), key=lambda entry: entry.stat().st_mtime)[:-_MOST_ENTRIES]:
        entry.unlink()
