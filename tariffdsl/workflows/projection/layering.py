"""The model of a generated variant over a user's file. `compiled_variant` would give only its module."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tariffdsl.base.diagnostics import Diagnostic, TariffError
from tariffdsl.base.files import LIBRARY, Files, is_file
from tariffdsl.frontend.builder import build_model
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
        raise without_variant(problem, parent) from None
    return replace(model, checks=())


def without_variant(problem: TariffError, parent: Path) -> TariffError:
    """The user cannot open a generated variant, so an error there is one of the parent as a whole."""

    def moved(found: Diagnostic) -> Diagnostic:
        if found.span and found.span.source.path and not is_file(found.span.source.path):
            return replace(found, message=f"{parent}: {found.message}", span=None)
        return found

    return TariffError(map(moved, problem.diagnostics))
