"""Finds and reads the files that a compilation needs, and remembers them for the cache."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from tariffdsl.base.diagnostics import Span, error
from tariffdsl.base.overwriting import protect
from tariffdsl.base.spelling import suggestion

PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries grammars/ and tariffs/ inside the package; a checkout has them beside it.
_DATA = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
GRAMMAR = _DATA / "grammars" / "tariff.lark"
TARIFFS = _DATA / "tariffs"
LIBRARY = TARIFFS / "lib"
FIRST_RELEASE = LIBRARY / "first_release.json"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def read_bytes(path: Path, limit: int | None = None, span: Span | None = None) -> bytes:
    protect(path)
    try:
        with path.open("rb") as file:
            content = file.read(-1 if limit is None else limit + 1)
    except OSError as problem:
        raise error(
            f"cannot read {path}: {problem.strerror}", "Check the path and its permissions.", span
        ) from None
    if limit is not None and len(content) > limit:
        raise error(
            f"{path} is larger than the limit of {limit:,} bytes",
            "Check that this is the right file, or split it.",
            span,
        )
    return content


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def label(path: Path) -> str:
    """A file's name as generated code cites it, the same on every machine."""
    resolved = path.resolve()
    return resolved.relative_to(TARIFFS).as_posix() if resolved.is_relative_to(TARIFFS) else path.name


def bundled_tariffs() -> list[str]:
    return sorted(path.stem for path in TARIFFS.glob("*.tariff"))


def tariffs_in(folder: Path) -> list[Path]:
    """Those in its subfolders too, without hidden ones."""
    found = (path for path in sorted(folder.rglob("*.tariff")) if path.is_file())
    if visible := [
        path for path in found if not any(part[0] == "." for part in path.relative_to(folder).parts)
    ]:
        return visible
    raise error(f"the folder {folder} holds no .tariff file", "Check the path.")


def locate_example(path: Path) -> Path:
    """A bundled example, such as examples/portfolio.csv, is found from any folder."""
    is_bundled = path.parts[:1] == ("examples",) and not path.exists() and (TARIFFS / path).exists()
    return TARIFFS / path if is_bundled else path


def locate_tariff(reference: str | Path) -> Path:
    """The file that a path or a bundled tariff's name stands for."""
    for candidate in (Path(reference), Path(f"{reference}.tariff"), TARIFFS / f"{reference}.tariff"):
        if is_file(candidate):
            return candidate
    names = bundled_tariffs()
    raise error(
        f"there is no tariff file or bundled tariff '{reference}'",
        suggestion(Path(reference).stem, names, f"Give a path, or one of: {', '.join(names)}."),
    )


class Files:
    """The file system as one compilation saw it. `texts` stand in for files, saved or not."""

    def __init__(self, table_folder: Path | None = None, texts: Mapping[Path, str] | None = None) -> None:
        self.table_folder = table_folder
        # A path that was tried in vain counts too: a file that appears there changes the result.
        self.seen: dict[Path, str | None] = {}
        self._contents = {path.absolute(): text.encode() for path, text in (texts or {}).items()}

    def find(self, candidates: list[Path]) -> Path | None:
        for candidate in candidates:
            if candidate.absolute() in self._contents or is_file(candidate):
                return candidate
            self.seen[candidate.absolute()] = None
        return None

    def read(self, path: Path, limit: int, span: Span | None = None) -> bytes:
        """Once only, so that a file saved during the compilation cannot enter it in two versions."""
        key = path.absolute()
        if key not in self._contents:
            self._contents[key] = read_bytes(path, limit, span)
            self.seen[key] = digest(self._contents[key])
        return self._contents[key]

    def digests(self) -> list[tuple[str, str]]:
        return [(label(path), found) for path, found in self.seen.items() if found]
