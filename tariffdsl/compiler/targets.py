"""The last stage for a downstream system: solved model → the files of one target."""

import keyword
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from tariffdsl.backends.names import identifier
from tariffdsl.base.recursion_limit import deep_recursion

if TYPE_CHECKING:
    from tariffdsl.model.tariff import Model

Language = Literal["numpy", "c", "java"]
LANGUAGES: tuple[Language, ...] = ("numpy", "c", "java")


@dataclass(frozen=True)
class Target:
    """Only C and Java have a `driver`, only Java a `package`, and only NumPy a `shared_runtime`."""

    language: Language = "numpy"
    driver: bool = False
    package: str = ""
    shared_runtime: bool = False


def module_name(stem: str) -> str:
    name = stem if stem.isidentifier() else identifier(stem)
    return f"{name}_" if keyword.iskeyword(name) else name


def acceptance_file(stem: str) -> str:
    return f"{identifier(stem)}_tests.csv"


def files_of(
    solved: "Model", digests: Sequence[tuple[str, str]], stem: str, target: Target
) -> dict[str, str]:
    """Each file's name and text, for a tariff in the file `stem`.tariff."""
    write = {"numpy": _numpy_files, "c": _c_files, "java": _java_files}[target.language]
    with deep_recursion():
        return write(solved, digests, stem, target)


def _numpy_files(
    solved: "Model", digests: Sequence[tuple[str, str]], stem: str, target: Target
) -> dict[str, str]:
    from tariffdsl.backends.numpy.embedding import shared_runtime
    from tariffdsl.backends.numpy.generator import generate

    name, runtime = shared_runtime() if target.shared_runtime else ("", "")
    files = {f"{module_name(stem)}.py": generate(solved, digests, name)}
    return files | {f"{name}.py": runtime} if name else files


def _c_files(
    solved: "Model", digests: Sequence[tuple[str, str]], stem: str, target: Target
) -> dict[str, str]:
    from tariffdsl.backends.c.driver import generate_driver
    from tariffdsl.backends.c.generator import generate
    from tariffdsl.backends.c.interface import c_name

    files = generate(solved, digests, c_name(stem))
    if target.driver:
        files["driver.c"] = generate_driver(solved, c_name(stem), acceptance_file(stem))
    return files


def _java_files(
    solved: "Model", digests: Sequence[tuple[str, str]], stem: str, target: Target
) -> dict[str, str]:
    from tariffdsl.backends.java.driver import generate_driver
    from tariffdsl.backends.java.generator import generate
    from tariffdsl.backends.java.interface import class_name

    name = class_name(stem)
    files = {f"{name}.java": generate(solved, digests, name, target.package)}
    if target.driver:
        files["Driver.java"] = generate_driver(solved, name, acceptance_file(stem), target.package)
    return files
