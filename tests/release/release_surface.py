"""The names that programs can use, read from whichever tariffdsl is imported."""

import importlib.util
import inspect
import sys
from pathlib import Path
from unittest import mock

import typer

import tariffdsl
from tariffdsl.cli.main import app
from tariffdsl.syntax import parser, tree

TARIFFS = Path(tariffdsl.__file__).parent.parent / "tariffs"


def commands():
    """Each command's flags, and what it cannot do without."""
    program = typer.main.get_command(app)
    return {
        name: {
            "flags": [flag for parameter in part.params for flag in parameter.opts if flag.startswith("-")],
            "required": [parameter.opts[0] for parameter in part.params if parameter.required],
        }
        for name, part in {"tariffdsl": program, **program.commands}.items()
    }


def bundled_files():
    """For each name that `use` or `extends` finds: its public names, and the files that it takes in."""
    paths = {
        ".".join(path.relative_to(TARIFFS).with_suffix("").parts).removeprefix("lib."): path
        for path in sorted(TARIFFS.rglob("*.tariff"), key=lambda path: ("lib" in path.parts, path))
    }
    return {name: _contents(path, name, paths) for name, path in paths.items()}


def _contents(path, own_name, known):
    file = parser.parse_file(parser.Source(path.name, path.name, path.read_text(encoding="utf-8")), [])
    taken = [file.header.parent] if file.header.parent else []
    for statement in file.statements:
        if isinstance(statement, tree.Use):
            taken += [entry.path for entry in statement.imports if not entry.alias]
        elif isinstance(statement, tree.Companion) and statement.purpose.text == "check":
            taken.append(statement.path)
    names = {name for statement in file.statements for name in _defined(statement)}
    return {
        "takes in": [_found(target, own_name, known) for target in taken],
        "names": sorted(name for name in names if not name.startswith("_") and "._" not in name),
    }


def _found(target, own_name, known):
    name = ".".join(part.text for part in target.parts)
    beside = ".".join([*own_name.split(".")[:-1], name])
    return beside if beside in known and beside != own_name else name


def _defined(node, prefix=""):
    if isinstance(node, tree.Function):
        yield f"{node.name.text}({len(node.parameters)})"
    elif isinstance(node, tree.Declaration) and not isinstance(node, tree.Expect):
        yield from (prefix + word.text for word in (node.name, node.symbol) if word)
    elif isinstance(node, tree.Check) and node.name:
        yield f"check {node.name.text}"
    elif isinstance(node, tree.Decrement):
        yield f"decrement {node.cause.text}"
    elif isinstance(node, tree.Basis | tree.Flows):
        yield node.name.text
        prefix = f"{node.name.text}."
    for part in (*getattr(node, "entries", ()), *getattr(node, "unknowns", ())):
        yield from _defined(part, prefix)


def reachable_names(files, name):
    """What a tariff gets by using that file, wherever it is defined."""
    seen, pending = set(), [name, "prelude"]
    while pending:
        if (current := pending.pop()) not in seen:
            seen.add(current)
            pending += files[current]["takes in"]
    return {defined for current in seen for defined in files[current]["names"]}


def parameters(function):
    """As `name`, with `=` after it if it may be left out, and `*` before it if it has no position."""
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return " ".join(
        marks.get(parameter.kind, "") + name + ("" if parameter.default is parameter.empty else "=")
        for name, parameter in inspect.signature(function).parameters.items()
    )


def module_functions(path):
    """The functions that a generated module offers, grouped by their parameters."""
    spec = importlib.util.spec_from_file_location(f"released_{path.stem}", path)
    module = importlib.util.module_from_spec(spec)
    with mock.patch.dict(sys.modules, {spec.name: module}):  # Dataclasses look their module up.
        spec.loader.exec_module(module)
    results = [output.name for output in module.TARIFF.outputs]
    groups = {}
    for name in ("calculate", *results):
        name = f"{name}_" if hasattr(module, f"{name}_") else name
        groups.setdefault(parameters(getattr(module, name)), []).append(name)
    return groups
