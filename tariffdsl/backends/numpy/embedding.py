"""Joins the files of tariffdsl/runtime into text that stands alone."""

import ast
import builtins
import keyword
from functools import cache

from tariffdsl.base.files import PACKAGE

RUNTIME_PARTS = (
    *("faults", "operations", "series", "block", "shape_numbering", "shapes", "lookups", "commutation"),
    *("roots", "inputs", "admission", "threads", "engine"),
)
_TEMPLATE_IMPORTS = {"typing": {"TypedDict", "Unpack"}, "numpy.typing": {"ArrayLike", "NDArray"}}
_TEMPLATE_NAMES = {"Inputs", "TARIFF", "calculate", "c", "at", "inputs", "values"}


@cache
def _parsed(part: str) -> tuple[list[str], ast.Module]:
    text = (PACKAGE / "backends" / "numpy" / "runtime" / f"{part}.py").read_text(encoding="utf-8")
    return text.splitlines(), ast.parse(text)


def _imports(part: str) -> list[ast.Import | ast.ImportFrom]:
    return [node for node in _parsed(part)[1].body if isinstance(node, ast.Import | ast.ImportFrom)]


def import_lines(parts: tuple[str, ...]) -> str:
    plain: set[str] = set()
    named = {module: set(names) for module, names in _TEMPLATE_IMPORTS.items()}
    for node in (node for part in parts for node in _imports(part)):
        if isinstance(node, ast.Import):
            plain.add(ast.unparse(node))
        elif node.module and not node.module.startswith("tariffdsl"):
            named.setdefault(node.module, set()).update(alias.name for alias in node.names)
    lines = [
        *sorted(plain),
        *(f"from {module} import {', '.join(sorted(named[module]))}" for module in sorted(named)),
    ]
    groups = ([line for line in lines if ("numpy" in line) == is_numpy] for is_numpy in (False, True))
    return "\n\n".join("\n".join(group) for group in groups)


def runtime_source(parts: tuple[str, ...]) -> str:
    sections = []
    for part in parts:
        lines, module = _parsed(part)
        heading = "\n".join(f"# {line}".rstrip() for line in (ast.get_docstring(module) or "").splitlines())
        sections.append(heading + "\n\n" + "\n".join(lines[_imports(part)[-1].end_lineno :]).strip())
    return "\n\n\n".join(sections)


@cache
def reserved_names() -> frozenset[str]:
    """The names that the module itself needs. A tariff's value so named gets a trailing underscore."""
    names = {
        *keyword.kwlist,
        *_TEMPLATE_NAMES,
        *(name for group in _TEMPLATE_IMPORTS.values() for name in group),
    }
    for part in RUNTIME_PARTS:
        module = _parsed(part)[1]
        names.update(alias.asname or alias.name for node in _imports(part) for alias in node.names)
        names.update(node.name for node in module.body if isinstance(node, ast.FunctionDef | ast.ClassDef))
        for node in ast.walk(module):
            if isinstance(node, ast.Name) and (node.col_offset == 0 or hasattr(builtins, node.id)):
                names.add(node.id)
    return frozenset(names)
