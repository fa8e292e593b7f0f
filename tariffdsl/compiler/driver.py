"""The driver: text → syntax tree → model → solved model → loop form → NumPy module."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tariffdsl.backends.numpy.generator import generate
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.execution import execute
from tariffdsl.frontend.builder import build_model
from tariffdsl.model.tariff import Model
from tariffdsl.model.variant import UNVARIED, Variant
from tariffdsl.solver.solve import solve


@dataclass(frozen=True)
class Compilation:
    model: Model
    solved: Model
    source: str
    files: Files


def compile_tariff(
    path: Path,
    tables: Path | None = None,
    settings: Sequence[str] = (),
    text: str | None = None,
    variant: Variant = UNVARIED,
) -> Compilation:
    """With `text`, that is compiled as if it stood in the file."""
    files = Files(tables, None if text is None else {path: text})
    model, solved = models_of(path, files, settings, variant)
    return Compilation(model, solved, module_source(solved, files.digests()), files)


def models_of(path: Path, files: Files, settings: Sequence[str], variant: Variant) -> tuple[Model, Model]:
    """The first stages: the model, and the solved model."""
    with deep_recursion():
        model = build_model(path, files, settings, replace(variant, has_library_checks=False))
        return model, solve(model)


def module_source(solved: Model, digests: Sequence[tuple[str, str]] = ()) -> str:
    """The last stages."""
    with deep_recursion():
        return generate(solved, digests)


def executable(solved: Model) -> CompiledTariff:
    """The module in memory, for a model that a command has changed."""
    tariff: CompiledTariff = execute(module_source(solved), solved.name).TARIFF
    return tariff
