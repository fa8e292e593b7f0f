"""Turns generated source into a module, without a file."""

from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from types import ModuleType

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.base.diagnostics import TariffError


def execute(source: str, name: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(source, f"<tariff {name}>", "exec"), module.__dict__)
    return module


@lru_cache(maxsize=64)
def tariff_of(source: str) -> CompiledTariff:
    """Kept, so that the partitions of a portfolio share the module's tables."""
    tariff: CompiledTariff = execute(source, "tariff").TARIFF
    return tariff


@dataclass(frozen=True)
class Code:
    """What calculates a tariff, in any process: its module, and for the native engine its C."""

    source: str
    kernel: str | None = None
    # Whether a process that cannot build the kernel uses the module.
    may_fall_back: bool = False

    @property
    def engine(self) -> str:
        return "numpy" if self.kernel is None else "native"

    def tariff(self) -> CompiledTariff:
        if self.kernel is None:
            return tariff_of(self.source)
        with _building:  # The threads of a worker wait for one build.
            return _native_tariff(self)

    def driving(self, tariff: CompiledTariff) -> CompiledTariff:
        """The module's tariff on this engine."""
        if self.kernel is None:
            return tariff
        from tariffdsl.backends.native.calling import on_kernel

        try:
            return on_kernel(tariff, self.kernel)
        except (TariffError, OSError):
            if self.may_fall_back:
                return tariff
            raise


_building = Lock()


@lru_cache(maxsize=64)
def _native_tariff(code: Code) -> CompiledTariff:
    return code.driving(tariff_of(code.source))
