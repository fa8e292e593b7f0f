"""A declarative language for life insurance tariffs, compiled to NumPy."""

from tariffdsl.api import Tariff, load
from tariffdsl.diagnostics import TariffError
from tariffdsl.runtime.inputs import ContractError
from tariffdsl.version import __version__

__all__ = ["ContractError", "Tariff", "TariffError", "__version__", "load"]
