"""Joins the files of the runtime into text that stands alone, with only what a module needs of them."""

import ast
import keyword
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from tariffdsl.base.files import PACKAGE, digest
from tariffdsl.model.graph import reachable

RUNTIME_PARTS = (
    *("faults", "operations", "series", "block", "shape_numbering", "shapes", "lookups", "commutation"),
    *("roots", "inputs", "series_inputs", "admission", "threads", "months", "engine"),
)
# A value so named gets a function with a trailing underscore. A further name would break those who call it,
# so whatever the runtime gains must be private.
RESERVED_NAMES = frozenset(
    list(keyword.kwlist)
    + """
    Any ArrayLike AttributeError BEFORE_ISSUE BEYOND_LAST_YEAR Callable CompiledTariff ContractBlock
    ContractError DIP_DEPTH DIP_STEPS Evaluation GOLDEN_SHARE InputSpec Inputs Iterable Iterator
    LAST_POSSIBLE_YEAR Mapping NDArray NamedTuple OSError OUTSIDE_ITS_YEARS OutputSpec Real Sequence TARIFF
    TableColumn ThreadPoolExecutor TypeAlias TypeError TypedDict Unpack ValueError YearRows abs all any at
    bisect bool both by_commutation c calculate checked_call compare complex contextlib contracts_error
    count_defined_years datetime dict difflib divide either enumerate fail fault_message find_root
    first_that_holds float fold_over frozenset functools getattr hasattr holds_everywhere id inputs int
    isinstance itertools latest_year len list map match_names math max min negate next np numbers
    once_per_argument once_per_block once_per_shape once_per_unit operator os property range read_rows require
    reversed roll_back round_down round_half_away round_up rows_per_shape slice sorted staticmethod str struct
    sum super threading tuple type values where with_faults_of within_years year_by_year zip
    """.split()  # noqa: SIM905
)
_TEMPLATE_IMPORTS = {"TypedDict": "typing", "Unpack": "typing", "ArrayLike": "numpy.typing"}
_TEMPLATE_NEEDS = {*_TEMPLATE_IMPORTS, "Sequence", "NDArray", "np", "ContractError"}
_NAME_OUTSIDE_TEXTS = re.compile(r'"""(?:\\.|[^\\])*?"""|"(?:\\.|[^"\\\n])*"|#.*|\.\w+|(\w+)')


@dataclass(frozen=True)
class _Piece:
    """A statement at the top of a part, with the comments and blank lines before it."""

    heading: str
    text: str
    defines: frozenset[str]
    reads: frozenset[str]


@cache
def _runtime() -> tuple[list[_Piece], dict[str, str]]:
    """Its pieces, and the module that each imported name comes from, or "" if it is one itself."""
    pieces, imports = [], dict(_TEMPLATE_IMPORTS)
    for part in RUNTIME_PARTS:
        text = (PACKAGE / "backends" / "numpy" / "runtime" / f"{part}.py").read_text(encoding="utf-8")
        module, lines, done = ast.parse(text), text.splitlines(), 0
        heading = "\n".join(f"# {line}".rstrip() for line in (ast.get_docstring(module) or "").splitlines())
        for node in module.body:
            own, done = lines[done : node.end_lineno], node.end_lineno or 0
            if isinstance(node, ast.Import):
                imports |= {alias.asname or alias.name: "" for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not str(node.module).startswith("tariffdsl"):
                imports |= {alias.name: str(node.module) for alias in node.names}
            elif not isinstance(node, ast.Expr | ast.ImportFrom):
                names = [name for name in ast.walk(node) if isinstance(name, ast.Name)]
                defines = [name.id for name in names if isinstance(name.ctx, ast.Store)]
                if isinstance(node, ast.FunctionDef | ast.ClassDef):
                    defines = [node.name]
                pieces.append(
                    _Piece(heading, "\n".join(own), frozenset(defines), frozenset(x.id for x in names))
                )
    return pieces, imports


def runtime_for(code: str, shared_runtime: str = "") -> tuple[str, str]:
    """The imports of a module with this code, and its runtime or the lines that import that."""
    pieces, _ = _runtime()
    reads = {name: piece.reads for piece in pieces for name in piece.defines}
    needed = {*_NAME_OUTSIDE_TEXTS.findall(code), *_TEMPLATE_NEEDS}
    if not shared_runtime:
        needed = set(reachable(needed, lambda name: reads.get(name, ())))
        return _imports(needed), _joined([piece for piece in pieces if piece.defines & needed])
    names = "".join(f"        {name},\n" for name in sorted(needed & reads.keys()))
    relative, absolute = (f"    from {dot}{shared_runtime} import (\n{names}    )" for dot in (".", ""))
    return _imports(needed), f"if __package__:\n{relative}\nelse:\n{absolute}"


def shared_runtime() -> tuple[str, str]:
    """The name and source of a module that many tariffs can import.

    The name has its hash, so that a tariff compiled later never changes the runtime of an earlier one.
    """
    pieces, _ = _runtime()
    imports = _imports({name for piece in pieces for name in piece.reads})
    docstring = '"""The runtime of tariffs that tariffdsl has generated. Do not edit."""'
    source = f"{docstring}\n\n{imports}\n\n{_joined(pieces)}\n"
    return f"tariffdsl_runtime_{digest(source.encode())[:8]}", source


def _imports(needed: Collection[str]) -> str:
    named: dict[str, list[str]] = {}
    for name, module in sorted(_runtime()[1].items()):
        if name in needed:
            named.setdefault(module, []).append(name)
    lines = ["import numpy as np" if name == "np" else f"import {name}" for name in named.pop("", [])]
    lines += [f"from {module} import {', '.join(named[module])}" for module in sorted(named)]
    groups = ([line for line in lines if ("numpy" in line) == is_numpy] for is_numpy in (False, True))
    return "\n\n".join("\n".join(group) for group in groups)


def _joined(pieces: list[_Piece]) -> str:
    sections: dict[str, str] = {}
    for piece in pieces:
        sections[piece.heading] = sections.get(piece.heading, "") + piece.text + "\n"
    return "\n\n\n".join(f"{heading}\n\n{text.strip()}" for heading, text in sections.items())
