"""Turns generated source into a module, without a file."""

from functools import lru_cache
from types import ModuleType

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff


def execute(source: str, name: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(source, f"<tariff {name}>", "exec"), module.__dict__)
    return module


@lru_cache(maxsize=64)
def tariff_of(source: str) -> CompiledTariff:
    """Kept, so that the partitions of a portfolio share the module's tables."""
    tariff: CompiledTariff = execute(source, "tariff").TARIFF
    return tariff
