"""The driver: text → syntax tree → model → solved model → loop form → NumPy module."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tariffdsl.backends.numpy.generator import generate
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.execution import execute
from tariffdsl.frontend.builder import build_model
from tariffdsl.model.tariff import Model
from tariffdsl.solver.solve import solve


@dataclass(frozen=True)
class Compilation:
    model: Model
    solved: Model
    source: str
    files: Files


def compile_tariff(
    path: Path, tables: Path | None = None, settings: Sequence[str] = (), text: str | None = None
) -> Compilation:
    """With `text`, that is compiled as if it stood in the file."""
    files = Files(tables, None if text is None else {path: text})
    with deep_recursion():
        model = build_model(path, files, settings)
        solved = solve(model)
        source = generate(solved, files.digests())
    return Compilation(model, solved, source, files)


def executable(solved: Model) -> CompiledTariff:
    """The last two stages in memory, for a model that a command has changed."""
    tariff: CompiledTariff = execute(generate(solved, []), solved.name).TARIFF
    return tariff
