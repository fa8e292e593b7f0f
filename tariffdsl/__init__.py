"""A declarative language for life insurance tariffs. Each command is a function of the same name."""

from importlib import import_module
from typing import TYPE_CHECKING

from tariffdsl.version import __version__

# A name's module is imported on first use, since most of them need Polars, Lark or SymPy.
_NAMES = {
    "api.checking": ["check"],
    "api.loading": ["Tariff", "load"],
    "backends.numpy.runtime.inputs": ["ContractError"],
    "base.diagnostics": ["TariffError"],
    "base.notes": ["TariffWarning"],
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

__all__ = ["ContractError", "Tariff", "TariffError", "TariffWarning", "__version__", "check", "load"]

if TYPE_CHECKING:
    from tariffdsl.api.checking import check
    from tariffdsl.api.loading import Tariff, load
    from tariffdsl.backends.numpy.runtime.inputs import ContractError
    from tariffdsl.base.diagnostics import TariffError
    from tariffdsl.base.notes import TariffWarning
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'tariffdsl' has no attribute '{name}'")
        return getattr(import_module(f"tariffdsl.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*_MODULES, "__version__"]
