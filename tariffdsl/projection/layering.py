"""Compiles a generated variant over a user's file, without writing to disk or quoting the file's name."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tariffdsl.diagnostics import Diagnostic, TariffError
from tariffdsl.files import LIBRARY, Files
from tariffdsl.model.builder import build_model
from tariffdsl.model.tariff import Model

# What the variant's first line extends.
PARENT = "(parent)"
# Standing in the library, the variant cannot take a user's file for the library of the same name.
_VARIANT = LIBRARY / "(variant).tariff"


class _Layered(Files):
    def __init__(self, parent: Path, text: str, tables: Path | None) -> None:
        super().__init__(tables, {_VARIANT: text})
        self._parent = parent

    def find(self, candidates: list[Path]) -> Path | None:
        return self._parent if candidates == [LIBRARY / PARENT] else super().find(candidates)


def layered_model(parent: Path, text: str, tables: Path | None, settings: Sequence[str]) -> Model:
    """The variant's model, without the checks, which a calculation does not need."""
    try:
        model = build_model(_VARIANT, _Layered(parent, text, tables), settings)
    except TariffError as problem:
        raise TariffError(_without_variant(found, parent) for found in problem.diagnostics) from None
    return replace(model, checks=())


def _without_variant(problem: Diagnostic, parent: Path) -> Diagnostic:
    """The user cannot open the variant, so an error there is one of the parent as a whole."""
    if problem.span and problem.span.source.path == _VARIANT:
        return replace(problem, message=f"{parent}: {problem.message}", span=None)
    return problem
