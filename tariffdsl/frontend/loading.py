"""Reads a tariff and the files that it uses or extends."""

from pathlib import Path

from tariffdsl.base.diagnostics import Diagnostic, Source, Span, error
from tariffdsl.base.files import LIBRARY, TARIFFS, Files
from tariffdsl.base.limits import MAX_TARIFF_BYTES
from tariffdsl.base.spelling import suggestion
from tariffdsl.syntax import tree
from tariffdsl.syntax.parser import parse_file, source_of


def is_standard_library(source: Source) -> bool:
    return source.path is not None and source.path.is_relative_to(LIBRARY)


class Loader:
    def __init__(self, files: Files, diagnostics: list[Diagnostic]) -> None:
        self.files = files
        self.diagnostics = diagnostics
        self.loaded: dict[Path, tree.File] = {}

    def load(self, path: Path, span: Span | None = None) -> tree.File:
        resolved = path.resolve()
        content = self.files.read(path, MAX_TARIFF_BYTES, span)
        if resolved not in self.loaded:
            self.loaded[resolved] = parse_file(source_of(content, path), self.diagnostics)
        return self.loaded[resolved]

    def prelude(self) -> tree.File:
        return self.library("prelude")

    def library(self, name: str) -> tree.File:
        return self.load(LIBRARY / f"{name.replace('.', '/')}.tariff")

    def follow(self, reference: tree.Path) -> tree.File:
        """The file beside the one that names it, else the standard library's, else a bundled tariff."""
        source = reference.span.source
        assert source.path is not None
        if reference.file is not None:
            relative = Path(reference.file.replace("\\", "/"))
            folders = [source.path.parent]
        else:
            relative = Path("/".join(part.text for part in reference.parts) + ".tariff")
            folders = [LIBRARY] if is_standard_library(source) else [source.path.parent, LIBRARY, TARIFFS]
        # A user's endowment.tariff may extend the bundled one of the same name.
        candidates = [folder / relative for folder in folders if folder / relative != source.path]
        if path := self.files.find(candidates):
            return self.load(path, reference.span)
        known = [
            ".".join(path.relative_to(folder).with_suffix("").parts)
            for folder in folders
            for path in sorted(folder.glob("**/*.tariff" if folder == LIBRARY else "*.tariff"))
            if path != source.path
        ]
        raise error(
            f"there is no library or tariff {reference.span.text}",
            suggestion(reference.span.text, known, f"Put {relative.as_posix()} beside this file."),
            reference.span,
        )
