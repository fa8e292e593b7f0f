"""Compiles a buffer for its errors, and calculates its example contract on demand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from tariffdsl.analysis.mixed_recursions import on_one_grid
from tariffdsl.analysis.specialise import specialise
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import Diagnostic, TariffError, in_reading_order
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.driver import executable
from tariffdsl.editor.buffers import OpenFiles, state_of
from tariffdsl.frontend import validation
from tariffdsl.frontend.builder import read_tariff
from tariffdsl.frontend.loading import Loader
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.model.simplify import only_needed, simplify
from tariffdsl.model.tariff import Model
from tariffdsl.solver.solve import solve
from tariffdsl.syntax import tree
from tariffdsl.verify.checks.specimen import Specimen, choose_specimen


@dataclass(frozen=True)
class Sound:
    """A tariff without errors."""

    written: Model
    solved: Model

    @cached_property
    def specimen(self) -> Specimen | None:
        try:
            with deep_recursion():
                # An author wants the figures of their own example, however short.
                return choose_specimen(self.solved, executable(self.solved), least_years=0)
        except (TariffError, ContractError):
            return None

    def model_with(self, key: str) -> Model | None:
        """A solved model that has this definition, even if no result needs it."""
        if key in self.solved.definitions or key not in self.written.definitions:
            return self.solved
        with deep_recursion():
            asked = replace(self.written, outputs=(key,), checks=(), examples=())
            needed = only_needed(on_one_grid(simplify(specialise(asked))))
            return None if any(validation.needed_but_invalid(needed)) else solve(needed)


@dataclass(frozen=True)
class Examination:
    diagnostics: tuple[Diagnostic, ...]
    sound: Sound | None
    # The state of every file that was looked for, whether it exists or not.
    states: Mapping[Path, object]

    def is_current(self, texts: Mapping[Path, str]) -> bool:
        return all(state_of(path, texts) == state for path, state in self.states.items())


def examine(path: Path, texts: Mapping[Path, str], tables: Path | None) -> Examination:
    files, sound = OpenFiles(tables, texts), None
    diagnostics: list[Diagnostic] = []
    try:
        with deep_recursion():
            loader = Loader(files, diagnostics)
            if (file := loader.load(path)).header.is_library:
                Namespace(file, loader)
                diagnostics = [found for found in diagnostics if not _depends_on_the_tariff(found, file)]
            else:
                diagnostics.clear()
                reading = read_tariff(path, files)
                diagnostics += reading.model.warnings
                sound = Sound(reading.written, solve(reading.model))
    except TariffError as problem:
        diagnostics += problem.diagnostics
    except Exception as problem:
        remedy = (
            "This is a fault in tariffdsl. Run 'tariffdsl check' with TARIFFDSL_DEBUG=1 for the traceback."
        )
        diagnostics.append(Diagnostic(f"internal error: {problem!r}", remedy))
    return Examination(in_reading_order(diagnostics), sound, files.states)


def _depends_on_the_tariff(diagnostic: Diagnostic, library: tree.File) -> bool:
    """A library may replace or remove what another library of the tariff defines."""
    changes = (
        node
        for statement in library.statements
        for node in statement.walk()
        if isinstance(node, tree.Remove)
        or (isinstance(node, tree.Declaration | tree.Check) and node.override)
    )
    span = diagnostic.span
    if span is None or span.source != library.source or diagnostic.related:
        return False
    return any(node.span.start <= span.start < node.span.end for node in changes)
