"""Keeps compiled modules between runs, so that `run` and `load` start without the compiler."""

import json
import os
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tariffdsl.base.cache_folder import trusted_cache_file
from tariffdsl.base.files import FIRST_RELEASE, GRAMMAR, PACKAGE, Files, digest, is_file
from tariffdsl.base.overwriting import protect
from tariffdsl.base.writing import write_atomically
from tariffdsl.model.history import History
from tariffdsl.model.variant import UNVARIED, Variant

if TYPE_CHECKING:
    from tariffdsl.model.tariff import Model

_MOST_ENTRIES = 500
# Whether a native engine pays is known only later, and it is then built from the same model.
_lately_solved = deque[tuple[object, "Model"]](maxlen=4)


@dataclass(frozen=True)
class CompiledSource:
    source: str
    warnings: tuple[str, ...]
    # The name and SHA-256 of each tariff, library and table that went in.
    digests: tuple[tuple[str, str], ...]
    # What the libraries of a variant assume about the tariff.
    notes: tuple[str, ...] = ()
    history: History | None = None


def compiled_source(
    path: Path, tables: Path | None, settings: Sequence[str], variant: Variant = UNVARIED
) -> CompiledSource:
    def compiled(files: Files) -> Any:
        from tariffdsl.compiler.driver import models_of, module_source

        model, solved = models_of(path, files, settings, variant)
        digests, history = files.digests(), model.history and asdict(model.history)
        hold_solved((path, tables, [*settings], variant, digests), solved)
        return module_source(solved, digests), list(map(str, model.warnings)), digests, model.notes, history

    source, warnings, digests, notes, history = kept(path, tables, settings, variant, compiled)
    parts = tuple(warnings), tuple(map(tuple, digests)), tuple(notes)
    return CompiledSource(source, *parts, history and History.from_json(history))


def hold_solved(origin: object, solved: "Model") -> None:
    _lately_solved.append((origin, solved))


def held_solved(origin: object) -> "Model | None":
    return next((solved for known, solved in list(_lately_solved) if known == origin), None)


def kept(
    path: Path, tables: Path | None, settings: Sequence[str], question: object, answer: Callable[[Files], Any]
) -> Any:
    """What `answer` finds in a tariff, as JSON holds it. The repr of `question` says all that it is asked."""
    entry = _entry(path, tables, settings, question)
    if entry and (found := _read(entry)) is not None:
        return found
    files = Files(tables)
    found = answer(files)
    # Where a link leads decides which files lie beside it.
    seen = [(str(file), os.path.realpath(file), content) for file, content in files.seen.items()]
    stored = json.dumps({"files": seen, "answer": found}).encode()
    with suppress(OSError):  # A cache that cannot be written only costs time.
        if entry:
            write_atomically(entry, digest(stored).encode() + b"\n" + stored)
            _drop_oldest(entry.parent)
    return json.loads(stored)["answer"]


def _entry(path: Path, tables: Path | None, settings: Sequence[str], question: object) -> Path | None:
    # Relative paths in the tariff and in --set start from these folders.
    places = [
        path.absolute(),
        path.resolve(),
        tables and tables.absolute(),
        os.getcwd() if settings else None,
    ]
    key = digest(json.dumps([_compiler_digest(), *map(str, places), repr(question), *settings]).encode())
    return trusted_cache_file("modules", f"{key}.entry")


@cache
def _compiler_digest() -> str:
    own = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".jinja", ".h"))
    paths = [GRAMMAR, FIRST_RELEASE, *own]
    return digest(b"\0".join([bytes(PACKAGE), *(path.read_bytes() for path in paths)]))


def _read(entry: Path) -> Any:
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
    return stored["answer"]


def _drop_oldest(folder: Path) -> None:
    for entry in sorted(folder.glob("*.entry"), key=lambda entry: entry.stat().st_mtime)[:-_MOST_ENTRIES]:
        entry.unlink()
