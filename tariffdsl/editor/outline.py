"""The names of a file that is being typed, as far as they can be made out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from tariffdsl.base.decoding import decode
from tariffdsl.base.diagnostics import Source, Span, TariffError
from tariffdsl.base.files import Files
from tariffdsl.base.limits import MAX_TARIFF_BYTES
from tariffdsl.frontend.loading import Loader
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.syntax import tree


class Outline:
    """A library is read as a part of the first of the `hosts` that uses it, since it reads their names."""

    def __init__(self, path: Path, files: Files, hosts: Iterable[Path] = ()) -> None:
        self.loader = _ForgivingLoader(files, [])
        self.file = self.loader.load(path)
        tariffs = (self.loader.load(host) for host in hosts if self.file.header.is_library)
        using = (self._namespace(tariff) for tariff in tariffs if not tariff.header.is_library)
        hosting = (namespace for namespace in using if self.file in namespace.files)
        self.namespace = next(hosting, None) or self._namespace(self.file)

    def reference_to(self, source: Source) -> tree.Path | None:
        """The name after `use` or `extends` through which the file takes in another."""
        visited = {self.file}
        for reference in references(self.file):
            pending = [reference]
            while pending:
                if (file := self.loader.follow(pending.pop())) not in visited:
                    if file.source.path == source.path:
                        return reference
                    visited.add(file)
                    pending += references(file)
        return None

    def _namespace(self, file: tree.File) -> Namespace:
        try:
            return Namespace(file, self.loader)
        except TariffError:  # Files use each other in a circle.
            own = tuple(statement for statement in file.statements if not isinstance(statement, tree.Use))
            alone = replace(file, header=replace(file.header, parent=None), statements=own)
            return Namespace(alone, self.loader)


def references(file: tree.File) -> Iterator[tree.Path]:
    if file.header.parent:
        yield file.header.parent
    for statement in file.statements:
        if isinstance(statement, tree.Use):
            yield from (item.path for item in statement.imports)
        elif isinstance(statement, tree.Companion):
            yield statement.path


class _ForgivingLoader(Loader):
    """Takes a missing or unreadable file as an empty one."""

    def load(self, path: Path, span: Span | None = None) -> tree.File:
        if (resolved := path.resolve()) not in self.loaded:
            try:
                text = decode(self.files.read(path, MAX_TARIFF_BYTES, span), str(path))
            except TariffError:
                text = ""
            self.loaded[resolved] = _parsed(resolved, text)
        return self.loaded[resolved]

    def follow(self, reference: tree.Path) -> tree.File:
        try:
            return super().follow(reference)
        except TariffError:
            return _empty(Source("", "", ""))


@lru_cache(maxsize=100)
def _parsed(path: Path, text: str) -> tree.File:
    try:
        return Loader(Files(texts={path: text}), []).load(path)
    except TariffError as problem:
        sources = (diagnostic.span.source for diagnostic in problem.diagnostics if diagnostic.span)
        return _empty(next(sources, Source(str(path), path.name, "", path)))


def _empty(source: Source) -> tree.File:
    start = Span(source, 1, 1, 0, 0)
    return tree.File(source, tree.Header(start, True, tree.Word(start, ""), "", None), (), frozenset())
