"""Finds the files that make up a tariff, each after those that it extends or uses."""

from collections.abc import Iterator

from tariffdsl.base.diagnostics import Diagnostic, Span, TariffError
from tariffdsl.base.limits import MAX_FILE_DEPTH
from tariffdsl.frontend.loading import Loader
from tariffdsl.model.variant import CHECKED, Purpose, Variant
from tariffdsl.syntax import tree


class FileOrder:
    """`files` are the prelude's, then the tariff's, then those that the variant lays over it."""

    def __init__(self, file: tree.File, loader: Loader, variant: Variant) -> None:
        self._loader = loader
        self.of_states: tree.File | None = None
        self._of_its_states: tuple[str, ...] = ()
        self._add_own(file)
        if states := [x for own in self.files for x in own.statements if isinstance(x, tree.States)]:
            # Once more, since each file is now followed by what it names with `use … for states`.
            self.of_states = loader.library(f"states.{'monthly_' * states[0].monthly}contract")
            self._of_its_states = "states", "monthly_states" if states[0].monthly else "yearly_states"
            self._add_own(file)
            self._add(self.of_states, [])
        self.used = [loader.library(name) for name in variant.used]
        for purpose in variant.adopted:
            self.used += [self._follow(x.path, []) for _, x in companions(self.files, purpose)]
        for library in self.used:
            self._add(library, [])
        own = list(self.files)
        for name in variant.laid_over:
            self._add(loader.library(name), [])
        for purpose in variant.purposes:
            for _, companion in companions(own, purpose):
                self._add(self._follow(companion.path, []), [])
        self.laid_over = self.files[len(own) :]

    def _add_own(self, file: tree.File) -> None:
        self.files: list[tree.File] = []
        self.parents: list[tree.File] = []
        # For each file, those that it extends or uses, and those that it uses under a name.
        self.sources: dict[tree.File, list[tree.File]] = {}
        self.aliases: dict[tree.File, list[tuple[tree.Word, tree.File]]] = {}
        self._add(self._loader.prelude(), [])
        self.prelude = list(self.files)
        self._add(file, [])

    def lay_over(self, file: tree.File) -> None:
        self._add(file, [])
        self.laid_over.append(file)

    def _add(self, file: tree.File, trail: list[tree.File]) -> None:
        if file in self.files:
            return
        trail, sources = [*trail, file], []
        if file.header.parent:
            sources.append(self._follow(file.header.parent, trail))
            self.parents.append(sources[0])
            self._add(sources[0], trail)
        imports = [item for use in file.statements if isinstance(use, tree.Use) for item in use.imports]
        used = [(item, self._follow(item.path, trail)) for item in imports]
        for item, library in used:
            if not item.alias and not library.header.is_library:
                remedy = (
                    "Write 'extends' in the first line to vary it, or 'use … as NAME' to read its values."
                )
                self._report(f"{item.span.text} is a tariff, not a library", remedy, item.span)
            elif not item.alias:
                sources.append(library)
                self._add(library, trail)
        self.files.append(file)
        self.sources[file] = sources
        self.aliases[file] = [(item.alias, library) for item, library in used if item.alias]
        for purpose in self._of_its_states:
            for _, companion in companions([file], Purpose(purpose)):
                self._add(self._follow(companion.path, []), [])

    def _follow(self, reference: tree.Path, trail: list[tree.File]) -> tree.File:
        try:
            file = self._loader.follow(reference)
        except TariffError as problem:
            raise TariffError([*self._loader.diagnostics, *problem.diagnostics]) from None
        if file in trail or len(trail) > MAX_FILE_DEPTH:
            chain = " → ".join(step.header.name.text for step in (*trail, file))
            problem_text = "in a circle" if file in trail else f"more than {MAX_FILE_DEPTH} deep"
            self._report(f"files use each other {problem_text}: {chain}", "Remove one link.", reference.span)
            raise TariffError(self._loader.diagnostics)
        return file

    def _report(self, message: str, remedy: str, span: Span) -> None:
        self._loader.diagnostics.append(Diagnostic(message, remedy, span))


def companions(files: list[tree.File], purpose: Purpose) -> Iterator[tuple[tree.File, tree.Companion]]:
    for file in files:
        for line in file.statements if purpose.of in ("", file.header.name.key) else ():
            if isinstance(line, tree.Companion) and line.purpose.key == purpose.name:
                yield file, line


def added_checks(file: tree.File, loader: Loader) -> list[tree.Check]:
    """Those that only `check` takes in. A tariff may waive or override them under any command."""
    added = FileOrder(file, loader, CHECKED).laid_over
    return [line for library in added for line in library.statements if isinstance(line, tree.Check)]


def lines_of(file: tree.File) -> Iterator[tree.Syntax]:
    """The statements, each followed by its entries."""
    for statement in file.statements:
        yield statement
        if isinstance(statement, tree.Section):
            yield from statement.entries
