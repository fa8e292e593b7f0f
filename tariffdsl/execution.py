"""Turns generated source into a module, without a file."""

from types import ModuleType


def execute(source: str, name: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(source, f"<tariff {name}>", "exec"), module.__dict__)
    return module
