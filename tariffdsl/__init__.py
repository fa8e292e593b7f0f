"""A declarative language for life insurance tariffs. Each command is a function of the same name."""

from importlib import import_module
from typing import TYPE_CHECKING

from tariffdsl.version import __version__

# A name's module is imported on first use, since most of them need Polars, Lark or SymPy.
_NAMES = {
    "api.authoring": ["new"],
    "api.checking": ["check"],
    "api.closing": ["close"],
    "api.company": ["allocate", "financeability"],
    "api.comparing": ["diff"],
    "api.documents": ["report", "workbook"],
    "api.compiling": ["compile"],
    "api.explaining": ["explain"],
    "api.formatting": ["fmt", "lsp"],
    "api.generating": ["scenarios"],
    "api.loading": ["Tariff", "load"],
    "api.projecting": ["project"],
    "api.reconciling": ["reconcile"],
    "api.solving": ["solve"],
    "api.valuing": ["grid", "run"],
    "api.tables": ["tables"],
    "backends.numpy.runtime.inputs": ["ContractError"],
    "base.diagnostics": ["TariffError"],
    "base.notes": ["TariffWarning"],
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

# Without `compile`, which under `import *` would hide Python's own.
__all__ = [
    "ContractError",
    "Tariff",
    "TariffError",
    "TariffWarning",
    "__version__",
    "allocate",
    "check",
    "close",
    "diff",
    "explain",
    "financeability",
    "fmt",
    "grid",
    "load",
    "lsp",
    "new",
    "project",
    "reconcile",
    "report",
    "run",
    "scenarios",
    "solve",
    "tables",
    "workbook",
]

if TYPE_CHECKING:
    from tariffdsl.api.authoring import new
    from tariffdsl.api.checking import check
    from tariffdsl.api.closing import close
    from tariffdsl.api.company import allocate, financeability
    from tariffdsl.api.comparing import diff
    from tariffdsl.api.compiling import compile as compile
    from tariffdsl.api.documents import report, workbook
    from tariffdsl.api.explaining import explain
    from tariffdsl.api.formatting import fmt, lsp
    from tariffdsl.api.generating import scenarios
    from tariffdsl.api.loading import Tariff, load
    from tariffdsl.api.projecting import project
    from tariffdsl.api.reconciling import reconcile
    from tariffdsl.api.solving import solve
    from tariffdsl.api.tables import tables
    from tariffdsl.api.valuing import grid, run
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
