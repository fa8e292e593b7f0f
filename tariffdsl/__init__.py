"""A declarative language for life insurance tariffs, compiled to NumPy."""

from tariffdsl.api.loading import Tariff, load
from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.base.diagnostics import TariffError
from tariffdsl.version import __version__

__all__ = ["ContractError", "Tariff", "TariffError", "__version__", "load"]
